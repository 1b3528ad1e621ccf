"""What a controller does on the twin: a heat-up from cold, and then a fan (lesson 17)."""

from dataclasses import dataclass, field

import numpy as np

from course_lib.arguments import Values
from course_lib.metrics import step_metrics
from course_lib.simulation import Run

BAND = 1.0  # K: both firmwares start to print once the reading is this near
# Thermal protection. Marlin trips when a heater is this many K low for this many s. Klipper adds up
# how far it is below its 5 K, and trips at 120 K·s.
_MARLIN_TRIPS, _KLIPPER_TRIPS = {False: (4, 40), True: (2, 20)}, (5, 120)
_DEEPER = 4 / 3  # a run is near that if errors this much larger would use up half the allowance
_STALLED = {False: 3 / 20, True: 3 / 60}  # K/s: a heat-up must gain 2 K in 20 s, a bed's in 60 s


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a set of gains does on the twin. A figure that the twin cannot vouch for is NaN.

    Attributes
    ----------
    gains
        (kp, ki, kd) in the firmware's units.
    overshoot_kelvin, settling_time
        Of a heat-up from cold: K past the setpoint, and s until it stays within 1 K (or ``inf``).
    dip
        How far in K the temperature falls back, below the setpoint, once it has arrived.
    sag
        The largest drop in K when a fan then raises the loss by 30 %, or by what was fitted.
    near_protection
        Whether the run comes near to tripping the firmware's thermal protection.
    peak, worst_peak
        The sensitivity peak on the twin, and its worst with gain, lag and delay 30 % off.
    power_noise
        Standard deviation of the power that sensor noise causes, as a share of full power.
    run
        The heat-up, and the fan, which starts half way through.
    """

    gains: tuple[float, float, float]
    overshoot_kelvin: float
    settling_time: float
    dip: float
    sag: float
    near_protection: bool
    peak: float
    worst_peak: float
    power_noise: float
    run: Run = field(repr=False)


def figures(t: np.ndarray, y: np.ndarray, r: float, fan_at: float) -> dict[str, Values]:
    """Return the overshoot, settling time, dip and sag of one run, or of a population's."""
    before, step = t <= fan_at, r - y.flat[0]
    heat_up = y[..., before]
    return {
        "overshoot_kelvin": np.maximum(heat_up.max(axis=-1) - r, 0),
        "settling_time": step_metrics(t[before], heat_up, r, band=BAND / step).settling_time,
        "dip": (np.minimum(np.maximum.accumulate(heat_up, axis=-1), r) - heat_up).max(axis=-1),
        "sag": r - y[..., ~before].min(axis=-1),
    }


def near_protection(run: Run, firmware: str, is_bed: bool) -> Values:
    """Does a run fall back, or stall on the way up, for nearly as long as the firmware allows?"""
    depth, allowance = _KLIPPER_TRIPS if firmware == "klipper" else _MARLIN_TRIPS[is_bed]
    error, dt = _DEEPER * (run.r[-1] - run.y), run.t[1]
    low = error > depth
    fell_back = low & np.logical_or.accumulate(~low, axis=-1)
    # No gains can help a heater that is slow at full power.
    eased = (run.u < run.u.max(axis=-1, keepdims=True)) & (run.t > 1)
    slow = np.gradient(run.y, dt, axis=-1) < _STALLED[is_bed]
    counted = fell_back | (eased & slow & (error > _KLIPPER_TRIPS[0]))
    used = counted * (error - depth) if firmware == "klipper" else counted
    return used.sum(axis=-1) * dt > allowance / 2
