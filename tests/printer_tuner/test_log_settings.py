"""The gains and limits that a log lists, Prusa's reports, and Klipper's calibration file."""

import numpy as np
import pytest
from log_samples import REAL_LOGS, ROWS, marlin, needs_real_logs, report, stats

from course_lib import HeaterTwin, OpenLoop, autotune, fit_heater, read_log, simulate, write_log

OLD, NEW = (22.2, 1.08, 114), (10, 0.5, 40)
FLAT = [(t, 30, 0, 0) for t in range(10)]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log").write_bytes(text.encode())
        return read_log(tmp_path / "log", **options)

    return read


def dump(gains=OLD, more="control = pid\n"):
    kp, ki, kd = gains
    return (
        "===== Config file =====\n[gcode_macro HEAT]\ngcode = \n\t[extruder]\n\tpid_kp = 1\n\n"
        f"[extruder]\n{more}pid_kp = {kp}\npid_ki = {ki}\npid_kd = {kd}\n\n"
        "[verify_heater extruder]\nmax_power = 0.1\n\n[fan]\nmax_power = 0.2\n\n"
        "[heater_bed]\nmax_power = 0.6\npid_kp = 54\npid_ki = 0.77\npid_kd = 948\n"
        "=======================\n"
    )


def test_each_run_has_the_gains_of_the_dump_before_it(read):
    text = stats(FLAT, 10) + dump() + stats(ROWS) + dump(NEW) + stats(ROWS, 5) + dump((1, 1, 1))
    assert [read(text, run=n).gains for n in (1, 2, 3)] == [None, OLD, NEW]
    hotend, bed = read(text), read(text, heater="bed")
    assert (hotend.max_power, hotend.smooth_time) == (1, 1)
    assert (bed.gains, bed.max_power) == ((54, 0.77, 948), 0.6)


def test_a_restart_within_a_run_dates_the_gains(read):
    log = read(dump() + stats(ROWS[:20]) + dump(NEW) + stats(ROWS[20:]))
    assert (log.gains, log.gains_since) == (NEW, 20)
    assert read(dump() + stats(ROWS[:20]) + dump() + stats(ROWS[20:])).gains_since == 0


def test_klippers_other_options(read):
    weak = stats([(t, y, 0.6 * u, r) for t, y, u, r in ROWS])
    log = read(dump(more="max_power = 0.8\nsmooth_time = 2\n") + weak)
    assert (log.max_power, log.smooth_time) == (0.8, 2)
    assert read(weak).max_power == 0.6
    other = read(dump(more="control = mpc\n") + weak)
    assert other.gains is None
    assert "control: mpc" in other.description


@pytest.mark.parametrize("kp", ["nan", "inf", "-3", "22,2", ""])
def test_a_damaged_gain_is_not_guessed(read, kp):
    assert read(dump((kp, 1, 100)) + stats(ROWS)).gains is None
    assert read(f"echo: M301 P{kp} I1 D100\n" + marlin(ROWS), period=1).gains is None


ECHO, RUN = "Recv: echo:  M301 P22.20 I1.08 D114.00 C100.00 L20\n", marlin(ROWS)


@pytest.mark.parametrize(
    ("text", "gains"),
    [
        (ECHO + "Recv: echo:  M304 P97.10 I1.41 D1675.16\n" + RUN, OLD),
        (RUN + "Send: M503\n" + ECHO, OLD),
        (RUN + "Send: M301 P10 I0.5 D40\n" + ECHO, None),
        (RUN + "start\n" + ECHO, None),
        (ECHO + "Send: N7 M301 P10 I0.5 D40*91\n" + RUN, NEW),
        (ECHO + "Send: M301 D40\n" + RUN, (22.2, 1.08, 40)),
        (ECHO + RUN + "Send: M301 P10 I0.5 D40\n", OLD),
        (ECHO + "echo:  M301 E1 P10 I0.5 D40\n;M301 P1 I1 D1\nSend: M301\n" + RUN, OLD),
        (ECHO + "Send: M303 S200 U1\n" + RUN, None),
        (ECHO + "Send: M502\n" + RUN, None),
        ('Send: M301 P10 I0.5 D40\necho:Unknown command: "M301 P10 I0.5 D40"\n' + RUN, None),
    ],
    ids=range(11),
)
def test_marlins_gains(read, text, gains):
    assert read(text, period=1).gains == gains


