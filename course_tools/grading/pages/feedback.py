"""A page for each student. It holds their own words, the visible checks' hints and no more."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from course_tools.files import digest
from course_tools.grading.grades import Grade
from course_tools.grading.pages.markup import render

_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


def page_names(students: Iterable[str]) -> dict[str, str]:
    """A file for each student that every system accepts, and that is nobody else's."""
    students = set(students)
    spellings = Counter(student.casefold() for student in students)
    names = {}
    for student in students:
        name = re.sub(r"[^\w .-]|^\W", "_", student)[:50]
        if name != student or spellings[student.casefold()] > 1 or _WINDOWS_DEVICE.match(name):
            name = f"{name.replace('.', '_')}-{digest(student.encode())[:8]}"
        names[student] = f"feedback/{name}.html"
    return names


def feedback_page(student: str, grades: Sequence[Grade]) -> bytes:
    """The page for all that one student handed in."""
    return render("feedback.html", title=f"Feedback for {student}", grades=grades)
