"""Find where a log holds its target, and say how it does so: calmly, or with a swing."""

from dataclasses import dataclass

import numpy as np

from printer_tuner.logs.heater_log import HeaterLog

_SHORTEST, _LONGEST = 5, 25  # a window's length, in units of the loop's lateness
_NEAR = 3.0  # K between the target and a hold's mean
_LEAST_SWING = 0.07  # of the power: Klipper's own dead band keeps up a ripple of half as much
_FEWEST = 10  # samples
_FEWEST_WAVES = 1.2  # in a window: a slower swing comes out with about this many


@dataclass(frozen=True)
class Motion:
    """What a loop does during a hold, once any steady drift is taken out.

    Attributes
    ----------
    wobble, jitter
        Standard deviations of the reading, in K, and of the power, as a share of full power.
    period
        Of a regular swing, in s, or None if there is none.
    """

    wobble: float
    jitter: float
    period: float | None


@dataclass(frozen=True, eq=False)
class Hold:
    """The calmest window of a hold at ``target`` °C, which was asked for at the time ``asked``.

    ``t`` has the window's times, ``noise`` is the sensor's there, and ``overshoot`` is the most
    that the reading had passed the target by then, both in K. ``saturates`` says whether the power
    meets a limit there, as it must if the loop is unstable.
    """

    target: float
    asked: float
    t: np.ndarray
    motion: Motion
    noise: float
    overshoot: float
    saturates: bool

    @property
    def shows_period(self) -> bool:
        """Is there a swing, and is the window long enough to time it?"""
        period = self.motion.period
        return bool(period and np.ptp(self.t) > 1.25 * _FEWEST_WAVES * period)


def find_hold(log: HeaterLog, lateness: float) -> Hold | None:
    """Return the first hold under the log's gains that is long enough to judge, or None.

    A fan or filament can only make a hold less calm, so it is judged by its calmest window.
    """
    target = _target(log)
    for part in np.split(np.arange(len(log.t)), np.flatnonzero(np.diff(target)) + 1):
        part = part[log.t[part] >= log.gains_since]
        if len(part) < _FEWEST or (r := target[part[0]]) <= 0:
            continue
        t, u, y = log.t[part], log.u[part], log.y[part]
        arrived = (y - r) * np.sign(r - y[0]) >= -1
        held = t[-1] - t[arrived.argmax()] if arrived.any() else 0
        length = min(held / 2, _LONGEST * lateness)
        if length < _SHORTEST * lateness:
            continue
        starts = t[-1] - held + np.linspace(length / 2, min(held - length, 3 * length), 6)
        windows = [(t >= start) & (t <= start + length) for start in starts]
        windows = [w for w in windows if w.sum() >= _FEWEST and abs(y[w].mean() - r) < _NEAR]
        if windows := [w for w in windows if np.ptp(u[w]) > 0 or 0 < u[w][0] < log.max_power]:
            w = min(windows, key=lambda w: _without_drift(t[w], y[w]).std())
            noise = np.sqrt(np.mean(np.diff(y[w], 2) ** 2) / 6)
            overshoot = max(y[t <= t[w][0]].max() - r, 0) if y[0] < r else 0
            motion = motion_of(t[w], u[w], y[w])
            saturates = bool(np.mean((u[w] == 0) | (u[w] >= log.max_power - 0.01)) > 0.05)
            return Hold(float(r), t[0], t[w], motion, float(noise), float(overshoot), saturates)
    return None


def motion_of(t: np.ndarray, u: np.ndarray, y: np.ndarray) -> Motion:
    """Call it a swing if waves of about one period fill the reading, and move the power too."""
    even = np.linspace(t[0], t[-1], len(t))
    u, y = (_without_drift(even, np.interp(even, t, x)) for x in (u, y))
    waves = np.fft.rfftfreq(8 * len(t), even[1] - even[0]) * np.ptp(t)  # how many fit the window
    u_parts, y_parts = (abs(np.fft.rfft(x, 8 * len(t))) ** 2 / (4 * len(t) ** 2) for x in (u, y))
    main = waves[np.argmax(y_parts * (waves >= _FEWEST_WAVES))]
    near = abs(waves - main) <= max(0.15 * main, 0.7)  # noise makes a swing's period wander
    swings = y_parts[near].sum() > 0.4 * y.var() and u_parts[near].sum() > _LEAST_SWING**2 / 2
    return Motion(float(y.std()), float(u.std()), float(np.ptp(t) / main) if swings else None)


def _without_drift(t: np.ndarray, x: np.ndarray) -> np.ndarray:
    return x - np.polynomial.Polynomial.fit(t, x, 1)(t)


def _target(log: HeaterLog) -> np.ndarray:
    """Return the target, or 0 where there is none. A table's is its hottest stretch."""
    if log.target is not None:
        return np.nan_to_num(log.target)
    hot = (log.y >= log.y.max() - 0.1 * np.ptp(log.y)) & (log.u > 0)
    if log.firmware or len(np.unique(log.u[hot])) < 5:  # an autotune, or a power set by hand
        return np.zeros(len(log.t))
    first, last = log.t[log.u > 0][0], log.t[hot][-1]
    return np.median(log.y[hot]).round() * ((log.t >= first) & (log.t <= last))
