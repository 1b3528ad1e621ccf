"""`course grade`: find the submissions, score them, and write the sheets and pages."""

import itertools
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from course_tools.errors import CourseError
from course_tools.grading.grades import Grade, Status, choose_attempts, examine
from course_tools.grading.intake.submissions import Download, Submission
from course_tools.grading.out_folder import OutFolder
from course_tools.grading.pages.class_pages import Look, summary_page, written_page
from course_tools.grading.pages.feedback import feedback_page, page_names
from course_tools.grading.project import flag_shared_printers
from course_tools.grading.scoring import score
from course_tools.grading.sheets.grade_sheet import grades_csv
from course_tools.grading.sheets.gradebook import Gradebook
from course_tools.grading.sheets.marks import read_overrides, read_written_marks
from course_tools.kernel.runner import Limits
from course_tools.labs.blank_lab import is_unedited
from course_tools.labs.lab_format import validate
from course_tools.labs.recognise import Shelf
from course_tools.locations import checkout, notebooks_in

_LOOKS_PRINTED = 20


def grade(
    source: Path,
    out: Path,
    *,
    solutions: Sequence[Path] = (),
    jobs: int | None = None,
    seconds: float = Limits.seconds,
    gradebook: Path | None = None,
    column: str | None = None,
    latest: bool = False,
    due: datetime | None = None,
) -> bool:
    """Grade the class in `source`, and return whether the marks can be relied on."""
    shelf = _solutions(solutions)
    _require_apart(source, out, gradebook, column)
    # One more than the cores, because a job spends part of its time waiting for its kernel.
    jobs, limits = jobs or cores() + 1, Limits(seconds=seconds)
    skip = {path.resolve() for path in (out, gradebook, *(p.parent for p in shelf.paths)) if path}

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        download = Download(source, Path(scratch), skip)
        if not download.submissions:
            raise CourseError(
                f"{source} holds no submissions. It needs a folder or a notebook for each student."
            )
        grades = [examine(submission, shelf) for submission in download.submissions]
        runnable = [grade for grade in grades if grade.lab]
        book = gradebook and Gradebook(gradebook, [grade.lab for grade in runnable], column)
        folder = OutFolder(out)
        print(f"Labs found: {len(runnable)}. Their code runs with your rights.", flush=True)
        try:
            kept = score(runnable, shelf, folder, jobs=jobs, limits=limits)
            doubted = _solutions_to_try(runnable)
            score(doubted, shelf, folder, jobs=jobs, limits=limits)
        except KeyboardInterrupt:
            print("What is finished is kept. Give the same command to go on.")
            raise

    problems = read_written_marks(folder, grades) + read_overrides(folder, grades, shelf)
    choose_attempts(grades, latest=latest)
    problems += _flag_late(grades, due)
    flag_shared_printers(grades)
    faults = list(_faults(doubted))
    files, absent, remarks = {}, [], []
    if book:
        filled = book.fill(grades)
        files[book.name], absent = filled.content, filled.absent
        problems += filled.problems
        remarks = [f"In {out / book.name}, {sentence}" for sentence in filled.columns]
        remarks += [f"Nothing was handed in by: {'; '.join(absent)}."] * bool(absent)
    looks = [*map(Look, faults), *_looks(grades, download.nobodys), *map(Look, problems)]
    folder.publish(files | _pages(grades, looks, absent))
    _report(grades, kept, looks, remarks, out)

    for status in {Status.ERROR, Status.OTHER_VERSION} & {grade.status for grade in grades}:
        faults.append(f"Some rows have the status `{status}`. See their notes, and grade again.")
    for fault in faults:
        print(fault, file=sys.stderr)
    return not faults


def _solutions(folders: Sequence[Path]) -> Shelf:
    if not folders:
        root = checkout()
        if root is None or not notebooks_in(root / "solutions"):
            raise CourseError(
                "This copy of the course has no solutions. "
                "Add --solutions DIR, naming the solutions/ folder of the course's repository."
            )
        folders = [root / "solutions"]
    for folder in folders:
        if not notebooks_in(folder):
            raise CourseError(
                f"{folder} holds no NN_topic.ipynb. Give --solutions the solved labs."
            )
    shelf = Shelf([path for folder in folders for path in notebooks_in(folder)])
    for path in shelf.paths:
        if is_unedited(shelf.read(path)):
            raise CourseError(f"{path} is a blank lab. Give --solutions the solved labs.")
        validate(shelf.read(path), path.stem)
    return shelf


