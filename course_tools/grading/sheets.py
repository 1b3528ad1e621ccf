"""grades.csv, which is ours, and written.csv, in which the instructor types marks."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from course_tools.files import write_if_changed
from course_tools.grading.grades import Grade
from course_tools.grading.out_folder import OutFolder
from course_tools.grading.written import Answer

GRADE_COLUMNS = [
    *("student", "lab", "points", "max_points", "status", "note", "missed"),
    *("written_points", "written_max_points", "file", "feedback"),
]
_MARK_COLUMNS = ["student", "lab", "question", "points", "max_points", "comment", "id"]
_MARK_SHEET = "written.csv"
_NOT_ANSWERED = "Not answered."


class Mark(NamedTuple):
    """What the instructor typed for one answer. `points` is None until it is marked."""

    points: float | None = None
    comment: str = ""


def grades_csv(
    grades: Sequence[Grade], marks: Mapping[str, Mark], pages: Mapping[str, str]
) -> bytes:
    """The sheet, with the byte-order mark without which Excel garbles accents."""
    rows: list[Sequence[object]] = [GRADE_COLUMNS]
    for grade in grades:
        student = grade.submission.student
        written = [marks[answer.id].points for answer in grade.written]
        rows.append(
            [
                *(student, grade.lab, grade.points, grade.max_points, grade.status, grade.note),
                " ".join(result.name for result in grade.results if not result.passed),
                "" if None in written else sum(filter(None, written)),
                sum(answer.question.max_points for answer in grade.written),
                *(grade.submission.file, pages[student]),
            ]
        )
    return _text(rows, ",").encode("utf-8-sig", errors="replace")


def update_marks(out: OutFolder, grades: Sequence[Grade]) -> dict[str, Mark]:
    """Add a row for each new answer, leave every other byte alone, and return the marks by id."""
    path = out.path / _MARK_SHEET
    sheet = _read(path.read_bytes()) if path.exists() else None
    if sheet is None:
        if path.exists():
            out.set_aside(_MARK_SHEET, "has lost its `id` or `points` column")
        sheet = _read(_text([_MARK_COLUMNS], ",").encode("utf-8-sig"))
        assert sheet is not None
    # Of two rows with one id, the one that has something in it counts.
    rows = sorted(sheet.rows, key=lambda row: bool(row.get("points", "").strip()))
    typed = {row.get("id", "").strip(): row for row in rows}
    labs = {answer: grade.lab for grade in grades for answer in grade.written}
    marks, new_rows = {}, []
    for answer in sorted(labs, key=lambda answer: (labs[answer], answer.question.name)):
        if answer.id not in typed:
            typed[answer.id] = _new_row(answer, labs[answer])
            new_rows.append([typed[answer.id].get(column, "") for column in sheet.columns])
        marks[answer.id] = _mark(typed[answer.id], answer)
    if unused := [row for id_, row in typed.items() if id_ not in marks and _is_marked(row)]:
        students = ", ".join(repr(row.get("student", "")) for row in unused)
        print(f"{path}: marks kept but not used, as the answer has changed or gone: {students}.")
    if new_rows or not path.exists():
        addition = sheet.ending + _text(new_rows, sheet.delimiter)
        write_if_changed(path, sheet.content + addition.encode(sheet.encoding, errors="replace"))
    return marks


class _Sheet(NamedTuple):
    content: bytes
    encoding: str
    delimiter: str
    ending: str  # what the last line lacks
    columns: list[str]
    rows: list[dict[str, str]]


def _read(content: bytes) -> _Sheet | None:
    """Spreadsheets save with the separator and the encoding of their country."""
    encodings = ["utf-16-le"] if content.startswith(codecs.BOM_UTF16_LE) else ["utf-8", "cp1252"]
    for encoding in [*encodings, "latin-1"]:
        try:
            text = content.decode(encoding).removeprefix("\ufeff")
            break
        except UnicodeError:
            continue
    for delimiter in ",;\t":
        try:
            header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        except (csv.Error, ValueError):
            continue
        columns = [name.strip().lower() for name in header]
        if {"id", "points"} <= set(columns):
            ending = "" if text.endswith(("\n", "\r")) else "\r\n"
            named = [dict(zip(columns, row, strict=False)) for row in rows]
            return _Sheet(content, encoding, delimiter, ending, columns, named)
    return None


def _new_row(answer: Answer, lab: str) -> dict[str, str]:
    points, comment = ("", "") if answer.text else ("0", _NOT_ANSWERED)
    most = f"{answer.question.max_points:g}"
    values = answer.student, lab, answer.question.name, points, most, comment, answer.id
    return dict(zip(_MARK_COLUMNS, values, strict=True))


def _is_marked(row: Mapping[str, str]) -> bool:
    return bool(row.get("points", "").strip()) and row.get("comment") != _NOT_ANSWERED


def _mark(row: Mapping[str, str], answer: Answer) -> Mark:
    typed, comment = row.get("points", "").strip(), row.get("comment", "").strip()
    try:
        points = float(typed.replace(",", "."))
    except ValueError:
        points = math.nan
    if 0 <= points <= answer.question.max_points:
        return Mark(points, comment)
    if typed:
        print(
            f"{_MARK_SHEET}: the mark {typed!r} for {answer.student!r} ({answer.id}) is not used. "
            f"Type a number from 0 to {answer.question.max_points:g}."
        )
    return Mark(None, comment)


def _text(rows: Iterable[Sequence[object]], delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return f"{value:g}"
    # A spreadsheet that splits at semicolons would find a formula after one, too.
    return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])", r"\1'", value)
