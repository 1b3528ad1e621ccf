import pytest
from small_labs import NAME, answered, cell_named, course, lesson, save, small_solution

from course_tools import check
from course_tools.check import reference_for
from course_tools.cli import main
from course_tools.labs.blank_lab import make_blank

BLANK = make_blank(small_solution(), NAME)
HALF_DONE = answered(
    BLANK, {"90_double": "def double(x):\n    return 3 * x", "90_gain": "gain = 5"}
)


def test_score_hint_and_exit_status(tmp_path):
    path = save(HALF_DONE, tmp_path / "my lab (1).ipynb")
    before = path.read_bytes()
    result = course("check", path.name, cwd=tmp_path, env={"PYTEST_ADDOPTS": "--collect-only"})
    assert (result.returncode, result.stderr) == (1, "")
    assert "its own checks are used" in result.stdout
    assert "✗ 0/2  Title of 90_double\n       `double(2)` returned 6. Twice," in result.stdout
    assert "✓ 3/3  Title of 90_gain\nTotal: 3/5 points" in result.stdout
    assert 'Warning: the written answer to "90_why" is empty' in result.stdout
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before


def test_full_marks_exit_zero_on_a_console_without_unicode(tmp_path):
    path = save(small_solution(), tmp_path / "lab.ipynb")
    result = course("check", path, cwd=tmp_path, env={"PYTHONIOENCODING": "ascii"})
    assert result.returncode == 0
    assert "Total: 5/5 points" in result.stdout
    assert "Warning" not in result.stdout


def test_a_lab_with_other_numbers_is_scored_on_its_own_checks(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(check, "material", lambda: tmp_path)
    save(BLANK, tmp_path / "exercises" / f"{NAME}.ipynb")
    solution = small_solution()
    source = cell_named(solution, "90_gain_check").source.replace("gain, 5", "gain, 7")
    renumbered = make_blank(answered(solution, {"90_gain_check": source}), NAME)
    path = save(answered(renumbered, {"90_gain": "gain = 7"}), tmp_path / "mine.ipynb")
    main(["check", str(path)])
    printed = capsys.readouterr().out
    assert "not the installed course's version" in printed
    assert "✓ 3/3" in printed

    # The same change, made by the student.
    edited = answered(BLANK, {"90_gain_check": source, "90_gain": "gain = 7"})
    main(["check", str(save(edited, path))])
    printed = capsys.readouterr().out
    assert "Total: 0/5" in printed
    assert "The check in your file is not the installed course's" in printed


def test_reference_is_the_solutions_blank_then_the_packaged_one(tmp_path):
    assert reference_for(HALF_DONE, tmp_path) is None
    packaged = answered(BLANK, {"90_statement": "An older wording."})
    save(packaged, tmp_path / "exercises" / f"{NAME}.ipynb")
    assert reference_for(HALF_DONE, tmp_path) == packaged
    save(small_solution(), tmp_path / "solutions" / f"{NAME}.ipynb")
    assert reference_for(HALF_DONE, tmp_path) == BLANK


def test_lab_is_recognised_by_its_cells_when_its_metadata_is_lost(tmp_path):
    save(small_solution(), tmp_path / "solutions" / f"{NAME}.ipynb")
    stripped = answered(HALF_DONE, {})
    stripped.metadata = {}
    assert reference_for(stripped, tmp_path) == BLANK
    assert reference_for(lesson("1 + 1"), tmp_path) is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "There is no file"),
        (b"", "not a Jupyter notebook"),
        (b"\xff\xfe", "not a Jupyter notebook"),
        (b"[1, 2]", "not a Jupyter notebook"),
        (b'{"nbformat": 4, "metadata": {}, "cells": [{"source": 3}]}', "not a Jupyter notebook"),
        (b'{"nbformat": 4, "metadata": {"course": 1}, "cells": []}', "is not a lab"),
    ],
)
def test_bad_file_gets_one_plain_line(tmp_path, capsys, content, message):
    path = tmp_path / "lab.ipynb"
    if content is not None:
        path.write_bytes(content)
    assert main(["check", str(path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
