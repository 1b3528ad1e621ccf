"""A linear plant of any order (lessons 11 and 12).

    dx/dt = A·x + B·u,  y = C·x         sampled:  x[n] = Ad·x[n−1] + Bd·u[n−1]

The poles are the eigenvalues of A, and the transfer function is C·(s·I − A)⁻¹·B.
"""

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, finite, number, positive, single
from course_lib.linear_systems import is_singular, steady_per_unit
from course_lib.parts import Part, checked

_ROUNDING = 1e-13  # a sum this much smaller than its terms is taken for zero


def one_row(name: str, value: ArrayLike) -> np.ndarray:
    """Return a flat list, a row or a column as a row."""
    row = np.atleast_2d(finite(name, value))
    if row.size != max(row.shape):
        raise ValueError(f"{name} must be one row or column, not of shape {row.shape}")
    return row.reshape(1, -1)


@checked(A=lambda name, a: np.atleast_2d(finite(name, a)), B=lambda name, b: one_row(name, b).T)
@checked(C=one_row, room=finite)
class StateSpace(Part):
    """A plant with one input, one output and n states, sampled exactly. Its state is ``x``.

    Parameters
    ----------
    A, B, C
        Shapes (n, n), (n, 1) and (1, n), with time in s. B and C may be flat lists.
    room
        Added to the output. Give the room's temperature to work in °C.

    Examples
    --------
    >>> lag = StateSpace([[-0.1]], [0.5], [1])
    >>> lag.poles, lag.steady_gain
    (array([-0.1]), 5.0)
    """

    def __init__(self, A: ArrayLike, B: ArrayLike, C: ArrayLike, *, room: float = 0.0) -> None:
        self.A, self.B = checked_pair(A, B)
        self.C, self.room = checked_pair(A, C, "C")[1].T, number("room", room)

    def step(self, u: Values) -> None:
        """Apply the input u for one period. In a population, the states are on x's last axis."""
        self.require_reset()
        self.x: np.ndarray = self.x.dot(self._ad.T) + scaled(self._bd, u)
        self.y = self.x.dot(self.C[0]) + self.room

    def transfer_function(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the numerator and denominator, highest power of s first.

        They have n and n + 1 coefficients. ``np.roots`` of the numerator gives the zeros, in 1/s.

        >>> StateSpace([[-1, 0], [2, -2]], [1, 0], [0, 1]).transfer_function()
        (array([0., 2.]), array([1., 3., 2.]))
        """
        from scipy.signal import ss2tf

        (numerator,), denominator = ss2tf(self.A, self.B, self.C, 0)
        # The numerator starts at the first C·Aᵏ·B that is not zero. Rounding error in the
        # coefficients before that would pass for a zero far from the origin.
        direction, size = self.B, abs(self.B)
        for k in range(1, len(numerator)):
            if abs(self.C @ direction) > _ROUNDING * (abs(self.C) @ size):
                break
            numerator[k] = 0
            direction, size = self.A @ direction, abs(self.A) @ size
        return numerator[1:], denominator

    @property
    def poles(self) -> np.ndarray:
        """The eigenvalues of A, in 1/s."""
        return np.sort(np.real_if_close(np.linalg.eigvals(self.A)))

    @property
    def steady_gain(self) -> float:
        """The steady output for each unit of input, −C·A⁻¹·B."""
        if is_singular(self.A):
            raise ValueError("the plant has a pole at s = 0, so it has no steady gain")
        return (-self.C @ np.linalg.solve(self.A, self.B)).item()

    def sampled(self, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """Return (Ad, Bd) in x[n] = Ad·x[n−1] + Bd·u[n−1], for an input held for dt seconds."""
        from scipy.signal import cont2discrete

        system = *checked_pair(self.A, self.B), self.C, 0
        return cont2discrete(system, single("dt", dt, positive))[:2]

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, at rest, or steady at y0."""
        self._ad, self._bd = self.sampled(dt)
        self.dt, self.x = dt, np.zeros(len(self.A))
        if y0 is not None:
            per_unit, _ = steady_per_unit(self.A, self.B, self.C)
            self.x = np.multiply.outer(finite("y0", y0) - self.room, per_unit)
        self.y = self.x @ self.C[0] + self.room


def with_disturbance(model: StateSpace) -> StateSpace:
    """Return the model with one more state, d, which never changes and acts as u does."""
    a = np.block([[model.A, model.B], [np.zeros((1, len(model.A) + 1))]])
    return StateSpace(a, np.append(model.B, 0), np.append(model.C, 0))


def scaled(column: np.ndarray, amount: Values) -> np.ndarray:
    """Return the column times the amount, flat: in a population, a row for each member."""
    flat = column[:, 0]
    return amount * flat if isinstance(amount, float) else np.multiply.outer(amount, flat)


def checked_pair(A: ArrayLike, B: ArrayLike, name: str = "B") -> tuple[np.ndarray, np.ndarray]:
    """Return A as a square matrix and B as a column, or say which has the wrong shape."""
    a, b = np.atleast_2d(finite("A", A)), one_row(name, B).T
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise ValueError(f"A must be a square matrix, not of shape {a.shape}")
    if len(b) != len(a):
        raise ValueError(f"{name} must have one entry for each of {len(a)} states, not {len(b)}")
    return a, b
