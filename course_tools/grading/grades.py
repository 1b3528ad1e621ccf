"""What is known about each submission: which lab it is, or why it is none, and its marks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from nbformat import NotebookNode

from course_tools.errors import CourseError
from course_tools.files import read_notebook
from course_tools.grading.archives import STUDENT_MEGABYTES
from course_tools.grading.submissions import Submission
from course_tools.grading.written import Answer, answers_in
from course_tools.kernel.runner import ExerciseResult
from course_tools.labs.identify import identify
from course_tools.labs.lab_format import lab_name
from course_tools.labs.rebuild import cell_name


class Status(StrEnum):
    """The `status` column of grades.csv. Instructors' scripts rely on these words."""

    GRADED = "graded"
    DUPLICATE = "duplicate"
    NO_NOTEBOOK = "no notebook"
    UNREADABLE = "unreadable"
    NOT_A_LAB = "not a lab"
    UNKNOWN_LAB = "unknown lab"
    ERROR = "error"


@dataclass(eq=False)
class Grade:
    """One row of grades.csv. `code` holds the student's cells by name."""

    submission: Submission
    status: Status
    note: str = ""
    lab: str = ""
    code: dict[str, str] = field(default_factory=dict)
    written: list[Answer] = field(default_factory=list)
    results: list[ExerciseResult] = field(default_factory=list)

    @property
    def points(self) -> float:
        """The points earned in the autograded exercises."""
        return sum(result.points for result in self.results)

    @property
    def max_points(self) -> float:
        """The points on offer in them, or 0 if nothing was graded."""
        return sum(result.max_points for result in self.results)


def examine(submission: Submission, solutions: Mapping[Path, NotebookNode]) -> Grade:
    """Everything that can be told without running the submission."""
    if submission.problem:
        return Grade(submission, Status.UNREADABLE, submission.problem)
    if submission.path is None:
        return Grade(submission, Status.NO_NOTEBOOK, "No notebook was handed in.")
    try:
        if submission.path.stat().st_size > STUDENT_MEGABYTES * 1e6:
            note = f"The file is over {STUDENT_MEGABYTES} MB. Clear its outputs and save it again."
            return Grade(submission, Status.UNREADABLE, note)
        notebook = read_notebook(submission.path)
    except (CourseError, OSError, RecursionError):
        note = "The file is damaged, cannot be opened, or is not a Jupyter notebook."
        return Grade(submission, Status.UNREADABLE, note)
    if path := identify(notebook, list(solutions)):
        code = {cell_name(cell): cell.source for cell in reversed(notebook.cells)}
        written = answers_in(notebook, solutions[path], submission.student)
        return Grade(submission, Status.GRADED, lab=path.stem, code=code, written=written)
    if name := lab_name(notebook):
        return Grade(submission, Status.UNKNOWN_LAB, f"There is no solution for lab {name[:80]}.")
    return Grade(submission, Status.NOT_A_LAB, "This notebook is a lesson, or from somewhere else.")


def flag_duplicates(grades: Sequence[Grade]) -> None:
    """Of a student's copies of one lab, the best counts. File dates do not survive a download."""

    def merit(grade: Grade) -> tuple[float, int]:
        return grade.points, sum(len(answer.text) for answer in grade.written)

    best: dict[tuple[str, str], Grade] = {}
    for grade in sorted(grades, key=merit, reverse=True):
        if grade.status is Status.GRADED:
            counted = best.setdefault((grade.submission.student, grade.lab), grade)
            if counted is not grade:
                grade.status = Status.DUPLICATE
                grade.note = f"Another copy of this lab counts: {counted.submission.file}."
