"""Choose L and M in u = −L·x + M·r, for the plant dx/dt = A·x + B·u, y = C·x (lesson 12).

    W = [B, A·B, …, Aⁿ⁻¹·B]      L = [0 … 0 1]·W⁻¹·p(A)      M = 1/[C·(B·L − A)⁻¹·B]

Here p(s) = (s − p₁)·…·(s − pₙ) is the polynomial with the wanted poles.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import hessenberg, matrix_balance

from course_lib.linear_systems import is_singular
from course_lib.plants.state_space import checked_pair

# A result this much smaller than its ingredients is taken for zero: after one step, or after many.
_ROUNDING, _NEGLIGIBLE = 1e-13, 1e-9


def controllability(A: ArrayLike, B: ArrayLike) -> np.ndarray:
    """Return W = [B, A·B, …, Aⁿ⁻¹·B]. The input can steer every state if W has rank n.

    >>> controllability([[-1, 0], [2, -2]], [1, 0])
    array([[ 1., -1.],
           [ 0.,  2.]])
    """
    a, b = checked_pair(A, B)
    return np.hstack([np.linalg.matrix_power(a, k) @ b for k in range(len(a))])


def ackermann(A: ArrayLike, B: ArrayLike, poles: ArrayLike) -> np.ndarray:
    """Return the gains L, of shape (1, n), that give A − B·L the wanted poles.

    Give a pole for each state: in 1/s, or as λ for a sampled pair. They may repeat, and complex
    ones come in conjugate pairs. For a heater L is in W/K. If rounding error makes the loop miss
    its poles, as it does with a dozen states or so, that is an error.

    >>> ackermann([[-1, 0], [2, -2]], [1, 0], [-4, -4])
    array([[5., 2.]])
    """
    a, b = checked_pair(A, B)
    n = len(a)
    wanted = checked_poles("poles", poles, n)
    if not is_controllable(a, b):
        raise ValueError(
            "the pair (A, B) is not controllable: the input cannot steer every state, "
            "so some pole cannot be moved"
        )
    # Taking a multiple of I off A moves all its poles alike, so L is the same. Without this, a
    # sampled A is so close to I that the columns of W are all but equal.
    W = controllability(_centred(a), b)
    row = np.linalg.solve(W.T, np.eye(n)[-1])  # [0 … 0 1]·W⁻¹
    for pole in wanted:
        row = row @ (a - pole * np.eye(n))  # times p(A), a factor at a time
    L = row.real[None, :]
    _require_placed(wanted, np.linalg.eigvals(a - b @ L), np.linalg.eigvals(a))
    return L


def reference_gain(A: ArrayLike, B: ArrayLike, C: ArrayLike, L: ArrayLike) -> float:
    """Return M = 1/[C·(B·L − A)⁻¹·B], with which a stable loop ends at y = r.

    Its unit is that of u over that of y: W/K for a heater. For a sampled pair, give Ad − I as A.

    >>> reference_gain([[-1, 0], [2, -2]], [1, 0], [0, 1], [5, 2])
    8.0
    """
    a, b = checked_pair(A, B)
    c, gains = checked_pair(a, C, "C")[1].T, checked_pair(a, L, "L")[1].T
    if is_singular(a - b @ gains, abs(a)):
        raise ValueError("L leaves a pole at s = 0, so the loop has no steady state")
    if np.linalg.eigvals(a - b @ gains).real.max() > 0:
        warnings.warn("A − B·L is unstable. For a sampled pair, give Ad − I as A", stacklevel=2)
    steady = np.linalg.solve(b @ gains - a, b)
    gain = (c @ steady).item()
    if abs(gain) <= _ROUNDING * np.linalg.norm(c) * np.linalg.norm(steady):
        raise ValueError("no M exists: the plant has a zero at s = 0, so a steady u gives y = 0")
    return 1 / gain


def is_controllable(a: np.ndarray, b: np.ndarray) -> bool:
    """Say whether W has full rank, without being misled by the very unequal sizes of its columns.

    In Hessenberg form the states make a chain: the input drives the first, which drives the
    second, and so on. The pair is controllable if no link of that chain is missing.
    """
    noise = _ROUNDING * abs(np.diag(a)).max()
    a, units = matrix_balance(_centred(a), permute=False)
    chain = hessenberg(np.block([[np.zeros((1, len(a) + 1))], [np.linalg.solve(units, b), a]]))
    links = abs(np.diag(chain, -1))
    return bool(links[0] > 0 and np.all(links[1:] > _NEGLIGIBLE * np.linalg.norm(a) + noise))


def checked_poles(name: str, poles: ArrayLike, n: int) -> np.ndarray:
    """Return n finite poles that are the roots of a real polynomial."""
    roots = np.array(poles, ndmin=1)
    if roots.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be a list of numbers, not {poles!r:.60}")
    if roots.shape != (n,):
        found = roots.size if roots.ndim == 1 else f"an array of shape {roots.shape}"
        raise ValueError(f"{name} must list {n} poles, one for each state, not {found}")
    if not np.isfinite(roots).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    if np.any(abs(np.poly(roots).imag) > _NEGLIGIBLE * np.poly(-abs(roots))):
        raise ValueError(f"{name} has a complex pole without its conjugate: give both of σ ± jω")
    return roots


def _centred(a: np.ndarray) -> np.ndarray:
    return a - np.trace(a) / len(a) * np.eye(len(a))


def _require_placed(wanted: np.ndarray, found: np.ndarray, before: np.ndarray) -> None:
    """Allow a pole 5 % of its size, and up to 25 % among k equal ones, which rounding scatters."""
    from_edge = np.minimum(abs(wanted), abs(wanted - 1))  # they may be s, or λ
    size = from_edge + 0.05 * abs(wanted - before.real.max()) + 1e-5 * np.ptp(abs(before))
    k = np.sum(abs(wanted - wanted[:, None]) <= 0.1 * size, axis=0)
    near = abs(wanted - found[:, None]) <= 0.05 * np.minimum(k, 5) * size + _ROUNDING
    if not (near.any(axis=0).all() and near.any(axis=1).all()):
        raise ValueError("rounding error makes the loop miss these poles: move them less far")
