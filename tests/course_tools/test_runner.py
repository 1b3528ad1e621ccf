import contextlib
import copy
import functools

import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from small_labs import NAME, answered, cell_named, exercise_cells, lab, locked, small_solution

from course_tools.grading.judging import Judge
from course_tools.kernel.nbval_workers import Workers
from course_tools.kernel.runner import ExerciseResult, Failure, Limits, run_lab
from course_tools.labs import versions
from course_tools.labs.blank_lab import make_blank, without_secrets
from course_tools.labs.lab_format import Role
from course_tools.labs.rebuild import rebuild

START_A_CHILD = """
import pathlib, subprocess, sys
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], {options})
pathlib.Path("{name}.pid").write_text(str(child.pid))
"""
STUBBORN_LOOP = """
import signal, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
while True:
    print("x" * 1000)
    time.sleep(0.001)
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
def run():
    with contextlib.closing(Workers()) as workers:
        yield functools.partial(run_lab, workers=workers)


@pytest.fixture(scope="module")
def mishap_results(folder, run):
    """One lab in which a plain right answer follows each mishap."""
    cells = []
    for name, (source, _) in MISHAPS.items():
        cells += exercise_cells(name, source, "check.returns(answer, (), 1)")
        cells += exercise_cells(f"after_{name}", "y = room", "check.close(y, 20, '')")
        cells.append(new_code_cell("answer = y = None"))
    for cell in cells:
        cell.source = without_secrets(cell.source)
    results = run(lab(cells), lab(cells), limits=Limits(8, 500), folder=folder)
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


def add(notebook, source, *, above=None, below=None):
    place = notebook.cells.index(cell_named(notebook, above or below)) + (below is not None)
    notebook.cells.insert(place, new_code_cell(source) if isinstance(source, str) else source)


def paste(notebook, name, source, **place):
    """As JupyterLab does it: the same metadata, and a new id."""
    twin = copy.deepcopy(cell_named(notebook, name))
    twin.update(id=f"{name}-pasted", source=source or twin.source)
    add(notebook, twin, **place)


def remove(notebook, *names):
    notebook.cells = [cell for cell in notebook.cells if cell.id not in names]


HONEST = [
    "copy_above", "copy_below", "pair_above", "import_in_set_up", "below_check", "at_the_end",
    "moved_down", "moved_up", "in_the_check", "markdown", "markdown_replaced", "cells_deleted",
    "set_up_reused", "after_a_crash",
]  # fmt: skip
WRONG = {
    "wrong_twice": "Off.",
    "wrong_below": "Off.",
    "forged": "Off.",
    "own_set_up": "Off.",
    "deleted": "answer cell is missing",
    "broken_helper": "A cell that you added stopped with ZeroDivisionError",
}


@pytest.fixture(scope="module")
def rearranged(run):
    """One lab, in which each exercise asks for its own name to be 20."""
    cells = [locked("90_more", "target = 20")]
    for name in [*HONEST, *WRONG]:
        template = f"{name} = ...\n### BEGIN SOLUTION\n{name} = 20\n### END SOLUTION"
        visible = f"check.close({name}, target, 'Off.')\n    check.note('measured: {name}')"
        cells += exercise_cells(name, template, visible)
    solution = lab([*cells, locked("90_last", "target = 0"), locked("90_score", "1 / 0")])
    blank = make_blank(solution, NAME)
    check = cell_named(blank, "in_the_check_check").source
    nb = answered(blank, {
        "90_more": "target = 5\nimport math",
        "copy_above": "copy_above = 20",
        "copy_below": "copy_below = 1",
        "pair_above": "pair_above = [1]",
        "import_in_set_up": "import_in_set_up = math.sqrt(400)",
        "moved_down": "moved_down = 20",
        "moved_up": "moved_up = room",
        "in_the_check_check": f"in_the_check = 20\n{check}",
        "markdown": "```python\nmarkdown = 20\n```",
        "markdown_replaced": "markdown_replaced = 1",
        "set_up_reused": "set_up_reused = 4 * target",
        "after_a_crash": "after_a_crash = twenty",
        "wrong_twice": "wrong_twice = 1",
        "forged": "forged = 1",
        "forged_check": "pass",
        "own_set_up": "own_set_up = target",
        "broken_helper": "broken_helper = helper()",
    })  # fmt: skip
    paste(nb, "copy_above", "copy_above = 1", above="copy_above")
    paste(nb, "copy_below", "copy_below = 20", below="copy_below")
    paste(nb, "pair_above", "pair_above = 2", above="pair_above")
    paste(nb, "pair_above_check", None, above="pair_above")
    add(nb, "pair_above[0] = 20", below="pair_above")
    add(nb, "below_check = 20", below="below_check_check")
    add(nb, "at_the_end = 20", below="90_score")
    for name, place in ("moved_down", "moved_down_check"), ("moved_up", "90_more"):
        cell = cell_named(nb, name)
        remove(nb, name)
        add(nb, cell, below=place)
    for name in "markdown", "markdown_replaced":
        cell_named(nb, name).cell_type = "markdown"
    add(nb, "markdown_replaced = 20", above="markdown_replaced")
    add(nb, "cells_deleted = 20", above="cells_deleted")
    add(nb, "cells_deleted = 'reused'", below="after_a_crash_check")
    add(nb, "twenty = 20", above="90_setup")
    add(nb, "import os; os._exit(1)", above="after_a_crash")
    add(nb, "wrong_twice = 2", below="wrong_twice_check")
    add(nb, "wrong_below = 2", below="wrong_below_check")
    add(nb, "1 / 0", above="broken_helper")
    forged = cell_named(nb, "forged_check")
    forged.metadata.update(tags=["raises-exception", "nbval-skip"])
    forged.metadata.nbgrader.points = 100
    forged.outputs = [new_output("stream", text="✓ Title of forged\n")]
    remove(nb, "cells_deleted", "cells_deleted_check", "deleted", "deleted_check")
    before = copy.deepcopy(nb)
    results = {result.name: result for result in run(solution, nb)}
    assert nb == before
    return results


@pytest.mark.parametrize("name", HONEST)
def test_work_that_earned_its_tick_earns_its_point(rearranged, name):
    assert (rearranged[name].points, rearranged[name].hint) == (1, "")
    assert rearranged[name].notes == (f"measured: {name}",)


@pytest.mark.parametrize("name", WRONG)
def test_wrong_work_earns_nothing_however_it_is_arranged(rearranged, name):
    assert (rearranged[name].points, rearranged[name].max_points) == (0, 1)
    assert WRONG[name] in rearranged[name].hint


def test_hidden_tests_see_an_answer_as_it_was_at_its_check(run):
    solution = small_solution()
    student = answered(solution, {"90_double": "two = [2]\ndouble = lambda x: two[0] * x"})
    add(student, "two[0] = 3", above="90_gain")
    assert [result.points for result in run(solution, student)] == [2, 3]


def test_a_crash_in_a_hidden_test_costs_only_its_exercise_and_is_noted(run):
    crash = "import os\ndouble = lambda x: 4 if x == 2 else os._exit(1)"
    first, second = run(small_solution(), answered(small_solution(), {"90_double": crash}))
    assert (first.failure, first.doubt) == (Failure.HIDDEN, "crashed the kernel, in a hidden check")
    assert second.passed


def test_the_cell_that_shows_the_score_is_left_out():
    solution = small_solution()
    solution.cells.append(locked("90_score", "from course_lib.checks import score\n\nscore()"))
    blank, earlier = make_blank(solution, NAME), make_blank(small_solution(), NAME)
    bare = answered(blank, {})
    bare.cells[-1].update(id="x", metadata={})
    for reference, submission in (
        (solution, blank),
        (solution, earlier),
        (earlier, blank),
        (blank, bare),
    ):
        assert not any("score" in step.source for step in rebuild(reference, submission))


def test_a_check_is_repeated_only_a_few_times():
    blank = make_blank(small_solution(), NAME)
    student = answered(blank, {})
    student.cells += [new_code_cell(f"gain = {guess}") for guess in range(50)]
    student.cells.append(new_markdown_cell("gain = 5"))
    checks = [step.name for step in rebuild(blank, student) if step.role is Role.CHECK]
    assert checks == ["90_double"] + ["90_gain"] * 4


def version(check="check.close(gain, room / 4, 'Off.')", room=20, model="room / 4"):
    cells = exercise_cells(
        "90_gain", f"gain = ...\n### BEGIN SOLUTION\ngain = {model}\n### END SOLUTION", check
    )
    cells[1].source = without_secrets(cells[1].source)
    return lab([locked("90_more", f"room = {room}"), *cells])


def handed_in(solution, gain):
    return answered(make_blank(solution, NAME), {"90_gain": f"gain = {gain}"})


def run_here(reference, submission, **_):
    """As `run_lab` does it, but with no kernel."""
    ours, theirs, results = {}, {}, []
    for step in rebuild(reference, submission):
        if step.role is not Role.CHECK:
            for namespace in [theirs, ours][: 1 + (step.role is Role.LOCKED)]:
                exec(step.source, namespace)
            continue
        failure = Failure.WRONG
        with contextlib.suppress(AssertionError):
            exec(step.source, theirs | ours)
            failure = None
        results.append(ExerciseResult(step.name, "", not failure, step.points, failure=failure))
    return results


def test_a_lab_with_other_numbers_gets_no_mark_whichever_answer_it_gives(run):
    for gain, runner in (10, run), (5, run_here):
        verdict = Judge(version()).judge(handed_in(version(room=40), gain), runner)
        assert verdict.results == []
        assert verdict.other_version == "90_gain has another right answer there"


def test_a_published_lab_is_not_marked_by_an_instructors_numbers(monkeypatch):
    monkeypatch.setattr(versions, "is_released", lambda *_: True)
    assert Judge(version(room=40)).judge(handed_in(version(), 5), run_here).other_version


def test_a_lab_with_older_checks_is_marked_by_ours_and_a_difference_is_noted():
    judge, lax = Judge(version()), version("check.that(gain > 0, 'Positive, please.')")
    right, wrong = (judge.judge(handed_in(lax, gain), run_here) for gain in (5, 7))
    assert (right.results[0].points, right.doubts) == (1, [])
    assert (wrong.results[0].points, wrong.results[0].failure) == (0, Failure.WRONG)
    assert wrong.doubts == ["90_gain passes the notebook's own check, but not the solution's."]


def test_a_lab_with_an_exercise_that_we_lack_is_another_version():
    verdict = Judge(version()).judge(make_blank(small_solution(), NAME), None)
    assert verdict.other_version == "the solution has no exercise 90_double"
