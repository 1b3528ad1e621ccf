"""Tell which version of a lab a student was given, and how it differs from ours.

`released.json` knows the published versions. `python -m course_tools.labs.versions FOLDER` adds
the blank labs in a folder to it.
"""

import copy
import json
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from course_tools.files import digest, read_notebook, write_if_changed
from course_tools.labs.blank_lab import without_secrets
from course_tools.labs.lab_format import Role, fingerprint, grade_id, role, shows_score
from course_tools.labs.python_source import remarks, same_code, statements
from course_tools.labs.rebuild import given_steps
from course_tools.labs.recognise import cell_names
from course_tools.locations import notebooks_in

_RELEASED = Path(__file__).with_name("released.json")


@cache
def _released() -> dict[str, dict[str, str]]:
    """For each lab and fingerprint, the `line_marks` of its text."""
    return json.loads(_RELEASED.read_bytes())


def is_released(submission: NotebookNode, lab: str) -> bool:
    """Whether the notebook began as a published version of the lab."""
    return fingerprint(submission) in _released().get(lab, {})


def text_lines(cell: NotebookNode) -> Sequence[str]:
    """The lines of a cell that are meant for people."""
    return remarks(cell.source) if cell.cell_type == "code" else cell.source.splitlines()


def line_mark(line: str) -> str:
    """A short fingerprint of a line's words."""
    return digest(" ".join(line.split()).encode(errors="replace"))[:6]


def given_lines(blank: NotebookNode, lab: str) -> set[str]:
    """The marks of the lines that this blank lab has, or that a published version had."""
    earlier = {mark for marks in _released().get(lab, {}).values() for mark in marks.split()}
    return earlier | {line_mark(line) for cell in blank.cells for line in text_lines(cell)}


def exercises_of_its_own(submission: NotebookNode, reference: NotebookNode) -> list[str]:
    """The exercises that carry this lab's number and that the reference does not have."""
    ours = given_steps(reference)
    numbers = {name.partition("_")[0] for name in ours}
    return [
        step.name
        for name, step in given_steps(submission).items()
        if step.role is Role.CHECK and name not in ours and name.partition("_")[0] in numbers
    ]


def differing(submission: NotebookNode, reference: NotebookNode, *, set_up: bool) -> set[str]:
    """The exercises whose check, or with `set_up` a set-up cell above it, is not as in ours."""
    theirs, found, set_up_differs = _own_code(submission, reference), set(), False
    for name, step in given_steps(reference).items():
        differs = name in theirs and not same_code(theirs[name], step.visible_source)
        if step.role is Role.LOCKED:
            set_up_differs |= differs and set_up
        elif differs or (set_up_differs and name in theirs):
            found.add(step.name)
    return found


def as_handed_out(submission: NotebookNode, blank: NotebookNode) -> NotebookNode:
    """The blank lab with the submission's own checks, and its set-up after ours."""
    theirs, lab = _own_code(submission, blank), copy.deepcopy(blank)
    for cell in lab.cells:
        own = theirs.get(grade_id(cell), "")
        if role(cell) is Role.CHECK and own:
            cell.source = own
        elif role(cell) is Role.LOCKED and statements(own):
            cell.source += f"\n{own}"
    return lab


def _own_code(submission: NotebookNode, reference: NotebookNode) -> dict[str, str]:
    named = zip(cell_names(submission, reference), submission.cells, strict=True)
    return {
        name: without_secrets(cell.source)
        for name, cell in named
        if name and cell.cell_type == "code" and not shows_score(cell, name)
    }


def record(folder: Path) -> None:
    """Add the blank labs in `folder` to the published versions."""
    released = _released()
    for path in notebooks_in(folder):
        blank = read_notebook(path)
        marks = " ".join(sorted(given_lines(blank, "")))
        released.setdefault(path.stem, {})[fingerprint(blank)] = marks
    write_if_changed(_RELEASED, json.dumps(released, indent=1, sort_keys=True).encode() + b"\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
