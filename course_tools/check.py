"""`course check`: a student's score on the visible checks of one lab."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode

from course_tools.errors import CourseError
from course_tools.files import read_notebook
from course_tools.kernel.runner import run_lab
from course_tools.labs import versions
from course_tools.labs.blank_lab import make_blank
from course_tools.labs.lab_format import Role, fingerprint, grade_id, lab_name, role
from course_tools.labs.recognise import Shelf
from course_tools.labs.written import answers_in
from course_tools.locations import material, notebooks_in


def check(path: Path) -> bool:
    """Print the score with hints, and return whether it is full marks."""
    submission = read_notebook(path)
    reference = reference_for(submission, material())
    has_checks = Role.CHECK in map(role, submission.cells)
    if reference is None:
        if not has_checks:
            raise CourseError(f"{path} is not a lab: it has no checks. The labs are in exercises/.")
        print("This lab is not part of the installed course, so its own checks are used.")
        reference = submission
    elif _is_another_version(submission, reference):
        print("This lab is not the installed course's version, so its own checks are used.")
        reference = submission if has_checks else versions.as_handed_out(submission, reference)
    print(f"Checking {path} as it was last saved ...", flush=True)
    results = run_lab(reference, submission, folder=path.parent)
    differing = versions.differing(submission, reference, set_up=False)
    is_released = versions.is_released(submission, lab_name(reference) or "")
    for result in results:
        mark = "✓" if result.passed else "✗"
        print(f"{mark} {result.points:g}/{result.max_points:g}  {result.title}")
        lines = [*result.notes, result.hint]
        if result.name in differing and not (is_released and result.passed):
            lines.append("The check in your file is not the installed course's, which was used.")
        for line in filter(None, lines):
            print(textwrap.indent(line, " " * 7))
    earned = sum(result.points for result in results)
    print(f"Total: {earned:g}/{sum(result.max_points for result in results):g} points")
    if Role.WRITTEN in map(role, reference.cells):
        print("Written answers are marked by your instructor and are not in this total.")
    for warning in warnings(submission, reference):
        print(f"Warning: {warning}")
    return all(result.passed for result in results)


def reference_for(submission: NotebookNode, root: Path) -> NotebookNode | None:
    """The blank lab of this name, if the course at `root` has it."""
    for folder in "solutions", "exercises":
        shelf = Shelf(notebooks_in(root / folder))
        for path in shelf.versions(shelf.identify(submission)):
            lab = shelf.read(path)
            return make_blank(lab, path.stem) if folder == "solutions" else lab
    return None


def warnings(submission: NotebookNode, reference: NotebookNode) -> Iterator[str]:
    """What would cost marks that the score does not show."""
    for answer in answers_in(submission, reference):
        if not answer.pieces:
            yield (
                f'the written answer to "{answer.question.title}" is empty. '
                "Type it in the cell under its question, and save."
            )
    names = set(map(grade_id, reference.cells))
    for cell in reference.cells:
        if role(cell) is Role.ANSWER and f"{grade_id(cell)}_check" not in names:
            yield f"the check of {grade_id(cell)} has been deleted, so it is not in this total."


def _is_another_version(submission: NotebookNode, blank: NotebookNode) -> bool:
    """Whether an instructor may have handed it out with other numbers or exercises."""
    is_released = versions.is_released(submission, lab_name(blank) or "")
    return fingerprint(submission) not in ("", fingerprint(blank)) and not is_released
