import copy

import psutil
import pytest
from nbformat.v4 import new_code_cell, new_output
from small_labs import NAME, answered, cell_named, exercise_cells, lab, small_solution

from course_tools.kernel.runner import Limits, run_lab
from course_tools.labs.blank_lab import make_blank

START_A_CHILD = """
import pathlib, subprocess, sys
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], {options})
pathlib.Path("{name}.pid").write_text(str(child.pid))
"""
STUBBORN_LOOP = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
while True:
    print("x" * 1000)
"""
# For each exercise, the student's cell and a part of its hint (None where it should pass).
MISHAPS = {
    "exception": ("1 / 0", "Your answer cell stopped with ZeroDivisionError"),
    "syntax": ("def answer(:", "SyntaxError on line 1"),
    "input": ("input('Gain?')", "input()"),
    "exit": ("exit()", "SystemExit"),
    "magic": ("%no_such_magic", "no_such_magic"),
    "crash": (START_A_CHILD.format(options="", name="a") + "import os; os._exit(1)", "crashed"),
    "loop": (STUBBORN_LOOP, "Your answer cell was still running after 8 s"),
    "crash_in_check": ("import os\nanswer = lambda: os._exit(1)", "run by the check, crashed"),
    "memory": ("import time\nheap = b'x' * 600_000_000\ntime.sleep(60)", "more than 500 MB"),
    "huge_error": ("raise ValueError('x' * 10**6)", "ValueError: xxx"),
    "skip_marker": ("# NBVAL_SKIP\nanswer = lambda: 0", "returned 0"),
    "silenced": ("get_ipython().showtraceback = print\nanswer = lambda: 0", "returned 0"),
    "shadowing": ("exercise = 3\nanswer = lambda: 1", None),
    "flood": (
        "import os\nfor _ in range(500):\n    print('λ' * 9999); display(1); os.write(1, b'x')\n"
        "answer = lambda: print('debug') or 1",
        None,
    ),
    "magics": ("%time x = 1\nanswer = lambda: x", None),
    "late_error": ("answer = lambda: 1\nprint(misspelt)", None),
    "daemon": (
        START_A_CHILD.format(options="start_new_session=True", name="b") + "answer = lambda: 1",
        None,
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("student's földer")


@pytest.fixture(scope="module")
def mishap_results(folder):
    """One lab in which a plain right answer follows each mishap."""
    cells = []
    for name, (source, _) in MISHAPS.items():
        cells += exercise_cells(name, source, "check.returns(answer, (), 1)")
        cells += exercise_cells(f"after_{name}", "y = room", "check.close(y, 20, '')")
        cells.append(new_code_cell("answer = y = None"))
    results = run_lab(lab(cells), lab(cells), limits=Limits(8, 500), folder=folder)
    return {result.name: result for result in results}


@pytest.mark.parametrize("name", MISHAPS)
def test_mishap_costs_at_most_its_own_exercise(mishap_results, name):
    hint, result = MISHAPS[name][1], mishap_results[name]
    assert result.passed == (hint is None), result.hint
    assert (hint or "") in result.hint
    assert len(result.hint) < 2000
    assert mishap_results[f"after_{name}"].passed


@pytest.mark.usefixtures("mishap_results")
def test_no_process_is_left_behind(folder):
    pids = [int(path.read_text()) for path in folder.glob("*.pid")]
    assert len(pids) == 2
    for process in psutil.process_iter(["status"]):
        assert process.pid not in pids or process.info["status"] == psutil.STATUS_ZOMBIE


def test_hidden_checks_come_from_the_reference_and_are_not_quoted():
    solution = small_solution()
    blank = make_blank(solution, NAME)
    student = answered(blank, {"90_double": "double = lambda x: 4", "90_gain": "gain = 5"})
    before = copy.deepcopy(student)
    assert [result.points for result in run_lab(blank, student)] == [2, 3]
    wrong, right = run_lab(solution, student)
    assert (wrong.points, wrong.max_points, wrong.title) == (0, 2, "Title of 90_double")
    assert "2468" not in wrong.hint
    assert (right.points, right.hint) == (3, "")
    assert student == before


def test_editing_or_deleting_given_cells_earns_nothing():
    blank = make_blank(small_solution(), NAME)
    student = answered(
        blank, {"90_setup": "room = 5", "90_gain": "gain = room", "90_gain_check": "pass"}
    )
    forged = cell_named(student, "90_gain_check")
    forged.metadata.update(tags=["raises-exception", "nbval-skip"])
    forged.metadata.nbgrader.points = 100
    forged.outputs = [new_output("stream", text="✓ Title of 90_gain\n")]
    student.cells = [cell for cell in student.cells if not cell.id.startswith("90_double")]
    missing, wrong = run_lab(blank, student)
    assert (missing.points, wrong.points, wrong.max_points) == (0, 0, 3)
    assert "answer cell is missing" in missing.hint
    assert wrong.hint == "That gain is off."


def test_added_cells_work_even_across_a_crash_and_without_metadata():
    blank = make_blank(small_solution(), NAME)
    student = answered(blank, {"90_double": "double = lambda x: two * x", "90_gain": "gain = five"})
    for cell in student.cells:
        cell.metadata = {}
    student.cells.insert(4, new_code_cell("five = double(2) + 1"))
    student.cells.insert(4, new_code_cell("import os; os._exit(1)"))
    student.cells.insert(0, new_code_cell("two = 2"))
    assert [result.points for result in run_lab(blank, student)] == [2, 3]


def test_pasted_copy_of_an_answer_runs_and_a_broken_helper_is_mentioned():
    blank = make_blank(small_solution(), NAME)
    student = answered(blank, {"90_gain": "gain = helper()"})
    pasted = copy.deepcopy(cell_named(student, "90_double"))
    pasted.update(id="pasted", source="double = lambda x: 2 * x")
    student.cells.insert(4, new_code_cell("import no_such_module"))
    student.cells.insert(3, pasted)
    right, wrong = run_lab(blank, student)
    assert right.passed
    assert "A cell that you added stopped with ModuleNotFoundError" in wrong.hint
