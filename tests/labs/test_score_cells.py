import pytest
from notebook_cells import SOLUTIONS, code_cells

from course_tools.labs.lab_format import Role, grade_id, role


@pytest.mark.parametrize("lab", SOLUTIONS, ids=lambda path: path.stem)
def test_the_last_code_cell_shows_the_score_of_its_own_lab(lab):
    cell = code_cells(lab)[-1]
    assert (grade_id(cell), role(cell)) == (f"{lab.stem.partition('_')[0]}_score", Role.LOCKED)
    assert cell.source.endswith(f'show_score("{lab.stem}")')
    # It runs the whole lab again, which nbval, `course build` and nbgrader have no need of.
    assert cell.metadata.tags == ["nbval-skip", "skip-execution"]
