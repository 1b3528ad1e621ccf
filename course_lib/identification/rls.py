"""Least squares for the model y = φᵀθ: all at once, and one sample at a time.

The recursion is, with the prediction error ε = y − φᵀθ and the forgetting factor λ,

    θ ← θ + Pφ·ε / (λ + φᵀPφ),        P ← (P − PφφᵀP / (λ + φᵀPφ)) / λ.

Rounding in that subtraction can leave P with a negative variance. `RLS` therefore keeps P as
U·D·Uᵀ (Bierman, 1977), with U unit upper triangular and D diagonal, and only ever multiplies D
by positive numbers.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite, fraction, positive, real, single, whole

# Without news, forgetting divides D by λ for ever. This stops it well short of overflow.
_CEILING = 1e12
_NO_NEWS = 1e-100  # a φᵀPφ below this is too small to divide by


def _checked_forgetting(forgetting: float) -> float:
    return single("forgetting", fraction("forgetting", positive("forgetting", forgetting)))


def _one_each(name: str, value: ArrayLike, n: int) -> list[float]:
    if np.shape(value) not in ((), (n,)):
        raise ValueError(f"{name} must be one number or {n}, not of shape {np.shape(value)}")
    return list(np.full(n, value).tolist())


def least_squares(phi: ArrayLike, y: ArrayLike, forgetting: float = 1.0) -> np.ndarray:
    """Return the θ that minimises the sum of λ^age·(y − φᵀθ)², where the last sample has age 0.

    Parameters
    ----------
    phi
        The regressors, one row for each sample and one column for each parameter.
    y
        The measurements, one for each row.
    forgetting
        λ, above 0 and at most 1.

    Examples
    --------
    >>> least_squares([[1, 0], [1, 1], [1, 2]], [3, 5, 7]).round(6)
    array([3., 2.])
    """
    rows, values = np.asarray(finite("phi", phi)), np.asarray(finite("y", y))
    if rows.ndim != 2 or values.shape != rows.shape[:1] or not rows.size:
        raise ValueError(
            f"phi must have one row for each y, but the shapes are {rows.shape} and {values.shape}"
        )
    weights = _checked_forgetting(forgetting) ** (np.arange(len(values))[::-1] / 2)
    rows = rows * weights[:, None]
    # Scaled columns keep the test of rank independent of the units.
    scale = np.where(rows.any(axis=0), np.abs(rows).max(axis=0), 1.0)
    theta, _, rank, _ = np.linalg.lstsq(rows / scale, values * weights, rcond=None)
    if rank < len(theta):
        raise ValueError(
            f"phi has rank {rank}, too low to fix {len(theta)} parameters: "
            "use more samples, or an input that varies more"
        )
    return np.asarray(theta / scale)


class RLS:
    """Recursive least squares in UD form. It stays finite when the excitation stops for good.

    Parameters
    ----------
    n
        The number of parameters.
    forgetting
        λ, above 0 and at most 1. The memory is about 1/(1 − λ) samples.
    p0
        The diagonal of the first covariance: one number, or one for each parameter. It counts as
        large when p0·φ² is far above 1, so it depends on the units of φ.
    theta0
        The first estimate, zero unless given.
    directional
        Forget only what the new sample can replace (Kulhavý, 1987), so that P does not wind up
        while φ stands still. Otherwise each entry of D may grow to 10¹², or to p0 if that is more.

    Examples
    --------
    >>> line = RLS(2, p0=1e6)
    >>> [round(line.update([1, x], 3 + 2 * x), 3) for x in range(3)]
    [3.0, 2.0, 0.0]
    >>> line.theta.round(3)
    array([3., 2.])
    """

    def __init__(
        self,
        n: int,
        forgetting: float = 1.0,
        p0: ArrayLike = 1e4,
        theta0: ArrayLike | None = None,
        *,
        directional: bool = False,
    ) -> None:
        self.n = n = whole("n", n, least=1)
        self.forgetting, self.directional = _checked_forgetting(forgetting), directional
        # For a handful of parameters, lists of floats are several times quicker than arrays.
        self._theta = _one_each("theta0", finite("theta0", 0 if theta0 is None else theta0), n)
        self._d = _one_each("p0", positive("p0", p0), n)
        self._u = [[0.0] * j for j in range(n)]  # the columns of U, above the diagonal
        self._ceiling = max(_CEILING, *self._d)

    @property
    def theta(self) -> np.ndarray:
        """A copy of the estimate θ."""
        return np.array(self._theta)

    @property
    def covariance(self) -> np.ndarray:
        """The matrix P = U·D·Uᵀ."""
        u_t = np.array([[*above, 1.0] + [0.0] * (self.n - 1 - len(above)) for above in self._u])
        return np.asarray((u_t.T * self._d).dot(u_t))

    def update(self, phi: ArrayLike, y: float) -> float:
        """Learn from one sample, and return the error y − φᵀθ of the prediction made before it."""
        array = real("phi", phi)
        if array.shape != (self.n,):
            raise ValueError(f"phi must hold {self.n} numbers, but its shape is {array.shape}")
        x, d, forgetting = array.tolist(), self._d, self.forgetting
        error = float(y) if isinstance(y, float) else single("y", real("y", y))

        f, doubt = x[:], 0.0  # f = Uᵀφ, and doubt = φᵀPφ
        for j, column in enumerate(self._u):
            for i in range(j):
                f[j] += column[i] * x[i]
            doubt += d[j] * f[j] * f[j]
            error -= self._theta[j] * x[j]
        if not math.isfinite(error + doubt):
            raise ValueError(f"phi and y must be finite and not overflow, but are {x} and {y}")

        # Both kinds of forgetting are P⁻¹ ← keep·P⁻¹ + weight·φφᵀ.
        keep, weight = forgetting, 1.0
        if self.directional:
            if doubt < _NO_NEWS:
                return error
            keep, weight = 1.0, 1 - (1 - forgetting) / doubt

        gain: list[float] = []  # grows into Pφ
        after = keep
        for j, column in enumerate(self._u):
            g = d[j] * f[j]
            before, after = after, after + weight * f[j] * g
            d[j] = min(d[j] * (before / after) / keep, self._ceiling)
            shift = weight * f[j] / before
            for i in range(j):
                column[i], gain[i] = column[i] - shift * gain[i], gain[i] + column[i] * g
            gain.append(g)

        for j in range(self.n):
            self._theta[j] += gain[j] / (forgetting + doubt) * error
        return error
