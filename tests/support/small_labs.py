"""Small labs and courses for the tests of the tools."""

import copy
import os
import subprocess
import sys
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

ROOT = Path(__file__).resolve().parents[2]
NAME = "90_small"


def graded(new_cell, name, source, **flags):
    flags = {"grade": False, "solution": False, "locked": False, "task": False} | flags
    metadata = {"nbgrader": {"schema_version": 3, "grade_id": name, **flags}}
    return new_cell(source, id=name, metadata=metadata)


def locked(name, source):
    return graded(new_code_cell, name, source, locked=True)


def exercise_cells(name, answer, visible, hidden="pass", points=1):
    check = (
        f'with exercise("Title of {name}") as check:\n    {visible}\n'
        f"    ### BEGIN HIDDEN TESTS\n    {hidden}\n    ### END HIDDEN TESTS"
    )
    return [
        graded(new_code_cell, name, answer, solution=True),
        graded(new_code_cell, f"{name}_check", check, grade=True, locked=True, points=points),
    ]


def lab(cells, name=NAME):
    number = name.partition("_")[0]
    setup = locked(f"{number}_setup", "from course_lib.checks import exercise\n\nroom = 20")
    return new_notebook(cells=[setup, *cells], metadata={"course": {"lab": name, "format": 1}})


def small_solution():
    """Two exercises, worth 2 and 3 points, and a written answer."""
    return lab(
        [
            graded(new_markdown_cell, "90_statement", "Double it.", locked=True),
            *exercise_cells(
                "90_double",
                "def double(x):\n    ### BEGIN SOLUTION\n    return x + x\n    ### END SOLUTION",
                'check.returns(double, (2,), 4, "Twice, please.")',
                "check.returns(double, (1234,), 2468)",
                points=2,
            ),
            *exercise_cells(
                "90_gain",
                "gain = ...\n### BEGIN SOLUTION\ngain = room / 4\n### END SOLUTION",
                'check.close(gain, 5, "That gain is off.")',
                points=3,
            ),
            graded(
                new_markdown_cell,
                "90_why",
                "### BEGIN SOLUTION\nBecause heat leaks.\n### END SOLUTION",
                solution=True,
                grade=True,
                points=4,
            ),
        ]
    )


def cell_named(notebook, name):
    return next(cell for cell in notebook.cells if cell.id == name)


def answered(notebook, answers):
    notebook = copy.deepcopy(notebook)
    for name, source in answers.items():
        cell_named(notebook, name).source = source
    return notebook


def lesson(*sources):
    return new_notebook(cells=[new_code_cell(source) for source in sources])


def save(notebook, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
    return path


def course(*arguments, cwd, env=None):
    """Run the command line as a user would."""
    return subprocess.run(
        [sys.executable, "-m", "course_tools", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | (env or {}),
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
