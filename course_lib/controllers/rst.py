"""The polynomial controller R·u = T·r − S·y of lesson 15. `design_rst` finds its polynomials.

For R = z + r₁, S = s₀·z + s₁ and T = t₀·z, it is u[n] = t₀·r[n] − s₀·y[n] − s₁·y[n−1] − r₁·u[n−1].
"""

from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, clip, finite, interval, snapshot
from course_lib.design.diophantine import polynomial
from course_lib.parts import Part, checked


@checked(limits=interval)
class RST(Part):
    """The controller R·u = T·r − S·y, from polynomials in z with the highest power first.

    It remembers the limited u, so an integrator in R cannot wind up. Before the first sample, r
    and y are taken to have rested at the first measurement.

    Parameters
    ----------
    R, S, T
        As from `design_rst`: for the table, S and T are in counts per m. Neither may have a higher
        degree than R.
    limits
        (low, high) for u.

    Examples
    --------
    >>> controller = RST([1, 0.5], [3, -1], [2, 0])
    >>> controller.reset(dt=1)
    >>> controller.update(r=10, y=0), controller.update(r=10, y=4)
    (20.0, -2.0)
    """

    _r: list[Values]
    _y: list[Values]
    _u: list[Values]

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        self.require_reset()
        # Each list holds the newest value first, so that coefficient k acts k samples back.
        r, y, n = snapshot(r), snapshot(y), len(self.R)
        self._r, self._y = [r, *(self._r or [y] * n)[:-1]], [y, *(self._y or [y] * n)[:-1]]
        u = _dot(self.T, self._r) - _dot(self.S, self._y) - _dot(self.R[1:], self._u)
        self._u = [clip(u, *self.limits), *self._u[:-1]]
        return self._u[0]

    def __init__(
        self,
        R: ArrayLike,
        S: ArrayLike,
        T: ArrayLike,
        *,
        limits: tuple[Values, Values] | None = None,
    ) -> None:
        self.limits = interval("limits", limits)
        self.R, self.S, self.T = _monic(R, S, T)

    def reset(self, dt: float) -> None:
        """Forget the past, and get ready to run every dt seconds."""
        self.dt, (self.R, self.S, self.T) = dt, _monic(self.R, self.S, self.T)
        self._r, self._y, self._u = [], [], [0.0] * len(self.R)


def _dot(weights: np.ndarray, values: list[Values]) -> Values:
    return sum(map(mul, weights.tolist(), values), 0.0)


def _monic(R: ArrayLike, S: ArrayLike, T: ArrayLike) -> list[np.ndarray]:
    """Return the polynomials at one length, scaled so that R starts with 1."""
    R, S, T = polynomial("R", R), finite("S", S), finite("T", T)
    for name, part in ("S", S), ("T", T):
        if np.ndim(part) > 1 or np.size(part) > len(R):
            raise ValueError(f"{name} must be a flat list no longer than R, or u needs the future")
    return [np.append(np.zeros(len(R) - np.size(part)), part) / R[0] for part in (R, S, T)]
