"""One interface to five optimisers, which counts and keeps their evaluations (lessons 08, 08a)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import clip, finite, real, whole
from course_lib.tuning import search_methods
from course_lib.tuning.progress import progress_bar

_LOCAL = {"gradient": search_methods.gradient_descent, "nelder-mead": search_methods.nelder_mead}
_GLOBAL = {"pso": search_methods.particle_swarm, "de": search_methods.differential_evolution}
METHODS = ("grid", *_LOCAL, *_GLOBAL)
_WORST = 1e100  # what a method is told for NaN or infinity: its square must not overflow


@dataclass(frozen=True, repr=False, eq=False)
class Search:
    """The outcome of `optimize`, and everything that was tried on the way.

    Attributes
    ----------
    best, cost
        The best point found, of shape (d,), and its cost.
    points, costs
        One entry for each call of the cost function, of shapes (n, d) and (n,). For "pso" that is
        an iteration, and row i is always particle i. For "de" it is a generation's trial points.
    """

    best: np.ndarray
    cost: float
    points: list[np.ndarray]
    costs: list[np.ndarray]

    @property
    def evaluations(self) -> int:
        """How much of the budget was used."""
        return sum(map(len, self.costs))

    @property
    def best_so_far(self) -> np.ndarray:
        """The lowest cost after each evaluation."""
        return np.minimum.accumulate(np.concatenate(self.costs))

    def __repr__(self) -> str:
        return f"<Search: cost {self.cost:.4g} after {self.evaluations} evaluations>"


def optimize(
    cost: Callable[[np.ndarray], ArrayLike],
    bounds: ArrayLike,
    *,
    method: str = "de",
    budget: int = 1000,
    seed: int = 0,
    population: int = 20,
    start: ArrayLike | None = None,
    log: ArrayLike = False,
) -> Search:
    """Look for the point within `bounds` that has the lowest cost.

    A search that lasts more than a few seconds shows a progress bar.

    Parameters
    ----------
    cost
        Takes n points as an (n, d) array and returns n costs. NaN counts as infinitely bad.
    bounds
        A finite (low, high) for each of the d coordinates.
    method
        "grid", "gradient", "nelder-mead", "pso" (particle swarm) or "de" (differential evolution).
    budget
        The most points to evaluate. A method that converges sooner begins again at random.
    seed
        Chooses the random numbers. The same seed gives the same search.
    population
        How many points "pso" and "de" move at once; at least 5.
    start
        A first guess. "gradient" and "nelder-mead" then descend once from it, and stop. It joins
        the first population of "pso" and "de", and is one extra point for "grid".
    log
        Search by factors, so that 0.1 to 1 gets as much attention as 1 to 10. True or False, for
        all coordinates or for each. It needs positive bounds.

    Examples
    --------
    >>> def bowl(points):
    ...     return ((points - [1, 2]) ** 2).sum(axis=1)
    >>> optimize(bowl, [(-5, 5), (-5, 5)], method="pso").best.round(2)
    array([1., 2.])
    """
    if not callable(cost):
        raise TypeError(f"cost must be a function of an (n, d) array, not {cost!r:.60}")
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    box = _Box(bounds, log)
    guess = None if start is None else box.to_unit(start)
    budget, population = whole("budget", budget, 1), whole("population", population, 5)

    with progress_bar(budget, method) as bar:
        score = _Scorekeeper(cost, box, budget, bar)
        try:
            _run(method, score, guess, population, seed)
        except _Stop as stop:
            if stop.error:
                raise stop.error from None

    points, costs = np.concatenate(score.points), np.concatenate(score.costs)
    if costs.min() == np.inf:
        raise ValueError(f"cost was NaN or infinite at all {len(costs)} points that were tried")
    return Search(points[costs.argmin()], float(costs.min()), score.points, score.costs)


def _run(method: str, score: "_Scorekeeper", guess: Any, population: int, seed: int) -> None:
    rng = np.random.default_rng(whole("seed", seed))
    dimensions = len(score.box.low)
    if method == "grid":
        if guess is not None:
            score(guess[None])
        search_methods.grid(score, dimensions, score.left)
    elif method in _LOCAL:
        while guess is None:
            _LOCAL[method](score, rng.random(dimensions))
        _LOCAL[method](score, guess)
    else:
        while True:
            x = rng.random((population, dimensions))
            if guess is not None:
                x[0], guess = guess, None
            _GLOBAL[method](score, x, rng)


@dataclass
class _Stop(Exception):
    """Ends a method. It carries the cost function's own error, which SciPy would disguise."""

    error: Exception | None = None


class _Scorekeeper:
    """The cost as the methods see it: on the unit box, on record, and within the budget."""

    def __init__(self, cost: Any, box: "_Box", budget: int, bar: Any) -> None:
        self.cost, self.box, self.left, self.bar = cost, box, budget, bar
        self.points: list[np.ndarray] = []
        self.costs: list[np.ndarray] = []

    def __call__(self, x: np.ndarray) -> np.ndarray:
        points = self.box.from_unit(x[: self.left])
        try:
            costs = real("the result of cost", self.cost(points.copy()))
            if costs.shape != (len(points),):
                shapes = f"given shape {points.shape}, it returned shape {costs.shape}"
                raise ValueError(f"cost must return one number for each row: {shapes}")
        except Exception as error:
            raise _Stop(error) from None
        costs[np.isnan(costs)] = np.inf
        self.points.append(points)
        self.costs.append(costs)
        self.left -= len(points)
        self.bar.update(len(points))
        if self.left == 0:
            raise _Stop
        return clip(costs, -_WORST, _WORST)


class _Box:
    """Maps the methods' unit box to the bounds: evenly or, where `log` is true, by factors."""

    def __init__(self, bounds: ArrayLike, log: ArrayLike) -> None:
        ends = np.asarray(finite("bounds", bounds))
        if ends.shape[1:] != (2,) or not ends.size or np.any(ends[:, 0] >= ends[:, 1]):
            raise ValueError(f"bounds must be a list of (low, high), low below high: {bounds!r}")
        self.low, self.high = ends.T
        if np.shape(log) not in ((), self.low.shape):
            raise ValueError(f"log must be True, False or one of them for each bound, not {log!r}")
        self._log = np.broadcast_to(np.asarray(log, bool), self.low.shape)
        if np.any(self.low[self._log] <= 0):
            raise ValueError(f"log needs positive bounds, not {bounds!r}")
        self._origin = self._scaled(self.low)
        self._width = self._scaled(self.high) - self._origin

    def from_unit(self, x: np.ndarray) -> np.ndarray:
        """Return the points that the rows of x stand for."""
        points = self._origin + x * self._width
        np.exp(points, out=points, where=self._log)
        return np.minimum(np.maximum(points, self.low), self.high)  # rounding can step outside

    def to_unit(self, start: ArrayLike) -> np.ndarray:
        """Return where a starting point lies in the unit box."""
        point = np.asarray(finite("start", start))
        if point.shape != self.low.shape or np.any((point < self.low) | (point > self.high)):
            raise ValueError(f"start must be {len(self.low)} numbers within the bounds: {start!r}")
        return (self._scaled(point) - self._origin) / self._width

    def _scaled(self, point: np.ndarray) -> np.ndarray:
        return np.log(point, out=point.copy(), where=self._log)
