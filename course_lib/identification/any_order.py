"""Linear models of any order from a record of input and output (lesson 11).

Once A and C are chosen, the output is linear in B, so least squares gives B. The two methods
differ in how they find the poles: one reads them from the data, and the other searches for them.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite, number, one_run, sampling_period, whole
from course_lib.identification.pole_finding import searched, states, subspace
from course_lib.identification.twin_fitting import is_steady, warn_unless_steady
from course_lib.plants.state_space import StateSpace

_HIGHEST_ORDER = 8
_SAMPLES_PER_ORDER = 12


@dataclass(frozen=True, eq=False)
class Identified:
    """A model, and how well it follows the run that it came from.

    Attributes
    ----------
    model
        Ready for `simulate`. Its ``room`` is set, so it works in the unit of the data.
    fit
        The `fit_percent` on that run.
    """

    model: StateSpace = field(repr=False)
    fit: float

    def predict(self, t: ArrayLike, u: ArrayLike) -> np.ndarray:
        """Return the model's output at evenly spaced times t, from rest, for the input u."""
        t, u = one_run(t, u=u)
        model, dt = self.model, sampling_period(t)
        return model.room + states(model.A * dt, model.B[:, 0] * dt, u) @ model.C[0]


def fit_percent(y: ArrayLike, predicted: ArrayLike) -> float:
    """Return 100·(1 − RMS error / standard deviation of y).

    A perfect prediction scores 100, the mean of y scores 0, and anything worse is negative.

    >>> fit_percent([0, 10, 0, 10], [1, 9, 1, 9])
    80.0
    """
    y, predicted = np.asarray(finite("y", y)), np.asarray(finite("predicted", predicted))
    if y.ndim != 1 or y.shape != predicted.shape:
        raise ValueError(f"expected one run, but the shapes are {y.shape} and {predicted.shape}")
    if len(y) == 0 or np.ptp(y) == 0:
        raise ValueError("y never changes, so there is no variation to explain")
    return float(100 * (1 - np.sqrt(np.mean((y - predicted) ** 2)) / np.std(y)))


def identify(
    t: ArrayLike,
    u: ArrayLike,
    y: ArrayLike,
    order: int,
    *,
    form: Literal["state space", "transfer function"] = "state space",
    zeros: int | None = None,
    room: float | None = None,
) -> Identified:
    """Return a stable model with `order` poles, from a run of a stable plant that starts steady.

    The run may start at rest or, if `room` is left out, steady under the input ``u[0]``. A start
    that is seen to be neither gets a warning. A poor model is no error: judge it on other runs.

    Parameters
    ----------
    t
        Evenly spaced times in s.
    u, y
        The input held from each time to the next, in W, and the output, in °C or K.
    order
        From 1 to 8. Each needs 12 samples, and far more if there is noise.
    form
        "state space" uses the subspace method, which needs no search. "transfer function"
        searches for the coefficients with the smallest squared residuals, as `fit_twin` does.
    zeros
        How many a transfer function has. The default is the most, one fewer than its poles.
    room
        The output at rest. By default it is worked out from y before the input first changes.

    Examples
    --------
    >>> from course_lib import OpenLoop, SecondOrder, simulate, steps
    >>> run = simulate(SecondOrder(5, 10, 1.25), OpenLoop(steps({0: 10, 30: 0})), 0, 90, dt=1)
    >>> found = identify(run.t, run.u, run.y, order=2)
    >>> found.model.poles.round(4), round(found.model.steady_gain, 4), round(found.fit, 4)
    (array([-0.2 , -0.05]), 5.0, 100.0)
    """
    t, u, y = one_run(t, u=u, y=y)
    dt, order = sampling_period(t), whole("order", order, 1)
    if order > _HIGHEST_ORDER:
        raise ValueError(f"order must be {_HIGHEST_ORDER} or less, not {order}")
    if len(y) < (needed := _SAMPLES_PER_ORDER * order):
        raise ValueError(f"order {order} needs at least {needed} samples, not {len(y)}")
    if not np.any(u[:-1]):  # the last input acts only after the last sample
        raise ValueError("u is zero throughout, so the run says nothing: switch the input on")
    if np.ptp(y) == 0:
        raise ValueError("y never changes, so there is nothing to fit: is the sensor connected?")
    if form not in ("state space", "transfer function"):
        raise ValueError(f"form must be 'state space' or 'transfer function', not {form!r}")
    if zeros is not None and form == "state space":
        raise ValueError("zeros can be chosen only with form='transfer function'")
    zeros = order - 1 if zeros is None else whole("zeros", zeros)
    if zeros >= order:
        raise ValueError(f"zeros must be fewer than the {order} poles, not {zeros}")
    room = None if room is None else number("room", room)

    found = {}
    for u0 in {0.0, u[0]} if room is None and np.ptp(u[:-1]) else {0.0}:  # the input before the run
        level = y[: np.argmax(u != u0) + 1].mean() if room is None else room
        if u0 == 0 or is_steady(u, y, u0, level):
            data = u - u0, y - level, order
            A, B, C = subspace(*data) if form == "state space" else searched(*data, zeros)
            model = StateSpace(A / dt, B / dt, C, room=level + C @ np.linalg.solve(A, B * u0))
            found[u0, level] = Identified(model, fit_percent(y - level, states(A, B, u - u0) @ C))
    start = max(found, key=lambda start: found[start].fit)
    warn_unless_steady(u, y, *start)
    return found[start]
