"""A table of times, temperatures and powers, as a spreadsheet or a script saves it."""

import math
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from course_lib._logs import table_units
from course_lib._logs.clock import Clock, has_stamp
from course_lib._logs.samples import (
    CUT_OFF,
    GIVE_PERIOD,
    UNFINISHED,
    Request,
    Samples,
    counted,
    listing,
    unused_period,
)
from course_lib._logs.table_cells import (
    MISSING,
    as_numbers,
    decimal_marks,
    is_value,
    number_and_unit,
)
from course_lib._logs.table_columns import Column, find_columns
from course_lib._logs.table_layout import Layout, count_roles, split
from course_lib._logs.text import TextFile, looks_cut
from course_lib._logs.vocabulary import UNITS_OF, is_bed


@dataclass
class _Cells:
    """The digits in one column, with an empty string where a value is missing."""

    digits: list[str] = field(default_factory=list)
    units: set[str] = field(default_factory=set)


def read_table(file: TextFile, layout: Layout, request: Request) -> Samples:
    """Return the wanted heater's samples."""
    file.must_fit_in_memory("a table")
    columns = find_columns(layout.titles, request)
    notes = [f"The columns read are {listing(column.name for column in columns.values())}."]
    cells = _gather(file, layout, columns, notes)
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


def _gather(
    file: TextFile, layout: Layout, columns: dict[str, Column], notes: list[str]
) -> dict[str, _Cells]:
    """Collect the wanted cells. A faulty row is an error, unless no good row comes after it."""
    gathered = {role: _Cells() for role in columns}
    faults: list[str] = []
    above: list[str] = []
    for number, line in islice(enumerate(file.lines(), 1), layout.start, None):
        row = split(line, layout.separator)
        if line.lstrip().startswith("#") or row == layout.header or not any(row):
            continue
        if not line.endswith("\n") and above:
            ends_file = any(column.index == len(row) - 1 for column in columns.values())
            if len(row) < len(above) or (ends_file and looks_cut(row[-1], above[-1])):
                notes.append(CUT_OFF)
                break
            notes += [UNFINISHED] if ends_file else []
        try:
            parsed = _parse(row, layout, columns)
        except ValueError as fault:
            if any(map(is_value, row)):
                faults.append(f"line {number} {fault}")
            elif count_roles(row) > 2 and above:
                raise ValueError(
                    f"line {number} starts a table with other columns. Give each its own file."
                ) from None
            continue
        if faults:
            break
        for column, (digits, unit) in zip(gathered.values(), parsed, strict=True):
            column.digits.append(digits)
            column.units.update([unit] if unit else [])
        above = row
    else:
        if above and 0 < len(faults) <= 5:
            notes.append(f"It skips {counted(len(faults), 'line')} below the last full row.")
            faults.clear()
    if faults:
        raise ValueError(f"{faults[0]}. Correct or delete that line.")
    return gathered


def _parse(
    row: list[str], layout: Layout, columns: dict[str, Column]
) -> list[tuple[str, str | None]]:
    width = len(layout.titles)
    if any(row[width:]) or (len(row) < width and layout.separator == " "):
        raise ValueError(f"has {len(row)} cells where the table has {width} columns")
    parsed: list[tuple[str, str | None]] = []
    for role, column in columns.items():
        cell = row[column.index] if column.index < len(row) else ""
        if number := number_and_unit(cell):
            parsed.append(number)
        elif cell.casefold() in MISSING:
            parsed.append(("", None))
        elif role == "time" and has_stamp(cell):
            parsed.append((cell, None))
        else:
            raise ValueError(f"has '{listing([cell])}' for the {role}, which is not a number")
    return parsed


def _with_unit_of_cells(role: str, column: Column, units: set[str]) -> Column:
    if not units or column.unit_was_given:
        return column
    units = units | ({column.unit} if column.unit else set())
    if len(units) > 1 or not units <= set(UNITS_OF[role]):
        raise ValueError(
            f"{column.name} is in {listing(sorted(units))}. Give the {role} in one unit of {role}."
        )
    return replace(column, unit=units.pop())


def _is_clock(column: _Cells) -> bool:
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
        direction = -1.0 if np.sum(np.diff(numbers) < 0) > np.sum(np.diff(numbers) > 0) else 1.0
        times = numbers if stamps else table_units.to_seconds(numbers, columns, notes)
        table_units.must_tell_samples_apart(times, clock.guessed_minutes)
    except ValueError:
        if request.period is None:
            raise
        notes.append(f"Rows were taken as {request.period:g} s apart.")
        return direction * request.period * np.arange(count)
    notes += ["Times were taken as minutes:seconds."] if clock.guessed_minutes else []
    notes += unused_period(request)
    return times
