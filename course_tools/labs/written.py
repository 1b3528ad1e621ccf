"""Find a student's written answers, and whatever else they wrote or drew in the notebook."""

import base64
import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nbformat import NotebookNode

from course_tools.files import digest
from course_tools.labs.blank_lab import TEXT_PLACEHOLDER, without_secrets
from course_tools.labs.lab_format import SOLUTION, Role, blocks, grade_id, lab_name, points, role
from course_tools.labs.recognise import cell_names, own_name
from course_tools.labs.versions import given_lines, line_mark, text_lines

PICTURE_TYPES = {
    ".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".gif": "image/gif",
    ".webp": "image/webp", ".svg": "image/svg+xml",
}  # fmt: skip
_INLINE_PICTURE = re.compile(r"data:image/[\w.+-]+;base64,[A-Za-z0-9+/=]+")


@dataclass(frozen=True)
class Question:
    """A written exercise. `model` is the model answer with its rubric."""

    name: str
    title: str
    statement: str
    model: str
    max_points: float


@dataclass(frozen=True)
class Piece:
    """Something that a student added, and where. `pictures` are `data:` addresses."""

    place: str
    text: str = ""
    pictures: tuple[str, ...] = ()


@dataclass(frozen=True)
class Answer:
    """What stands under a question, and what else might answer it.

    `content` changes when the answer does, and not when the solution is reworded.
    `first_release_text` is all that the first release saw, and what its marks are tied to.
    """

    question: Question
    pieces: tuple[Piece, ...]
    elsewhere: tuple[Piece, ...]
    content: str
    first_release_text: str

    @property
    def is_empty(self) -> bool:
        """Whether the student added no text and no picture anywhere."""
        return not (self.pieces or self.elsewhere)


def questions_in(solution: NotebookNode) -> dict[Question, list[str]]:
    """Each written exercise, with the names of its statement, if it has one, and its cell."""
    questions = {}
    for above, cell in itertools.pairwise([None, *solution.cells]):
        if cell and role(cell) is Role.WRITTEN:
            is_text = above and above.cell_type == "markdown" and role(above) is not Role.WRITTEN
            cells = [above, cell] if above and is_text else [cell]
            questions[_question(cells)] = [*filter(None, map(grade_id, cells))]
    return questions


def answers_in(
    submission: NotebookNode, solution: NotebookNode, files: Sequence[Piece] = ()
) -> list[Answer]:
    """An answer for each written exercise. `files` were handed in beside the notebook."""
    cells, names = submission.cells, cell_names(submission, solution)
    originals = {grade_id(cell): cell for cell in solution.cells if grade_id(cell)}
    questions = questions_in(solution)
    known = _known_lines(submission, solution)
    anchors: list[str] = []  # for each cell, the nearest given cell at or above it
    for name in names:
        anchors.append(name or (anchors[-1] if anchors else ""))
    written = {name for name, cell in originals.items() if role(cell) is Role.WRITTEN}
    sections = {name for section in questions.values() for name in section}
    pieces = [
        _piece(number, cell, originals.get(name), known, whole=not name and anchor in sections)
        for number, (cell, name, anchor) in enumerate(zip(cells, names, anchors, strict=True), 1)
    ]
    answers = []
    for question, section in questions.items():
        near = [n for n, anchor in enumerate(anchors) if anchor in section]
        under = [pieces[n] for n in near if pieces[n]]
        # The answers to other questions matter only if this one has none.
        far = [
            piece
            for piece, anchor in zip(pieces, anchors, strict=True)
            if piece and anchor not in (sections if under else section)
        ]
        own = [n for n in near if pieces[n] and (names[n] in written or not names[n])]
        content = [(cells[n].source, cells[n].get("attachments")) for n in own or range(len(cells))]
        content += [(piece.place, piece.pictures) for piece in files if not own]
        answers.append(
            Answer(
                question,
                tuple(filter(None, under)),
                (*far, *files),
                digest(json.dumps(content).encode()),
                _first_release_text(submission, solution, section),
            )
        )
    return answers


