"""Make the zip that Gradescope builds an autograder from."""

import io
import re
import sys
import zipfile
from collections.abc import Iterator
from importlib.metadata import requires, version
from pathlib import Path

from course_tools.errors import CourseError
from course_tools.files import read_notebook, write_if_changed
from course_tools.labs.blank_lab import is_unedited
from course_tools.labs.lab_format import validate
from course_tools.locations import LIBRARIES, LIBRARY_HOME, is_course_name

_SCRIPTS = ("setup.sh", "run_autograder")
_NOT_FOR_GRADING = ("jupyterlab", "jupyterlab-deck")


def pack(solution: Path, out: Path, seconds: int) -> None:
    """Write the scripts, the solved lab and this copy of the course's code into `out`."""
    lab = read_notebook(solution)
    if is_unedited(lab) or not is_course_name(solution):
        raise CourseError(f"{solution} is not a solved lab. Name a file in solutions/.")
    validate(lab, solution.stem)
    if out.suffix.lower() != ".zip" or (out.exists() and not _is_autograder(out)):
        raise CourseError(
            f"{out} will not do for the autograder. Name a new file that ends in .zip."
        )
    python = "{}.{}".format(*sys.version_info)
    files = {
        name: Path(__file__).with_name(name).read_text(encoding="utf-8")
        .replace("@PYTHON@", python)
        .replace("@SECONDS@", str(seconds))
        .encode()
        for name in _SCRIPTS
    }  # fmt: skip
    files["requirements.txt"] = "".join(_pins()).encode()
    files[f"solution/{solution.name}"] = solution.read_bytes()
    for package in (*LIBRARIES, "course_tools"):
        for path in sorted((LIBRARY_HOME / package).rglob("*")):
            name = path.relative_to(LIBRARY_HOME)
            if path.is_file() and not {"material", "__pycache__"} & set(name.parts):
                files[f"code/{name.as_posix()}"] = path.read_bytes()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for member, content in files.items():
            entry = zipfile.ZipInfo(member)
            entry.create_system = 3  # Unix, so that the modes count even if Windows writes them
            entry.external_attr = (0o100755 if member in _SCRIPTS else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    write_if_changed(out, packed.getvalue())
    print(f"Wrote {out}. It holds the solution: upload it to Gradescope, and do not hand it out.")


def _is_autograder(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return {*_SCRIPTS, "code/course_lib/checks.py"} <= set(archive.namelist())


def _pins() -> Iterator[str]:
    """The versions that are installed here, with which the instructor has seen the lab work."""
    for requirement in requires("printer-control-course") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        if ";" not in requirement and name not in _NOT_FOR_GRADING:
            yield f"{name}=={version(name)}\n"
