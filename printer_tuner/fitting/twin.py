"""The twin of a real heater: two lags and a delay, driven by a share of full power (lesson 17).

    τ·dx/dt  = room + K·u(t − θ) − x    the block, heated by the power of θ seconds ago
    τ₂·dy/dt = x − y                    the reading, which follows the block

While u is held, both relax towards the temperature that this u would hold for ever. `step` takes
that relaxation over one period, in closed form.
"""

from collections import deque

import numpy as np

from course_lib.arguments import (
    Values,
    finite,
    non_negative,
    population_shape,
    positive,
    single,
    snapshot,
    spread,
)
from course_lib.parts import Part, checked

_NO_LAG = 1e-5  # in periods: stands in for τ₂ = 0, by which nothing can be divided


@checked(gain=positive, tau=positive, lag=non_negative, delay=non_negative, room=finite)
class HeaterTwin(Part):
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
    y: Values
    _x: Values

    def __init__(
        self,
        gain: Values,
        tau: Values,
        lag: Values = 0.0,
        delay: Values = 0.0,
        *,
        room: Values = 25.0,
    ) -> None:
        self.gain, self.tau, self.lag, self.delay, self.room = gain, tau, lag, delay, room
        _ = self.shape  # refuses arrays that do not match

    def step(self, u: Values) -> None:
        """Apply the share u of full power for one period."""
        self.require_reset()
        self._inputs.appendleft(snapshot(u))
        delayed_u = sum(share * self._inputs[age] for age, share in self._taps)
        destination = self.room + self.gain * delayed_u
        x_gap, y_gap = self._x - destination, self.y - destination
        self._x = destination + self._a * x_gap
        self.y = destination + self._b * y_gap + self._c * x_gap

    def holding_power(self, temperature: Values) -> Values:
        """Return the share of full power that holds a temperature in °C."""
        return (finite("temperature", temperature) - self.room) / self.gain

    def response(self, omega: Values) -> Values:
        """Return the frequency response at omega rad/s, in K per unit of u, as complex numbers."""
        s = 1j * finite("omega", omega)
        return self.gain * np.exp(-self.delay * s) / ((self.tau * s + 1) * (self.lag * s + 1))

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, steady at y0 or at room temperature."""
        from scipy.special import exprel

        self.dt = dt = single("dt", positive("dt", dt))
        start = self.room if y0 is None else finite("y0", y0)
        self._x, self.y = snapshot(start), spread(snapshot(start), self.shape)

        # One period leaves the share a of the block's gap, and b of the reading's. The share of
        # the block's that passes to the reading is c = (a − b)·τ/(τ − τ₂), which exprel gives
        # even where τ₂ = τ.
        tau, lag = self.tau, np.maximum(self.lag, _NO_LAG * dt)
        a, b = np.exp(-dt / tau), np.exp(-dt / lag)
        c = np.maximum(a, b) * dt / lag * exprel(-abs(dt / lag - dt / tau))
        self._a, self._b, self._c = (finite("tau", share) for share in (a, b, c))

        # A delay that ends between two samples takes some of each. One tap serves every member of
        # a population that has the same whole number of periods.
        periods = np.asarray(self.delay) / dt
        ages = np.unique([np.floor(periods), np.ceil(periods)]).astype(int).tolist()
        self._taps = [(age, finite("delay", np.maximum(1 - abs(periods - age), 0))) for age in ages]
        before = 0.0 if y0 is None else self.holding_power(start)
        self._inputs = deque([before] * (ages[-1] + 1), maxlen=ages[-1] + 1)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the population, or () for a single heater."""
        return population_shape(
            gain=self.gain, tau=self.tau, lag=self.lag, delay=self.delay, room=self.room
        )
