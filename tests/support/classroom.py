"""A class to grade, with a stand-in for the scoring, so that no kernel is started."""

import csv
import io

from small_labs import NAME, answered, cell_named, save, small_solution

from course_tools.cli import main
from course_tools.grading import scoring
from course_tools.kernel.runner import ExerciseResult
from course_tools.labs.blank_lab import make_blank

BLANK = make_blank(small_solution(), NAME)


class Classroom:
    """A class in the working folder. An answer passes if it has the word `right` or a solution.

    The further lines of an answer that passes are its check's notes.
    """

    def __init__(self, folder, monkeypatch):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(scoring, "run_lab", self.run_lab)
        self.folder, self.out, self.runs = folder, folder / "out", 0
        save(small_solution(), folder / "labs" / f"{NAME}.ipynb")

    def hand_in(self, file, double="right", gain="right", why="Heat leaks."):
        answers = {"90_double": double, "90_gain": gain, "90_why": why}
        return save(answered(BLANK, answers), self.folder / "class" / file)

    def run_lab(self, reference, submission, **options):
        self.runs, self.options = self.runs + 1, options
        results = []
        for name, points in ("90_double", 2), ("90_gain", 3):
            source = cell_named(submission, name).source
            passed = "right" in source or "SOLUTION" in source
            hint, notes = ("", tuple(source.split("\n")[1:])) if passed else (source, ())
            results.append(ExerciseResult(name, name, passed, points, hint, notes=notes))
        return results

    def grade(self, *options):
        self.runs = 0
        return main(["grade", "class", "--out", str(self.out), "--solutions", "labs", *options])

    def text(self, name):
        return (self.out / name).read_text(encoding="utf-8-sig")

    def rows(self, name="grades.csv"):
        return list(csv.DictReader(io.StringIO(self.text(name))))

    def type_in(self, name, rows):
        with (self.out / name).open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)

    def looks(self):
        return self.text("summary.html").split("<h2>")[1].replace("&#39;", "'")