def picture_address(kind: str, content: bytes) -> str:
    """A picture as a page can hold it. In an `img` element, even SVG runs no script."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _known_lines(submission: NotebookNode, solution: NotebookNode) -> set[str]:
    cells = [
        NotebookNode(cell_type=cell.cell_type, source=without_secrets(cell.source, cell.cell_type))
        for cell in solution.cells
        # A lab that is checked against itself must not take its answers for given text.
        if solution is not submission or role(cell) in (Role.LOCKED, Role.CHECK)
    ]
    given = given_lines(NotebookNode(cells=cells), lab_name(solution) or "")
    return given | {line_mark(TEXT_PLACEHOLDER), line_mark("")}


def _piece(
    number: int, cell: NotebookNode, original: NotebookNode | None, known: set[str], *, whole: bool
) -> Piece | None:
    """What the student put in one cell. Of code, that is its remarks, unless `whole` is set."""
    kind = role(original or cell)
    lines = cell.source.splitlines() if whole or kind is Role.WRITTEN else text_lines(cell)
    is_new = [line_mark(line) not in known for line in lines]
    # Their own paragraphs stay whole, with the blank lines and any line that they quote.
    is_own = kind is Role.WRITTEN or whole or (kind is Role.FREE and cell.cell_type != "code")
    kept = lines if is_own and any(is_new) else itertools.compress(lines, is_new)
    text = "\n".join(kept).replace(TEXT_PLACEHOLDER, "").strip()

    ours = _mapping(_mapping(original).get("attachments"))
    bundles = [one for name, one in _mapping(cell.get("attachments")).items() if name not in ours]
    outputs = cell.get("outputs")
    if kind not in (Role.LOCKED, Role.CHECK) and isinstance(outputs, list):
        bundles += [_mapping(output).get("data") for output in outputs]
    pictures = (*_INLINE_PICTURE.findall(text), *(p for one in bundles for p in _pictures(one)))
    if not (text or pictures):
        return None
    if kind is Role.WRITTEN:
        place = ""
    elif kind is Role.FREE and original is None:
        place = f"cell {number}, added"
    else:
        place = f"cell {number}, {grade_id(original or cell)}"
    return Piece(place, _INLINE_PICTURE.sub("picture", text), pictures)


def _pictures(bundle: object) -> Iterator[str]:
    """The first picture among the forms of one output or attachment."""
    for kind, content in _mapping(bundle).items():
        if kind in PICTURE_TYPES.values() and isinstance(content, str | list):
            text = "".join(map(str, content)) if isinstance(content, list) else content
            if text.lstrip().startswith("<"):  # SVG may be stored as it is, or encoded
                yield picture_address(kind, text.encode(errors="replace"))
            else:
                yield f"data:{kind};base64,{re.sub('[^A-Za-z0-9+/=]', '', text)}"
            return


def _mapping(value: object) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _first_release_text(
    submission: NotebookNode, solution: NotebookNode, section: Sequence[str]
) -> str:
    """The answer cell and the text cells added around it. Stored marks depend on every detail."""
    roles = {grade_id(cell): role(cell) for cell in solution.cells if grade_id(cell)}
    ours = {cell.source.strip() for cell in solution.cells}
    texts, anchor = [], ""
    for cell in submission.cells:
        name = own_name(cell)
        is_given = name in roles or role(cell) is Role.LOCKED
        anchor = name if is_given else anchor
        is_added = not is_given and cell.cell_type != "code" and cell.source.strip() not in ours
        if anchor in section and (is_added or roles.get(name) is Role.WRITTEN):
            texts.append((section.index(anchor), cell.source.replace(TEXT_PLACEHOLDER, "").strip()))
    return "\n\n".join(text for _, text in sorted(texts, key=lambda pair: pair[0]) if text)


def _question(cells: Sequence[NotebookNode]) -> Question:
    """`cells` are the statement, if there is one, and the answer cell."""
    try:
        parts = [block for cell in cells for block in blocks(cell.source)]
    except ValueError:  # a student's own file, checked against itself
        parts = []
    text = "\n".join(block.lines[0] for block in parts if block.kind is None)
    heading = re.match(r"#+ +(.+?)( \(.*\))?(\n|$)", text)
    return Question(
        grade_id(cells[-1]),
        heading[1] if heading else grade_id(cells[-1]),
        text[heading.end() :] if heading else text,
        "\n".join(line for block in parts if block.kind == SOLUTION for line in block.lines),
        points(cells[-1]),
    )
