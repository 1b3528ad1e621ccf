"""What the project's checks note under their ticks: whose printer, and how near its limit."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from course_tools.grading.grades import Grade

_PRINTER = re.compile(r"printer: (.+)")
_DISTANCE = re.compile(r"distance from the limit: ([-+−]?\d+(?:\.\d*)?) ?%.*")


class Standing(NamedTuple):
    """A student's place in the class. `distance` is in per cent, and smaller is better."""

    rank: int
    student: str
    printer: str
    distance: float


def flag_shared_printers(grades: Sequence[Grade]) -> None:
    """Two students with one name for their printer have one printer, and could share an answer."""
    users = defaultdict(list)
    for grade in grades:
        if grade.counts and (printer := _noted(grade, _PRINTER)):
            users[grade.lab, printer].append(grade)
    for (_, printer), sharing in users.items():
        for grade in sharing:
            if others := [other.student for other in sharing if other is not grade]:
                grade.doubts.append(f"The printer `{printer}` is also that of {', '.join(others)}.")


def ranking(grades: Sequence[Grade]) -> list[Standing]:
    """Those whose checks gave a distance, the nearest first. Equal distances share a rank."""
    noted = {grade: _noted(grade, _DISTANCE).replace("−", "-") for grade in grades}
    distances = {grade: float(text) for grade, text in noted.items() if text}
    ordered = sorted(distances.values())
    return sorted(
        Standing(ordered.index(distance) + 1, grade.student, _noted(grade, _PRINTER), distance)
        for grade, distance in distances.items()
    )


def _noted(grade: Grade, pattern: re.Pattern[str]) -> str:
    """The last note of this kind, or an empty string."""
    matches = (pattern.fullmatch(note) for result in grade.results for note in result.notes)
    return ["", *(match[1] for match in matches if match)][-1]
