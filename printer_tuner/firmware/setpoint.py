"""The temperature to tune a logged heater for."""

import numpy as np

from course_lib.arguments import finite, single
from printer_tuner.fitting.fit import HeaterFit

_HOTTEST = {"hotend": 350.0, "bed": 130.0}  # °C, unless the log itself went higher
_LEAST_RISE = 10.0  # K above the room
_MOST_HOLDING = 0.9  # of the power that is allowed
_WEAKEST_HOTEND = 200.0  # K at full power: any less could not melt filament


def choose_setpoint(fit: HeaterFit, asked: float | None) -> tuple[float, list[str]]:
    """Return a setpoint that makes sense for this heater, and what to say about it."""
    log, twin, hottest, notes = fit.log, fit.twin, float(np.max(fit.y)), []
    if asked is not None:
        setpoint = single("setpoint", finite("setpoint", asked))
    elif log.target is not None and np.any(log.target > 0):
        setpoint = float(np.nanmax(log.target))
    else:
        setpoint = float(np.median(log.y[fit.y >= hottest - 0.1 * np.ptp(fit.y)]).round())
        notes.append(
            f"The log has no setpoint, so its hottest stretch, {setpoint:g} °C, was taken."
        )

    kind = "bed" if log.is_bed else "hotend"
    low, high = twin.room + _LEAST_RISE, max(_HOTTEST[kind], hottest)
    if not low <= setpoint <= high:
        raise ValueError(
            f"{setpoint:g} °C is no setpoint for this {kind}. "
            f"Give one between {np.ceil(low):.0f} and {np.floor(high):.0f} °C."
        )
    if twin.holding_power(setpoint) > (most := _MOST_HOLDING * log.max_power):
        capped = f", and the firmware allows {log.max_power:.0%}" if log.max_power < 1 else ""
        raise ValueError(
            f"{setpoint:g} °C is out of reach: holding it would take "
            f"{twin.holding_power(setpoint):.0%} of full power{capped}. "
            f"Give a setpoint of at most {np.floor(twin.room + most * twin.gain):.0f} °C."
        )
    if setpoint - twin.room > 1.25 * (hottest - twin.room):
        notes.append(
            f"The log reaches only {hottest:.0f} °C. One at {setpoint:g} °C would be surer."
        )
    if not (log.firmware or log.is_bed) and twin.gain < _WEAKEST_HOTEND:
        notes.append(
            "These settings are for a hotend, but this heater looks like a bed. If it is one, use "
            "--heater bed, or heater='bed'."
        )
    if log.max_power < 1:
        notes.append(f"The predictions keep to the firmware's cap of {log.max_power:.0%} power.")
    elif log.u.max() < 0.95:
        notes.append(
            f"The log's power never passes {log.u.max():.0%}. The predictions assume that 100 % is "
            "allowed (--max-power sets a cap), and the gains that the "
            "power's scale was read correctly."
        )
    return setpoint, notes
