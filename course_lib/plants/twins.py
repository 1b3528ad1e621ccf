"""Linear twins of a heater, sampled exactly (lesson 06).

While u is held, a twin relaxes towards the temperature that this u would hold for ever. Over one
period that relaxation is known in closed form, so the samples are exact for any dt.
"""

import numpy as np

from course_lib.arguments import Values, finite, non_negative, population_shape, positive, spread
from course_lib.parts import Part, checked


@checked(gain=finite, tau=positive, room=finite)
class FirstOrder(Part):
    """τ·dy/dt + y = K·u, or K/(τs + 1), where y is measured from `room`.

    Parameters
    ----------
    gain
        K, the steady rise for each unit of input, in K/W for a heater.
    tau
        τ, the time constant in s.
    room
        The output with no input. Give the room's temperature to work in °C.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate
    >>> simulate(FirstOrder(5, 10), OpenLoop(10), 50, duration=20, dt=10).y.round(2)
    array([ 0.  , 31.61, 43.23])
    """

    def __init__(self, gain: Values, tau: Values, *, room: Values = 0.0) -> None:
        self.gain, self.tau, self.room = gain, tau, room
        population_shape(gain=gain, tau=tau, room=room)

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, from y0 or from room temperature."""
        self.dt, self._pole = dt, finite("the pole", np.exp(-dt / self.tau))  # a float is quickest
        shape = population_shape(gain=self.gain, tau=self.tau, room=self.room)
        self.y = spread(self.room if y0 is None else y0, shape)

    def step(self, u: Values) -> None:
        """Apply the input u for one period."""
        if not self.dt:
            self.require_reset()
        destination = self.room + self.gain * u
        self.y = destination + self._pole * (self.y - destination)


@checked(gain=finite, tau=positive, zeta=non_negative, room=finite)
class SecondOrder(Part):
    """τ²·d²y/dt² + 2ζτ·dy/dt + y = K·u, or K/(τ²s² + 2ζτs + 1), where y is measured from `room`.

    Parameters
    ----------
    gain
        K, the steady rise for each unit of input, in K/W for a heater.
    tau
        τ in s; the natural frequency is 1/τ.
    zeta
        ζ, the damping ratio. From 1 up, the twin is two first-order lags in a row.
    room
        The output with no input. Give the room's temperature to work in °C.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate
    >>> simulate(SecondOrder(5, 10, 1.5), OpenLoop(10), 50, duration=10, dt=5).y.round(3)
    array([ 0.   ,  3.943, 10.668])
    """

    def __init__(self, gain: Values, tau: Values, zeta: Values, *, room: Values = 0.0) -> None:
        self.gain, self.tau, self.zeta, self.room = gain, tau, zeta, room
        population_shape(gain=gain, tau=tau, zeta=zeta, room=room)

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, steady at y0 or at room temperature."""
        from scipy.linalg import expm

        # The gap to the destination and its slope obey d/dt (gap, slope) = A·(gap, slope).
        tau, zeta = np.broadcast_arrays(self.tau, self.zeta)
        a = np.zeros((*tau.shape, 2, 2))
        a[..., 0, 1], a[..., 1, 0], a[..., 1, 1] = 1, -1 / tau**2, -2 * zeta / tau
        after_dt = expm(a * dt)
        self._weights = [finite("tau", after_dt[..., i, j]) for i in (0, 1) for j in (0, 1)]
        shape = population_shape(gain=self.gain, tau=self.tau, zeta=self.zeta, room=self.room)
        self.dt, self._slope = dt, 0.0
        self.y = spread(self.room if y0 is None else y0, shape)

    def step(self, u: Values) -> None:
        """Apply the input u for one period."""
        if not self.dt:
            self.require_reset()
        destination = self.room + self.gain * u
        gap, slope = self.y - destination, self._slope
        a, b, c, d = self._weights
        self.y, self._slope = destination + a * gap + b * slope, c * gap + d * slope
