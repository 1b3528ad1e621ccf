"""What must hold for every lab in solutions/."""

import csv
import io
import re
import subprocess
import tarfile

import pytest
from small_labs import ROOT, course, save

from course_lib.checks import CheckFailed
from course_tools.cli import main
from course_tools.files import read_notebook
from course_tools.labs import versions
from course_tools.labs.lab_format import Role, blocks, grade_id, role
from course_tools.labs.rebuild import rebuild
from course_tools.labs.written import answers_in
from course_tools.locations import notebooks_in

FIRST_RELEASE = "695c883"
every_lab = pytest.mark.parametrize("name", [p.name for p in notebooks_in(ROOT / "solutions")])


def test_exercises_are_up_to_date(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    assert main(["build", "--check"]) == 0, capsys.readouterr().err


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    """A folder with the first release's labs and solutions, or None without the history."""
    command = ["git", "archive", FIRST_RELEASE, "exercises", "solutions"]
    try:
        packed = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    folder = tmp_path_factory.mktemp("first_release")
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.fixture
def released(first_release):
    if first_release is None:
        pytest.skip(f"needs git and the commit {FIRST_RELEASE}")
    return notebooks_in(first_release / "exercises")


@pytest.fixture(scope="module")
def out(first_release, tmp_path_factory):
    """Grade each lab once, with its model answers, in the oldest version that was handed out."""
    folder = tmp_path_factory.mktemp("every_lab")
    for path in notebooks_in(ROOT / "solutions"):
        is_old = first_release and (first_release / "exercises" / path.name).exists()
        home = first_release if is_old else ROOT
        lab, solution = (
            read_notebook(home / one / path.name) for one in ("exercises", "solutions")
        )
        for cell, solved in zip(lab.cells, solution.cells, strict=True):
            if role(cell) is Role.ANSWER:
                cell.source = solved.source
        save(lab, folder / "class" / path.stem / "lab.ipynb")
    course("grade", "class", "--out", "out", "--jobs", "1", "--timeout", "200", cwd=folder)
    return folder / "out"


@pytest.fixture(scope="module")
def rows(out):
    with (out / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        return {f"{row['lab']}.ipynb": row for row in csv.DictReader(file)}


@every_lab
def test_model_answers_earn_full_marks_on_visible_and_hidden_checks(rows, name):
    row = rows[name]
    assert (row["status"], row["missed"], row["note"]) == ("graded", "", "")
    assert float(row["points"]) == float(row["max_points"]) > 0


def test_the_projects_notes_reach_the_ranking(out):
    summary = (out / "summary.html").read_text(encoding="utf-8")
    assert re.search(r"<td>1</td><td>19_project</td><td>\w+</td><td[^>]*>[\d.]+ %", summary)


def test_labs_of_the_first_release_earn_the_points_that_they_promised(released, rows):
    for path in released:
        steps = rebuild(read_notebook(path), read_notebook(path))
        assert float(rows[path.name]["points"]) == sum(step.points for step in steps), path.name


def test_labs_of_the_first_release_are_known_and_their_text_is_not_taken_for_answers(released):
    for path in released:
        blank, solution = read_notebook(path), read_notebook(ROOT / "solutions" / path.name)
        assert versions.is_released(blank, path.stem)
        assert all(answer.is_empty for answer in answers_in(blank, solution)), path.name


@every_lab
def test_a_blank_lab_passes_no_check_and_has_no_written_answer(name):
    """Run here as Jupyter would, which is far quicker than a kernel for each lab."""
    blank = read_notebook(ROOT / "exercises" / name)
    namespace = {"__name__": "__main__"}
    for step in rebuild(blank, blank):
        if step.role is Role.CHECK:
            with pytest.raises(CheckFailed, match=r"\w"):
                exec(step.source, namespace)
        else:
            exec(step.source, namespace)
    solution = read_notebook(ROOT / "solutions" / name)
    assert all(answer.is_empty for answer in answers_in(blank, solution))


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
