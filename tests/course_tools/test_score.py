"""The cell that shows a lab's score, in the states that a student's kernel and file can be in."""

import re

import pytest
from IPython.core.interactiveshell import InteractiveShell
from nbformat.v4 import new_code_cell
from notebook_cells import ROOT, read
from small_labs import NAME, answered, cell_named, save, small_solution
from traitlets.config import Config

from course_tools import score
from course_tools.check import check
from course_tools.labs.blank_lab import make_blank

BLANK = make_blank(small_solution(), NAME)
DOUBLE = "def double(x):\n    return 2 * x"
SET_UP = cell_named(BLANK, "90_setup").source


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """An IPython of its own, in a student's folder, with the small lab installed."""
    save(BLANK, tmp_path / "installed" / "exercises" / f"{NAME}.ipynb")
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(score, "material", lambda: tmp_path / "installed")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("JPY_SESSION_NAME", raising=False)
    monkeypatch.setitem(score.sys.modules, "__main__", score.sys.modules["__main__"])
    yield InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    InteractiveShell.clear_instance()


@pytest.fixture
def shown(shell, tmp_path, capsys):
    """Save some answers, run some cells, and return what the score cell prints."""

    def show(saved, *ran, lab=NAME):
        if saved is not None:
            notebook = saved if "cells" in saved else answered(BLANK, saved)
            save(notebook, tmp_path / "work" / f"{lab}.ipynb")
        for source in ran:
            shell.run_cell(source, store_history=True)
        capsys.readouterr()
        cell = f"from course_tools.score import show_score\n\nshow_score({lab!r})"
        shell.run_cell(cell, store_history=True).raise_error()
        return capsys.readouterr().out

    return show


def test_an_untouched_lab_lists_what_is_to_do(shown):
    assert shown({}).splitlines() == [
        "✗ 0/2  Title of 90_double",
        "       Not answered yet.",
        "✗ 0/3  Title of 90_gain",
        "       Not answered yet.",
        "Total: 0/5 points",
        "Written answers are marked by your instructor and are not in this total.",
    ]


def test_answers_below_where_run_all_stopped_are_counted(shown):
    stopped = [cell.source for cell in BLANK.cells[:4] if cell.cell_type == "code"]
    text = shown({"90_gain": "gain = room / 4"}, *stopped)
    assert "✓ 3/3" in text and "Total: 3/5" in text and "saved" not in text


def test_unsaved_answers_count_in_any_order_with_a_reminder_to_save(shown):
    text = shown({}, SET_UP, "gain = 4", "gain = 5", DOUBLE)
    assert "Total: 5/5" in text and f"As saved, {NAME}.ipynb earns 0/5" in text


def test_an_answer_that_is_spoilt_after_its_tick_loses_it(shown):
    tick = SET_UP, "gain = 5", cell_named(BLANK, "90_gain_check").source
    assert "Total: 3/5" in shown({"90_gain": "gain = 5"}, *tick)
    assert "earns 0/5" in shown({"90_gain": "gain = 6"})  # saved, and not run
    text = shown({"90_gain": "gain = 6"}, "gain = 6")
    assert "Total: 0/5" in text and "That gain is off." in text and "saved" not in text
    text = shown({"90_gain": "gain = 5"}, "gain = 5", "gain = 1 / 0")  # run, and not saved
    assert "Total: 0/5" in text and "ZeroDivisionError" in text and "earns 3/5" in text


def test_an_earlier_attempt_is_forgotten_even_if_it_left_a_name_behind(shown):
    text = shown({"90_gain": "gain = 5"}, "guess = 4\ngain = guess", "gain = 5")
    assert "Total: 3/5" in text and "saved" not in text


def test_a_name_that_only_the_kernel_remembers_does_not_pass_for_saved(shown):
    text = shown({"90_gain": "gain = quarter"}, SET_UP, "quarter = 5", "gain = quarter")
    assert "Total: 3/5" in text and "earns 0/5" in text


def test_cells_of_the_students_own_are_used_and_leave_no_trace(shown, shell):
    lab = answered(BLANK, {"90_double": "def double(x):\n    return twice * x"})
    lab.cells.insert(1, new_code_cell("%time pass\ntwice = 2\nprint('noise')\nraise SystemExit"))
    lab.cells.append(new_code_cell("gain = 5"))
    text = shown(lab)
    assert "Total: 5/5" in text and "noise" not in text
    assert not {"twice", "gain", "room"} & shell.user_ns.keys()
    assert "Total: 3/5" in shown(lab, "twice = 3")


def test_of_several_copies_the_one_in_use_is_scored(shown, tmp_path, monkeypatch):
    mine = save(answered(BLANK, {"90_gain": "gain = 5"}), tmp_path / "work" / "mine.ipynb")
    (tmp_path / "work" / "broken.ipynb").write_text("{")
    monkeypatch.setenv("JPY_SESSION_NAME", str(mine))
    assert "Total: 3/5" in shown({})
    monkeypatch.setenv("JPY_SESSION_NAME", "since renamed.ipynb")
    text = shown({}, "gain = 5")
    assert "Total: 3/5" in text and "saved" not in text


def test_without_a_saved_file_what_was_run_is_counted(shown):
    text = shown(None, SET_UP, DOUBLE)
    assert "Total: 2/5" in text and "out of reach" in text
    assert "No saved copy of lab 91_other" in shown(None, lab="91_other")


def test_the_points_are_those_of_course_check(shown, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(score, "material", lambda: ROOT)
    name = "04_heat_loss"
    lab, solution = (read(ROOT / folder / f"{name}.ipynb") for folder in ("exercises", "solutions"))
    answers = [cell for cell in solution.cells if "### BEGIN SOLUTION" in cell.source]
    lab = answered(lab, {cell.id: cell.source for cell in answers[2:]} | {"04_loss": "loss = 8"})
    marks = re.compile(r"(?m)^[✓✗] .*|^Total.*")
    ours = marks.findall(shown(lab, lab=name))
    check(tmp_path / "work" / f"{name}.ipynb")
    assert ours == marks.findall(capsys.readouterr().out)
    assert [line[0] for line in ours[:3]] == ["✗", "✗", "✓"]
