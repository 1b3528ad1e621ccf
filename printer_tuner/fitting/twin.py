"""The twin of a real heater: two lags and a delay, driven by a share of full power (lesson 17)."""

import numpy as np

from course_lib.arguments import Values, finite, non_negative, population_shape, positive
from course_lib.plants.twins import SecondOrder, _describe

_NO_LAG = 1e-5  # in periods: stands in for zero, which a second-order twin cannot have


class HeaterTwin:
    """K·exp(−θs) / ((τs + 1)(τ₂s + 1)), from u between 0 and 1 to a temperature in °C.

    A log does not say how many watts the heater has, so u is the share of its full power.

    Parameters
    ----------
    gain
        K, the rise in K at which full power would level off.
    tau
        τ, the time constant of the block or the bed, in s.
    lag, delay
        τ₂ and θ in s: together, how long the heat takes to reach the reading.
    room
        The temperature with no power, in °C.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate
    >>> twin = HeaterTwin(600, 250, lag=5, delay=2)
    >>> simulate(twin, OpenLoop(1), 200, duration=8, dt=2).y.round(1)
    array([25. , 25. , 25.8, 28. , 31. ])
    """

    limits = (0.0, 1.0)

    def __init__(
        self,
        gain: Values,
        tau: Values,
        lag: Values = 0.0,
        delay: Values = 0.0,
        *,
        room: Values = 25.0,
    ) -> None:
        self.gain, self.tau = positive("gain", gain), positive("tau", tau)
        self.lag, self.delay = non_negative("lag", lag), non_negative("delay", delay)
        self.room = finite("room", room)
        self.shape = population_shape(gain=gain, tau=tau, lag=lag, delay=delay, room=room)

    def __repr__(self) -> str:
        return _describe(self, "gain", "tau", "lag", "delay", "room")

    def holding_power(self, temperature: Values) -> Values:
        """Return the share of full power that holds a temperature in °C."""
        return (finite("temperature", temperature) - self.room) / self.gain

    def response(self, omega: Values) -> Values:
        """Return the frequency response at omega rad/s, in K per unit of u, as complex numbers."""
        s = 1j * finite("omega", omega)
        return self.gain * np.exp(-self.delay * s) / ((self.tau * s + 1) * (self.lag * s + 1))

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, steady at y0 or at room temperature."""
        lag = np.maximum(self.lag, _NO_LAG * dt)
        mean = np.sqrt(self.tau * lag)
        self._lags = SecondOrder(self.gain, mean, (self.tau + lag) / (2 * mean), room=self.room)
        self._lags.reset(dt, y0)
        self.y = self._lags.y + 0 * self.delay
        # A delay that ends between two samples takes some of each. One tap serves every member of
        # a population that has the same whole number of periods.
        periods = np.asarray(self.delay) / dt
        ages = np.unique([np.floor(periods), np.ceil(periods)]).astype(int).tolist()
        self._taps = [(age, finite("delay", np.maximum(1 - abs(periods - age), 0))) for age in ages]
        self._inputs = [0.0 if y0 is None else self.holding_power(y0)] * (ages[-1] + 1)

    def step(self, u: Values) -> None:
        """Apply the share u of full power for one period."""
        self._inputs = [u, *self._inputs[:-1]]
        self._lags.step(sum(share * self._inputs[age] for age, share in self._taps))
        self.y = self._lags.y
