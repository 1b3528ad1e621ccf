"""The lab file format: what each cell is for, its marked blocks, and the rules of a lab."""

import ast
import re
from collections.abc import Iterator
from enum import Enum
from typing import Any, NamedTuple

from nbformat import NotebookNode

from course_tools.errors import CourseError

FORMAT = 1
SOLUTION = "SOLUTION"
HIDDEN_TESTS = "HIDDEN TESTS"

_MARKER = re.compile(r"(\s*)### (BEGIN|END) (SOLUTION|HIDDEN TESTS)\s*")
_LIKE_A_MARKER = re.compile(r"#\s*(BEGIN|END)[ _]+(SOLUTION|HIDDEN)", re.IGNORECASE)


class Role(Enum):
    """What a cell is for, according to its nbgrader metadata."""

    LOCKED = "locked"
    ANSWER = "answer"
    CHECK = "check"
    WRITTEN = "written answer"
    FREE = "free"


class Block(NamedTuple):
    """Lines between two markers (`kind` says which), or one unmarked line (`kind` is None)."""

    kind: str | None
    indent: str
    lines: list[str]


def _section(node: NotebookNode, name: str) -> dict[str, Any]:
    section = node.metadata.get(name)
    return section if isinstance(section, dict) else {}


def lab_name(notebook: NotebookNode) -> str | None:
    """The lab that a notebook says it is."""
    name = _section(notebook, "course").get("lab")
    return name if isinstance(name, str) else None


def fingerprint(notebook: NotebookNode) -> str:
    """The mark of the blank lab that this notebook began as, or an empty string."""
    mark = _section(notebook, "course").get("fingerprint")
    return mark if isinstance(mark, str) else ""


def grade_id(cell: NotebookNode) -> str:
    """The cell's name in its lab, or an empty string."""
    name = _section(cell, "nbgrader").get("grade_id")
    return name if isinstance(name, str) else ""


def points(cell: NotebookNode) -> float:
    """What a check or a written answer is worth."""
    value = _section(cell, "nbgrader").get("points")
    return value if isinstance(value, int | float) else 0


def role(cell: NotebookNode) -> Role:
    """What the cell is for."""
    flags = _section(cell, "nbgrader")
    if flags.get("solution"):
        return Role.ANSWER if cell.cell_type == "code" else Role.WRITTEN
    if flags.get("grade") and cell.cell_type == "code":
        return Role.CHECK
    return Role.LOCKED if flags.get("locked") else Role.FREE


def shows_score(cell: NotebookNode, name: str) -> bool:
    """Whether this is the cell that shows the score in a live kernel. Scoring leaves it out."""
    return name.endswith("_score") and role(cell) in (Role.LOCKED, Role.FREE)


def blocks(source: str) -> Iterator[Block]:
    """Split a cell at its markers. Raises ValueError if they are misspelt or do not pair up."""
    block: Block | None = None
    for number, line in enumerate(source.split("\n"), start=1):
        marker = _MARKER.fullmatch(line)
        if marker is None:
            # A misspelt marker would publish the answer.
            if _LIKE_A_MARKER.search(line):
                raise ValueError(
                    f"line {number} is not quite a marker; write, alone on its line, "
                    "### BEGIN or ### END and then SOLUTION or HIDDEN TESTS"
                )
            if block is None:
                yield Block(None, "", [line])
            else:
                block.lines.append(line)
            continue
        indent, edge, kind = marker.groups()
        if edge == "BEGIN" and block is None:
            block = Block(kind, indent, [])
        elif edge == "END" and block is not None and block.kind == kind:
            yield block
            block = None
        elif block is None:
            raise ValueError(f"### END {kind} on line {number} has no ### BEGIN {kind} above it")
        else:
            raise ValueError(f"### END {block.kind} is missing before line {number}")
    if block is not None:
        raise ValueError(f"### BEGIN {block.kind} has no ### END {block.kind} below it")


def validate(solution: NotebookNode, name: str) -> None:
    """Raise CourseError at the first rule that the solution of lab `name` breaks."""
    where = f"solutions/{name}.ipynb"
    if _section(solution, "course") != {"lab": name, "format": FORMAT}:
        raise CourseError(
            f'{where}: set the notebook metadata "course" to '
            f'{{"lab": "{name}", "format": {FORMAT}}}.'
        )
    roles = [Role.FREE, *map(role, solution.cells), Role.FREE]
    seen: set[str] = set()
    for number, cell in enumerate(solution.cells, start=1):
        try:
            _validate_metadata(cell, seen)
            _validate_markers(cell)
            if roles[number] is Role.ANSWER and roles[number + 1] is not Role.CHECK:
                raise ValueError("an answer cell needs its check cell directly under it")
            if roles[number] is Role.CHECK:
                _validate_check(cell, solution.cells[number - 2] if number > 1 else None)
        except ValueError as problem:
            label = f" ({grade_id(cell)})" if grade_id(cell) else ""
            raise CourseError(f"{where}, cell {number}{label}: {problem}.") from None
        seen.add(grade_id(cell))
    if Role.CHECK not in roles:
        raise CourseError(f"{where} has no check cell. A lab needs at least one exercise.")


def _validate_metadata(cell: NotebookNode, seen: set[str]) -> None:
    if "nbgrader" not in cell.metadata:
        return
    flags = _section(cell, "nbgrader")
    if flags.get("schema_version") != 3:
        raise ValueError("its nbgrader metadata needs schema_version 3")
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", grade_id(cell)):
        raise ValueError("it needs a grade_id of up to 64 letters, digits, _ and -")
    if grade_id(cell) in seen:
        raise ValueError("an earlier cell has the same grade_id; give each its own")
    if role(cell) is Role.ANSWER and flags.get("grade"):
        raise ValueError("an answer cell has grade false; its check cell carries the points")
    if role(cell) in (Role.CHECK, Role.WRITTEN) and not (flags.get("grade") and points(cell) > 0):
        raise ValueError(f"a {role(cell).value} cell needs grade true and points above 0")


def _validate_markers(cell: NotebookNode) -> None:
    kinds = {block.kind for block in blocks(cell.source)}
    is_answer = role(cell) in (Role.ANSWER, Role.WRITTEN)
    if is_answer and SOLUTION not in kinds:
        raise ValueError("put the answer between ### BEGIN SOLUTION and ### END SOLUTION")
    if SOLUTION in kinds and not is_answer:
        raise ValueError("### BEGIN SOLUTION belongs in a cell whose metadata has solution true")
    if HIDDEN_TESTS in kinds and role(cell) is not Role.CHECK:
        raise ValueError("### BEGIN HIDDEN TESTS belongs in a check cell")


def _validate_check(cell: NotebookNode, above: NotebookNode | None) -> None:
    if above is None or role(above) is not Role.ANSWER:
        raise ValueError("a check cell belongs directly under its answer cell")
    if grade_id(cell) != f"{grade_id(above)}_check":
        raise ValueError(f"its grade_id should be {grade_id(above)}_check")
    visible = "\n".join(block.lines[0] for block in blocks(cell.source) if block.kind is None)
    try:
        statements = ast.parse(visible).body
    except SyntaxError:
        statements = []
    if not statements:
        raise ValueError("without its hidden tests it must still be Python with a visible check")
