"""Test signals that keep an estimator informed, and a first estimate from one (lesson 13b)."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, finite, one_run, positive, sampling_period, single, whole
from course_lib.identification.rls import least_squares


def prbs(samples: int, *, bits: int = 7, hold: int = 1) -> np.ndarray:
    """Return a pseudo-random binary sequence of +1 and −1, with one value for each sample.

    The pattern repeats after 2^bits − 1 values, with `bits` from 2 to 32. Each value is held for
    `hold` samples: a longer hold moves power to lower frequencies.

    >>> prbs(7, bits=3)
    array([ 1.,  1.,  1., -1.,  1., -1., -1.])
    """
    from scipy.signal import max_len_seq

    samples, hold = whole("samples", samples, least=1), whole("hold", hold, least=1)
    if (bits := whole("bits", bits, least=2)) > 32:
        raise ValueError(f"bits must be at most 32, not {bits}")
    pattern, _ = max_len_seq(bits, length=math.ceil(samples / hold))
    return np.asarray(2.0 * pattern[np.arange(samples) // hold] - 1)


def schroeder(t: Values, *, period: float = 2.5, harmonics: int = 30) -> Values:
    """Return, at the times t in s, a sum of equal cosines with an RMS of 1 and low peaks.

    Harmonic k of N has the frequency k/period and the phase π·k·(k + 1)/N. Keep the highest
    frequency below half the sampling rate.

    >>> wave = schroeder(np.arange(100) * 0.025)
    >>> print(f"RMS {wave.std():.2f}, peak {abs(wave).max():.1f}")
    RMS 1.00, peak 1.7
    """
    period = single("period", period, positive)
    k = np.arange(1, whole("harmonics", harmonics, least=1) + 1)
    angles = np.multiply.outer(finite("t", t), 2 * np.pi * k / period)
    return np.sqrt(2 / len(k)) * np.cos(angles + np.pi * k * (k + 1) / len(k)).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class FrequencyEstimate:
    """What `frequency_estimate` found.

    ``response`` is Y/U at each ``frequency`` in Hz: its magnitude is the plant's gain, and its
    angle the phase in rad. ``theta`` is the (θ₁, θ₂) of y[n] = θ₁·y[n−1] + θ₂·u[n−1] that fits it.
    """

    frequency: np.ndarray
    response: np.ndarray
    theta: np.ndarray


def frequency_estimate(
    t: ArrayLike, u: ArrayLike, y: ArrayLike, *, period: float = 2.5, harmonics: int = 30
) -> FrequencyEstimate:
    """Fit a first-order model to the response at each harmonic of a periodic input.

    The first period is left for the start-up to die away, and the whole periods after it are
    averaged. The mean is not used, so a constant load or friction does no harm.

    Parameters
    ----------
    t, u, y
        Evenly spaced times in s, the input and the output, over two periods or more.
    period, harmonics
        The input's period in s, a whole number of samples, and how many harmonics to use.

    Examples
    --------
    >>> from course_lib import MotorTable, OpenLoop, simulate
    >>> run = simulate(MotorTable(), OpenLoop(schroeder), 0, duration=5, dt=0.025)
    >>> frequency_estimate(run.t, run.u, run.y).theta.round(5).tolist()
    [0.53527, 0.00018]
    """
    times, drive, output = one_run(t, u=u, y=y)
    dt, period = sampling_period(times), single("period", period, positive)
    length = round(period / dt)
    if not math.isclose(length * dt, period, rel_tol=1e-6):
        raise ValueError(f"period ({period:g} s) must be a whole number of samples of {dt:g} s")
    if 2 * (harmonics := whole("harmonics", harmonics, least=1)) >= length:
        raise ValueError(f"harmonics must be below half of the {length} samples in a period")
    if (periods := len(times) // length) < 2:
        raise ValueError(f"the record must cover two periods, which is {2 * length} samples")

    k = np.arange(1, harmonics + 1)
    cycles = np.array([drive, output])[:, length : periods * length].reshape(2, -1, length)
    u_k, y_k = np.fft.rfft(cycles.mean(axis=1))[:, k]
    if (silent := k[abs(u_k) <= 1e-9 * length * abs(drive).max()]).size:
        raise ValueError(f"u holds nothing at harmonic {silent[0]}: check period and harmonics")

    # One sample ago, each harmonic was this far back in its turn: Y = delay·(θ₁·Y + θ₂·U).
    delay = np.exp(-2j * np.pi * k / length)
    phi = np.column_stack([delay * y_k, delay * u_k])
    theta = least_squares(np.vstack([phi.real, phi.imag]), np.r_[y_k.real, y_k.imag])
    drift = (output[periods * length - 1] - output[length - 1]) / (periods - 1)
    if abs(drift) > 0.05 * abs(theta[1] * u_k).mean():
        warnings.warn("y drifts, as in a long start-up, and that spoils the fit", stacklevel=2)
    return FrequencyEstimate(k / period, y_k / u_k, theta)
