"""Things that vary with time: setpoints, disturbances, the fan.

Wherever the library takes a signal, it takes a number (which stays constant) or a function of the
time in seconds. `simulate` also takes an array with one value per sample.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from course_lib.arguments import Values, finite

Signal: TypeAlias = Values | Callable[[float], Values]

# 3 * 0.3 is a hair under 0.9; a step at 0.9 s must not come one sample late for that.
_ROUNDING = 1e-9


def steps(levels: Mapping[float, Values]) -> Callable[[Values], Values]:
    """Return a signal that jumps to each level at its time, and is zero before the first.

    Parameters
    ----------
    levels
        ``{time in seconds: level from then on}``.

    Examples
    --------
    >>> setpoint = steps({0: 200, 300: 180})
    >>> setpoint(299), setpoint(300)
    (200.0, 180.0)
    """
    if not isinstance(levels, Mapping):
        raise TypeError(f"levels must be a dict such as {{0: 200, 300: 180}}, not {levels!r}")
    times = sorted(levels, key=lambda time: finite("each time in levels", time))
    return _Steps(times, [0.0, *(finite("each level", levels[time]) for time in times)])


class _Steps:
    def __init__(self, times: list[float], levels: list[Values]) -> None:
        self._times, self._levels = times, levels

    def __call__(self, t: Values) -> Values:
        if not isinstance(t, float) and np.ndim(t):
            return np.stack(np.broadcast_arrays(*map(self, t)), axis=-1)
        return self._levels[bisect_right(self._times, t + _ROUNDING)]

    def __repr__(self) -> str:
        return f"steps({dict(zip(self._times, self._levels[1:], strict=True))})"


def sample(name: str, signal: Signal, t: np.ndarray) -> list[Values]:
    """Return the signal's value at each time. An array's last axis is time."""
    if callable(signal):
        values = [signal(time) for time in t.tolist()]
        if np.ndim(values[0]) or np.ndim(values[-1]):
            values = list(np.broadcast_arrays(*values))
        by_time = finite(name, values)
    else:
        array = np.atleast_1d(finite(name, signal))
        if array.shape[-1] not in (1, len(t)):
            raise ValueError(
                f"{name} has {array.shape[-1]} values, but the run has {len(t)} samples. Give a "
                "number, a function of time, one value per sample, or shape (n, 1) for n loops"
            )
        by_time = np.moveaxis(np.broadcast_to(array, (*array.shape[:-1], len(t))), -1, 0)
    return by_time.tolist() if by_time.ndim == 1 else list(by_time)


def as_function(
    name: str, signal: Signal, check: Callable[[str, Any], Values] = finite
) -> Callable[[float], Values]:
    """Return a constant, or a function of time, as a function of time whose values are checked."""
    if callable(signal):
        return partial(_checked_value, name, signal, check)
    return partial(_constant, check(name, signal))


def timed(check: Callable[[str, Any], Values]) -> Callable[[str, Signal], Signal]:
    """Return a check for an attribute that may also be a function of time."""
    return lambda name, signal: signal if callable(signal) else check(name, signal)


# Named functions, unlike lambdas, can be pickled, and so sent to another process.
def _checked_value(name: str, signal: Signal, check: Callable[..., Values], t: float) -> Values:
    return check(name, signal(t))


def _constant(value: Values, t: float) -> Values:
    return value
