"""Gains from prices and noise levels, in place of chosen poles (lesson 12c).

    regulator:  Aᵀ·V + V·A + Q − V·B·Bᵀ·V/ρ = 0     L = Bᵀ·V/ρ
    filter:     P = Ad·(P − K·C·P)·Adᵀ + Q          K = P·Cᵀ/(C·P·Cᵀ + R),  H = Ad·K

The lesson solves these two Riccati equations by iterating them. Here SciPy does it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_continuous_are, solve_discrete_are

from course_lib.arguments import finite, positive, single
from course_lib.plants.state_space import checked_pair


def lqr_gain(A: ArrayLike, B: ArrayLike, Q: ArrayLike, rho: float) -> np.ndarray:
    """Return the L, of shape (1, n), whose u = −L·x has the least cost ∫(xᵀ·Q·x + ρ·u²) dt.

    The plant is dx/dt = A·x + B·u, not a sampled one. To charge for y², give Q = Cᵀ·C. For a
    heater, the price ρ is in K²/W² and L in W/K.

    >>> lqr_gain([[0]], [1 / 16.7], [[1]], rho=0.25).round(3)
    array([[2.]])
    """
    a, b = checked_pair(A, B)
    rho = single("rho", rho, positive)
    V = _riccati(solve_continuous_are, a, b, Q, rho)
    if V is None or np.linalg.eigvals(a - b @ b.T @ V / rho).real.max() >= 0:
        raise ValueError("no stable loop is best: u cannot move an undamped pole, or Q ignores it")
    return b.T @ V / rho


def kalman_gain(Ad: ArrayLike, C: ArrayLike, Q: ArrayLike, R: float) -> np.ndarray:
    """Return the steady H, of shape (n, 1), in x̂ ← Ad·x̂ + Bd·u + H·(y − C·x̂).

    Q is the covariance that each period adds to the state, and R the variance of a reading: for
    a heater, both in K². Noise of standard deviation σ on the input gives Q = σ²·Bd·Bdᵀ.

    >>> kalman_gain([[1]], [1], Q=[[1]], R=2).round(3)
    array([[0.5]])
    """
    a, c = checked_pair(Ad, C, "C")  # c is the column Cᵀ
    R = single("R", R, positive)
    P = _riccati(solve_discrete_are, a.T, c, Q, R)
    if P is not None:
        H = a @ P @ c / (c.T @ P @ c + R)
        if abs(np.linalg.eigvals(a - H @ c.T)).max() < 1:
            return H
    raise ValueError("no stable filter is best: y hides an undamped state, or Q never stirs it")


def _riccati(
    solve: Callable[..., np.ndarray], a: np.ndarray, b: np.ndarray, Q: ArrayLike, r: float
) -> np.ndarray | None:
    q = np.atleast_2d(finite("Q", Q))
    if q.shape != a.shape:
        raise ValueError(f"Q must have the shape of A, {a.shape}, not {q.shape}")
    rounding = 1e-10 * abs(q).max()
    if abs(q - q.T).max() > rounding or np.linalg.eigvalsh(q).min() < -rounding:
        raise ValueError("Q must be symmetric, with no negative eigenvalue, as Cᵀ·C is")
    try:
        return r * solve(a, b, (q + q.T) / (2 * r), np.eye(1))  # only the ratio Q/r matters
    except np.linalg.LinAlgError:
        return None
