"""A simulated printer heater with the flaws of a real one, to stand in for hardware."""

import inspect
import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from course_lib.arguments import (
    Values,
    finite,
    fraction,
    non_negative,
    population_shape,
    positive,
    single,
    spread,
    whole,
)
from course_lib.parts import Part, checked
from course_lib.plants.nozzle import FAN_LOSS, HEAT_CAPACITY, LOSS
from course_lib.signals import Signal, as_function, timed

KELVIN = 273.15
_LONGEST_SUBSTEP = 0.5  # s
_BED_WARMS_AIR = 15.0  # K, right above a hot bed
_BED_REFLECTS_FAN = 0.3  # extra share of the fan's air that the bed throws back at the block
_amount = partial(single, check=non_negative)


@checked(
    fan=timed(fraction), near_bed=fraction, heat_capacity=positive, loss=positive,
    radiation=fraction, rated_at=finite, fan_loss=non_negative, heater_lag=positive,
    sensor_lag=positive, noise=_amount, resolution=_amount, room=finite, seed=whole,
)  # fmt: skip
class BenchPrinter(Part):
    """Heater cartridge → metal block → thermistor. Power in W goes in; a reading in °C comes out.

    The defaults describe a 40 W hotend, and `BenchPrinter.bed` a heated bed. After a step, ``y``
    is the thermistor's reading and ``block`` the true temperature of the metal.

    Parameters
    ----------
    fan
        Fan speed from 0 to 1, or a function of time that gives it.
    near_bed
        1 (or True) with the nozzle just above a hot bed, 0 far from it.
    max_power
        The heater gives between 0 and this many W, whatever is asked of it.
    heat_capacity
        Of the block, in J/K.
    loss, radiation, rated_at
        At ``rated_at`` °C with the fan off, the block loses ``loss`` W per K above the room. The
        share ``radiation`` of that is radiated, and goes with the fourth power of temperature.
    fan_loss
        Extra loss with the fan at full speed, in W/K.
    heater_lag, sensor_lag
        Time constants of the cartridge and the thermistor, in s.
    noise, resolution
        Standard deviation and rounding step of the reading, in K.
    room
        Room temperature in °C.
    seed
        Chooses the noise. All members of a population get the same noise.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate
    >>> run = simulate(BenchPrinter(), OpenLoop(11.9), 200, duration=3000, dt=1)
    >>> round(run.y[-1])
    200
    """

    signals = ("fan",)

    def __init__(
        self,
        *,
        fan: Signal = 0.0,
        near_bed: Values = 0.0,
        max_power: Values = 40.0,
        heat_capacity: Values = HEAT_CAPACITY,
        loss: Values = LOSS,
        radiation: Values = 0.14,
        rated_at: float = 200.0,
        fan_loss: Values = FAN_LOSS,
        heater_lag: Values = 3.0,
        sensor_lag: Values = 1 / 0.22,
        noise: float = 0.08,
        resolution: float = 0.1,
        room: Values = 25.0,
        seed: int = 0,
    ) -> None:
        self.fan, self.near_bed, self.max_power, self.room = fan, near_bed, max_power, room
        self.heat_capacity, self.heater_lag, self.sensor_lag = heat_capacity, heater_lag, sensor_lag
        self.loss, self.radiation, self.rated_at = loss, radiation, rated_at
        self.fan_loss, self.noise, self.resolution, self.seed = fan_loss, noise, resolution, seed
        self.heat_loss(spread(0.0, self._shape()))  # arguments that disagree raise at once

    @property
    def max_power(self) -> Values:
        """The upper end of ``limits``, in W."""
        return self.limits[1] if self.limits else math.inf

    @max_power.setter
    def max_power(self, watts: Values) -> None:
        self.limits = (0.0, positive("max_power", watts))

    @classmethod
    def bed(cls, **changes: Any) -> "BenchPrinter":
        """Return a 220 W heated bed: thirty times the hotend's heat capacity, and slower lags.

        >>> BenchPrinter.bed(max_power=150).limits
        (0.0, 150.0)
        """
        bed: dict[str, Any] = {
            "max_power": 220.0, "heat_capacity": 500.0, "loss": 1.4, "radiation": 0.3,
            "rated_at": 60.0, "fan_loss": 0.2, "heater_lag": 8.0, "sensor_lag": 10.0,
            "noise": 0.04,
        }  # fmt: skip
        return cls(**(bed | changes))

    def heat_loss(self, temperature: Values, fan: Values = 0.0) -> Values:
        """Return the power in W that leaves the block at a temperature in °C.

        >>> round(BenchPrinter().heat_loss(200), 1)
        11.9
        """
        air = self.room + _BED_WARMS_AIR * self.near_bed
        draught = self.fan_loss * fan * (1 + _BED_REFLECTS_FAN * self.near_bed)
        convection, emission = self._loss_coefficients
        return (convection + draught) * (temperature - air) + emission * _glow(temperature, air)

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, cold, or steady at y0 °C."""
        self.take_period(dt)
        self._random = np.random.default_rng(self.seed)
        self._substeps = math.ceil(dt / _LONGEST_SUBSTEP)
        self._h = dt / self._substeps
        start = spread(self.room if y0 is None else y0, self._shape())
        self.block = self._thermistor = start
        self._heat_flow = 0.0 if y0 is None else self.heat_loss(start, self._fan(0))
        # The share of its gap that each lag closes in one substep.
        self._heater_share = 1 - math.e ** (-self._h / self.heater_lag)
        self._sensor_share = 1 - math.e ** (-self._h / self.sensor_lag)
        self._read()

    def step(self, u: Values) -> None:
        """Apply the power u for one period. `simulate` keeps u within ``limits``."""
        self.require_reset()
        fan = self._fan(self._samples * self.dt)
        for _ in range(self._substeps):
            flow_change = self._heater_share * (u - self._heat_flow)
            heat_in = u * self._h - self.heater_lag * flow_change  # the cartridge keeps the rest
            warming = (heat_in - self._h * self.heat_loss(self.block, fan)) / self.heat_capacity
            gap = self.block + warming / 2 - self._thermistor
            self._thermistor = self._thermistor + self._sensor_share * gap
            self._heat_flow = self._heat_flow + flow_change
            self.block = self.block + warming
        self._samples += 1
        self._read()

    def _read(self) -> None:
        self.y = self._thermistor + self.noise * self._random.standard_normal()
        if self.resolution:
            self.y = (self.y / self.resolution + 0.5) // 1 * self.resolution

    @cached_property
    def _loss_coefficients(self) -> tuple[Values, Values]:
        """Split the loss at the rated temperature into convection and radiation."""
        rise = positive("rated_at - room", self.rated_at - self.room)
        emission = self.loss * self.radiation * rise / _glow(self.rated_at, self.room)
        return self.loss * (1 - self.radiation), emission

    def _shape(self) -> tuple[int, ...]:
        self._fan = as_function("fan", self.fan, fraction)
        numbers = {name: getattr(self, name) for name in _ARGUMENTS} | {"fan": self._fan(0)}
        return population_shape(**numbers)


_ARGUMENTS = list(inspect.signature(BenchPrinter).parameters)


def _glow(hot: Values, cold: Values) -> Values:
    """Return the difference of fourth powers that drives radiation, from temperatures in °C."""
    return (hot + KELVIN) ** 4 - (cold + KELVIN) ** 4
