"""The model-predictive control that Marlin and Kalico ship (lesson 18). Every period Δt:

    h     = loss + fan_loss·fan
    Tb   += Δt·(u − h·(Tb − Ta))/C            predict the block
    Ts   += Δt·R·(Tb − Ts)                    and the sensor
    δ     = s·(y − Ts)                        add this to Tb and Ts; near a steady state, to Ta too
    u     = C·(r − Tb)/(2 s) + h·(Tb − Ta)    kept within the heater's limits

There is no optimiser. The estimate Ta of the room takes up whatever heat the model misses.
"""

from course_lib.arguments import (
    Values,
    clip,
    fraction,
    non_negative,
    population_shape,
    positive,
    single,
    snapshot,
    spread,
    where,
)
from course_lib.parts import Part, checked, fixed
from course_lib.signals import Signal

_PERIOD = {"marlin": 0.16, "kalico": 0.3}  # s
_KEPT_PER_SECOND = {"marlin": 0.5 ** (1 / 0.16), "kalico": 1 - 0.83}  # of the gap y − Ts
_REACH = 2.0  # s in which the block is asked to reach the setpoint
_STEADY, _ROOM_RATE = 0.5, 1.0  # K/s: a block slower than this is steady; Ta's least speed


@fixed("firmware", "period")
@checked(max_power=positive, heat_capacity=positive, responsiveness=positive)
@checked(loss=non_negative, fan_loss=non_negative)
@checked(full_power=lambda name, value: None if value is None else positive(name, value))
class OneStepMPC(Part):
    """A printer's MPC, from temperatures in °C to a power in W. Arrays make a population.

    It is the firmware's own law when simulated at ``period``. After each update, the estimates
    Tb, Ts and Ta are in ``block``, ``sensor`` and ``room``.

    Parameters
    ----------
    max_power, heat_capacity, responsiveness, loss
        The heater's W, the block's J/K, the sensor's 1/s and the loss in W/K: Marlin's P, C, R, A.
    fan_loss, fan
        The extra W/K at full fan (Marlin's F − A), and the fan's speed from 0 to 1, as a number
        or a function of time.
    firmware
        "marlin" or "kalico". Kalico's power arrives a period late, and it seldom moves Ta before
        the block is steady. Marlin moves Ta whenever the power is not at a limit.
    full_power
        The u that stands for ``max_power``, if u is not in W: 1 for a `HeaterTwin`.

    Examples
    --------
    >>> from course_lib import BenchPrinter, simulate
    >>> mpc = OneStepMPC(40, heat_capacity=16.7, responsiveness=0.13, loss=0.068)
    >>> round(simulate(BenchPrinter(), mpc, 200, duration=200, dt=mpc.period).y[-1])
    200
    """

    signals = ("fan",)
    block: Values
    sensor: Values
    room: Values
    _power: Values

    def __init__(
        self,
        max_power: Values,
        heat_capacity: Values,
        responsiveness: Values,
        loss: Values,
        *,
        fan_loss: Values = 0.0,
        fan: Signal = 0.0,
        firmware: str = "marlin",
        full_power: Values | None = None,
    ) -> None:
        if not isinstance(firmware, str) or firmware.lower() not in _PERIOD:
            raise ValueError(f"firmware must be 'marlin' or 'kalico', not {firmware!r}")
        self.max_power, self.heat_capacity = max_power, heat_capacity
        self.responsiveness, self.loss, self.fan_loss = responsiveness, loss, fan_loss
        self.fan, self.firmware, self.full_power = fan, firmware.lower(), full_power
        self.period = _PERIOD[self.firmware]
        self._shape = self.shape

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        self.require_reset()
        dt, C, marlin = self.dt, self.heat_capacity, self.firmware == "marlin"
        if not self._samples:
            self.block = self.sensor = spread(snapshot(y), self._shape)
            self.room = where(y < 30.0, self.block, 30.0) if marlin else 25.0
        h = self.loss + self.fan_loss * self._fan_speed(self._samples * dt)
        self._samples += 1

        warming = dt * (self._power - h * (self.block - self.room)) / C
        sensor = self.sensor + dt * self.responsiveness * (self.block + warming - self.sensor)
        delta = self._share * (y - sensor)
        self.block, self.sensor = self.block + warming + delta, sensor + delta

        holding = (self._power > 0) & (self._power < (self.max_power if marlin else 1.0))
        steady = holding | (abs(warming + delta) < _STEADY * dt)
        least = _ROOM_RATE * dt
        shift = where(abs(delta) > least, delta, where(delta > 0, least, -least))
        self.room = self.room + steady * shift

        wanted = C * (r - self.block) / _REACH + h * (self.block - self.room)
        power = where(r == 0, 0.0, clip(wanted, 0.0, self.max_power))  # a setpoint of 0 means off
        u, self._power = power if marlin else self._power, power
        return u if self.full_power is None else u / self.max_power * self.full_power

    def reset(self, dt: float) -> None:
        """Forget the past, and get ready to run every dt seconds."""
        if single("dt", dt, positive) >= _REACH:
            raise ValueError(f"dt must be under the {_REACH:g} s that the law looks ahead")
        self.dt, self._shape = dt, self.shape
        self._share = 1 - _KEPT_PER_SECOND[self.firmware] ** dt
        self._samples, self._power = 0, spread(0.0, self._shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the population, or () for a single controller."""
        names = "max_power", "heat_capacity", "responsiveness", "loss", "fan_loss", "full_power"
        constants = {name: getattr(self, name) for name in names}
        return population_shape(fan=self._fan_speed(0), **constants)

    def _fan_speed(self, t: float) -> Values:
        return fraction("fan", self.fan(t) if callable(self.fan) else self.fan)
