"""The files that a student finds in the browser, and lesson 16's data."""

from pathlib import Path

from course_tools.files import notebook_bytes, read_notebook
from course_tools.labs.stored_form import WIDGET_VIEW
from course_tools.locations import library_sources, notebooks_in
from course_tools.site.notebook_pages import blank_lab, is_publishable
from course_tools.site.pages import PICTURES
from printer_tuner.logs.measurements import absent_files, data_folder, measurement

_RUNS = ("heater step 1", "heater step 2", "heater sine", "motor prbs", "motor step")
_CREDITS = b"""\
dowling_*.csv    Copyright (c) 2024, Alexander Dowling. Under the BSD 3-Clause licence at
                 https://github.com/dowlinglab/pyomo-doe
undcmotor_*.csv  Copyright (c) 2024 Leonardo Bermeo. Under the MIT licence at
                 https://github.com/nebisman/UNDCMotor
"""
_READ_ME = b"""\
# Your work is stored in this browser only

Nothing that you save here is sent anywhere. Another browser, computer or address starts afresh.

**It is lost** when you clear this site's data or close a private window, and a browser may delete
it when the disk is full or you have been away for a while. So, each time that you stop work on a
lab, save it and choose **File > Download**. That file is also what you hand in.

Begin with [lesson 00](notebooks/00_start_here.ipynb). The [student's guide](docs/students.md) says
how to bring a file back in. The files in `course_lib` and `printer_tuner` are copies to read: a
change to them has no effect.
"""


def student_files(course: Path) -> dict[str, bytes]:
    """Lessons, blank labs, the manual and the library's sources, by their paths."""
    files = {"README.md": _READ_ME}
    for path in notebooks_in(course / "notebooks"):
        files[f"notebooks/{path.name}"] = _with_stills(path)
    for path in notebooks_in(course / "exercises"):
        files[f"exercises/{path.name}"] = notebook_bytes(blank_lab(path))
    for folder in "docs", "notebooks", "exercises":
        for path in (course / folder).rglob("*"):
            name = path.relative_to(course)
            wanted = path.suffix in PICTURES or (folder, path.suffix) == ("docs", ".md")
            if wanted and path.is_file() and not any(part[0] == "." for part in name.parts):
                files[name.as_posix()] = path.read_bytes()
    return files | {name: path.read_bytes() for name, path in library_sources().items()}


def measurement_files() -> dict[str, bytes]:
    """Lesson 16's data, got as the lesson gets it. Raises FileNotFoundError if it cannot be."""
    for run in _RUNS:
        measurement(run)  # downloads the file if need be, and verifies it
    every_name = absent_files(Path(__file__))  # a file holds none of them
    files = {name: (data_folder() / name).read_bytes() for name in every_name}
    return {f"measurements/{name}": data for name, data in (files | {"NOTICE": _CREDITS}).items()}


def _with_stills(path: Path) -> bytes:
    lesson = read_notebook(path)
    for cell in lesson.cells:
        if cell.cell_type == "code":
            cell.outputs = list(filter(is_publishable, cell.outputs))
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET_VIEW, None)
    return notebook_bytes(lesson)
