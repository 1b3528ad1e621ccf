"""Run a student's code in their own order, with the set-up cells and checks of a reference lab."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from nbformat import NotebookNode

from course_tools.labs.blank_lab import without_secrets
from course_tools.labs.lab_format import Role, grade_id, points, role, shows_score
from course_tools.labs.python_source import names_bound, same_code, statements, title
from course_tools.labs.recognise import cell_names


@dataclass(frozen=True, eq=False)
class Step:
    """A cell of the rebuilt notebook.

    The student's code has the role ANSWER, or else FREE. An answer and its check both have the
    answer's `name`. A check may come more than once, and then one pass is enough.
    """

    role: Role
    source: str
    name: str = ""
    points: float = 0
    asked: tuple[str, ...] = ()  # of a check: the names that its exercise's template defines
    set_up: str = ""  # of a check: the last set-up cell above it in the reference
    put_off: bool = False  # of a check: run it on the names as they were when it passed earlier

    @property
    def title(self) -> str:
        """What a check calls its exercise."""
        return title(self.source) or self.name

    @property
    def visible_source(self) -> str:
        """The source without hidden tests."""
        return without_secrets(self.source) if self.role is Role.CHECK else self.source

    @property
    def has_hidden_tests(self) -> bool:
        """Whether this is a check that students cannot see all of."""
        return self.visible_source.rstrip() != self.source.rstrip()


def given_steps(reference: NotebookNode) -> dict[str, Step]:
    """The reference's set-up cells and checks, in its order and by their grade_id."""
    steps, templates, set_up = {}, {}, ""
    for cell in reference.cells:
        name = grade_id(cell)
        if role(cell) is Role.ANSWER:
            templates[name] = without_secrets(cell.source)
        elif role(cell) is Role.CHECK:
            exercise = name.removesuffix("_check")
            asked = names_bound(templates.get(exercise, ""))
            steps[name] = Step(Role.CHECK, cell.source, exercise, points(cell), asked, set_up)
        elif role(cell) is Role.LOCKED and cell.cell_type == "code" and not shows_score(cell, name):
            steps[name], set_up = Step(Role.LOCKED, cell.source, name), name
    return steps


def rebuild(reference: NotebookNode, submission: NotebookNode) -> list[Step]:
    """What Run All would do, except that the set-up cells and checks are the reference's."""
    given, names = given_steps(reference), cell_names(submission, reference)
    originals = {grade_id(cell): cell for cell in reference.cells if grade_id(cell)}
    place = {name: number for number, name in enumerate(originals)}
    # These run as soon as the student's notebook has come as far as their place in the reference.
    due = [name for name, step in given.items() if step.role is Role.LOCKED or name not in names]
    steps = []
    for cell, name in zip(submission.cells, names, strict=True):
        original = originals.get(name, cell)
        if shows_score(original, name):
            continue
        was_due = name in due
        while due and place[due[0]] <= place.get(name, -1):
            steps.append(given[due.pop(0)])
        if role(original) is Role.CHECK:
            steps += _check_with_additions(cell, given.get(name))
        elif role(original) is Role.ANSWER and name in originals:
            steps.append(Step(Role.ANSWER, _as_code(cell, submission), name))
        elif cell.cell_type == "code" and not (was_due and same_code(cell.source, original.source)):
            steps += [Step(Role.FREE, cell.source, name)] * bool(cell.source.strip())
    return _with_second_chances(steps + [given[name] for name in due])


def _check_with_additions(cell: NotebookNode, check: Step | None) -> Iterator[Step]:
    """Our check, and what the student wrote above and below theirs."""
    ours = statements(check.source if check else "")
    pending = [replace(check)] if check else []
    for code in statements(cell.source if cell.cell_type == "code" else ""):
        if title(code):
            yield from pending
            pending = []
        elif code not in ours:
            yield Step(Role.FREE, code)
    yield from pending


def _as_code(answer: NotebookNode, submission: NotebookNode) -> str:
    """One stray key turns a cell into Markdown. It counts, unless code has taken its place."""
    if answer.cell_type == "code":
        return answer.source
    source = re.sub(r"(?m)^```.*", "", answer.source)
    bound = set(names_bound(source))
    code = (cell.source for cell in submission.cells if cell.cell_type == "code")
    is_replaced = any(bound <= set(names_bound(other)) for other in code if not title(other))
    return source if bound and not is_replaced else ""


def _with_second_chances(steps: list[Step]) -> list[Step]:
    """Repeat a check after cells below it that may hold the answer, but only a few times."""
    copies: defaultdict[str, list[int]] = defaultdict(list)
    for number, step in enumerate(steps):
        if step.role is Role.CHECK:
            copies[step.name].append(number)
    bound = [set(names_bound(step.source) if step.role is Role.FREE else ()) for step in steps]
    checks_after: defaultdict[int, list[Step]] = defaultdict(list)
    for name, numbers in copies.items():
        check = steps[numbers[0]]
        later = [
            number
            for number, step in enumerate(steps)
            if number > numbers[0]
            and (step.name == name or (not step.name and bound[number] & set(check.asked)))
        ]
        for number in {numbers[0], numbers[-1], *later[:2], *later[-1:]}:
            checks_after[number].append(replace(check))
    return [
        one
        for number, step in enumerate(steps)
        for one in [step] * (step.role is not Role.CHECK) + checks_after[number]
    ]
