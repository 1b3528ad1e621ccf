"""The relay tests of Klipper's PID_CALIBRATE and Marlin's M303, and the gains that they give.

Each is a controller that keeps a list of its cycles, as (Ku, Tu), with Ku in counts/K as the
firmware works it out.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from course_lib.arguments import finite, fraction, positive, single
from course_lib.simulation import Plant, Run, simulate
from course_lib.tuning.relay import ziegler_nichols
from printer_tuner.firmware.pid import FULL_SCALE, PERIOD, known_firmware

_RELAY_DURATIONS = (600, 2400, 9600)  # s, tried in turn


class _FirmwareRelay:
    """Measures each cycle, from one switching on to the next."""

    def __init__(self, full_power: float, max_power: float) -> None:
        self.full_power, self.most = full_power, max_power * FULL_SCALE

    def reset(self, dt: float) -> None:
        """Start heating, with no cycle seen."""
        self.dt, self.heating = dt, True
        self.cycles: list[tuple[float, float]] = []
        self._time_on = self._time_off = 0.0
        self._highest, self._lowest = -math.inf, math.inf

    def _watch(self, y: float) -> None:
        if self.heating:
            self._time_on, self._lowest = self._time_on + self.dt, min(self._lowest, y)
        else:
            self._time_off, self._highest = self._time_off + self.dt, max(self._highest, y)

    def _end_cycle(self, d: float) -> None:
        a = (self._highest - self._lowest) / 2
        self.cycles.append((4 * d / (math.pi * a), self._time_on + self._time_off))
        self.heating, self._time_on, self._time_off = True, 0.0, 0.0
        self._highest, self._lowest = -math.inf, math.inf


class KlipperRelay(_FirmwareRelay):
    """Full power up to the setpoint, and none until the reading is 5 K below it."""

    WANTED = 6  # cycles, the heat-up included

    def update(self, r: float, y: float) -> float:
        """Return the power that was chosen one period ago."""
        u = self.full_power * (self.most / FULL_SCALE) if self.heating else 0.0
        self._watch(y)
        if self.heating and y >= r:
            self.heating = False
        elif not self.heating and y <= r - 5:
            self._end_cycle(d=self.most)  # the whole step, where the textbook takes half
        return u

    def result(self) -> tuple[float, float]:
        """Return (Ku, Tu) of the cycle with the middle period, once the heat-up is forgotten."""
        steady = sorted(self.cycles[2 : self.WANTED], key=lambda cycle: cycle[1])
        return steady[len(steady) // 2]


class MarlinRelay(_FirmwareRelay):
    """Swing by ±d about a bias, which moves until heating and cooling take equally long."""

    WANTED = 9  # M303 with C8, and the heat-up
    _SHORTEST_HALF = 5.0  # s
    _LEAST_BIAS = 20.0  # counts

    def reset(self, dt: float) -> None:
        """Start with the widest swing."""
        super().reset(dt)
        self.bias = self.d = self.most / 2

    def update(self, r: float, y: float) -> float:
        """Return the power for this sample."""
        self._watch(y)
        on, off = self._time_on, self._time_off
        if self.heating and y > r and on > self._SHORTEST_HALF:
            self.heating = False
        elif not self.heating and y < r and off > self._SHORTEST_HALF:
            if self.cycles:
                bias = self.bias + self.d * (on - off) / (on + off)
                self.bias = min(max(bias, self._LEAST_BIAS), self.most - self._LEAST_BIAS)
                self.d = min(self.bias, self.most - self.bias)
            self._end_cycle(self.d)
        return self.full_power * (self.bias + (self.d if self.heating else -self.d)) / FULL_SCALE

    def result(self) -> tuple[float, float]:
        """Return (Ku, Tu) of the last cycle."""
        return self.cycles[self.WANTED - 1]


@dataclass(frozen=True, eq=False)
class Autotune:
    """What a firmware's own tuning found.

    Attributes
    ----------
    gains
        (kp, ki, kd), ready for `FirmwarePID`.
    ultimate_gain, ultimate_period
        Ku in counts/K, by the firmware's own formula, and Tu in s.
    run
        The relay test.
    """

    gains: tuple[float, float, float]
    ultimate_gain: float
    ultimate_period: float
    run: Run = field(repr=False)


def autotune(
    plant: Plant,
    setpoint: float,
    *,
    firmware: str = "klipper",
    bed: bool = False,
    max_power: float = 1.0,
) -> Autotune:
    """Run Klipper's ``PID_CALIBRATE`` or Marlin's ``M303 C8`` on a plant, at a setpoint in °C.

    The plant's ``limits`` give its full power, and ``max_power`` the share that is allowed.
    Marlin has a rule of its own for a bed.

    Examples
    --------
    >>> from course_lib import HeaterTwin
    >>> test = autotune(HeaterTwin(600, 250, lag=5, delay=2), 200)
    >>> round(test.ultimate_period), [round(gain) for gain in test.gains]
    (42, [28, 1, 146])
    """
    firmware, setpoint = known_firmware(firmware), single("setpoint", finite("setpoint", setpoint))
    full_power = (getattr(plant, "limits", None) or (0, math.inf))[1]
    if np.any(np.isinf(full_power)):
        raise ValueError(
            "the plant must be a heater with limits, as HeaterTwin and BenchPrinter are"
        )
    if simulate(plant, lambda r, y: 0.0, setpoint, 1, 1).y.ndim > 1 or np.ndim(full_power):
        raise ValueError("autotune takes a single plant, not a population")
    max_power = single("max_power", fraction("max_power", positive("max_power", max_power)))
    relay = (KlipperRelay if firmware == "klipper" else MarlinRelay)(full_power, max_power)
    for duration in _RELAY_DURATIONS:
        run = simulate(plant, relay, setpoint, duration, PERIOD[firmware])
        if len(run.controller.cycles) >= relay.WANTED:
            break
    else:
        raise ValueError(
            f"the relay test did not finish in {duration} s: the heater must be able to pass "
            f"{setpoint:g} °C, and to cool well below it"
        )
    ku, tu = map(float, run.controller.result())
    if firmware == "marlin" and bed:
        return Autotune((0.2 * ku, 0.4 * ku / tu, 0.2 * ku * tu / 3), ku, tu, run)
    return Autotune(ziegler_nichols(ku, tu), ku, tu, run)
