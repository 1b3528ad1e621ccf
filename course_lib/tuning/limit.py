"""The shortest settling time that any controller can reach with a given heater (lesson 08).

Whatever a controller does, the result is a list of inputs. A linear plant's output is a weighted
sum of those inputs, so "stay in the band from sample k on" is a set of linear inequalities, and a
linear programme says whether any list satisfies them. Bisection finds the first k that works.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import linprog

from course_lib.arguments import finite, fraction, interval, positive, single
from course_lib.controllers.pid import OpenLoop
from course_lib.simulation import Plant, Run, simulate

MAX_SAMPLES = 2000  # the programme's matrix has samples² entries
_FAST = {"presolve": False}  # presolving a dense matrix costs more than it saves
_INSIDE = 1e-6  # of the step: the solver's tolerance must not put a sample outside the band


@dataclass(frozen=True)
class Limit:
    """The shortest settling time in s, and an open-loop run that achieves it.

    Where the heater cannot settle at all within the duration, they are ``inf`` and None.
    """

    settling_time: float
    run: Run | None


def fastest_settling(
    plant: Plant,
    setpoint: float,
    duration: float,
    dt: float,
    *,
    limits: tuple[float, float],
    band: float = 0.05,
) -> Limit:
    """Return the soonest that a linear plant can settle from rest, overshooting at most the band.

    Parameters
    ----------
    plant
        A linear twin. For the bench printer, fit one first.
    duration, dt
        In s. The output must stay in the band until the duration ends, so leave ample time.
    limits
        (low, high) for the input, in W for a heater.
    band
        Half the width of the settling band, as a share of the step.

    Examples
    --------
    >>> from course_lib import FirstOrder
    >>> fastest_settling(FirstOrder(5, 10), 50, duration=30, dt=1, limits=(0, 20)).settling_time
    7.0
    """
    setpoint = single("setpoint", finite("setpoint", setpoint))
    band = single("band", fraction("band", positive("band", band)))
    low, high = (single("limits", finite("limits", end)) for end in interval("limits", limits))
    rest, effect = _effect_of_each_input(plant, setpoint, duration, dt, low, high)
    samples = len(rest.t)
    step = setpoint - rest.y[0]
    if step == 0:
        raise ValueError("the plant starts at the setpoint, so there is no step to settle")
    # Progress runs from 0 to 1, for a step of either sign: progress = idle + gain @ u.
    idle, gain = (rest.y - rest.y[0]) / step, effect / step
    width = band - _INSIDE

    def settled_from(k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return A and b such that A @ u ≤ b means: never above the band, and in it from k on."""
        return np.vstack([gain, -gain[k:]]), np.r_[1 + width - idle, idle[k:] - (1 - width)]

    def is_possible(k: int) -> bool:
        no_preference = np.zeros(samples)
        return linprog(no_preference, *settled_from(k), bounds=(low, high), options=_FAST).success

    first = bisect_left(range(samples), True, key=is_possible)
    if first == samples:
        return Limit(np.inf, None)
    plan = _calmest(*settled_from(first), low, high, gain[-1], 1 - idle[-1])
    run = simulate(plant, OpenLoop(lambda t: plan[round(t / dt)]), setpoint, duration, dt)
    return Limit(float(rest.t[first]), run)


def _calmest(
    a: np.ndarray, b: np.ndarray, low: float, high: float, last_row: np.ndarray, target: float
) -> np.ndarray:
    """Of the many u with a @ u ≤ b, return one that moves little and ends near the setpoint.

    Extra unknowns bound the size of each move and of the last error, and their sum is minimised.
    """
    n = len(last_row)
    wanted_zero = np.vstack([np.diff(np.eye(n), axis=0) / (high - low), 100 * last_row])
    offset = np.r_[np.zeros(n - 1), 100 * target]
    return linprog(
        np.r_[np.zeros(n), np.ones(n)],
        np.block([[a, 0 * a], [wanted_zero, -np.eye(n)], [-wanted_zero, -np.eye(n)]]),
        np.r_[b, offset, -offset],
        bounds=[(low, high)] * n + [(0, None)] * n,
        options=_FAST,
    ).x[:n]


def _effect_of_each_input(
    plant: Plant, setpoint: float, duration: float, dt: float, low: float, high: float
) -> tuple[Run, np.ndarray]:
    """Return the run with no input, and the matrix whose (n, m) entry is u[m]'s effect on y[n]."""
    size = max(low, high, key=abs)
    rest, full, half = (
        simulate(plant, OpenLoop(share * size), setpoint, duration, dt) for share in (0, 1, 0.5)
    )
    if rest.y.ndim > 1:
        raise ValueError("plant must be a single twin, not a population")
    if len(rest.t) > MAX_SAMPLES:
        raise ValueError(f"duration / dt must be under {MAX_SAMPLES} samples; use a longer dt")
    if not np.allclose(full.y - rest.y, 2 * (half.y - rest.y), rtol=1e-6):
        raise ValueError("plant must be linear: fit a twin to it, and pass the twin")
    pulse_response = np.diff(full.y - rest.y, prepend=0) / size
    return rest, toeplitz(pulse_response, np.zeros_like(pulse_response))
