import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_output
from small_labs import NAME, answered, cell_named, lab, small_solution

from course_tools.errors import CourseError
from course_tools.labs.blank_lab import is_unedited, make_blank


def test_blank_has_placeholders_and_no_secrets():
    solution = small_solution()
    cell_named(solution, "90_gain").outputs = [new_output("stream", text="5.0")]
    blank = make_blank(solution, NAME)
    nbformat.validate(blank)
    assert cell_named(blank, "90_double").source == (
        "def double(x):\n    raise NotImplementedError  # replace this line with your code"
    )
    assert cell_named(blank, "90_gain").source == "gain = ..."
    assert cell_named(blank, "90_gain").outputs == []
    assert cell_named(blank, "90_why").source == "*Write your answer here.*"
    assert cell_named(blank, "90_double_check").source.endswith('"Twice, please.")')


def test_only_answers_can_be_edited_and_checks_are_folded():
    blank = make_blank(small_solution(), NAME)
    editable = [cell.id for cell in blank.cells if cell.metadata.get("editable", True)]
    assert editable == ["90_double", "90_gain", "90_why"]
    assert cell_named(blank, "90_gain_check").metadata.jupyter.source_hidden


def test_picture_in_a_model_answer_is_removed():
    model = "### BEGIN SOLUTION\n![](attachment:plot.png)\n### END SOLUTION"
    solution = answered(small_solution(), {"90_why": model})
    cell_named(solution, "90_why").attachments = {"plot.png": {"image/png": "AAAA"}}
    assert cell_named(make_blank(solution, NAME), "90_why").attachments == {}


def test_fingerprint_tells_editing_from_running():
    blank = make_blank(small_solution(), NAME)
    cell_named(blank, "90_gain").execution_count = 3
    assert is_unedited(blank)
    assert not is_unedited(answered(blank, {"90_why": "My thoughts."}))
    blank.cells.append(new_code_cell("print(1)"))
    assert not is_unedited(blank)


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("90_gain", "### BEGIN SOLUTION\nx = 1", "has no ### END SOLUTION"),
        ("90_gain", "x = 1\n### END SOLUTION", "has no ### BEGIN SOLUTION"),
        ("90_gain", "### BEGIN SOLUTION\n### BEGIN SOLUTION", "missing before line 2"),
        ("90_gain", "### BEGIN SOLUTION\n### END HIDDEN TESTS", "missing before line 2"),
        ("90_gain", "## BEGIN SOLUTION\nx = 1\n## END SOLUTION", "not quite a marker"),
        ("90_gain", "x = 1  ### BEGIN SOLUTION", "not quite a marker"),
        ("90_gain", "gain = 5", "put the answer between"),
        ("90_setup", "### BEGIN SOLUTION\n### END SOLUTION", "solution true"),
        ("90_setup", "### BEGIN HIDDEN TESTS\n### END HIDDEN TESTS", "in a check cell"),
        ("90_gain_check", "### BEGIN HIDDEN TESTS\nx\n### END HIDDEN TESTS", "visible check"),
    ],
)
def test_marker_mistakes_name_the_cell(name, source, message):
    with pytest.raises(CourseError, match=rf"{NAME}.ipynb, cell \d \({name}\).*{message}"):
        make_blank(answered(small_solution(), {name: source}), NAME)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("90_gain", {"grade_id": "90_double"}, "same grade_id"),
        ("90_gain", {"grade_id": "two words"}, "needs a grade_id"),
        ("90_gain", {"schema_version": 1}, "schema_version 3"),
        ("90_gain", {"grade": True}, "grade false"),
        ("90_gain_check", {"points": "three"}, "points above 0"),
        ("90_gain_check", {"grade_id": "90_test"}, "should be 90_gain_check"),
        ("90_gain_check", {"grade": False}, "check cell directly under it"),
        ("90_setup", {"grade": True, "points": 1}, "directly under its answer"),
    ],
)
def test_metadata_mistakes_are_explained(name, flags, message):
    solution = small_solution()
    cell_named(solution, name).metadata.nbgrader.update(flags)
    with pytest.raises(CourseError, match=message):
        make_blank(solution, NAME)


def test_lab_needs_its_own_name_and_an_exercise():
    with pytest.raises(CourseError, match='"lab": "91_other"'):
        make_blank(small_solution(), "91_other")
    with pytest.raises(CourseError, match="no check cell"):
        make_blank(lab([]), NAME)
