"""Klipper, Marlin and Moonraker logs, clean and as printers really leave them."""

import json

import numpy as np
import pytest
from log_samples import (
    REAL_LOGS,
    ROWS,
    assert_is_the_heat_up,
    marlin,
    needs_real_logs,
    report,
    stats,
)

from course_lib import read_log

CONFIG = "Starting Klippy...\n===== Config file =====\n[bed_mesh]\n" + "\t0.01, 0.02, 0.03\n" * 5000
HOLD = [(t, 200 + 0.1 * (t % 3), 0.3 + 0.01 * (t % 5), 200) for t in range(3000)]
LINES = stats(ROWS).splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log").write_bytes(text.encode())
        return read_log(tmp_path / "log", **options)

    return read


KLIPPY = {
    "clean": stats(ROWS),
    "configuration": CONFIG + stats(ROWS),
    "prefix": "".join("[INFO] 2024-02-07 10:00:00,123 [stats:72] " + line for line in LINES),
    "no reading yet": stats([(-2, 0, 0, 0), (-1, 0, 0, 0), *ROWS]),
    "other lines": "Received 1.0: b'M105'\nok T:20.0 /0.0 @:0\n".join(LINES),
    "dump at the end": "".join([*LINES, "Dumping stats\n", *LINES[20:30]]),
    "dump in the middle": "".join([*LINES[:30], *LINES[10:30], *LINES[30:]]),
    "two copies": stats(ROWS) * 2,
    "no last newline": stats(ROWS).rstrip(),
    "cut in a number": stats([*ROWS, (60, 110, 0.555, 120)])[:-3],
    "cut in a name": stats([*ROWS, (60, 110, 0.555, 120)])[:-35],
    "power cut": "".join([*LINES[:9], LINES[9][:-4] + "\0" * 3000, *LINES[9:]]),
    "zeros at the end": stats([*ROWS, (60, 110, 0.555, 120)])[:-3] + "\0" * 500,
    "hold before": stats(HOLD, start=5000) + stats(ROWS),
    "hold after a gap": stats(ROWS) + stats(HOLD, start=5000),
}


@pytest.mark.parametrize("name", KLIPPY)
def test_klippy_log(read, name):
    log = read(KLIPPY[name])
    assert_is_the_heat_up(log)
    assert (log.firmware, log.heater, log.is_bed) == ("klipper", "extruder", False)
    assert np.all(log.target == 120)


def test_klipper_heaters_by_name(read):
    idle = "target=0 temp=30.0 pwm=0.000"
    text = stats(ROWS).replace("extruder:", f"extruder: {idle} chamber: {idle} extruder1:")
    assert_is_the_heat_up(read(text, heater="Extruder1"))
    assert "also has chamber, extruder1" in read(text).description
    assert read(text, heater="heater_generic chamber").heater == "chamber"
    assert read(text, heater="bed").is_bed
    with pytest.raises(ValueError, match=r"only heater_bed, extruder, chamber, .*--heater"):
        read(text, heater="extruder2")


def test_limited_power_stays_a_share_of_full_power(read):
    log = read(stats([(t, y, 0.6 * u, r) for t, y, u, r in ROWS]))
    assert log.u.max() == 0.6
    assert "limit the power to 60 %" in log.description


