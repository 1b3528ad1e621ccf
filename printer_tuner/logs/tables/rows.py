"""The wanted cells of each row of a table, without comments, footers or a cut-off end."""

import re
from dataclasses import dataclass, field
from itertools import islice

from printer_tuner.logs.clock import has_stamp
from printer_tuner.logs.samples import (
    CUT_OFF,
    UNFINISHED,
    counted,
    listing,
)
from printer_tuner.logs.tables.cells import (
    MISSING,
    is_value,
    number_and_unit,
)
from printer_tuner.logs.tables.columns import Column
from printer_tuner.logs.tables.layout import Layout, count_roles, records, split
from printer_tuner.logs.text import TextFile, looks_cut

_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #REF!


@dataclass
class Cells:
    """The digits in one column, with an empty string where a value is missing."""

    digits: list[str] = field(default_factory=list)
    units: set[str] = field(default_factory=set)


def gather(
    file: TextFile, layout: Layout, columns: dict[str, Column], notes: list[str]
) -> dict[str, Cells]:
    """Collect the wanted cells. A faulty row is an error, unless no good row comes after it."""
    gathered = {role: Cells() for role in columns}
    faults: list[str] = []
    above: list[str] = []
    for number, line in islice(records(file), layout.start, None):
        row = split(line, layout.separator)
        if _COMMENT.match(line) or row == layout.header or not any(row):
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
