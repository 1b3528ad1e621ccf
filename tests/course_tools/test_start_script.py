"""start.py, on a copy, with pip and venv replaced by a record of what they were asked."""

import ast
import importlib.util
import os
import shutil
import sys

import pytest
from small_labs import ROOT


@pytest.fixture
def script(tmp_path, monkeypatch):
    for name in ("start.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("start", tmp_path / "start.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    script.steps = []
    script.pip = lambda: 0

    def call(command, **options):
        if "venv" in command:
            script.steps.append("venv")
            (script.VENV / "pyvenv.cfg").touch()
            return 0
        if "install" in command:
            script.steps.append(command[-1])
            return script.pip()
        return 0 if (script.VENV / "pyvenv.cfg").exists() else 1

    monkeypatch.setattr(script.subprocess, "call", call)
    monkeypatch.setattr(script, "hand_over", lambda arguments: arguments)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.chdir(tmp_path)
    return script


def test_installs_once_and_passes_arguments_on(script):
    assert script.main(["--port", "9000"]) == ["-m", "course_tools", "start", "--port", "9000"]
    script.main([])
    assert script.steps == ["venv", "."]


def test_test_extras_are_added_once_and_kept(script):
    script.main([])
    assert script.main(["test", "-k", "pid"])[-3:] == ["--dist=loadfile", "-k", "pid"]
    assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
    script.main([])
    script.main(["test"])
    assert script.steps == ["venv", ".", ".[test]"]


def test_new_pins_are_installed_into_the_same_environment(script):
    script.main(["test"])
    (script.ROOT / "constraints.txt").write_text("numpy==9")
    script.main([])
    assert script.steps == ["venv", ".[test]", ".[test]"]


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("pip", [interrupt, lambda: 1])
def test_unfinished_install_is_done_again_from_scratch(script, pip):
    script.pip = pip
    with pytest.raises(SystemExit, match=r"[Rr]un this again"):
        script.main([])
    (script.VENV / "half_a_package.py").touch()
    script.pip = lambda: 0
    script.main([])
    assert script.steps == ["venv", ".", "venv", "."]
    assert not (script.VENV / "half_a_package.py").exists()


def test_environment_whose_python_is_gone_is_replaced(script):
    script.main([])
    (script.VENV / "pyvenv.cfg").unlink()
    script.main([])
    assert script.steps == ["venv", ".", "venv", "."]


def test_old_python_gets_a_plain_message(script, monkeypatch):
    ast.parse((ROOT / "start.py").read_text(encoding="utf-8"), feature_version=(3, 6))
    monkeypatch.setattr(script, "OLDEST_PYTHON", (3, 99))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 or later"):
        script.main([])
    assert script.steps == []


def test_windows_interpreter_is_in_scripts(script, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        python = script.venv_python()
    assert python == str(script.VENV / "Scripts" / "python.exe")
