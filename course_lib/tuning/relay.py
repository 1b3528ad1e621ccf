"""The relay test that printers call autotune, and the Ziegler–Nichols rule (lesson 07b).

Ku ≈ 4d/(πa)      where u swings by ±d, and y by ±a with the period Tu
Kp = 0.6·Ku,  Ki = 2·Kp/Tu,  Kd = Kp·Tu/8
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from course_lib.arguments import Values, interval, non_negative, population_shape, positive, single
from course_lib.parts import Part, checked
from course_lib.simulation import Plant, Run, simulate

_CYCLES = 4  # averaged, at the end of the run; at least one more must come before them
_FEWEST_SAMPLES = 8  # per cycle; with fewer, the sampling sets the period and the plant does not
_PERIOD_SPREAD = 0.2  # between the longest and shortest cycle, as a share of their mean


def _two_levels(name: str, pair: Any) -> tuple[float, float]:
    low, high = (single(name, end) for end in interval(name, pair))
    if np.isinf(high - low):
        raise ValueError(f"{name} must be the relay's two finite levels, not {pair!r}")
    return low, high


@checked(limits=_two_levels, hysteresis=lambda name, x: single(name, x, non_negative))
class Relay(Part):
    """An on–off controller: u is high while y is below the setpoint, and low while it is above.

    Parameters
    ----------
    limits
        (low, high), the two values of u, in W for a heater.
    hysteresis
        Switch only once y is this far past the setpoint, in K, so that noise cannot rattle it.

    Examples
    --------
    >>> relay = Relay((0, 40), hysteresis=1)
    >>> [relay.update(200, y) for y in (190, 200.5, 202, 199.5, 198)]
    [40.0, 40.0, 0.0, 0.0, 40.0]
    """

    on: Values = True

    def __init__(self, limits: tuple[float, float], *, hysteresis: float = 0.0) -> None:
        self.limits, self.hysteresis = limits, hysteresis

    def reset(self, dt: float) -> None:
        """Start switched on."""
        self.on = True

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        too_low, not_too_high = y < r - self.hysteresis, y <= r + self.hysteresis
        self.on = too_low | (self.on & not_too_high)
        low, high = self.limits
        return high * self.on + low * (1 - self.on)


@dataclass(frozen=True)
class RelayResult:
    """Estimates of Ku in W/K and of Tu in s, and the run that they were measured on."""

    ultimate_gain: float
    ultimate_period: float
    run: Run


def relay_test(
    plant: Plant,
    setpoint: float,
    duration: float = 600.0,
    dt: float = 0.1,
    *,
    limits: tuple[float, float] | None = None,
    hysteresis: float = 0.2,
) -> RelayResult:
    """Let a relay swing the plant about the setpoint, and estimate Ku = 4d/(πa) and Tu.

    Here d is half the relay's step and a is half the swing of y. The formula treats the swing as a
    sine wave, and is best when the relay is on for about half the time. Hysteresis adds lag, so it
    lowers the estimate of Ku and lengthens that of Tu.

    Parameters
    ----------
    duration, dt
        In s. The duration must cover the heat-up and five cycles; the last four are averaged.
    limits
        The relay's two levels, in W. The default is the plant's own ``limits``.
    hysteresis
        In y's unit. It should be two or three times the noise on the reading.

    Examples
    --------
    >>> from course_lib import BenchPrinter
    >>> test = relay_test(BenchPrinter(), 200, limits=(0, 24))
    >>> round(test.ultimate_gain), round(test.ultimate_period)
    (7, 26)
    """
    limits = getattr(plant, "limits", None) if limits is None else limits
    if limits is None:
        raise ValueError("this plant has no limits of its own, so give limits=(low, high)")
    run = simulate(plant, Relay(limits, hysteresis=hysteresis), setpoint, duration, dt)
    if run.y.ndim > 1 or np.ptp(run.r):
        raise ValueError("relay_test takes a single plant and setpoint, not a population or series")

    starts = _last_cycles(run)
    a = np.mean([np.ptp(cycle) / 2 for cycle in np.split(run.y, starts)[1:-1]])
    d = np.ptp(run.u[starts[0] :]) / 2  # what the plant received, which may be less than was asked
    period = np.diff(run.t[starts]).mean()
    return RelayResult(float(4 * d / (np.pi * a)), float(period), run)


def _last_cycles(run: Run) -> np.ndarray:
    """Return the samples that begin and end the last cycles, which must be a steady oscillation."""
    switches_on = np.flatnonzero(np.diff(run.u) > 0) + 1
    if len(switches_on) < _CYCLES + 2:
        raise ValueError(
            f"the relay completed {max(len(switches_on) - 1, 0)} of the {_CYCLES + 1} cycles "
            "needed: lengthen the duration, and check that its levels can take y past the setpoint"
        )
    starts = switches_on[-_CYCLES - 1 :]
    lengths = np.diff(starts)
    if lengths.min() < _FEWEST_SAMPLES or np.ptp(lengths) > _PERIOD_SPREAD * lengths.mean():
        raise ValueError(
            f"the cycles last {lengths.min()} to {lengths.max()} samples, too short or uneven to"
            " measure: raise the hysteresis above the noise, or shorten dt"
        )
    return starts


def ziegler_nichols(
    ultimate_gain: Values, ultimate_period: Values
) -> tuple[Values, Values, Values]:
    """Return (kp, ki, kd) in W/K, W/(K·s) and W·s/K, from Ku in W/K and Tu in s.

    >>> ziegler_nichols(ultimate_gain=10, ultimate_period=24)
    (6.0, 0.5, 18.0)
    """
    kp = 0.6 * positive("ultimate_gain", ultimate_gain)
    period = positive("ultimate_period", ultimate_period)
    population_shape(ultimate_gain=kp, ultimate_period=period)
    return kp, 2 * kp / period, kp * period / 8
