"""Checks shared by the models that learn from examples."""

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite, real


def examples(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the inputs and the labels as tables with one example in each row."""
    inputs, labels = np.asarray(finite("x", x)), np.asarray(finite("y", y))
    if inputs.ndim != 2 or len(inputs) < 2 or not inputs.size:
        raise ValueError(f"x must have 2 or more rows and a column for each input: {np.shape(x)}")
    if labels.ndim not in (1, 2) or len(labels) != len(inputs) or not labels.size:
        raise ValueError(f"y must have a row for each of the {len(inputs)} in x: {labels.shape}")
    if len(constant := np.flatnonzero(np.ptp(inputs, axis=0) == 0)):
        raise ValueError(f"column {constant[0]} of x never changes, so it teaches nothing: drop it")
    return inputs, labels.reshape(len(inputs), -1)


def query(x: ArrayLike, inputs: int) -> np.ndarray:
    """Return the points at which a model is asked. NaN passes, as in a loop that has diverged."""
    points = real("x", x)
    if points.shape[-1:] != (inputs,):
        raise ValueError(f"x must hold {inputs} inputs on its last axis, not shape {points.shape}")
    return points


def label_scale(labels: np.ndarray) -> np.ndarray:
    """Return each output's spread. Dividing by it keeps large gains from drowning small ones."""
    return np.where(np.ptp(labels, axis=0) > 0, labels.std(axis=0), 1.0)
