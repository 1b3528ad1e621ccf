"""What to ask of a logged heater, and how to write its gains down."""

import re

import numpy as np

from course_lib.arguments import finite, single
from printer_tuner.fitting.fit import HeaterFit
from printer_tuner.logs.heater_log import HeaterLog

_HOTTEST = {"hotend": 350.0, "bed": 130.0}  # °C, unless the log itself went higher
_LEAST_RISE = 10.0  # K above the room
_MOST_HOLDING = 0.9  # of full power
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
    if twin.holding_power(setpoint) > _MOST_HOLDING:
        raise ValueError(
            f"{setpoint:g} °C is out of reach: holding it would take "
            f"{twin.holding_power(setpoint):.0%} of full power. "
            f"Give a setpoint of at most {np.floor(twin.room + _MOST_HOLDING * twin.gain):.0f} °C."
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
    if log.u.max() < 0.95:
        notes.append(
            f"The log's power never passes {log.u.max():.0%}. The predictions assume that 100 % is "
            "allowed, and the gains that the power's scale was read correctly."
        )
    return setpoint, notes


def settings_text(firmware: str, log: HeaterLog, gains: tuple[float, float, float]) -> str:
    """Return Marlin's G-code line or Klipper's block, addressed to the heater in the log."""
    # The titles of a table say nothing about which of a printer's heaters it is.
    name = log.heater if log.firmware else "hotend"
    if log.is_bed:
        command, section = "M304", "heater_bed"
    elif tool := re.fullmatch(r"(?:extruder|hotend|T)(\d*)", name):
        number = int(tool[1] or 0)
        command, section = (
            (f"M301 E{number}", f"extruder{number}") if number else ("M301", "extruder")
        )
    else:
        command, section = "M309", f"heater_generic {name.removeprefix('heater_generic ')}"
    kp, ki, kd = gains
    if firmware == "marlin":
        return f"{command} P{kp:.2f} I{ki:.3f} D{kd:.2f}"
    return f"[{section}]\ncontrol: pid\npid_Kp: {kp:.2f}\npid_Ki: {ki:.3f}\npid_Kd: {kd:.2f}"
