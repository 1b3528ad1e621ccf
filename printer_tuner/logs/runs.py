"""Runs: stretches with no gap, restart or repeated time, and the one that says most."""

import numpy as np

from printer_tuner.logs.samples import counted

_COLDEST, _HOTTEST = -40.0, 700.0  # °C; beyond them a thermistor is unplugged or shorted
_SHORTEST_GAP = 10.0  # s
_PERIODS_IN_GAP = 5
_LARGEST_JUMP, _FASTEST_RATE = 10.0, 25.0  # K and K/s: several times what any hotend can do
_SHORTEST_RUN = 5  # samples; shorter scraps are not numbered
_MOST_RESTARTS = 10_000
_STEADY = 5.0  # K; a smaller change of temperature is part of a hold
_SWINGS_THAT_COUNT = 10


def split_into_runs(rows: np.ndarray, notes: list[str]) -> list[np.ndarray]:
    """Return the runs, in the order of the file. Whatever is left out goes in the notes."""
    rows = _complete(rows, notes)
    steps = np.diff(rows[:, 0])
    if not np.any(steps > 0):
        raise ValueError("it has fewer than two samples of this heater. Record a whole heat-up.")
    period = float(np.median(steps[steps > 0]))
    rows = _without_repeats(_in_order(rows, period), notes)

    jumps = _jumps(rows)
    spikes = np.flatnonzero(jumps[:-1] * jumps[1:] < 0) + 1
    if len(spikes) > max(2, 0.05 * len(rows)):
        raise _mixed_up()
    if len(spikes):
        rows = np.delete(rows, spikes, axis=0)
        notes.append(f"It skips {counted(len(spikes), 'spike')} in the temperature.")

    steps = np.diff(rows[:, 0])
    gap = max(_SHORTEST_GAP, _PERIODS_IN_GAP * period)
    ends = np.flatnonzero((steps <= 0) | (steps > gap) | (_jumps(rows) != 0)) + 1
    starts, stops = np.append(0, ends), np.append(ends, len(rows))
    kept = stops - starts >= max(2, min(_SHORTEST_RUN, np.max(stops - starts)))
    scraps = int(np.sum((stops - starts)[~kept]))
    if not kept.any():
        raise _mixed_up()
    if scraps:
        notes.append(f"It skips {counted(scraps, 'stray sample')} between runs.")
    return [rows[start:stop] for start, stop in zip(starts[kept], stops[kept], strict=True)]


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


def _complete(rows: np.ndarray, notes: list[str]) -> np.ndarray:
    whole = np.isfinite(rows[:, :3]).all(axis=1)
    possible = (rows[:, 1] > _COLDEST) & (rows[:, 1] < _HOTTEST)
    if np.sum(whole & ~possible) > np.sum(whole & possible):
        raise ValueError(
            f"its temperatures, such as {rows[whole & ~possible][0, 1]:g} °C, are impossible. "
            "Check the sensor, or choose other columns with --columns."
        )
    if lacking := int(np.sum(~whole)):
        notes.append(f"It skips {counted(lacking, 'sample')} with no time, temperature or power.")
    if impossible := int(np.sum(whole & ~possible)):
        notes.append(f"It skips {counted(impossible, 'impossible temperature')}.")
    return rows[whole & possible]


def _in_order(rows: np.ndarray, period: float) -> np.ndarray:
    """Sort rows that are only just out of order, and drop stretches that replay earlier ones."""
    steps = np.diff(rows[:, 0])
    restarts = np.flatnonzero(steps < -2.5 * period) + 1
    if len(restarts) > _MOST_RESTARTS or np.sum(steps < 0) > max(2, 0.2 * len(rows)):
        raise ValueError("its times keep going backwards. Sort the rows by time.")
    start = end = 0  # rows[start:end] is the stretch being extended, compacted in place
    for part in np.split(rows, restarts):
        part = part[np.argsort(part[:, 0], kind="stable")]
        if end:
            # A shutdown dump, or a second copy of the log, replays rows that were already seen.
            old = part[part[:, 0] <= rows[end - 1, 0]]
            seen = rows[start + np.searchsorted(rows[start:end, 0], old[:, 0])]
            if np.array_equal(seen[:, :2], old[:, :2]):
                part = part[len(old) :]
            else:
                start = end
        rows[end : end + len(part)] = part
        end += len(part)
    return rows[:end]


def _without_repeats(rows: np.ndarray, notes: list[str]) -> np.ndarray:
    repeated = np.diff(rows[:, 0]) == 0
    if np.sum(repeated & (_jumps(rows) != 0)) > max(2, 0.05 * len(rows)):
        raise _mixed_up()
    if repeated.any():
        notes.append(f"It skips {counted(int(repeated.sum()), 'sample')} with a repeated time.")
    return rows[np.append(True, ~repeated)]


def _jumps(rows: np.ndarray) -> np.ndarray:
    """Return 1 or −1 where the temperature rises or falls faster than a heater's can, else 0."""
    steps, changes = np.diff(rows[:, 0]), np.diff(rows[:, 1])
    return np.sign(changes) * (np.abs(changes) > _LARGEST_JUMP + _FASTEST_RATE * np.abs(steps))


def _mixed_up() -> ValueError:
    return ValueError(
        "its temperature keeps jumping, as if the rows of several heaters were mixed. "
        "Keep one heater's rows, or give each heater columns of its own."
    )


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
