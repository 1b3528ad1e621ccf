import os
import shutil
import subprocess
import sys

from notebook_cells import ROOT, code_cells

LESSON = ROOT / "notebooks" / "16_real_measurements.ipynb"


def pytest_in(folder, *arguments):
    shutil.copy(ROOT / "conftest.py", folder)
    command = [sys.executable, "-m", "pytest", "-rs", *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    result = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", timeout=300
    )
    assert result.returncode == 0, result.stdout
    return result.stdout


def test_lesson_is_skipped_with_a_reason(tmp_path, monkeypatch):
    monkeypatch.setenv("COURSE_DATA", str(tmp_path / "empty"))
    shutil.copy(LESSON, tmp_path)
    printed = pytest_in(tmp_path, "--nbval", "--nbval-current-env")
    assert f"{len(code_cells(LESSON))} skipped" in printed
    assert "the real measurements are absent" in printed


def test_downloads_are_off_even_if_the_variable_was_not_set(tmp_path, monkeypatch):
    monkeypatch.delenv("COURSE_DATA")
    probe = "import os\ndef test_variable(): assert os.path.isabs(os.environ['COURSE_DATA'])"
    (tmp_path / "test_probe.py").write_text(probe, encoding="utf-8")
    assert "1 passed" in pytest_in(tmp_path)
