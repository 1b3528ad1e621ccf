"""Keep `exercises/` in step with `solutions/` without ever losing a student's work."""

import itertools
from pathlib import Path

from nbformat import NotebookNode

from course_tools.errors import CourseError
from course_tools.files import notebook_bytes, read_notebook, write_if_changed
from course_tools.labs.blank_lab import is_unedited, make_blank
from course_tools.labs.lab_format import lab_name
from course_tools.locations import notebooks_in


def regenerate(root: Path, name: str, solution: NotebookNode) -> None:
    """Write the blank lab made from this solution."""
    path = root / "exercises" / f"{name}.ipynb"
    content = notebook_bytes(make_blank(solution, name))
    _rescue_if_edited(path)
    if write_if_changed(path, content):
        print(f"wrote      exercises/{path.name}")


def remove_orphans(root: Path) -> None:
    """Remove the generated labs whose solution is gone."""
    for path in orphans(root):
        if not _rescue_if_edited(path):
            path.unlink()
            print(f"removed    exercises/{path.name}, which has no solution")


def is_current(root: Path, name: str, solution: NotebookNode) -> bool:
    """Whether the blank lab on disk is the one that this solution gives."""
    return _read_if_sound(root / "exercises" / f"{name}.ipynb") == make_blank(solution, name)


def orphans(root: Path) -> list[Path]:
    """The generated labs whose solution is gone."""
    return [
        path
        for path in notebooks_in(root / "exercises")
        if not (root / "solutions" / path.name).exists()
        # A lab under another name is a student's own copy.
        and (lab := _read_if_sound(path)) is not None
        and lab_name(lab) == path.stem
    ]


def _rescue_if_edited(path: Path) -> bool:
    lab = _read_if_sound(path)
    if not path.exists() or (lab is not None and is_unedited(lab)):
        return False
    names = (path.with_suffix(f".edited-{number}.ipynb") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    path.rename(aside)
    print(f"moved      exercises/{path.name}, which was edited, to {aside.name}")
    return True


def _read_if_sound(path: Path) -> NotebookNode | None:
    try:
        return read_notebook(path)
    except CourseError:
        return None
