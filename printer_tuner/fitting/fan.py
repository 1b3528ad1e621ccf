"""How much a fan adds to a heater's loss, from the power that holds it before and after."""

import numpy as np

from printer_tuner.fitting.twin import HeaterTwin
from printer_tuner.logs.heater_log import HeaterLog

_SHORTEST, _LONGEST = 30.0, 240.0  # s of holding
_LEAST_LOSS = 0.03  # of the twin's own: any less is lost in the power's jitter


def fan_loss(log: HeaterLog, twin: HeaterTwin, fan_at: float) -> float:
    """Return the extra loss from `fan_at` on, as a share of the twin's own."""
    t, settles = log.t, 4 * (twin.lag + twin.delay + 1)
    rise = log.y - twin.room
    hot = rise > 0.9 * np.interp(fan_at, t, rise)
    heating = t <= t[log.u > 0][-1]
    after = (t > fan_at + settles) & (t < fan_at + settles + _LONGEST) & hot & heating
    before = (t < fan_at) & (t > max(t[hot][0] + 2 * settles, fan_at - _LONGEST)) & hot
    if not _long_enough(t[after]):
        raise ValueError(
            f"The log holds the temperature for too short a time after {fan_at:g} s to show the "
            "fan's loss. Leave the heater and the fan on for two minutes."
        )
    # A hold before the fan takes the twin's own error out of the answer.
    own = _loss(log, twin, before) if _long_enough(t[before]) else 1.0
    extra = _loss(log, twin, after) - own
    if extra < _LEAST_LOSS:
        raise ValueError(
            f"The heater's loss changes by {extra:+.0%} at {fan_at:g} s, which is no fan's doing. "
            "Check the time, which counts from the run's first sample, or leave it out."
        )
    return extra


def _long_enough(t: np.ndarray) -> bool:
    return len(t) > 2 and t[-1] - t[0] >= _SHORTEST


def _loss(log: HeaterLog, twin: HeaterTwin, kept: np.ndarray) -> float:
    """Return the heat that came in and was not stored, over what the twin would have lost."""
    t, u, y = log.t[kept], log.u[kept], log.y[kept]
    came_in, stored = twin.gain * np.trapezoid(u, t), twin.tau * (y[-1] - y[0])
    return float((came_in - stored) / np.trapezoid(y - twin.room, t))
