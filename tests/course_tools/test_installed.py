"""The course as installed away from its checkout. Dependencies come from this environment."""

import contextlib
import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import time
import urllib.request
import venv
import zipfile
from pathlib import Path

import pytest
from live_jupyterlab import free_port
from small_labs import ROOT

from course_tools.kernel.processes import Descendants
from course_tools.launch import FIRST_LESSON
from course_tools.locations import COURSE_FOLDERS, LIBRARIES, notebooks_in

LITTER = [
    "notebooks/.ipynb_checkpoints/00_start_here-checkpoint.ipynb",
    "exercises/01_lab.edited-1.ipynb",
    "exercises/Untitled.ipynb",
]
TOKEN = "test-token"


def run(*command, **options):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, encoding="utf-8", errors="replace", **options
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in (
        "course_lib",
        "printer_tuner",
        "course_tools",
        "notebooks",
        "exercises",
        "solutions",
        "docs",
    ):
        shutil.copytree(ROOT / folder, source / folder)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    for name in LITTER:
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).write_text("{}")
    return source


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


def commit(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "-c", "commit.gpgsign=false", "commit", "-m", "Course", cwd=source)
    return f"git+{source.as_uri()}"


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed_course(request, source, wheel, tmp_path_factory):
    """The `course` command of a new environment."""
    prefix = tmp_path_factory.mktemp("environment")
    venv.create(prefix, symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": prefix, "platbase": prefix})
    # The .pth files in a folder added this way are not read, so the checkout stays out of sight.
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = shutil.which("python", path=paths["scripts"])
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(
        python,
        "-m",
        "pip",
        "install",
        *options,
        wheel if request.param == "wheel" else commit(source),
    )
    imported = run(python, "-c", "import course_lib; print(course_lib.__file__)", cwd=prefix)
    assert Path(imported.strip()).is_relative_to(prefix)
    return shutil.which("course", path=paths["scripts"])


def test_wheel_holds_lessons_labs_and_manual_and_no_solutions(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        notebooks = {name: archive.read(name) for name in names if name.endswith(".ipynb")}
    assert set(notebooks) == {
        f"course_tools/material/{folder}/{path.name}"
        for folder in ("notebooks", "exercises")
        for path in notebooks_in(ROOT / folder)
    }
    assert f"course_tools/material/{FIRST_LESSON}" in names
    assert "course_tools/material/docs/commands.md" in names
    assert not any(b"### BEGIN" in content for content in notebooks.values())


@contextlib.contextmanager
def serving(command, tmp_path):
    """Run `course start`, and yield a function that fetches a page from it."""
    port = free_port()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.addheaders = [("Authorization", f"token {TOKEN}")]

    def fetch(page):
        with opener.open(f"http://127.0.0.1:{port}{page}", timeout=30) as response:
            return response.url, response.read()

    environment = os.environ | {
        "JUPYTER_TOKEN": TOKEN,
        "JUPYTERLAB_DIR": str(Path(sys.prefix, "share", "jupyter", "lab")),
        **{f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")},
    }
    log = tmp_path / "server.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            [*command, "--no-browser", "--port", str(port)],
            cwd=tmp_path,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    descendants = Descendants(server.pid, mark=str(log))
    try:
        for _ in range(600):
            with contextlib.suppress(OSError):
                fetch("/api/status")
                break
            assert server.poll() is None, log.read_text()
            time.sleep(0.2)
        yield fetch
    finally:
        descendants.kill()
        server.kill()
        server.wait()


def test_start_copies_the_course_and_serves_the_first_lesson(installed_course, tmp_path):
    lab = notebooks_in(ROOT / "exercises")[0].name
    with serving([installed_course, "start", "my course"], tmp_path) as fetch:
        assert f"/lab/tree/{FIRST_LESSON}" in fetch("/")[0]
        listing = json.loads(fetch("/api/contents")[1])["content"]
        assert {entry["name"] for entry in listing} == {*COURSE_FOLDERS, *LIBRARIES}
        assert json.loads(fetch(f"/api/contents/exercises/{lab}")[1])["type"] == "notebook"
    assert (tmp_path / "my course" / FIRST_LESSON).is_file()
    assert (tmp_path / "my course" / "course_lib" / "controllers" / "pid.py").is_file()


def test_check_and_grade_work_under_both_names_of_the_command(installed_course, tmp_path):
    solution = notebooks_in(ROOT / "solutions")[0]
    (tmp_path / "class").mkdir()
    shutil.copy(solution, tmp_path / "class" / "ann.ipynb")
    python = shutil.which("python", path=Path(installed_course).parent)
    printed = run(python, "-m", "course_lib.tools", "check", "class/ann.ipynb", cwd=tmp_path)
    assert "Total: 10/10" in printed
    assert "its own checks" not in printed
    options = "--out", "out", "--solutions", solution.parent
    assert "10/10" in run(installed_course, "grade", "class", *options, cwd=tmp_path)
    assert "10 of 10" in (tmp_path / "out" / "feedback" / "ann.html").read_text(encoding="utf-8")
