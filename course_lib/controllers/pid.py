"""The PID controller (lessons 07 and 07b), and a fixed plan to compare it with.

    e[n] = r[n] − y[n]
    P[n] = Kp·(w·r[n] − y[n])        w is the setpoint weight, usually 1
    I[n] = I[n−1] + Ki·Δt·e[n]       unless that pushes u further past a limit
    D[n] = Kd·v[n]                   v is the filtered slope of −y, or of e
    u[n] = P[n] + I[n] + D[n] + Kff·r[n], kept within the limits

A controller has ``update(r, y)``, which takes the setpoint and the measurement and returns the
input u. It may have ``reset(dt)``, which `simulate` calls before the first sample.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from course_lib.arguments import (
    Values,
    clip,
    finite,
    interval,
    non_negative,
    population_shape,
    where,
)
from course_lib.parts import Part, checked
from course_lib.signals import Signal, as_function


@checked(limits=interval)
@dataclass(eq=False, repr=False)
class PID(Part):
    """u = Kp·e + Ki·∫e dt + Kd·de/dt + Kff·r, where e = r − y.

    ``PID(kp)`` alone is the proportional controller of Part I. Arrays of gains make a population.
    After each update the parts of u are in ``p``, ``i``, ``d`` and ``ff``, and v is in ``rate``.

    Parameters
    ----------
    kp, ki, kd
        For a heater, in W/K, W/(K·s) and W·s/K.
    limits
        (low, high) for u. Tell the controller the heater's limits, or anti-wind-up cannot act.
    kff
        Feedforward gain from the setpoint, in W/K.
    anti_windup
        Stop integrating while that would push u further past a limit.
    derivative_on
        "measurement" differentiates −y. "error" differentiates e, and kicks when r jumps.
    derivative_filter
        Time constant in s of a low-pass filter on the derivative; 0 for none.
    setpoint_weight
        The proportional part acts on (weight·r − y).

    Examples
    --------
    >>> pid = PID(kp=2, ki=0.1, limits=(0, 40))
    >>> pid.reset(dt=1)
    >>> pid.update(r=175, y=165), pid.p, pid.i
    (21.0, 20.0, 1.0)
    """

    kp: Values
    ki: Values = 0.0
    kd: Values = 0.0
    _: KW_ONLY
    limits: Values = None
    kff: Values = 0.0
    anti_windup: bool = True
    derivative_on: Literal["measurement", "error"] = "measurement"
    derivative_filter: Values = 0.0
    setpoint_weight: Values = 1.0

    def reset(self, dt: float) -> None:
        """Forget the past, and get ready to run every dt seconds."""
        self.__post_init__()
        self.take_period(dt)
        self.p = self.i = self.d = self.ff = self.rate = 0.0
        # The error was zero before the run; the measurement was whatever it is at first.
        self._last: Values = 0.0 if self.derivative_on == "error" else None
        # Array arithmetic is most of the cost of a population, so options not in use are skipped.
        self._weighted = bool(np.count_nonzero(self.setpoint_weight - 1))
        self._filtered = bool(np.count_nonzero(self.derivative_filter))
        self._fed_forward = bool(np.count_nonzero(self.kff))

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        if not self.dt:
            self.require_reset()
        error = r - y

        watched = error if self.derivative_on == "error" else -y
        slope = 0.0 if self._last is None else (watched - self._last) / self.dt
        if self._filtered:
            slope = self.rate + self.dt / (self.derivative_filter + self.dt) * (slope - self.rate)
        self._last, self.rate = watched, slope

        self._choose_gains(r, error)
        self.p = self.kp * (self.setpoint_weight * r - y if self._weighted else error)
        growth = self.ki * self.dt * error  # what this sample would add to I
        self.d = self.kd * self.rate
        wanted = self.p + self.i + growth + self.d
        if self._fed_forward:
            self.ff = self.kff * r
            wanted = wanted + self.ff
        u = clip(wanted, *self.limits)

        excess = wanted - u  # positive above the upper limit, negative below the lower one
        winding_up = self.anti_windup and excess * growth > 0.0  # both have the same sign
        self.i = where(winding_up, self.i, self.i + growth)
        return u

    def _choose_gains(self, r: Values, error: Values) -> None:
        """The gains are fixed here; `ScheduledPID` changes them."""

    def __post_init__(self) -> None:
        """Check the settings. Checking each assignment instead would slow a schedule down."""
        names = "kp", "ki", "kd", "kff", "setpoint_weight", "derivative_filter"
        numbers = {name: finite(name, getattr(self, name)) for name in names}
        for name, value in numbers.items():
            setattr(self, name, value)
        non_negative("derivative_filter", self.derivative_filter)
        if self.derivative_on not in ("measurement", "error"):
            choice = self.derivative_on
            raise ValueError(f"derivative_on must be 'measurement' or 'error', not {choice!r}")
        self.shape = population_shape(**numbers, limits=self.limits[1] - self.limits[0])


class OpenLoop(Part):
    """Apply a planned input in W, a number or a function of time in s, whatever is measured.

    An array is a population of constant inputs. To play a list of values one after the other,
    give a function: ``OpenLoop(lambda t: values[round(t / dt)])``.

    >>> heater = OpenLoop(40)
    >>> heater.reset(dt=1)
    >>> heater.update(r=175, y=500)
    40.0
    """

    signals = ("u",)

    def __init__(self, u: Signal) -> None:
        self.u = u if callable(u) else finite("u", u)

    def update(self, r: Values, y: Values) -> Values:
        """Return the planned input for this sample."""
        self.require_reset()
        t, self._samples = self._samples * self.dt, self._samples + 1
        return self._plan(t)

    def reset(self, dt: float) -> None:
        """Go back to time zero."""
        self._plan = as_function("u", self.u)
        self.take_period(dt)
