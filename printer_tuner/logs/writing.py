"""Write a simulated run as a printer would have logged it (lesson 17)."""

import json
import zlib
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

import numpy as np

from course_lib.arguments import one_run, positive, single
from course_lib.simulation import Run
from printer_tuner.logs.heater_log import three_gains
from printer_tuner.logs.printers.marlin import FULL_POWER
from printer_tuner.logs.samples import MAX_SAMPLES, SIGNATURE

_PERIOD = 1.0  # s, as in Klipper, in Moonraker, and in Marlin after M155 S1
_ROOM = 25.0  # °C, the reading of the heater that is not in use
_UPTIME = 100.0  # s, on Klipper's clock at the first sample
_START = datetime(2025, 1, 1, 12)

# One sample: time in s, temperature in °C, share of full power, target in °C.
_Row = list[float]


def write_log(
    path: str | PathLike[str],
    run: Run,
    *,
    format: str = "klipper",
    heater: str = "hotend",
    full_power: float = 40,
    gains: Sequence[float] | None = None,
) -> None:
    """Save a run of a heater with one sample a second, rounded as the firmware rounds it.

    As in a real log, the power is a snapshot and not an average. The first line says that the data
    is simulated. A file is replaced only if this function wrote it and nobody has changed it since.

    Parameters
    ----------
    run
        From `simulate`, with u in W and y in °C. The log gets what was ``measured``.
    format
        "klipper", "marlin", "moonraker" or "csv".
    heater
        "hotend" or "bed".
    full_power
        The heater's power in W: 40 for the bench printer's hotend, and 220 for its bed.
    gains
        (kp, ki, kd) for a Klipper or Marlin log to list at its start, as a real one does.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from course_lib import BenchPrinter, OpenLoop, read_log, simulate
    >>> run = simulate(BenchPrinter(), OpenLoop(40), 200, duration=60, dt=0.1)
    >>> with TemporaryDirectory() as folder:
    ...     write_log(f"{folder}/klippy.log", run)
    ...     read_log(f"{folder}/klippy.log")
    <HeaterLog of extruder: 61 samples over 60 s, 25 to 138 °C>
    """
    if format not in _FORMATS:
        raise ValueError(f"format must be one of {', '.join(_FORMATS)}, not {format!r}")
    if heater not in ("hotend", "bed"):
        raise ValueError(f"heater must be 'hotend' or 'bed', not {heater!r}")
    rows = _resampled(run, single("full_power", positive("full_power", full_power)))
    first_line, lines = _FORMATS[format]
    settings = [] if gains is None else _settings(format, heater == "bed", three_gains(gains))
    body = "".join(line + "\n" for line in settings + lines(rows, heater == "bed")).encode()
    content = first_line.replace("NOTE", _signed(body)).encode() + b"\n" + body
    file = Path(path).expanduser()
    try:
        if file.exists() and not _is_own(file):
            raise ValueError(
                f"{path} exists, and is not as write_log left it. Choose another name, or move it."
            )
        file.write_bytes(content)
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _resampled(run: Run, full_power: float) -> list[_Row]:
    if not isinstance(run, Run):
        raise TypeError(f"run must be what simulate returns, not {run!r:.60}")
    if np.ndim(run.y) != 1:
        raise ValueError(f"run must be a single run, but its y has shape {np.shape(run.y)}")
    t, y, u, r = one_run(run.t, measured=run.measured, u=run.u, r=run.r)
    t = t - t[0]
    if u.min() < 0 or u.max() > full_power * (1 + 1e-9):
        raise ValueError(
            f"the run's power goes from {u.min():g} to {u.max():g} W, outside 0 to "
            f"{full_power:g} W. Give the heater's power, as in full_power=220 for the bench bed."
        )
    if not _PERIOD <= t[-1] < MAX_SAMPLES * _PERIOD:
        raise ValueError(f"run must last from 1 s to {MAX_SAMPLES:,} s, not {t[-1]:g} s")
    seconds = np.arange(0, t[-1] + 1e-9, _PERIOD)
    latest = np.searchsorted(t, seconds + 1e-9) - 1
    # Firmware reports its latest reading. A run coarser than the log has none between samples.
    readings = y[latest] if t[1] <= _PERIOD + 1e-9 else np.interp(seconds, t, y)
    return np.column_stack([seconds, readings, u[latest] / full_power, r[latest]]).tolist()


