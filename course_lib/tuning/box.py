"""The bounds of a search, and the map between them and the unit box that the methods work in."""

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite


class Box:
    """A (low, high) for each coordinate, on an even scale or, where `log` is true, by factors."""

    def __init__(self, bounds: ArrayLike, log: ArrayLike) -> None:
        ends = np.asarray(finite("bounds", bounds))
        if ends.shape[1:] != (2,) or not ends.size or np.any(ends[:, 0] >= ends[:, 1]):
            raise ValueError(f"bounds must be a list of (low, high), low below high: {bounds!r}")
        self.low, self.high = ends.T
        if np.shape(log) not in ((), self.low.shape):
            raise ValueError(f"log must be True, False or one of them for each bound, not {log!r}")
        self._log = np.broadcast_to(np.asarray(log, bool), self.low.shape)
        if np.any(self.low[self._log] <= 0):
            raise ValueError(f"log needs positive bounds, not {bounds!r}")
        self._origin = self._scaled(self.low)
        self._width = self._scaled(self.high) - self._origin

    def from_unit(self, x: np.ndarray) -> np.ndarray:
        """Return the points that the rows of x stand for."""
        points = self._origin + x * self._width
        np.exp(points, out=points, where=self._log)
        return np.minimum(np.maximum(points, self.low), self.high)  # rounding can step outside

    def to_unit(self, start: ArrayLike) -> np.ndarray:
        """Return where a starting point lies in the unit box."""
        point = np.asarray(finite("start", start))
        if point.shape != self.low.shape or np.any((point < self.low) | (point > self.high)):
            raise ValueError(f"start must be {len(self.low)} numbers within the bounds: {start!r}")
        return (self._scaled(point) - self._origin) / self._width

    def _scaled(self, point: np.ndarray) -> np.ndarray:
        return np.log(point, out=point.copy(), where=self._log)
