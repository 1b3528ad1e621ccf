"""What must hold for every lab in solutions/."""

import pytest
from small_labs import ROOT

from course_tools.cli import main
from course_tools.files import read_notebook
from course_tools.kernel.runner import run_lab
from course_tools.labs.lab_format import blocks, grade_id
from course_tools.locations import notebooks_in

every_lab = pytest.mark.parametrize("name", [p.name for p in notebooks_in(ROOT / "solutions")])


def test_exercises_are_up_to_date(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    assert main(["build", "--check"]) == 0, capsys.readouterr().err


@every_lab
def test_solution_scores_full_marks_on_visible_and_hidden_checks(name):
    solution = read_notebook(ROOT / "solutions" / name)
    results = run_lab(solution, solution)
    assert results
    assert {result.name: result.hint for result in results if not result.passed} == {}


@every_lab
def test_blank_scores_zero_on_the_visible_checks(name):
    blank = read_notebook(ROOT / "exercises" / name)
    results = run_lab(blank, blank)
    assert [result.name for result in results if result.passed] == []
    assert all(result.hint for result in results)


@every_lab
def test_no_answer_or_hidden_test_is_published(name):
    solution = read_notebook(ROOT / "solutions" / name)
    blank = read_notebook(ROOT / "exercises" / name)
    secret, public = set(), set()
    for cell in solution.cells:
        assert cell.id == (grade_id(cell) or cell.id)
        for block in blocks(cell.source):
            (secret if block.kind else public).update(line.strip() for line in block.lines)
    published = {line.strip() for cell in blank.cells for line in cell.source.splitlines()}
    # A line such as `return y` may also belong to a template, or to the code with the bug.
    assert secret - public
    assert (secret - public) & published == set()
    assert not any(cell.get("outputs") or "### BEGIN" in cell.source for cell in blank.cells)
