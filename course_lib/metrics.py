"""Four numbers that describe a step response, and limits on them (lessons 03 and 07)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from course_lib import arguments as require
from course_lib.arguments import Values, population_shape, unexplained_nan

# A run has settled only if it spends at least this last share of its time in the band.
_DWELL = 0.1
_ROUNDING = 1e-9  # times are multiples of dt, and 50 * 0.1 must count as 5


@dataclass(frozen=True)
class StepMetrics:
    """Floats for one run, arrays for a population. A time that is never reached is ``inf``.

    Attributes
    ----------
    overshoot
        How far y goes past the setpoint, in percent of the step from y[0] to the setpoint.
    rise_time
        Seconds from the first sample at 10 % of the step to the first at 90 %.
    settling_time
        Seconds from the start to the first sample from which y stays within the band.
    steady_state_error
        The setpoint minus the last y, in y's unit.

    Examples
    --------
    A heater that stops 8 K short of a step of 100 K rises, but never settles:

    >>> short = step_metrics([0, 10, 20, 30], [0, 60, 91, 92], setpoint=100)
    >>> short.rise_time, short.settling_time, short.steady_state_error
    (10.0, inf, 8.0)
    """

    overshoot: Values
    rise_time: Values
    settling_time: Values
    steady_state_error: Values


def step_metrics(
    t: ArrayLike, y: ArrayLike, setpoint: Values, *, band: float = 0.05
) -> StepMetrics:
    """Measure the response y, whose last axis belongs to the times t (s), to a step to `setpoint`.

    A run counts as settled only if it spends at least the last tenth of its time in the band.
    Otherwise a ramp, or a swing, that happens to end inside the band would count.

    Parameters
    ----------
    band
        Half the width of the settling band, as a share of the step.

    Examples
    --------
    >>> step_metrics([0, 1, 2, 3, 4], [20, 70, 145, 118, 120], setpoint=120)
    StepMetrics(overshoot=25.0, rise_time=1.0, settling_time=3.0, steady_state_error=0.0)
    """
    t, y, setpoint = _checked(t, y, setpoint)
    band = require.single("band", band, require.positive)
    start = y[..., :1]
    with np.errstate(over="ignore", invalid="ignore"):
        # Progress goes from 0 to 1 whether the step heats or cools, and wherever it starts.
        progress = (y - start) / (setpoint[..., None] - start)
        progress[np.isnan(progress)] = np.inf  # a run that overflowed
        overshoot = 100 * np.maximum(progress.max(axis=-1) - 1, 0)
        error = setpoint - y[..., -1]
        at_90 = _first_time(t, progress >= 0.9)
        rise_time = np.where(np.isinf(at_90), np.inf, at_90 - _first_time(t, progress >= 0.1))

    inside = abs(progress - 1) <= band
    stays_inside = np.logical_and.accumulate(inside[..., ::-1], axis=-1)[..., ::-1]
    settled_at = _first_time(t, stays_inside)
    long_enough = t[-1] - settled_at >= _DWELL * (t[-1] - t[0])
    settling_time = np.where(long_enough, settled_at - t[0], np.inf)

    results = overshoot, rise_time, settling_time, np.where(np.isnan(error), np.inf, error)
    return StepMetrics(*(value if np.ndim(value) else float(value) for value in results))


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Limits on the four step metrics. The defaults are the specification of Part II.

    Attributes
    ----------
    overshoot
        Must be under this, in percent of the step.
    rise_time
        (shortest, longest) in s, ends included.
    settling_time
        Must be under this, in s.
    steady_state_error
        The largest error, of either sign, that counts as none, in the output's unit.

    Examples
    --------
    >>> Specification().passes(StepMetrics(4.4, 3.5, 4.4, 0.0))
    {'overshoot': True, 'rise_time': False, 'settling_time': True, 'steady_state_error': True}
    """

    overshoot: float = 5.0
    rise_time: tuple[float, float] = (5.0, 10.0)
    settling_time: float = 10.0
    steady_state_error: float = 0.1

    def __post_init__(self) -> None:
        require.interval("rise_time", self.rise_time)
        for name in "overshoot", "settling_time", "steady_state_error":
            require.non_negative(name, getattr(self, name))

    def passes(self, metrics: StepMetrics) -> dict[str, Values]:
        """Return, under each metric's name, whether it is within its limit."""
        shortest, longest = require.interval("rise_time", self.rise_time)
        rise = metrics.rise_time
        return {
            "overshoot": metrics.overshoot < self.overshoot,
            "rise_time": (rise >= shortest - _ROUNDING) & (rise <= longest + _ROUNDING),
            "settling_time": metrics.settling_time < self.settling_time - _ROUNDING,
            "steady_state_error": abs(metrics.steady_state_error) <= self.steady_state_error,
        }

    def is_met_by(self, metrics: StepMetrics) -> Values:
        """Return whether all four pass: one answer for each member of a population."""
        return sum(self.passes(metrics).values()) == 4


def _first_time(t: np.ndarray, condition: np.ndarray) -> np.ndarray:
    return np.where(condition.any(axis=-1), t[condition.argmax(axis=-1)], np.inf)


def _checked(
    t: ArrayLike, y: ArrayLike, setpoint: Values
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    (times,), outputs = require.one_run(t), require.real("y", y)
    target = np.asarray(require.finite("setpoint", setpoint))
    if outputs.shape[-1:] != times.shape:
        raise ValueError(f"y has shape {outputs.shape}, but t has {len(times)} samples")
    if (k := unexplained_nan(outputs)) is not None:
        raise ValueError(f"y is NaN at t = {times[k]:g} s: drop missing samples, or fill them in")
    if target.ndim >= outputs.ndim and target.shape[-1:] == times.shape:
        raise ValueError("setpoint must be the level stepped to, not one value per sample")
    start = require.finite("the first sample of y", outputs[..., 0])
    population_shape(y=start, setpoint=target)
    if np.any(target == start):
        raise ValueError("y starts at the setpoint, so there is no step to measure")
    return times, outputs, target
