"""Check a log, and cut from it the stretch that shows how the heater moves."""

from dataclasses import replace

import numpy as np

from printer_tuner.logs.heater_log import HeaterLog

FEWEST_SAMPLES, _MOST_SAMPLES = 20, 20_000
RECORD = (
    "Record a heat-up from cold to the printing temperature and a few minutes of holding it, "
    "with the fan left alone and no filament moving."
)
_LEAST_SWING = 10.0  # K
_KELVIN_ROOM = 273.0
_LONGEST_PERIOD = 10.5  # s
_LEAD_IN = 30.0  # s before the power comes on: shows the room, too short to flatter the RMS
_LATEST_CLIMB = 120.0  # s after the power comes on, unless the climb itself is very slow


def stretches(log: HeaterLog) -> list[HeaterLog]:
    """Return all that is worth fitting, and then the heat-up with less and less of the hold.

    Hours of idling, or of printing, would drown the one minute that shows how the heater moves.
    """
    t, climb = log.t, heat_up(log)
    if climb is None:
        return [between(log, t[np.argmax(log.u > 0)] - _LEAD_IN, t[-1])]
    begins, ends = climb
    start = _switched_on(log, begins, ends) - _LEAD_IN
    end = min(t[-1], begins + 20 * max(ends - begins, 30))
    early = [ends + share * max(ends - begins, 50) for share in (0.6, 0.3)]
    return [between(log, start, stop) for stop in (end, *early) if stop <= end]


def heat_up(log: HeaterLog) -> tuple[float, float] | None:
    """Return when the biggest climb begins and when it is 90 % done, if it is a big one."""
    from scipy.ndimage import median_filter

    y = median_filter(log.y, 5, mode="nearest")
    climbed = y - np.minimum.accumulate(y)
    if climbed.max() < 0.5 * np.ptp(y):
        return None
    done = np.argmax(climbed >= 0.9 * climbed.max())
    begins = np.flatnonzero(climbed[: done + 1] <= 0.03 * climbed.max())[-1]
    return log.t[begins], log.t[done]


def swing(y: np.ndarray) -> float:
    """Return the range of the temperature, without a stray reading or two."""
    from scipy.ndimage import median_filter

    return float(np.ptp(median_filter(y, 5, mode="mirror")))


def _switched_on(log: HeaterLog, begins: float, ends: float) -> float:
    """Return when the power rose for this climb. A bed's reading follows much later."""
    before = (log.t <= begins) & (log.t >= begins - max(_LATEST_CLIMB, (ends - begins) / 2))
    t, u = log.t[before], log.u[before]
    low = np.flatnonzero(u <= u[-1] / 2)
    return t[low[-1]] if low.size else t[0]


def usable(log: HeaterLog) -> HeaterLog:
    """Return a copy of the log, or say why no twin can come from it."""
    if not isinstance(log, HeaterLog):
        raise TypeError(f"log must be a HeaterLog, as read_log(path) returns, not {log!r:.60}")
    log = replace(log)  # checks it again, as its arrays may have been changed in place
    t, u, y = log.t, log.u, log.y
    if len(t) < FEWEST_SAMPLES:
        raise ValueError(f"The log has only {len(t)} samples, too few for a fit. {RECORD}")
    if u.min() < 0 or u.max() > 1:
        raise ValueError(f"u must be a share of full power, not {u.min():g} to {u.max():g}")
    if u.max() > log.max_power + 0.01:
        raise ValueError(
            f"The log's power reaches {u.max():.0%}, above a cap of {log.max_power:.0%}."
        )
    if not u[:-1].any():
        other = "" if log.is_bed else "If you heated the bed, use --heater bed, or heater='bed'. "
        raise ValueError(f"The log shows no power going to this heater. {other}{RECORD}")
    if swing(y) < _LEAST_SWING:
        raise ValueError(
            f"The log is a steady hold: the temperature stays within {swing(y):.1f} °C, which "
            f"cannot show how the heater moves. {RECORD}"
        )
    if (period := np.median(np.diff(t))) > _LONGEST_PERIOD:
        raise ValueError(
            f"A sample every {period:.0f} s hides the heater's lag: log every second. {RECORD}"
        )
    if y.min() > _KELVIN_ROOM and not u[:3].any() and np.ptp(y[:4]) < 0.5:
        raise ValueError(f"The heater rests at {y[0]:.0f}, so the log cannot be in °C. {RECORD}")
    return log


def with_relay_timed(log: HeaterLog) -> HeaterLog:
    """Time each switch of a relay test by the moment when the reading crossed the target.

    The log shows a switch at the next sample, anything up to a period late, and a second at full
    power is several kelvin. Here each becomes half a period late, as other changes are on average.
    """
    if log.target is None:
        return log
    gap, rise, u = log.target[:-1] - log.y[:-1], np.diff(log.y), log.u.copy()
    jump = np.diff(log.u)
    crossed = (gap * rise >= 0) & (abs(gap) <= abs(rise))
    k = np.flatnonzero(crossed & (jump * rise < 0) & (abs(jump) > 0.9 * log.u.max()))
    if not k.size:
        return log
    later = gap[k] / rise[k] - 0.5  # in periods
    u[k] -= jump[k] * np.minimum(later, 0)
    u[k + 1] -= jump[k] * np.maximum(later, 0)
    return replace(log, u=u.clip(0, 1))


def between(log: HeaterLog, start: float, end: float) -> HeaterLog:
    """Return that stretch. If it is very long, thin it out, and keep the energy of each step."""
    kept = np.flatnonzero((log.t >= start) & (log.t <= end))
    every = -(-len(kept) // _MOST_SAMPLES)
    kept, u = kept[::every], log.u[kept[::every]]
    if every > 1:
        energy = np.r_[0, np.cumsum(log.u[:-1] * np.diff(log.t))]
        u[:-1] = np.clip(np.diff(energy[kept]) / np.diff(log.t[kept]), 0, 1)
    target = None if log.target is None else log.target[kept]
    return replace(log, t=log.t[kept], y=log.y[kept], u=u, target=target)
