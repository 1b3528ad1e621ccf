"""The real labs set out as docs/grading.md says for nbgrader, and graded by both tools."""

import csv
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import nbformat
from small_labs import ROOT, course, save

from course_tools.labs.lab_format import Role, grade_id, role

# For each student and lab, the points and the exercises that were missed.
Scores = dict[tuple[str, str], tuple[float, set[str]]]
ASSIGNMENT = "labs"


class NbgraderCourse:
    def __init__(self, root, labs):
        self.root = root
        self.source = root / "source" / ASSIGNMENT
        self.source.mkdir(parents=True)
        for lab in labs:
            shutil.copy(ROOT / "solutions" / f"{lab}.ipynb", self.source)
        self.nbgrader("generate_assignment", ASSIGNMENT)

    def nbgrader(self, *arguments):
        folders = {
            f"JUPYTER_{kind}_DIR": str(self.root / kind) for kind in ("CONFIG", "DATA", "RUNTIME")
        }
        # nbgrader calls the `alembic` command, as if the environment were active.
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        settings = {"PATH": path, "OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"}
        result = subprocess.run(
            [sys.executable, "-m", "nbgrader", *arguments],
            cwd=self.root,
            env=os.environ | folders | settings,
            capture_output=True,
            encoding="utf-8",
        )
        assert result.returncode == 0, result.stderr

    def released(self, lab):
        return nbformat.read(self.root / "release" / ASSIGNMENT / f"{lab}.ipynb", 4)

    def hand_in(self, student, lab, kind):
        """`right`, `blank`, `slips` (one wrong answer), or `partial` (one wrong and one blank)."""
        known = tomllib.loads((ROOT / "tests/labs/answers" / f"{lab}.toml").read_text("utf-8"))
        notebook = self.released(lab)
        for number, cell in enumerate(c for c in notebook.cells if role(c) is Role.ANSWER):
            answers = known[grade_id(cell).partition("_")[2]]
            if kind in ("slips", "partial") and number == 2:
                cell.source = next(iter(answers["wrong"].values()))
            elif kind != "blank" and (kind, number) != ("partial", 4):
                cell.source = answers["right"][0]
        save(notebook, self.root / "submitted" / student / ASSIGNMENT / f"{lab}.ipynb")

    def our_scores(self, out, *options) -> Scores:
        options = "--out", out, "--solutions", self.source, *options
        result = course("grade", "submitted", *options, cwd=self.root)
        assert result.returncode == 0, result.stderr
        with (self.root / out / "grades.csv").open(encoding="utf-8-sig") as file:
            return {
                (row["student"], row["lab"]): (float(row["points"]), set(row["missed"].split()))
                for row in csv.DictReader(file)
            }

    def nbgrader_scores(self) -> Scores:
        from nbgrader.api import Gradebook

        self.nbgrader("autograde", ASSIGNMENT, "--force")
        scores = {}
        with Gradebook(f"sqlite:///{self.root / 'gradebook.db'}") as book:
            for submission in book.assignment_submissions(ASSIGNMENT):
                student = submission.student.id
                for notebook in submission.notebooks:
                    folder = self.root / "submitted" / student / ASSIGNMENT
                    if (folder / f"{notebook.name}.ipynb").exists():
                        checks = [one for one in notebook.grades if one.name.endswith("_check")]
                        missed = {
                            one.name.removesuffix("_check") for one in checks if not one.score
                        }
                        scores[student, notebook.name] = notebook.code_score, missed
        return scores
