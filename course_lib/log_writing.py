"""Write a simulated run as a printer would have logged it."""

from os import PathLike

import numpy as np

from course_lib.simulation import Run


def write_log(
    path: str | PathLike[str],
    run: Run,
    *,
    format: str = "klipper",
    heater: str = "hotend",
    full_power: float = 40,
) -> None:
    """Write the run as a klippy.log."""
    if format != "klipper":
        raise ValueError("format must be 'klipper'")
    name = {"hotend": "extruder", "bed": "heater_bed"}.get(heater, heater)
    times = np.arange(0, run.t[-1] + 1e-9, 1.0)
    with open(path, "w") as file:
        for t, k in zip(times, np.searchsorted(run.t, times + 1e-9) - 1, strict=True):
            file.write(
                f"Stats {t + 100:.1f}: {name}: target={run.r[k]:.0f} "
                f"temp={run.measured[k]:.1f} pwm={run.u[k] / full_power:.3f}\n"
            )
