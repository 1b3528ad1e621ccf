"""A small neural network, the baseline that ANFIS is measured against (lesson 10)."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import whole
from course_lib.fuzzy.examples import examples, label_scale, query
from course_lib.parts import Part, checked

_HIDDEN = (16, 16)  # units in each layer between the inputs and the outputs
_STEP = 0.003  # roughly the most that a weight moves at once
_BATCH = 32  # examples for each step
_SLOPE_MEMORY, _SIZE_MEMORY = 0.9, 0.999  # Adam's two running averages


@checked(seed=whole)
class ReLUNetwork(Part):
    """Two layers of 16 units max(0, weighted sum), then the outputs. Fit it, then call it.

    It is trained by Adam: gradient descent on a few examples at a time, with each parameter's
    slope smoothed and divided by its usual size. Inputs and labels are scaled for training,
    so their units do not matter.

    Parameters
    ----------
    seed
        Chooses the first weights, and the order of the examples.

    Attributes
    ----------
    layers
        One matrix for each layer: a row of weights for each of its inputs, and a row of constants.

    Examples
    --------
    >>> x = np.linspace(-3, 3, 500)[:, None]
    >>> ReLUNetwork().fit(x, abs(x))([-2]).round(1)
    array([2.])
    """

    def __init__(self, *, seed: int = 0) -> None:
        self.seed = seed
        self.layers: list[np.ndarray] = []

    def fit(self, x: ArrayLike, y: ArrayLike, *, epochs: int = 50) -> Self:
        """Learn afresh from x, of shape (n, inputs), and labels y, of shape (n, outputs)."""
        x, y = examples(x, y)
        epochs, rng = whole("epochs", epochs), np.random.default_rng(self.seed)
        self._x_mean, self._x_scale = x.mean(axis=0), x.std(axis=0)
        self._y_mean, self._y_scale = y.mean(axis=0), label_scale(y)
        x, y = (x - self._x_mean) / self._x_scale, (y - self._y_mean) / self._y_scale
        self.layers = [
            np.vstack([rng.normal(0, np.sqrt(2 / before), (before, after)), np.zeros(after)])
            for before, after in pairwise([x.shape[1], *_HIDDEN, y.shape[1]])
        ]
        averages = [np.zeros((2, *layer.shape)) for layer in self.layers]
        steps = 0
        for _ in range(epochs):
            for batch in np.split(rng.permutation(len(x)), range(_BATCH, len(x), _BATCH)):
                steps += 1
                # Both averages start from zero; this makes up for it.
                step = _STEP * (1 - _SIZE_MEMORY**steps) ** 0.5 / (1 - _SLOPE_MEMORY**steps)
                slopes = self._gradient(x[batch], y[batch])
                for layer, slope, (mean, square) in zip(self.layers, slopes, averages, strict=True):
                    mean += (1 - _SLOPE_MEMORY) * (slope - mean)
                    square += (1 - _SIZE_MEMORY) * (slope**2 - square)
                    layer -= step * mean / (np.sqrt(square) + 1e-8)
        return self

    def __call__(self, x: ArrayLike) -> np.ndarray:
        """Return the outputs for x. Both have their components on the last axis."""
        if not self.layers:
            raise ValueError("this network has learnt nothing yet: call fit(x, y) first")
        scaled = (query(x, len(self._x_mean)) - self._x_mean) / self._x_scale
        return self._y_mean + self._y_scale * self._signals(scaled)[-1]

    def _signals(self, x: np.ndarray) -> list[np.ndarray]:
        """Return the inputs, and then what leaves each layer."""
        signals = [x]
        for layer in self.layers:
            total = signals[-1] @ layer[:-1] + layer[-1]
            signals.append(total if layer is self.layers[-1] else np.maximum(total, 0))
        return signals

    def _gradient(self, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        """Return the loss's slope for each layer: the chain rule, from the output backwards."""
        *entering, outputs = self._signals(x)
        blame, slopes = 2 * (outputs - y) / y.size, []
        for layer, signal in zip(self.layers[::-1], entering[::-1], strict=True):
            slopes.append(np.vstack([signal.T @ blame, blame.sum(axis=0)]))
            blame = (blame @ layer[:-1].T) * (signal > 0)
        return slopes[::-1]
