"""The instructor's two pages: which exercises were hard, and the written answers to mark."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from course_tools.grading.grades import Grade, Status
from course_tools.grading.markup import Html, hint, page, prose, table, tag
from course_tools.grading.sheets import Mark
from course_tools.grading.written import Answer, Question
from course_tools.kernel.runner import HIDDEN_FAILURE, ExerciseResult

_HINTS_SHOWN = 3
_LONGEST_HINT = 240


def summary_page(grades: Sequence[Grade]) -> bytes:
    """Each lab's exercises, the hardest first, then the files that need a look."""
    body: list[str] = []
    counted = [grade for grade in grades if grade.status is Status.GRADED]
    for lab in sorted({grade.lab for grade in counted}):
        body += _lab(lab, [grade for grade in counted if grade.lab == lab])
    if others := [grade for grade in grades if grade.status is not Status.GRADED]:
        rows = [
            (g.submission.student, _unbroken(g.status), g.submission.file, g.note) for g in others
        ]
        body += [tag("h2", "Not counted"), table(["Student", "Status", "File", "Why"], rows)]
    return page("Class summary", body)


def _lab(lab: str, grades: Sequence[Grade]) -> Iterator[str]:
    totals = [grade.points for grade in grades]
    yield tag("h2", f"Lab {lab}")
    yield tag(
        "p",
        f"Students: {len(grades)}. Out of {grades[0].max_points:g} points, the mean is "
        f"{statistics.mean(totals):.1f} and the median {statistics.median(totals):g}. "
        "The hardest exercise comes first.",
    )
    exercises = zip(*(grade.results for grade in grades), strict=True)
    hardest_first = sorted(exercises, key=lambda results: sum(one.passed for one in results))
    yield table(["Exercise", "Passed", "Commonest hints"], map(_exercise, hardest_first))


def _exercise(results: Sequence[ExerciseResult]) -> list[str]:
    passed = sum(result.passed for result in results)
    causes = Counter(_cause(result.hint) for result in results if not result.passed)
    common = "\n".join(f"{count} × {cause}" for cause, count in causes.most_common(_HINTS_SHOWN))
    meter = tag("meter", value=passed, max=len(results))
    return [results[0].title, _unbroken(meter, f" {passed} of {len(results)}"), hint(common)]


def _cause(text: str) -> str:
    if text.startswith("Not answered"):
        return "Not answered."
    if text == HIDDEN_FAILURE:
        return "Failed only a hidden check."
    line = text.partition("\n")[0]
    return line[:_LONGEST_HINT] + " …" * (len(line) > _LONGEST_HINT)


def _unbroken(*content: str) -> Html:
    return tag("span", *content, class_="number")


def written_page(grades: Sequence[Grade], marks: Mapping[str, Mark]) -> bytes:
    """Each question with its model answer and rubric, then what everybody wrote."""
    files: defaultdict[tuple[str, Question], dict[Answer, Grade]] = defaultdict(dict)
    for grade in grades:
        for answer in grade.written:
            if answer not in files[grade.lab, answer.question] or grade.status is Status.GRADED:
                files[grade.lab, answer.question][answer] = grade
    body = [
        tag(
            "p",
            "Type marks and comments into written.csv, in the row with the answer's id, and grade "
            "again. This page holds model answers: do not hand it out.",
        )
    ]
    for lab, question in sorted(files, key=lambda pair: pair[0]):
        answers = files[lab, question]
        section = [
            tag("h2", f"Lab {lab}: {question.title} ({question.max_points:g} points)"),
            prose(question.statement),
            tag("aside", tag("b", "Model answer"), prose(question.model)),
        ]
        for answer, grade in answers.items():
            if answer.text:
                section += _answer(answer, grade, marks[answer.id])
        if silent := [answer.student for answer in answers if not answer.text]:
            section += [tag("h3", "Not answered"), tag("p", ", ".join(silent))]
        body.append(tag("section", *section))
    return page("Written answers", body)


def _answer(answer: Answer, grade: Grade, mark: Mark) -> list[Html]:
    notes = [answer.id, "not marked yet" if mark.points is None else f"marked {mark.points:g}"]
    if grade.status is Status.DUPLICATE:
        notes.append("from a copy that does not count")
    if "attachment:" in answer.text:
        notes.append(f"has a picture: see {grade.submission.file}")
    heading = tag("h3", f"{answer.student} ", tag("small", " · ".join(notes)))
    return [heading, tag("blockquote", answer.text)]
