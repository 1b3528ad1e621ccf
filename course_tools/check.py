"""`course check`: a student's score on the visible checks of one lab."""

import textwrap
from pathlib import Path

from nbformat import NotebookNode

from course_tools.errors import CourseError
from course_tools.files import read_notebook
from course_tools.kernel.runner import run_lab
from course_tools.labs.blank_lab import make_blank
from course_tools.labs.identify import identify
from course_tools.labs.lab_format import Role, role
from course_tools.locations import material, notebooks_in


def check(path: Path) -> bool:
    """Print the score with hints, and return whether it is full marks."""
    submission = read_notebook(path)
    reference = reference_for(submission, material())
    if reference is None:
        if Role.CHECK not in map(role, submission.cells):
            raise CourseError(f"{path} is not a lab: it has no checks. The labs are in exercises/.")
        print("This lab is not part of the installed course, so its own checks are used.")
        reference = submission
    print(f"Checking {path} as it was last saved ...", flush=True)
    results = run_lab(reference, submission, folder=path.parent)
    for result in results:
        mark = "✓" if result.passed else "✗"
        print(f"{mark} {result.points:g}/{result.max_points:g}  {result.title}")
        if result.hint:
            print(textwrap.indent(result.hint, " " * 7))
    earned = sum(result.points for result in results)
    print(f"Total: {earned:g}/{sum(result.max_points for result in results):g} points")
    if Role.WRITTEN in map(role, reference.cells):
        print("Written answers are marked by your instructor and are not in this total.")
    return all(result.passed for result in results)


def reference_for(submission: NotebookNode, root: Path) -> NotebookNode | None:
    """The blank lab that this notebook started from, if the course at `root` has it."""
    if path := identify(submission, notebooks_in(root / "solutions")):
        return make_blank(read_notebook(path), path.stem)
    if path := identify(submission, notebooks_in(root / "exercises")):
        return read_notebook(path)
    return None
