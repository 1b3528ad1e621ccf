"""Score a student's notebook against a reference lab, one exercise at a time.

Only the student's code is taken from their notebook. Set-up cells, checks and points come from
the reference: a blank lab gives the visible checks, and a solution adds the hidden ones.
"""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from itertools import takewhile
from pathlib import Path

from nbformat import NotebookNode

from course_tools.kernel.nbval_session import Limits, Outcome, run_cells
from course_tools.kernel.nbval_workers import Workers
from course_tools.labs.lab_format import Role
from course_tools.labs.rebuild import Step, given_steps, rebuild

HIDDEN_FAILURE = (
    "Your answer passes the checks that you can see, but fails a hidden one. "
    "Does it work for every case that the exercise describes?"
)
_UNANSWERED = "Not answered yet: replace `...` or `raise NotImplementedError` with your answer."
_USUAL_LIMITS = Limits()
_Outcomes = dict[Step, Outcome]


class Failure(StrEnum):
    """Why an exercise earned nothing."""

    UNANSWERED = "unanswered"
    WRONG = "wrong"
    HIDDEN = "hidden"  # it passes the visible checks


@dataclass(frozen=True)
class ExerciseResult:
    """The mark for one exercise. `name` is its answer cell's grade_id; `hint` is empty if right.

    `doubt` tells the instructor of a cause that may lie with this computer, and `lacks` whether
    that is a missing package or file. `notes` are what a passed check printed under its tick.
    They may come from hidden tests, unlike the hint.
    """

    name: str
    title: str
    passed: bool
    max_points: float
    hint: str = ""
    failure: Failure | None = None
    doubt: str = ""
    lacks: bool = False
    notes: tuple[str, ...] = ()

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
        marking = shown = _run(steps, checks, {}, session)
        passed = _passes(marking)
        if any(check.has_hidden_tests for check in checks):
            failed = [check for check in checks if check.name not in passed]
            shown = _without_hidden_tests(steps, failed, marking, session)
    return [
        ExerciseResult(check.name, check.title, True, check.points, notes=passed[check.name].notes)
        if check.name in passed
        else _failure(check, steps, marking, shown)
        for check in given_steps(reference).values()
        if check.role is Role.CHECK
    ]


def _passes(outcomes: _Outcomes) -> dict[str, Outcome]:
    return {
        step.name: outcome
        for step, outcome in outcomes.items()
        if step.role is Role.CHECK and outcome.passed
    }


def _run(
    steps: list[Step],
    wanted: list[Step],
    known: _Outcomes,
    session: Callable[[list[Step]], list[Outcome]],
) -> _Outcomes:
    """After a cell takes the kernel down, start again without it and without finished checks."""
    outcomes = dict(known)
    answers = [step for step in steps if step.role is Role.ANSWER]
    while True:
        lost = [step for step, outcome in outcomes.items() if outcome.fatal]
        hopeless = {step.name for step in answers} - {s.name for s in answers if s not in lost}
        settled = hopeless | _passes(outcomes).keys()
        checks = [step for step in wanted if step not in outcomes and step.name not in settled]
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
    first_hidden = next(n for n, step in enumerate(steps) if step.has_hidden_tests)
    restarted = any(outcome.fatal for outcome in outcomes.values())
    safe = {}
    for step, outcome in outcomes.items():
        if outcome.fatal or (steps.index(step) < first_hidden and not restarted):
            safe[step] = outcome
        # An answer that an error has left blank needs that error's message.
        elif step in failed and _is_blank(outcome) and not _mishaps(step, steps, outcomes):
            safe[step] = Outcome(False, error=outcome.error)

    def visible_only(queue: list[Step]) -> list[Outcome]:
        return session([replace(step, source=step.visible_source) for step in queue])

    return _run(steps, failed, safe, visible_only)


def _is_blank(outcome: Outcome) -> bool:
    return outcome.error == "Unanswered"


def _mishaps(check: Step, steps: list[Step], outcomes: _Outcomes) -> _Outcomes:
    """The errors of the cells between this check and the exercise before it, the nearest first."""
    above = reversed(steps[: steps.index(check)])
    stretch = takewhile(lambda step: step.role is not Role.ANSWER or step.name == check.name, above)
    return {
        step: outcome
        for step in stretch
        if step.role is not Role.CHECK
        and (outcome := outcomes.get(step))
        and not (outcome.passed or _is_blank(outcome))
    }


def _failure(
    check: Step, steps: list[Step], marking: _Outcomes, shown: _Outcomes
) -> ExerciseResult:
    """Why an exercise failed. Of `marking`, nothing is quoted."""
    result = partial(ExerciseResult, check.name, check.title, False, check.points)
    tries = [step for step in steps if step.role is Role.CHECK and step.name == check.name]
    if check.name in _passes(shown):
        if not check.has_hidden_tests:
            doubt = "failed when it was marked, and passed a second time"
            return result(f"Your answer {doubt}. Is it random?", Failure.WRONG, doubt)
        lacks = any(marking[step].lacks for step in tries if step in marking)
        doubt = "needs a package or file that is not here, in a hidden check" if lacks else ""
        return result(HIDDEN_FAILURE, Failure.HIDDEN, doubt, lacks)

    def is_blank(step: Step) -> bool:
        return step in shown and _is_blank(shown[step]) and not _mishaps(step, steps, shown)

    attempt = next((step for step in tries if not is_blank(step)), None)
    if attempt is None:
        return result(_UNANSWERED, Failure.UNANSWERED)
    above, mishaps = steps[: steps.index(attempt)], _mishaps(attempt, steps, shown)
    answers = [step for step in steps if step.role is Role.ANSWER and step.name == check.name]
    hints = [_explain(step, outcome) for step, outcome in mishaps.items() if step in answers]
    if not answers:
        hints = ["The answer cell is missing. Copy it back from a fresh copy of the lab."]
    # A cell goes on after a missing package, so then the check has something to say as well.
    stopped = any(mishaps[s].error != "ModuleNotFoundError" for s in answers if s in mishaps)
    if attempt in shown and not stopped:
        hints.append(_explain(attempt, shown[attempt]))
    hints += [_explain(step, outcome) for step, outcome in mishaps.items() if step not in answers]
    nearby = [shown[step] for step in (*answers, attempt, *mishaps) if step in shown]
    earlier = [shown[step] for step in above if step in shown and step.role is not Role.CHECK]
    missing = next((outcome.lacks for outcome in nearby + earlier if outcome.lacks), "")
    doubt = next((outcome.message for outcome in nearby if outcome.fatal), "")
    if missing:
        doubt = f"may need `{missing}`, which is neither installed here nor handed in"
    return result("\n".join(hints), Failure.WRONG, doubt, bool(missing))


def _explain(step: Step, outcome: Outcome) -> str:
    if _is_blank(outcome):
        return _UNANSWERED
    if outcome.error == "CheckFailed":
        return outcome.message
    subject = {
        Role.ANSWER: "Your answer cell",
        Role.CHECK: "Your code, run by the check,",
        Role.LOCKED: "A set-up cell",
        Role.FREE: "Your copy of a set-up cell" if step.name else "A cell that you added",
    }[step.role]
    if outcome.fatal:
        return f"{subject} {outcome.message}. Look for a loop that never ends or a huge array."
    return f"{subject} stopped with {outcome.message}"
