"""Fit a twin to a printer's log, or say why the log will not do (lesson 17)."""

from dataclasses import dataclass, field, replace

import numpy as np

from course_lib._heater_model import HeaterModel
from course_lib.heater_log import HeaterLog
from course_lib.heater_twin import HeaterTwin
from course_lib.twin_fitting import _checked

_LEAST_SWING = 10.0  # K
_KELVIN_ROOM = 273.0
_LONGEST_PERIOD = 10.5  # s
_FASTEST_CLIMB = 50.0  # K/s
_WORST_ERROR = 0.03  # RMS, as a share of the swing
_LEAD_IN = 30.0  # s before the heat-up: enough to show the room, too little to flatter the RMS
_FEWEST_SAMPLES, _MOST_SAMPLES = 20, 20_000
_RECORD = (
    "Record a heat-up from cold to the printing temperature and a few minutes of holding it, "
    "with the fan left alone and no filament moving."
)


@dataclass(frozen=True, eq=False)
class HeaterFit:
    """A twin, and how well it follows the log.

    Attributes
    ----------
    rms
        Root mean square of the logged temperature minus the predicted one, in K.
    log, y
        The stretch of the log that was fitted, and the prediction for it from the power alone.
    noise
        Standard deviation of the sensor's noise, in K.
    timing_doubt
        Standard error of the twin's lag plus its delay, in s.
    note
        What was left out of the log and why, or "".
    """

    twin: HeaterTwin
    rms: float
    log: HeaterLog = field(repr=False)
    y: np.ndarray = field(repr=False)
    noise: float = field(repr=False)
    timing_doubt: float = field(repr=False)
    note: str = field(default="", repr=False)


def fit_heater(log: HeaterLog) -> HeaterFit:
    """Return the `HeaterTwin` that best predicts a log's temperature from its power.

    The log may start warm. If something that it does not record, such as a fan, changes the heater
    later on, only the heat-up is fitted.

    Raises
    ------
    ValueError
        If the log cannot identify the heater. The message says what to record instead.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate, steps
    >>> run = simulate(HeaterTwin(600, 250, 5, 2), OpenLoop(steps({5: 1, 90: 0.3})), 0, 300, 1)
    >>> twin = fit_heater(HeaterLog(run.t, run.y, run.u)).twin
    >>> round(twin.gain), round(twin.tau), round(twin.lag), round(twin.delay)
    (600, 250, 5, 2)
    """
    log = _with_relay_timed(_usable(log))
    t, heat_up = log.t, _heat_up(log)
    # Hours of idling, or of printing, would drown the one minute that shows how the heater moves.
    end = t[-1] if heat_up is None else min(t[-1], heat_up[0] + 20 * max(np.ptp(heat_up), 30))
    on = t[np.argmax(log.u > 0)] if heat_up is None else heat_up[0]
    whole = _attempt(_between(log, on - _LEAD_IN, end))
    if isinstance(whole, HeaterFit) and end < t[-1]:
        whole = replace(whole, note=f"The log after {end:.0f} s adds little, and was left out.")

    if heat_up is not None and (settled := heat_up[1] + max(0.6 * np.ptp(heat_up), 30)) < end:
        early = _attempt(_between(log, heat_up[0] - _LEAD_IN, settled))
        if isinstance(early, HeaterFit) and not _agree(whole, early):
            note = (
                f"Only the heat-up was fitted, because the log after {settled:.0f} s needs another "
                "twin. A fan, moving filament, a jittery power or a loose sensor can do that."
            )
            return replace(early, note=note)
    if isinstance(whole, str):
        raise ValueError(f"{whole} {_RECORD}")
    return whole


def _attempt(log: HeaterLog) -> HeaterFit | str:
    """Return a fit that can be trusted, or the reason why there is none."""
    if len(log.t) < _FEWEST_SAMPLES:
        return f"The heater is at work for only {len(log.t)} samples, too few for a fit."
    model, swing = HeaterModel(log.t, log.u, log.y), _swing(log.y)
    if model.rms > _WORST_ERROR * swing:
        return (
            f"The fit is poor: the best twin misses by {model.rms:.1f} °C RMS on a swing of "
            f"{swing:.0f} °C. Check that the power and the temperature belong to one heater."
        )
    if model.weights[0] <= 0:
        return "The temperature does not rise with the power in this log."
    twin, (slope, level, timing) = model.twin(), model.doubts()
    if _still_climbing(log, twin):
        return "The log ends during the climb, so it does not show what holds the temperature."
    vague = {
        "how fast the heater climbs": slope > 0.15,
        "the power that holds a temperature": level > 0.3,
        "how late the sensor is": timing > max(twin.lag + twin.delay, 2 * model.period),
    }
    if any(vague.values()):
        return f"The log does not determine {', or '.join(k for k, v in vague.items() if v)}."
    if twin.gain / twin.tau > _FASTEST_CLIMB:
        return (
            f"No heater climbs at {twin.gain / twin.tau:.0f} °C/s. Check that the times are in s."
        )
    if not -20 < twin.room < 90:
        return f"The best twin needs a room at {twin.room:.0f} °C. Check that the log is in °C."
    return HeaterFit(twin, model.rms, log, model.prediction, model.noise(), timing)


