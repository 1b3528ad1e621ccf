"""Five ways to look for the lowest cost (lessons 08 and 08a), which `optimize` calls.

Each works in the unit box, where every coordinate runs from 0 to 1. `score` takes points as rows
and returns their costs. It also keeps the record, and ends the search when the budget is spent.
"""

import itertools
from collections.abc import Callable

import numpy as np

Score = Callable[[np.ndarray], np.ndarray]

INERTIA, PULL = 0.6, 1.6  # the swarm's w, and its c1 = c2
_PROBE = 1e-3  # the finite difference, and the shortest step worth taking
_GRID_BATCH = 1000  # simulating a fine grid in one piece would fill the memory


def grid(score: Score, dimensions: int, budget: int) -> None:
    """Try the centre of each cell of the finest regular grid that the budget pays for."""
    per_axis = int(budget ** (1 / dimensions) + 1e-9)
    points = itertools.product((np.arange(per_axis) + 0.5) / per_axis, repeat=dimensions)
    while batch := list(itertools.islice(points, _GRID_BATCH)):
        score(np.array(batch))


def gradient_descent(score: Score, x: np.ndarray) -> None:
    """Step down the steepest slope. Lengthen a step that helps, and halve one that does not."""
    cost, length = score(x[None])[0], 0.1
    while True:
        nudges = np.where(x + _PROBE <= 1, _PROBE, -_PROBE)
        slope = (score(x + np.diag(nudges)) - cost) / nudges
        slope[((x == 0) & (slope > 0)) | ((x == 1) & (slope < 0))] = 0  # slide along a wall
        if not slope.any():
            return
        while True:
            trial = np.clip(x - length * slope / np.linalg.norm(slope), 0, 1)
            trial_cost = score(trial[None])[0]
            if trial_cost < cost:
                break
            length /= 2
            if length < _PROBE:
                return
        x, cost, length = trial, trial_cost, min(1.5 * length, 1)


def nelder_mead(score: Score, x: np.ndarray) -> None:
    """Tumble a simplex downhill, with SciPy, until it has shrunk to a point."""
    from scipy.optimize import minimize

    simplex = np.vstack([x, x + np.diag(np.where(x < 0.5, 0.1, -0.1))])
    options = {"initial_simplex": simplex, "xatol": _PROBE, "fatol": np.inf}
    box = [(0, 1)] * len(x)
    minimize(lambda p: score(p[None])[0], x, method="Nelder-Mead", bounds=box, options=options)


def particle_swarm(score: Score, x: np.ndarray, rng: np.random.Generator) -> None:
    """Fly the rows of x about, each pulled towards its own best point and the swarm's."""
    velocity = np.zeros_like(x)
    own_best, own_cost = x.copy(), score(x)
    while True:
        swarm_best = own_best[own_cost.argmin()]
        r1, r2 = rng.random((2, *x.shape))
        velocity = INERTIA * velocity + PULL * r1 * (own_best - x) + PULL * r2 * (swarm_best - x)
        # A particle goes at most half way to a wall, or the swarm would pile up against it.
        velocity = np.clip(velocity, -x / 2, (1 - x) / 2)
        x = x + velocity
        cost = score(x)
        better = cost < own_cost
        own_best[better], own_cost[better] = x[better], cost[better]


def differential_evolution(score: Score, x: np.ndarray, rng: np.random.Generator) -> None:
    """Breed the rows of x, with SciPy's "best/1/bin" rule, until all have the same cost."""
    from scipy import optimize

    optimize.differential_evolution(
        lambda columns: score(columns.T), [(0, 1)] * x.shape[1], init=x, seed=rng,
        mutation=(0.5, 1), recombination=0.9, vectorized=True, updating="deferred",
        maxiter=10**9, tol=0, polish=False,
    )  # fmt: skip
