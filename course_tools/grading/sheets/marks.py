"""The two sheets that the instructor types in: written.csv and overrides.csv.

We add rows to the first, and never change a byte that is there. Both functions return what the
instructor should look at.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence

from course_tools.files import digest, write_if_changed
from course_tools.grading.grades import TOTAL, Grade, Mark, Status, max_total
from course_tools.grading.intake.submissions import Submission
from course_tools.grading.out_folder import OutFolder
from course_tools.grading.sheets.spreadsheet import Sheet, as_typed, new_sheet, number_in
from course_tools.labs.recognise import Shelf
from course_tools.labs.written import Answer

_WRITTEN = "written.csv"
_WRITTEN_COLUMNS = ["student", "lab", "question", "points", "max_points", "comment", "id"]
_OVERRIDES = "overrides.csv"
_OVERRIDE_COLUMNS = ["student", "lab", "exercise", "points", "reason"]
_NOT_ANSWERED = "Not answered."
_Row = Mapping[str, str]


def read_written_marks(out: OutFolder, grades: Sequence[Grade]) -> list[str]:
    """Give each written answer its mark, and add a row for each answer that is new."""
    sheet = _open(out, _WRITTEN, _WRITTEN_COLUMNS, needed=("id", "points"))
    # Of two rows with one id, the one that has something in it counts.
    records = sorted(sheet.records(), key=lambda row: bool(row["points"]))
    typed: dict[str, _Row] = {row["id"].lower(): row for row in records}
    answers = [(grade, answer) for grade in grades for answer in grade.written]
    answers.sort(key=lambda pair: (pair[0].lab, pair[1].question.name))
    earlier = _first_release_rows(typed, answers, {grade.student for grade in grades})
    new_rows, problems = [], []
    for grade, answer in answers:
        question = answer.question
        row_id = _id(grade.student, question.name, answer.content)
        if not typed.get(row_id, {}).get("points") and (grade.student, answer) in earlier:
            row_id = earlier[grade.student, answer]
        if row_id not in typed:
            points, comment = ("0", _NOT_ANSWERED) if answer.is_empty else ("", "")
            most = f"{question.max_points:g}"
            values = grade.student, grade.lab, question.name, points, most, comment, row_id
            typed[row_id] = dict(zip(_WRITTEN_COLUMNS, values, strict=True))
            new_rows.append(typed[row_id])
        row = typed[row_id]
        mark = _points(row, question.max_points)
        comment = "" if mark and row.get("comment") == _NOT_ANSWERED else row.get("comment", "")
        grade.marks[question.name] = Mark(mark, comment, row_id)
        if mark is None and row["points"]:
            problems.append(
                f"{_WRITTEN}: the mark {row['points']!r} for {grade.student!r} ({row_id}) is not "
                f"used. Type a number from 0 to {question.max_points:g}."
            )
    used = {mark.id for grade in grades for mark in grade.marks.values()}
    if unused := [row for row_id, row in typed.items() if row_id not in used and _by_hand(row)]:
        students = ", ".join(repr(row.get("student", "")) for row in unused)
        problems.append(
            f"{_WRITTEN}: marks kept but not used, as the answer has changed or gone: {students}."
        )
    if new_rows:
        write_if_changed(out.path / _WRITTEN, sheet.with_rows(new_rows))
    return problems


def _id(*content: str) -> str:
    """Ties a mark to these very words. The letter stops a spreadsheet seeing a number."""
    return "w" + digest(json.dumps(content).encode())[:10]


def _first_release_rows(
    typed: Mapping[str, _Row], answers: Sequence[tuple[Grade, Answer]], students: set[str]
) -> dict[tuple[str, Answer], str]:
    """The rows that the first release made for these answers. It read some names otherwise."""
    former = {row.get("student", "") for row in typed.values()} - students
    found, claims = {}, defaultdict(set)
    for grade, answer in answers:
        file = grade.submission.file
        for student in (*(name for name in former if name and name in file), grade.student):
            row_id = _id(student, answer.question.name, answer.first_release_text)
            row = typed.get(row_id)
            # Its 0 for an answer that it did not see is not a mark.
            if row and (answer.first_release_text or answer.is_empty or _by_hand(row)):
                found[grade.student, answer] = row_id
                claims[row_id].add(grade.student)
    return {key: row_id for key, row_id in found.items() if len(claims[row_id]) == 1}


def _by_hand(row: _Row) -> bool:
    is_ours = number_in(row["points"]) == 0 and row.get("comment", _NOT_ANSWERED) == _NOT_ANSWERED
    return bool(row["points"]) and not is_ours


def _points(row: _Row, most: float) -> float | None:
    points = number_in(row["points"])
    return points if 0 <= points <= most else None


def read_overrides(out: OutFolder, grades: list[Grade], solutions: Shelf) -> list[str]:
    """Overrule marks. A total for a lab that could not be graded adds a row to `grades`."""
    needed = ("student", "exercise", "points")
    problems = []
    for row in _open(out, _OVERRIDES, _OVERRIDE_COLUMNS, needed=needed).records():
        if problem := _override(row, grades, solutions):
            problems.append(f"{_OVERRIDES}, {row['student']!r}, {row['exercise']!r}: {problem}.")
    return problems


def _override(row: _Row, grades: list[Grade], solutions: Shelf) -> str:
    """Apply one row, and return what is wrong with it."""
    name, lab = row["exercise"].lower(), row.get("lab", "")
    own = [grade for grade in grades if grade.student == row["student"]] or [
        grade for grade in grades if as_typed(grade.student) == as_typed(row["student"])
    ]
    if len({grade.student for grade in own}) != 1:
        return "not used. Copy the student's name from grades.csv"
    copies = [grade for grade in own if grade.counts and lab in ("", grade.lab)]
    is_new = name == TOTAL and not copies and bool(solutions.versions(lab))
    if is_new:
        path, first = solutions.versions(lab)[0], own[0].submission
        nothing = Submission(first.student, upload=first.upload)
        copies = [Grade(nothing, Status.BY_HAND, "", path, max_total(solutions, path))]
    limits = {grade: _limits(grade) for grade in copies}
    ids = {grade: one for grade in copies for one in limits[grade] if one.lower() == name}
    if len({grade.lab for grade in ids}) != 1:
        return f"not used. Give the lab as grades.csv does, and an exercise's id or `{TOTAL}`"
    most = min(limits[grade][one] for grade, one in ids.items())
    points = _points(row, most)
    if points is None:
        return f"not used. Type points from 0 to {most:g}"
    is_repeated = any(one in grade.overrides for grade, one in ids.items())
    for grade, one in ids.items():
        grade.overrides[one] = Mark(points, row.get("reason", ""))
    if is_new:
        grades.insert(grades.index(own[-1]) + 1, copies[0])
    if is_repeated:
        return "there are two rows, and the lower one counts"
    return "" if row.get("reason") else "used, but it gives no reason"


def _limits(grade: Grade) -> dict[str, float]:
    return (
        {result.name: result.max_points for result in grade.results}
        | {answer.question.name: answer.question.max_points for answer in grade.written}
        | {TOTAL: grade.max_total}
    )


def _open(out: OutFolder, name: str, columns: list[str], *, needed: Sequence[str]) -> Sheet:
    path = out.path / name
    if path.exists():
        sheet = Sheet(path.read_bytes(), set(columns))
        lost = [column for column in needed if column not in sheet.columns]
        if not lost:
            return sheet
        out.set_aside(name, f"has lost its `{lost[0]}` column")
    write_if_changed(path, new_sheet([columns]))
    return Sheet(path.read_bytes(), set(columns))
