"""The trials and the judge for the contest that ends Part II (lesson 10b).

Every trial heats the 40 W bench printer from cold. The controller sees a noisy reading; the judge
sees the same thermistor without noise, so that luck cannot carry a run into the band.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from course_lib.arguments import Values, finite, non_negative, population_shape, whole
from course_lib.controllers.pid import OpenLoop
from course_lib.parts import Part, checked, fixed
from course_lib.plants.bench_printer import BenchPrinter
from course_lib.plants.nozzle import HEAT_CAPACITY
from course_lib.simulation import Controller, Run, simulate

DURATION, DT = 300, 1.0  # s
BAND = 1.0  # K either side of the setpoint
_HOLDING = 100  # the last samples, over which chatter is measured
_EARLIER = np.arange(0, 15, 0.05)  # s before full power would reach the band


@dataclass(frozen=True, eq=False)
class Score:
    """How a heat-up went: floats for one run, arrays for a population.

    Attributes
    ----------
    settling_time
        Seconds until the temperature stays within 1 K. A run that ends outside is charged 301.
    overshoot_kelvin
        The peak above the setpoint, in K.
    chatter
        The mean jump in power from one sample to the next over the last 100 s, in W.
    run
        The run itself.
    """

    settling_time: Values
    overshoot_kelvin: Values
    chatter: Values
    run: Run


@fixed("setpoint", "fan", "heat_capacity")
@checked(noise=non_negative, seed=whole)
class HeatUp(Part):
    """Conditions for a heat-up of 300 s, sampled every second. Arrays make many trials.

    Parameters
    ----------
    setpoint
        In °C.
    fan, heat_capacity
        As for `BenchPrinter`.
    noise, seed
        Standard deviation of the controller's reading in K, and the seed that chooses it.

    Examples
    --------
    >>> from course_lib import PID
    >>> trial = HeatUp(200)
    >>> trial.score(PID(3, 0.1, 10, limits=(0, 40))).settling_time, trial.limit()
    (97.0, 95.0)
    """

    def __init__(
        self,
        setpoint: Values,
        fan: Values = 0.0,
        *,
        heat_capacity: Values = HEAT_CAPACITY,
        noise: Values = 0.1,
        seed: int = 0,
    ) -> None:
        setpoint, fan = finite("setpoint", setpoint), finite("fan", fan)
        self.heat_capacity, self.noise, self.seed = heat_capacity, noise, seed
        shape = population_shape(
            setpoint=setpoint, fan=fan, heat_capacity=heat_capacity, noise=noise
        )
        self.setpoint, self.fan = np.broadcast_to(setpoint, shape), np.broadcast_to(fan, shape)
        self.printer = BenchPrinter(
            fan=self.fan, heat_capacity=heat_capacity, noise=0, resolution=0
        )
        if np.any(setpoint <= self.printer.room + BAND):
            raise ValueError(f"setpoint must be above {self.printer.room + BAND:g} °C to heat up")

    def score(self, controller: Controller | Callable[[Values, Values], Values]) -> Score:
        """Run every trial. Give a population of controllers an axis in front of the trials'."""
        r = self.setpoint[..., None]
        run = simulate(self.printer, controller, r, DURATION, DT, noise=self.noise, seed=self.seed)
        settling = settling_time(run.r - run.y)
        overshoot = np.maximum(run.y.max(axis=-1) - self.setpoint, 0)
        chatter = abs(np.diff(run.u[..., -_HOLDING - 1 :])).mean(axis=-1)
        if not settling.ndim:
            return Score(float(settling), float(overshoot), float(chatter), run)
        return Score(settling, overshoot, chatter, run)

    def limit(self) -> Values:
        """Return the shortest settling time in s, or ``inf`` where the heater is too weak."""
        return soonest_settling(self.printer, self.setpoint)


def settling_time(error: np.ndarray, band: float = BAND) -> Values:
    """Return the time in s of the sample after the last one whose error is outside the band."""
    outside = ~(abs(error) <= band)
    return DT * (error.shape[-1] - outside[..., ::-1].argmax(axis=-1))


def soonest_settling(printer: BenchPrinter, setpoint: np.ndarray) -> Values:
    """Return the settling time in s of the best plan "full power, then coast into the band".

    The plans are tried on the non-linear printer itself. On a linear one, the best of them is what
    `fastest_settling` proves to be the limit for any controller.
    """

    def arrival(switch_off: Values) -> tuple[np.ndarray, np.ndarray]:
        plan = OpenLoop(lambda t: printer.limits[1] * np.clip((switch_off - t) / DT, 0, 1))
        run = simulate(printer, plan, setpoint[..., None], DURATION, DT)
        return np.where(run.y >= run.r - BAND, run.t, np.inf).min(axis=-1), run.y.max(axis=-1)

    flat_out, _ = arrival(DURATION)
    times, peaks = arrival(np.add.outer(-_EARLIER, np.minimum(flat_out, DURATION)))
    best = np.where(peaks <= setpoint + BAND, times, np.inf).min(axis=0)
    return best if best.ndim else float(best)
