"""`course grade`: find the submissions, score them, and write the sheets and pages."""

import itertools
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from course_tools.errors import CourseError
from course_tools.files import read_notebook
from course_tools.grading.class_pages import summary_page, written_page
from course_tools.grading.feedback import feedback_page, page_names
from course_tools.grading.grades import Grade, Status, examine, flag_duplicates
from course_tools.grading.out_folder import OutFolder
from course_tools.grading.scoring import score
from course_tools.grading.sheets import grades_csv, update_marks
from course_tools.grading.submissions import Download, Submission
from course_tools.kernel.runner import Limits
from course_tools.labs.blank_lab import is_unedited
from course_tools.labs.lab_format import validate
from course_tools.locations import checkout, notebooks_in


def grade(
    source: Path,
    out: Path,
    *,
    solutions: Path | None = None,
    jobs: int | None = None,
    seconds: float = Limits.seconds,
) -> bool:
    """Grade the class in `source`, and return whether the marks can be relied on."""
    paths = _solution_paths(solutions)
    labs = {path: read_notebook(path) for path in paths}
    for path, solution in labs.items():
        if is_unedited(solution):
            raise CourseError(f"{path} is a blank lab. Give --solutions the solved labs.")
        validate(solution, path.stem)
    if source.resolve() == out.resolve() or source.resolve() == (out / "feedback").resolve():
        raise CourseError(f"The submissions are in {source}. Give --out a folder of its own.")
    if out.exists() and not out.is_dir():
        raise CourseError(f"{out} is a file. Give --out a folder.")
    by_name = {path.stem: solution for path, solution in labs.items()}
    # One more than the cores, because a job spends part of its time waiting for its kernel.
    jobs, limits = jobs or _cores() + 1, Limits(seconds=seconds)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        download = Download(source, Path(scratch), {out.resolve(), paths[0].parent.resolve()})
        if not download.submissions:
            raise CourseError(
                f"{source} holds no submissions. It needs a folder or a notebook for each student."
            )
        folder = OutFolder(out)
        grades = [examine(submission, labs) for submission in download.submissions]
        runnable = [grade for grade in grades if grade.lab]
        print(f"Labs found: {len(runnable)}. Their code runs with your rights.", flush=True)
        try:
            kept = score(runnable, by_name, folder, jobs=jobs, limits=limits)
            doubted = _solutions_to_try(runnable, paths)
            score(doubted, by_name, folder, jobs=jobs, limits=limits)
        except KeyboardInterrupt:
            print("What is finished is kept. Give the same command to go on.")
            raise
    flag_duplicates(grades)
    _publish(grades, folder)
    _report(grades, kept, download.nobodys, out)
    return _is_sound(grades, doubted)


def _solution_paths(folder: Path | None) -> list[Path]:
    if folder is None:
        root = checkout()
        if root is None or not notebooks_in(root / "solutions"):
            raise CourseError(
                "This copy of the course has no solutions. "
                "Add --solutions DIR, naming the solutions/ folder of the course's repository."
            )
        folder = root / "solutions"
    paths = notebooks_in(folder)
    if not paths:
        raise CourseError(f"{folder} holds no NN_topic.ipynb. Give --solutions the solved labs.")
    return paths


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _solutions_to_try(grades: Sequence[Grade], paths: Sequence[Path]) -> list[Grade]:
    """If nobody passed an exercise, the fault may be ours: see whether the solution does."""
    outcomes = {(g.lab, result.name, result.passed) for g in grades for result in g.results}
    labs = {lab for lab, name, _ in outcomes if (lab, name, True) not in outcomes}
    return [
        Grade(Submission("(the solution)", path=path), Status.GRADED, lab=path.stem)
        for path in paths
        if path.stem in labs
    ]


def _publish(grades: Sequence[Grade], folder: OutFolder) -> None:
    marks = update_marks(folder, grades)
    pages = page_names(grade.submission.student for grade in grades)
    files = {
        "grades.csv": grades_csv(grades, marks, pages),
        "summary.html": summary_page(grades),
        "written.html": written_page(grades, marks),
    }
    for student, own in itertools.groupby(grades, lambda grade: grade.submission.student):
        files[pages[student]] = feedback_page(student, list(own), marks)
    folder.publish(files)


def _report(grades: Sequence[Grade], kept: int, nobodys: Sequence[str], out: Path) -> None:
    if nobodys:
        print(f"Not notebooks, so they have no row: {', '.join(map(repr, nobodys))}.")
    counts = Counter(grade.status for grade in grades)
    tally = ", ".join(f"{status}: {counts[status]}" for status in Status if counts[status])
    print(tally.capitalize() + (f". Kept from an earlier run: {kept}." if kept else "."))
    print(f"The marks are in {out / 'grades.csv'}, and an overview is in {out / 'summary.html'}.")


def _is_sound(grades: Sequence[Grade], solutions: Sequence[Grade]) -> bool:
    faults = [
        f"The solution of {grade.lab} fails its own exercise {result.name}, so do not rely on "
        f"that mark. {result.hint}"
        for grade in solutions
        for result in grade.results
        if not result.passed
    ]
    if any(grade.status is Status.ERROR for grade in grades):
        faults.append("Some rows have the status `error`. See their notes, and grade again.")
    for fault in faults:
        print(fault, file=sys.stderr)
    return not faults
