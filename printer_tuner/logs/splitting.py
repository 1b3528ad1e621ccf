"""From all of a heater's samples to runs: stretches with no gap, restart or repeated time."""

import numpy as np

from printer_tuner.logs.samples import counted

_COLDEST, _HOTTEST = -40.0, 700.0  # °C; beyond them a thermistor is unplugged or shorted
_SHORTEST_GAP = 10.0  # s
_PERIODS_IN_GAP = 5
_LARGEST_JUMP, _FASTEST_RATE = 10.0, 25.0  # K and K/s: several times what any hotend can do
_SHORTEST_RUN = 5  # samples; shorter scraps are not numbered
_MOST_RESTARTS = 10_000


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
