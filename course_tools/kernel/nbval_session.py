"""Run pieces of code in one fresh kernel through nbval, and say how each one ended."""

import json
import secrets
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook, new_output

from course_tools.errors import CourseError
from course_tools.files import notebook_bytes
from course_tools.kernel.nbval_workers import Workers
from course_tools.labs.rebuild import Step

_IN_KERNEL = "__import__('importlib').import_module('course_tools.kernel.in_kernel')"
_START_SECONDS = 120


@dataclass(frozen=True)
class Limits:
    """What one cell may use: time on the clock, and memory of the kernel and its children."""

    seconds: float = 60
    megabytes: float = 2048


@dataclass(frozen=True)
class Outcome:
    """How a cell ended. `error` names its exception; `fatal` means that the kernel was lost.

    `lacks` names a package or file that the cell could not find, and `notes` are a check's.
    """

    passed: bool
    message: str = ""
    error: str = ""
    fatal: bool = False
    lacks: str = ""
    notes: tuple[str, ...] = ()


def run_cells(
    cells: Sequence[Step],
    *,
    workers: Workers,
    limits: Limits,
    folder: Path | None = None,
    files: Mapping[str, Path] | None = None,
) -> list[Outcome]:
    """Run each cell in turn. The list of outcomes ends early at a fatal one."""
    # Kernels that start at the same moment can pick the same port, so try twice.
    for _ in range(2):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            scratch = Path(name)
            notebook = _notebook_with_receipts(cells, folder or _fill(scratch / "lab", files or {}))
            records = _run_nbval(notebook, limits, scratch, workers)
        if records and records[0]["passed"]:
            outcomes = [_outcome(record) for record in records[1:]]
            if len(outcomes) < len(cells) and not (outcomes and outcomes[-1].fatal):
                outcomes.append(Outcome(False, "stopped the test run", fatal=True))
            return outcomes
    raise CourseError("Python's Jupyter kernel did not start. Reinstall the course and try again.")


def _fill(folder: Path, files: Mapping[str, Path]) -> Path:
    folder.mkdir()
    for name, original in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, folder / name)
    return folder


def _notebook_with_receipts(cells: Sequence[Step], folder: Path) -> NotebookNode:
    """Each source is a string literal here, so nbval sees none of its markers or tags."""
    rebuilt = [new_code_cell(f"{_IN_KERNEL}.prepare({str(folder.resolve())!a})")]
    for cell in cells:
        receipt = secrets.token_hex(16)
        role = "check, put off" if cell.put_off else cell.role.value
        arguments = cell.source, role, cell.name, cell.asked, cell.set_up, receipt
        rebuilt.append(
            new_code_cell(
                f"{_IN_KERNEL}.run{arguments!a}",
                # nbval compares the output only of cells that have a count.
                execution_count=len(rebuilt),
                outputs=[new_output("display_data", {"text/plain": receipt})],
            )
        )
    return new_notebook(cells=rebuilt)


def _run_nbval(
    notebook: NotebookNode, limits: Limits, scratch: Path, workers: Workers
) -> list[dict]:
    report = scratch / "report.jsonl"
    (scratch / "rebuilt.ipynb").write_bytes(notebook_bytes(notebook))
    report.touch()
    # If even this is not enough, the missing line of the report says which cell it was.
    patience = _START_SECONDS + limits.seconds * len(notebook.cells)
    workers.run(scratch, limits.seconds, limits.megabytes, patience)
    return [json.loads(line) for line in report.read_text(encoding="utf-8").splitlines()]


def _outcome(record: dict) -> Outcome:
    if record["passed"]:
        return Outcome(True, notes=tuple(map(str, record["notes"])))
    if "fatal" in record:
        return Outcome(False, record["fatal"], fatal=True)
    try:
        failure = json.loads(record["shown"])
        return Outcome(False, failure["message"], failure["error"], lacks=failure["lacks"])
    except (ValueError, KeyError, TypeError):
        return Outcome(False, "an error. Run the cell in JupyterLab to see it.")