def _settings(format: str, is_bed: bool, gains: tuple[float, float, float]) -> list[str]:
    kp, ki, kd = gains
    if format == "marlin":
        return [f"Recv: echo:  {'M304' if is_bed else 'M301'} P{kp:.4f} I{ki:.4f} D{kd:.4f}"]
    if format != "klipper":
        raise ValueError(f"a {format} log has no place for gains: use 'klipper' or 'marlin'")
    section = "[heater_bed]" if is_bed else "[extruder]"
    options = "control = pid", f"pid_kp = {kp:g}", f"pid_ki = {ki:g}", f"pid_kd = {kd:g}"
    return ["===== Config file =====", section, *options, "=" * 23]


def _signed(body: bytes) -> str:
    return f"{SIGNATURE}, checksum {zlib.crc32(body):08x}"


def _is_own(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        first = stream.readline(200).decode("ascii", "replace").rstrip()
        if SIGNATURE not in first:
            return False
        note = _signed(stream.read().replace(b"\r\n", b"\n"))  # git may change the line ends
    return any(first == line.replace("NOTE", note) for line, _ in _FORMATS.values())


def _hotend_and_bed(row: _Row, is_bed: bool) -> tuple[_Row, _Row]:
    idle = [row[0], _ROOM, 0.0, 0.0]
    return (idle, row) if is_bed else (row, idle)


def _klipper(rows: list[_Row], is_bed: bool) -> list[str]:
    lines = []
    for row in rows:
        hotend, bed = (
            f"target={target:.0f} temp={y:.1f} pwm={u:.3f}"
            for _, y, u, target in _hotend_and_bed(row, is_bed)
        )
        lines.append(
            f"Stats {_UPTIME + row[0]:.1f}: gcodein=0 heater_bed: {bed} extruder: {hotend}"
        )
    return lines


def _marlin(rows: list[_Row], is_bed: bool) -> list[str]:
    lines = []
    for row in rows:
        (t, y, u, target), (_, bed_y, bed_u, bed_target) = _hotend_and_bed(row, is_bed)
        lines.append(
            f"{_START + timedelta(seconds=t):%Y-%m-%d %H:%M:%S},000 - Recv:  "
            f"T:{y:.2f} /{target:.2f} B:{bed_y:.2f} /{bed_target:.2f} "
            f"@:{round(FULL_POWER * u)} B@:{round(FULL_POWER * bed_u)}"
        )
    return lines


def _moonraker(rows: list[_Row], is_bed: bool) -> list[str]:
    heaters = zip(*(_hotend_and_bed(row, is_bed) for row in rows), strict=True)
    store = {
        name: {
            "temperatures": [round(row[1], 2) for row in samples],
            "targets": [row[3] for row in samples],
            "powers": [round(row[2], 6) for row in samples],
        }
        for name, samples in zip(("extruder", "heater_bed"), heaters, strict=True)
    }
    return [f'"result": {json.dumps(store)}}}']


def _csv(rows: list[_Row], is_bed: bool) -> list[str]:
    name = "bed" if is_bed else "hotend"
    header = f"time (s),{name} temperature (C),{name} power (0-1),{name} target (C)"
    return [header, *(f"{t:.0f},{y:.2f},{u:.4f},{target:.2f}" for t, y, u, target in rows)]


# The first line of each format, and the function that gives the others.
_FORMATS: dict[str, tuple[str, Callable[[list[_Row], bool], list[str]]]] = {
    "klipper": ("NOTE", _klipper),
    "marlin": ("NOTE", _marlin),
    "moonraker": ('{"note": "NOTE",', _moonraker),
    "csv": ("# NOTE", _csv),
}
