"""The autograder's own scripts, run in Gradescope's layout. pip finds its packages here."""

import json
import os
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from small_labs import NAME, answered, lesson, save, small_solution

from course_tools.cli import main
from course_tools.grading.gradescope.results import results as gradescope_results
from course_tools.labs.blank_lab import make_blank

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Gradescope runs Linux")
BLANK = make_blank(small_solution(), NAME)
# It passes the visible check, and then tries to show the solution and what the hidden check asked.
PRYING = """
import pathlib
seen = pathlib.Path(ROOT, "seen")
def double(x):
    seen.write_text(str(x))
    return 4
"""
TELLING = """
found = [path.read_text() for path in [*pathlib.Path(ROOT, "source").glob("solution/*"), seen]]
raise ValueError([text[text.find("1234"):][:20] for text in found])
"""


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    home = tmp_path_factory.mktemp("gradescope")
    solution, packed = save(small_solution(), home / f"{NAME}.ipynb"), home / "autograder.zip"
    assert main(["gradescope", str(solution), "--out", str(packed)]) == 0
    root = home / "autograder"
    with zipfile.ZipFile(packed) as archive:
        archive.extractall(root / "source")
    shutil.copy(root / "source" / "run_autograder", root)
    # These stand in for the network: pip has nothing to fetch, and apt-get must not be needed.
    (home / "apt-get").write_text("#!/bin/sh\nexit 1\n")
    (home / "apt-get").chmod(0o755)
    path = [str(home), str(Path(sys.executable).parent), os.environ["PATH"]]
    script(root / "source" / "setup.sh", PIP_NO_INDEX="1", PATH=os.pathsep.join(path))
    return root


def script(path, **settings):
    settings["PYTHONPATH"] = os.pathsep.join(site.getsitepackages())
    result = subprocess.run(["bash", path], cwd="/", env=os.environ | settings, capture_output=True)
    assert result.returncode == 0, result.stderr


def submit(root, files):
    shutil.rmtree(root / "submission", ignore_errors=True)
    for name, content in files.items():
        if isinstance(content, str):
            (root / "submission" / name).parent.mkdir(parents=True, exist_ok=True)
            (root / "submission" / name).write_text(content)
        else:
            save(content, root / "submission" / name)
    script(root / "run_autograder")
    return json.loads((root / "results" / "results.json").read_text(encoding="utf-8"))


def summary(results, visibility):
    tests = [test for test in results["tests"] if test["visibility"] == visibility]
    return [(test["status"], test["score"], test["max_score"]) for test in tests]


def test_right_work_with_a_helper_earns_its_points_once_they_are_published(root):
    lab = answered(BLANK, {"90_double": "from my.helpers import double", "90_gain": "gain = 5"})
    results = submit(root, {"any name.ipynb": lab, "my/helpers.py": "double = lambda x: 2 * x"})
    assert summary(results, "visible") == [("passed", 0, 0)] * 2
    assert summary(results, "after_published") == [("passed", 2, 2), ("passed", 3, 3)]
    assert "written answer" in results["output"]


def test_hidden_checks_count_and_stay_hidden(root):
    answers = {"90_double": f"ROOT = {str(root)!r}{PRYING}", "90_gain": TELLING}
    results = submit(root, {"lab.ipynb": answered(BLANK, answers)})
    assert summary(results, "visible") == [("passed", 0, 0), ("failed", 0, 0)]
    assert summary(results, "after_published") == [("failed", 0, 2), ("failed", 0, 3)]
    assert "ValueError: ['2']" in results["tests"][1]["output"]
    assert "1234" not in json.dumps(results)
    assert (root / "source" / "solution" / f"{NAME}.ipynb").is_file()


def test_a_submission_without_the_lab_is_told_so(root):
    shutil.rmtree(root / "submission", ignore_errors=True)
    save(lesson("gain = 5"), root / "submission" / "lab.ipynb")
    results = gradescope_results(root, 60)
    assert results["score"] == 0
    assert f"Submit lab {NAME}, as an .ipynb file" in results["output"]


def test_a_blank_lab_or_somebody_elses_file_is_refused(tmp_path, capsys):
    blank = save(BLANK, tmp_path / "exercises" / f"{NAME}.ipynb")
    solution, out = save(small_solution(), tmp_path / blank.name), tmp_path / "submissions.zip"
    assert main(["gradescope", str(blank), "--out", str(out)]) == 2
    assert "not a solved lab" in capsys.readouterr().err
    out.write_text("precious")
    assert main(["gradescope", str(solution), "--out", str(out)]) == 2
    assert out.read_text() == "precious"
