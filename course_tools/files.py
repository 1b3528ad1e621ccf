"""Read notebooks with plain errors, and write files so that none is ever half written."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from course_tools.errors import CourseError


def read_notebook(path: Path) -> NotebookNode:
    """Read a notebook, forgiving the small departures from the schema that editors make."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise CourseError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise CourseError(f"Cannot read {path}: {error.strerror}. Name a notebook file.") from None
    except (ValueError, RecursionError):
        content = None
    if not _is_notebook(content):
        raise CourseError(
            f"{path} is not a Jupyter notebook, or is damaged. Save it again from JupyterLab."
        )
    notebook = nbformat.from_dict(content)
    for cell in notebook.cells:
        cell.source = "".join(cell.source)
    return notebook


def _is_notebook(content: Any) -> bool:
    return (
        isinstance(content, dict)
        and content.get("nbformat") == 4
        and isinstance(content.get("metadata"), dict)
        and isinstance(content.get("cells"), list)
        and all(_is_cell(cell) for cell in content["cells"])
    )


def _is_cell(cell: Any) -> bool:
    return (
        isinstance(cell, dict)
        and isinstance(cell.get("cell_type"), str)
        and isinstance(cell.get("metadata"), dict)
        and isinstance(cell.get("id", ""), str)
        and isinstance(cell.get("source"), str | list)
        and all(isinstance(piece, str) for piece in cell["source"])
    )


def notebook_bytes(notebook: NotebookNode) -> bytes:
    """The notebook as Jupyter stores it, with the same line endings on every system."""
    return (nbformat.v4.writes(notebook) + "\n").encode()


def write_if_changed(path: Path, content: bytes) -> bool:
    """Replace the file in one step, and say whether it held something else."""
    if path.is_file() and path.read_bytes() == content:
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return True


def read_record(path: Path) -> dict[str, Any]:
    """A JSON object that we wrote earlier. One that is missing or damaged is empty."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def digest(content: bytes) -> str:
    """A fingerprint by which to tell later whether a file has changed."""
    return hashlib.sha256(content).hexdigest()


def file_digest(path: Path) -> str:
    """The `digest` of a file, read a piece at a time."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
