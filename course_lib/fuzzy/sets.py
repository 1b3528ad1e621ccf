"""Fuzzy sets (lesson 09). Call one with a value x to get its grade μ(x), from 0 to 1.

A set's parameters have the unit of the value. Arrays of them make a population.
"""

from itertools import pairwise

import numpy as np

from course_lib.arguments import Values, clip, finite, population_shape, positive
from course_lib.parts import Part, fixed


@fixed("a", "b", "c", "d", "corners")
class Trapezoid(Part):
    """Rises from 0 at `a` to 1 at `b`, stays there until `c`, and is back to 0 at `d`.

    With a = b, or c = d, that side is vertical, and the grade on the edge is 1.

    >>> Trapezoid(0, 5, 10, 10)(np.array([-1, 2, 7, 10, 11]))
    array([0. , 0.4, 1. , 1. , 0. ])
    """

    def __init__(self, a: Values, b: Values, c: Values, d: Values) -> None:
        self.a, self.b, self.c, self.d = a, b, c, d = self.corners = _in_order(a=a, b=b, c=c, d=d)
        # A vertical side gets a width of 1, only so that nothing is divided by zero.
        self._rise, self._fall = b - a + (a == b), d - c + (c == d)

    def __call__(self, x: Values) -> Values:
        a, b, c, d = self.corners
        rising = clip((x - a) / self._rise + (x >= b), 0.0, 1.0)  # 1 from b onwards
        falling = clip((d - x) / self._fall + (x <= c), 0.0, 1.0)  # 1 until c
        return rising * falling


@fixed("left", "peak", "right")
class Triangle(Trapezoid):
    """Rises from 0 at `left` to 1 at `peak`, and is back to 0 at `right`.

    >>> Triangle(-5, 0, 5)(2)
    0.6
    """

    def __init__(self, left: Values, peak: Values, right: Values) -> None:
        self.left, self.peak, self.right = _in_order(left=left, peak=peak, right=right)
        super().__init__(left, peak, peak, right)


@fixed("centre", "width")
class Gaussian(Part):
    """The bell exp(−½·((x − centre)/width)²), which is smooth and never quite reaches 0.

    >>> print(Gaussian(5, 2)(3).round(3))
    0.607
    """

    def __init__(self, centre: Values, width: Values) -> None:
        self.centre, self.width = finite("centre", centre), positive("width", width)
        population_shape(centre=centre, width=width)

    def __call__(self, x: Values) -> Values:
        return np.exp(-0.5 * ((x - self.centre) / self.width) ** 2)


def _in_order(**corners: Values) -> tuple[Values, ...]:
    values = tuple(finite(name, value) for name, value in corners.items())
    population_shape(**corners)
    if any(np.any(p > q) for p, q in pairwise(values)) or np.any(values[0] == values[-1]):
        raise ValueError(f"a set needs {' ≤ '.join(corners)} and some width, not {values}")
    return values
