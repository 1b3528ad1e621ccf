"""The axis of Part IV: a DC motor that drives a table through a belt and a ball screw.

With the current taken as instantaneous, Ra·i = V − Kt·ω and Je·dω/dt = Kt·i − Be·ω. That is a
first-order lag from the drive u, in counts, to the table's speed.
"""

import math
from typing import Literal, TypeAlias

import numpy as np

from course_lib._arguments import Values, finite, positive, spread

Output: TypeAlias = Literal["speed", "position"]

TORQUE_CONSTANT = 0.07037  # Kt in N·m/A, and the back-EMF constant in V·s/rad
RESISTANCE = 1.3  # Ra in Ω
VISCOUS_FRICTION = 1.442e-4  # Be in N·m·s/rad
INERTIA = 1.5814e-4  # Je in kg·m² at the motor, which makes τ the measured 40 ms
MAX_DRIVE = 255.0  # counts
VOLTS_PER_COUNT = 15 / MAX_DRIVE
SCREW_PITCH = 0.004  # m per turn
BELT_RATIO = 1.35575  # motor turns per screw turn, which makes the gain the measured one

_DAMPING = RESISTANCE * VISCOUS_FRICTION + TORQUE_CONSTANT**2
GAIN = VOLTS_PER_COUNT * TORQUE_CONSTANT / _DAMPING * SCREW_PITCH / (2 * math.pi * BELT_RATIO)


def time_constant(inertia: Values) -> Values:
    """Return τ = Ra·Je/(Ra·Be + Kt²) in s, for an inertia in kg·m²."""
    return RESISTANCE * inertia / _DAMPING


def checked_output(output: Output) -> Output:
    """Return the name of what is measured, or refuse it."""
    if output not in ("speed", "position"):
        raise ValueError(f"output must be 'speed' or 'position', not {output!r}")
    return output


class MotorTable:
    """The ideal table, τ·dv/dt + v = K·u, sampled exactly. It has no friction and no limit.

    ``gain`` is K in m/s per count, ``tau`` is τ in s, and after a step ``speed`` is in m/s and
    ``position`` in m.

    Parameters
    ----------
    output
        Which of the two is y.
    inertia
        Of everything that moves, seen from the motor, in kg·m².

    Examples
    --------
    >>> table = MotorTable()
    >>> print(f"{table.gain:.4g} m/s per count, {table.tau:.3f} s")
    0.0003782 m/s per count, 0.040 s
    """

    def __init__(self, output: Output = "speed", *, inertia: Values = INERTIA) -> None:
        self.output, self.inertia = checked_output(output), positive("inertia", inertia)
        self.gain, self.tau = GAIN, time_constant(self.inertia)

    def theta(self, dt: float) -> np.ndarray:
        """Return (θ₁, θ₂) in the sampled speed model v[n] = θ₁·v[n−1] + θ₂·u[n−1]."""
        pole = np.exp(-positive("dt", dt) / self.tau)
        return np.array([pole, self.gain * (1 - pole)])

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, at rest at zero, or with the output at y0."""
        self.dt, self._pole = dt, finite("the pole", self.theta(dt)[0])
        self.speed = self.position = 0.0
        self.y = spread(0.0 if y0 is None else y0, np.shape(self.tau))
        setattr(self, self.output, self.y)

    def step(self, u: Values) -> None:
        """Apply the drive u for one period."""
        destination = self.gain * u
        change = (1 - self._pole) * (destination - self.speed)
        self.position = self.position + destination * self.dt - self.tau * change
        self.speed = self.speed + change
        self.y = getattr(self, self.output)
