"""A table of times, temperatures and powers, as a spreadsheet or a script saves it."""

import math
from dataclasses import replace

import numpy as np

from printer_tuner.logs.clock import Clock, lacks_seconds
from printer_tuner.logs.samples import (
    GIVE_PERIOD,
    Request,
    Samples,
    listing,
    unused_period,
)
from printer_tuner.logs.tables import units as table_units
from printer_tuner.logs.tables.cells import (
    as_numbers,
    decimal_marks,
)
from printer_tuner.logs.tables.columns import Column, find_columns
from printer_tuner.logs.tables.layout import Layout
from printer_tuner.logs.tables.rows import Cells, gather
from printer_tuner.logs.text import TextFile
from printer_tuner.logs.vocabulary import UNITS_OF, is_bed


def read_table(file: TextFile, layout: Layout, request: Request) -> Samples:
    """Return the wanted heater's samples."""
    file.must_fit_in_memory("a table")
    columns = find_columns(layout.titles, request)
    notes = [f"The columns read are {listing(column.name for column in columns.values())}."]
    cells = gather(file, layout, columns, notes)
    for role in list(columns):
        if any(cells[role].digits):
            columns[role] = _with_unit_of_cells(role, columns[role], cells[role].units)
        elif role in ("temperature", "power"):
            raise ValueError(f"{columns[role].name} holds no numbers. Record the {role} too.")
        else:
            del columns[role], cells[role]
    stamps = cells.pop("time").digits if "time" in cells and _is_clock(cells["time"]) else None
    marks = set().union(*(decimal_marks(column.digits) for column in cells.values()))
    values = {role: as_numbers(column.digits, marks) for role, column in cells.items()}

    count = len(values["power"])
    t = _times(stamps, values.get("time"), count, columns, request, notes)
    unit = table_units.temperature_unit(values["temperature"], columns, notes)
    y, target = table_units.to_celsius(values["temperature"], unit), np.full(count, np.nan)
    if "target" in values:
        target = table_units.to_celsius(values["target"], columns["target"].unit or unit)
    full = request.full_power or table_units.full_power_of(values["power"], columns["power"], notes)
    rows = np.column_stack([t, y, values["power"], target])
    if np.sum(np.diff(t) < 0) > np.sum(np.diff(t) > 0):
        rows = rows[::-1]
        notes.append("The rows run from newest to oldest, and were reversed.")
    heater = columns["temperature"]
    bed = heater.title.owner == "bed" or is_bed(request.heater)
    return Samples(rows, "Table", None, heater.name, bed, full, notes)


def _with_unit_of_cells(role: str, column: Column, units: set[str]) -> Column:
    if not units or column.unit_was_given:
        return column
    units = units | ({column.unit} if column.unit else set())
    if len(units) > 1 or not units <= set(UNITS_OF[role]):
        raise ValueError(
            f"{column.name} is in {listing(sorted(units))}. Give the {role} in one unit of {role}."
        )
    return replace(column, unit=units.pop())


def _is_clock(column: Cells) -> bool:
    return any(":" in cell for cell in column.digits)


def _times(
    stamps: list[str] | None,
    numbers: np.ndarray | None,
    count: int,
    columns: dict[str, Column],
    request: Request,
    notes: list[str],
) -> np.ndarray:
    """Return the table's own times if they will do, and else times a period apart."""
    clock, direction = Clock(), 1.0
    if stamps:
        readings = (clock.read(stamp) for stamp in stamps)
        numbers = np.array([math.nan if time is None else time for time in readings])
    try:
        if numbers is None:
            raise ValueError(f"this table has no column of times. {GIVE_PERIOD}")
        steps = np.diff(numbers)
        if clock.guessed_minutes:
            steps = steps[np.abs(steps) < 60]  # 23:59 to 00:00 is no step back
        direction = -1.0 if np.sum(steps < 0) > np.sum(steps > 0) else 1.0
        times = numbers if stamps else table_units.to_seconds(numbers, columns, notes)
        if lacks_seconds(times, clock.guessed_minutes):
            raise ValueError(f"its time stamps have no seconds. {GIVE_PERIOD}")
    except ValueError:
        if request.period is None:
            raise
        notes.append(f"Rows were taken as {request.period:g} s apart.")
        return direction * request.period * np.arange(count)
    notes += ["Times were taken as minutes:seconds."] if clock.guessed_minutes else []
    notes += unused_period(request)
    return times
