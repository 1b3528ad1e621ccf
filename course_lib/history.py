"""Where `simulate` keeps a signal, sample by sample."""

import numpy as np

from course_lib.arguments import Values


class History:
    """One value per sample. It widens when a loop that began as one number becomes a population."""

    def __init__(self, samples: int) -> None:
        self._by_time: np.ndarray = np.empty(samples)
        self._shape: tuple[int, ...] = ()

    def keep(self, k: int, value: Values) -> None:
        if not isinstance(value, float) and getattr(value, "shape", None) != self._shape:
            self._widen(np.shape(value), k)
        self._by_time[k] = value

    def at(self, k: int) -> Values:
        return self._by_time[k] if self._shape else self._by_time.item(k)

    def finished(self, shape: tuple[int, ...] = ()) -> np.ndarray:
        """Return the values with time on the last axis."""
        self._widen(shape, len(self._by_time))
        return np.moveaxis(self._by_time, 0, -1)

    def _widen(self, shape: tuple[int, ...], kept: int) -> None:
        shape = np.broadcast_shapes(shape, self._shape)
        if shape != self._shape:
            wider = np.empty((len(self._by_time), *shape))
            np.moveaxis(wider[:kept], 0, -1)[...] = np.moveaxis(self._by_time[:kept], 0, -1)
            self._by_time, self._shape = wider, shape
