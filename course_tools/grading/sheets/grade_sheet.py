"""grades.csv: a row for each submission. Later versions add columns only at the end."""

from collections.abc import Mapping, Sequence

from course_tools.grading.grades import Grade
from course_tools.grading.sheets.spreadsheet import new_sheet

_COLUMNS = [
    *("student", "lab", "points", "max_points", "status", "note", "missed"),
    *("written_points", "written_max_points", "file", "feedback"),
    *("total", "max_total", "late", "submitted", "overridden"),
]


def grades_csv(grades: Sequence[Grade], pages: Mapping[str, str]) -> bytes:
    """The sheet. `pages` names each student's feedback."""
    return new_sheet([_COLUMNS, *(_row(grade, pages[grade.student]) for grade in grades)])


def _row(grade: Grade, page: str) -> list[object]:
    return [
        *(grade.student, grade.lab, grade.points, grade.max_points, grade.status),
        " ".join(filter(None, [grade.note, *grade.doubts])),
        " ".join(one.name for one in grade.results if grade.earned(one) < one.max_points),
        grade.written_points,
        sum(answer.question.max_points for answer in grade.written),
        *(grade.submission.file, page, grade.total, grade.max_total, "yes" * grade.late),
        f"{grade.time:%Y-%m-%d %H:%M:%S}" if grade.time else "",
        "; ".join(f"{name}: {mark.comment}" for name, mark in grade.overrides.items()),
    ]
