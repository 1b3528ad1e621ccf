"""The one loop that runs every controller on every plant."""

import math
import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from course_lib import arguments as require
from course_lib.arguments import Values, clip, population_shape, unexplained_nan
from course_lib.history import History
from course_lib.linear_systems import LinearSystem, is_linear_system
from course_lib.parts import Part
from course_lib.signals import Signal, sample

MAX_SAMPLES = 10_000_000


class Plant(Protocol):
    """What `simulate` needs of a plant. If it also has ``limits``, u is kept within them."""

    y: Values

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Discretise with period dt, and set ``y`` to y0, or to its resting value."""

    def step(self, u: Values) -> None:
        """Hold the input u for one period, and update ``y``."""


class Controller(Protocol):
    """What `simulate` needs of a controller. If it also has ``reset(dt)``, that is called first.

    A population may state its ``shape``, so that a mismatch with the plant's is reported clearly.
    With ``reads_state = True``, the controller gets the plant's state ``x`` in place of y.
    """

    def update(self, r: Values, y: Values) -> Values:
        """Return the input u for the setpoint r and the measurement y."""


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """A simulated run. ``y[..., k]``, ``u[..., k]`` and ``r[..., k]`` belong to ``t[k]``.

    Attributes
    ----------
    t
        Times in s, from 0 to the duration.
    y, u, r
        The plant's output, the input held from each time to the next, and the setpoint, in the
        plant's units: for a heater, K or °C, and W.
    measured
        What the controller saw: y after the delay and noise that `simulate` was asked to add.
    log
        The histories named in ``record``, with time as the last axis.
    controller
        The copy of the controller that ran, as it was at the end.

    Examples
    --------
    >>> from course_lib import PID, Nozzle
    >>> run = simulate(Nozzle(10, loss=0), PID([5, 10]), 100, duration=2, dt=1, record=["p"])
    >>> run
    <Run of 2 s: y and u have shape (2, 3)>
    >>> run.t, run.y[0], run.log["p"][0]
    (array([0., 1., 2.]), array([ 0., 50., 75.]), array([500., 250., 125.]))
    """

    t: np.ndarray
    y: np.ndarray
    u: np.ndarray
    r: np.ndarray
    measured: np.ndarray
    log: dict[str, np.ndarray] = field(default_factory=dict)
    controller: Any = None

    def __repr__(self) -> str:
        return f"<Run of {self.t[-1]:g} s: y and u have shape {self.y.shape}>"


def simulate(
    plant: Plant | Any,
    controller: Controller | Callable[[Values, Values], Values],
    setpoint: Signal,
    duration: float,
    dt: float,
    *,
    y0: Values | None = None,
    disturbance: Signal = 0.0,
    noise: Values = 0.0,
    delay: float = 0.0,
    seed: int = 0,
    record: Sequence[str] = (),
) -> Run:
    """Every dt seconds: measure, let the controller choose u, and hold u on the plant.

    Copies of the plant and the controller do the running, so a second call gives the same result.
    Where their parameters are arrays of length n, y has shape (n, samples). An unstable loop is no
    error: its y grows, and may end as ``inf`` or ``nan``.

    Parameters
    ----------
    plant
        One of the course's, one of your own, or a python-control or scipy.signal system with one
        input and one output.
    controller
        An object with ``update(r, y)``, or just a function of (r, y), that returns u.
    setpoint
        A number, a function of time, or an array with one value per sample.
    duration, dt
        In s. The samples are at 0, dt, 2·dt, … up to and including the duration.
    y0
        The output at the start, where the plant is steady. The default is its resting value.
    disturbance
        Added to u on its way into the plant, unseen by the controller. Given like the setpoint.
    noise, seed
        Standard deviation of Gaussian noise on the measurement, and the seed that chooses it.
    delay
        Age of each measurement in s: a whole number of periods.
    record
        Names of attributes of the controller, or else the plant, to keep in ``Run.log``.

    Examples
    --------
    >>> from course_lib import Nozzle
    >>> run = simulate(Nozzle(10, loss=0), lambda r, y: 5 * (r - y), 100, duration=3, dt=1)
    >>> run.y
    array([ 0. , 50. , 75. , 87.5])
    """
    dt = require.single("dt", dt, require.positive)
    t = _sample_times(duration, dt)
    lag = _periods_in_delay(delay, dt)
    r, d = sample("setpoint", setpoint, t), sample("disturbance", disturbance, t)
    sigma = require.non_negative("noise", noise)
    hiss = np.random.default_rng(require.whole("seed", seed)).standard_normal(len(t)).tolist()
    flawed = bool(lag or np.any(sigma))
    plant, controller, control = _fresh(plant, controller, dt, y0)
    population_shape(
        plant=plant.y,
        controller=np.zeros(getattr(controller, "shape", ())),
        setpoint=r[0],
        disturbance=d[0],
        noise=sigma,
    )
    _question_series(len(t), plant, controller)
    limits, disturbed = getattr(plant, "limits", None), np.any(d)
    foreign = not all(type(p).__module__.startswith("course_lib") for p in (plant, controller))
    reads_state = getattr(controller, "reads_state", False)
    if reads_state and (flawed or not hasattr(plant, "x")):
        raise ValueError(
            "the controller reads the state, but there is no state x to read with this plant, "
            "noise or delay. Use a controller that works from y, such as one with an observer"
        )
    log = {name: History(len(t)) for name in ([record] if isinstance(record, str) else record)}

    y, u, measured = History(len(t)), History(len(t)), History(len(t))
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(len(t)):
            reading = plant.y
            y.keep(k, reading)
            if flawed:
                reading = y.at(max(k - lag, 0)) + sigma * hiss[k]
                measured.keep(k, reading)
            elif reads_state or (foreign and not isinstance(reading, float)):
                reading = _copy("the plant's output", plant.x if reads_state else reading)
            effort = control(r[k], reading)
            if not isinstance(effort, float) and foreign:
                effort = _copy("what the controller returns", effort)
            if limits:
                effort = clip(effort, *limits)
            u.keep(k, effort)
            for name, history in log.items():
                history.keep(k, _look_up(name, controller, plant))
            plant.step(effort + d[k] if disturbed else effort)

    shape = np.shape(plant.y)
    outputs, inputs = y.finished(shape), u.finished(shape)
    _refuse_unexplained_nan(t, outputs, inputs)
    seen = measured.finished(shape) if flawed else outputs
    logs = {name: history.finished() for name, history in log.items()}
    return Run(t, outputs, inputs, np.moveaxis(np.array(r), 0, -1), seen, logs, controller)


def _sample_times(duration: float, dt: float) -> np.ndarray:
    periods = require.single("duration", duration, require.positive) / dt * (1 + 1e-12)
    if periods < 1:
        raise ValueError(f"duration ({duration:g} s) must be at least dt ({dt:g} s)")
    if periods > MAX_SAMPLES:
        raise ValueError(f"duration / dt is {periods:.3g} samples; the limit is {MAX_SAMPLES:,}")
    return np.arange(math.floor(periods) + 1) * dt


def _periods_in_delay(delay: float, dt: float) -> int:
    periods = require.single("delay", delay, require.non_negative) / dt
    if not math.isclose(periods, round(periods), abs_tol=1e-9):
        raise ValueError(f"delay ({delay:g} s) must be a whole number of periods of {dt:g} s")
    return round(periods)


def _fresh(plant: Any, controller: Any, dt: float, y0: Values | None) -> tuple[Any, Any, Any]:
    """Return reset copies of the plant and controller, and the function that gives u."""
    for name, part in ("plant", plant), ("controller", controller):
        if isinstance(part, type):
            raise TypeError(f"{name} is the class itself: make one, as in {part.__name__}(...)")
    if is_linear_system(controller):
        raise TypeError("controller cannot be a linear system: give a PID, an RST or a function")
    if is_linear_system(plant):
        plant = LinearSystem(plant)
    if not (hasattr(plant, "reset") and hasattr(plant, "step")):
        raise TypeError(f"plant must have reset(dt, y0) and step(u); {plant!r:.60} does not")
    plant, controller = deepcopy(plant), deepcopy(controller)
    control = getattr(controller, "update", controller)
    if not callable(control):
        raise TypeError("controller must be a function of (r, y), or have update(r, y)")
    plant.reset(dt, None if y0 is None else require.finite("y0", y0))
    if hasattr(controller, "reset"):
        controller.reset(dt)
    return plant, controller, control


def _copy(name: str, value: Any) -> Values:
    """Code from outside the library might change an array that the other side has kept."""
    return value.copy() if type(value) is np.ndarray else require.real(name, value)[()]


def _question_series(samples: int, plant: Any, controller: Any) -> None:
    for part in plant, controller:
        for name in part.signals if isinstance(part, Part) else ():
            if np.shape(values := getattr(part, name))[-1:] == (samples,):
                cause = (
                    f"{name} has one value for each sample, but an array there makes a population: "
                    f"{samples} runs with a constant {name} each. For one run, give a function of "
                    "time, such as steps(dict(zip(times, values)))"
                )
                if not np.ndim(plant.y) and len(np.unique(values)) < samples:
                    raise ValueError(cause)  # the same run twice over cannot be what was meant
                warnings.warn(cause, stacklevel=3)


def _refuse_unexplained_nan(t: np.ndarray, y: np.ndarray, u: np.ndarray) -> None:
    """An unstable loop overflows before it turns to NaN. Any other NaN is somebody's bug."""
    if np.isnan(y[..., -1]).any() or np.isnan(u).any():
        first = {"plant": unexplained_nan(y, u), "controller": unexplained_nan(u, y)}
        if found := {culprit: k for culprit, k in first.items() if k is not None}:
            culprit = min(found, key=found.__getitem__)
            raise ValueError(f"the {culprit} gave NaN at t = {t[found[culprit]]:g} s")


def _look_up(name: str, *owners: Any) -> Values:
    for owner in owners:
        if hasattr(owner, name):
            return getattr(owner, name)
    raise ValueError(f"record names {name!r}, which neither the controller nor the plant has")
