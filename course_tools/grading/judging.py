"""Score a submission, and make sure that it is scored against the numbers that it was set.

The checks of a lab are improved from version to version, and then the new ones count. An instructor
may also change its numbers, and then they must not. The model answers tell the two apart: in the
first case they pass the checks that the student was given as well.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field

from nbformat import NotebookNode

from course_tools.kernel.runner import ExerciseResult, Failure
from course_tools.labs import versions
from course_tools.labs.blank_lab import make_blank
from course_tools.labs.lab_format import fingerprint, lab_name
from course_tools.labs.recognise import cell_names

# `run_lab`, with its settings filled in.
Run = Callable[..., list[ExerciseResult]]


@dataclass(frozen=True)
class Verdict:
    """`doubts` are sentences for the instructor. With `other_version`, there are no results."""

    results: list[ExerciseResult] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    other_version: str = ""


class Judge:
    """Scores submissions against one solution. Several threads may use it at once."""

    def __init__(self, solution: NotebookNode) -> None:
        self.solution, self._lab = solution, lab_name(solution) or ""
        self.blank = make_blank(solution, self._lab)
        self._refused_by_version: dict[str, set[str]] = {}

    def judge(self, submission: NotebookNode, run: Run) -> Verdict:
        """The submission's results, or the reason why it can have none."""
        is_ours = fingerprint(submission) == fingerprint(self.blank)
        if not is_ours and (extra := versions.exercises_of_its_own(submission, self.blank)):
            return Verdict(other_version=f"the solution has no exercise {extra[0][:80]}")
        results = run(self.solution, submission)
        doubts = [f"{result.name} {result.doubt}." for result in results if result.doubt]
        differing = versions.differing(submission, self.blank, set_up=not is_ours)
        answered = [r for r in results if r.name in differing and r.failure != Failure.UNANSWERED]
        lost = {result.name for result in answered if result.failure == Failure.WRONG}
        if is_ours:
            doubts += [f"{name} fails, and its check has been edited." for name in sorted(lost)]
            return Verdict(results, doubts)

        names = set(cell_names(submission, self.blank))
        for result in results:
            if not (result.passed or names & {result.name, f"{result.name}_check"}):
                doubts.append(f"{result.name} is not in this notebook. Was it handed out?")
        # What our checks accept is right in every published version.
        open_to_doubt = {result.name for result in answered}
        if versions.is_released(submission, self._lab):
            open_to_doubt = lost
        if not open_to_doubt:
            return Verdict(results, doubts)
        own = versions.as_handed_out(submission, self.blank)
        renumbered = open_to_doubt & self._refused(own, run)
        if renumbered or lost:
            lost_by_own = {result.name for result in run(own, submission) if not result.passed}
            if clashes := renumbered & (lost ^ lost_by_own):
                return Verdict(other_version=f"{min(clashes)} has another right answer there")
            for name in sorted(lost - lost_by_own):
                doubts.append(f"{name} passes the notebook's own check, but not the solution's.")
            for name in sorted(lost & renumbered):
                doubts.append(f"{name} was set with other numbers, and is wrong by both.")
        return Verdict(results, doubts)

    def _refused(self, version: NotebookNode, run: Run) -> set[str]:
        """The exercises whose model answer fails the checks of another version."""
        key = json.dumps([cell.source for cell in version.cells])
        if key not in self._refused_by_version:
            results = run(version, self.solution, files={})
            self._refused_by_version[key] = {one.name for one in results if not one.passed}
        return self._refused_by_version[key]
