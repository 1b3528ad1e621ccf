"""Encodings, limits, files that are no log, and the logs that `write_log` makes."""

import gzip
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from log_samples import ROWS, assert_is_the_heat_up, marlin, stats

from course_lib import PID, BenchPrinter, OpenLoop, read_log, simulate, write_log
from printer_tuner.logs import samples, text

_, Y, U, _ = zip(*ROWS, strict=True)
LOGS = {
    "klipper": stats(ROWS),
    "marlin": marlin(ROWS, lambda t: f"10:00:{t:02} "),
    "moonraker": json.dumps({"extruder": {"temperatures": Y, "powers": U}}, indent=1),
    "csv": "time,temp (°C),power\n" + "".join(f"{t},{y},{u}\n" for t, y, u, _ in ROWS),
}
RUN = simulate(BenchPrinter(), PID(3, 0.1, 12, limits=(0, 40)), 120, 90, 0.1, noise=0.2)


@pytest.mark.parametrize("kind", LOGS)
def test_encodings_and_line_ends(tmp_path, kind):
    for encoding in "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252":
        for end in "\n", "\r\n", "\r", "\r\r\n":
            (tmp_path / "log").write_bytes(LOGS[kind].replace("\n", end).encode(encoding))
            assert_is_the_heat_up(read_log(tmp_path / "log"), 127 if kind == "marlin" else None)


NO_LOGS = {
    "is empty": b"",
    "empty": b"\xef\xbb\xbf \r\n",
    "is a binary": np.random.default_rng(0).bytes(100_000),
    "binary": bytes(100_000),
    "compressed": gzip.compress(b"Stats"),
    "workbook": b"\xd0\xcf\x11\xe0" + bytes(100),
    "line of 1,000,000 characters": b"1," * 1_000_000,
    "no Klipper Stats lines": b"G28\nG1 X10 Y10\nM104 S200\n" * 100,
}


@pytest.mark.parametrize("message", NO_LOGS)
def test_what_is_no_log(tmp_path, message):
    (tmp_path / "log").write_bytes(NO_LOGS[message])
    with pytest.raises(ValueError, match=f"log: it .*{message}"):
        read_log(tmp_path / "log")


def test_folder_and_missing_file(tmp_path):
    with pytest.raises(ValueError, match="it is a folder"):
        read_log(tmp_path)
    with pytest.raises(ValueError, match="no such file"):
        read_log(tmp_path / "klippy.log")


@pytest.mark.parametrize(
    ("module", "limit", "kind"),
    [
        (text, "MAX_BYTES", "klipper"),
        (text, "MAX_BYTES_HELD", "csv"),
        (text, "MAX_BYTES_HELD", "moonraker"),
        (samples, "MAX_SAMPLES", "marlin"),
    ],
)
def test_limits(tmp_path, monkeypatch, module, limit, kind):
    monkeypatch.setattr(module, limit, 50)
    (tmp_path / "log").write_text(LOGS[kind], encoding="utf-8")
    with pytest.raises(ValueError, match=r"the limit .* Copy the part"):
        read_log(tmp_path / "log")


@pytest.mark.parametrize(
    "option",
    [{"heater": ""}, {"period": 0}, {"full_power": np.nan}, {"run": 0}, {"columns": "a,b"}],
    ids=str,
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} must"):
        read_log("klippy.log", **option)


def test_a_long_log_is_not_held_in_memory(tmp_path):
    long_lines = stats([(t, 200, 0.3, 200) for t in range(4000)]).replace("mcu:", "x=0 " * 1000)
    (tmp_path / "log").write_text(long_lines)
    tracemalloc.start()
    log = read_log(tmp_path / "log")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(log.t) == 4000
    assert peak < len(long_lines) / 10


@settings(max_examples=200)
@given(st.sampled_from(list(LOGS)), st.data())
def test_damage_gives_a_sound_log_or_a_plain_refusal(tmp_path_factory, kind, data):
    content = LOGS[kind]
    for _ in range(3):
        at, lost = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 200))
        content = content[:at] + data.draw(st.text('019.,:;-e"\n\0 T@{[')) + content[at + lost :]
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_text(content, encoding="utf-8")
    try:
        log = read_log(path)
    except ValueError as refusal:
        assert str(refusal).endswith(".")  # ours are sentences, and Python's are not
    else:
        assert log.t[0] == 0 and np.all(np.diff(log.t) > 0)
        assert np.isfinite(log.y).all() and np.all((log.u >= 0) & (log.u <= 1))


@pytest.mark.parametrize("heater", ["hotend", "bed"])
@pytest.mark.parametrize("kind", LOGS)
def test_a_written_run_reads_back(tmp_path, kind, heater):
    write_log(tmp_path / "log", RUN, format=kind, heater=heater)
    log = read_log(tmp_path / "log", heater=heater)
    assert log.t.tolist() == list(range(91))
    np.testing.assert_allclose(log.y, RUN.measured[::10], atol=0.0501)
    np.testing.assert_allclose(log.u, RUN.u[::10] / 40, atol=0.501 / 127)
    assert np.all(log.target == 120) and log.is_bed == (heater == "bed")
    assert "simulated" in log.description


def test_a_coarse_run_is_interpolated(tmp_path):
    run = simulate(BenchPrinter.bed(), OpenLoop(110), 60, 100, 4)
    write_log(tmp_path / "log", run, format="csv", heater="bed", full_power=220)
    log = read_log(tmp_path / "log", heater="bed")
    assert log.y[50] == pytest.approx(run.y[12:14].mean())
    assert np.all(log.u == 0.5)


def test_only_its_own_unchanged_output_is_replaced(tmp_path):
    path = tmp_path / "klippy.log"
    for kind in LOGS:
        write_log(path, RUN, format=kind)
    own = path.read_bytes()
    for content in b"", LOGS["klipper"].encode(), own + b"91,1,1,1\n", b"mine " + own:
        path.write_bytes(content)
        with pytest.raises(ValueError, match="Choose another name"):
            write_log(path, RUN)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        (RUN, {"format": "xml"}, "format must be"),
        (RUN, {"heater": "chamber"}, "heater must be"),
        (RUN, {"full_power": 30}, "full_power=220"),
        (simulate(BenchPrinter(loss=[0.06, 0.07]), OpenLoop(9), 0, 5, 1), {}, "single run"),
        (simulate(BenchPrinter(), OpenLoop(9), 0, 0.5, 0.1), {}, "must last"),
    ],
)
def test_what_cannot_be_written(tmp_path, run, options, message):
    with pytest.raises(ValueError, match=message):
        write_log(tmp_path / "log", run, **options)
    assert not (tmp_path / "log").exists()
