"""Routh's and Hurwitz's tests: is a polynomial in s stable? No roots are needed (lesson 12a).

Both work in exact fractions, because their verdicts hang on whether a number is zero.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite

_ROUNDING = Fraction(1, 10**12)  # terms that agree this closely are taken to cancel


@dataclass(frozen=True, eq=False)
class RouthTable:
    """Routh's table, and what it says about the roots.

    Attributes
    ----------
    rows
        One for each power of s, from the highest down, padded with zeros.
    right_half_plane, on_axis
        How many roots have a positive real part, and how many a real part of zero.
    verdict
        "stable", "unstable", or "marginal" when the worst roots are on the axis and unrepeated.
    """

    rows: np.ndarray
    right_half_plane: int
    on_axis: int
    verdict: str


def routh_table(coefficients: ArrayLike) -> RouthTable:
    """Return Routh's table for a polynomial, given with the highest power of s first.

    Each change of sign down the first column is a root in the right half-plane. A row that starts
    with zero, or is all zeros, is shown as it was replaced to let the table go on.

    >>> table = routh_table([1, 1, 2, 8])
    >>> table.rows[:, 0], table.right_half_plane, table.verdict
    (array([ 1.,  1., -6.,  8.]), 2, 'unstable')
    """
    a = _checked(coefficients)
    degree = len(a) - 1
    width = degree // 2 + 1
    rows, row = [a[0::2]], _padded(a[1::2], width)
    zero_rows = []
    for power in range(degree, 0, -1):  # the power of s that belongs to the row above
        above = rows[-1]
        if not any(row):
            # The row above is a factor with roots in pairs ±s. Go on with its derivative.
            zero_rows.append(len(rows))
            row = [entry * (power - 2 * k) for k, entry in enumerate(above)]
        if row[0] == 0:
            # Multiply the row by 1 + (−s²)ᵏ. That is positive all along the imaginary axis, so no
            # root crosses it. The usual small ε in place of the zero can push roots off the axis.
            k = next(k for k, entry in enumerate(row) if entry)
            row = [x + (-1) ** k * y for x, y in zip(row, _padded(row[k:], width), strict=True)]
        rows.append(row)
        ratio = above[0] / row[0]
        row = _padded([_minus(above[k], ratio * row[k]) for k in range(1, width)], width)

    changes = np.diff([row[0] > 0 for row in rows])
    right, on_axis = int(changes.sum()), 0
    if zero_rows:
        # Of that factor's roots, as many lie to the left as to the right. The rest are on the axis.
        below = changes[zero_rows[0] - 1 :]
        on_axis = len(below) - 2 * int(below.sum())
    verdict = "unstable" if right or len(zero_rows) > 1 else "marginal" if on_axis else "stable"
    return RouthTable(np.array(rows, float), right, on_axis, verdict)


def hurwitz_determinants(coefficients: ArrayLike) -> np.ndarray:
    """Return the determinants of the top left corners of Hurwitz's matrix, smallest corner first.

    The polynomial, given with the highest power of s first, is stable exactly when all are
    positive. If its first coefficient is negative, every sign is changed beforehand.

    >>> hurwitz_determinants([1, 1, 2, 8])
    array([  1.,  -6., -48.])
    """
    a = dict(enumerate(_checked(coefficients)))
    n = len(a) - 1
    matrix = [[a.get(2 * j - i + 1, Fraction(0)) for j in range(n)] for i in range(n)]
    return np.array([_determinant([row[:k] for row in matrix[:k]]) for k in range(1, n + 1)], float)


def _determinant(rows: list[list[Fraction]]) -> Fraction:
    """Clear the first column with a row that does not start with zero, and repeat."""
    if not rows:
        return Fraction(1)
    for k, pivot in enumerate(rows):
        if pivot[0]:
            rest = [
                [_minus(row[j], row[0] / pivot[0] * pivot[j]) for j in range(1, len(row))]
                for row in rows[:k] + rows[k + 1 :]
            ]
            return (-1) ** k * pivot[0] * _determinant(rest)
    return Fraction(0)


def _minus(x: Fraction, y: Fraction) -> Fraction:
    """Subtract, allowing for the rounding error that the coefficients arrived with."""
    return Fraction(0) if abs(x - y) <= _ROUNDING * abs(x) else x - y


def _padded(row: list[Fraction], width: int) -> list[Fraction]:
    return row + [Fraction(0)] * (width - len(row))


def _checked(coefficients: ArrayLike) -> list[Fraction]:
    a = np.atleast_1d(finite("coefficients", coefficients))
    if a.ndim != 1 or len(a := np.trim_zeros(a, "f")) < 2:
        raise ValueError("coefficients must be a flat list, for a polynomial of degree 1 or more")
    return [Fraction(str(x)) for x in (a * np.sign(a[0])).tolist()]
