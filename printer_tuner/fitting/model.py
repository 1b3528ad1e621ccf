"""Least squares for a `HeaterTwin` on one stretch of a log. `fit_heater` judges the result."""

import itertools

import numpy as np

from course_lib.identification.twin_fitting import Experiment
from printer_tuner.fitting.twin import HeaterTwin

_SUBSTEPS = 4  # per sample, so that a delay may end between two samples
_USUAL_ROOM, _COOL_ROOM = 25.0, 18.0  # °C
_ROOM_DOUBT = 2.0, 10.0  # K, the least and the most
_WARMEST_ROOM = 45.0  # °C: a heater that is never this cool does not show the room's temperature
_LEAST_FALL = 0.15  # K: more than one step of a rounded reading
_LONGEST_TAU = 1e5  # s
_DRIFT_KEPT = 0.1  # the weight of slow errors, while the lag and the delay are fitted
_NEARLY = 1.25  # times the RMS error of the best fit
_SHORTEST_LAG, _LONGEST_LAG = 1e-5, 0.9  # as shares of τ


class HeaterModel:
    """Once a shape (ln τ, τ₂/τ, θ) is chosen, the prediction is a weighted sum of four curves.

    The weights are the gain, the room's temperature, the reading at the start, and how far the
    block was then ahead of the reading. They follow from a formula; only the shape is searched for.
    """

    def __init__(self, t: np.ndarray, u: np.ndarray, y: np.ndarray) -> None:
        even = Experiment(t, u, y, 0.0)
        self.t, self.y, self.period = even.t, y, even.dt
        # After a cold start the block is known to be level with the reading. Left free, it would
        # take the blame for the lag.
        self._cold = y[0] < _WARMEST_ROOM and (not u[:3].any() or _starts_flat(t, y))
        self.at_rest = bool(self._cold and not _starts_cooling(u, y))
        # A heat-up cannot tell a warmer room from a stronger heater, so a likely room counts as one
        # more measurement. The cooler a heater starts, the less warmth it can have left over.
        # Over a hotend's wide range, the room must also take up the bend that radiation gives.
        # Only a heater at rest is evidence of a room that is warmer than usual.
        room = min(y.min(), _USUAL_ROOM + 5 if self.at_rest else _USUAL_ROOM)
        self.room_doubt = np.clip(max((y.min() - _COOL_ROOM) / 2, 0.06 * np.ptp(y)), *_ROOM_DOUBT)
        room_weight = 0.005 * np.ptp(y) * np.sqrt(len(y)) / self.room_doubt
        self._known = np.array([[0, 1, 0, 0, room], [0, 0, 0, 1, 0]], float)
        self._known *= [[room_weight], [1e3 * self._cold]]
        self._before = 0.0 if self._cold else u[0]  # the power before the log began
        self._input = np.repeat(even.input, _SUBSTEPS) - self._before
        self._grid = np.arange(len(self._input)) * self.period / _SUBSTEPS
        self.shape = self._best_shape()
        self.weights = self._weigh(self.shape)[0]
        self.prediction = self._curves(self.shape) @ self.weights
        self.rms = float(np.sqrt(np.mean((y - self.prediction) ** 2)))

    def twin(self) -> HeaterTwin:
        """Return the best twin. Its gain must have come out positive."""
        tau, (gain, room) = np.exp(self.shape[0]), self.weights[:2]
        return HeaterTwin(gain, tau, tau * self.shape[1], self.shape[2], room=room)

    def doubts(self) -> tuple[float, float, float]:
        """Return the standard errors of ln(K/τ), of ln(holding power), and of τ₂ + θ in s."""
        tau, gain, rise = np.exp(self.shape[0]), self.weights[0], self.y.max() - self.weights[1]
        curves = self._curves(self.shape)
        nudges = np.diag([1e-4, 0.01 * self.period / tau, 0.01 * self.period])
        slopes = [(self._curves(self.shape + n) - curves) @ self.weights / n.sum() for n in nudges]
        jacobian = np.column_stack([*slopes, curves])
        # A twin's errors come in long stretches, so they count for far fewer independent ones.
        misses = self.y - self.prediction
        alike = np.clip(misses[1:] @ misses[:-1] / (misses @ misses + 1e-300), 0, 1)
        independent = max(len(misses) * (1 - alike) / (1 + alike + 1e-12), 5)
        scatter = max(self.rms * np.sqrt(len(misses) / independent), 0.03)
        # What is known without the log: the room roughly, and a cold start. The rest is vague.
        known = np.diag(
            [1e-3, 1e-3, 1e-3, 1e-9, 1 / self.room_doubt, 1e-3, 1e3 if self._cold else 1e-3]
        )
        root = np.linalg.pinv(np.vstack([jacobian / scatter, known]))
        asked = np.zeros((3, 7))
        asked[0, [0, 3]], asked[1, [3, 4]] = (-1, 1 / gain), (1 / gain, 1 / rise)
        asked[2, :3] = tau * self.shape[1], tau, 1
        slope, level, lateness = np.linalg.norm(asked @ root, axis=1).tolist()
        return slope, level, lateness

    def delays(self) -> tuple[float, float]:
        """Return the shortest and the longest delay that fit nearly as well, if lag makes way."""
        ln_tau, ratio, best = self.shape
        lateness = np.exp(ln_tau) * ratio + best
        delays = np.append(np.linspace(0, lateness, 17), best)
        ratios = np.clip((lateness - delays) / np.exp(ln_tau), _SHORTEST_LAG, _LONGEST_LAG)
        shapes = np.column_stack([np.full(len(delays), ln_tau), ratios, delays])
        misses = np.array([np.linalg.norm(self._weigh(shape)[1]) for shape in shapes])
        good = delays[misses <= _NEARLY * misses[-1]]
        return float(good.min()), float(good.max())

    def noise(self) -> float:
        """Return the sensor's noise in K, from the half of the log that moves least."""
        pace = abs(self.prediction[2:] - self.prediction[:-2])
        kinks = np.diff(self.y - self.prediction, 2)[pace <= np.median(pace)]
        return float(np.sqrt(np.mean(kinks**2) / 6))  # a second difference has 1 + 4 + 1 variances

    def _curves(self, shape: np.ndarray) -> np.ndarray:
        """Return the four curves as columns. Two lags in a row are a difference of single lags."""
        from scipy.signal import lfilter

        tau, ratio, delay = np.exp(shape[0]), shape[1], shape[2]
        lag, late = tau * ratio, np.maximum(self.t - delay, 0)
        poles = np.exp(-self._grid[1] / np.array([tau, lag]))
        slow, quick = (lfilter([0, 1 - pole], [1, -pole], self._input) for pole in poles)
        forced = np.interp(late, self._grid, slow - ratio * quick) / (1 - ratio)
        fading = (np.exp(-self.t / tau) - ratio * np.exp(-self.t / lag)) / (1 - ratio)
        ahead = (np.exp(-self.t / tau) - np.exp(-self.t / lag)) / (1 - ratio)
        return np.column_stack([forced + self._before * (1 - fading), 1 - fading, fading, ahead])

    def _weigh(self, shape: np.ndarray, memory: float = 0) -> tuple[np.ndarray, np.ndarray]:
        """Return the best weights and their misses, less any drift slower than `memory` s."""
        from scipy.signal import lfilter

        table = np.column_stack([self._curves(shape), self.y])
        if memory:
            pole = np.exp(-self.period / memory)
            table = lfilter([1, _DRIFT_KEPT * (1 - pole) - 1], [1, -pole], table, axis=0)
        table = np.vstack([table, self._known * (_DRIFT_KEPT if memory else 1)])
        weights = np.linalg.lstsq(table[:, :-1], table[:, -1])[0]
        return weights, table[:, -1] - table[:, :-1] @ weights

    def _best_shape(self) -> np.ndarray:
        """Refine the best of a coarse grid, first on the whole error and then on its quick part."""
        from scipy.optimize import least_squares, minimize_scalar

        low = np.array([np.log(self.period), _SHORTEST_LAG, 0])
        high = np.array([np.log(max(_LONGEST_TAU, 10 * self.period)), _LONGEST_LAG, self.t[-1] / 4])

        def squares(shape: np.ndarray) -> float:
            return np.sum(self._weigh(shape)[1] ** 2)

        def refined(guess: np.ndarray, memory: float = 0) -> np.ndarray:
            options = {"bounds": (low, high), "x_scale": [1, 0.02, 3], "max_nfev": 60}
            return least_squares(lambda shape: self._weigh(shape, memory)[1], guess, **options).x

        grid = itertools.product((20, 60, 180, 540, 1600), (1, 4, 16), (0.5, 3, 12))
        guesses = [np.clip([np.log(tau), lag / tau, delay], low, high) for tau, lag, delay in grid]
        plain = min(map(refined, sorted(guesses, key=squares)[:3]), key=squares)

        # A plain fit bends the lag and the delay to make up for slow errors, such as radiation's.
        # They decide how much gain is safe, so they are fitted to the quick changes instead.
        lateness = np.exp(plain[0]) * plain[1] + plain[2]
        ln_tau, ratio, delay = refined(plain, memory=max(2 * lateness, 5 * self.period))

        def with_tau(new: float) -> np.ndarray:
            return np.clip([new, ratio * np.exp(ln_tau - new), delay], low, high)

        near = plain[0] - 1, plain[0] + 1
        return with_tau(minimize_scalar(lambda new: squares(with_tau(new)), bounds=near).x)


def _starts_cooling(u: np.ndarray, y: np.ndarray) -> bool:
    """Does the reading fall before the power comes on, by more than noise and rounding explain?"""
    idle = y[: np.argmax(u > 0)]
    if len(idle) < 6:
        return False
    first, second = np.array_split(idle, 2)
    noise = np.std(np.diff(idle)) / np.sqrt(2)
    return bool(first.mean() - second.mean() > max(_LEAST_FALL, 8 * noise / np.sqrt(len(idle))))


def _starts_flat(t: np.ndarray, y: np.ndarray) -> bool:
    """Compare the first slope with the steepest, over enough samples to stand clear of noise."""
    noise = np.sqrt(np.mean(np.diff(y, 2) ** 2) / 6)
    span = 2
    while np.max(abs(y[span:] - y[:-span])) < 16 * noise and span < len(y) / 4:
        span += max(span // 4, 1)
    slopes = abs(y[span:] - y[:-span]) / (t[span:] - t[:-span])
    return bool(slopes[0] <= 0.3 * slopes.max())
