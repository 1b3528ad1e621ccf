"""Put a student's code between the set-up cells and checks of a reference lab."""

import re
import symtable
from collections import defaultdict
from dataclasses import dataclass

from nbformat import NotebookNode

from course_tools.labs.lab_format import SOLUTION, Role, blocks, grade_id, points, role

_TITLE = re.compile(r"""exercise\(\s*(["'])(.+?)(?<!\\)\1""")


@dataclass(frozen=True, eq=False)
class Step:
    """A cell of the rebuilt notebook. The cells that a student added have the role FREE."""

    role: Role
    source: str
    name: str = ""
    points: float = 0
    asked: tuple[str, ...] = ()  # of a check: the names that its exercise's template defines

    @property
    def title(self) -> str:
        """What a check calls its exercise."""
        match = _TITLE.search(self.source)
        return match[2] if match else self.name

    @property
    def visible_source(self) -> str:
        """The source without hidden tests."""
        return _published(self.source) if self.role is Role.CHECK else self.source


def rebuild(reference: NotebookNode, submission: NotebookNode) -> list[Step]:
    """The reference's code in its order, with the student's answers and added cells."""
    given = {grade_id(cell): cell for cell in reference.cells if role(cell) is not Role.FREE}
    answers: dict[str, str] = {}
    added_after: defaultdict[str | None, list[str]] = defaultdict(list)
    seen: set[str] = set()
    anchor = None
    for cell in submission.cells:
        name = cell_name(cell)
        known_role = role(given[name]) if name in given else role(cell)
        is_original = name in given and name not in seen
        if is_original:
            seen.add(name)
            anchor = name
        if cell.cell_type != "code" or known_role in (Role.LOCKED, Role.CHECK):
            continue
        if is_original and known_role is Role.ANSWER:
            answers[name] = cell.source
        elif cell.source.strip():
            added_after[anchor].append(cell.source)

    steps = [Step(Role.FREE, source) for source in added_after[None]]
    for name, cell in given.items():
        if name in answers:
            steps.append(Step(Role.ANSWER, answers[name], name))
        elif role(cell) is Role.CHECK:
            exercise = name.removesuffix("_check")
            asked = _defined_by(given[exercise].source) if exercise in given else ()
            steps.append(Step(Role.CHECK, cell.source, exercise, points(cell), asked))
        elif role(cell) is Role.LOCKED and cell.cell_type == "code":
            steps.append(Step(Role.LOCKED, cell.source))
        steps += [Step(Role.FREE, source) for source in added_after[name]]
    return steps


def cell_name(cell: NotebookNode) -> str:
    """The cell's grade_id. Some editors drop the metadata and keep the id, some the opposite."""
    return grade_id(cell) or cell.get("id", "")


def _published(source: str) -> str:
    lines = []
    try:
        for block in blocks(source):
            if block.kind is None:
                lines += block.lines
            elif block.kind == SOLUTION and block.indent:
                lines.append(f"{block.indent}pass")
    except ValueError:  # only a student's own file, used as its reference, has broken markers
        return source
    return "\n".join(lines)


def _defined_by(answer: str) -> tuple[str, ...]:
    try:
        symbols = symtable.symtable(_published(answer), "answer", "exec").get_symbols()
    except (SyntaxError, ValueError):
        return ()
    return tuple(symbol.get_name() for symbol in symbols if symbol.is_assigned())
