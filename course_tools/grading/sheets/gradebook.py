"""Fill a class's totals into the file that Canvas, Moodle, Blackboard or Brightspace exports."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from course_tools.errors import CourseError
from course_tools.grading.grades import TOTAL, Grade
from course_tools.grading.intake.submissions import Submission
from course_tools.grading.sheets.spreadsheet import Sheet, as_typed, number_in

_IDS = {
    "id", "sis user id", "sis login id", "integration id", "username", "orgdefinedid",
    "org defined id", "student id", "id number", "email", "email address", "identifier",
}  # fmt: skip
_NAMES = {"student", "name", "full name", "first name", "last name", "surname"}
# What Canvas, Blackboard, Brightspace and Moodle add to an assignment's title.
_ASSIGNMENT = re.compile(
    r"(?i)(?:Assignment: )?(.+?)"
    r"(?: \(\d+\)| ?(?:\[[^\]]*\])? ?\|\d+| Points Grade(?: <.*>)?| \(Real\))"
)
_STATED_POINTS = re.compile(r"(?:Total Pts: (?:up to )?|MaxPoints: ?)(\d+(?:[.,]\d+)?)")
_PARTICIPANT = re.compile(r"\D{3,}\d+")
_EXCUSED = ("ex", "excused", "exempt")


@dataclass
class Filled:
    """The filled copy, a sentence on each column, and what the instructor should look at."""

    content: bytes
    columns: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)


class Gradebook:
    """An exported gradebook. Making one raises CourseError if it cannot take these `labs`."""

    def __init__(self, path: Path, labs: Sequence[str], column: str | None) -> None:
        self.name = f"gradebook{path.suffix.lower() or '.csv'}"
        self._content = path.read_bytes()
        if self._content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise CourseError(f"{path} is a workbook. Export it, or save it, as CSV.")
        self._sheet = sheet = Sheet(self._content, _IDS | _NAMES)
        self._worksheet_column = _worksheet_column(sheet)
        self._ids = [n for n, name in enumerate(sheet.columns) if name in _IDS]
        self._names = [n for n, name in enumerate(sheet.columns) if name in _NAMES]
        if self._worksheet_column:  # whose headings are in the instructor's language
            self._ids, self._names = [0, *range(2, self._worksheet_column - 1)], [1]
        if not (self._ids or self._names):
            raise CourseError(
                f"{path} has no column that names students, such as ID or Username. "
                "Give --gradebook the file as your platform exports it."
            )
        # Canvas has rows for the points possible and the posting policy, and a test student.
        self._people = {
            number: row
            for number, row in enumerate(sheet.rows)
            if any(row[n] for n in self._ids or self._names) and "Student, Test" not in row
        }
        self._columns = self._choose_columns(path, labs, column)

    def _choose_columns(
        self, path: Path, labs: Sequence[str], wanted: str | None
    ) -> dict[str, int]:
        header = self._sheet.header
        others = {n: name for n, name in enumerate(header) if n not in self._ids + self._names}
        matches = {n: _ASSIGNMENT.fullmatch(name) for n, name in others.items()}
        titles = {n: match[1] for n, match in matches.items() if match} or others
        commonest = [lab for lab, _ in Counter(labs).most_common(1)]
        if wanted is not None:
            named = {n: (name, titles.get(n, name)) for n, name in others.items()}
            found = [n for n in others if wanted.strip().casefold() in map(str.casefold, named[n])]
            columns = dict.fromkeys(commonest, found[0]) if len(found) == 1 else {}
        elif self._worksheet_column:
            columns = dict.fromkeys(commonest, self._worksheet_column)
        else:
            fits = {lab: [n for n in titles if _is_title_of(lab, titles[n])] for lab in labs}
            columns = {lab: found[0] for lab, found in fits.items() if len(found) == 1}
        if labs and not columns:
            problem = f"called {wanted!r}" if wanted else f"for lab {commonest[0]}"
            choices = ", ".join(repr(header[n]) for n in titles if header[n])
            raise CourseError(
                f"{path} has no single column {problem}.\n"
                + (f"Give --column one of: {choices}." if choices else "Add one, and export again.")
            )
        return columns

    def fill(self, grades: Sequence[Grade]) -> Filled:
        """The file with every total that is known and whose student is certain."""
        filled = Filled(self._content)
        submissions = {grade.student: grade.submission for grade in grades}
        rows = {student: self._rows_of(submission) for student, submission in submissions.items()}
        claims = Counter(number for found in rows.values() if len(found) == 1 for number in found)
        row_of = {}
        for student, found in rows.items():
            if len(found) == 1 and claims[found[0]] == 1:
                row_of[student] = found[0]
                continue
            fits = " and ".join(map(self._person, found)) or "nobody"
            also = ", as another submission does" * (len(found) == 1)
            filled.problems.append(
                f"{student!r} matches {fits} in the gradebook{also}, so no mark was filled in."
            )
        claimed = {number for found in rows.values() for number in found}
        filled.absent = [self._person(number) for number in self._people if number not in claimed]
        by_lab = defaultdict(list)
        for grade in grades:
            if grade.counts:
                by_lab[grade.lab].append(grade)
        for lab, counted in sorted(by_lab.items()):
            if lab in self._columns:
                self._fill_column(filled, counted, row_of)
            else:
                students = ", ".join(repr(grade.student) for grade in counted)
                filled.problems.append(f"The gradebook has no column for {lab}, from {students}.")
        return filled

    def _fill_column(self, filled: Filled, grades: list[Grade], row_of: dict[str, int]) -> None:
        lab, column = grades[0].lab, self._columns[grades[0].lab]
        title, possible = self._sheet.header[column], self._points_possible(column)
        most = max(grade.max_total for grade in grades)
        only_autograded = possible != most and possible == max(g.max_points for g in grades)
        if not (only_autograded or possible == most or math.isnan(possible)):
            filled.problems.append(
                f"{title!r} is out of {possible:g} and {lab} is out of {most:g}. Nothing is scaled."
            )
        values, waiting = {}, []
        for grade in (grade for grade in grades if grade.student in row_of):
            is_whole = TOTAL in grade.overrides or not only_autograded
            mark, row = grade.total if is_whole else grade.points, row_of[grade.student]
            old = self._people[row][column]
            if mark is None:
                waiting.append(repr(grade.student))
            elif old.casefold() in _EXCUSED:
                filled.problems.append(
                    f"{grade.student!r} is excused from {title!r}, and stays so."
                )
            else:
                values[row] = f"{mark:g}".replace(".", "," if self._has_decimal_commas() else ".")
                if abs(number_in(old) - mark) > 1e-9:
                    filled.problems.append(
                        f"{grade.student!r} had {old} in {title!r}, now {mark:g}."
                    )
        if waiting:
            filled.problems.append(
                f"No total in {title!r} until written.csv has a mark for: {', '.join(waiting)}."
            )
        filled.content = Sheet(filled.content, _IDS | _NAMES).with_column(column, values)
        what = "autograded points" if only_autograded else "totals"
        filled.columns.append(f"{title!r} has the {what} of {lab} for {len(values)} of the class.")

    def _rows_of(self, submission: Submission) -> list[int]:
        """The rows that could be this student's, by the surest thing that is known."""
        upload, columns = submission.upload, self._sheet.columns
        people = self._people.items()
        if upload and upload.platform == "Canvas" and "id" in columns:
            return [
                n for n, row in people if as_typed(row[columns.index("id")]) == as_typed(upload.key)
            ]
        if upload and upload.platform == "Moodle" and self._worksheet_column:
            return [n for n, row in people if re.sub(r"\D", "", row[0]) == upload.key]
        name = submission.student.rpartition("/")[2]
        if upload and upload.platform != "Blackboard":
            name = name.rpartition("_")[0]
        tails = []
        if upload and upload.platform == "Blackboard":
            # The name may have lost a piece to the title, or else hold all of the title.
            tails = [one for one in _tails(upload.key) if one.endswith(name) or name == upload.key]
        numbers = re.findall(r"\d{5,}", name) if not upload else []
        for keys in (*([tail] for tail in tails), [name], numbers):
            wanted = set(map(as_typed, keys))
            if found := [n for n, row in people if wanted & self._keys(row)]:
                return found
        return [n for n, row in people if _words(name) == _words(self._name(row)) != []]

    def _keys(self, row: Sequence[str]) -> set[str]:
        cells = [row[n].removeprefix("#") for n in self._ids]  # Brightspace's mark for text
        return {as_typed(key) for cell in cells for key in (cell, cell.partition("@")[0]) if key}

    def _name(self, row: Sequence[str]) -> str:
        return " ".join(row[n] for n in self._names)

    def _person(self, number: int) -> str:
        row = self._people[number]
        key = next((row[n] for n in self._ids if row[n]), "")
        name = self._name(row).strip()
        return f"{name} ({key})" if name and key else name or key

    def _points_possible(self, column: int) -> float:
        if stated := _STATED_POINTS.search(self._sheet.header[column]):
            return number_in(stated[1])
        rows = self._sheet.rows
        if column == self._worksheet_column:
            return next(number_in(row[column + 1]) for row in rows if _PARTICIPANT.match(row[0]))
        possible = (row[column] for row in rows if "Points Possible" in row)
        return number_in(next(possible, ""))

    def _has_decimal_commas(self) -> bool:
        cells = [cell for row in self._sheet.rows for cell in row]
        commas, points = (any(re.fullmatch(rf"\d+[{s}]\d\d?", c) for c in cells) for s in ",.")
        return not points and (commas or self._sheet.delimiter == ";")


