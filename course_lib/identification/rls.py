"""Least squares for the model y = φᵀθ, one sample at a time or all at once (lessons 13 and 13b).

    ε = y − φᵀθ                the prediction error
    g = Pφ / (λ + φᵀPφ)        the gain, with the forgetting factor λ
    θ ← θ + g·ε                the estimate
    P ← (P − g·φᵀP) / λ        its covariance

Rounding in that last subtraction can leave a negative variance, so `RLS` keeps P as U·D·Uᵀ
(Bierman, 1977), with U unit upper triangular and D diagonal, and only ever multiplies D.
"""

import math
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, finite, fraction, positive, real, single, whole
from course_lib.parts import Part, checked, fixed

_CEILING = 1e12  # without news, forgetting would divide D by λ until it overflowed
_NO_NEWS = 1e-100  # a φᵀPφ below this is too small to divide by


@fixed("n", "p0", "theta0")
@checked(forgetting=lambda name, value: _share(name, value))
class RLS(Part):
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

    def update(self, phi: ArrayLike, y: float) -> float:
        """Learn from one sample, and return the error y − φᵀθ of the prediction made before it."""
        row, y = self._sample(phi, y)
        error = y - sum(map(mul, row, self._theta))  # ε = y − φᵀθ
        f, doubt = self._doubt_along(row)  # φᵀPφ
        if not math.isfinite(error + doubt):
            raise ValueError(f"phi and y must be finite and not overflow, but are {row} and {y}")
        for j, p_phi in enumerate(self._update_covariance(f, doubt)):
            gain = p_phi / (self.forgetting + doubt)  # g = Pφ / (λ + φᵀPφ)
            self._theta[j] += gain * error  # θ ← θ + g·ε
        return error

    def _doubt_along(self, phi: list[float]) -> tuple[list[float], float]:
        """Return f = Uᵀφ, and φᵀPφ, which is the sum of D·f²."""
        f, doubt = phi[:], 0.0
        for j, column in enumerate(self._u):
            for i in range(j):
                f[j] += column[i] * phi[i]
            doubt += self._d[j] * f[j] * f[j]
        return f, doubt

    def _update_covariance(self, f: list[float], doubt: float) -> list[float]:
        """Do P⁻¹ ← keep·P⁻¹ + weight·φφᵀ, a column of U at a time. Return the old P times φ."""
        keep, weight = self.forgetting, 1.0
        if self.directional:
            if doubt < _NO_NEWS:
                return [0.0] * self.n
            keep, weight = 1.0, 1 - (1 - self.forgetting) / doubt
        p_phi: list[float] = []
        d, after = self._d, keep
        for j, column in enumerate(self._u):
            v = d[j] * f[j]
            before, after = after, after + weight * f[j] * v
            d[j] = min(d[j] * (before / after) / keep, self._ceiling)  # no subtraction
            shift = weight * f[j] / before
            for i in range(j):
                column[i], p_phi[i] = column[i] - shift * p_phi[i], p_phi[i] + column[i] * v
            p_phi.append(v)
        return p_phi

    @property
    def theta(self) -> np.ndarray:
        """A copy of the estimate θ."""
        return np.array(self._theta)

    @property
    def covariance(self) -> np.ndarray:
        """The matrix P = U·D·Uᵀ."""
        u_t = np.array([[*above, 1.0] + [0.0] * (self.n - 1 - len(above)) for above in self._u])
        return np.asarray((u_t.T * self._d).dot(u_t))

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
        self.forgetting, self.directional = forgetting, directional
        self.p0, self.theta0 = positive("p0", p0), finite("theta0", 0 if theta0 is None else theta0)
        for name, value in ("p0", self.p0), ("theta0", self.theta0):
            if np.shape(value) not in ((), (n,)):
                raise ValueError(f"{name} must be one number or {n}, not of shape {value.shape}")
        # For a handful of parameters, lists of floats are several times quicker than arrays.
        self._theta, self._d = np.full(n, self.theta0).tolist(), np.full(n, self.p0).tolist()
        self._u = [[0.0] * j for j in range(n)]  # the columns of U, above the diagonal
        self._ceiling = max(_CEILING, *self._d)

    def _sample(self, phi: Values, y: float) -> tuple[list[float], float]:
        plain = type(phi) is list and len(phi) == self.n and {*map(type, phi)} == {float}
        if not plain and (phi := real("phi", phi)).shape != (self.n,):
            raise ValueError(f"phi must hold {self.n} numbers, but its shape is {phi.shape}")
        y = float(y) if isinstance(y, float) else single("y", y)
        return phi if plain else phi.tolist(), y


def least_squares(phi: ArrayLike, y: ArrayLike, forgetting: float = 1.0) -> np.ndarray:
    """Return the θ that minimises the sum of λ^age·(y − φᵀθ)², where the last sample has age 0.

    `phi` has a row for each measurement in `y`, and a column for each parameter. `forgetting` is
    λ, above 0 and at most 1.

    >>> least_squares([[1, 0], [1, 1], [1, 2]], [3, 5, 7]).round(6)
    array([3., 2.])
    """
    rows, values = np.asarray(finite("phi", phi)), np.asarray(finite("y", y))
    if rows.ndim != 2 or values.shape != rows.shape[:1] or not rows.size:
        raise ValueError(
            f"phi must have one row for each y, but the shapes are {rows.shape} and {values.shape}"
        )
    weights = _share("forgetting", forgetting) ** (np.arange(len(values))[::-1] / 2)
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


def _share(name: str, value: float) -> float:
    return single(name, fraction(name, positive(name, value)))
