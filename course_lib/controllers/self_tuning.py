"""Controllers that learn, design and act at every sample (lessons 14b and 15b).

Both designs divide by the weight that the model gives the drive, so both have the same guards.
Nothing is learnt while the table is slower than `min_speed`. An estimate whose weight is below
`min_gain` is not believed: the last design stays in force, and the estimator goes on learning.
And the design keeps the estimated pole between 0 and 1.
"""

from copy import deepcopy

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import clip, interval, non_negative, positive, single
from course_lib.controllers.rst import RST
from course_lib.controllers.velocity_pi import Target, VelocityPI
from course_lib.design.pole_assignment import pi_gains, wanted_coefficients
from course_lib.identification.rls import RLS
from course_lib.plants.motor_table import MAX_DRIVE

_STEEPEST_FALL = 0.8  # of the θ₂ in use, from one sample to the next


class _SelfTuning:
    """What the two self-tuners share: each run starts from a checked copy of the first estimate."""

    _n: int
    wanted: ArrayLike
    min_speed: float
    min_gain: float

    @property
    def estimator(self) -> RLS:
        """The RLS that is learning. One that is put here is also the first estimate from now on."""
        return self._rls

    @estimator.setter
    def estimator(self, estimator: RLS) -> None:
        if not isinstance(estimator, RLS):
            raise TypeError(f"estimator must be an RLS, not {estimator!r:.60}")
        if estimator.n != self._n:
            raise ValueError(f"estimator must have {self._n} parameters, not {estimator.n}")
        self._first, self._rls = deepcopy(estimator), deepcopy(estimator)

    def _restart(self) -> None:
        single("min_speed", self.min_speed, non_negative)
        single("min_gain", self.min_gain, positive)
        self._wanted = wanted_coefficients(self.wanted)
        if abs(np.roots([1, *self._wanted])).max() >= 1:
            raise ValueError("wanted must have both roots inside the unit circle")
        settings = self._rls.forgetting, self._rls.directional
        self._rls, self.theta = deepcopy(self._first), self._first.theta
        self._rls.forgetting, self._rls.directional = settings
        if (gain := self.theta[1:].sum()) < self.min_gain:
            raise ValueError(
                f"the first estimate gives the drive a weight of {gain:g}, below min_gain = "
                f"{self.min_gain:g}, so nothing can be designed: give the RLS a plausible theta0"
            )

    def _one_loop(self, r: float, y: float) -> tuple[float, float]:
        if not (isinstance(r, float) and isinstance(y, float)) and (np.ndim(r) or np.ndim(y)):
            raise ValueError(f"{type(self).__name__} runs one loop at a time, not a population")
        return float(r), float(y)


class SelfTuningPI(_SelfTuning, VelocityPI):
    """A speed loop: update the estimate ``theta`` = (θ₁, θ₂), assign ``kp`` and ``ki``, and act.

    The θ₂ in use falls by at most a fifth per sample, so that one bad sample cannot slam the drive.

    Parameters
    ----------
    estimator
        An `RLS` of two parameters that holds the first estimate. Each run starts from a copy.
    wanted
        [1, c₁, c₂], as from `wanted_polynomial`.
    limits
        The drive's, in counts, or the estimator is told of inputs that the plant never had.
    min_speed
        Learn only while the table moves this fast, in m/s. Keep it above the sensor's noise.
    min_gain
        The least θ₂ to believe in, in m/s per count.
    proportional_on
        As for `VelocityPI`.

    Examples
    --------
    >>> from course_lib import RLS, MotorTable, simulate, wanted_polynomial
    >>> guess = RLS(2, p0=1e9, theta0=MotorTable(inertia=1e-3).theta(0.025))
    >>> tuner = SelfTuningPI(guess, wanted_polynomial(1, 0.75, 0.025))
    >>> run = simulate(MotorTable(), tuner, 0.03, duration=2, dt=0.025)
    >>> round(run.controller.ki)
    5193
    """

    _n = 2

    def update(self, r: float, y: float) -> float:
        """Return u for this sample."""
        r, y = self._one_loop(r, y)
        if self._y is not None and max(abs(self._y), abs(y)) >= self.min_speed:
            self._rls.update([self._y, self.u], y)  # learn
            self._design()
        return float(super().update(r, y))  # act

    def _design(self) -> None:
        self.theta = self._rls.theta
        theta1, theta2 = self.theta.tolist()
        if theta2 >= self.min_gain:
            theta1 = clip(theta1, 0.0, 1.0)
            self._theta2: float = max(theta2, _STEEPEST_FALL * self._theta2)
            self.kp, self.ki = pi_gains(theta1, self._theta2, *self._wanted, self.dt)

    def __init__(
        self,
        estimator: RLS,
        wanted: ArrayLike,
        *,
        limits: tuple[float, float] | None = (-MAX_DRIVE, MAX_DRIVE),
        min_speed: float = 1e-3,
        min_gain: float = 2e-6,
        proportional_on: Target = "measurement",
    ) -> None:
        super().__init__(0.0, 0.0, limits=limits, proportional_on=proportional_on)
        self.estimator, self.wanted = estimator, np.array(wanted)
        self.min_speed, self.min_gain = min_speed, min_gain
        self._restart()

    def reset(self, dt: float) -> None:
        """Go back to the first estimate, and get ready to run every dt seconds."""
        super().reset(dt)
        self._restart()
        self._theta2 = 0.0
        self._design()


