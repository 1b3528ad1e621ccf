"""The instructor's two pages: how the class did, and the written answers to mark."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from course_tools.grading.grades import Grade, Status
from course_tools.grading.pages.markup import render
from course_tools.grading.project import ranking
from course_tools.kernel.runner import ExerciseResult, Failure
from course_tools.labs.written import Answer, Question

_HINTS_SHOWN = 3
_LONGEST_HINT = 240


class Look(NamedTuple):
    """Something that the instructor should look at."""

    why: str
    student: str = ""
    file: str = ""


def summary_page(grades: Sequence[Grade], looks: Sequence[Look], absent: Sequence[str]) -> bytes:
    """What needs a look, then each lab's exercises with the hardest first."""
    by_lab = defaultdict(list)
    for grade in grades:
        if grade.status is Status.GRADED:
            by_lab[grade.solution].append(grade)
    return render(
        "summary.html",
        title="Class summary",
        looks=looks,
        absent=absent,
        labs=sorted(map(_lab, by_lab.values()), key=lambda lab: lab["name"]),
        late=[grade for grade in grades if grade.counts and grade.late],
        copies=[grade for grade in grades if grade.status is Status.DUPLICATE],
    )


def _lab(grades: Sequence[Grade]) -> dict[str, Any]:
    points = [grade.points for grade in grades]
    exercises = map(_exercise, zip(*(grade.results for grade in grades), strict=True))
    return {
        "name": grades[0].lab,
        "students": len(grades),
        "max_points": grades[0].max_points,
        "mean": statistics.mean(points),
        "median": statistics.median(points),
        "exercises": sorted(exercises, key=lambda exercise: exercise["passed"]),
        "ranking": ranking(grades),
    }


def _exercise(results: Sequence[ExerciseResult]) -> dict[str, Any]:
    causes = Counter(_cause(result) for result in results if not result.passed)
    return {
        "id": results[0].name,
        "title": results[0].title,
        "passed": sum(result.passed for result in results),
        "causes": causes.most_common(_HINTS_SHOWN),
    }


def _cause(result: ExerciseResult) -> str:
    if result.failure == Failure.UNANSWERED:
        return "Not answered."
    if result.failure == Failure.HIDDEN:
        return "Failed only a hidden check."
    line = result.hint.partition("\n")[0]
    return line[:_LONGEST_HINT] + " …" * (len(line) > _LONGEST_HINT)


def written_page(grades: Sequence[Grade]) -> bytes:
    """Each question with its model answer and rubric, then what everybody wrote."""
    questions: dict[tuple[str, Question], dict[str, tuple[Grade, Answer]]] = defaultdict(dict)
    for grade in sorted(grades, key=lambda grade: grade.lab):
        for answer in grade.written:
            rows, row = questions[grade.lab, answer.question], grade.marks[answer.question.name].id
            if row not in rows or grade.counts:  # two copies with the same words share a row
                rows[row] = grade, answer
    return render("written.html", title="Written answers", questions=questions)