def _agree(whole: HeaterFit | str, early: HeaterFit) -> bool:
    """Does the longer fit match as closely, or at least climb as fast and react as late?"""
    if isinstance(whole, str):
        return False
    if whole.rms < 2 * early.rms:
        return True
    a, b = whole.twin, early.twin
    same_slope = abs(np.log(a.gain / a.tau * b.tau / b.gain)) < 0.15
    return same_slope and abs(a.lag + a.delay - b.lag - b.delay) < 0.15 * (b.lag + b.delay) + 0.5


def _still_climbing(log: HeaterLog, twin: HeaterTwin) -> bool:
    heat_up = _heat_up(log)
    if heat_up is None or np.max(np.maximum.accumulate(log.y) - log.y) > 0.1 * np.ptp(log.y):
        return False
    begins, ends = heat_up
    return log.t[-1] - ends < 0.2 * (ends - begins) and log.t[-1] - begins < 1.5 * twin.tau


def _heat_up(log: HeaterLog) -> tuple[float, float] | None:
    """Return when the biggest climb begins and when it is 90 % done, if it is a big one."""
    from scipy.ndimage import median_filter

    y = median_filter(log.y, 5, mode="nearest")
    climbed = y - np.minimum.accumulate(y)
    if climbed.max() < 0.5 * np.ptp(y):
        return None
    done = np.argmax(climbed >= 0.9 * climbed.max())
    begins = np.flatnonzero(climbed[: done + 1] <= 0.03 * climbed.max())[-1]
    return log.t[begins], log.t[done]


def _swing(y: np.ndarray) -> float:
    """Return the range of the temperature, without a stray reading or two."""
    from scipy.ndimage import median_filter

    return float(np.ptp(median_filter(y, 5, mode="mirror")))


def _with_relay_timed(log: HeaterLog) -> HeaterLog:
    """Time each switch of a relay test by the moment when the reading crossed the target.

    The log shows a switch at the next sample, anything up to a period late, and a second at full
    power is several kelvin. Here each becomes half a period late, as other changes are on average.
    """
    if log.target is None:
        return log
    gap, rise, u = np.asarray(log.target)[:-1] - log.y[:-1], np.diff(log.y), log.u.copy()
    jump = np.diff(log.u)
    crossed = (gap * rise >= 0) & (abs(gap) <= abs(rise))
    k = np.flatnonzero(crossed & (jump * rise < 0) & (abs(jump) > 0.9 * log.u.max()))
    later = gap[k] / rise[k] - 0.5  # in periods
    u[k] -= jump[k] * np.minimum(later, 0)
    u[k + 1] -= jump[k] * np.maximum(later, 0)
    return replace(log, u=u.clip(0, 1))


def _between(log: HeaterLog, start: float, end: float) -> HeaterLog:
    """Return that stretch. If it is very long, thin it out, and keep the energy of each step."""
    kept = np.flatnonzero((log.t >= start) & (log.t <= end))
    every = -(-len(kept) // _MOST_SAMPLES)
    kept, u = kept[::every], log.u[kept[::every]]
    if every > 1:
        energy = np.r_[0, np.cumsum(log.u[:-1] * np.diff(log.t))]
        u[:-1] = np.clip(np.diff(energy[kept]) / np.diff(log.t[kept]), 0, 1)
    target = None if log.target is None else np.asarray(log.target)[kept]
    return replace(log, t=log.t[kept], y=log.y[kept], u=u, target=target)


def _usable(log: HeaterLog) -> HeaterLog:
    if not isinstance(log, HeaterLog):
        raise TypeError(f"log must be a HeaterLog, as read_log(path) returns, not {log!r:.60}")
    if np.size(log.t) < _FEWEST_SAMPLES:
        raise ValueError(f"The log has only {np.size(log.t)} samples, too few for a fit. {_RECORD}")
    t, u, y = _checked(log.t, log.u, log.y)
    if u.min() < 0 or u.max() > 1:
        raise ValueError(f"u must be a share of full power, not {u.min():g} to {u.max():g}")
    if not u[:-1].any():
        raise ValueError(f"The log shows no power going to the {log.heater}. {_RECORD}")
    if _swing(y) < _LEAST_SWING:
        raise ValueError(
            f"The log is a steady hold: the temperature stays within {_swing(y):.1f} °C, which "
            f"cannot show how the heater moves. {_RECORD}"
        )
    if (period := np.median(np.diff(t))) > _LONGEST_PERIOD:
        raise ValueError(
            f"A sample every {period:.0f} s hides the heater's lag: log every second. {_RECORD}"
        )
    if y.min() > _KELVIN_ROOM and not u[:3].any() and np.ptp(y[:4]) < 0.5:
        raise ValueError(f"The heater rests at {y[0]:.0f}, so the log cannot be in °C. {_RECORD}")
    return replace(log, t=t, u=u, y=y)
