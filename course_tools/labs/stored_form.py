"""The form in which notebooks are stored, so that the same content gives the same bytes."""

import hashlib
from collections import Counter

from nbformat import NotebookNode

from course_tools.labs.lab_format import grade_id

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"

_KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
_LANGUAGE_INFO = {"name": "python", "pygments_lexer": "ipython3"}
_PASSING_NOTEBOOK_METADATA = ("widgets", "jupytext", "vscode", "interpreter", "signature")
_PASSING_CELL_METADATA = ("execution", "ExecuteTime", "trusted", "lines_to_next_cell", "vscode")


def tidy(notebook: NotebookNode) -> None:
    """Remove, in place, whatever depends on the run, the machine or the editor."""
    notebook.nbformat_minor = 5
    for key in _PASSING_NOTEBOOK_METADATA:
        notebook.metadata.pop(key, None)
    notebook.metadata["kernelspec"] = _KERNELSPEC
    notebook.metadata["language_info"] = _LANGUAGE_INFO
    repeats: Counter[str] = Counter()
    for cell in notebook.cells:
        repeats[cell.source] += 1
        # Ids come from the content, so they survive a trip through a text format.
        cell["id"] = grade_id(cell) or _digest(f"{repeats[cell.source]} {cell.source}")[:12]
        for key in _PASSING_CELL_METADATA:
            cell.metadata.pop(key, None)
        if cell.cell_type == "code":
            cell.outputs = _merge_streams(cell.get("outputs", []))
            for number, output in enumerate(cell.outputs):
                if view := output.get("data", {}).get(WIDGET_VIEW):
                    view["model_id"] = _digest(f"{cell.id} {number}")[:32]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _merge_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Join neighbouring pieces of one stream: where the kernel cuts them depends on timing."""
    merged: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and merged and merged[-1].get("name") == output.name:
            merged[-1].text += output.text
        else:
            merged.append(output)
    return merged
