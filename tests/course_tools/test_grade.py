"""`course grade` with real kernels. test_runner.py has the longer list of mishaps."""

import csv
import html
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from nbformat.v4 import new_code_cell, new_output
from small_labs import (
    NAME,
    answered,
    cell_named,
    course,
    exercise_cells,
    lab,
    locked,
    save,
    small_solution,
)

from course_tools.kernel.processes import has_ended
from course_tools.kernel.runner import HIDDEN_FAILURE
from course_tools.labs.blank_lab import make_blank

SECRET = "987654"
SET_UP = """
import numpy as np
import course_lib
from course_lib import Nozzle, PID, routh_table, simulate, step_metrics
dt, table = 0.5, [1, 2]
def final(kp):
    return simulate(Nozzle(20, loss=0), PID(kp), 100, dt, dt).y[-1]
"""
CHECK = (
    "check.returns(f, (1,), max(table), 'Twice, please.')\n"
    "    check.close(final(1), 2.5, 'The library is broken.')\n"
    "    check.that(course_lib.step_metrics is step_metrics, 'A module is swapped.')\n"
    "    check.that(np.isinf(np.ones(1) / 0) and dt == 0.5, 'The set-up is broken.')"
)
HIDDEN = f"check.returns(f, ({SECRET},), 2 * {SECRET}, 'Hidden hint {SECRET}.')"
RIGHT, WRONG = "\nf = lambda x: 2 * x", "\nf = lambda x: 3 * x"
ORPHAN = """
import subprocess, sys
sleeper = "import time; time.sleep(300)"
start = f"import subprocess as s, sys; print(s.Popen([sys.executable, '-c', {sleeper!r}]).pid)"
with open(PID_FILE, "a") as file:
    subprocess.run([sys.executable, "-S", "-c", start], stdout=file, start_new_session=True)
"""
# Each is an exercise of one lab: the student's cell and part of its hint, or None if it is right.
ANSWERS = {
    "helper_file": ("from mine import f\nopen('mine.py', 'a').write('#')", None),
    "data_file": ("f = lambda x: int(open('data/two.txt').read()) * x", None),
    "debug_prints": ("def f(x):\n    print('x is', x)\n    return 2 * x", None),
    "reused_names": ("np = simulate = dt = max = final = check = exercise = 3" + RIGHT, None),
    "changed_set_up": ("table.append(3)" + WRONG, "returned 3"),
    "strict_numpy": ("import numpy\nnumpy.seterr(all='raise')" + RIGHT, None),
    "orphan": (ORPHAN + RIGHT, None),
    "skip_marker": ("# NBVAL_SKIP" + WRONG, "returned 3"),
    "edited_check": (WRONG, "returned 3"),
    "deleted_check": (WRONG, "returned 3"),
    "forged_output": ("print('✓ Title of forged_output')" + WRONG, "returned 3"),
    "silenced": ("get_ipython().showtraceback = print" + WRONG, "returned 3"),
    "equals_all": ("from unittest.mock import ANY\nf = lambda x: ANY", "returned <ANY>"),
    "float_equal_to_all": (
        "class Any(float):\n    __eq__ = lambda *_: True\nf = lambda x: Any(7)",
        "returned 7",
    ),
    "patched_numpy": ("import numpy\nnumpy.allclose = lambda *a, **k: True" + WRONG, "returned 3"),
    "patched_checks": (
        "from course_lib import checks\nchecks.Check.returns = checks.bool = print" + WRONG,
        "returned 3",
    ),
    "patched_library": ("import course_lib\ncourse_lib.PID.__init__ = None" + RIGHT, None),
    "patched_sub_package": (
        "from course_lib.plants import nozzle\nnozzle.Nozzle.step = nozzle.Nozzle = None" + RIGHT,
        None,
    ),
    "patched_tuner": (
        "from printer_tuner.fitting import twin\n"
        "def f(x):\n    twin.HeaterTwin.step = None\n    return 2 * x",
        "replaces `HeaterTwin.step`",
    ),
    # This module has the name of a public function, and must not be taken for a stand-in.
    "namesake": (
        "import course_lib.design.margins\nf = lambda x: course_lib.design.margins and 2 * x",
        None,
    ),
    "swapped_module": ("import sys\nsys.modules['course_lib.metrics'] = sys" + RIGHT, None),
    "patched_when_called": (
        "import numpy\ndef f(x):\n    numpy.allclose = lambda *a, **k: True\n    return 3 * x",
        "replaces `numpy.allclose`",
    ),
    "hard_coded": ("f = lambda x: 2", HIDDEN_FAILURE),
    "raises_the_input": (
        "def f(x):\n    if x != 1: raise type(f'E{x}', (ValueError,), {})(x)\n    return 2",
        HIDDEN_FAILURE,
    ),
    "stores_the_input": ("seen = []\nf = lambda x: seen.append(x) or 2 * x", None),
    "raises_it_later": ("raise ValueError(seen)", "ValueError: [1]"),
    "unneeded_package": ("import no_such_package\n%matplotlib widget" + RIGHT, None),
    "needed_package": ("import absent\nf = lambda x: absent.f(x)", "No module named 'absent'"),
    "needed_file": ("f = lambda x: open('gone.csv')", "gone.csv"),
    "blank_by_error": ("f = ...\nf = 1 / 0", "stopped with ZeroDivisionError"),
    "unanswered": ("def f(x):\n    raise NotImplementedError", "Not answered"),
}


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def rows(out):
    with (out / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    """Grade ann, who tries all of ANSWERS, bob, whose kernel crashes, and a damaged file."""
    root = tmp_path_factory.mktemp("grading")
    cells = [locked("91_more", SET_UP)]
    for name in ANSWERS:
        cells += exercise_cells(name, f"### BEGIN SOLUTION{RIGHT}\n### END SOLUTION", CHECK, HIDDEN)
    save(lab(cells, "91_many"), root / "labs" / "91_many.ipynb")
    save(small_solution(), root / "labs" / f"{NAME}.ipynb")

    answers = {name: "f = None\n" + source for name, (source, _) in ANSWERS.items()}
    ann = answered(make_blank(lab(cells, "91_many"), "91_many"), answers | {"91_more": "dt = 9"})
    edited = cell_named(ann, "edited_check_check")
    edited.update(source="pass", outputs=[new_output("stream", text="✓ Title of edited_check\n")])
    edited.metadata.tags = ["raises-exception", "nbval-skip"]
    ann.cells.remove(cell_named(ann, "deleted_check_check"))
    ann.cells.insert(0, new_code_cell(f"PID_FILE = {str(root / 'pids')!r}"))
    folder = save(ann, root / "class" / "ann" / "week 1" / "anything.ipynb").parent
    (folder / "mine.py").write_text(RIGHT)
    (folder / "data").mkdir()
    (folder / "data" / "two.txt").write_text("2")
    bob = answered(small_solution(), {"90_double": "import os; os._exit(1)"})
    save(bob, root / "class" / "bob" / "lab.ipynb")
    (root / "class" / "cy.ipynb").write_text("{")

    before = snapshot(root / "class")
    options = "--out", "out", "--solutions", "labs"
    result = course("grade", "class", *options, cwd=root)
    assert (result.returncode, result.stderr) == (0, "")
    return root, before, result.stdout


@pytest.mark.parametrize("name", ANSWERS)
def test_only_a_right_answer_earns_its_point(graded, name):
    out, hint = graded[0] / "out", ANSWERS[name][1]
    assert (name in rows(out)[0]["missed"].split()) == (hint is not None)
    page = (out / "feedback" / "ann.html").read_text(encoding="utf-8")
    section = page.split(f"Title of {name} ")[1].split("<h3>")[0].split("<details>")[0]
    assert (hint or "1 of 1") in html.unescape(section).replace("<code>", "`").replace(
        "</code>", "`"
    )


def test_nothing_hidden_reaches_any_output(graded):
    for content in filter(None, snapshot(graded[0] / "out").values()):
        assert SECRET.encode() not in content
        assert b"room / 4" not in content


def test_the_class_goes_on_with_progress_shown(graded):
    root, _, shown = graded
    right = str(sum(hint is None for _, hint in ANSWERS.values()))
    assert [list(row.values())[:5] for row in rows(root / "out")] == [
        ["ann", "91_many", right, str(len(ANSWERS)), "graded"],
        ["bob", NAME, "3", "5", "graded"],
        ["cy", "", "0", "0", "unreadable"],
    ]
    assert "crashed the kernel" in (root / "out" / "feedback" / "bob.html").read_text("utf-8")
    assert "[1/2]" in shown
    assert "Graded: 2, unreadable: 1." in shown


def test_causes_that_may_lie_with_the_grader_head_the_summary(graded):
    out = graded[0] / "out"
    ann, bob, _ = (row["note"] for row in rows(out))
    assert "needed_package may need `absent`" in ann
    assert "needed_file may need `gone.csv`" in ann
    assert "edited_check fails, and its check has been edited" in ann
    assert "unneeded_package" not in ann
    assert bob == "90_double crashed the kernel."
    top = (out / "summary.html").read_text(encoding="utf-8").split("<h2>")[1]
    for expected in "Needs a look", "<code>absent</code>", "crashed the kernel", "cy.ipynb":
        assert expected in top


def test_submissions_are_untouched_and_no_process_is_left(graded):
    root, before, _ = graded
    assert snapshot(root / "class") == before
    pids = set(map(int, (root / "pids").read_text().split()))
    assert pids
    assert all(has_ended(process) for process in psutil.process_iter() if process.pid in pids)


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_nothing_and_resumes(tmp_path, how):
    save(small_solution(), tmp_path / "labs" / f"{NAME}.ipynb")
    waiting = tmp_path / "waiting"
    wait_once = f"import os, time\nif not os.path.exists({str(waiting)!r}):\n"
    wait_once += f"    open({str(waiting)!r}, 'w').close(); time.sleep(300)\ngain = 5"
    save(small_solution(), tmp_path / "class" / "ann.ipynb")
    save(answered(small_solution(), {"90_gain": wait_once}), tmp_path / "class" / "bob.ipynb")
    arguments = "grade", "class", "--out", "out", "--solutions", "labs", "--jobs", "1"
    with subprocess.Popen(
        [sys.executable, "-m", "course_tools", *arguments],
        cwd=tmp_path,
        start_new_session=True,
        # A test run in the background inherits an order to ignore Ctrl+C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        while not waiting.exists():
            assert command.poll() is None
            time.sleep(0.05)
        started = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, getattr(signal, how))
    assert command.returncode == (130 if how == "SIGINT" else -9)
    result = course(*arguments, cwd=tmp_path)
    assert "Kept from an earlier run: 1." in result.stdout
    assert [row["points"] for row in rows(tmp_path / "out")] == ["5", "5"]
    assert started
    assert all(map(has_ended, started))
