"""The polynomial controller of lesson 15. `design_rst` finds its polynomials."""

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, clip, finite, interval
from course_lib.design.diophantine import polynomial


class RST:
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

    def __init__(
        self,
        R: ArrayLike,
        S: ArrayLike,
        T: ArrayLike,
        *,
        limits: tuple[Values, Values] | None = None,
    ) -> None:
        self.limits = interval("limits", limits)
        R, S, T = polynomial("R", R), finite("S", S), finite("T", T)
        for name, part in ("S", S), ("T", T):
            if np.ndim(part) > 1 or np.size(part) > len(R):
                raise ValueError(
                    f"{name} must be a flat list no longer than R, or u would depend on the future"
                )
        # With R monic, and S and T padded to its length, entry k acts k samples back.
        self.R = R / R[0]
        self.S, self.T = (np.append(np.zeros(len(R) - np.size(p)), p) / R[0] for p in (S, T))

    def reset(self, dt: float) -> None:
        """Forget the past."""
        # The newest value comes first.
        self._r: list[Values] = []
        self._y: list[Values] = []
        self._u: list[Values] = [0.0] * len(self.R)

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        n = len(self.R)
        self._r, self._y = [r, *(self._r or [y] * n)[:-1]], [y, *(self._y or [y] * n)[:-1]]
        u = _dot(self.T, self._r) - _dot(self.S, self._y) - _dot(self.R[1:], self._u[:-1])
        self._u = [clip(u, *self.limits), *self._u[:-1]]
        return self._u[0]


def _dot(weights: np.ndarray, values: list[Values]) -> Values:
    return sum((w * value for w, value in zip(weights.tolist(), values, strict=True)), 0.0)
