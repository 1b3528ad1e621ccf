import socket
import subprocess
import sys

import pytest

from course_tools import launch
from course_tools.cli import main
from course_tools.errors import CourseError
from course_tools.locations import LIBRARY_HOME
from course_tools.student_copy import copy_course

FILES = [launch.FIRST_LESSON, "exercises/01_lab.ipynb", "docs/manual.md"]


def write(root, names, text):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.fixture
def source(tmp_path, monkeypatch):
    """The material of an installed package."""
    write(tmp_path / "source", FILES, "first edition")
    monkeypatch.setattr(launch, "material", lambda: tmp_path / "source")
    monkeypatch.setattr(launch, "checkout", lambda: None)
    return tmp_path / "source"


def test_only_course_files_are_copied(source, tmp_path):
    private = ["solutions/01_lab.ipynb", "exercises/01_lab.edited-1.ipynb", "docs/.cache/x.md"]
    write(source, private, "private")
    copy_course(source, tmp_path / "copy")
    assert [name for name in FILES + private if (tmp_path / "copy" / name).exists()] == FILES


def test_lettered_lessons_and_a_lab_with_no_lesson_are_copied(source, tmp_path):
    names = ["notebooks/07b_more.ipynb", "exercises/08c_more.ipynb", "exercises/19_project.ipynb"]
    write(source, names, "first edition")
    copy_course(source, tmp_path / "copy")
    assert all((tmp_path / "copy" / name).is_file() for name in names)


def test_links_to_the_library_lead_to_copies_that_python_does_not_import(source, tmp_path):
    copy_course(source, tmp_path / "copy")
    for name in "course_lib/controllers/pid.py", "printer_tuner/fitting/twin.py":
        linked = tmp_path / "copy" / "notebooks" / ".." / name
        assert linked.read_bytes() == (LIBRARY_HOME / name).read_bytes()
        linked.write_text("raise SystemExit(1)")
    code = "import course_lib.controllers.pid, printer_tuner.fitting.twin"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path / "copy").returncode == 0


def test_the_library_of_another_checkout_is_left_alone(source, tmp_path):
    write(tmp_path / "copy", ["course_lib/__init__.py"], "")
    copy_course(source, tmp_path / "copy")
    assert [path.name for path in (tmp_path / "copy" / "course_lib").iterdir()] == ["__init__.py"]


def test_update_spares_changed_files_and_restores_deleted_ones(source, tmp_path):
    lesson, lab, manual = (tmp_path / "copy" / name for name in FILES)
    copy_course(source, tmp_path / "copy")
    lab.write_text("my work")
    assert copy_course(source, tmp_path / "copy") == []
    manual.unlink()
    write(source, FILES, "second edition")
    assert copy_course(source, tmp_path / "copy") == ["exercises/01_lab.ipynb"]
    assert lab.read_text() == "my work"
    assert lesson.read_text() == manual.read_text() == "second edition"


def test_files_are_kept_when_the_record_is_damaged(source, tmp_path):
    write(tmp_path / "copy", [*FILES, ".course-files.json"], "my work")
    assert copy_course(source, tmp_path / "copy") == sorted(FILES)
    assert {(tmp_path / "copy" / name).read_text() for name in FILES} == {"my work"}


@pytest.mark.usefixtures("source")
def test_default_folder_is_made_once_and_found_from_inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    root = launch.prepare_folder(None)
    assert root == tmp_path / launch.DEFAULT_FOLDER
    monkeypatch.chdir(root / "exercises")
    assert launch.prepare_folder(None) == root


def test_checkout_is_used_in_place(source, monkeypatch):
    monkeypatch.setattr(launch, "checkout", lambda: source)
    before = set(source.rglob("*"))
    assert launch.prepare_folder(None) == source
    assert set(source.rglob("*")) == before


def test_folder_must_not_be_a_file(source):
    with pytest.raises(CourseError, match="is a file"):
        launch.prepare_folder(source / "docs" / "manual.md")


def test_busy_port_gets_one_plain_line(capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert main(["start", "--no-browser", "--port", str(busy.getsockname()[1])]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "is in use" in line


@pytest.mark.parametrize("port", ["70000", "eighty"])
def test_port_is_validated(port, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["start", "--port", port])
    assert "from 1 to 65535" in capsys.readouterr().err
