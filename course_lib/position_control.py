"""The position loop of lesson 15: the sampled model, a PD design, RST, and a self-tuner.

The plant is A·y = B·u, with A = (z − 1)(z − a) and B = b₁·z + b₂.
"""

from copy import deepcopy

import numpy as np
from numpy.typing import ArrayLike

from course_lib._arguments import Values, clip, finite, interval, non_negative, positive, single
from course_lib.diophantine import polynomial
from course_lib.motor_table import GAIN, INERTIA, MAX_DRIVE, time_constant
from course_lib.rls import RLS


def position_model(dt: float, inertia: float = INERTIA) -> tuple[np.ndarray, np.ndarray]:
    """Return the (A, B) from the ideal table's drive in counts to its position in m.

    Parameters
    ----------
    dt
        The sampling period in s.
    inertia
        In kg·m² at the motor.

    Examples
    --------
    >>> A, B = position_model(0.025)
    >>> np.roots(A).round(3), np.roots(B).round(3)
    (array([1.   , 0.535]), array([-0.812]))
    """
    dt = single("dt", positive("dt", dt))
    tau = time_constant(single("inertia", positive("inertia", inertia)))
    a, lag = np.exp(-dt / tau), -tau * np.expm1(-dt / tau)
    return np.array([1, -1 - a, a]), GAIN * np.array([dt - lag, lag - a * dt])


def assign_pd(
    A: ArrayLike, B: ArrayLike, wanted: ArrayLike, dt: float
) -> tuple[float, float, float]:
    """Return the kp and kd of a `PID` that places two poles, and the third pole that results.

    Nothing keeps the third pole inside the unit circle, so look at it.

    Parameters
    ----------
    A, B
        The plant, as from `position_model`.
    wanted
        [1, c₁, c₂], as from `wanted_polynomial`.
    dt
        The sampling period in s.

    Examples
    --------
    >>> from course_lib import wanted_polynomial
    >>> kp, kd, third = assign_pd(*position_model(0.025), wanted_polynomial(1, 0.75, 0.025), 0.025)
    >>> round(kp), round(kd), round(third, 3)
    (5786, -1110, -0.114)
    """
    a, b, c = polynomial("A", A), polynomial("B", B), polynomial("wanted", wanted)
    dt = single("dt", positive("dt", dt))
    if len(a) != 3 or len(c) != 3 or len(b) > 2:
        raise ValueError("A and wanted must have degree 2, and B degree 1 at most")
    size = abs(b).max()
    (b1, b2), (_, c1, c2) = np.append(0, b / size)[-2:], c / c[0]
    # z·A + B·(s₀·z + s₁) = wanted·(z − third), one row for each of z², z and 1.
    matrix = np.array([[b1, 0, 1], [b2, b1, c1], [0, b2, c2]])
    if np.linalg.cond(matrix) > 1e10:
        raise ValueError("a wanted pole lies on the plant's zero, which no finite gains can reach")
    s0, s1, third = np.linalg.solve(matrix, [c1 - a[1] / a[0], c2 - a[2] / a[0], 0])
    return float((s0 + s1) * a[0] / size), float(-s1 * dt * a[0] / size), float(third)


class RST:
    """The controller R·u = T·r − S·y, from polynomials in z with the highest power first.

    It remembers the limited u, so an integrator in R cannot wind up. Before the first sample, r
    and y are taken to have rested at the first measurement.

    Parameters
    ----------
    R, S, T
        As from `design_rst`. Neither S nor T may have a higher degree than R.
    limits
        (low, high) for u.

    Examples
    --------
    >>> controller = RST([1, 0.5], [3, -1], [2, 0])
    >>> controller.reset(dt=1)
    >>> controller.update(r=10, y=0), controller.update(r=10, y=4)
    (20.0, -2.0)
    """

    def __init__(
        self,
        R: ArrayLike,
        S: ArrayLike,
        T: ArrayLike,
        *,
        limits: tuple[Values, Values] | None = None,
    ) -> None:
        self.limits = interval("limits", limits)
        self._adopt(polynomial("R", R), finite("S", S), finite("T", T))

    def reset(self, dt: float) -> None:
        """Forget the past."""
        # The newest value comes first.
        self._r: list[Values] = []
        self._y: list[Values] = []
        self._u: list[Values] = [0.0] * len(self.R)

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        n = len(self.R)
        self._r, self._y = [r, *(self._r or [y] * n)[:-1]], [y, *(self._y or [y] * n)[:-1]]
        u = _dot(self.T, self._r) - _dot(self.S, self._y) - _dot(self.R[1:], self._u[:-1])
        self._u = [clip(u, *self.limits), *self._u[:-1]]
        return self._u[0]

    def _adopt(self, R: np.ndarray, S: Values, T: Values) -> None:
        """Make R monic, and pad S and T to its length, so that entry k acts k samples back."""
        for name, part in ("S", S), ("T", T):
            if np.ndim(part) > 1 or np.size(part) > len(R):
                raise ValueError(
                    f"{name} must be a flat list no longer than R, or u would depend on the future"
                )
        self.R = R / R[0]
        self.S, self.T = (np.append(np.zeros(len(R) - np.size(p)), p) / R[0] for p in (S, T))


