"""The evolution equation y[n] = λ·y[n−1] + b·x[n−1] and its closed forms (lessons 01 and 02).

``lambda`` is a reserved word in Python, so λ is spelled ``lam``.
"""

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, finite, number, population_shape

# A pole computed as 1 − γ·Kp·Δt misses 0 or ±1 by rounding error alone.
_ROUNDING = 1e-9


def iterate(lam: Values, b: Values, x: ArrayLike, y0: Values = 0.0) -> np.ndarray:
    """Run the equation over the inputs x[0] … x[N−1], and return y[0] … y[N].

    λ has no unit, y0 is in y's unit, and b is in y's unit per unit of x.

    >>> iterate(0.5, 2, [1, 1, 1])
    array([0. , 2. , 3. , 3.5])
    """
    lam, b, y0, inputs = finite("lam", lam), finite("b", b), finite("y0", y0), finite("x", x)
    if np.ndim(inputs) != 1:
        raise ValueError(f"x must be a list of inputs, one per sample, not shape {np.shape(x)}")
    y = np.empty((*population_shape(lam=lam, b=b, y0=y0), len(inputs) + 1))
    y[..., 0] = y0
    with np.errstate(over="ignore", invalid="ignore"):
        for n in range(1, len(inputs) + 1):
            y[..., n] = lam * y[..., n - 1] + b * inputs[n - 1]
    return y


def zero_input_response(lam: Values, y0: Values, n: ArrayLike) -> Values:
    """Return λⁿ·y[0], what remains of y0 at sample (or samples) n, in y0's unit.

    >>> zero_input_response(0.5, 8, [0, 1, 2, 3])
    array([8., 4., 2., 1.])
    """
    lam, y0, n = finite("lam", lam), finite("y0", y0), _sample_numbers(n)
    population_shape(lam=lam, y0=y0, n=n)
    if np.any(np.less(n, 0)):
        raise ValueError("n must not be negative: the initial state belongs to sample 0")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(y0 == 0, 0.0, np.power(lam, n) * y0)[()]


def step_response(lam: Values, b: Values, n: ArrayLike) -> Values:
    """Return b·(1 − λⁿ)/(1 − λ), the response from rest to a unit step, at sample n.

    It is b·n where λ = 1, and zero for negative n, before the step arrives. The unit is b's.

    >>> step_response(0.5, 2, [-1, 0, 1, 2, 3])
    array([0. , 0. , 2. , 3. , 3.5])
    """
    lam, b, n = finite("lam", lam), finite("b", b), np.maximum(_sample_numbers(n), 0)
    population_shape(lam=lam, b=b, n=n)
    with np.errstate(all="ignore"):
        geometric_sum = np.where(abs(1 - lam) < _ROUNDING, n, (1 - np.power(lam, n)) / (1 - lam))
        return np.where(b == 0, 0.0, b * geometric_sum)[()] + 0.0


def steady_state(lam: Values, b: Values) -> Values:
    """Return b/(1 − λ), where a unit step ends, in b's unit. It exists only if |λ| < 1.

    >>> steady_state(0.5, 2)
    4.0
    """
    lam, b = finite("lam", lam), finite("b", b)
    population_shape(lam=lam, b=b)
    if np.any(abs(lam) >= 1):
        raise ValueError("lam must lie between -1 and 1, or the step response never settles")
    return b / (1 - lam)


def verdict(lam: float) -> str:
    """Say in words how a system with the pole λ behaves.

    >>> verdict(-0.8)
    'stable, oscillating'
    """
    lam = number("lam", lam)
    if abs(lam) < _ROUNDING:
        return "deadbeat"
    if abs(abs(lam) - 1) < _ROUNDING:
        stability = "marginal"
    else:
        stability = "stable" if abs(lam) < 1 else "unstable"
    return f"{stability}, {'oscillating' if lam < 0 else 'monotonic'}"


def _sample_numbers(n: ArrayLike) -> Values:
    numbers = finite("n", n)
    if np.any(numbers != np.round(numbers)):
        raise ValueError("n counts samples, so it must hold whole numbers")
    return numbers
