"""The axis of Part IV: a DC motor that drives a table through a belt and a ball screw.

With the current taken as instantaneous, Ra·i = V − Kt·ω and J·dω/dt = Kt·i − Bv·ω. That is a
first-order lag from the drive u, in counts, to the table's speed.
"""

import math
from typing import Literal, TypeAlias

import numpy as np

from course_lib.arguments import Values, finite, positive, single, spread
from course_lib.parts import Part

Output: TypeAlias = Literal["speed", "position"]

TORQUE_CONSTANT = 0.07037  # Kt in N·m/A, and the back-EMF constant in V·s/rad
RESISTANCE = 1.3  # Ra in Ω
VISCOUS_FRICTION = 1.442e-4  # Bv in N·m·s/rad
INERTIA = 1.5814e-4  # J in kg·m² at the motor, which makes τ the measured 40 ms
MAX_DRIVE = 255.0  # counts
VOLTS_PER_COUNT = 15 / MAX_DRIVE
SCREW_PITCH = 0.004  # m per turn
BELT_RATIO = 1.35575  # motor turns per screw turn, which makes the gain the measured one

_DAMPING = RESISTANCE * VISCOUS_FRICTION + TORQUE_CONSTANT**2
GAIN = VOLTS_PER_COUNT * TORQUE_CONSTANT / _DAMPING * SCREW_PITCH / (2 * math.pi * BELT_RATIO)


def time_constant(inertia: Values) -> Values:
    """Return τ = Ra·J/(Ra·Bv + Kt²) in s, for an inertia in kg·m²."""
    return RESISTANCE * inertia / _DAMPING


def checked_output(name: str, output: Output) -> Output:
    """Return the name of what is measured, or refuse it."""
    if output not in ("speed", "position"):
        raise ValueError(f"{name} must be 'speed' or 'position', not {output!r}")
    return output


class MotorTable(Part):
    """The ideal table, τ·dv/dt + v = K·u, sampled exactly. It has no friction and no limit.

    `output` says whether y is the ``speed`` in m/s or the ``position`` in m. `inertia` is that of
    all that moves, seen from the motor, in kg·m². ``gain`` is K in m/s per count.

    >>> table = MotorTable()
    >>> print(f"{table.gain:.4g} m/s per count, {table.tau:.3f} s")
    0.0003782 m/s per count, 0.040 s
    """

    def step(self, u: Values) -> None:
        """Apply the drive u for one period."""
        if not self.dt:
            self.require_reset()
        destination = self.gain * u
        change = (1 - self._pole) * (destination - self.speed)
        self.position: Values = self.position + destination * self.dt - self._tau * change
        self.speed: Values = self.speed + change
        self.y = getattr(self, self.output)

    def theta(self, dt: float) -> np.ndarray:
        """Return the parameters of the output's model for a period of dt seconds.

        The speed has (θ₁, θ₂), in v[n] = θ₁·v[n−1] + θ₂·u[n−1]. The position has (a, b₁, b₂), in
        Δy[n] = a·Δy[n−1] + b₁·u[n−1] + b₂·u[n−2]. The weights of u are in m/s or m per count.

        >>> MotorTable().theta(0.025).round(5).tolist()
        [0.53527, 0.00018]
        """
        dt, gain = single("dt", dt, positive), finite("gain", self.gain)
        a = np.exp(-dt / self.tau)
        if checked_output("output", self.output) == "speed":
            return np.array([a, gain * (1 - a)])
        lag = -self.tau * np.expm1(-dt / self.tau)  # τ·(1 − a), with all its digits
        return np.array([a, gain * (dt - lag), gain * (lag - a * dt)])

    def polynomials(self, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the same model as (A, B) in A·y = B·u, with the highest power of z first.

        >>> A, B = MotorTable("position").polynomials(0.025)
        >>> np.roots(A).round(3), np.roots(B).round(3)
        (array([1.   , 0.535]), array([-0.812]))
        """
        single("inertia", self.inertia)
        a, *weights = self.theta(dt)
        return np.poly([a] if self.output == "speed" else [1, a]), np.array(weights)

    def __init__(self, output: Output = "speed", *, inertia: Values = INERTIA) -> None:
        self.output, self.gain = checked_output("output", output), GAIN
        self.inertia = positive("inertia", inertia)

    @property
    def tau(self) -> Values:
        """τ in s. It and ``inertia`` follow each other."""
        return time_constant(positive("inertia", self.inertia))

    @tau.setter
    def tau(self, tau: Values) -> None:
        self.inertia = positive("tau", tau) / time_constant(1.0)

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, at rest at zero, or with the output at y0."""
        self.dt, self._tau, self._pole = dt, self.tau, finite("the pole", self.theta(dt)[0])
        self.speed = self.position = 0.0
        self.y = spread(0.0 if y0 is None else finite("y0", y0), np.shape(self.tau))
        setattr(self, self.output, self.y)
