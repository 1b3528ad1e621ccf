"""A simulated table with the flaws of a real one, to stand in for hardware."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from course_lib.arguments import Values, finite, fraction, non_negative, positive, single, whole
from course_lib.parts import Part
from course_lib.plants import motor_table
from course_lib.plants.motor_table import GAIN, INERTIA, MAX_DRIVE, Output, time_constant
from course_lib.signals import Signal, as_function

_LONGEST_SUBSTEP = 0.005  # s
_RIPPLE_LENGTH = 0.08  # m from one tight spot on the rods to the next
_STICTION = 1.5  # times the sliding friction, to start moving
_RESOLUTION = 5e-6  # m per encoder count


@dataclass(eq=False, repr=False)
class BenchTable(Part):
    """The `MotorTable` with dry friction, stiction, an encoder, and a drive limit of ±255 counts.

    Forces are given as the drive counts that it takes to balance them; 0.03 m/s takes 79. After a
    step, ``y`` is the reading, and ``speed`` (m/s) and ``position`` (m) are the true values. The
    encoder counts steps of 5 µm, and reads the speed in steps of one count per period.

    Parameters
    ----------
    output
        Whether y is the "speed" or the "position".
    inertia
        In kg·m² at the motor: a number, or a function of time.
    load
        A force against positive motion, in counts: a number, or a function of time.
    friction
        Mean sliding friction in counts: a number, or a function of time. Starting from rest takes
        half as much again.
    ripple
        The share by which the friction rises and falls along the rods, every 80 mm.
    noise, seed
        Standard deviation of the speed reading in m/s, and the seed that chooses it.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate
    >>> simulate(BenchTable("position"), OpenLoop([10, 100]), 0, 1, 0.025).y[:, -1].round(2)
    array([0.  , 0.03])
    """

    signals = ("inertia", "load", "friction")
    limits = (-MAX_DRIVE, MAX_DRIVE)

    output: Output = "speed"
    _: KW_ONLY
    inertia: Signal = INERTIA
    load: Signal = 0.0
    friction: Signal = 8.0
    ripple: float = 0.4
    noise: float = 2e-4
    seed: int = 0

    def __post_init__(self) -> None:
        self.ripple = single("ripple", self.ripple, fraction)
        self.noise, self.seed = single("noise", self.noise, non_negative), whole("seed", self.seed)
        motor_table.checked_output("output", self.output)
        self._inertia = as_function("inertia", self.inertia, positive)
        self._load = as_function("load", self.load)
        self._friction = as_function("friction", self.friction, non_negative)

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, at rest at zero, or with the output at y0."""
        self.__post_init__()
        self.take_period(dt)
        self._random = np.random.default_rng(self.seed)
        self._substeps = math.ceil(dt / _LONGEST_SUBSTEP)
        self.speed = self.position = 0.0
        if y0 is not None:
            setattr(self, self.output, finite("y0", y0))
        self._read()

    def step(self, u: Values) -> None:
        """Apply the drive u for one period. `simulate` keeps u within ``limits``."""
        self.require_reset()
        now, h = self._samples * self.dt, self.dt / self._substeps
        tau = time_constant(self._inertia(now))
        share = 1 - math.e ** (-h / tau)
        push = u - self._load(now)
        angle = 2 * math.pi / _RIPPLE_LENGTH * self.position
        wave = math.sin(angle) if isinstance(angle, float) else np.sin(angle)  # floats are quicker
        drag = self._friction(now) * (1 + self.ripple * wave)
        breakaway = _STICTION * drag
        # Comparisons are used as 0 and 1, so that one table and a population share this code.
        start = 1.0 * (push > breakaway) - 1.0 * (push < -breakaway)
        speed, position = self.speed, self.position
        for _ in range(self._substeps):
            direction = 1.0 * (speed > 0) - 1.0 * (speed < 0) + start * (speed == 0)
            destination = GAIN * (push - direction * drag)
            change = share * (destination - speed)
            # Friction can stop the table, but never pushes it backwards.
            moving = direction * (speed + change) > 0
            position = position + moving * (destination * h - tau * change)
            speed = moving * (speed + change)
        self.speed, self.position = speed, position
        self._samples += 1
        self._read()

    def _read(self) -> None:
        if self.output == "speed":
            self.y = self.speed + self.noise * self._random.standard_normal()
            count = _RESOLUTION / self.dt
        else:
            self.y, count = self.position, _RESOLUTION
        self.y = (self.y / count + 0.5) // 1 * count
