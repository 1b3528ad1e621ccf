"""Make the student's copy of a lab from its solution."""

import copy
import hashlib
import json

from nbformat import NotebookNode

from course_tools.labs.lab_format import SOLUTION, Role, blocks, fingerprint, role, validate
from course_tools.labs.stored_form import tidy

CODE_PLACEHOLDER = "raise NotImplementedError  # replace this line with your code"
TEXT_PLACEHOLDER = "*Write your answer here.*"


def make_blank(solution: NotebookNode, name: str) -> NotebookNode:
    """The lab without answers, hidden tests and outputs."""
    validate(solution, name)
    blank = copy.deepcopy(solution)
    for cell in blank.cells:
        cell.source = without_secrets(cell.source, cell.cell_type)
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if role(cell) is not Role.FREE:
            cell.metadata["deletable"] = False
        if role(cell) in (Role.LOCKED, Role.CHECK):
            cell.metadata["editable"] = False
        if role(cell) is Role.CHECK:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "attachments" in cell:
            # A picture in a model answer goes with the answer.
            cell.attachments = {
                file: picture for file, picture in cell.attachments.items() if file in cell.source
            }
    tidy(blank)
    blank.metadata.course["fingerprint"] = _fingerprint(blank)
    return blank


def is_unedited(lab: NotebookNode) -> bool:
    """Whether a lab's cells still read as they were generated. Running them is not editing."""
    return fingerprint(lab) == _fingerprint(lab)


def _fingerprint(lab: NotebookNode) -> str:
    sources = [(cell.cell_type, cell.source) for cell in lab.cells]
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()[:16]


def without_secrets(source: str, cell_type: str = "code") -> str:
    """A cell as students get it."""
    try:
        parts = list(blocks(source))
    except ValueError:  # a solution has been validated, so this is a student's own text
        return source
    lines = []
    for block in parts:
        if block.kind is None:
            lines += block.lines
        elif block.kind == SOLUTION and cell_type != "code":
            lines.append(TEXT_PLACEHOLDER)
        elif block.kind == SOLUTION and block.indent:
            lines.append(block.indent + CODE_PLACEHOLDER)
    return "\n".join(lines).rstrip()
