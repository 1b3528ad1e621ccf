"""How near a firmware's loop is to instability, and how much noise it passes on (lesson 17).

Both come from the loop's frequency response L, for small swings that do not saturate the heater.
A population's members get one answer each.
"""

from typing import TYPE_CHECKING

import numpy as np

from course_lib.arguments import Values, population_shape
from printer_tuner.fitting.twin import HeaterTwin

if TYPE_CHECKING:
    from printer_tuner.firmware.pid import FirmwarePID

_PER_DECADE = 60  # frequencies


def sensitivity_peak(pid: "FirmwarePID", twin: HeaterTwin) -> Values:
    """Return the largest value of 1/|1 + L|, or infinity if the loop is unstable."""
    omega = _frequencies(pid, twin)
    from_minus_one = 1 + pid.response(omega) * twin.response(omega)
    # Nyquist's criterion: the curve of a stable loop makes no net turn about the point −1.
    turns = np.angle(from_minus_one[1:] * from_minus_one[:-1].conj())
    angle = np.angle(from_minus_one[0]) + np.cumsum(turns, axis=0)
    stable = (abs(angle[-1]) < np.pi / 2) & (abs(angle).max(axis=0) < 1.5 * np.pi)
    return np.where(stable, 1 / abs(from_minus_one).min(axis=0), np.inf)[()]


def noise_gain(pid: "FirmwarePID", twin: HeaterTwin) -> Values:
    """Return the standard deviation of u, as a share of full power, per K of white noise."""
    omega = _frequencies(pid, twin)
    controller = pid.response(omega)
    passed_on = abs(controller / (1 + controller * twin.response(omega))) ** 2
    return np.sqrt(np.trapezoid(passed_on, omega.ravel(), axis=0) / omega.max())


def _frequencies(pid: "FirmwarePID", twin: HeaterTwin) -> np.ndarray:
    """Go from well below the twin's slowest motion to the fastest that the samples can show."""
    if not isinstance(twin, HeaterTwin):
        raise TypeError(f"twin must be a HeaterTwin, such as fit.twin, not {twin!r:.60}")
    shape = population_shape(twin=np.zeros(twin.shape), gains=np.zeros(pid.shape))
    low, high = 0.1 / np.max(twin.tau + twin.lag + twin.delay + pid.period), np.pi / pid.period
    omega = np.geomspace(low, high, round(_PER_DECADE * np.log10(high / low)))
    return omega.reshape(-1, *[1] * len(shape))
