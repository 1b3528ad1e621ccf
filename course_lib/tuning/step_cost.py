"""Score a step response with one number, and search for the PID that scores best (lesson 08).

J = settling·t_s + error·|e_end| + overshoot·(overshoot in %) + chatter·(mean |Δu|)
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import Values, finite, non_negative, number, single
from course_lib.controllers.pid import PID
from course_lib.metrics import step_metrics
from course_lib.simulation import Plant, Run, simulate
from course_lib.tuning.optimizers import Search, optimize

_FAR = 1e6  # in steps: a run that gets this far from the setpoint is held there


@dataclass(frozen=True, kw_only=True)
class StepCost:
    """A weighted sum of what is wrong with a step response. Call it on a `Run`.

    The cost is always finite. A run that never settles is charged the whole duration, and more
    the further it stays from the setpoint, so that even among failures some are better.

    Attributes
    ----------
    settling
        The price of each second of settling time.
    overshoot
        The price of each percent of overshoot.
    error
        The price of each kelvin of error, of either sign, at the end of the run.
    chatter
        The price of each watt by which u moves from one sample to the next, on average, in the
        second half of the run. It matters when there is noise.

    Examples
    --------
    >>> from course_lib import FirstOrder, OpenLoop
    >>> run = simulate(FirstOrder(5, 10), OpenLoop(10), 50, duration=200, dt=1)
    >>> round(StepCost(settling=2)(run), 3)
    60.0
    """

    settling: float = 1.0
    overshoot: float = 0.0
    error: float = 10.0
    chatter: float = 0.0

    def __post_init__(self) -> None:
        weights = [single(name, value, non_negative) for name, value in vars(self).items()]
        if not any(weights):
            raise ValueError("at least one weight must be above zero")

    def __call__(self, run: Run) -> Values:
        """Return the cost: a float for one run, an array for a population."""
        total = sum(getattr(self, name) * term for name, term in self.terms(run).items())
        return total if np.ndim(total) else float(total)

    @staticmethod
    def terms(run: Run) -> dict[str, Values]:
        """Return the four quantities that the weights multiply, under the weights' names."""
        if not isinstance(run, Run):
            raise TypeError(f"run must be a result of simulate, not {run!r:.60}")
        setpoint = run.r[..., -1:]
        if np.any(run.r != setpoint):
            raise ValueError("a step cost needs a constant setpoint")
        step = setpoint - run.y[..., :1]
        y, late_u = run.y, run.u[..., (len(run.t) - 1) // 2 :]
        distance = abs(y - setpoint)
        lost = ~(distance <= _FAR * abs(step))  # NaN counts as lost
        if lost.any():
            lost = np.logical_or.accumulate(lost, axis=-1)
            y = np.where(lost, setpoint + _FAR * step, y)
            late_u = np.where(lost[..., -1:], 0, late_u)
            distance = abs(y - setpoint)
        metrics = step_metrics(run.t, y, setpoint[..., 0])
        never = run.t[-1] * (1 + distance.mean(axis=-1) / abs(step[..., 0]))
        moves = abs(np.diff(late_u)).mean(axis=-1)
        return {
            "settling": np.minimum(metrics.settling_time, never),
            "overshoot": metrics.overshoot,
            "error": abs(metrics.steady_state_error),
            "chatter": np.where(lost[..., -1], _FAR * abs(step[..., 0]), moves)[()],
        }


@dataclass(frozen=True, eq=False)
class Tuning:
    """The best (Kp, Ki, Kd) found, their cost, a `PID` that has them, and the search's history."""

    gains: tuple[float, ...]
    cost: float
    pid: PID
    history: Search

    def __repr__(self) -> str:
        kp, ki, kd = self.gains
        return f"<Tuning: Kp {kp:.3g}, Ki {ki:.3g}, Kd {kd:.3g}, cost {self.cost:.3g}>"


def tune_pid(
    plant: Plant,
    setpoint: float,
    duration: float,
    dt: float,
    *,
    bounds: ArrayLike = ((0.5, 50), (0.01, 10), (1, 200)),
    cost: Callable[[Run], Values] | None = None,
    method: str = "de",
    budget: int = 2000,
    population: int = 40,
    seed: int = 0,
    noise: float = 0.0,
    **options: Any,
) -> Tuning:
    """Search for the PID gains that give the best step response on a plant.

    Parameters
    ----------
    plant
        One plant, or a population of plausible ones: gains are then judged by their worst case.
    setpoint, duration, dt
        The step that is judged: its level in the plant's unit, and its length and period in s.
    bounds
        (low, high) for Kp, Ki and Kd, in W/K, W/(K·s) and W·s/K. A gain whose low is above zero is
        searched by factors, which finds small values far more surely. The default suits the lab
        twin of Part II.
    cost
        Turns the `Run` of a population into its costs. The default is ``StepCost()``.
    method, budget, population, seed
        As for `optimize`.
    noise
        Standard deviation of the sensor's noise, in K. Every candidate meets the same noise.
    options
        Passed to `PID`: ``limits=(0, 40)``, ``derivative_filter=0.5`` and so on.

    Examples
    --------
    >>> from course_lib import FirstOrder
    >>> tuned = tune_pid(FirstOrder(5, 10), 50, 40, 1, limits=(0, 20), bounds=[(0, 3)] * 3)
    >>> run = simulate(FirstOrder(5, 10), tuned.pid, 50, duration=40, dt=1)
    >>> step_metrics(run.t, run.y, 50).settling_time
    7.0
    """
    setpoint = number("setpoint", setpoint)
    ends = np.asarray(finite("bounds", bounds))
    if ends.shape != (3, 2):
        raise ValueError(f"bounds must be three pairs (low, high), for Kp, Ki and Kd: {bounds!r}")
    judge = StepCost() if cost is None else cost
    if isinstance(judge, type) or not callable(judge):
        raise TypeError(f"cost must be StepCost(...) or a function of a Run, not {judge!r:.60}")
    # One sample shows how many plants there are. The candidates get an axis in front of theirs.
    plant_axes = simulate(plant, PID(0, **options), setpoint, dt, dt).y.ndim - 1

    def cost_of(gains: np.ndarray) -> np.ndarray:
        n = len(gains)
        kp, ki, kd = gains[0] if n == 1 else gains.T.reshape(3, n, *[1] * plant_axes)
        pid = PID(kp, ki, kd, **options)
        run = simulate(plant, pid, setpoint, duration, dt, noise=noise, seed=seed)
        return np.reshape(judge(run), (n, -1)).max(axis=1)

    search = optimize(
        cost_of, bounds, method=method, budget=budget, seed=seed, population=population,
        log=ends[:, 0] > 0,
    )  # fmt: skip
    kp, ki, kd = search.best.tolist()
    return Tuning((kp, ki, kd), search.cost, PID(kp, ki, kd, **options), search)
