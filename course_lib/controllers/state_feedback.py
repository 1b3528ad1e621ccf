"""State feedback, on the true state (lesson 12) or on an observer's estimate (lesson 12b).

    u = −L·x + M·r
    u = −L·x̂ + M·r − d̂,    x̂[n+1] = Ad·x̂[n] + Bd·u[n] + H·(y[n] − C·x̂[n])

With integral action, the disturbance d is one more state of the observer's model.
"""

from copy import deepcopy
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, clip, finite, interval, number
from course_lib.design import pole_placement as design
from course_lib.parts import Part, checked, fixed
from course_lib.plants.state_space import StateSpace, one_row, scaled, with_disturbance


@checked(L=one_row, M=number, room=number, limits=interval)
@dataclass(eq=False, repr=False)
class StateFeedback(Part):
    """u = −L·x + M·r. `simulate` hands it the state x of a `StateSpace` plant, in place of y.

    Parameters
    ----------
    L, M
        From `ackermann` and `reference_gain`. For a heater, in W/K.
    limits, room
        (low, high) for u, and the plant's own ``room``, which is taken off the setpoint.

    Examples
    --------
    >>> float(StateFeedback([5, 2], M=8).update(r=10, x=[4, 3]))
    54.0
    """

    L: Values
    M: float
    _: KW_ONLY
    limits: Values = None
    room: float = 0.0
    reads_state = True

    def update(self, r: Values, x: Values) -> Values:
        """Return u for this sample. In a population, the states are on x's last axis."""
        if np.shape(x)[-1:] != (self.L.size,):
            raise ValueError(f"L has {self.L.size} gains, but the state has shape {np.shape(x)}")
        return clip(self.M * (r - self.room) - x @ self.L[0], *self.limits)


@fixed("model", "L", "integral")
@checked(M=finite, limits=interval)
class ObserverFeedback(Part):
    """u = −L·x̂ + M·r − d̂, where an observer estimates the state x̂ from u and y.

    It needs only the measurement, so it runs on any plant. It takes the plant to be steady at the
    first reading. After each update, ``x_hat`` and ``d_hat`` hold the estimates that it used.

    Parameters
    ----------
    model
        What the observer believes about the plant. Its ``room`` is taken off r and y.
    L
        From `ackermann`. M is worked out from it.
    observer_poles
        How the estimate's error dies, in 1/s: one for each state, and one more with `integral`.
    integral
        Also estimate a steady disturbance d that adds to u, and cancel it. Otherwise d̂ is 0.
    limits
        (low, high) for u. Give the heater's limits: an observer that is told the true input does
        not wind up.

    Examples
    --------
    >>> from course_lib import simulate
    >>> lag = StateSpace([[-0.1]], [0.5], [1])
    >>> controller = ObserverFeedback(lag, [0.4], [-1, -1], integral=True)
    >>> run = simulate(lag, controller, 50, duration=100, dt=0.5, disturbance=-3)
    >>> print(f"{run.y[-1]:.2f} {run.controller.d_hat:.2f}")
    50.00 -3.00
    """

    _estimate: np.ndarray | None = None

    def __init__(
        self,
        model: StateSpace,
        L: ArrayLike,
        observer_poles: ArrayLike,
        *,
        integral: bool = False,
        limits: tuple[Values, Values] | None = None,
    ) -> None:
        if not isinstance(model, StateSpace):
            raise TypeError(f"model must be a StateSpace, not {model!r:.60}")
        self.model, self.integral = deepcopy(model), integral
        self.M, self.L = design.reference_gain(model.A, model.B, model.C, L), one_row("L", L)
        self.limits: Values = limits
        self.observer_poles = self._checked(observer_poles)
        if not design.is_controllable(model.A.T, model.C.T):
            raise ValueError("model is not observable: some state leaves no trace in y")

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample, and predict the state at the next."""
        estimate = self._steady_at(y) if self._estimate is None else self._estimate
        room, n = self.model.room, self.L.size
        self.x_hat = estimate[..., :n]
        self.d_hat = estimate[..., n][()] if self.integral else 0.0  # [()] unwraps a lone number
        u = clip(self.M * (r - room) - self.x_hat.dot(self.L[0]) - self.d_hat, *self.limits)

        surprise = y - room - estimate.dot(self._c)
        self._estimate = estimate.dot(self._ad.T) + scaled(self._bd, u) + scaled(self.H, surprise)
        return u

    def reset(self, dt: float) -> None:
        """Forget the past, and place the observer's poles at λ = exp(s·dt)."""
        watched = with_disturbance(self.model) if self.integral else self.model
        self._ad, self._bd = watched.sampled(dt)
        lambdas = np.exp(self._checked(self.observer_poles) * dt)
        self.H = design.ackermann(self._ad.T, watched.C, lambdas).T
        self.dt, self._c, self._estimate = dt, watched.C[0], None

    def _checked(self, poles: ArrayLike) -> np.ndarray:
        name = "observer_poles (counting the disturbance)" if self.integral else "observer_poles"
        poles = design.checked_poles(name, poles, self.L.size + bool(self.integral))
        if np.any(poles.real >= 0):
            raise ValueError("observer_poles are in 1/s, and must have negative real parts")
        return poles

    def _steady_at(self, y: Values) -> np.ndarray:
        self.require_reset()
        self.model.reset(self.dt, y)
        estimate = np.zeros((*np.shape(y), len(self._ad)))
        estimate[..., : self.L.size] = self.model.x
        return estimate
