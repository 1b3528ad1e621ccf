"""A linear plant of any order, as dx/dt = A·x + B·u and y = C·x (lessons 11 and 12)."""

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, finite, positive, single

_ROUNDING = 1e-13  # a sum this much smaller than its terms is taken for zero


class StateSpace:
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
        self.C = checked_pair(A, C, "C")[1].T
        self.room = single("room", finite("room", room))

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
        try:
            return (-self.C @ np.linalg.solve(self.A, self.B)).item()
        except np.linalg.LinAlgError:
            raise ValueError("the plant has a pole at s = 0, so it has no steady gain") from None

    def sampled(self, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """Return (Ad, Bd) in x[n] = Ad·x[n−1] + Bd·u[n−1], for an input held for dt seconds."""
        from scipy.signal import cont2discrete

        return cont2discrete((self.A, self.B, self.C, 0), single("dt", positive("dt", dt)))[:2]

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, at rest, or steady at y0."""
        self._ad, self._bd = self.sampled(dt)
        self.x = np.zeros(len(self.A))
        if y0 is not None:
            # A steady state and its input solve A·x + B·u = 0 and C·x = y.
            equations = np.block([[self.A, self.B], [self.C, np.zeros((1, 1))]])
            try:
                per_unit = np.linalg.solve(equations, np.append(self.x, 1))[:-1]
            except np.linalg.LinAlgError:
                raise ValueError(
                    "y0 cannot be used: no steady input holds this plant there"
                ) from None
            self.x = np.multiply.outer(y0 - self.room, per_unit)
        self.y = self.x @ self.C[0] + self.room

    def step(self, u: Values) -> None:
        """Apply the input u for one period. In a population, the states are on x's last axis."""
        self.x = self.x.dot(self._ad.T) + scaled(self._bd, u)
        self.y = self.x.dot(self.C[0]) + self.room


def scaled(column: np.ndarray, amount: Values) -> np.ndarray:
    """Return the column times the amount, flat: in a population, a row for each member."""
    flat = column[:, 0]
    return amount * flat if isinstance(amount, float) else np.multiply.outer(amount, flat)


def checked_pair(A: ArrayLike, B: ArrayLike, name: str = "B") -> tuple[np.ndarray, np.ndarray]:
    """Return A as a square matrix and B as a column, or say which has the wrong shape."""
    a, b = np.atleast_2d(finite("A", A)), np.atleast_1d(finite(name, B))
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise ValueError(f"A must be a square matrix, not of shape {a.shape}")
    if b.size != len(a) or b.size != max(b.shape):
        raise ValueError(
            f"{name} must have one entry for each of the {len(a)} states, not {b.shape}"
        )
    return a, b.reshape(-1, 1)
