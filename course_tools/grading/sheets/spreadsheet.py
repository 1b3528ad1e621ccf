"""Read a table however a spreadsheet saved it, and change cells without touching any other byte."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

_ROWS_ABOVE_HEADER = 20


class Cell(NamedTuple):
    """A cell's text, and where it stands in the file's."""

    text: str
    start: int
    end: int


class Sheet:
    """A table in a text file. Its header is the row with most of the `known` column names.

    Spreadsheets save with the separator and the encoding of their country.
    """

    def __init__(self, content: bytes, known: Set[str]) -> None:
        self._encoding = _encoding(content)
        self._errors = "surrogatepass" if "16" in self._encoding else "surrogateescape"
        whole = len(content) - len(content) % 2 * ("16" in self._encoding)
        self._text = content[:whole].decode(self._encoding, self._errors)

        def likeness(row: list[Cell]) -> tuple[int, int]:
            names = [cell.text.lower() for cell in row if cell.text]
            return len(known & set(names)), len(names)

        tables = {delimiter: list(_rows(self._text, delimiter)) for delimiter in ",;\t"}
        self.delimiter, top = max(
            (
                (one, n)
                for one, rows in tables.items()
                for n in range(len(rows[:_ROWS_ABOVE_HEADER]))
            ),
            key=lambda place: likeness(tables[place[0]][place[1]]),
            default=(",", 0),
        )
        header, *rows = tables[self.delimiter][top:] or [[]]
        self.header = [cell.text for cell in header]
        self.columns = [name.lower() for name in self.header]
        self._cells = [row for row in rows if any(cell.text for cell in row)]
        self.rows = [
            [cell.text for cell in row] + [""] * len(header[len(row) :]) for row in self._cells
        ]

    def records(self) -> list[dict[str, str]]:
        """The rows, by their columns' names in lower case."""
        return [dict(zip(self.columns, row, strict=False)) for row in self.rows]

    def with_column(self, column: int, values: Mapping[int, str]) -> bytes:
        """The file with new values in one column, by their rows' numbers."""
        text = self._text
        for number, value in sorted(values.items(), reverse=True):
            row = self._cells[number]
            cell = row[column] if row[column:] else Cell("", row[-1].end, row[-1].end)
            if self.delimiter in value or text[cell.start : cell.end].startswith('"'):
                value = f'"{value}"'
            padding = self.delimiter * max(0, column + 1 - len(row))
            text = text[: cell.start] + padding + value + text[cell.end :]
        return text.encode(self._encoding, self._errors)

    def with_rows(self, records: Iterable[Mapping[str, object]]) -> bytes:
        """The file with more rows at its end."""
        rows = [[record.get(column, "") for column in self.columns] for record in records]
        ending = "" if self._text.endswith(("\n", "\r")) else "\r\n"
        addition = (ending + _text(rows, self.delimiter)).encode(self._encoding, errors="replace")
        return self._text.encode(self._encoding, self._errors) + addition


def new_sheet(rows: Iterable[Sequence[object]]) -> bytes:
    """A CSV file, with the byte-order mark without which Excel garbles accents."""
    return _text(rows, ",").encode("utf-8-sig", errors="replace")


def number_in(text: str) -> float:
    """The number in a cell, with a decimal point or comma, or else NaN."""
    text = unicodedata.normalize("NFKC", text)
    is_number = re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text)
    return float(text.replace(",", ".")) if is_number else math.nan


def as_typed(text: str) -> str:
    """A name or number in a form that survives a spreadsheet, which makes 7 of 007."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    text = re.sub(r'^="(.*)"$', r"\1", text).removeprefix("'").strip().casefold()
    digits = re.fullmatch(r"(\d+|\d{1,3}(?:[,.'\s]\d{3})+)(?:[.,]00?)?", text)
    return (re.sub(r"\D", "", digits[1]).lstrip("0") or "0") if digits else text


def _encoding(content: bytes) -> str:
    """One in which a byte-order mark stays part of the text."""
    if content.startswith(codecs.BOM_UTF16_LE) or content[1:2] == b"\0":
        return "utf-16-le"
    if content.startswith((codecs.BOM_UTF16_BE, b"\0")):
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeError:
        return "utf-8" if content.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"


def _rows(text: str, delimiter: str) -> Iterator[list[Cell]]:
    """The csv module would not say where each cell stands."""
    field = re.compile(rf'( *"((?:[^"]|"")*+)" *|[^{delimiter}\r\n]*)({delimiter}|\r*\n|\r|\Z)')
    position = len(text) - len(text.lstrip("\ufeff"))
    row: list[Cell] = []
    while (position < len(text) or row) and (match := field.match(text, position)):
        content = match[1] if match[2] is None else match[2].replace('""', '"')
        row.append(Cell(content.strip().strip("\u200b"), *match.span(1)))
        position = match.end()
        if match[3] != delimiter:
            yield row
            row = []


def _text(rows: Iterable[Sequence[object]], delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else f"{value:g}"
    # A spreadsheet that splits at semicolons would find a formula after one, too.
    return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])", r"\1'", value)
