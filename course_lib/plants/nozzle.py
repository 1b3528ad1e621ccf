"""The nozzle of Part I: one lump of metal, warmed by a heater and cooled by the air."""

from course_lib import arguments as require
from course_lib.arguments import Values, population_shape, spread
from course_lib.parts import Part, checked
from course_lib.signals import Signal, as_function, timed

HEAT_CAPACITY = 16.7  # J/K
LOSS = 0.068  # W/K, fan off
FAN_LOSS = 0.029  # W/K more with the fan at full speed


@checked(heat_capacity=require.positive, loss=require.non_negative, fan=timed(require.fraction))
class Nozzle(Part):
    """The model y[n] = y[n−1] + Δt·(γ·u[n−1] − β·y[n−1]).

    The input u is heater power in W, with no limit. The output y is in K above the room.

    Parameters
    ----------
    heat_capacity
        C in J/K; γ = 1/C.
    loss
        h in W/K with the fan off; β = h/C. Zero gives the lossless nozzle of lessons 01 to 03.
    fan
        Fan speed from 0 to 1, or a function of time that gives it. Full speed adds 0.029 W/K.

    Examples
    --------
    >>> round(Nozzle().pole(kp=2, dt=1), 4)
    0.8762
    """

    signals = ("fan",)

    def __init__(
        self, heat_capacity: Values = HEAT_CAPACITY, loss: Values = LOSS, *, fan: Signal = 0.0
    ) -> None:
        self.heat_capacity, self.loss, self.fan = heat_capacity, loss, fan
        self._shape()

    @property
    def gamma(self) -> Values:
        """γ, the warming per joule, in K/J."""
        return 1 / self.heat_capacity

    @property
    def beta(self) -> Values:
        """β, the share of the temperature that leaks away each second with the fan off, in 1/s."""
        return self.loss / self.heat_capacity

    def pole(self, kp: Values, dt: Values) -> Values:
        """Return λ = 1 − γ·Kp·Δt − β·Δt for a gain in W/K and a period in s, with the fan off."""
        kp, dt = require.finite("kp", kp), require.positive("dt", dt)
        return 1 - self.gamma * kp * dt - self.beta * dt

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, from y0 or from room temperature."""
        self.take_period(dt)
        self.y = spread(0.0 if y0 is None else y0, self._shape())

    def step(self, u: Values) -> None:
        """Apply the power u for one period."""
        if not self.dt:
            self.require_reset()
        gamma, fan = self.gamma, self._fan(self._samples * self.dt)
        beta = self.beta + gamma * FAN_LOSS * fan
        self.y = self.y + self.dt * (gamma * u - beta * self.y)
        self._samples += 1

    def _shape(self) -> tuple[int, ...]:
        self._fan = as_function("fan", self.fan, require.fraction)
        return population_shape(heat_capacity=self.heat_capacity, loss=self.loss, fan=self._fan(0))
