"""How far a loop is from instability, read from its loop gain L = C·G (lesson 08c).

A loop rings for ever if L(jω) = −1 at some frequency. Each margin is a distance from that point:

    gain  = 1/|L|               where the phase of L is −180°
    phase = 180° + phase of L   at the crossover ωc, where |L| = 1
    delay = phase/ωc            with the phase in radians
    peak  = 1/(least |1 + L|)   the sensitivity peak Ms
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from course_lib.arguments import positive

_BETWEEN = 8  # steps that are interpolated between each frequency and the next
_LONGEST_TURN, _LONGEST_RATIO = 45.0, 10.0  # of L between two frequencies, in degrees and in size


@dataclass(frozen=True, repr=False)
class Margins:
    """What `margins` finds. A margin with no crossing is ``inf``, and its frequency ``nan``.

    Attributes
    ----------
    gain
        The factor on the loop's gain that takes it to the edge of stability.
    phase, delay
        The extra lag in degrees, and the extra delay in s, that do the same.
    peak
        Ms. It is a mere distance, so it means nothing unless the loop is stable.
    crossover, phase_crossover
        The frequencies in rad/s at which the phase margin and the gain margin were read.
    """

    gain: float
    phase: float
    delay: float
    peak: float
    crossover: float
    phase_crossover: float

    def __repr__(self) -> str:
        return (
            f"<Margins: gain {self.gain:.2f}, phase {self.phase:.1f}°, "
            f"delay {self.delay:.2f} s, peak {self.peak:.2f}>"
        )


def margins(omega: ArrayLike, L: ArrayLike) -> Margins:
    """Return the margins of the complex loop gain L, given at rising frequencies omega in rad/s.

    L may come from a formula, delays included, or from measurements. Only crossings within omega
    are seen. Of several, the one nearest to instability counts, so the gain margin is below 1 for
    a loop that is lost sooner by turning its gain down. A loop that is unstable already has
    negative phase and delay margins. Frequencies too few to tell raise `ValueError`.

    >>> omega = np.geomspace(0.001, 10, 400)
    >>> s = 1j * omega
    >>> margins(omega, 2 / ((16.7 * s + 0.068) * (3 * s + 1) * (s / 0.22 + 1)))
    <Margins: gain 4.76, phase 49.8°, delay 8.41 s, peak 1.69>
    """
    omega, L = _checked(omega, L)
    if not L.any():
        return Margins(np.inf, np.inf, np.inf, 1.0, np.nan, np.nan)
    fine, log_L = _filled_in(omega, L)
    from_minus_one = 1 + np.exp(log_L)
    unstable = _circles_the_origin(from_minus_one)

    phase_crossovers, there = _crossings(np.cos(log_L.imag / 2), fine, log_L)  # −180°, −540°, …
    gains = np.exp(-there.real)
    gain, phase_crossover = _least(gains if unstable else abs(there.real), gains, phase_crossovers)

    crossovers, there = _crossings(log_L.real, fine, log_L)  # log|L| = 0
    lags = (np.pi + there.imag) % (2 * np.pi) - (2 * np.pi if unstable else 0)  # that lead to −1
    phases = lags if unstable else np.where(lags > np.pi, lags - 2 * np.pi, lags)
    phase, crossover = _least(abs(phases), np.degrees(phases), crossovers)
    delay, _ = _least(abs(lags / crossovers), lags / crossovers, crossovers)

    found = Margins(gain, phase, delay, _peak(from_minus_one), crossover, phase_crossover)
    _require_enough_frequencies(omega, L, found)
    return found


def _filled_in(omega: np.ndarray, L: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate log L = log|L| + j·phase against log ω, where a Bode plot is nearly straight."""
    if not L.all():
        raise ValueError(f"L is zero at {omega[L == 0][0]:.3g} rad/s, so it has no phase there")
    places = np.arange(_BETWEEN * (len(omega) - 1) + 1) / _BETWEEN
    fine = np.interp(places, np.arange(len(omega)), np.log(omega))
    bode = PchipInterpolator(np.log(omega), [np.log(abs(L)), np.unwrap(np.angle(L))], axis=1)
    size, phase = bode(fine)
    return np.exp(fine), size + 1j * phase


def _crossings(signal: np.ndarray, *curves: np.ndarray) -> list[np.ndarray]:
    """Return the values of each curve at the places where the signal changes sign."""
    k = np.flatnonzero(np.diff(signal > 0))
    share = signal[k] / (signal[k] - signal[k + 1])
    return [curve[k] + share * (curve[k + 1] - curve[k]) for curve in curves]


def _least(distance: np.ndarray, margin: np.ndarray, omega: np.ndarray) -> tuple[float, float]:
    if not len(distance):
        return np.inf, np.nan
    return float(margin[distance.argmin()]), float(omega[distance.argmin()])


def _circles_the_origin(curve: np.ndarray) -> bool:
    """Apply Nyquist's criterion to 1 + L, which starts with a lag of less than 270°."""
    angle = np.unwrap(np.angle(curve))
    return bool(angle[-1] - (2 * np.pi if angle[0] > np.pi / 2 else 0) < -np.pi)


def _peak(curve: np.ndarray) -> float:
    """Measure to the lines between the points, since a sharp peak falls between two of them."""
    start, step = curve[:-1], np.diff(curve)
    along = np.divide(-start, step, out=np.zeros_like(step), where=step != 0).real
    nearest = float(abs(start + along.clip(0, 1) * step).min())
    return 1 / nearest if nearest else np.inf


def _require_enough_frequencies(omega: np.ndarray, L: np.ndarray, found: Margins) -> None:
    size, step = abs(L), np.log(L[1:] / L[:-1])
    slope = step.real / np.diff(np.log(omega))
    if size[-1] > 1 and slope[-1] < -0.01:
        raise ValueError(f"|L| is still above 1 at {omega[-1]:.3g} rad/s: add higher frequencies")
    if size[0] < 1 and slope[0] < -0.5:
        raise ValueError(f"|L| may cross 1 below {omega[0]:.3g} rad/s: add lower frequencies")

    # A delay spins L ever faster, but that changes no margin once L is small enough.
    reach = 3 * max(found.gain, 1 / found.gain)
    matters = np.maximum(size[1:], size[:-1]) > 1 / reach
    turn = np.degrees(abs(step.imag))
    coarse = matters & ((turn > _LONGEST_TURN) | (abs(step.real) > np.log(_LONGEST_RATIO)))
    if coarse.any():
        k = coarse.argmax()
        raise ValueError(
            f"the frequencies are too coarse to tell the margins: from {omega[k]:.3g} to "
            f"{omega[k + 1]:.3g} rad/s, L turns by {turn[k]:.0f}° and its size goes from "
            f"{size[k]:.3g} to {size[k + 1]:.3g}. Add frequencies there, as np.geomspace does"
        )


def _checked(omega: ArrayLike, L: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    w, loop = np.asarray(positive("omega", omega)), np.asarray(L)
    if w.ndim != 1 or len(w) < 2 or np.any(np.diff(w) <= 0):
        raise ValueError("omega must be a list of two or more frequencies that rise")
    if loop.shape != w.shape:
        raise ValueError(f"L needs {len(w)} values, one per frequency, not shape {loop.shape}")
    if loop.dtype.kind != "c" and not (loop.dtype.kind in "if" and np.ptp(loop) == 0):
        raise TypeError("L must hold complex numbers: a size alone does not give the phase")
    if not np.isfinite(loop).all() or np.ma.is_masked(L):
        raise ValueError("L must be finite, but it holds NaN, infinity or masked values")
    return w, loop.astype(complex)
