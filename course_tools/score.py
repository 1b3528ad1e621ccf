"""The last cell of a lab: the score so far, worked out in the notebook's own kernel.

Earlier ticks are not counted, since they may be out of date. The lab is run again, unseen and with
variables of its own, and does not stop at a failed check. This has to work in a browser too, so it
starts no process and reads notebooks as plain JSON.
"""

import json
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from IPython.core.getipython import get_ipython
from IPython.utils.capture import capture_output

from course_lib.checks import UNANSWERED, CheckFailed
from course_tools.labs.python_source import names_bound, same_code, title
from course_tools.locations import material

_UNANSWERED = "Not answered yet."
_ONLY_IN_BROWSER = (
    "Your work is stored in this browser only, and clearing its data deletes it.\n"
    "Save, then choose File ▸ Download, to keep a copy and to hand it in."
)


@dataclass(frozen=True)
class _Cell:
    """A code cell. An answer and its check share a `name`, and the names that are `asked` for."""

    role: str  # set-up, answer, check or own
    source: str
    name: str = ""
    points: float = 0
    asked: frozenset[str] = frozenset()


class _Mark(NamedTuple):
    title: str
    points: float
    out_of: float
    hint: str


def show_score(lab: str) -> None:
    """Print the points of every exercise of `lab`, such as "04_heat_loss", with hints.

    An answer counts as it was last run, or else as it was last saved. Where the saved file would
    earn something else, that is shown too.
    """
    shell: Any = get_ipython()
    variables = shell.user_ns if shell else {}
    history = shell.history_manager.input_hist_raw if shell else []
    blank = _read(material() / "exercises" / f"{lab}.ipynb", lab)
    path = _saved_file(lab, variables, history)
    notebook = _read(path, lab) if path else blank
    if notebook is None:
        print(f"No saved copy of lab {lab} is in {Path.cwd()}. Save it, and run this cell again.")
        return
    saved = _cells(notebook, blank or notebook)
    unsaved = _unsaved(history, saved)
    marks = as_saved = _run(saved, {})
    if unsaved:
        marks = _run(_as_last_run(saved, unsaved, variables), variables)

    for mark in marks:
        print(f"{'✓' if mark.points else '✗'} {mark.points:g}/{mark.out_of:g}  {mark.title}")
        if mark.hint:
            print(textwrap.indent(mark.hint, " " * 7))
    print(f"Total: {_total(marks)} points")
    if any(_flags(c).get("solution") and c["cell_type"] != "code" for c in notebook["cells"]):
        print("Written answers are marked by your instructor and are not in this total.")
    if path is None:
        print("The saved notebook is out of reach, so only answers that you have run are counted.")
    elif [mark.points for mark in marks] != [mark.points for mark in as_saved]:
        print(f"That is for the code that you last ran. As saved, {path.name} earns", end=" ")
        print(f"{_total(as_saved)}.\nRun the cells that you have changed, and save.")
    if sys.platform == "emscripten":
        print(_ONLY_IN_BROWSER)


def _total(marks: list[_Mark]) -> str:
    return f"{sum(mark.points for mark in marks):g}/{sum(mark.out_of for mark in marks):g}"


def _read(path: Path, lab: str) -> dict[str, Any] | None:
    """The notebook in the file, if it is a copy of the lab."""
    try:
        notebook = json.loads(path.read_text(encoding="utf-8-sig"))
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
        return notebook if notebook["metadata"]["course"]["lab"] == lab else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _saved_file(lab: str, variables: dict[str, Any], history: list[str]) -> Path | None:
    """The file that VS Code or JupyterLab names, or else the likeliest copy in this folder."""
    for name in variables.get("__vsc_ipynb_file__"), os.environ.get("JPY_SESSION_NAME"):
        if name and _read(here := Path(Path(name).name), lab):
            return here
    likeness = {}
    for path in Path().glob("*.ipynb"):
        is_another_lab = path.stem != lab and (material() / "exercises" / path.name).is_file()
        if not is_another_lab and (notebook := _read(path, lab)):
            run_here = sum(cell["source"].strip() in history for cell in notebook["cells"])
            likeness[path] = run_here, path.stat().st_mtime
    return max(likeness, key=likeness.__getitem__, default=None)


def _flags(cell: dict[str, Any]) -> dict[str, Any]:
    return cell.get("metadata", {}).get("nbgrader", {})


