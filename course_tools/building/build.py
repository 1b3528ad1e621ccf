"""`course build`: re-execute lessons and solutions, and regenerate the blank labs."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from course_tools.building import exercise_folder
from course_tools.building.execute import DataUnavailable, execute
from course_tools.errors import CourseError
from course_tools.files import notebook_bytes, read_notebook, write_if_changed
from course_tools.labs import lab_format
from course_tools.labs.stored_form import tidy
from course_tools.locations import checkout, is_course_name, notebooks_in

_SOURCE_FOLDERS = ("notebooks", "solutions")


def build(named: Sequence[Path] = ()) -> None:
    """Build the named notebooks, or the whole course. One that fails does not stop the rest.

    A lesson whose data cannot be had is left as it was. That is a failure only if it was named.
    """
    paths = _sources(named)
    problems = []
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        jobs = {pool.submit(_rebuild, path): path for path in paths}
        for job in as_completed(jobs):
            path = jobs[job]
            try:
                notebook, changed = job.result()
            except CourseError as problem:
                if isinstance(problem, DataUnavailable) and not named:
                    print(f"{'skipped':<11}{problem}", flush=True)
                else:
                    problems.append(str(problem))
                continue
            verdict = "wrote" if changed else "unchanged"
            print(f"{verdict:<11}{path.parent.name}/{path.name}", flush=True)
            if _is_solution(path):
                exercise_folder.regenerate(path.parents[1], path.stem, notebook)
    finally:
        pool.shutdown(cancel_futures=True)
    if problems:
        raise CourseError("\n".join([*sorted(problems), "What failed was left as it was."]))
    if not named:
        exercise_folder.remove_orphans(_course_root())


def check_up_to_date(named: Sequence[Path] = ()) -> None:
    """Raise CourseError if the blank labs differ from what their solutions give. Runs no cell."""
    solutions = [path for path in _sources(named) if _is_solution(path)]
    stale = []
    for path in solutions:
        solution = read_notebook(path)
        _validate_lab(solution, path)
        if not exercise_folder.is_current(path.parents[1], path.stem, solution):
            stale.append(path.name)
    if not named:
        stale += [path.name for path in exercise_folder.orphans(_course_root())]
    if stale:
        raise CourseError(
            f"exercises/ does not match solutions/: {', '.join(stale)}.\nRun `course build`."
        )
    print("exercises/ is up to date.")


def _course_root() -> Path:
    for folder in (Path.cwd(), *Path.cwd().parents, checkout()):
        if folder and all((folder / name).is_dir() for name in _SOURCE_FOLDERS):
            return folder
    raise CourseError(
        "There is nothing to build here. Run this in a checkout with notebooks/ and solutions/."
    )


def _sources(named: Sequence[Path]) -> list[Path]:
    if not named:
        root = _course_root()
        return [path for folder in _SOURCE_FOLDERS for path in notebooks_in(root / folder)]
    for path in named:
        if path.resolve().parent.name not in _SOURCE_FOLDERS or not is_course_name(path):
            raise CourseError(
                f"Cannot build {path}. Name a file NN_topic.ipynb or NNx_topic.ipynb "
                "in notebooks/ or solutions/."
            )
    return sorted({path.resolve() for path in named})


def _is_solution(path: Path) -> bool:
    return path.parent.name == "solutions"


def _rebuild(path: Path) -> tuple[NotebookNode, bool]:
    notebook = read_notebook(path)
    before = path.read_bytes()
    if _is_solution(path):
        _validate_lab(notebook, path)
    execute(notebook, path)
    tidy(notebook)
    try:
        nbformat.validate(notebook)
    except nbformat.ValidationError as error:
        raise CourseError(f"{path} breaks the notebook schema: {error.message}.") from None
    if path.read_bytes() != before:
        raise CourseError(f"{path} was saved while it was running. Build it again.")
    return notebook, write_if_changed(path, notebook_bytes(notebook))


def _validate_lab(solution: NotebookNode, path: Path) -> None:
    lab_format.validate(solution, path.stem)
    own_ids = set(map(lab_format.grade_id, solution.cells)) - {""}
    for other in notebooks_in(path.parent):
        if other == path:
            continue
        try:
            cells = read_notebook(other).cells
        except CourseError:
            continue  # reported when that lab is built
        if shared := own_ids.intersection(map(lab_format.grade_id, cells)):
            raise CourseError(
                f"solutions/{path.name} and {other.name} both have the grade_id {min(shared)}. "
                "Start each grade_id with its lab's number."
            )
