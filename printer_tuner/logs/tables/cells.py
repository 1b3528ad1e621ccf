"""The cells of a table as numbers, whatever their decimal mark, grouping and unit."""

import re
import unicodedata

import numpy as np

from printer_tuner.logs.clock import has_stamp
from printer_tuner.logs.vocabulary import UNITS, plain

MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_SWITCH = {"on": "1", "true": "1", "off": "0", "false": "0"}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_NUMBER = re.compile(
    r"([+-]?(?:\d{1,3}(?:[ '’]\d{3})+|\d+|(?=[.,]\d))(?:[.,]\d+)*\.?(?:[eE][+-]?\d+)?)"
    r" ?([^\d,;|\t]{0,12})"
)
_DEGREES = re.compile(r"^(?:deg |[^\x00-\x7f]{1,2} ?)(?=[CFKcfk]$)|^°$")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?"),
}


def number_and_unit(cell: str) -> tuple[str, str | None] | None:
    """Split a cell such as '21,5 °C' into its digits and its unit. None if it is no number."""
    if _PLAIN.fullmatch(cell):
        return cell, None
    text = unicodedata.normalize("NFKC", cell.replace("º", "°")).replace("−", "-").strip("'=\" ")
    found = _NUMBER.fullmatch(_SWITCH.get(text.casefold(), text)) if len(text) < 60 else None
    if not found:
        return None
    digits, unit = re.sub("[ '’]", "", found[1]), plain(_DEGREES.sub("", found[2].strip()))
    marks = digits.count(",") + digits.count(".")
    if marks > 1 and not any(pattern.fullmatch(digits) for pattern in _GROUPED.values()):
        return None
    return (digits, UNITS.get(unit)) if not unit or unit in UNITS else None


def is_value(cell: str) -> bool:
    """Say whether a cell holds a number or a time of day."""
    if number_and_unit(cell):
        return True
    return len(cell) < 45 and has_stamp(cell) and not re.search(r"[;|\t]|,.*[,.]", cell)


def decimal_marks(column: list[str]) -> set[str]:
    """Return the marks that a column uses in a way that cannot be grouping of thousands."""
    marks = set()
    for digits in column:
        last = max(digits.rfind("."), digits.rfind(","))
        if last >= 0 and (mark := digits[last]) not in marks:
            other = "," if mark == "." else "."
            if digits.count(mark) > 1:
                marks.add(other)
            elif not _GROUPED[other].fullmatch(digits):
                marks.add(mark)
    return marks


def as_numbers(column: list[str], marks_in_table: set[str]) -> np.ndarray:
    """Convert digits to numbers. Whether 1,234 is above a thousand is settled by its neighbours."""
    marks = decimal_marks(column) or marks_in_table
    # Nobody groups 25,300 and 26,100 °C: without other evidence, a mark in every cell is decimal.
    for mark in ",.":
        if not decimal_marks(column) and all(mark in digits for digits in column if digits):
            marks = {mark}
    grouped = _GROUPED["," if marks == {","} else "."]
    grouping = "." if marks == {","} else ","

    def convert(digits: str) -> float:
        if (grouping in digits and grouped.fullmatch(digits)) and grouping not in marks:
            digits = digits.replace(grouping, "")
        elif digits.count(",") + digits.count(".") > 1:
            raise ValueError(
                f"the number {digits} does not use the decimal mark of the other cells. "
                "Save the table without separators between thousands."
            )
        return float(digits.replace(",", ".") or "nan")

    return np.array([convert(digits) for digits in column])
