"""How near a firmware's loop is to instability, and how much noise it passes on (lesson 17).

    L = C·G          the loop gain: the controller's frequency response times the heater's
    S = 1/(1 + L)    the sensitivity, whose largest magnitude is the peak Ms
    C·S              what becomes of the sensor's noise in the power

This holds for small swings, which do not saturate the heater. A population's members get one
answer each.
"""

from typing import Protocol

import numpy as np

from course_lib.arguments import Values, population_shape
from printer_tuner.fitting.twin import HeaterTwin

_PER_DECADE = 60  # frequencies


class LinearController(Protocol):
    """What is needed of a controller, such as `FirmwarePID`."""

    period: float

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the population."""

    def response(self, omega: Values) -> Values:
        """Return C at omega rad/s."""


def sensitivity_peak(pid: LinearController, twin: HeaterTwin) -> Values:
    """Return Ms, the largest value of |S|, or infinity if the loop is unstable."""
    omega = _frequencies(pid, twin)
    L = pid.response(omega) * twin.response(omega)
    S = 1 / (1 + L)
    return np.where(_is_stable(L), abs(S).max(axis=0), np.inf)[()]


def noise_gain(pid: LinearController, twin: HeaterTwin) -> Values:
    """Return the standard deviation of u per K of white noise, or infinity if it is unstable."""
    omega = _frequencies(pid, twin)
    C = pid.response(omega)
    L = C * twin.response(omega)
    # White noise has the same power at every frequency, so the variance is the mean of |C·S|².
    variance = np.trapezoid(abs(C / (1 + L)) ** 2, omega.ravel(), axis=0) / omega.max()
    return np.where(_is_stable(L), np.sqrt(variance), np.inf)[()]


def _is_stable(L: np.ndarray) -> Values:
    """Apply Nyquist's criterion: the curve of a stable loop makes no net turn about −1."""
    from_minus_one = L + 1
    turns = np.angle(from_minus_one[1:] * from_minus_one[:-1].conj())
    angle = np.angle(from_minus_one[0]) + np.cumsum(turns, axis=0)
    return (abs(angle[-1]) < np.pi / 2) & (abs(angle).max(axis=0) < 1.5 * np.pi)


def _frequencies(pid: LinearController, twin: HeaterTwin) -> np.ndarray:
    """Go from well below the twin's slowest motion to the fastest that the samples can show."""
    if not isinstance(twin, HeaterTwin):
        raise TypeError(f"twin must be a HeaterTwin, such as fit.twin, not {twin!r:.60}")
    shape = population_shape(twin=np.zeros(twin.shape), gains=np.zeros(pid.shape))
    low, high = 0.1 / np.max(twin.tau + twin.lag + twin.delay + pid.period), np.pi / pid.period
    omega = np.geomspace(low, high, round(_PER_DECADE * np.log10(high / low)))
    return omega.reshape(-1, *[1] * len(shape))
