"""Each check takes a differently written right answer, and gives a wrong one its hint.

`answers/<lab>.toml` has a table for each exercise: `right` lists answers that must pass, and
`wrong` maps part of the expected hint to an answer that must get it from the visible check.
"""

import re
import tomllib
from pathlib import Path

import pytest
from lab_attempts import CELLS, attempt, exercise_names

from course_lib.checks import CheckFailed

ANSWERS = {
    path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "answers").glob("*.toml"))
}
EXERCISES = [(lab, name) for lab in ANSWERS for name in ANSWERS[lab]]


@pytest.mark.parametrize("lab", CELLS)
def test_every_exercise_has_right_and_wrong_answers(lab):
    assert set(exercise_names(lab)) == {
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
