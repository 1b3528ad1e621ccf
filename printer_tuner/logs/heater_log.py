"""One run of one heater, as `read_log` takes it from a printer's log."""

from dataclasses import KW_ONLY, dataclass

import numpy as np


@dataclass(frozen=True, repr=False, eq=False)
class HeaterLog:
    """A logged run. ``u[k]``, ``y[k]`` and ``target[k]`` belong to ``t[k]``.

    Attributes
    ----------
    t
        Times in s. They start at 0 and always increase, but may be unevenly spaced.
    u
        The share of full power, from 0 to 1, held from each time to the next.
    y
        The temperature in °C.
    target
        The setpoint in °C, or None if the log has none.
    heater, is_bed
        The heater's name in the log, and whether it is the bed.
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
    is_bed: bool = False
    firmware: str | None = None
    description: str = ""

    def __repr__(self) -> str:
        return (
            f"<HeaterLog of {self.heater}: {len(self.t)} samples over {self.t[-1]:.0f} s, "
            f"{np.min(self.y):.0f} to {np.max(self.y):.0f} °C>"
        )
