"""Score a student's notebook against a reference lab, one exercise at a time.

Only the student's code is taken from their notebook. Set-up cells, checks and points come from
the reference: a blank lab gives the visible checks, and a solution adds the hidden ones.
"""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from nbformat import NotebookNode

from course_lib.checks import _UNANSWERED
from course_tools.kernel.nbval_session import Limits, Outcome, run_cells
from course_tools.kernel.nbval_workers import Workers
from course_tools.labs.lab_format import Role
from course_tools.labs.rebuild import Step, rebuild

HIDDEN_FAILURE = (
    "Your answer passes the checks that you can see, but fails a hidden one. "
    "Does it work for every case that the exercise describes?"
)
_USUAL_LIMITS = Limits()
_Outcomes = dict[Step, Outcome]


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


def run_lab(
    reference: NotebookNode,
    submission: NotebookNode,
    *,
    limits: Limits = _USUAL_LIMITS,
    folder: Path | None = None,
    files: Mapping[str, Path] | None = None,
    workers: Workers | None = None,
) -> list[ExerciseResult]:
    """Run the submission's code against the reference's checks, and return a result for each.

    The code runs in `folder`, or else in a temporary one with copies of `files`. It has the
    caller's rights: this is no sandbox. Neither notebook is changed. Several threads may call this
    at once, and it is quicker if they share `workers`.
    """
    steps = rebuild(reference, submission)
    checks = [step for step in steps if step.role is Role.CHECK]
    with closing(Workers()) as own:
        session = partial(
            run_cells, workers=workers or own, limits=limits, folder=folder, files=files
        )
        outcomes = _run(steps, checks, {}, session)
        failed = [check for check in checks if not (check in outcomes and outcomes[check].passed)]
        if any(check.visible_source != check.source for check in checks):
            outcomes = _without_hidden_tests(steps, failed, outcomes, session)
    return [
        ExerciseResult(
            check.name,
            check.title,
            check not in failed,
            check.points,
            _hint(check, steps[: steps.index(check)], outcomes) if check in failed else "",
        )
        for check in checks
    ]


def _run(
    steps: list[Step],
    wanted: list[Step],
    known: _Outcomes,
    session: Callable[[list[Step]], list[Outcome]],
) -> _Outcomes:
    """After a cell takes the kernel down, start again without it and without finished checks."""
    outcomes = dict(known)
    while True:
        lost = [step for step, outcome in outcomes.items() if outcome.fatal]
        lost_answers = {step.name for step in lost if step.role is Role.ANSWER}
        checks = [step for step in wanted if step not in outcomes and step.name not in lost_answers]
        if not checks:
            return outcomes
        queue = [
            step
            for step in steps[: steps.index(checks[-1]) + 1]
            if step in checks or (step.role is not Role.CHECK and step not in lost)
        ]
        outcomes.update(zip(queue, session(queue), strict=False))


def _without_hidden_tests(
    steps: list[Step],
    failed: list[Step],
    outcomes: _Outcomes,
    session: Callable[[list[Step]], list[Outcome]],
) -> _Outcomes:
    """Outcomes that are safe to show, from a new kernel if need be.

    Once a student's function has been given a hidden input, any later message could carry it.
    So all that is kept of the marking run is what comes before that, and our own fixed sentences.
    """
    first_hidden = next(n for n, step in enumerate(steps) if step.visible_source != step.source)
    restarted = any(outcome.fatal for outcome in outcomes.values())
    safe = {
        step: outcome
        for step, outcome in outcomes.items()
        if outcome.fatal
        or outcome == Outcome(False, _UNANSWERED, "CheckFailed")
        or (steps.index(step) < first_hidden and not restarted)
    }

    def visible_only(queue: list[Step]) -> list[Outcome]:
        return session([replace(step, source=step.visible_source) for step in queue])

    return _run(steps, failed, safe, visible_only)


def _hint(check: Step, above: list[Step], outcomes: _Outcomes) -> str:
    """The main cause of a failed check, then what else went wrong on the way to it."""
    failures = {step: outcome for step, outcome in outcomes.items() if not outcome.passed}
    answer = next((step for step in above if step.name == check.name), None)
    if check in outcomes and outcomes[check].passed:
        if check.visible_source != check.source:
            return HIDDEN_FAILURE
        return "Your answer failed when it was marked, and passed a second time. Is it random?"
    if answer is None:
        hints = ["The answer cell is missing. Copy it back from a fresh copy of the lab."]
    elif answer in failures:
        hints = [_explain("Your answer cell", failures[answer])]
    else:
        hints = [_explain("Your code, run by the check,", failures[check])]
    for step in reversed(above):
        if step.role is Role.CHECK:
            break
        if step is not answer and step in failures:
            subject = "A set-up cell" if step.role is Role.LOCKED else "A cell that you added"
            hints.append(_explain(subject, failures[step]))
    return "\n".join(hints)


def _explain(subject: str, outcome: Outcome) -> str:
    if outcome.error == "CheckFailed":
        return outcome.message
    if outcome.error == "NotImplementedError":
        return "Not answered yet: replace `raise NotImplementedError` with your code."
    if outcome.fatal:
        return f"{subject} {outcome.message}. Look for a loop that never ends or a huge array."
    return f"{subject} stopped with {outcome.message}"
