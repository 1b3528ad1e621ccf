"""Each check takes a differently written right answer, and gives a wrong one its hint.

`answers/<lab>.toml` has a table for each exercise: `right` lists answers that must pass, and
`wrong` maps part of the expected hint to an answer that must get it from the visible check.
"""

import re
import tomllib
from pathlib import Path

import pytest
from notebook_cells import SOLUTIONS, code_cells, run

from course_lib.checks import CheckFailed

HIDDEN = re.compile(r" *### BEGIN HIDDEN TESTS.*?### END HIDDEN TESTS", re.S)
CELLS = {path.stem: code_cells(path) for path in SOLUTIONS}
ANSWERS = {
    path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "answers").glob("*.toml"))
}
EXERCISES = [(lab, name) for lab in ANSWERS for name in ANSWERS[lab]]


def attempt(lab, name, answer=None, hidden=True):
    """Run the set-up, one answer and its check, leaving every other exercise unanswered."""
    sources = []
    for cell in CELLS[lab]:
        role = cell.metadata.nbgrader
        if role.grade_id == f"{lab[:2]}_{name}":
            sources.append(cell.source if answer is None else answer)
        elif role.grade_id == f"{lab[:2]}_{name}_check":
            return run([*sources, cell.source if hidden else HIDDEN.sub("", cell.source)])
        elif not role.solution and not role.grade:
            sources.append(cell.source)
    raise AssertionError(f"{lab} has no exercise {name}")


@pytest.mark.parametrize("lab", CELLS)
def test_every_exercise_has_right_and_wrong_answers(lab):
    names = {c.metadata.nbgrader.grade_id[3:] for c in CELLS[lab] if c.metadata.nbgrader.solution}
    assert names == {
        name for name, kinds in ANSWERS[lab].items() if kinds["right"] and kinds["wrong"]
    }


@pytest.mark.parametrize(("lab", "name"), EXERCISES)
def test_right_answers_pass_on_their_own(lab, name, capsys):
    for answer in [None, *ANSWERS[lab][name]["right"]]:
        attempt(lab, name, answer)
        assert "✓" in capsys.readouterr().out


@pytest.mark.parametrize(("lab", "name"), EXERCISES)
def test_wrong_answers_get_their_hint(lab, name):
    for hint, answer in ANSWERS[lab][name]["wrong"].items():
        with pytest.raises(CheckFailed, match=re.escape(hint)):
            attempt(lab, name, answer, hidden=False)
