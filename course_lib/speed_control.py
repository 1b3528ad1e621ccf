"""The speed loop of lesson 14: a sampled PI, its design by pole assignment, and a self-tuner.

The plant is v[n] = θ₁·v[n−1] + θ₂·u[n−1], and the controller is (a₀·z + a₁)/(z − 1) with
a₀ = Ki·dt/2 + Kp and a₁ = Ki·dt/2 − Kp. The poles of the closed loop are the roots of

    (z − 1)(z − θ₁) + θ₂·(a₀·z + a₁).
"""

from copy import deepcopy
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from course_lib._arguments import (
    Values,
    clip,
    finite,
    interval,
    non_negative,
    population_shape,
    positive,
    single,
)
from course_lib.motor_table import MAX_DRIVE
from course_lib.rls import RLS

Target = Literal["measurement", "error"]

_STEEPEST_FALL = 0.8  # of the θ₂ in use, from one sample to the next


class VelocityPI:
    """A PI controller that adds up its changes: u[n] = u[n−1] + Kp·Δe + Ki·dt·(e[n] + e[n−1])/2.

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

    def __init__(
        self,
        kp: Values,
        ki: Values,
        *,
        limits: tuple[Values, Values] | None = None,
        proportional_on: Target = "measurement",
    ) -> None:
        self.kp, self.ki = finite("kp", kp), finite("ki", ki)
        self.limits = interval("limits", limits)
        if proportional_on not in ("measurement", "error"):
            raise ValueError(
                f"proportional_on must be 'measurement' or 'error', not {proportional_on!r}"
            )
        self.proportional_on = proportional_on
        self.shape = population_shape(kp=kp, ki=ki, limits=self.limits[1] - self.limits[0])

    def reset(self, dt: float) -> None:
        """Start from u = 0 and no error, and get ready to run every dt seconds."""
        self.dt, self.u, self._error = dt, 0.0, 0.0
        self._y: Values | None = None

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        error = r - y
        if self.proportional_on == "error":
            change = error - self._error
        else:
            change = 0.0 if self._y is None else self._y - y
        area = self.dt * (error + self._error) / 2
        self.u = clip(self.u + self.kp * change + self.ki * area, *self.limits)
        self._error, self._y = error, y
        return self.u


def assign_pi(theta: ArrayLike, wanted: ArrayLike, dt: float) -> tuple[float, float]:
    """Return the (kp, ki) of the `VelocityPI` that gives the closed loop the wanted poles.

    Parameters
    ----------
    theta
        The plant's (θ₁, θ₂).
    wanted
        [1, c₁, c₂], as from `wanted_polynomial`.
    dt
        The sampling period in s.

    Examples
    --------
    >>> from course_lib import MotorTable, wanted_polynomial
    >>> kp, ki = assign_pi(MotorTable().theta(0.025), wanted_polynomial(1, 0.75, 0.025), 0.025)
    >>> round(kp), round(ki)
    (-1247, 5193)
    """
    if np.shape(theta) != (2,):
        raise ValueError(f"theta must be the pair (θ₁, θ₂), not of shape {np.shape(theta)}")
    theta1, theta2 = finite("theta", theta).tolist()
    period = single("dt", positive("dt", dt))
    c1, c2 = _coefficients(wanted)
    if theta2 != 0:
        gains = _gains(theta1, theta2, c1, c2, period)
        if np.isfinite(gains).all():
            return gains
    raise ValueError(f"θ₂ is {theta2:g}: the input has no effect, so no gains can move the poles")


class SelfTuningPI(VelocityPI):
    """At every sample: update the estimate ``theta``, assign ``kp`` and ``ki``, and run the PI.

    The design divides by θ₂, so it is guarded. Nothing is learnt at a standstill. While θ₂ is below
    `min_theta2` the gains stay as they were. Otherwise the design takes θ₁ between 0 and 1, and
    lets θ₂ fall by at most a fifth per sample, so that one bad sample cannot slam the drive.

    Parameters
    ----------
    estimator
        An `RLS` of two parameters that holds the first estimate. Each run starts from a copy.
    wanted
        [1, c₁, c₂], as from `wanted_polynomial`.
    limits, proportional_on
        As for `VelocityPI`. The limits must be the drive's, or the estimator is told of inputs
        that the plant never had. The default is the table's ±255 counts.
    min_theta2
        The weakest plant to believe in, in m/s per count.
    standstill
        Two readings in a row below this speed, in m/s, mean that the table is parked or stuck.
        Keep it above the noise.

    Examples
    --------
    >>> from course_lib import RLS, MotorTable, simulate, wanted_polynomial
    >>> guess = RLS(2, p0=1e9, theta0=MotorTable(inertia=1e-3).theta(0.025))
    >>> tuner = SelfTuningPI(guess, wanted_polynomial(1, 0.75, 0.025))
    >>> run = simulate(MotorTable(), tuner, 0.03, duration=2, dt=0.025)
    >>> round(run.controller.ki)
    5193
    """

    def __init__(
        self,
        estimator: RLS,
        wanted: ArrayLike,
        *,
        limits: tuple[float, float] | None = (-MAX_DRIVE, MAX_DRIVE),
        proportional_on: Target = "measurement",
        min_theta2: float = 2e-6,
        standstill: float = 1e-3,
    ) -> None:
        super().__init__(0.0, 0.0, limits=limits, proportional_on=proportional_on)
        if not isinstance(estimator, RLS):
            raise TypeError(f"estimator must be an RLS, not {estimator!r:.60}")
        if estimator.n != 2:
            raise ValueError(f"estimator must have 2 parameters, θ₁ and θ₂, not {estimator.n}")
        self._first, self._wanted = deepcopy(estimator), _coefficients(wanted)
        self.min_theta2 = single("min_theta2", positive("min_theta2", min_theta2))
        self.standstill = single("standstill", non_negative("standstill", standstill))
        self.theta = estimator.theta
        if self.theta[1] < self.min_theta2:
            raise ValueError(
                f"the first estimate of θ₂ is {self.theta[1]:g}, below min_theta2 = {min_theta2:g},"
                " so there are no gains to start with: give the RLS a plausible theta0"
            )

    def reset(self, dt: float) -> None:
        """Go back to the first estimate, and get ready to run every dt seconds."""
        super().reset(dt)
        self.estimator, self._theta2 = deepcopy(self._first), 0.0
        self._design()

    def update(self, r: float, y: float) -> float:
        """Return u for this sample."""
        if not (isinstance(r, float) and isinstance(y, float)):
            if np.ndim(r) or np.ndim(y):
                raise ValueError("SelfTuningPI runs one loop at a time, not a population")
            r, y = float(r), float(y)
        if self._y is not None and max(abs(self._y), abs(y)) >= self.standstill:
            self.estimator.update([self._y, self.u], y)
            self._design()
        return float(super().update(r, y))

    def _design(self) -> None:
        self.theta = self.estimator.theta
        theta1, theta2 = self.theta.tolist()
        if theta2 >= self.min_theta2:
            self._theta2 = max(theta2, _STEEPEST_FALL * self._theta2)
            self.kp, self.ki = _gains(clip(theta1, 0.0, 1.0), self._theta2, *self._wanted, self.dt)


def _gains(theta1: float, theta2: float, c1: float, c2: float, dt: float) -> tuple[float, float]:
    a0, a1 = (c1 + 1 + theta1) / theta2, (c2 - theta1) / theta2
    return (a0 - a1) / 2, (a0 + a1) / dt


def _coefficients(wanted: ArrayLike) -> tuple[float, float]:
    polynomial = finite("wanted", wanted)
    if np.shape(polynomial) != (3,) or polynomial[0] != 1:
        raise ValueError(f"wanted must be [1, c₁, c₂], as from wanted_polynomial, not {wanted!r}")
    return float(polynomial[1]), float(polynomial[2])
