"""Run many submissions side by side, and keep each result as soon as it is known."""

import hashlib
import json
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import astuple
from pathlib import Path

from nbformat import NotebookNode
from tqdm import tqdm

import course_lib
from course_tools.errors import CourseError
from course_tools.files import file_digest, read_notebook
from course_tools.grading.grades import Grade, Status
from course_tools.grading.out_folder import OutFolder
from course_tools.kernel.nbval_workers import Workers
from course_tools.kernel.runner import ExerciseResult, Limits, run_lab
from course_tools.labs.rebuild import rebuild


def score(
    grades: Sequence[Grade],
    solutions: Mapping[str, NotebookNode],
    out: OutFolder,
    *,
    jobs: int,
    limits: Limits,
) -> int:
    """Fill in each grade's results, and return how many were kept from an earlier run."""
    library = sorted(Path(course_lib.__file__).parent.rglob("*.py"))
    conditions = [astuple(limits), [file_digest(path) for path in library]]
    keys: dict[Grade, str] = {}
    for grade in grades:
        try:
            key = _key(grade, solutions[grade.lab], conditions)
        except (CourseError, OSError) as error:
            _give_up(grade, error)
            continue
        grade.results = out.recall(key) or []
        if not grade.results:
            keys[grade] = key
    kept = sum(bool(grade.results) for grade in grades)
    workers = Workers()

    def run(grade: Grade) -> list[ExerciseResult]:
        solution, files = solutions[grade.lab], grade.submission.helpers
        return run_lab(solution, _notebook(grade), limits=limits, files=files, workers=workers)

    pool = ThreadPoolExecutor(jobs)
    bar = tqdm(total=len(keys), desc="Grading", unit="", leave=False, disable=None)
    try:
        running = {pool.submit(run, grade): grade for grade in keys}
        for count, future in enumerate(as_completed(running), start=1):
            grade = running[future]
            try:
                grade.results = future.result()
            except Exception as error:  # whatever it was, the rest of the class goes on
                _give_up(grade, error)
            else:
                out.remember(keys[grade], grade.results)
            mark = f"{grade.points:g}/{grade.max_points:g}" if grade.results else grade.status
            bar.write(f"[{count}/{len(keys)}] {grade.submission.student!r} {grade.lab}: {mark}")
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


def _key(grade: Grade, solution: NotebookNode, conditions: object) -> str:
    """Changes with whatever could change the result, and not with prose or stored outputs."""
    steps = rebuild(solution, _notebook(grade))
    content = [
        conditions,
        grade.submission.student,
        [(step.role.value, step.source, step.name, step.points, step.asked) for step in steps],
        sorted((name, file_digest(path)) for name, path in grade.submission.helpers.items()),
    ]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _give_up(grade: Grade, error: Exception) -> None:
    grade.status = Status.ERROR
    grade.note = f"Not graded yet: {getattr(error, 'strerror', None) or error}"
