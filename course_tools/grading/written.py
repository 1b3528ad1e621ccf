"""Take the written answers out of a submission."""

import hashlib
import itertools
import json
import re
from collections import defaultdict
from dataclasses import dataclass

from nbformat import NotebookNode

from course_tools.labs.blank_lab import TEXT_PLACEHOLDER
from course_tools.labs.lab_format import SOLUTION, Role, blocks, grade_id, points, role
from course_tools.labs.rebuild import cell_name


@dataclass(frozen=True)
class Question:
    """A written exercise. `model` is the model answer with its rubric."""

    name: str
    title: str
    statement: str
    model: str
    max_points: float


@dataclass(frozen=True)
class Answer:
    """What one student wrote. `text` is empty if they wrote nothing."""

    student: str
    question: Question
    text: str

    @property
    def id(self) -> str:
        """Ties a mark to these very words. The letter stops a spreadsheet seeing a number."""
        content = json.dumps([self.student, self.question.name, self.text])
        return "w" + hashlib.sha256(content.encode()).hexdigest()[:10]


def answers_in(submission: NotebookNode, solution: NotebookNode, student: str) -> list[Answer]:
    """An answer for each written exercise, with any text cells added around the one provided."""
    texts = _texts_by_anchor(submission, solution)
    answers = []
    for above, cell in itertools.pairwise(solution.cells):
        if role(cell) is Role.WRITTEN:
            is_statement = above.cell_type == "markdown" and role(above) is not Role.WRITTEN
            parts = (texts[grade_id(above)] if is_statement else []) + texts[grade_id(cell)]
            text = "\n\n".join(filter(None, parts))
            answers.append(Answer(student, _question(cell, above if is_statement else None), text))
    return answers


def _texts_by_anchor(submission: NotebookNode, solution: NotebookNode) -> dict[str, list[str]]:
    """The student's prose, under the name of the nearest given cell at or above it."""
    roles = {grade_id(cell): role(cell) for cell in solution.cells if grade_id(cell)}
    ours = {cell.source.strip() for cell in solution.cells}
    texts = defaultdict(list)
    anchor = "(top)"
    for cell in submission.cells:
        name = cell_name(cell)
        anchor = name if name in roles else anchor
        is_added = (
            name not in roles and cell.cell_type != "code" and cell.source.strip() not in ours
        )
        if is_added or roles.get(name) is Role.WRITTEN:
            texts[anchor].append(cell.source.replace(TEXT_PLACEHOLDER, "").strip())
    return texts


def _unmarked(cell: NotebookNode) -> list[str]:
    return [block.lines[0] for block in blocks(cell.source) if block.kind is None]


def _question(cell: NotebookNode, statement: NotebookNode | None) -> Question:
    text = "\n".join([*(_unmarked(statement) if statement else []), *_unmarked(cell)])
    heading = re.match(r"#+ +(.+?)( \(.*\))?(\n|$)", text)
    model = [
        line for block in blocks(cell.source) if block.kind == SOLUTION for line in block.lines
    ]
    return Question(
        grade_id(cell),
        heading[1] if heading else grade_id(cell),
        text[heading.end() :] if heading else text,
        "\n".join(model),
        points(cell),
    )
