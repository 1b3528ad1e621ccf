"""Linear models of any order from a record of input and output (lesson 11).

Once A and C are chosen, the output is linear in B, so least squares gives B. The two methods
differ in how they find the poles: one reads them from the data, and the other searches for them.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite, single, whole
from course_lib.identification.pole_finding import searched, states, subspace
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
        dt, inputs = _period_and_input(t, u)
        model = self.model
        return model.room + states(model.A * dt, model.B[:, 0] * dt, inputs) @ model.C[0]


def fit_percent(y: ArrayLike, predicted: ArrayLike) -> float:
    """Return 100·(1 − RMS error / standard deviation of y).

    A perfect prediction scores 100, the mean of y scores 0, and anything worse is negative.

    >>> fit_percent([0, 10, 0, 10], [1, 9, 1, 9])
    80.0
    """
    y, predicted = np.asarray(finite("y", y)), np.asarray(finite("predicted", predicted))
    if y.ndim != 1 or y.shape != predicted.shape:
        raise ValueError(
            "y and predicted must be one run, with one value each per sample, but their shapes "
            f"are {y.shape} and {predicted.shape}"
        )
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
    """Return a stable model with `order` poles, from a run of a stable plant that starts at rest.

    A poor model is no error: judge it by its fit, above all on other runs.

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
        The output at rest. The default is the mean of y before the input first acts.

    Examples
    --------
    >>> from course_lib import OpenLoop, SecondOrder, simulate, steps
    >>> run = simulate(SecondOrder(5, 10, 1.25), OpenLoop(steps({0: 10, 30: 0})), 0, 90, dt=1)
    >>> found = identify(run.t, run.u, run.y, order=2)
    >>> found.model.poles.round(4), round(found.model.steady_gain, 4), round(found.fit, 4)
    (array([-0.2 , -0.05]), 5.0, 100.0)
    """
    dt, u = _period_and_input(t, u)
    y, order = np.asarray(finite("y", y)), whole("order", order, 1)
    _refuse_unless_informative(u, y, order)
    if form not in ("state space", "transfer function"):
        raise ValueError(f"form must be 'state space' or 'transfer function', not {form!r}")
    if zeros is not None and form == "state space":
        raise ValueError("zeros can be chosen only with form='transfer function'")
    zeros = order - 1 if zeros is None else whole("zeros", zeros)
    if zeros >= order:
        raise ValueError(f"zeros must be fewer than the {order} poles, not {zeros}")
    at_rest = y[: np.argmax(u != 0) + 1]
    room = float(at_rest.mean()) if room is None else single("room", finite("room", room))

    rise = y - room
    a, b, c = subspace(u, rise, order) if form == "state space" else searched(u, rise, order, zeros)
    model = StateSpace(a / dt, b / dt, c, room=room)
    return Identified(model, fit_percent(rise, states(a, b, u) @ c))


def _period_and_input(t: ArrayLike, u: ArrayLike) -> tuple[float, np.ndarray]:
    times, inputs = np.asarray(finite("t", t)), np.asarray(finite("u", u))
    if times.ndim != 1 or times.shape != inputs.shape or len(times) < 2:
        raise ValueError(
            "t and u must be one run, with one value each for two samples or more, but their "
            f"shapes are {times.shape} and {inputs.shape}"
        )
    dt = (times[-1] - times[0]) / (len(times) - 1)
    if dt <= 0 or not np.allclose(np.diff(times), dt, rtol=0.01, atol=0):
        raise ValueError("t must increase in equal steps: resample the run with np.interp")
    return float(dt), inputs


def _refuse_unless_informative(u: np.ndarray, y: np.ndarray, order: int) -> None:
    if y.shape != u.shape:
        raise ValueError(f"y must have one value for each of the {len(u)} times, not {y.shape}")
    if order > _HIGHEST_ORDER:
        raise ValueError(f"order must be {_HIGHEST_ORDER} or less, not {order}")
    if len(y) < (needed := _SAMPLES_PER_ORDER * order):
        raise ValueError(f"order {order} needs at least {needed} samples, not {len(y)}")
    if not np.any(u[:-1]):  # the last input acts only after the last sample
        raise ValueError("u is zero throughout, so the run says nothing: switch the input on")
    if np.ptp(y) == 0:
        raise ValueError("y never changes, so there is nothing to fit: is the sensor connected?")
