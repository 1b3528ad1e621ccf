"""One run of one heater, as `read_log` takes it from a printer's log."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from course_lib.arguments import one_run, real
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
        "klipper", "marlin", or None for a table.
    description
        The format, the run that was picked, and whatever had to be inferred.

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

    def __post_init__(self) -> None:
        t, u, y = one_run(self.t, u=self.u, y=self.y, fewest=1)
        target = None if self.target is None else real("target", self.target)
        if target is not None and (target.shape != t.shape or np.isinf(target).any()):
            raise ValueError(f"target must have a temperature for each of the {len(t)} samples")
        bed = is_bed(self.heater) if self.is_bed is None else self.is_bed
        vars(self).update(t=t, u=u, y=y, target=target, is_bed=bed)  # the class is frozen

    def __repr__(self) -> str:
        return (
            f"<HeaterLog of {self.heater}: {len(self.t)} samples over {np.ptp(self.t):.0f} s, "
            f"{np.min(self.y):.0f} to {np.max(self.y):.0f} °C>"
        )
