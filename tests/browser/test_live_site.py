"""A student's visit to the live site, with every request beyond it refused.

The tests marked slow run the whole course under Pyodide.
"""

import csv
import json
import re

import pytest
from live_jupyterlab import CURRENT, command, drag_until_unstable_and_reset, show_cell_with
from live_site import build, execute, visit
from notebook_cells import LESSONS, ROOT, SOLUTIONS, code_cells
from playwright.sync_api import expect
from small_labs import course

from course_lib import BenchPrinter, FirmwarePID, simulate, steps, write_log

LAB = "exercises/04_heat_loss.ipynb"
# Keeps each explorer as it is shown, so that its controls can be moved afterwards.
FRESH_START = """
%reset -f
import course_lib.views.explorer, course_lib.views.game, IPython.display
_shown = []
course_lib.views.explorer.display = course_lib.views.game.display = (
    lambda explorer: _shown.append(explorer) or IPython.display.display(explorer)
)
"""
BOTH_ENDS = """
for _explorer in _shown:
    for _name, _control in _explorer.controls.items():
        if hasattr(_control, "low"):
            for _value in _control.low, _control.high, _control.value:
                _explorer.set(**{_name: _value})
"""


@pytest.fixture(scope="module")
def home(browser, tmp_path_factory):
    return build(tmp_path_factory.mktemp("server"))


def type_over(page, old, new):
    """Replace the text of the first cell that holds `old`."""
    show_cell_with(page, old)
    page.locator(".jp-Cell.jp-mod-active .cm-content").fill(new)


def run_down_to(page, text):
    """Run every cell as far as the first that holds the text, and return that cell."""
    show_cell_with(page, text)
    command(page, "notebook:run-all-above")
    show_cell_with(page, text)
    command(page, "notebook:run-cell")
    return page.locator(".jp-Cell.jp-mod-active")


def test_a_student_drags_a_slider_does_a_lab_comes_back_and_hands_it_in(browser, home, tmp_path):
    with visit(browser, home) as (page, open_notebook):
        open_notebook("notebooks/03_stability_of_kp.ipynb")
        run_down_to(page, "@explore")
        drag_until_unstable_and_reset(page)
        page.evaluate(f"{CURRENT}.dispose()")

        open_notebook(LAB)
        type_over(page, "loss = ...", "loss = 18.7 / 240")
        expect(run_down_to(page, "# Check 1")).to_contain_text("the rise above the room")
        type_over(page, "loss = 18.7", "loss = 18.7 / 220")
        expect(run_down_to(page, "# Check 1")).to_contain_text("✓ The leak")
        command(page, "docmanager:save")
        score, troubles = execute(
            page, "from course_tools.score import show_score\nshow_score('04_heat_loss')"
        )
        assert not troubles and "stored in this browser only" in score
        assert "saved" not in score

        page.reload()
        for name in LAB.split("/"):
            page.locator(".jp-DirListing-item", has_text=name).dblclick()
        expect(page.locator(".jp-Notebook")).to_contain_text("loss = 18.7 / 220", timeout=120_000)
        with page.expect_download() as download:
            page.get_by_role("menuitem", name="File").click()
            page.get_by_role("menuitem", name="Download").click()
        download.value.save_as(tmp_path / "class" / "student" / download.value.suggested_filename)

    assert course("grade", tmp_path / "class", "--out", tmp_path / "out", cwd=ROOT).returncode == 0
    (row,) = csv.DictReader((tmp_path / "out/grades.csv").read_text("utf-8-sig").splitlines())
    assert float(row["points"]) == 1
    assert f"Total: 1/{float(row['max_points']):g} points" in score


@pytest.mark.slow
def test_lesson_17_reads_an_uploaded_log(browser, home, tmp_path):
    printer = BenchPrinter()
    pid = FirmwarePID(22.2, 1.08, 114, full_power=printer.limits[1])
    run = simulate(printer, pid, steps({10: 150}), 200, pid.period)
    write_log(tmp_path / "klippy.log", run, full_power=pid.full_power)
    with visit(browser, home) as (page, open_notebook):
        open_notebook("notebooks/17_your_own_printer.ipynb")
        with page.expect_file_chooser() as chooser:
            page.get_by_title("Upload Files").first.click()
        chooser.value.set_files(tmp_path / "klippy.log")
        page.locator(".jp-DirListing-item", has_text="klippy.log").wait_for()
        cells = code_cells(ROOT / "notebooks/17_your_own_printer.ipynb")
        naming = next(cell.source for cell in cells if "my_file = None" in cell.source)
        type_over(page, "my_file = None", naming.replace("None", '"klippy.log"', 1))
        command(page, "notebook:run-all-cells")
        outputs = page.evaluate(
            f"{CURRENT}.content.model.toJSON().cells.flatMap(c => c.outputs ?? [])"
        )
        assert [o for o in outputs if "ename" in o or o.get("name") == "stderr"] == []
        printed, _ = execute(page, "print(my_log.y.max())")
    assert float(printed) == pytest.approx(run.y.max(), abs=0.5)


@pytest.fixture(scope="module")
def kernel(browser, home):
    """One kernel serves every notebook, because it takes longer to start than most take to run."""
    with visit(browser, home) as (page, open_notebook):
        open_notebook("notebooks/00_start_here.ipynb")
        yield page


def run_cleanly(page, path, sources):
    printed = ""
    for source in FRESH_START, *sources:
        printed, troubles = execute(page, source)
        assert not troubles, f"{path.name}, in the cell\n{source}\n{troubles}"
    return printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "lesson",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.measurements] * (path.stem[:2] == "16"))
        for path in LESSONS
    ],
)
def test_every_lesson_runs_without_an_error_or_a_warning(kernel, lesson):
    sources = [cell.source for cell in code_cells(lesson)]
    assert int(run_cleanly(kernel, lesson, [*sources, BOTH_ENDS, "print(len(_shown))"])) > 0


@pytest.mark.slow
@pytest.mark.parametrize("lab", SOLUTIONS, ids=lambda path: path.stem)
def test_every_solution_passes_its_checks_and_is_shown_full_marks(kernel, lab):
    sources = [cell.source for cell in code_cells(lab) if "show_score" not in cell.source]
    # The solution is no part of the site, so it is saved where the score will look for it.
    saving = f"open('mine.ipynb', 'w').write({json.dumps(json.loads(lab.read_bytes()))!r})"
    scoring = f"from course_tools.score import show_score\nshow_score({lab.stem!r})"
    printed = run_cleanly(kernel, lab, ["import os; os.chdir('/tmp')", saving, *sources, scoring])
    assert re.search(r"Total: (\S+)/\1 points", printed), printed
