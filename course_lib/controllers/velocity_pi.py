"""The sampled PI controller of lesson 14, which adds up its changes.

u[n] = u[n−1] + Kp·(e[n] − e[n−1]) + Ki·dt·(e[n] + e[n−1])/2
"""

from dataclasses import KW_ONLY, dataclass
from operator import sub
from typing import Literal, TypeAlias

from course_lib.arguments import Values, clip, finite, interval, population_shape
from course_lib.parts import Part

Target: TypeAlias = Literal["measurement", "error"]


@dataclass(eq=False, repr=False)
class VelocityPI(Part):
    """A PI controller in velocity form.

    The integral follows Tustin's trapezoid rule. The limited u is what it remembers, so it cannot
    wind up, and new gains cause no jump. Arrays of gains make a population.

    Parameters
    ----------
    kp, ki
        For the table, in counts per m/s and counts per m.
    limits
        (low, high) for u.
    proportional_on
        "measurement" puts −Δy in place of Δe. The poles stay, and the controller's zero drops
        out of the response to the setpoint.

    Examples
    --------
    >>> pi = VelocityPI(kp=2, ki=1, proportional_on="error")
    >>> pi.reset(dt=1)
    >>> [pi.update(r=10, y=y) for y in (0, 4, 10)]
    [25.0, 25.0, 16.0]
    """

    kp: Values
    ki: Values
    _: KW_ONLY
    limits: Values = None
    proportional_on: Target = "measurement"

    def __post_init__(self) -> None:
        self._error: Values
        self._y: Values
        VelocityPI.reset(self, dt=0.0)

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        if not self.dt:
            self.require_reset()
        error = r - y
        if self.proportional_on == "error":
            change = error - self._error
        else:
            change = 0.0 if self._y is None else self._y - y
        area = self.dt * (error + self._error) / 2
        self.u: Values = clip(self.u + self.kp * change + self.ki * area, *self.limits)
        self._error, self._y = error, y + 0.0  # a copy, if y is an array
        return self.u

    def reset(self, dt: float) -> None:
        """Start from u = 0 and no error, and get ready to run every dt seconds."""
        if (target := self.proportional_on) not in ("measurement", "error"):
            raise ValueError(f"proportional_on must be 'measurement' or 'error', not {target!r}")
        self.kp, self.ki = finite("kp", self.kp), finite("ki", self.ki)
        self.limits = interval("limits", self.limits)
        self.shape = population_shape(kp=self.kp, ki=self.ki, limits=sub(*self.limits))
        self.dt, self.u, self._error, self._y = dt, 0.0, 0.0, None