@pytest.mark.parametrize("format", ["klipper", "marlin"])
@pytest.mark.parametrize("heater", ["hotend", "bed"])
def test_written_gains_are_read_back(tmp_path, format, heater):
    run = simulate(HeaterTwin(600, 250), OpenLoop(1), 200, 20, 1)
    write_log(tmp_path / "log", run, format=format, heater=heater, full_power=1, gains=OLD)
    assert read_log(tmp_path / "log", heater=heater).gains == OLD
    with pytest.raises(ValueError, match="no place for gains"):
        write_log(tmp_path / "log", run, format="csv", full_power=1, gains=OLD)


def test_m303_reports_every_two_seconds(read):
    text = marlin(FLAT) + "PID Autotune start\n" + marlin([(t, y, u, 0) for t, y, u, _ in ROWS])
    assert np.diff(read(text, period=1).t).tolist() == [1] * 10 + [2] * 59
    assert "every 2 s" in read(text.replace("PID Autotune", ""), period=1).description
    with pytest.raises(ValueError, match="M303 reports every 2 s"):
        read(text)


@pytest.mark.parametrize(
    ("ending", "firmware"),
    [("", "marlin"), (" P:25.0", "marlin"), (" P:25.0 A:31.2", "prusa"), (" A:31.2", "prusa")],
)
def test_prusas_firmware_is_recognised(read, ending, firmware):
    assert read(RUN.replace("\n", ending + "\n"), period=1).firmware == firmware
    assert read("FIRMWARE_NAME:Prusa-Firmware-Buddy 6.0\n" + RUN, period=1).firmware == "buddy"


def test_a_heat_up_without_power_is_not_called_a_steady_hold(read):
    waiting = "".join(f"T:{y} E:0 W:?\n" for _, y, _, _ in ROWS)
    hold = report((0, 109, 0.3, 109)) * 100
    with pytest.raises(ValueError, match=r"without its power.*M109"):
        fit_heater(read(waiting + hold, period=1))


@pytest.fixture(scope="module")
def relay():
    return autotune(HeaterTwin(600, 250, 5, 2), 200).run


def heattest(run):
    switches = np.flatnonzero(np.diff(run.u, prepend=0))
    lines = [f"pwm: {80 + run.t[k]:.3f} {run.u[k]:.3f}" for k in switches]
    return "\n".join(lines + [f"{80 + t:.3f} {y:.3f}" for t, y in zip(run.t, run.y, strict=True)])


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_klippers_calibration_file(read, relay, line_end):
    log = read(heattest(relay).replace("\n", line_end))
    np.testing.assert_allclose([log.t, log.u, log.y], [relay.t, relay.u, relay.y], atol=1e-3)
    assert (log.firmware, log.heater, log.target.max()) == ("klipper", "extruder", 200)
    assert read(heattest(relay), heater="bed").is_bed


def test_a_damaged_calibration_file(read, relay):
    text = heattest(relay)
    assert len(read(text[:-5]).t) == len(relay.t) - 1
    for spoilt, message in [
        (text[: text.index("\n80.000")], "no times and temperatures"),
        (text.replace(" 0.000", " 0,000", 1), "pwm: lines is damaged"),
        (f"{text}\n{text}", "go backwards"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(spoilt)


@needs_real_logs
def test_real_settings():
    ender, redoubt = (REAL_LOGS / f"klippy_{name}_with_gains.log" for name in ("ender5", "redoubt"))
    assert read_log(ender).gains == (24.831, 1.346, 114.532)
    assert read_log(ender, run=7).gains == (21.527, 1.063, 108.982)
    assert read_log(redoubt).gains == (26.213, 1.304, 131.721)
    assert read_log(redoubt, heater="bed").max_power == 0.6
    calibration = read_log(REAL_LOGS / "klipper_heattest.txt")
    assert calibration.t[calibration.u > 0][0] == pytest.approx(0.3)
    assert fit_heater(calibration).rms < 0.5  # the second heat-up had a fan on