def _cells(notebook: dict[str, Any], blank: dict[str, Any]) -> list[_Cell]:
    templates = {_flags(cell).get("grade_id"): cell["source"] for cell in blank["cells"]}
    cells = []
    for cell in notebook["cells"]:
        flags, source = _flags(cell), cell["source"]
        if cell["cell_type"] != "code" or "show_score(" in source:
            continue
        name = flags.get("grade_id", "").removesuffix("_check")
        asked = frozenset(names_bound(templates.get(name, "")))
        if flags.get("solution"):
            cells.append(_Cell("answer", source, name, asked=asked or frozenset(_bound(source))))
        elif flags.get("grade"):
            cells.append(_Cell("check", source, name, flags.get("points", 0), asked))
        else:
            cells.append(_Cell("set-up" if flags.get("locked") else "own", source))
    return cells


def _bound(source: str) -> set[str]:
    return set(names_bound(source))


def _unsaved(history: list[str], saved: list[_Cell]) -> dict[str, str]:
    """The names that were last set by code which is not in the file, each with that code."""
    found, superseded = dict[str, str](), set[str]()
    for source in reversed(history):
        names = _bound(source)
        if title(source) or "show_score(" in source or names <= superseded:
            continue
        if not any(same_code(source, cell.source) for cell in saved):
            found |= dict.fromkeys(names - superseded, source)
        superseded |= names
    return found


def _as_last_run(
    saved: list[_Cell], unsaved: dict[str, str], variables: dict[str, Any]
) -> list[_Cell]:
    """The lab with its unsaved answers. The student's other cells act through their variables."""
    cells = []
    for cell in saved:
        versions = [source for name, source in unsaved.items() if name in cell.asked]
        if cell.role == "answer" and versions:
            # A later cell may have set only some of the names, so the earliest runs first.
            whole = [cell.source] * (not cell.asked <= _bound("\n".join(versions)))
            cell = replace(cell, source="\n".join(dict.fromkeys(whole + versions[::-1])))
        names = _bound(cell.source)
        is_outdated = names <= variables.keys() and bool(names & unsaved.keys())
        if not (cell.role == "own" and is_outdated):
            cells.append(cell)
    return cells


def _run(cells: list[_Cell], variables: dict[str, Any]) -> list[_Mark]:
    namespace = variables | {"__name__": "__main__"}
    checks: dict[str, _Cell] = {}
    hints: dict[str, str] = {}
    mishaps: dict[str, str] = {}
    with _unseen():
        for cell in cells:
            if cell.role == "check":
                checks[cell.name] = cell
                hint = _attempt(cell, namespace)
                hints[cell.name] = hint and (mishaps.get(cell.name) or hint)
                continue
            mishaps[cell.name] = _attempt(cell, namespace)
            # An answer may stand in a cell of the student's own, below its check.
            for name, check in checks.items():
                if hints[name] and cell.role == "own" and check.asked & _bound(cell.source):
                    hints[name] = _attempt(check, namespace)
    return [
        _Mark(title(check.source) or name, check.points * (not hint), check.points, hint)
        for (name, check), hint in zip(checks.items(), hints.values(), strict=True)
    ]


def _attempt(cell: _Cell, namespace: dict[str, Any]) -> str:
    """Run a cell, and return what went wrong, if anything."""
    shell = get_ipython()
    if cell.role == "answer":  # or an answer that stops early would pass on its old values
        for name in cell.asked & namespace.keys():
            del namespace[name]
    try:
        exec(shell.transform_cell(cell.source) if shell else cell.source, namespace)
    except NotImplementedError:
        return _UNANSWERED
    except CheckFailed as failure:
        return _UNANSWERED if str(failure) == UNANSWERED else str(failure) or "That is not right."
    except (Exception, SystemExit) as error:
        if "'ellipsis'" in str(error):  # arithmetic on a `...` that has not been filled in
            return _UNANSWERED
        subject = "Your answer cell" if cell.role == "answer" else "Your code, run by the check,"
        return f"{subject} stopped with {type(error).__name__}: {error}"
    return ""


@contextmanager
def _unseen() -> Iterator[None]:
    """Hide text, warnings and pictures, including those that pyplot would show after the cell."""
    try:
        with capture_output(), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")
