"""Model predictive control (lesson 18). At every sample:

    x̂     is corrected by the reading; its last entry is the unexplained input d̂
    ŷ     = free + Q·(u + w)                 the N outputs ahead, for a plan u and a known input w
    plan  = the u within the limits that has the least Σ(r − ŷ)² + ρ·Σ(change of u)²

The first entry of the plan is applied, and the rest is thrown away.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import lsq_linear

from course_lib.arguments import interval, non_negative, number, positive, single
from course_lib.design.optimal_gains import kalman_gain
from course_lib.linear_systems import steady_per_unit
from course_lib.parts import Part, checked
from course_lib.plants.state_space import StateSpace, with_disturbance
from course_lib.plants.twins import FirstOrder, SecondOrder
from course_lib.signals import Signal, sample

Twin = StateSpace | FirstOrder | SecondOrder
_MOST_SAMPLES = 500  # in a plan, whose cost grows with their cube
_CEILING_WEIGHT = 30.0  # a kelvin over the ceiling counts as this many kelvin of error


@checked(limits=interval, horizon=positive, rho=positive, drift=positive, noise=positive)
@checked(overshoot=lambda name, value: None if value is None else non_negative(name, value))
@checked(preview=non_negative)
@dataclass(eq=False, repr=False)
class MPC(Part):
    """Plan the input on a linear twin, apply the first step, and plan again. One loop at a time.

    After each update, ``plan`` and ``forecast`` hold u and ŷ for the horizon, and ``d_hat`` is d̂.

    Parameters
    ----------
    twin, limits, horizon
        A `StateSpace`, `FirstOrder` or `SecondOrder`; (low, high) in W; and the plan's length in s.
    rho
        The price ρ of changing the power from one sample to the next, in K²/W².
    overshoot
        Keep the forecast from passing the setpoint by more than this many K, if that can be done.
    drift, noise
        For the Kalman filter: how far d wanders in a second, in W, and the reading's noise in K.
    disturbance
        The known input w in W, such as the fan's (negative) share: a number or a function of time.
    preview, setpoint
        How many s ahead w is known, and the setpoint too if it is given here as a function of time.

    Examples
    --------
    >>> from course_lib import simulate
    >>> mpc = MPC(FirstOrder(5, 10), limits=(0, 40), horizon=5)
    >>> run = simulate(FirstOrder(5, 10), mpc, 50, duration=100, dt=1, disturbance=-2)
    >>> print(f"{run.y[-1]:.2f} K, d̂ = {run.controller.d_hat:.2f} W")
    50.00 K, d̂ = -2.00 W
    """

    twin: Twin
    limits: tuple[float, float] | None
    horizon: float
    _: KW_ONLY
    rho: float = 0.01
    overshoot: float | None = None
    drift: float = 0.3
    noise: float = 0.1
    disturbance: Signal = 0.0
    preview: float = 0.0
    setpoint: Signal | None = None

    def __post_init__(self) -> None:
        self._room, self._samples, self._times = _state_space(self.twin).room, 0, np.array([])

    def update(self, r: float, y: float) -> float:
        """Return u for this sample."""
        self.require_reset()
        r, y = (number(name, v) - self._room for name, v in (("r", r), ("y", y)))
        if not self._samples:  # assume that the plant has been steady
            self._x, self._u = y * np.append(self._steady[0], 0), y * self._steady[1]
        ahead = self._samples * self.dt + np.minimum(self._times, self.preview)
        w = self._look("disturbance", self.disturbance, ahead[:-1])
        if self.setpoint is not None:
            planned = self._look("setpoint", self.setpoint, ahead)
            r = r + planned[1:] - planned[0]

        coasting = self._A @ self._x + self._H * (y - self._C @ self._x)  # x̂ next, with no input
        free = self._future @ coasting + self._Q @ w
        self.plan = self._best_plan(r - free)
        self.forecast, self.d_hat = self._room + free + self._Q @ self.plan, coasting[-1]
        self._u, self._samples = float(self.plan[0]), self._samples + 1
        self._x = coasting + self._B * (self._u + w[0])
        return self._u

    def _best_plan(self, gap: np.ndarray) -> np.ndarray:
        """Find the u whose Q·u best fills the gap between the setpoint and the free response."""
        n, Q, price = len(gap), self._Q, np.sqrt(self.rho)
        rows = np.vstack([Q, price * (np.eye(n) - np.eye(n, k=-1))])
        wanted = np.r_[gap, price * self._u, np.zeros(n - 1)]
        low, high = (np.full(n, end) for end in self._limits)
        plan = lsq_linear(rows, wanted, (low, high), "bvls", max_iter=10 * n).x
        if self.overshoot is not None and np.any(Q @ plan > gap + self.overshoot):
            # Ask for ŷ + slack = ceiling. A slack cannot be negative, so only an excess costs.
            ceiling = _CEILING_WEIGHT * np.hstack([Q, np.eye(n)])
            rows = np.block([[rows, 0 * rows], [ceiling]])
            wanted = np.r_[wanted, _CEILING_WEIGHT * (gap + self.overshoot)]
            bounds = np.r_[low, np.zeros(n)], np.r_[high, np.full(n, np.inf)]
            plan = lsq_linear(rows, wanted, bounds, "bvls", max_iter=10 * n).x[:n]
        return plan.clip(low, high)  # the solver may pass a bound by a rounding error

    def reset(self, dt: float) -> None:
        """Forget the past, and work out the predictions for a period of dt seconds."""
        twin = _state_space(self.twin)
        for name in "horizon", "rho", "overshoot", "drift", "noise", "preview":
            if getattr(self, name) is not None:
                single(name, getattr(self, name))
        dt = single("dt", dt, positive)
        n, states = round(self.horizon / dt), len(twin.A)
        if not 1 <= n <= _MOST_SAMPLES:
            raise ValueError(f"horizon / dt must be from 1 to {_MOST_SAMPLES} samples, not {n}")
        self._limits = [single("limits", end) for end in interval("limits", self.limits)]

        self._steady = steady_per_unit(twin.A, twin.B, twin.C)
        watched = with_disturbance(twin)
        self._A, Bd = watched.sampled(dt)
        self._B, self._C = Bd[:, 0], watched.C[0]
        wander = np.diag([0] * states + [self.drift**2 * dt])
        self._H = kalman_gain(self._A, self._C, wander, self.noise**2)[:, 0]
        self._future = np.array([self._C @ np.linalg.matrix_power(self._A, k) for k in range(n)])
        self._Q = toeplitz(self._future @ self._B, np.zeros(n))  # shifted pulse responses
        self.dt, self._samples, self._room, self._times = dt, 0, twin.room, dt * np.arange(n + 1)

    @staticmethod
    def _look(name: str, signal: Signal, times: np.ndarray) -> np.ndarray:
        values = np.array(sample(name, signal if callable(signal) else single(name, signal), times))
        if values.ndim > 1:
            raise ValueError(f"{name} must give a single number at each time")
        return values


def _state_space(twin: Twin) -> StateSpace:
    if isinstance(twin, StateSpace):
        return twin
    if not isinstance(twin, FirstOrder | SecondOrder):
        raise TypeError(f"twin must be a StateSpace, FirstOrder or SecondOrder, not {twin!r:.60}")
    K, tau = single("the twin's gain", twin.gain), single("the twin's tau", twin.tau)
    if isinstance(twin, FirstOrder):
        return StateSpace([[-1 / tau]], [K / tau], [1], room=twin.room)
    A = np.array([[0, 1], [-1 / tau**2, -2 * single("the twin's zeta", twin.zeta) / tau]])
    return StateSpace(A, [0, K / tau**2], [1, 0], room=twin.room)
