"""What is known about each submission: which lab it is, or why it is none, and its marks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from course_tools.errors import CourseError
from course_tools.files import read_notebook
from course_tools.grading.intake.archives import STUDENT_MEGABYTES
from course_tools.grading.intake.names import people
from course_tools.grading.intake.submissions import Submission
from course_tools.kernel.runner import ExerciseResult
from course_tools.labs.blank_lab import make_blank
from course_tools.labs.lab_format import Role, fingerprint, points, role
from course_tools.labs.rebuild import rebuild
from course_tools.labs.recognise import Shelf
from course_tools.labs.written import PICTURE_TYPES, Answer, Piece, answers_in, picture_address

TOTAL = "total"  # in place of an exercise's id, in an override
_DOCUMENTS = (".pdf", ".doc", ".docx", ".odt", ".rtf", ".md", ".txt", ".html", ".heic")
_LARGEST_PICTURE = 5e6


class Status(StrEnum):
    """The `status` column of grades.csv. Instructors' scripts rely on these words."""

    GRADED = "graded"
    BY_HAND = "marked by hand"
    DUPLICATE = "duplicate"
    NO_NOTEBOOK = "no notebook"
    UNREADABLE = "unreadable"
    NOT_A_LAB = "not a lab"
    UNKNOWN_LAB = "unknown lab"
    OTHER_VERSION = "other version"
    ERROR = "error"


class Mark(NamedTuple):
    """What the instructor typed. `points` is None until it is marked. `id` names its row."""

    points: float | None = None
    comment: str = ""
    id: str = ""


@dataclass(eq=False)
class Grade:
    """One row of grades.csv.

    `code` holds the student's answer cells, `marks` those of the written answers, and `overrides`
    whatever the instructor has overruled, all by id. `doubts` are for the instructor alone.
    """

    submission: Submission
    status: Status
    note: str = ""
    solution: Path | None = None
    max_total: float = 0
    code: dict[str, str] = field(default_factory=dict)
    written: list[Answer] = field(default_factory=list)
    results: list[ExerciseResult] = field(default_factory=list)
    marks: dict[str, Mark] = field(default_factory=dict)
    overrides: dict[str, Mark] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    late: bool = False

    @property
    def student(self) -> str:
        """Who handed it in."""
        return self.submission.student

    @property
    def lab(self) -> str:
        """The lab's name, or an empty string."""
        return self.solution.stem if self.solution else ""

    @property
    def counts(self) -> bool:
        """Whether this row is the student's mark for the lab."""
        return self.status in (Status.GRADED, Status.BY_HAND)

    @property
    def time(self) -> datetime | None:
        """When it was handed in, if its name says."""
        return self.submission.upload.time if self.submission.upload else None

    def earned(self, result: ExerciseResult) -> float:
        """The points for one autograded exercise."""
        return self.overrides.get(result.name, Mark(result.points)).points or 0

    def mark(self, answer: Answer) -> Mark:
        """The mark for one written answer."""
        name = answer.question.name
        return self.overrides.get(name) or self.marks.get(name, Mark())

    @property
    def points(self) -> float:
        """The points earned in the autograded exercises."""
        return sum(map(self.earned, self.results))

    @property
    def max_points(self) -> float:
        """The points on offer in them, or 0 if nothing was graded."""
        return sum(result.max_points for result in self.results)

    @property
    def written_points(self) -> float | None:
        """The marks for the written answers, once all are in."""
        marks = [self.mark(answer).points for answer in self.written]
        return None if None in marks else sum(filter(None, marks))

    @property
    def total(self) -> float | None:
        """The lab's mark, once it is known."""
        if TOTAL in self.overrides:
            return self.overrides[TOTAL].points
        if not self.results or self.written_points is None:
            return None
        return self.points + self.written_points


def examine(submission: Submission, solutions: Shelf) -> Grade:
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
        files = list(_documents(submission))
    except (CourseError, OSError, RecursionError):
        note = "The file is damaged, cannot be opened, or is not a Jupyter notebook."
        return Grade(submission, Status.UNREADABLE, note)
    name = solutions.identify(notebook)
    if not name:
        note = "This notebook is a lesson, or from somewhere else."
        return Grade(submission, Status.NOT_A_LAB, note)
    paths = solutions.versions(name)
    if not paths:
        return Grade(submission, Status.UNKNOWN_LAB, f"There is no solution for lab {name[:80]}.")
    marks = {fingerprint(make_blank(solutions.read(p), name)): p for p in paths if len(paths) > 1}
    path = marks.get(fingerprint(notebook), paths[0])
    solution = solutions.read(path)
    grade = Grade(submission, Status.GRADED, solution=path, max_total=max_total(solutions, path))
    grade.written = answers_in(notebook, solution, files)
    for step in rebuild(solution, notebook):
        if step.role is Role.ANSWER:
            grade.code[step.name] = f"{grade.code.get(step.name, '')}\n\n{step.source}".strip("\n")
    return grade


def max_total(solutions: Shelf, path: Path) -> float:
    """All the points of a lab."""
    cells = solutions.read(path).cells
    return sum(points(cell) for cell in cells if role(cell) in (Role.CHECK, Role.WRITTEN))


def _documents(submission: Submission) -> Iterator[Piece]:
    """The files beside a notebook that could hold a written answer."""
    for label, path in submission.beside.items():
        kind = PICTURE_TYPES.get(path.suffix.lower())
        if kind and path.stat().st_size <= _LARGEST_PICTURE:
            yield Piece(f"the file {label}", pictures=(picture_address(kind, path.read_bytes()),))
        elif kind or path.suffix.lower() in _DOCUMENTS:
            yield Piece(f"the file {label}, which is not shown here")


def choose_attempts(grades: Sequence[Grade], *, latest: bool) -> None:
    """Let one of each student's copies of a lab count. File dates do not survive a download."""

    def order(grade: Grade) -> float:
        return grade.submission.upload.order if grade.submission.upload else 0

    def merit(grade: Grade) -> tuple[float, ...]:
        marked = sum(grade.mark(answer).points or 0 for answer in grade.written)
        lengths = [sum(len(piece.text) for piece in answer.pieces) for answer in grade.written]
        answered = sum(bool(answer.pieces) for answer in grade.written)
        return order(grade) * latest, grade.points + marked, answered, order(grade), sum(lengths)

    copies = defaultdict(list)
    for grade in grades:
        if grade.status is Status.GRADED:
            copies[grade.student, grade.lab].append(grade)
    for own in copies.values():
        counted, *others = sorted(own, key=merit, reverse=True)
        for grade in others:
            grade.status = Status.DUPLICATE
            grade.note = f"Another copy of this lab counts: {counted.submission.file}."
        if latest and others and order(others[0]) == order(counted):
            counted.doubts.append("The names do not say which copy is the latest: the best counts.")
        if _may_be_several_people(own):
            files = ", ".join(grade.submission.file for grade in own)
            counted.doubts.append(
                f"These were taken for one student's copies: {files}. "
                "If they are not, give each student a folder."
            )


def _may_be_several_people(copies: Sequence[Grade]) -> bool:
    upload = copies[0].submission.upload
    if upload and upload.platform != "Canvas":  # the others' names cannot come about by chance
        return False
    paths = [grade.submission.name.parts for grade in copies]
    depths = range(max(map(len, paths)))
    return any(people(path[depth] for path in paths if path[depth:]) > 1 for depth in depths)
