"""One run of one heater, as `read_log` takes it from a printer's log."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import non_negative, one_run, positive, real, single
from printer_tuner.logs.vocabulary import is_bed


@dataclass(frozen=True, repr=False, eq=False)
class HeaterLog:
    """A logged run. ``u[k]``, ``y[k]`` and ``target[k]`` belong to ``t[k]``.

    Lists and pandas columns will do. They are taken by position, and copied into arrays.

    Attributes
    ----------
    t
        Times in s. They always increase, but may be unevenly spaced. `read_log` starts them at 0.
    u
        The share of full power, from 0 to 1, held from each time to the next.
    y
        The temperature in °C.
    target
        The setpoint in °C, with NaN where it is unknown, or None if the log has none.
    heater, is_bed
        The heater's name in the log, and whether it is the bed. By default the name decides.
    firmware
        "klipper", "marlin", "prusa", "buddy" (Prusa's 32-bit printers), or None for a table.
    gains, gains_since
        The (kp, ki, kd) that were in force, or None, and the time in s from which they were.
    max_power, smooth_time
        The firmware's cap on u, and Klipper's filter time in s.
    description
        The format, the run that was picked, and whatever had to be inferred.
    lacks
        A part of the file that could not be used, and may be why the log cannot be fitted.

    Examples
    --------
    >>> HeaterLog(np.array([0.0, 1, 2]), np.ones(3), np.array([25.0, 26, 28]))
    <HeaterLog of hotend: 3 samples over 2 s, 25 to 28 °C>
    """

    t: np.ndarray
    u: np.ndarray
    y: np.ndarray
    _: KW_ONLY
    target: np.ndarray | None = None
    heater: str = "hotend"
    is_bed: bool | None = None
    firmware: str | None = None
    description: str = ""
    gains: tuple[float, float, float] | None = None
    gains_since: float = -np.inf
    max_power: float = 1.0
    smooth_time: float = 1.0
    lacks: str = ""

    def __post_init__(self) -> None:
        t, u, y = one_run(self.t, u=self.u, y=self.y, fewest=1)
        target = None if self.target is None else real("target", self.target)
        if target is not None and (target.shape != t.shape or np.isinf(target).any()):
            raise ValueError(f"target must have a temperature for each of the {len(t)} samples")
        bed = is_bed(self.heater) if self.is_bed is None else self.is_bed
        gains = None if self.gains is None else three_gains(self.gains)
        single("smooth_time", positive("smooth_time", self.smooth_time))
        if single("max_power", positive("max_power", self.max_power)) > 1:
            raise ValueError(f"max_power is a share, of at most 1, not {self.max_power:g}")
        vars(self).update(t=t, u=u, y=y, target=target, is_bed=bed, gains=gains)  # it is frozen

    def __repr__(self) -> str:
        return (
            f"<HeaterLog of {self.heater}: {len(self.t)} samples over {np.ptp(self.t):.0f} s, "
            f"{np.min(self.y):.0f} to {np.max(self.y):.0f} °C>"
        )


def three_gains(gains: ArrayLike) -> tuple[float, float, float]:
    """Return (kp, ki, kd) as floats."""
    values = np.asarray(non_negative("gains", gains))
    if values.shape != (3,) or not values[0]:
        raise ValueError(f"gains must be three numbers, Kp, Ki and Kd, with Kp above 0: {gains!r}")
    kp, ki, kd = values.tolist()
    return kp, ki, kd