def _worksheet_column(sheet: Sheet) -> int | None:
    """The grade column, if this is Moodle's grading worksheet, in any language.

    Its rows begin like `Participant 71`, and the grade comes before a maximum that all share.
    """
    rows = [row for row in sheet.rows if _PARTICIPANT.fullmatch(row[0])]
    words = {re.sub(r"\d", "", row[0]) for row in rows}
    if len(words) != 1 or sheet.columns[0] in (_IDS | _NAMES) - {"id", "identifier"}:
        return None
    for column in reversed(range(4, len(sheet.header))):
        maxima = {number_in(row[column]) for row in rows}
        if len(maxima) == 1 and maxima.pop() > 0:
            return column - 1
    return None


def _is_title_of(lab: str, title: str) -> bool:
    """Whether `Lab 7`, `Lab 07: tuning`, `07_pid` or `PID` is lab `07_pid`."""
    number, _, topic = lab.partition("_")
    text = re.sub(r"[\W_]+", " ", title.casefold()).strip()
    topic = topic.replace("_", " ")
    return bool(re.search(rf"\blab ?0*{number.lstrip('0')}\b(?! \d)|^({number} )?{topic}$", text))


def _tails(name: str) -> Iterator[str]:
    while name := name.partition("_")[2]:
        yield name


def _words(name: str) -> list[str]:
    """A name in any order, with or without its accents."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return sorted(re.findall(r"[^\W_]+", plain.casefold()))