class SelfTuningRST(_SelfTuning, RST):
    """A position loop: update the estimate ``theta`` = (a, b₁, b₂), design R, S and T, and act.

    No zero is cancelled. A design with |r₁| ≥ 1, as near a common factor, is not used.

    Parameters
    ----------
    estimator
        An `RLS` of three parameters that holds the first estimate. Each run starts from a copy.
    wanted, limits
        As for `SelfTuningPI`.
    min_speed
        Learn only while the table moves this fast, in m/s. Keep it above the sensor's noise per
        period. With 0 it learns at rest too, and the estimate wanders.
    min_gain
        The least b₁ + b₂ to believe in, in m per count. It should fall with the square of dt.

    Examples
    --------
    >>> from course_lib import RLS, MotorTable, simulate, wanted_polynomial
    >>> guess = RLS(3, p0=1e12, theta0=MotorTable("position", inertia=1e-3).theta(0.025))
    >>> tuner = SelfTuningRST(guess, wanted_polynomial(1, 0.75, 0.025))
    >>> run = simulate(MotorTable("position"), tuner, 0.05, duration=2, dt=0.025)
    >>> print(f"a = {run.controller.theta[0]:.3f}")
    a = 0.535
    """

    _n = 3

    def update(self, r: float, y: float) -> float:
        """Return u for this sample."""
        r, y = self._one_loop(r, y)
        if self._y:
            advance, last_advance = y - self._y[0], self._y[0] - self._y[1]
            if max(abs(advance), abs(last_advance)) >= self.min_speed * self.dt:
                self._rls.update([last_advance, *self._u], advance)  # learn
                self.theta = self._rls.theta
                self._design()
        return float(super().update(r, y))  # act

    def _design(self) -> bool:
        """Do what `design_rst` does, by far quicker formulas. Return whether the design is used."""
        (a, b1, b2), (c1, c2) = self.theta.tolist(), self._wanted
        a = clip(a, 0.0, 1.0)
        if b1 + b2 >= self.min_gain and a * b1 + b2 != 0:
            t0 = (1 + c1 + c2) / (b1 + b2)
            s0 = (a * (1 + a + c1) + b2 * t0) / (a * b1 + b2)
            r1 = 1 + a + c1 - b1 * s0
            # Bounding r₁ bounds B·S = z·wanted − A·R, and with it the gains.
            if abs(r1) < 1:
                self.R, self.S, self.T = np.array([[1, r1], [s0, t0 - s0], [t0, 0]])
                return True
        return False

    def __init__(
        self,
        estimator: RLS,
        wanted: ArrayLike,
        *,
        limits: tuple[float, float] | None = (-MAX_DRIVE, MAX_DRIVE),
        min_speed: float = 2e-3,
        min_gain: float = 5e-8,
    ) -> None:
        self.estimator, self.wanted = estimator, np.array(wanted)
        self.limits, self.min_speed, self.min_gain = interval("limits", limits), min_speed, min_gain
        self.reset(dt=0.0)

    def reset(self, dt: float) -> None:
        """Go back to the first estimate, and get ready to run every dt seconds."""
        self._restart()
        if not self._design():
            raise ValueError(
                f"in the first estimate, {self.theta}, A and B nearly have a common factor, "
                "so nothing can be designed: give the RLS a plausible theta0"
            )
        super().reset(dt)
