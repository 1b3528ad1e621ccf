"""`course tune`, on logs that the bench printer wrote."""

import json
import re

import pytest

from course_lib import BenchPrinter, FirmwarePID, simulate, steps, write_log
from course_tools.cli import main


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder, pid = tmp_path_factory.mktemp("logs"), FirmwarePID(22.2, 1.08, 114, full_power=40)
    run = simulate(BenchPrinter(), pid, steps({10: 150}), 300, pid.period)
    for format in "klipper", "marlin", "csv":
        write_log(folder / format, run, format=format)
    write_log(folder / "gains", run, gains=(22.2, 1.08, 114))
    write_log(folder / "hold", simulate(BenchPrinter(), pid, 150, 300, pid.period, y0=150))
    (folder / "no power").write_text("time,temperature\n0,25\n1,27\n2,30\n")
    return folder


def tune(capsys, *arguments):
    return main(["tune", *map(str, arguments)]), *capsys.readouterr()


@pytest.mark.parametrize(
    ("log", "options", "firmware", "setpoint"),
    [
        ("csv", [], "klipper", 150),
        ("marlin", [], "marlin", 150),
        ("klipper", ["--firmware", "Marlin", "--setpoint", "170"], "marlin", 170),
    ],
)
def test_json_is_one_strict_object(logs, capsys, log, options, firmware, setpoint):
    status, out, err = tune(capsys, logs / log, "--json", *options)
    result = json.loads(out, parse_constant=pytest.fail)
    assert (status, err, result["firmware"], result["setpoint"]) == (0, "", firmware, setpoint)
    assert 0 < result["rms"] < 1
    assert (result["current"], result["mpc"], result["advice"]) == (None, None, "keep")
    typed = [float(number) for number in re.findall(r"\d+\.\d+", result["settings"])]
    assert typed == [result["kp"], result["ki"], result["kd"]]


@pytest.mark.parametrize(
    ("log", "options", "verdict", "kp"),
    [("gains", [], "calm", 22.2), ("csv", ["--current", "400,20,2000"], "unexplained", 400)],
)
def test_json_with_current_gains_and_watts(logs, capsys, log, options, verdict, kp):
    _, out, _ = tune(capsys, logs / log, "--json", "--watts", 40, *options)
    result = json.loads(out, parse_constant=pytest.fail)
    assert (result["evidence"], result["current"]["kp"]) == (verdict, kp)
    assert result["current"].keys() == result["autotune"].keys() <= result.keys()
    assert (result["current"]["peak"] is None) == (verdict == "unexplained")
    assert result["mpc"]["heat_capacity"] == pytest.approx(16.7, rel=0.05)
    assert {"responsiveness", "ambient_transfer", "settings"} < result["mpc"].keys()


def test_report_and_picture(logs, capsys, tmp_path):
    status, out, _ = tune(capsys, logs / "gains", "--watts", 40, "--plot", tmp_path / "twin.png")
    assert status == 0
    assert re.search(r"current +proposed +autotune +MPC\nKp +22.20 ", out)
    for expected in "Advice: ", "SAVE_CONFIG", "control: mpc", "\nM306 P40.00 C":
        assert expected in out
    for expected in "RMS", "autotune", "[extruder]\ncontrol: pid", "\nM301 P", "thermal protection":
        assert expected in out
    for expected in "Lower is better", "about PID alone", "unless the printer runs Marlin":
        assert expected in " ".join(out.split())
    assert (tmp_path / "twin.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("hold", [], "steady hold"),
        ("no power", [], "power"),
        ("missing", [], "no such file"),
        ("klipper", ["--setpoint", "2000"], "no setpoint"),
        ("klipper", ["--setpoint", "nan"], "setpoint must be finite"),
        ("klipper", ["--current", "0,1,1"], "Kp above 0"),
        ("klipper", ["--watts", "0"], "watts must be positive"),
        ("klipper", ["--max-power", "60"], "at most 1"),
        ("klipper", ["--fan-at", "9000"], "The fan must start"),
        ("klipper", ["--plot", "printer.cfg"], "PNG"),
    ],
)
def test_a_refusal_prints_no_gains(logs, capsys, log, options, message):
    status, out, err = tune(capsys, logs / log, "--json", *options)
    assert (status, out) == (2, "")
    assert message in err
