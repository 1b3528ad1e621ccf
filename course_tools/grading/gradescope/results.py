"""Grade the one submission in Gradescope's folders, and write its results.json.

Students read the results and can submit again, so nothing that they see may have met a hidden
check: hints come from runs that end before the marking run begins.
"""

import contextlib
import json
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from course_tools.check import warnings
from course_tools.files import read_notebook
from course_tools.grading.grades import Grade, examine
from course_tools.grading.intake.submissions import Download
from course_tools.grading.judging import Judge, Run, Verdict
from course_tools.kernel.nbval_workers import Workers
from course_tools.kernel.runner import HIDDEN_FAILURE, ExerciseResult, Limits, run_lab
from course_tools.labs.recognise import Shelf
from course_tools.locations import notebooks_in


def results(root: Path, seconds: float) -> dict[str, Any]:
    """What Gradescope reads. Of several copies of the lab, the best counts."""
    (path,) = notebooks_in(root / "source" / "solution")
    shelf = Shelf([path])
    judge = Judge(shelf.read(path))
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        contextlib.closing(Workers()) as workers,
        _out_of_reach(path),
    ):
        download = Download(root / "submission", Path(scratch), set(), "the student")
        grades = [examine(submission, shelf) for submission in download.submissions]
        copies: dict[Grade, tuple[NotebookNode, Run]] = {}
        for grade in grades:
            if grade.lab and grade.submission.path:
                files, limits = grade.submission.helpers, Limits(seconds=seconds)
                run = partial(run_lab, limits=limits, files=files, workers=workers)
                copies[grade] = read_notebook(grade.submission.path), run
        visible = {grade: run(judge.blank, notebook) for grade, (notebook, run) in copies.items()}
        verdicts = {grade: judge.judge(notebook, run) for grade, (notebook, run) in copies.items()}

    graded = [grade for grade, verdict in verdicts.items() if verdict.results]
    if not graded:
        lines = [f"Nothing was graded. Submit lab {path.stem}, as an .ipynb file."]
        for grade in grades:
            note = "This is not the version of the lab that was set." if grade.lab else grade.note
            lines.append(f"{grade.submission.file}: {note}")
        return {"score": 0, "output": "\n".join(lines), "visibility": "visible"}
    best = max(graded, key=lambda grade: sum(result.points for result in verdicts[grade].results))
    lines = ["These are the checks that you can see. Points appear when the grades are published."]
    lines += [f"Warning: {warning}" for warning in warnings(copies[best][0], judge.blank)]
    tests = list(_tests(visible[best], verdicts[best]))
    return {"output": "\n".join(lines), "visibility": "visible", "tests": tests}


def _tests(visible: list[ExerciseResult], verdict: Verdict) -> Iterator[dict[str, Any]]:
    def test(name: str, passed: bool, output: str, visibility: str) -> dict[str, Any]:
        shown = {"name": name, "status": "passed" if passed else "failed", "output": output}
        return shown | {"score": 0, "max_score": 0, "visibility": visibility}

    for seen in visible:
        output = "\n".join(seen.notes) or seen.hint
        yield test(f"{seen.title}: visible checks", seen.passed, output, "visible")
    for seen, marked in zip(visible, verdict.results, strict=True):
        output = "" if marked.passed else seen.hint or HIDDEN_FAILURE
        points = {"score": marked.points, "max_score": marked.max_points}
        yield test(marked.title, marked.passed, output, "after_published") | points
    if verdict.doubts:
        yield test("Needs a look", False, "\n".join(verdict.doubts), "hidden")


@contextlib.contextmanager
def _out_of_reach(path: Path) -> Iterator[None]:
    """Keep the solution in memory only, or a student's code could print it in a hint."""
    content = path.read_bytes()
    path.unlink()
    try:
        yield
    finally:
        path.write_bytes(content)


if __name__ == "__main__":
    home = Path(sys.argv[1])
    report = json.dumps(results(home, float(sys.argv[2])), indent=1)
    (home / "results").mkdir(exist_ok=True)
    (home / "results" / "results.json").write_text(report, encoding="utf-8")
