"""`course site --live`, judged by the files that it writes. tests/browser visits it."""

import hashlib
import json
import shutil
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from small_labs import NAME, save, small_solution

import course_lib
from course_tools.cli import main
from course_tools.labs.blank_lab import make_blank
from course_tools.live import contents, pyodide
from course_tools.site import publish


@pytest.fixture
def course(tmp_path, monkeypatch):
    course, solution = tmp_path / "material", small_solution()
    solution.cells.insert(0, new_markdown_cell("# A lab"))
    warning = new_output("stream", name="stderr", text="/home/someone")
    cells = [new_markdown_cell("# 01\nIts *text*."), new_code_cell("1", outputs=[warning])]
    save(new_notebook(cells=cells), course / "notebooks" / "01_small.ipynb")
    save(make_blank(solution, NAME), course / "exercises" / f"{NAME}.ipynb")
    for name in f"solutions/{NAME}", f"exercises/{NAME}.edited-1", "docs/answers":
        save(solution, course / f"{name}.ipynb")
    (course / "docs" / "students.md").write_text("# Students")
    monkeypatch.setattr(publish, "material", lambda: course)
    monkeypatch.setattr(course_lib, "__all__", ["steps"])
    return course


def test_every_page_links_to_its_notebook_and_no_answer_is_published(
    course, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("COURSE_DATA", str(tmp_path))
    out = tmp_path / "out"
    assert main(["site", str(out), "--live"]) == 0
    assert "lesson 16 will not run in the browser" in capsys.readouterr().err
    for name in "notebooks/01_small", f"exercises/{NAME}":
        page = BeautifulSoup((out / f"{name}.html").read_bytes(), "html.parser")
        link = page.find("a", string="Run in your browser")
        assert link["href"] == f"../live/lab/index.html?path={name}.ipynb"
        assert ("stored in that browser only" in link.parent.text) == name.startswith("exercises")
        nbformat.validate(nbformat.read(out / "live" / "files" / f"{name}.ipynb", 4))
    assert "<em>text</em>" in (out / "notebooks/01_small.html").read_text("utf-8")
    assert (out / "live/lab/index.html").is_file() and not (out / "live/pyodide").exists()
    settings = json.loads((out / "live/jupyter-lite.json").read_bytes())["jupyter-config-data"]
    (kernel,) = settings["litePluginSettings"].values()
    assert kernel["pyodideUrl"] == "https://cdn.jsdelivr.net/pyodide/v0.27.7/full/pyodide.js"

    files = [path.read_bytes() for path in out.rglob("*") if path.is_file()]
    for path in (out / "live" / "wheels").iterdir():
        with zipfile.ZipFile(path) as wheel:
            files += map(wheel.read, wheel.namelist())
    assert all(path.read_bytes() in files for path in Path(course_lib.__path__[0]).rglob("*.toml"))
    assert sum(b"Twice, please." in file for file in files) == 4  # page, download, file and wheel
    for secret in "return x + x", "(1234,)", "Because heat leaks", "/home/someone", str(tmp_path):
        assert not any(secret.encode() in file for file in files), secret


@pytest.mark.measurements
def test_lesson_16_gets_its_five_files_and_their_credits():
    files = contents.measurement_files()
    assert sum(name.endswith(".csv") for name in files) == 5 == len(files) - 1
    assert b"Dowling" in files["measurements/NOTICE"]


@pytest.fixture
def local(tmp_path):
    """A folder laid out like Pyodide's release."""
    folder, packages = tmp_path / "pyodide", {}
    folder.mkdir()
    for name in *pyodide.PACKAGES, "open-blas", "pandas":
        (folder / f"{name}.whl").write_text(name)
        digest = hashlib.sha256(name.encode()).hexdigest()
        packages[name] = {"file_name": f"{name}.whl", "sha256": digest, "depends": ["Open_BLAS"]}
    for name in "pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip":
        (folder / name).touch()
    lock = {"info": {"version": "0.27.7"}, "packages": packages}
    (folder / "pyodide-lock.json").write_text(json.dumps(lock))
    return folder


def test_only_what_is_needed_is_taken_from_a_local_pyodide(local):
    assert set(local.iterdir()) - set(pyodide.needed_files(local)) == {local / "pandas.whl"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (shutil.rmtree, "has no pyodide-lock.json"),
        (lambda folder: (folder / "open-blas.whl").unlink(), "lacks open-blas.whl"),
        (lambda folder: (folder / "pyodide.asm.wasm").unlink(), "lacks pyodide.asm.wasm"),
        (lambda folder: (folder / "scipy.whl").write_text("cut"), "scipy.whl is damaged"),
        (
            lambda folder: (folder / "pyodide-lock.json").write_text(
                '{"info": {"version": "0.2"}}'
            ),
            "holds Pyodide 0.2, not 0.27",
        ),
    ],
)
def test_a_pyodide_that_would_not_start_is_refused(local, tmp_path, capsys, spoil, message):
    spoil(local)
    assert main(["site", str(tmp_path / "out"), "--live", "--pyodide", str(local)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not (tmp_path / "out").exists()


def test_a_missing_flag_or_tool_is_named(local, tmp_path, monkeypatch, capsys):
    assert main(["site", str(tmp_path / "out"), "--pyodide", str(local)]) == 2
    assert "Add --live" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "jupyterlite_core", None)
    assert main(["site", str(tmp_path / "out"), "--live"]) == 2
    assert "[site,live]" in capsys.readouterr().err
