"""Fit a twin to a recorded run by least squares (lessons 06 and 06b).

Once τ and ζ are chosen, the prediction is a fixed response f that the gain merely stretches. The
best gain is K = Σ f·y / Σ f², so only the shape is searched for.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.signal import cont2discrete, lfilter

from course_lib.arguments import one_run
from course_lib.plants.twins import FirstOrder, SecondOrder

_LONGEST_LAG = 20  # in lengths of the run; a slower twin only ramps, whatever its gain
_SHORTEST_LAG = 0.2  # in periods; a quicker twin has arrived by the next sample


@dataclass(frozen=True, eq=False)
class TwinFit:
    """A fitted twin, and how well it follows the run that it was fitted to.

    Attributes
    ----------
    twin
        Ready for `simulate`. Its ``room`` is set, so it works in the unit of the data.
    rms
        Root mean square of the measured y minus the predicted y.
    y
        The prediction at each time. After a warm start, ``y[0]`` is the y0 to simulate from.
    """

    twin: FirstOrder | SecondOrder
    rms: float
    y: np.ndarray = field(repr=False)


def fit_twin(t: ArrayLike, u: ArrayLike, y: ArrayLike, *, order: int = 2) -> TwinFit:
    """Return the twin whose response to u is closest to y, for a run that starts steady.

    Before the run the input is taken to have been 0 or ``u[0]``, whichever fits better, and the
    twin starts at the mean of y until the input changes. After a warm start, or with a noisy
    sensor, record a few seconds before the step. If y moves before u does, there is a warning.

    Parameters
    ----------
    t
        Increasing times in s. They need not be evenly spaced.
    u, y
        The input held from each time to the next, in W, and the output, in °C or K.
    order
        1 for a `FirstOrder` twin, 2 for a `SecondOrder` one.

    Raises
    ------
    ValueError
        If the run cannot identify a twin: nothing changes, y does not follow u, or the run is far
        too short or too coarsely sampled for the plant.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate
    >>> run = simulate(SecondOrder(5, 10, 0.7, room=25), OpenLoop(10), 75, duration=50, dt=1)
    >>> fit_twin(run.t, run.u, run.y).twin
    SecondOrder(gain=5, tau=10, zeta=0.7, room=25)
    """
    t, u, y = one_run(t, u=u, y=y, fewest=10)
    if order not in (1, 2):
        raise ValueError(f"order must be 1 or 2, not {order!r}")
    before = sorted({0.0, float(u[0])})
    experiments = [Experiment(t, u, y, held) for held in before if np.any(u[:-1] != held)]
    if not experiments:  # the last input does not count, for it acts only after the last sample
        raise ValueError("u never changes, so the gain cannot be seen: record a step of the input")
    if np.ptp(y) == 0:
        raise ValueError("y never changes, so there is nothing to fit: is the sensor connected?")

    shapes = {run: run.best_shape(order) for run in experiments}
    run = min(shapes, key=lambda run: run.rms(shapes[run]))
    run.refuse_unless_identified(shape := shapes[run])
    warn_unless_steady(u, y, run.u0, run.start)
    gain, prediction = run.stretch(shape)
    lag, room = np.exp(shape[0]), run.start - gain * run.u0
    if order == 1:
        return TwinFit(FirstOrder(gain, lag, room=room), run.rms(shape), prediction)
    zeta = np.exp(shape[1])
    return TwinFit(SecondOrder(gain, lag / (2 * zeta), zeta, room=room), run.rms(shape), prediction)


class Experiment:
    """One run, and what twins of a given shape make of it.

    A shape is (ln lag) or (ln lag, ln ζ), where the lag is the coefficient of s: τ or 2ζτ. A heater
    pins that lag down even where it leaves τ and ζ vague, and logarithms keep both positive.
    """

    def __init__(self, t: np.ndarray, u: np.ndarray, y: np.ndarray, u0: float) -> None:
        self.t, self.y, self.u0, self.span = t - t[0], y, u0, t[-1] - t[0]
        first_change = np.argmax(u != u0)
        self.start, self.active = np.mean(y[: first_change + 1]), t[-1] - t[first_change]
        # Filtering needs even steps. Each gets the energy that the real input gave in that time.
        periods = min(round(self.span / np.median(np.diff(t))), 20 * len(t))
        self.grid, self.dt = np.linspace(0, self.span, periods + 1, retstep=True)
        energy = np.r_[0, np.cumsum((u[:-1] - u0) * np.diff(t))]
        self.input = np.r_[np.diff(np.interp(self.grid, self.t, energy)) / self.dt, 0]

    def stretch(self, shape: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the best gain for this shape, and the prediction that it gives."""
        lag = np.exp(shape[0]) / self.dt
        denominator = [lag, 1] if len(shape) == 1 else [(lag / 2 / np.exp(shape[1])) ** 2, lag, 1]
        b, a, _ = cont2discrete(([1], denominator), 1)
        response = np.interp(self.t, self.grid, lfilter(b[0], a, self.input))
        gain = response @ (self.y - self.start) / (response @ response)
        return gain, self.start + gain * response

    def misses(self, shape: np.ndarray) -> np.ndarray:
        """Return the residuals, scaled so that the search does not depend on y's unit."""
        return (self.y - self.stretch(shape)[1]) / np.std(self.y)

    def rms(self, shape: np.ndarray) -> float:
        return float(np.sqrt(np.mean(self.misses(shape) ** 2)) * np.std(self.y))

    def best_shape(self, order: int) -> np.ndarray:
        """Try shapes from one period to the whole run, and refine the best of them."""
        times = np.geomspace(self.dt, self.span, 16)
        if order == 1:
            guesses = np.log(times)[:, None]
        else:
            ringing = [(0.4 * tau, 0.2) for tau in np.geomspace(self.dt, self.span / 3, 24)]
            guesses = np.log(ringing + [(lag, zeta) for lag in times for zeta in (0.8, 3)])
        low = np.log([_SHORTEST_LAG * self.dt / 10, 0.01])[:order]
        high = np.log([_LONGEST_LAG * self.span * 10, 1000])[:order]
        guess = min(guesses, key=self.rms)
        return least_squares(self.misses, guess, "3-point", (low, high), gtol=1e-12).x

    def refuse_unless_identified(self, shape: np.ndarray) -> None:
        """Raise if the best twin is no good, or if a far slower one would do as well."""
        lag, best = np.exp(shape[0]), self.rms(shape)
        if best**2 > np.var(self.y) / 2:
            raise ValueError(
                "y does not follow u: the best twin explains less than half of its variation. "
                "Use a larger step, and check that the run starts steady"
            )
        if lag < _SHORTEST_LAG * self.dt:
            raise ValueError("y follows u within one sample, so τ cannot be seen: sample faster")
        # Three standard deviations of the noise add this share to the sum of squares.
        as_good = best * np.sqrt(1 + 9 / len(self.y))
        # For its first 2.5τ, a slow twin and a ringing one rise alike.
        only_starting = len(shape) == 2 and self.active < 2.5 * lag / (2 * np.exp(shape[1]))
        slower = shape + np.log([4, 2])[: len(shape)]  # four times the slow lag, the same quick one
        if only_starting or lag > _LONGEST_LAG * self.span or self.rms(slower) < as_good:
            raise ValueError("y does not level off, so K and τ are unknown: record a longer run")


def is_steady(u: np.ndarray, y: np.ndarray, u0: float, level: float) -> bool:
    """Say whether y keeps to a level, within its noise and 2 % of its range, until u leaves u0."""
    noise = np.median(abs(np.diff(y, 2)))  # 1.65 standard deviations, and blind to a steady slope
    return bool(np.all(abs(y[: np.argmax(u != u0) + 1] - level) <= 3 * noise + 0.02 * np.ptp(y)))


def warn_unless_steady(u: np.ndarray, y: np.ndarray, u0: float, level: float) -> None:
    """Warn the caller of a fit that has assumed a steady start which the run does not show."""
    if not is_steady(u, y, u0, level):
        cause = f"y does not rest at {level:.4g} until u changes, so the model may be far out"
        warnings.warn(f"{cause}: let the plant settle before the test", stacklevel=3)
