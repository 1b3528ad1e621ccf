import json
import subprocess
import sys

import pytest
from small_labs import NAME, answered, course, lesson, save, small_solution

from course_tools.building import exercise_folder
from course_tools.building.execute import execute
from course_tools.cli import main
from course_tools.errors import CourseError
from course_tools.files import read_notebook
from course_tools.labs.stored_form import WIDGET_VIEW

EXPLORER = """
import ipywidgets
bundle = ipywidgets.IntSlider()._repr_mimebundle_() | {"image/png": "AAAA"}
display(bundle, raw=True)
"""


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A course whose one lab is up to date."""
    (tmp_path / "notebooks").mkdir()
    save(small_solution(), tmp_path / "solutions" / f"{NAME}.ipynb")
    exercise_folder.regenerate(tmp_path, NAME, small_solution())
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*.ipynb")}


def test_build_is_repeatable_portable_and_passes_nbval(root):
    notebook = lesson("print(1, flush=True)\nprint(2)", EXPLORER, "6 * 7", "6 * 7")
    notebook.metadata.kernelspec = {"name": "only-on-my-laptop", "display_name": "Mine"}
    path = save(notebook, root / "notebooks" / "00_lesson.ipynb")
    first = course("build", cwd=root)
    assert (first.returncode, first.stderr) == (0, "")
    built = contents(root)

    stored = read_notebook(path)
    assert set(stored.metadata) == {"kernelspec", "language_info"}
    assert stored.metadata.kernelspec.name == "python3"
    assert "version" not in stored.metadata.language_info
    assert [output.text for output in stored.cells[0].outputs] == [["1\n", "2\n"]]
    assert set(stored.cells[1].outputs[0].data) == {WIDGET_VIEW, "image/png", "text/plain"}
    assert len({cell.id for cell in stored.cells}) == 4

    # The same text with fresh random ids, as after a trip through a text format.
    save(lesson(*(cell.source for cell in stored.cells)), path)
    assert course("build", cwd=root).returncode == 0
    assert contents(root) == built

    nbval = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", path]
    assert subprocess.run(nbval, capture_output=True).returncode == 0


def test_failing_notebook_is_left_alone_and_the_others_are_built(root, capsys):
    broken = save(lesson("x = 0", "1 / x"), root / "notebooks" / "00_broken.ipynb")
    sound = save(lesson("6 * 7"), root / "notebooks" / "01_sound.ipynb")
    before = contents(root)
    assert main(["build", str(broken), str(sound)]) == 2
    assert "00_broken.ipynb, cell 2 (`1 / x`) raised ZeroDivisionError" in capsys.readouterr().err
    assert [path for path, content in contents(root).items() if content != before[path]] == [sound]


def test_lesson_without_its_data_is_left_alone_and_fails_only_if_named(root, capsys, monkeypatch):
    monkeypatch.setenv("COURSE_DATA", str(root / "empty"))
    source = "from course_lib import measurement\nmeasurement('motor step')"
    path = save(lesson(source), root / "notebooks" / "16_measured.ipynb")
    before = path.read_bytes()
    assert main(["build"]) == 0
    printed = capsys.readouterr().out
    assert "skipped    notebooks/16_measured.ipynb needs its data" in printed
    assert "DCmotor_step_open_exp.csv" in printed
    assert f"solutions/{NAME}.ipynb" in printed
    assert main(["build", str(path)]) == 2
    assert "needs its data" in capsys.readouterr().err
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("source", "message"),
    [("import os; os._exit(1)", "killed the kernel"), ("while True: pass", "more than 3 s")],
)
def test_runaway_cell_is_reported(tmp_path, source, message):
    with pytest.raises(CourseError, match=message):
        execute(lesson(source), tmp_path / "00_lesson.ipynb", cell_timeout=3)


def test_edited_lab_is_moved_aside_each_time(root, capsys):
    path = root / "exercises" / f"{NAME}.ipynb"
    fresh = path.read_bytes()
    edited = save(answered(read_notebook(path), {"90_gain": "gain = 7"}), path).read_bytes()
    exercise_folder.regenerate(root, NAME, small_solution())
    path.write_text("damaged, but perhaps recoverable")
    exercise_folder.regenerate(root, NAME, small_solution())
    assert path.read_bytes() == fresh
    assert path.with_suffix(".edited-1.ipynb").read_bytes() == edited
    assert path.with_suffix(".edited-2.ipynb").read_text().startswith("damaged")
    assert f"{NAME}.edited-1.ipynb" in capsys.readouterr().out
    assert main(["build", "--check"]) == 0


def test_check_finds_a_stale_lab_and_build_replaces_it(root, capsys):
    changed = answered(small_solution(), {"90_statement": "Double it, please."})
    save(changed, root / "solutions" / f"{NAME}.ipynb")
    before = contents(root)
    assert main(["build", "--check"]) == 2
    assert NAME in capsys.readouterr().err
    assert contents(root) == before
    assert main(["build", f"solutions/{NAME}.ipynb"]) == 0
    assert main(["build", "--check"]) == 0
    assert contents(root).keys() == before.keys()


def test_lab_without_a_solution_is_removed_but_a_students_copy_stays(root):
    path = root / "exercises" / f"{NAME}.ipynb"
    own_copy = save(read_notebook(path), path.with_stem(f"{NAME}_mine"))
    (root / "solutions" / path.name).unlink()
    assert main(["build", "--check"]) == 2
    assert main(["build"]) == 0
    assert list(contents(root)) == [own_copy]


def test_grade_ids_must_differ_between_labs(root, capsys):
    twin = json.loads(json.dumps(small_solution()).replace(NAME, "91_twin"))
    (root / "solutions" / "91_twin.ipynb").write_text(json.dumps(twin))
    assert main(["build", "--check"]) == 2
    assert "both have the grade_id 90_double" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "message"),
    [(f"exercises/{NAME}.ipynb", "Cannot build"), ("notebooks/07_absent.ipynb", "no file")],
)
def test_only_sources_can_be_built(root, capsys, name, message):
    assert main(["build", name]) == 2
    assert message in capsys.readouterr().err
