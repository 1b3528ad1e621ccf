"""Argument checks shared by the library: a bad value raises at once and names the argument."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

# A float, or an array with one entry per member of a population.
Values: TypeAlias = Any
_RUNAWAY = 1e30  # no quantity in the course is this large unless its loop is unstable


def finite(name: str, value: Any) -> Values:
    """Return a float, or a float array, that holds no NaN or infinity."""
    if type(value) is float and math.isfinite(value):
        return value  # without NumPy's overhead: a timed signal is checked at every step
    array = real(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    # Plain floats make a single run several times faster than 0-d arrays do.
    return float(array) if array.ndim == 0 else array


def real(name: str, value: Any) -> np.ndarray:
    """Return a float array of its own, refusing text, None, complex numbers and masked values."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values: drop them, or fill them in")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a real number or an array of them, not {value!r:.60}")
    return array.astype(float)


def positive(name: str, value: Any) -> Values:
    """Return a finite value that is above zero."""
    value = finite(name, value)
    if _any(value <= 0):
        raise ValueError(f"{name} must be positive, not {np.min(value):g}")
    return value


def non_negative(name: str, value: Any) -> Values:
    """Return a finite value that is zero or more."""
    value = finite(name, value)
    if _any(value < 0):
        raise ValueError(f"{name} must not be negative, but it is {np.min(value):g}")
    return value


def fraction(name: str, value: Any) -> Values:
    """Return a value between 0 and 1."""
    value = non_negative(name, value)
    if _any(value > 1):
        raise ValueError(f"{name} must be between 0 and 1, not {np.max(value):g}")
    return value


def single(name: str, value: Values, check: Callable[[str, Any], Values] = real) -> float:
    """Return one number, which passes the check, where a population makes no sense."""
    if np.ndim(value := check(name, value)):
        raise ValueError(f"{name} must be a single number, not an array of shape {np.shape(value)}")
    return float(value)


def number(name: str, value: Any) -> float:
    """Return one finite number."""
    return single(name, value, finite)


def whole(name: str, value: Any, least: int = 0) -> int:
    """Return a count."""
    if (count := number(name, value)) != int(count) or count < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {count:g}")
    return int(count)


def interval(name: str, pair: Any) -> tuple[Values, Values]:
    """Return (low, high). None, for the pair or for either end, means no limit."""
    try:
        low, high = (None, None) if pair is None else pair
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (low, high), not {pair!r}") from None
    low = real(name, -np.inf if low is None else low)
    high = real(name, np.inf if high is None else high)
    population_shape(**{f"{name}[0]": low, f"{name}[1]": high})
    if not np.all(low < high):
        raise ValueError(f"{name} must be (low, high) with low below high, not {pair!r}")
    return (low if low.ndim else float(low)), (high if high.ndim else float(high))


def population_shape(**values: Any) -> tuple[int, ...]:
    """Return the shape that the values share, or name the ones that disagree."""
    arrays = {name: value for name, value in values.items() if not isinstance(value, float)}
    shapes = {name: np.shape(value) for name, value in arrays.items() if np.ndim(value)}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listing = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise ValueError(f"array arguments must have matching shapes, but {listing}") from None


def one_run(t: Any, *, fewest: int = 2, **signals: Any) -> tuple[np.ndarray, ...]:
    """Return t and the named signals as arrays: finite, one value each per sample, t increasing."""
    arrays = {name: np.asarray(finite(name, x)) for name, x in {"t": t, **signals}.items()}
    times = arrays["t"]
    if times.ndim != 1 or any(array.shape != times.shape for array in arrays.values()):
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"expected one run, a value per sample, but the shapes are {shapes}")
    if len(times) < fewest:
        raise ValueError(f"the run needs at least {fewest} samples, not {len(times)}")
    if np.any(np.diff(times) <= 0):
        raise ValueError("t must increase from each sample to the next")
    return tuple(arrays.values())


def sampling_period(t: np.ndarray) -> float:
    """Return the step of times that are evenly spaced, to within a hundredth of it."""
    dt = (t[-1] - t[0]) / (len(t) - 1)
    if not np.allclose(np.diff(t), dt, rtol=0.01, atol=0):
        raise ValueError("t must increase in equal steps: resample the run with np.interp")
    return float(dt)


def unexplained_nan(signal: np.ndarray, *others: np.ndarray) -> int | None:
    """Return the first sample that is NaN although no signal had run away to overflow by then."""
    missing = np.isnan(signal)
    if missing.any():
        for other in signal, *others:
            missing = missing & ~np.logical_or.accumulate(abs(other) > _RUNAWAY, axis=-1)
    return int(np.nonzero(missing)[-1].min()) if missing.any() else None


def spread(value: Values, shape: tuple[int, ...]) -> Values:
    """Return the value once for each member of a population, or as it is for a single run."""
    return value + np.zeros(shape) if shape else value


def clip(value: Values, low: Values, high: Values) -> Values:
    """Do what np.clip does, without the overhead that would dominate a simulation step."""
    if isinstance(value, float) and isinstance(low, float) and isinstance(high, float):
        return low if value < low else high if value > high else value
    return np.minimum(np.maximum(value, low), high)


def where(condition: Values, if_true: Values, if_false: Values) -> Values:
    """Choose as ``if_true if condition else if_false`` does, for each member of a population."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


def snapshot(value: Values) -> Values:
    """Return a value to keep, which nobody can change in place afterwards."""
    return value if isinstance(value, float | int) else np.array(value, float)[()]


def _any(flags: Any) -> bool:
    return flags if isinstance(flags, bool) else bool(flags.any())
