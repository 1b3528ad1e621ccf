"""Recognise a lab by its content, whatever its file is called."""

from collections.abc import Sequence
from pathlib import Path

from nbformat import NotebookNode

from course_tools.files import read_notebook
from course_tools.labs.lab_format import grade_id, lab_name
from course_tools.labs.rebuild import cell_name


def identify(submission: NotebookNode, labs: Sequence[Path]) -> Path | None:
    """The lab that the notebook's metadata names or, failing that, shares most cells with it."""
    if name := lab_name(submission):
        return next((path for path in labs if path.stem == name), None)
    names = set(map(cell_name, submission.cells)) - {""}
    shared = {path: len(names & set(map(grade_id, read_notebook(path).cells))) for path in labs}
    return max((path for path in labs if shared[path]), key=shared.__getitem__, default=None)
