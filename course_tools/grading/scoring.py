"""Run many submissions side by side, and keep each result as soon as it is known."""

import json
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, astuple
from functools import partial
from typing import Any

from nbformat import NotebookNode
from tqdm import tqdm

from course_tools.errors import CourseError
from course_tools.files import digest, file_digest, read_notebook
from course_tools.grading.grades import Grade, Status
from course_tools.grading.judging import Judge, Verdict
from course_tools.grading.out_folder import OutFolder
from course_tools.kernel.nbval_workers import Workers
from course_tools.kernel.runner import ExerciseResult, Limits, run_lab
from course_tools.labs.lab_format import fingerprint
from course_tools.labs.rebuild import rebuild
from course_tools.labs.recognise import Shelf
from course_tools.labs.versions import differing
from course_tools.locations import LIBRARIES, LIBRARY_HOME

_CODE_THAT_MARKS = (*LIBRARIES, "course_tools/kernel")


def score(
    grades: Sequence[Grade], solutions: Shelf, out: OutFolder, *, jobs: int, limits: Limits
) -> int:
    """Fill in each grade's results, and return how many were kept from an earlier run."""
    code = sorted(path for one in _CODE_THAT_MARKS for path in (LIBRARY_HOME / one).rglob("*.py"))
    conditions = [astuple(limits), [file_digest(path) for path in code]]
    judges = {path: Judge(solutions.read(path)) for path in {g.solution for g in grades} if path}
    judge_of = {grade: judges[grade.solution] for grade in grades if grade.solution}
    keys: dict[Grade, str] = {}
    kept = 0
    for grade in grades:
        try:
            key = _key(grade, judge_of[grade], conditions)
        except (CourseError, OSError) as error:
            _give_up(grade, error)
            continue
        if verdict := _from_record(out.recall(key)):
            _accept(grade, verdict)
            kept += 1
        else:
            keys[grade] = key
    workers = Workers()

    def run(grade: Grade) -> Verdict:
        run_one = partial(run_lab, limits=limits, files=grade.submission.helpers, workers=workers)
        return judge_of[grade].judge(_notebook(grade), run_one)

    pool = ThreadPoolExecutor(jobs)
    bar = tqdm(total=len(keys), desc="Grading", unit="", leave=False, disable=None)
    try:
        running = {pool.submit(run, grade): grade for grade in keys}
        for count, future in enumerate(as_completed(running), start=1):
            grade = running[future]
            try:
                verdict = future.result()
            except Exception as error:  # whatever it was, the rest of the class goes on
                _give_up(grade, error)
            else:
                _accept(grade, verdict)
                # By the next run, the instructor may have installed what was missing.
                if not any(result.lacks for result in verdict.results):
                    out.remember(keys[grade], asdict(verdict))
            mark = f"{grade.points:g}/{grade.max_points:g}" if grade.results else grade.status
            bar.write(f"[{count}/{len(keys)}] {grade.student!r} {grade.lab}: {mark}")
            sys.stdout.flush()
            bar.update()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        workers.close()
        pool.shutdown()
        bar.close()
    return kept


def _notebook(grade: Grade) -> NotebookNode:
    assert grade.submission.path is not None
    return read_notebook(grade.submission.path)


def _key(grade: Grade, judge: Judge, conditions: object) -> str:
    """Changes with whatever could change the result, and not with prose or stored outputs."""
    notebook = _notebook(grade)
    content = [
        conditions,
        grade.student,
        [astuple(step) for step in rebuild(judge.solution, notebook)],
        [cell.source for cell in notebook.cells if cell.cell_type == "code"],
        sorted((name, file_digest(path)) for name, path in grade.submission.helpers.items()),
    ]
    if differing(notebook, judge.blank, set_up=True):
        content += [fingerprint(notebook), fingerprint(notebook) == fingerprint(judge.blank)]
        content += [cell.source for cell in judge.solution.cells if cell.cell_type == "code"]
    return digest(json.dumps(content, default=str).encode())


def _from_record(record: Mapping[str, Any]) -> Verdict | None:
    try:
        results = [ExerciseResult(**fields) for fields in record["results"]]
        return Verdict(results, record["doubts"], record["other_version"])
    except (KeyError, TypeError):
        return None


def _accept(grade: Grade, verdict: Verdict) -> None:
    grade.results, grade.doubts = verdict.results, list(verdict.doubts)
    if verdict.other_version:
        grade.status = Status.OTHER_VERSION
        grade.note = (
            f"This is another version of the lab: {verdict.other_version}. "
            "Give --solutions the version that was handed out."
        )


def _give_up(grade: Grade, error: Exception) -> None:
    grade.status = Status.ERROR
    grade.note = f"Not graded yet: {getattr(error, 'strerror', None) or error}"
