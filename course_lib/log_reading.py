"""Read one heater's run from a printer's log."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from course_lib.heater_log import HeaterLog


def read_log(
    path: str | PathLike[str],
    *,
    heater: str = "hotend",
    period: float | None = None,
    full_power: float | None = None,
    columns: Any = None,
    run: int | None = None,
) -> HeaterLog:
    """Return the run of a klippy.log with the widest range of temperature."""
    name = {"hotend": "extruder", "bed": "heater_bed"}.get(heater, heater)
    pattern = rf"Stats ([\d.]+):.* {re.escape(name)}: target=(\S+) temp=(\S+) pwm=(\S+)"
    rows = np.array(re.findall(pattern, Path(path).read_text(errors="replace")), dtype=float)
    if not len(rows):
        raise ValueError(f"{path} has no Stats lines for {name}. Give a klippy.log.")
    rows = rows[rows[:, 2] != 0]
    steps = np.diff(rows[:, 0])
    runs = np.split(rows, np.flatnonzero((steps <= 0) | (steps > 10)) + 1)
    best = max(runs, key=lambda rows: np.ptp(rows[:, 2])) if run is None else runs[run - 1]
    t, target, y, u = best.T
    return HeaterLog(t - t[0], y, u, target, name, name == "heater_bed", "klipper", "Klipper log.")
