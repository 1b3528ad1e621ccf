"""A simulated printer of your own, and the trial that judges a controller on it (the project).

Your name chooses the printer. Nothing here is secret: `Project.printer` shows what is inside.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from typing import Any
from unicodedata import normalize

import numpy as np

from course_lib.arguments import finite, positive, single
from course_lib.parts import Part, fixed
from course_lib.plants.bench_printer import BenchPrinter
from course_lib.signals import Signal, sample, steps
from course_lib.simulation import Run, simulate
from course_lib.tuning.contest import BAND, DT, settling_time, soonest_settling

NOISE = 0.1  # K, the standard deviation of a reading
_AFTER = 150  # s that a trial goes on for after the fan has switched
_LAST = 30  # samples, over which a steady error is averaged


@dataclass(frozen=True, eq=False)
class Trial:
    """A heat-up from cold, and then a switch of the fan. All is measured without the noise.

    Attributes
    ----------
    settling_time, limit
        Seconds until the temperature stays in the band, and the fewest that the heater allows.
    swing
        The furthest that the temperature is from the setpoint after the switch, in K.
    error_before, error_after
        Its mean distance from the setpoint in K, over the 30 s before the switch and the last 30 s.
    chatter
        The mean jump in power between samples from 30 s before the switch, in % of full power.
    run
        The run itself.
    """

    settling_time: float
    limit: float
    swing: float
    error_before: float
    error_after: float
    chatter: float
    run: Run


@fixed("name", "power")
class Project(Part):
    """The hotend that a name or a student number draws, in a room at 25 °C, read every second.

    Attributes
    ----------
    name
        The name in lower case and without its spaces, neither of which changes the printer.
    power
        The heater gives between 0 and this many W.

    Examples
    --------
    >>> from course_lib import PID
    >>> project = Project("Model Solution")
    >>> project, project.power
    (Project(name='modelsolution'), 34.0)
    >>> trial = project.trial(PID(3, 0.1, 10, limits=(0, project.power)), 180)
    >>> trial.limit, trial.settling_time > trial.limit
    (66.0, True)
    """

    def __init__(self, name: str | int) -> None:
        if isinstance(name, bool) or not isinstance(name, str | Integral):
            raise TypeError(f"name must be text in quotes, or a whole number, not {name!r:.60}")
        letters = normalize("NFKC", str(name)).casefold()  # an accent can be typed in two ways
        self.name = normalize("NFKC", "".join(letters.split()))
        if not self.name:
            raise ValueError("name is empty: give your name or your student number")
        self.power = float(round(self._draw("power", 15, 120)))

    def printer(self, *, fan: Signal = 0.0, off: float = 0.0) -> BenchPrinter:
        """Return the printer itself, without its noise.

        With ``off=1`` the block is 10 % lighter, it loses 10 % less heat, and the sensor is 20 %
        slower. ``off=-1`` errs the other way, and a fraction goes part of the way.
        """
        if abs(off := single("off", off, finite)) > 1:
            raise ValueError(f"off must be between -1 and 1, not {off:g}")
        # The heater sets the size, and the pace sets the clock. So printers need very different
        # gains, and yet are about equally hard to control.
        loss, pace = self.power / self._draw("loss", 650, 900), self._draw("pace", 0.7, 1.35)
        return BenchPrinter(
            fan=fan,
            max_power=self.power,
            heat_capacity=self.power * pace * self._draw("block", 0.32, 0.38) * (1 - 0.1 * off),
            loss=loss * (1 - 0.1 * off),
            fan_loss=loss * self._draw("fan", 0.35, 0.55),
            radiation=self._draw("radiation", 0.08, 0.18),
            heater_lag=pace * self._draw("heater lag", 1.5, 3),
            sensor_lag=pace * self._draw("sensor lag", 3.5, 5) * (1 + 0.2 * off),
            noise=0,
            resolution=0,
        )

    def test(self, controller: Any, setpoint: Signal, duration: float, *, fan: Signal = 0.0) -> Run:
        """Run an experiment from cold, as `simulate` does, for a duration in s.

        The run's ``y`` is the noisy reading, and ``log["fan"]`` is the fan's speed, from 0 to 1.
        """
        run = _alone(
            simulate(self.printer(fan=fan), controller, setpoint, duration, DT, noise=NOISE)
        )
        return replace(run, y=run.measured, log={"fan": np.array(sample("fan", fan, run.t))})

    def trial(
        self,
        controller: Any,
        setpoint: float,
        *,
        fan: float = 0.0,
        off: float = 0.0,
        switch_at: float = 240.0,
        band: float = BAND,
        seed: int = 1,
    ) -> Trial:
        """Heat to a setpoint in °C with the fan at a speed from 0 to 1, and then switch the fan.

        At `switch_at` s it goes to 1 − fan, and the controller is not told. `off` is as for
        `printer`, `band` is in K either side of the setpoint, and `seed` chooses the noise.
        """
        r, band = single("setpoint", setpoint), single("band", band, positive)
        if not (50 <= r <= 240 and single("switch_at", switch_at) >= 200):
            raise ValueError("setpoint must be from 50 to 240 °C, and switch_at 200 s or more")
        printer = self.printer(fan=steps({0: fan, switch_at: 1 - fan}), off=off)
        run = _alone(
            simulate(printer, controller, r, switch_at + _AFTER, DT, noise=NOISE, seed=seed)
        )
        before, after = np.split(abs(r - run.y), [round(switch_at / DT)])
        return Trial(
            settling_time=float(settling_time(before, band)),
            limit=_limit(self.name, r, float(fan), float(off)),
            swing=float(after.max()),
            error_before=float(before[-_LAST:].mean()),
            error_after=float(after[-_LAST:].mean()),
            chatter=float(100 * abs(np.diff(run.u[len(before) - _LAST :])).mean() / self.power),
            run=run,
        )

    def _draw(self, what: str, low: float, high: float) -> float:
        """Return a number that is as likely to be near low as near high, counted in factors.

        A hash is the same on every machine, which a random generator does not promise. Rounding
        removes the last digits, in which processors may disagree.
        """
        digest = hashlib.sha256(f"{self.name}: {what}".encode()).digest()
        return float(f"{low * (high / low) ** (int.from_bytes(digest[:4]) / 2**32):.3g}")


@lru_cache  # every controller that is tried meets the same few limits
def _limit(name: str, setpoint: float, fan: float, off: float) -> float:
    return soonest_settling(Project(name).printer(fan=fan, off=off), np.array(setpoint))


def _alone(run: Run) -> Run:
    if run.y.size != len(run.t):
        raise ValueError(f"run one controller on one printer, not a population: {run!r}")
    return replace(run, y=run.y.ravel(), u=run.u.ravel(), measured=run.measured.ravel())