def test_the_run_that_shows_most_is_picked_and_any_can_be_asked_for(read):
    cooling = [(t, 250 - t, 0, 0) for t in range(220)]
    relay = ROWS + [(t, 109 + t % 10, t // 10 % 2, 120) for t in range(60, 160)]
    runs = HOLD, cooling, relay, ROWS
    text = "".join(stats(rows, start=9000 - 1000 * i) for i, rows in enumerate(runs))
    assert "run 3 of 4, the most informative (heats by 93 K" in read(text).description
    assert [len(read(text, run=n).t) for n in (1, 2, 3, 4)] == [3000, 220, 160, 60]
    with pytest.raises(ValueError, match="runs 1 to 4, not 5"):
        read(text, run=5)


def test_a_slow_logger_is_one_run_and_a_spike_is_skipped(read):
    assert len(read(stats([(15 * t, y, u, r) for t, y, u, r in ROWS])).t) == 60
    log = read(stats([(t, 400 if t == 30 else y, u, r) for t, y, u, r in ROWS]))
    assert log.t.tolist() == [t for t in range(60) if t != 30]
    assert "1 spike" in log.description


def clock(t):
    return f"{(86370 + t) // 3600 % 24:02}:{(86370 + t) // 60 % 60:02}:{(86370 + t) % 60:02}"


HOSTS = {  # all cross midnight
    "OctoPrint": lambda t: f"2025-03-0{1 + (t >= 30)} {clock(t)},412 - Recv:  ",
    "Repetier-Host": lambda t: f"{clock(t)}.412 : ok ",
    "Repetier-Server": lambda t: f"Recv:{clock(t)}.412: ",
    "Arduino": lambda t: f"{clock(t)}.412 -> ",
    "brackets": lambda t: f"[{clock(t)}] ",
    "seconds": lambda t: f"{1740853207.25 + t} ok ",
}


@pytest.mark.parametrize("host", HOSTS)
def test_marlin_hosts(read, host):
    log = read("Send: G1 X10 Y10\nRecv: ok\n" * 300 + marlin(ROWS, HOSTS[host]))
    assert_is_the_heat_up(log, counts=127)
    assert (log.firmware, log.heater) == ("marlin", "T")


@pytest.mark.parametrize(
    ("heater", "form"),
    [
        ("hotend", "T:{y} /120 B:22.0 /0 @:{u} B@:0 W:?"),
        ("hotend", "T:30.0 /0 B:22.0 /0 T0:{y} /120 T1:30.0 /0 @:0 B@:0 @0:{u} @1:0"),
        ("t1", "T:30.0 /0 B:22.0 /0 T0:30.0 /0 T1:{y} /120 @:0 B@:0 @0:0 @1:{u}"),
        ("hotend", "ok T:{y} /120.0 B:22.0 /0.0 T0:{y} /120.0 @:{u} B@:0 P:26.1 A:39.3"),
        ("hotend", "T:{y} /120.00 (3712.50) B:22.00 /0.00 (3900.00) @:{u} B@:0"),
        ("hotend", "T:{y} @:{u}"),
        ("bed", "B:{y} @:{u}"),
        ("bed", "T:22.0 /0.0 B:{y} /120.0 @:0 B@:{u}"),
    ],
)
def test_marlin_report_forms(read, heater, form):
    text = "".join(form.format(y=y, u=round(127 * u)) + "\n" for _, y, u, _ in ROWS)
    log = read(text, heater=heater, period=1)
    assert_is_the_heat_up(log, counts=127)
    assert log.is_bed == (heater == "bed")


def test_every_cut_of_a_last_report_is_right_or_left_out(read):
    last = HOSTS["brackets"](60) + report((60, 110.25, 1, 120))
    for end in range(len(last)):
        log = read(marlin(ROWS, HOSTS["brackets"]) + last[:end])
        assert len(log.t) == 60 or (log.t[-1], log.y[-1], log.u[-1]) == (60, 110.25, 1)


def test_reports_made_while_waiting_come_once_a_second(read):
    def waiting(row):
        return report(row).replace("\n", " W:?\n")

    alone = [waiting(row) if 10 <= row[0] < 40 else report(row) * (row[0] % 2 == 0) for row in ROWS]
    between = [report(row) * (row[0] % 2 == 0) + waiting(row) * (row[0] > 9) for row in ROWS]
    for lines, count in (alone, 45), (between, 30):
        log = read("".join(lines), period=2)
        assert len(log.t) == count
        assert log.y.tolist() == [ROWS[int(t)][1] for t in log.t]


def test_marlin_restart_autotune_and_dates(read):
    assert "run 2 of 2" in read(marlin(ROWS[:9]) + "start\n" + marlin(ROWS), period=1).description
    assert read(marlin([(t, y, u, 0) for t, y, u, _ in ROWS]), period=2).target is None
    two_days = marlin(ROWS, lambda t: f"0{1 + (t >= 40)}/02/2025 10:00:{t:02} ")
    assert len(read(two_days).t) == 40


def store(**changes):
    _, y, u, r = map(list, zip(*ROWS, strict=True))
    heater = {"temperatures": y, "targets": r, "powers": u}
    return {"temperature_sensor pi": {"temperatures": y}, "extruder": heater | changes}


def test_moonraker(read):
    padded = {"extruder": {k: [0, 0, None, *v] for k, v in store()["extruder"].items()}}
    for content in store(), {"jsonrpc": "2.0", "result": store()}, padded:
        assert_is_the_heat_up(read(json.dumps(content, indent=1)))
    assert_is_the_heat_up(read(f"$ curl printer\n{json.dumps(store())}\n$ "))
    gap = read(json.dumps(store(powers=[None if t == 5 else u for t, _, u, _ in ROWS])))
    assert gap.t[4:6].tolist() == [4, 6]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CONFIG, {}, "no Stats lines"),
        (stats(ROWS[:1]), {}, "fewer than two samples"),
        (stats(ROWS), {"columns": "1,2,3"}, "not a table"),
        (marlin(ROWS), {}, "no time stamps.*--period 2, or period=2"),
        (marlin(ROWS, lambda t: f"18:{20 + t // 30} "), {}, "no seconds.*--period"),
        (marlin(ROWS).replace("@:127", "@:255"), {"period": 1}, "--full-power 255"),
        (marlin(ROWS).replace(" B@", "W B@"), {"period": 1}, "watts.*--full-power"),
        ("ok B:22.0 /0.0 T0:22.5 /0.0\n" * 9, {}, "no power"),
        ("T:187.4 E:0 W:?\n" * 9, {}, "no power"),
        (json.dumps(store())[:-50], {}, "cut off or damaged at line 1"),
        (json.dumps(store()) * 2, {}, "more than one answer"),
        (json.dumps(store(powers=[1, 0])), {}, "differ in length"),
        (json.dumps(store(powers=[[1], {}])), {}, "not a list of numbers"),
        (json.dumps(store()), {"heater": "bed"}, "only extruder"),
        ('{"cells": []}', {}, "no heater"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@needs_real_logs
@pytest.mark.parametrize(
    ("name", "heater", "samples", "first", "words"),
    [
        ("klippy_kp3s_second_run_with_bed.log", "hotend", 227, 22.9, "heats by"),
        ("klippy_kp3s_second_run_with_bed.log", "bed", 227, 21.9, "heats by"),
        ("klippy_pid_calibrate_bed_and_hotend.log", "hotend", 941, 25.4, "12 swings"),
        ("klippy_pid_calibrate_bed_and_hotend.log", "bed", 941, 25.0, "12 swings"),
        ("klippy_sonicpad_hold.log", "hotend", 284, 224.7, "steady near 225"),
        ("moonraker_temperature_store_hold.json", "hotend", 1200, 225.03, "steady near 225"),
    ],
)
def test_real_logs(name, heater, samples, first, words):
    log = read_log(REAL_LOGS / name, heater=heater)
    assert (len(log.t), log.y[0]) == (samples, first)
    assert words in log.description


@needs_real_logs
def test_real_table():
    path = REAL_LOGS.parent / "measured" / "dowling_sine_5min.csv"
    t, y, _, u, _ = np.loadtxt(path, delimiter=",", skiprows=1).T
    for choice in {"heater": "T1"}, {"columns": "Time,T1,Q1"}:
        log = read_log(path, full_power=100, **choice)
        np.testing.assert_allclose([log.t, log.y, log.u], [t, y, u / 100])
