"""Score a student's notebook against a reference lab, one exercise at a time.

Only the student's code is taken from their notebook. Set-up cells, checks and points come from
the reference: a blank lab gives the visible checks, and a solution adds the hidden ones.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from course_lib.tools.lab_format import Role, grade_id, points, role
from course_lib.tools.nbval_session import Limits, Outcome, run_cells

_TITLE = re.compile(r"""exercise\(\s*(["'])(.+?)(?<!\\)\1""")
_USUAL_LIMITS = Limits()


@dataclass(frozen=True)
class ExerciseResult:
    """The mark for one exercise. `name` is its answer cell's grade_id; `hint` is empty if right."""

    name: str
    title: str
    passed: bool
    max_points: float
    hint: str = ""

    @property
    def points(self) -> float:
        """All of `max_points` or nothing."""
        return self.max_points if self.passed else 0


@dataclass(frozen=True, eq=False)
class _Step:
    """A cell of the rebuilt notebook. The cells that a student added have the role FREE."""

    role: Role
    source: str
    name: str = ""
    points: float = 0


def run_lab(
    reference: NotebookNode,
    submission: NotebookNode,
    *,
    limits: Limits = _USUAL_LIMITS,
    folder: Path | None = None,
) -> list[ExerciseResult]:
    """Run the submission's code against the reference's checks, and return a result for each.

    The code runs in `folder`, or in a temporary one. It has the caller's rights: this is no
    sandbox. Neither notebook is changed, and several threads may call this at once.
    """
    steps = _rebuild(reference, submission)
    outcomes = _run(steps, limits, folder)
    return [_result(step, steps, outcomes) for step in steps if step.role is Role.CHECK]


def _rebuild(reference: NotebookNode, submission: NotebookNode) -> list[_Step]:
    """The reference's code in its order, with the student's answers and added cells."""
    given = {grade_id(cell): cell for cell in reference.cells if role(cell) is not Role.FREE}
    answers: dict[str, str] = {}
    added_after: defaultdict[str | None, list[str]] = defaultdict(list)
    seen: set[str] = set()
    anchor = None
    for cell in submission.cells:
        # Some editors drop the metadata and keep the id, and some do the opposite.
        name = grade_id(cell) or cell.get("id", "")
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

    steps = [_Step(Role.FREE, source) for source in added_after[None]]
    for name, cell in given.items():
        if name in answers:
            steps.append(_Step(Role.ANSWER, answers[name], name))
        elif role(cell) is Role.CHECK:
            steps.append(_Step(Role.CHECK, cell.source, name.removesuffix("_check"), points(cell)))
        elif role(cell) is Role.LOCKED and cell.cell_type == "code":
            steps.append(_Step(Role.LOCKED, cell.source))
        steps += [_Step(Role.FREE, source) for source in added_after[name]]
    return steps


def _run(steps: list[_Step], limits: Limits, folder: Path | None) -> dict[_Step, Outcome]:
    """After a cell takes the kernel down, start again without it and without finished checks."""
    outcomes: dict[_Step, Outcome] = {}
    while True:
        lost = [step for step, outcome in outcomes.items() if outcome.fatal]
        lost_answers = {step.name for step in lost if step.role is Role.ANSWER}
        checks = [
            step
            for step in steps
            if step.role is Role.CHECK and step not in outcomes and step.name not in lost_answers
        ]
        if not checks:
            return outcomes
        queue = [
            step
            for step in steps[: steps.index(checks[-1]) + 1]
            if step in checks or (step.role is not Role.CHECK and step not in lost)
        ]
        cells = [(step.source, step.role is Role.CHECK) for step in queue]
        outcomes.update(zip(queue, run_cells(cells, limits, folder), strict=False))


def _result(check: _Step, steps: list[_Step], outcomes: dict[_Step, Outcome]) -> ExerciseResult:
    title = _TITLE.search(check.source)
    passed = check in outcomes and outcomes[check].passed
    hint = "" if passed else "\n".join(_hints(check, steps[: steps.index(check)], outcomes))
    return ExerciseResult(check.name, title[2] if title else check.name, passed, check.points, hint)


def _hints(check: _Step, above: list[_Step], outcomes: dict[_Step, Outcome]) -> list[str]:
    """The main cause of a failed check, then what else went wrong on the way to it."""
    answer = next((step for step in above if step.name == check.name), None)
    if answer is None:
        hints = ["The answer cell is missing. Copy it back from a fresh copy of the lab."]
    elif not outcomes[answer].passed:
        hints = [_explain("Your answer cell", outcomes[answer])]
    else:
        hints = [_explain("Your code, run by the check,", outcomes[check])]
    for step in reversed(above):
        if step.role is Role.CHECK:
            break
        if step is not answer and not outcomes[step].passed:
            subject = "A set-up cell" if step.role is Role.LOCKED else "A cell that you added"
            hints.append(_explain(subject, outcomes[step]))
    return hints


def _explain(subject: str, outcome: Outcome) -> str:
    if outcome.error == "CheckFailed":
        return outcome.message
    if outcome.error == "NotImplementedError":
        return "Not answered yet: replace `raise NotImplementedError` with your code."
    if outcome.fatal:
        return f"{subject} {outcome.message}. Look for a loop that never ends or a huge array."
    return f"{subject} stopped with {outcome.message}"
