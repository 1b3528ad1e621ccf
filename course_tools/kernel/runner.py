"""Score a student's notebook against a reference lab, one exercise at a time.

Only the student's code is taken from their notebook. Set-up cells, checks and points come from
the reference: a blank lab gives the visible checks, and a solution adds the hidden ones.

Once a student's function has been given a hidden input, any later message could carry it. So the
whole notebook runs with its visible checks first, and only that part is ever quoted.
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
    hidden: dict[str, Outcome] = {}
    with closing(Workers()) as own:
        session = partial(
            run_cells, workers=workers or own, limits=limits, folder=folder, files=files
        )

        def hidden_tests_last(queue: list[Step]) -> list[Outcome]:
            visible = [replace(step, source=step.visible_source) for step in queue]
            last = {s.name: replace(s, put_off=True) for s in queue if s.has_hidden_tests}
            outcomes = session([*visible, *last.values()])
            hidden.update(zip(last, outcomes[len(queue) :], strict=False))
            return outcomes[: len(queue)]

        shown = _run(steps, checks, hidden_tests_last)
        passed = _passes(shown)
        # A later cell may have altered an object that the answer uses. So before hidden tests cost
        # a mark, they are run in their own place.
        settled = {name for name, outcome in hidden.items() if outcome.passed or outcome.fatal}
        again = [c for c in checks if c.has_hidden_tests and c.name in passed.keys() - settled]
        in_place = _run(steps, again, session)
    final = {c.name: passed.get(c.name) for c in checks if not c.has_hidden_tests} | hidden
    final |= {step.name: in_place.get(step) for step in again} | _passes(in_place)
    return [
        _past_the_visible(check, final.get(check.name))
        if check.name in passed
        else _failure(check, steps, shown)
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
    steps: list[Step], wanted: list[Step], session: Callable[[list[Step]], list[Outcome]]
) -> _Outcomes:
    """After a cell takes the kernel down, start again without it and without finished checks."""
    outcomes: _Outcomes = {}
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


def _past_the_visible(check: Step, outcome: Outcome | None) -> ExerciseResult:
    """The result of an exercise whose visible check has passed. Only our own words are used."""
    result = partial(ExerciseResult, check.name, check.title, max_points=check.points)
    if outcome and outcome.passed:
        return result(True, notes=outcome.notes)
    doubt = ""
    if outcome is None:
        doubt = "lost the kernel before its hidden check"
    elif outcome.fatal:
        doubt = f"{outcome.message}, in a hidden check"
    elif outcome.lacks:
        doubt = "may need a package or file that is not here, in a hidden check"
    lacks = bool(outcome and outcome.lacks)
    return result(False, hint=HIDDEN_FAILURE, failure=Failure.HIDDEN, doubt=doubt, lacks=lacks)


def _failure(check: Step, steps: list[Step], shown: _Outcomes) -> ExerciseResult:
    """The main cause of a failed check, then what else went wrong on the way to it."""
    result = partial(ExerciseResult, check.name, check.title, False, check.points)
    tries = [step for step in steps if step.role is Role.CHECK and step.name == check.name]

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
