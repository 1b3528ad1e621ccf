"""A table's times in s, its temperatures in °C, and the value that means full power."""

from itertools import pairwise

import numpy as np

from printer_tuner.logs.tables.columns import ROLES, Column
from printer_tuner.logs.vocabulary import SECONDS_IN

_KELVIN = 273.15
_USUAL_STEPS = 0.04, 30.0  # s; outside them, a time without a unit is probably not in seconds
_MILLISECONDS_SINCE_1970 = 1e12, 1e13
_OTHER_UNITS = {"kw", "mw", "v", "volts", "voltage", "amps", "current"}
_UNIT_NAMES = {"c": "°C", "f": "°F", "k": "K"}


def to_seconds(values: np.ndarray, columns: dict[str, Column], notes: list[str]) -> np.ndarray:
    """Convert a column of numbers that count time."""
    unit = columns["time"].unit
    if unit is None:
        low, high = _MILLISECONDS_SINCE_1970
        unit = "ms" if low < np.nanmedian(values) < high else "s"
        steps = np.abs(np.diff(values)) * SECONDS_IN[unit]
        step = np.median(steps[steps > 0]) if np.any(steps > 0) else 1.0
        if not _USUAL_STEPS[0] <= step <= _USUAL_STEPS[1]:
            guess = "ms" if step > 1 else "min" if step > 1e-3 else "d"
            raise ValueError(
                f"its times have no unit, and steps of {step:.3g} are unusual for seconds.\n"
                f"Give the unit (s, ms, min, h or d): {_with_unit(columns, 'time', guess)}."
            )
        notes.append(f"Times have no unit, and were taken as {unit}.")
    elif unit != "s":
        notes.append(f"Times were converted from {unit}.")
    return (values - np.nanmin(values)) * SECONDS_IN[unit]


def temperature_unit(values: np.ndarray, columns: dict[str, Column], notes: list[str]) -> str:
    """Return c, f or k."""
    unit = columns["temperature"].unit
    if unit is None:
        low, high = np.nanmin(values), np.nanmax(values)
        if low > _KELVIN and high > low + 15:
            raise ValueError(
                f"its temperatures have no unit, and {low:g} to {high:g} could be kelvin.\n"
                f"Give the unit (C, F or K): {_with_unit(columns, 'temperature', 'K')}."
            )
        notes.append("Temperatures have no unit, and were taken as °C.")
    elif unit != "c":
        notes.append(f"Temperatures were converted from {_UNIT_NAMES[unit]}.")
    return unit or "c"


def to_celsius(values: np.ndarray, unit: str) -> np.ndarray:
    """Convert temperatures. A target of 0 means off in any unit."""
    converted = {"c": values, "f": (values - 32) / 1.8, "k": values - _KELVIN}[unit]
    return np.where(values == 0, 0.0, converted)


def full_power_of(values: np.ndarray, column: Column, notes: list[str]) -> float:
    """Return the value that means full power, if the title or the values leave no doubt."""
    peak, words = float(np.nanmax(values)), column.title.words
    ranges = [int(b) for a, b in pairwise(words) if a == "0" and b.isdecimal()]
    sits = np.sum(values == peak) >= 3
    # 127 is also half of 255. A controller comes off its limit by degrees; a step test does not.
    saturates = sits and (peak == 100 or (peak == 127 and len(np.unique(values)) > 5))
    if ranges and ranges[-1] and not column.unit_was_given:
        full, why = ranges[-1], "its title says"
    elif column.unit == "w":
        raise ValueError(
            "its power is in watts. Give the heater's: --full-power 40, or full_power=40."
        )
    elif not column.unit_was_given and (foreign := _OTHER_UNITS.intersection(words)):
        raise ValueError(
            f"its power is in {min(foreign)!r}, which is no share of full power. If it is "
            "proportional to the heat, give its full value: --full-power 2, or full_power=2."
        )
    elif column.unit == "%" and (column.unit_was_given or not 0 < peak <= 1):
        full, why = 100, "it is in percent"
    elif column.unit is None and peak <= 1:
        full, why = 1, "it never goes above 1"
    elif column.unit is None and (peak == 255 or saturates):
        full, why = int(peak), "it saturates there"
    else:
        could_be = "percent or a fraction" if peak <= 1 else "percent, counts or watts"
        example = next((full for full in (1, 100, 255, 1023) if peak <= full), round(peak))
        raise ValueError(
            f"its power peaks at {peak:g}, which could be {could_be}.\n"
            f"Give the value at full power: --full-power {example}, or full_power={example}."
        )
    notes.append(f"Full power was taken as {full}, because {why}.")
    return full


def _with_unit(columns: dict[str, Column], role: str, unit: str) -> str:
    numbers = [str(columns[name].index + 1) if name in columns else "" for name in ROLES]
    numbers[ROLES.index(role)] += f"[{unit}]"
    option = ",".join(numbers).rstrip(",")
    return f'--columns "{option}", or columns="{option}"'
