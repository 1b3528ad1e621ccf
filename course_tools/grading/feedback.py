"""A page for each student. It holds their own words, the visible checks' hints and no more."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from course_tools.grading.grades import Grade, Status
from course_tools.grading.markup import hint, page, tag
from course_tools.grading.sheets import Mark

_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")
_LONGEST_CODE = 5000


def page_names(students: Iterable[str]) -> dict[str, str]:
    """A file for each student that every system accepts, and that is nobody else's."""
    students = set(students)
    spellings = Counter(student.casefold() for student in students)
    names = {}
    for student in students:
        name = re.sub(r"[^\w .-]|^\W", "_", student)[:50]
        if name != student or spellings[student.casefold()] > 1 or _WINDOWS_DEVICE.match(name):
            digest = hashlib.sha256(student.encode()).hexdigest()[:8]
            name = f"{name.replace('.', '_')}-{digest}"
        names[student] = f"feedback/{name}.html"
    return names


def feedback_page(student: str, grades: Sequence[Grade], marks: Mapping[str, Mark]) -> bytes:
    """The page for all that one student handed in."""
    body: list[str] = []
    for grade in grades:
        if grade.status is Status.GRADED:
            body += _lab(grade, marks)
    if others := [grade for grade in grades if grade.status is not Status.GRADED]:
        body.append(tag("h2", "Not counted"))
        for grade in others:
            file = grade.submission.file
            body.append(tag("p", tag("code", file), ": " if file else "", grade.note))
    return page(f"Feedback for {student}", body)


def _lab(grade: Grade, marks: Mapping[str, Mark]) -> Iterator[str]:
    yield tag("h2", f"Lab {grade.lab}: {grade.points:g} of {grade.max_points:g} points")
    extra = ". Written answers are not in this total." if grade.written else ""
    yield tag("small", f"From {grade.submission.file}{extra}")
    for result in grade.results:
        sign, style = ("✓", "right") if result.passed else ("✗", "wrong")
        score = tag("small", f"{result.points:g} of {result.max_points:g}")
        yield tag("h3", tag("span", sign, class_=style), f" {result.title} ", score)
        if not result.passed:
            # The lab's own words go on to say which cell to run, and it is too late for that.
            yield hint(re.sub(r"^Not answered yet.*", "Not answered.", result.hint))
            if code := grade.code.get(result.name):
                shown = code[:_LONGEST_CODE] + " …" * (len(code) > _LONGEST_CODE)
                yield tag("details", tag("summary", "Your code"), tag("pre", shown))
    for answer in grade.written:
        points, comment = marks[answer.id]
        most = answer.question.max_points
        state = "not marked yet" if points is None else f"{points:g} of {most:g}"
        yield tag("h3", f"Written answer: {answer.question.title} ", tag("small", state))
        if answer.text:
            yield tag("blockquote", answer.text)
        yield hint(comment)
