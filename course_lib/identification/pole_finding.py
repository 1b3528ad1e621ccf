"""The two methods behind `identify`. Time is counted in samples, and B and C are flat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import expm, schur
from scipy.optimize import least_squares
from scipy.signal import lfilter

Matrices = tuple[np.ndarray, np.ndarray, np.ndarray]

_WINDOW = 40  # samples
_QUICKEST = 10.0  # per sample; a quicker pole has died long before the next reading
_PULL = 1e-5  # towards the first guess; it decides only what the data leave open


def subspace(u: np.ndarray, y: np.ndarray, order: int) -> Matrices:
    """Return A, B and C by the five steps of lesson 11, which are known as the MOESP method."""
    window = min(_WINDOW, len(y) // 4)
    U, Y = sliding_window_view(u, window), sliding_window_view(y, window)  # 1. a window in each row
    free = Y - U @ np.linalg.lstsq(U, Y, rcond=1e-10)[0]  # 2. what the input cannot explain
    shapes = np.linalg.svd(free, full_matrices=False)[2][:order].T  # 3. its main shapes, as columns
    shapes = shapes * np.where(shapes[0] < 0, -1, 1)  # their signs depend on the processor
    Ad = np.linalg.lstsq(shapes[:-1], shapes[1:], rcond=None)[0]  # 4. each row from the one above
    A, C = _continuous(Ad, len(y)), shapes[0]
    # 5. The output is linear in B. Its part for each entry of B is a state of the transposed model.
    return A, _weights(states(A.T, C, u), y), C


def _continuous(ad: np.ndarray, samples: int) -> np.ndarray:
    """Return A with the poles s = ln λ. Noise can give a negative or unstable λ: mirror it."""
    lam, vectors = np.linalg.eig(ad)
    decay = np.abs(np.log(np.maximum(np.abs(lam), np.exp(-_QUICKEST))))
    s = -np.maximum(decay, 1e-6 / samples) + 1j * np.where(lam.imag == 0, 0, np.angle(lam))
    return (vectors * s @ np.linalg.inv(vectors)).real


def searched(u: np.ndarray, y: np.ndarray, order: int, zeros: int) -> Matrices:
    """Minimise the residuals, adding one pole at a time to the best model of the order below."""
    low, high = np.log(0.01 / len(y)), np.log(_QUICKEST)
    target = y / np.linalg.norm(y)

    def misses(rates: np.ndarray) -> np.ndarray:
        responses = states(*_chain(rates), u)[:, -zeros - 1 :]
        return target - responses @ _weights(responses, target)

    def pulled(rates: np.ndarray, guess: np.ndarray) -> np.ndarray:
        return np.concatenate([misses(rates), _PULL * (rates - guess)])

    poles = np.empty(0)
    for n in range(1, order + 1):
        guesses = [np.append(poles, -extra) for extra in np.geomspace(1 / len(y), 5, 8)]
        guesses.append(np.linalg.eigvals(subspace(u, y, n)[0]))
        starts = [np.clip(_rates(guess), low + 0.01, high - 0.01) for guess in guesses]
        start = min(starts, key=lambda rates: np.linalg.norm(misses(rates)))
        best = least_squares(pulled, start, bounds=(low, high), gtol=1e-13, args=(start,)).x
        poles = np.linalg.eigvals(_chain(best)[0])

    a, b = _chain(best)
    c = np.zeros(order)
    c[-zeros - 1 :] = _weights(states(a, b, u)[:, -zeros - 1 :], y)
    return a, b, c


def states(a: np.ndarray, b: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Return the states of dx/dt = a·x + b·u from rest, with a row for each sample."""
    n = len(a)
    held = expm(np.vstack([np.column_stack([a, b]), np.zeros(n + 1)]))
    # With Ad triangular, each state is a first-order filter of those below it. One filter of
    # high order would lose its poles near 1 to rounding.
    triangle, basis = schur(held[:n, :n], output="complex")
    x = np.outer(basis.conj().T @ held[:n, n], u)
    for k in reversed(range(n)):
        x[k] = lfilter([0, 1], [1, -triangle[k, k]], x[k] + triangle[k, k + 1 :] @ x[k + 1 :])
    return (basis @ x).real.T


def _chain(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B whose states are sⁿ⁻¹, …, s and 1, each divided by the denominator.

    The rates are logarithms: of (p, q) for each factor s² + p·s + p·q, and of r for a last factor
    s + r. Any values give a stable denominator, with real or complex roots.
    """
    values, denominator = np.exp(rates), np.ones(1)
    for k in range(0, len(values), 2):
        denominator = np.convolve(denominator, np.append(1, np.cumprod(values[k : k + 2])))
    a = np.eye(len(values), k=-1)
    a[0] = -denominator[1:]
    return a, np.eye(len(values))[0]


def _rates(poles: np.ndarray) -> np.ndarray:
    """Return the rates that give these poles in `_chain`."""
    real = np.sort(-poles[poles.imag == 0].real)
    pairs = [(-2 * s.real, abs(s) ** 2) for s in np.sort(poles[poles.imag > 0])]
    pairs += [(r1 + r2, r1 * r2) for r1, r2 in zip(real[::2], real[1::2], strict=False)]
    values = [value for p, pq in pairs for value in (p, pq / p)]
    return np.log([*values, *real[2 * (len(real) // 2) :]])


def _weights(responses: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the mixture of the columns that is closest to y, whatever their sizes."""
    sizes = np.maximum(np.linalg.norm(responses, axis=0), 1e-150)
    return np.linalg.lstsq(responses / sizes, y, rcond=1e-10)[0] / sizes
