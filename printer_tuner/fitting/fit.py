"""Fit a twin to a printer's log, or say why the log will not do (lesson 17)."""

from dataclasses import dataclass, field, replace

import numpy as np

from course_lib.arguments import finite, single
from printer_tuner.fitting.fan import fan_loss
from printer_tuner.fitting.model import HeaterModel
from printer_tuner.fitting.stretch import (
    FEWEST_SAMPLES,
    RECORD,
    between,
    heat_up,
    stretches,
    swing,
    usable,
    with_relay_timed,
)
from printer_tuner.fitting.twin import HeaterTwin
from printer_tuner.logs.heater_log import HeaterLog

_FASTEST_CLIMB = 50.0  # K/s
_USUAL_ROOMS = 5.0, 45.0  # °C
_WORST_ERROR = 0.03  # RMS, as a share of the swing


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
        What was left out of the log or assumed about its start, or "".
    delays
        The shortest and the longest delay, in s, that fit nearly as well when the lag makes way.
    whole_log
        All of the log, as it was given.
    fan_loss
        The fan's extra loss as a share of the twin's own, or None without ``fan_at``.
    """

    twin: HeaterTwin
    rms: float
    log: HeaterLog = field(repr=False)
    y: np.ndarray = field(repr=False)
    noise: float = field(repr=False)
    timing_doubt: float = field(repr=False)
    note: str = field(repr=False)
    delays: tuple[float, float] = field(repr=False)
    whole_log: HeaterLog = field(repr=False)
    fan_loss: float | None = field(default=None, repr=False)


def fit_heater(log: HeaterLog, *, fan_at: float | None = None) -> HeaterFit:
    """Return the `HeaterTwin` that best predicts a log's temperature from its power.

    The log may start warm, cooling or part of the way up. If something that it does not record,
    such as a fan, changes the heater later on, only the heat-up is fitted. The fit's ``note`` says
    so, and names what had to be assumed about the time before the log.

    Parameters
    ----------
    fan_at
        The time in the log, in s, at which the part-cooling fan went to full speed. The twin is
        then fitted to what came before, and the fit gets a ``fan_loss``.

    Raises
    ------
    ValueError
        If the log cannot identify the heater. The message says what to record instead.

    Examples
    --------
    >>> from course_lib import OpenLoop, simulate, steps
    >>> run = simulate(HeaterTwin(600, 250, 5, 2), OpenLoop(steps({5: 1, 90: 0.3})), 0, 300, 1)
    >>> twin = fit_heater(HeaterLog(run.t, run.u, run.y)).twin
    >>> round(twin.gain), round(twin.tau), round(twin.lag), round(twin.delay)
    (600, 250, 5, 2)
    """
    try:
        whole_log = log = usable(log)
        if fan_at is not None:
            fan_at = single("fan_at", finite("fan_at", fan_at))
            log = _before_the_fan(log, fan_at)
        fit = replace(_best_stretch(log), whole_log=whole_log)
    except ValueError as error:
        raise ValueError(log.lacks or str(error)) from None
    return fit if fan_at is None else replace(fit, fan_loss=fan_loss(whole_log, fit.twin, fan_at))


def _before_the_fan(log: HeaterLog, fan_at: float) -> HeaterLog:
    arrives = (heat_up(log) or log.t[[0, 0]])[1]
    if not arrives < fan_at < log.t[-1]:
        raise ValueError(
            f"The fan must start between the heat-up's end, at {arrives:.0f} s, and the log's, at "
            f"{log.t[-1]:.0f} s, not at {fan_at:g} s. Count from the run's first sample."
        )
    return usable(between(log, log.t[0], fan_at))


def _best_stretch(log: HeaterLog) -> HeaterFit:
    """Fit as much of the log as one twin can explain."""
    long, *shorter = stretches(log)
    whole = _best_timing(long)
    early = next((fit for fit in map(_best_timing, shorter) if isinstance(fit, HeaterFit)), None)
    if early and not _agree(whole, early):
        note = (
            f"Only the heat-up was fitted, because the log after {early.log.t[-1]:.0f} s needs "
            "another twin. A fan, moving filament, or heat soaking into the mount can do that."
        )
        return replace(early, note=f"{note} {early.note}".strip())
    if isinstance(whole, str):
        raise ValueError(f"{whole} {RECORD}")
    if (end := long.t[-1]) + 10 * np.median(np.diff(long.t)) < log.t[-1]:
        note = f"The log after {end:.0f} s adds little, and was left out."
        return replace(whole, note=f"{note} {whole.note}".strip())
    return whole


def _best_timing(log: HeaterLog) -> HeaterFit | str:
    """Retime a relay's switches only where that fits better: not every jump is a relay's."""
    as_logged, retimed = _attempt(log), with_relay_timed(log)
    other = as_logged if retimed is log else _attempt(retimed)
    return min(as_logged, other, key=lambda fit: np.inf if isinstance(fit, str) else fit.rms)


def _attempt(log: HeaterLog) -> HeaterFit | str:
    """Return a fit that can be trusted, or the reason why there is none."""
    if len(log.t) < FEWEST_SAMPLES:
        return f"The heater is at work for only {len(log.t)} samples, too few for a fit."
    model, moved = HeaterModel(log.t, log.u, log.y), swing(log.y)
    if model.rms > _WORST_ERROR * moved:
        return (
            f"The fit is poor: the best twin misses by {model.rms:.1f} °C RMS on a swing of "
            f"{moved:.0f} °C. Check that the power and the temperature belong to one heater."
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
        what = ", or ".join(name for name, unknown in vague.items() if unknown)
        sooner = " Start the log a few seconds before the heater." if log.u[0] else ""
        return f"The log does not determine {what}.{sooner}"
    if twin.gain / twin.tau > _FASTEST_CLIMB:
        return (
            f"No heater climbs at {twin.gain / twin.tau:.0f} °C/s. Check that the times are in s."
        )
    if not -20 < twin.room < 90:
        return f"The best twin needs a room at {twin.room:.0f} °C. Check that the log is in °C."
    note = f"{_about_the_start(log, model, twin)} {_about_the_room(log, twin)}".strip()
    return HeaterFit(
        twin, model.rms, log, model.prediction, model.noise(), timing, note, model.delays(), log
    )


def _about_the_room(log: HeaterLog, twin: HeaterTwin) -> str:
    """Question a room that is unlikely, and a heater that rests where no room would leave it."""
    idle = log.y[: np.argmax(log.u > 0)]
    rests = len(idle) > 4 and abs(idle[0] - idle[-1]) < 0.5 and idle.min() > _USUAL_ROOMS[1] + 10
    room = float(np.median(idle)) if rests else twin.room
    if _USUAL_ROOMS[0] <= room <= _USUAL_ROOMS[1]:
        return ""
    return (
        f"Is the room really at {room:.0f} °C? If not, the log may be in °F or the sensor's type "
        "may be set wrongly, and then no gains from this log can be trusted."
    )


def _about_the_start(log: HeaterLog, model: HeaterModel, twin: HeaterTwin) -> str:
    """Name an assumption about the time before the log, if the twin depends on it."""
    if model.at_rest and log.u[0]:
        return (
            "The power was taken to come on at the log's first sample. If it came on sooner, the "
            "twin's delay is too short: start the log a few seconds before the heater."
        )
    # A room that is wrong by a share of the rise makes the gain and τ wrong by about that share.
    if not model.at_rest and model.room_doubt > 0.1 * (log.y.max() - twin.room):
        return (
            f"The heater does not start at rest, so the room's {twin.room:.0f} °C is partly a "
            "guess, and the gain and the time constant with it. A log from cold would be surer."
        )
    return ""


def _agree(whole: HeaterFit | str, early: HeaterFit) -> bool:
    """Does the longer fit match as closely, or at least climb, hold and react as the other?"""
    if isinstance(whole, str):
        return False
    if whole.rms < 2 * early.rms:
        return True
    if whole.rms > _WORST_ERROR / 2 * swing(whole.log.y):
        return False
    a, b = whole.twin, early.twin
    same_slope = abs(np.log(a.gain / a.tau * b.tau / b.gain)) < 0.15
    hot = early.log.y.max()
    same_hold = abs(a.holding_power(hot) / b.holding_power(hot) - 1) < 0.15
    return (
        same_slope
        and same_hold
        and abs(a.lag + a.delay - b.lag - b.delay) < 0.15 * (b.lag + b.delay) + 0.5
    )


def _still_climbing(log: HeaterLog, twin: HeaterTwin) -> bool:
    """Has it neither levelled off, nor cooled, nor climbed long enough to show its bend?"""
    climb = heat_up(log)
    if climb is None or np.max(np.maximum.accumulate(log.y) - log.y) > 0.1 * np.ptp(log.y):
        return False
    begins, ends = climb
    return log.t[-1] - ends < 0.2 * (ends - begins) and log.t[-1] - begins < twin.tau