class SelfTuningRST(RST):
    """At every sample: update the estimate ``theta`` = (a, b₁, b₂), design, and run the `RST`.

    The model is Δy[n] = a·Δy[n−1] + b₁·u[n−1] + b₂·u[n−2], and no zero is cancelled. The design
    keeps a between 0 and 1. An estimate is not believed if b₁ + b₂ is below `min_gain`, or if it
    needs |r₁| ≥ 1, as one near a common factor does. The last good design then stays in force
    and ``believed`` is False, while the estimator goes on learning.

    Parameters
    ----------
    estimator
        An `RLS` of three parameters that holds the first estimate. Each run starts from a copy.
    wanted
        [1, c₁, c₂], as from `wanted_polynomial`.
    limits
        The drive's, or the estimator is told of inputs that the plant never had.
    min_speed
        Learn only while the table moves this fast, in m/s. Keep it above the sensor's noise per
        period. With 0 it learns at rest too, and the estimate wanders.
    min_gain
        The least b₁ + b₂ to believe in, in m per count. It should fall with the square of dt.

    Examples
    --------
    >>> from course_lib import RLS, MotorTable, simulate, wanted_polynomial
    >>> A, B = position_model(0.025, inertia=1e-3)
    >>> guess = RLS(3, p0=1e12, theta0=[A[2], *B])
    >>> tuner = SelfTuningRST(guess, wanted_polynomial(1, 0.75, 0.025))
    >>> run = simulate(MotorTable("position"), tuner, 0.05, duration=2, dt=0.025)
    >>> print(f"a = {run.controller.theta[0]:.3f}")
    a = 0.535
    """

    def __init__(
        self,
        estimator: RLS,
        wanted: ArrayLike,
        *,
        limits: tuple[float, float] | None = (-MAX_DRIVE, MAX_DRIVE),
        min_speed: float = 2e-3,
        min_gain: float = 5e-8,
    ) -> None:
        if np.shape(getattr(estimator, "theta", ())) != (3,):
            raise ValueError("estimator must be an RLS of three parameters, for (a, b₁, b₂)")
        c = polynomial("wanted", wanted)
        if len(c) != 3 or abs(np.roots(c)).max() >= 1:
            raise ValueError("wanted must be [1, c₁, c₂], with both roots inside the unit circle")
        self._first, self._wanted = deepcopy(estimator), (c[1:] / c[0]).tolist()
        self.limits = interval("limits", limits)
        self.min_speed = single("min_speed", non_negative("min_speed", min_speed))
        self.min_gain = single("min_gain", positive("min_gain", min_gain))
        self._start()
        if not self.believed:
            raise ValueError(
                f"no controller can be designed from the first estimate, {self.theta}: b₁ + b₂ is "
                "below min_gain, or A and B nearly have a common factor. Change the RLS's theta0"
            )

    def reset(self, dt: float) -> None:
        """Forget the past, and go back to the first estimate."""
        self._least_advance = self.min_speed * dt
        self._start()
        super().reset(dt)

    def update(self, r: float, y: float) -> float:
        """Return u for this sample."""
        if self._y:
            advance, last_advance = y - self._y[0], self._y[0] - self._y[1]
            if max(abs(advance), abs(last_advance)) >= self._least_advance:
                self.estimator.update([last_advance, *self._u], advance)
                self._redesign()
        return super().update(r, y)

    def _start(self) -> None:
        self.estimator = deepcopy(self._first)
        self._redesign()

    def _redesign(self) -> None:
        """Do what `design_rst` does, by formulas that are far quicker for this one plant."""
        self.theta, self.believed = self.estimator.theta, False
        (a, b1, b2), (c1, c2) = self.theta.tolist(), self._wanted
        a = clip(a, 0.0, 1.0)
        if b1 + b2 >= self.min_gain and a * b1 + b2 != 0:
            t0 = (1 + c1 + c2) / (b1 + b2)
            s0 = (a * (1 + a + c1) + b2 * t0) / (a * b1 + b2)
            r1 = 1 + a + c1 - b1 * s0
            # Bounding r₁ bounds B·S = z·wanted − A·R, and with it the gains.
            if abs(r1) < 1:
                self.R, self.S, self.T = np.array([[1, r1], [s0, t0 - s0], [t0, 0]])
                self.believed = True


def _dot(weights: np.ndarray, values: list[Values]) -> Values:
    return sum((w * value for w, value in zip(weights.tolist(), values, strict=True)), 0.0)
