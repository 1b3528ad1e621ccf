"""Put one answer to one exercise before its check, in this process."""

import re

from notebook_cells import SOLUTIONS, code_cells, run

HIDDEN = re.compile(r" *### BEGIN HIDDEN TESTS.*?### END HIDDEN TESTS", re.S)
CELLS = {path.stem: code_cells(path) for path in SOLUTIONS}
# Its steps build on each other, where the exercises of a lab each stand alone.
PROJECT = "19_project"


def name_of(cell):
    return cell.metadata.nbgrader.grade_id.partition("_")[2]


def exercise_names(lab):
    return [name_of(cell) for cell in CELLS[lab] if cell.metadata.nbgrader.solution]


def cells_of(lab, name):
    """Return the code that must run before an exercise, its model answer, and its check."""
    before = []
    for cell in CELLS[lab]:
        role = cell.metadata.nbgrader
        if name_of(cell) == name:
            model_answer = cell.source
        elif name_of(cell) == f"{name}_check":
            return before, model_answer, cell.source
        elif not role.grade and (lab == PROJECT or not role.solution):
            before.append(cell.source)
    raise AssertionError(f"{lab} has no exercise {name}")


def attempt(lab, name, answer=None, hidden=True):
    """Run the set-up, one answer and its check, leaving every other exercise unanswered."""
    before, model_answer, check = cells_of(lab, name)
    return run([*before, answer or model_answer, check if hidden else HIDDEN.sub("", check)])
