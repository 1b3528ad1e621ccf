import os
import shutil
import subprocess
import sys

from notebook_cells import ROOT


def test_a_changed_formula_fails_strict_nbval(tmp_path):
    shutil.copytree(ROOT / "course_lib", tmp_path / "course_lib")
    shutil.copy(ROOT / "notebooks" / "04_heat_loss.ipynb", tmp_path)
    model = tmp_path / "course_lib" / "plants" / "nozzle.py"
    source = model.read_text(encoding="utf-8")
    assert "- beta * self.y" in source
    model.write_text(source.replace("- beta * self.y", "- 1.01 * beta * self.y"), encoding="utf-8")

    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-x", "."]
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1"}
    result = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", timeout=300
    )
    assert result.returncode == 1
    assert "Cell outputs differ" in result.stdout
    assert "5.754 K" in result.stdout
