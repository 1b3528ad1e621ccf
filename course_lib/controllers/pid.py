"""Controllers that need no model: a fixed plan, and PID.

A controller has ``update(r, y)``, which takes the setpoint and the measurement and returns the
input u. It may have ``reset(dt)``, which `simulate` calls before the first sample.
"""

from typing import Literal

import numpy as np

from course_lib.arguments import Values, clip, finite, interval, non_negative, population_shape
from course_lib.signals import Signal, as_function


class OpenLoop:
    """Apply a planned input in W, a number or a function of time in s, whatever is measured.

    >>> heater = OpenLoop(40)
    >>> heater.reset(dt=1)
    >>> heater.update(r=175, y=500)
    40.0
    """

    def __init__(self, u: Signal) -> None:
        self._plan = as_function("u", u)

    def reset(self, dt: float) -> None:
        """Go back to time zero."""
        self.dt, self._samples = dt, 0

    def update(self, r: Values, y: Values) -> Values:
        """Return the planned input for this sample."""
        self._samples += 1
        return self._plan((self._samples - 1) * self.dt)


class PID:
    """u = Kp·e + Ki·∫e dt + Kd·de/dt + Kff·r, where e = r − y.

    ``PID(kp)`` alone is the proportional controller of Part I. Arrays of gains make a population.
    After each update the parts of u are in ``p``, ``i``, ``d`` and ``ff``.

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

    def __init__(
        self,
        kp: Values,
        ki: Values = 0.0,
        kd: Values = 0.0,
        *,
        limits: tuple[Values, Values] | None = None,
        kff: Values = 0.0,
        anti_windup: bool = True,
        derivative_on: Literal["measurement", "error"] = "measurement",
        derivative_filter: Values = 0.0,
        setpoint_weight: Values = 1.0,
    ) -> None:
        self.kp, self.ki, self.kd = finite("kp", kp), finite("ki", ki), finite("kd", kd)
        self.kff = finite("kff", kff)
        self.limits = interval("limits", limits)
        self.anti_windup = anti_windup
        if derivative_on not in ("measurement", "error"):
            raise ValueError(
                f"derivative_on must be 'measurement' or 'error', not {derivative_on!r}"
            )
        self.derivative_on = derivative_on
        self.derivative_filter = non_negative("derivative_filter", derivative_filter)
        self.setpoint_weight = finite("setpoint_weight", setpoint_weight)
        self.shape = population_shape(
            kp=kp, ki=ki, kd=kd, kff=kff, limits=self.limits[1] - self.limits[0],
            derivative_filter=derivative_filter, setpoint_weight=setpoint_weight,
        )  # fmt: skip

    def reset(self, dt: float) -> None:
        """Forget the past, and get ready to run every dt seconds."""
        self.dt = dt
        self.p = self.i = self.d = self.ff = self.rate = 0.0
        # The error was zero before the run; the measurement was whatever it is at first.
        self._previous: Values | None = 0.0 if self.derivative_on == "error" else None
        # Array arithmetic is most of the cost of a population, so options not in use are skipped.
        self._weighted = bool(np.any(self.setpoint_weight != 1))
        self._filtered = bool(np.any(self.derivative_filter))
        self._fed_forward = bool(np.any(self.kff))

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        error = r - y
        self._update_rate(-error if self.derivative_on == "error" else y)
        self._choose_gains(r, error)
        self.p = self.kp * (self.setpoint_weight * r - y if self._weighted else error)
        self.d = self.kd * self.rate
        growth = self.ki * self.dt * error
        wanted = self.p + self.i + growth + self.d
        if self._fed_forward:
            self.ff = self.kff * r
            wanted = wanted + self.ff

        u = clip(wanted, *self.limits)
        if self.anti_windup:
            # Zero wherever the growth would push further past a limit.
            growth = growth * ((wanted - u) * growth <= 0.0)
        self.i = self.i + growth
        return u

    def _update_rate(self, signal: Values) -> None:
        """The error rises as fast as the signal, which is y or −e, falls."""
        slope = 0.0 if self._previous is None else (self._previous - signal) / self.dt
        if self._filtered:
            share = self.dt / (self.derivative_filter + self.dt)
            slope = self.rate + share * (slope - self.rate)
        self._previous, self.rate = signal, slope

    def _choose_gains(self, r: Values, error: Values) -> None:
        """The gains are fixed here; `ScheduledPID` changes them."""
