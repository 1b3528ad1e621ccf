"""The relay tests of Klipper's PID_CALIBRATE and Marlin's M303, as controllers for `simulate`.

Each keeps a list of its cycles, as (Ku, Tu), with Ku in counts/K as the firmware works it out.
"""

import math

FULL_SCALE = 255.0  # counts at full power, in both firmwares


class _FirmwareRelay:
    """Measures each cycle, from one switching on to the next."""

    def __init__(self, full_power: float) -> None:
        self.full_power = full_power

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
        u = self.full_power * self.heating
        self._watch(y)
        if self.heating and y >= r:
            self.heating = False
        elif not self.heating and y <= r - 5:
            self._end_cycle(d=FULL_SCALE)  # the whole step, where the textbook takes half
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
        self.bias = self.d = FULL_SCALE / 2

    def update(self, r: float, y: float) -> float:
        """Return the power for this sample."""
        self._watch(y)
        on, off = self._time_on, self._time_off
        if self.heating and y > r and on > self._SHORTEST_HALF:
            self.heating = False
        elif not self.heating and y < r and off > self._SHORTEST_HALF:
            if self.cycles:
                bias = self.bias + self.d * (on - off) / (on + off)
                self.bias = min(max(bias, self._LEAST_BIAS), FULL_SCALE - self._LEAST_BIAS)
                self.d = min(self.bias, FULL_SCALE - self.bias)
            self._end_cycle(self.d)
        return self.full_power * (self.bias + (self.d if self.heating else -self.d)) / FULL_SCALE

    def result(self) -> tuple[float, float]:
        """Return (Ku, Tu) of the last cycle."""
        return self.cycles[self.WANTED - 1]
