"""Pole assignment with polynomials (lesson 15).

The controller R·u = T·r − S·y closes the loop round the plant A·y = B·u as

    y = B·T / (A·R + B·S) · r.

A polynomial is a list of coefficients with the highest power of z first, as in `numpy.roots`.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite

# Beyond this condition number, rounding could reach the sixth digit of R and S.
_SINGULAR = 1e10
_WELL_DAMPED = 0.7  # the least damping ratio of a zero that cancel="some" cancels
_MARGIN = 1e-6  # a root this close to the unit circle counts as on it


class Design(NamedTuple):
    """The polynomials of the controller R·u = T·r − S·y."""

    R: np.ndarray
    S: np.ndarray
    T: np.ndarray


def solve_diophantine(
    A: ArrayLike, B: ArrayLike, wanted: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (R, S) for which A·R + B·S = wanted, where S has a lower degree than A.

    It raises ValueError if A and B have a common factor, or if the degree of `wanted` is below
    deg A + deg B.

    >>> solve_diophantine([1, -1, 0], [1, 1], [1, 0, 0, 0])
    (array([1. , 0.5]), array([0.5, 0. ]))
    """
    a, b, c = polynomial("A", A), polynomial("B", B), polynomial("wanted", wanted)
    if len(a) < 2:
        raise ValueError("A is a constant, so the plant has no poles to move")
    if len(c) < len(a) + len(b) - 1:
        raise ValueError(
            f"wanted has degree {len(c) - 1}, but this A and B need at least "
            f"{len(a) + len(b) - 2}. Append zeros to it for extra poles at z = 0"
        )
    # One equation for each power of z, and one column for each unknown coefficient. Scaling A and
    # B to size 1 keeps their units out of the test for a common factor.
    size_a, size_b, in_r = abs(a).max(), abs(b).max(), len(c) - len(a) + 1
    matrix = np.zeros((len(c), len(c)))
    for k in range(in_r):
        matrix[k : k + len(a), k] = a / size_a
    for k in range(in_r, len(c)):
        matrix[k + 1 - len(b) : k + 1, k] = b / size_b

    if np.linalg.cond(matrix) > _SINGULAR:
        raise ValueError(_why_singular(a, b))
    unknowns = np.linalg.solve(matrix, c) + 0.0
    if abs(unknowns).max() * 1e-300 > min(size_a, size_b):
        raise ValueError("A or B is so small that the solution overflows")
    return unknowns[:in_r] / size_a, unknowns[in_r:] / size_b


def design_rst(
    A: ArrayLike,
    B: ArrayLike,
    wanted: ArrayLike,
    *,
    cancel: Literal["none", "some", "all"] = "none",
    integral: bool = False,
) -> Design:
    """Return the (R, S, T) that give the plant B/A the wanted poles and a steady-state gain of 1.

    Any further poles that a causal controller needs are put at z = 0.

    Parameters
    ----------
    A, B
        The plant, as from `MotorTable.polynomials`. S and T come out in units of u per unit of y.
    wanted
        The polynomial whose roots are the wanted poles, as from `wanted_polynomial`.
    cancel
        Which of the plant's zeros get a pole of the controller on top of them. "some" takes those
        with a damping ratio of 0.7 or more. "all" refuses a zero on or outside the unit circle.
    integral
        Give R the factor z − 1, so that a constant load leaves no error.

    Examples
    --------
    >>> design_rst([1, -1, 0], [1, 1], [1, 0, 0])
    Design(R=array([1. , 0.5]), S=array([0.5, 0. ]), T=array([0.5, 0. ]))
    """
    a, b, c = polynomial("A", A), polynomial("B", B), polynomial("wanted", wanted)
    if len(b) >= len(a):
        raise ValueError("B must have a lower degree than A: u takes at least a sample to reach y")
    a, b, c = a / a[0], b / a[0], c / c[0]
    cancelled, kept = _split(b, cancel)
    if abs(kept.sum()) * _SINGULAR < abs(kept).max():
        raise ValueError("B has a zero at z = 1, so no constant input can hold y at a setpoint")

    forced = [1.0, -1.0] if integral else [1.0]
    degree = max(2 * len(a) + len(forced) - len(cancelled) - 3, len(c) - 1)
    target = np.append(c, np.zeros(degree + 1 - len(c)))
    rest, S = solve_diophantine(np.convolve(a, forced), kept, target)
    R = np.convolve(np.convolve(rest, forced), cancelled)
    # A polynomial's value at z = 1 is the sum of its coefficients. Slow poles make it tiny.
    loop = np.polyadd(np.convolve(np.convolve(a, forced), rest), np.convolve(kept, S))
    if not abs(loop.sum() - c.sum()) + 1e-15 < 0.01 * abs(c.sum()):
        raise ValueError("the wanted poles are at z = 1, or lost in rounding near it: raise dt")
    return Design(R, S, np.append(c.sum() / kept.sum(), np.zeros(len(R) - 1)))


def polynomial(name: str, value: ArrayLike) -> np.ndarray:
    """Return the coefficients without leading zeros, or refuse them."""
    coefficients = np.atleast_1d(finite(name, value))
    if coefficients.ndim != 1 or not coefficients.any():
        raise ValueError(f"{name} must be a flat list of coefficients that are not all zero")
    return coefficients[coefficients.nonzero()[0][0] :]


def _split(b: np.ndarray, cancel: str) -> tuple[np.ndarray, np.ndarray]:
    """Factor B into the monic part to cancel and the part to keep."""
    if cancel not in ("none", "some", "all"):
        raise ValueError(f"cancel must be 'none', 'some' or 'all', not {cancel!r}")
    if cancel == "none":
        return np.ones(1), b
    zeros = np.roots(b)
    chosen = abs(zeros) < 1 - _MARGIN
    if cancel == "some":
        s = np.log(np.where(zeros == 0, 1e-300, zeros) + 0j)  # z = exp(s·dt), with dt = 1
        chosen &= -s.real >= _WELL_DAMPED * abs(s)
    elif not chosen.all():
        raise ValueError(
            f"the zero at z = {_show(zeros[~chosen][0])} is not inside the unit circle, so "
            "cancelling it would make u grow or ring for ever. Use cancel='some' or 'none'"
        )
    return np.atleast_1d(np.poly(zeros[chosen])), b[0] * np.atleast_1d(np.poly(zeros[~chosen]))


def _why_singular(a: np.ndarray, b: np.ndarray) -> str:
    pairs = [(abs(pole - zero), pole) for pole in np.roots(a) for zero in np.roots(b)]
    gap, pole = min(pairs, key=lambda pair: pair[0], default=(np.inf, 0))
    if gap > 0.01 * max(1, abs(pole)):
        return "the equations are too ill-conditioned to solve: try a model of lower degree"
    return (
        f"A and B have a common factor, or very nearly: both vanish at z = {_show(pole)}. "
        "No controller can move that pole. If it is stable, divide it out of both"
    )


def _show(root: complex) -> str:
    return f"{root.real:.4g}" if abs(root.imag) < 1e-4 else f"{root:.4g}"
