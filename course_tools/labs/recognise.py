"""Recognise a lab and its cells by their content, whatever an editor has done to the metadata."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from course_tools.files import read_notebook
from course_tools.labs.lab_format import Role, grade_id, lab_name, role
from course_tools.labs.python_source import title

_OPENING = 60  # characters by which a paragraph is known


class Shelf:
    """Some labs. Each file is read at most once, and only if it is needed."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self.read = cache(read_notebook)

    def identify(self, submission: NotebookNode) -> str:
        """The lab that the notebook's metadata names or, failing that, shares most cells with it.

        The name is empty if there is none.
        """
        if name := lab_name(submission):
            return name
        ids, looks = set(map(own_name, submission.cells)), set(map(_look, submission.cells))

        def shared(path: Path) -> int:
            cells = [cell for cell in self.read(path).cells if grade_id(cell)]
            by_look = [cell for cell in cells if _is_given(cell) and _look(cell) in looks]
            # Several labs have a check called "Find the bug", so one likeness proves nothing.
            is_alike = Role.CHECK in map(role, by_look) and len(by_look) > 1
            return sum(grade_id(cell) in ids for cell in cells) + len(by_look) * is_alike

        best = max(self.paths, key=shared, default=None)
        return best.stem if best and shared(best) else ""

    def versions(self, name: str) -> list[Path]:
        """The files that hold this lab."""
        return [path for path in self.paths if path.stem == name]


def own_name(cell: NotebookNode) -> str:
    """The cell's grade_id. Some editors drop the metadata and keep the id, some the opposite."""
    return grade_id(cell) or cell.get("id", "")


def cell_names(submission: NotebookNode, reference: NotebookNode) -> list[str]:
    """For each cell, its grade_id, or an empty string if the student added it."""
    given = {grade_id(cell): cell for cell in reference.cells if role(cell) is not Role.FREE}
    cells = submission.cells
    names = [
        own_name(cell) if own_name(cell) in given or role(cell) is not Role.FREE else ""
        for cell in cells
    ]
    lost = {
        _look(cell): name for name, cell in given.items() if name not in names and _is_given(cell)
    }
    names = [name or lost.pop(_look(cell), "") for name, cell in zip(names, cells, strict=True)]
    for above, below in enumerate(names[1:]):
        answer = below.removesuffix("_check")
        is_lost = answer in given and answer not in names
        if is_lost and not names[above] and cells[above].cell_type == "code":
            names[above] = answer
    return names


def _is_given(cell: NotebookNode) -> bool:
    return role(cell) in (Role.LOCKED, Role.CHECK)


def _look(cell: NotebookNode) -> tuple[str, str]:
    """What stays the same of a given cell, even if a student writes at its end."""
    source = cell.source.strip()
    if cell.cell_type == "code":
        return "code", title(source) or source
    return "text", source.partition("\n")[0][:_OPENING]
