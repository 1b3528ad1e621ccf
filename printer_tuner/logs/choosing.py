"""Which run says most about a heater."""

import numpy as np

_STEADY = 5.0  # K; a smaller change of temperature is part of a hold
_SWINGS_THAT_COUNT = 10


def choose_run(runs: list[np.ndarray], number: int | None) -> tuple[np.ndarray, str]:
    """Return the run with this number, or else the most informative, and words that say which."""
    if number is not None and number > len(runs):
        has = "only one run" if len(runs) == 1 else f"runs 1 to {len(runs)}"
        raise ValueError(f"it has {has}, not {number}. Choose one of them, or leave out --run.")
    # Of equals, the latest is nearest to the printer as it is now.
    best = max(range(len(runs)), key=lambda i: (_information(runs[i]), i))
    index = best if number is None else number - 1
    why = "as asked" if number else "the only one" if len(runs) == 1 else "the most informative"
    return runs[index], f"run {index + 1} of {len(runs)}, {why} ({_contents(runs[index])})"


def _information(run: np.ndarray) -> float:
    """Score in K. Length earns nothing: an hour's hold says no more than a minute's."""
    rise, fall, swings = _features(run)
    score = (rise + fall / 2) * (1 + 0.03 * min(swings, _SWINGS_THAT_COUNT))
    # Cooling alone cannot show how strong the heater is.
    return score if run[:, 2].any() else score / 1000


def _features(run: np.ndarray) -> tuple[float, float, int]:
    """Return the largest rise and fall in K, and how often the power swung between its extremes."""
    y, u = run[:, 1], run[:, 2]
    rise, fall = np.max(y - np.minimum.accumulate(y)), np.max(np.maximum.accumulate(y) - y)
    extremes = u[(u < 0.1 * u.max()) | (u > 0.6 * u.max())] > 0.5 * u.max()
    return float(rise), float(fall), int(np.count_nonzero(np.diff(extremes)))


def _contents(run: np.ndarray) -> str:
    rise, fall, swings = _features(run)
    parts = [f"heats by {rise:.0f} K"] if rise >= _STEADY else []
    parts += [f"cools by {fall:.0f} K"] if fall >= _STEADY else []
    parts += [f"{swings} swings of power"] if parts and swings >= 4 else []
    parts = parts or [f"steady near {np.median(run[:, 1]):.0f} °C"]
    parts += [] if run[:, 2].any() else ["heater off throughout"]
    return ", ".join(parts)