def _require_apart(source: Path, out: Path, gradebook: Path | None, column: str | None) -> None:
    if source.resolve() in (out.resolve(), (out / "feedback").resolve()):
        raise CourseError(f"The submissions are in {source}. Give --out a folder of its own.")
    if out.exists() and not out.is_dir():
        raise CourseError(f"{out} is a file. Give --out a folder.")
    if column is not None and gradebook is None:
        raise CourseError("--column names a column of the gradebook. Add --gradebook FILE.")
    is_in_out = gradebook and gradebook.resolve().parent == out.resolve()
    if gradebook and is_in_out and gradebook.stem.lower() in ("gradebook", "grades"):
        raise CourseError(f"{gradebook} is a file that this writes. Keep the export elsewhere.")


def cores() -> int:
    """How many processors this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _solutions_to_try(grades: Sequence[Grade]) -> list[Grade]:
    """If nobody passed an exercise, the fault may be ours: see whether the solution does."""
    outcomes = {(g.solution, result.name, result.passed) for g in grades for result in g.results}
    paths = {path for path, name, _ in outcomes if path and (path, name, True) not in outcomes}
    return [
        Grade(Submission("(the solution)", path=path), Status.GRADED, solution=path)
        for path in sorted(paths)
    ]


def _faults(solutions: Sequence[Grade]) -> Iterator[str]:
    for grade in solutions:
        for result in grade.results:
            if not result.passed:
                yield (
                    f"The solution of {grade.lab} fails its own exercise {result.name}, "
                    f"so do not rely on that mark. {result.hint}"
                )


def _flag_late(grades: Sequence[Grade], due: datetime | None) -> list[str]:
    for grade in grades:
        upload = grade.submission.upload
        grade.late = bool((upload and upload.late) or (due and grade.time and grade.time > due))
    untimed = sum(grade.counts and not grade.time for grade in grades)
    return [f"--due was not applied to {untimed} whose names give no time."] * bool(due and untimed)


def _looks(grades: Sequence[Grade], nobodys: Sequence[str]) -> Iterator[Look]:
    for grade in grades:
        reasons = grade.doubts
        if not grade.counts and grade.status is not Status.DUPLICATE:
            reasons = [grade.note]
        if reasons:
            yield Look(" ".join(reasons), grade.student, grade.submission.file)
    for file in nobodys:
        yield Look("This is not a notebook, and names no student, so it has no row.", file=file)


def _pages(
    grades: Sequence[Grade], looks: Sequence[Look], absent: Sequence[str]
) -> dict[str, bytes]:
    names = page_names(grade.student for grade in grades)
    files = {
        "grades.csv": grades_csv(grades, names),
        "summary.html": summary_page(grades, looks, absent),
        "written.html": written_page(grades),
    }
    for student, own in itertools.groupby(grades, lambda grade: grade.student):
        files[names[student]] = feedback_page(student, list(own))
    return files


def _report(
    grades: Sequence[Grade], kept: int, looks: Sequence[Look], remarks: Sequence[str], out: Path
) -> None:
    if looks:
        print(f"Needs a look ({len(looks)}):")
    for look in looks[:_LOOKS_PRINTED]:
        line = ": ".join(filter(None, [look.file or look.student, look.why]))
        # Students choose the names of their files, and must not steer the terminal with them.
        print("  " + "".join(letter if letter.isprintable() else " " for letter in line))
    if looks[_LOOKS_PRINTED:]:
        print("  The rest are in the summary.")
    counts = Counter(grade.status for grade in grades)
    tally = ", ".join(f"{status}: {counts[status]}" for status in Status if counts[status])
    print(tally.capitalize() + (f". Kept from an earlier run: {kept}." if kept else "."))
    for remark in remarks:
        print(remark)
    print(f"The marks are in {out / 'grades.csv'}, and an overview is in {out / 'summary.html'}.")
