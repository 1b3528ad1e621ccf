"""Where a table's cells are: its separator, its header and its first row of numbers."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from printer_tuner.logs.tables.cells import MISSING, is_value
from printer_tuner.logs.text import TextFile
from printer_tuner.logs.vocabulary import UNITS, in_best_code_page, understand, words_in

LINES_SEARCHED = 200
_LINES_IN_CELL = 5
_OPEN_QUOTE = re.compile(r'(?:^|[\t;|,])"(?:[^"]|"")*$')
_SEPARATORS = "\t;|, "
# Between spaces, a date stays with its time and a unit stays with its number or title.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|((?:\d+[-/.]\d+[-/.]\d+\s+(?=\d+:))?\S+(?:\s(?:[(\[][^)\]]*[)\]]|[°%]\S*|[AP]M\b))?)'
)


@dataclass(frozen=True)
class Layout:
    """How to split a table's lines, and what its columns are called."""

    separator: str
    titles: list[str]  # empty strings if there is no header
    header: list[str]  # the cells of the header line, to know it when it comes again
    start: int  # the number of rows down to the end of the header


def records(file: TextFile) -> Iterator[tuple[int, str]]:
    """Yield each row's line number and text. A quoted cell may run over several lines."""
    held: list[tuple[int, str]] = []
    for number, line in enumerate(file.lines(), 1):
        odd = line.count('"') % 2
        if held and odd:
            yield held[0][0], "".join(text[:-1] + " " for _, text in held) + line
            held = []
        elif held or (odd and _OPEN_QUOTE.search(line)):
            held.append((number, line))
            if len(held) > _LINES_IN_CELL:  # a stray quote
                yield from held
                held = []
        else:
            yield number, line
    yield from held


def split(line: str, separator: str) -> list[str]:
    """Return a line's cells, without quotes and padding."""
    line = line.lstrip("\ufeff").replace("\0", "").rstrip("\n\x1a")
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    if len(cells) == 1 and separator in cells[0] and len(cells[0]) < len(line):
        return split(cells[0], separator)  # a spreadsheet took the whole row for one cell
    return [cell.strip() for cell in cells]


def find_layout(lines: list[str]) -> Layout | None:
    """Return the layout that makes most of the first lines into numbers, if any does."""
    lines = [line[:5000] for line in lines]
    by_separator = {mark: [split(line, mark) for line in lines] for mark in _SEPARATORS}
    merits = {mark: _merit(rows) for mark, rows in by_separator.items()}
    # Spaces and commas also occur inside cells, so they must do clearly better to be chosen.
    separator = next(mark for mark in _SEPARATORS if merits[mark] >= 0.8 * max(merits.values()))
    rows = by_separator[separator]
    filled = [index for index, row in enumerate(rows) if any(row)]
    # Two rows of numbers running, because the lines above the header may hold numbers too.
    pairs = zip(filled, filled[1:] + filled[-1:], strict=True)
    start = next((a for a, b in pairs if _is_data(rows[a]) and _is_data(rows[b])), None)
    if start is None:
        return None
    width = len(rows[start])
    above = {i: _titles(lines[i], separator, width) for i in filled if i < start}
    above = {i: cells for i, cells in above.items() if sum(map(_has_letter, cells)) >= 2}
    if not above:
        return Layout(separator, [""] * max(map(len, rows[start:])), [], start)
    at = max(above, key=lambda i: (not _is_units(above[i]), count_roles(above[i]), i))
    titles, after = above[at], at + 1
    for index in range(at + 1, start):
        units = _titles(lines[index], separator, width)
        if _is_units(units):
            units += [""] * (len(titles) - len(units))
            titles = [f"{title} {unit}".strip() for title, unit in zip(titles, units, strict=False)]
            after = index + 1
    return Layout(separator, titles, rows[at], after)


def count_roles(cells: list[str]) -> int:
    """Return how many of time, temperature, power and target the cells name."""
    return len({understand(cell).role for cell in cells[:100] if not is_value(cell)} - {None})


def _titles(line: str, separator: str, width: int) -> list[str]:
    line = in_best_code_page(line).lstrip("\ufeff").lstrip("#").removeprefix("//")
    if separator == " " and len(aligned := re.split(r"\s{2,}", line.strip())) == width:
        return [title.strip('"') for title in aligned]
    return split(line, separator)


def _is_data(row: list[str]) -> bool:
    values = sum(map(is_value, row))
    return values >= 2 and 2 * values >= sum(cell.casefold() not in MISSING for cell in row)


def _merit(rows: list[list[str]]) -> float:
    """Return the number of rows of numbers, with those that also hold text counting for less."""
    return sum(sum(map(is_value, row)) / sum(map(bool, row)) for row in rows if _is_data(row))


def _has_letter(cell: str) -> bool:
    return "@" in cell or (any(map(str.isalpha, cell)) and not is_value(cell))


def _is_units(cells: list[str]) -> bool:
    words = [word for cell in cells for word in words_in(cell) if not word.isdigit()]
    return 2 * sum(word in UNITS for word in words) > len(words)
