"""The same solutions/ work with nbgrader, and give the same scores."""

import importlib.util

import pytest
from nbgrader_course import NbgraderCourse

from course_tools.files import read_notebook
from course_tools.labs.lab_format import blocks, grade_id

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("nbgrader"), reason="needs nbgrader")
# `course build` holds every lab to one format, so a lab of each kind will do.
LABS = ["01_evolution_equation", "08c_margins", "15_self_tuning_position", "19_project"]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return NbgraderCourse(tmp_path_factory.mktemp("nbgrader"), LABS)


@pytest.mark.parametrize("lab", LABS)
def test_generate_assignment_keeps_every_cell_and_no_secret(course, lab):
    solution, released = read_notebook(course.source / f"{lab}.ipynb"), course.released(lab)
    assert list(map(grade_id, released.cells)) == list(map(grade_id, solution.cells))
    secret, public = set(), set()
    for cell in solution.cells:
        for block in blocks(cell.source):
            (secret if block.kind else public).update(line.strip() for line in block.lines)
    published = {line.strip() for cell in released.cells for line in cell.source.splitlines()}
    assert secret - public
    assert (secret - public) & published == set()


def test_autograde_gives_the_same_scores(course):
    lab = "01_evolution_equation"
    for kind in "right", "partial", "blank":
        course.hand_in(kind, lab, kind)
    ours = course.our_scores("out")
    assert ours == course.nbgrader_scores()
    assert ours["right", lab][1] == set()
    assert ours["partial", lab][1] == {"01_evolve", "01_design"}
    assert ours["blank", lab][0] == 0
