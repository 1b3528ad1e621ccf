"""The shortest settling time that any controller can reach with a given heater (lesson 08a).

    y[n] = Σ q[n − m]·u[m]      q is the response to 1 W for one sample

Whatever a controller does, the result is a list of inputs u. "Stay in the band from sample k on" is
a set of linear inequalities on that list, and a linear programme says whether any list meets them.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import linprog

from course_lib.arguments import clip, fraction, interval, number, positive, single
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
        A linear twin. For the bench printer, fit one first. Its own limits, if any, apply too.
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
    setpoint = number("setpoint", setpoint)
    band = single("band", fraction("band", positive("band", band)))
    low, high = (number("limits", end) for end in interval("limits", limits))
    low, high = (clip(end, *getattr(plant, "limits", None) or (low, high)) for end in (low, high))

    def play(plan: np.ndarray) -> Run:
        return simulate(plant, OpenLoop(lambda t: plan[round(t / dt)]), setpoint, duration, dt)

    base = simulate(plant, OpenLoop(low), setpoint, duration, dt)
    n, step = len(base.t), setpoint - base.y.flat[0]
    if base.y.ndim > 1:
        raise ValueError("plant must be a single twin, not a population")
    if n > MAX_SAMPLES:
        raise ValueError(f"duration / dt must be under {MAX_SAMPLES} samples; use a longer dt")
    if step == 0:
        raise ValueError("the plant starts at the setpoint, so there is no step to settle")
    if low == high:
        raise ValueError(f"limits must overlap the plant's own, and {limits} does not")

    # With x = (u − low)/(high − low), the share of the step that y has covered is idle + Q @ x.
    idle = (base.y - base.y[0]) / step
    Q = toeplitz(np.diff(play(np.full(n, high)).y - base.y, prepend=0) / step, np.zeros(n))
    probe = np.random.default_rng(0).random(n)
    if not np.allclose((play(low + probe * (high - low)).y - base.y) / step, Q @ probe, atol=1e-6):
        raise ValueError("plant must be linear and time-invariant: fit a twin to it, and pass that")
    width = band - _INSIDE

    def settled_from(k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return A and b such that A @ x ≤ b means: never above the band, and in it from k on."""
        return np.vstack([Q, -Q[k:]]), np.r_[1 + width - idle, idle[k:] - (1 - width)]

    def is_possible(k: int) -> bool:
        return linprog(np.zeros(n), *settled_from(k), bounds=(0, 1), options=_FAST).success

    first = bisect_left(range(n), True, key=is_possible)
    if first == n:
        return Limit(np.inf, None)
    x = _calmest(*settled_from(first), Q[-1], 1 - idle[-1])
    return Limit(float(base.t[first]), play(low + x * (high - low)))


def _calmest(a: np.ndarray, b: np.ndarray, last_row: np.ndarray, target: float) -> np.ndarray:
    """Of the many x with a @ x ≤ b, return one that moves little and ends near the setpoint.

    Extra unknowns bound the size of each move and of the last error, and their sum is minimised.
    """
    n = len(last_row)
    wanted_zero = np.vstack([np.diff(np.eye(n), axis=0), 100 * last_row])
    offset = np.r_[np.zeros(n - 1), 100 * target]
    rows = np.block([[a, 0 * a], [wanted_zero, -np.eye(n)], [-wanted_zero, -np.eye(n)]])
    prices, bounds = np.r_[np.zeros(n), np.ones(n)], [(0, 1)] * n + [(0, None)] * n
    return linprog(prices, rows, np.r_[b, offset, -offset], bounds=bounds, options=_FAST).x[:n]
