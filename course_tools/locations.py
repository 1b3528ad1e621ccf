"""Where the lessons, labs and manual are: in a checkout, or inside the installed package."""

import re
from pathlib import Path

# What students get: everything but the solutions.
COURSE_FOLDERS = ("notebooks", "exercises", "docs")
# The pattern of a lesson's or a lab's number: 07 or 07b.
NUMBER = "[0-9][0-9][a-z]?"
_PACKAGE = Path(__file__).resolve().parent
_PACKAGED_MATERIAL = _PACKAGE / "material"
# The packages that students read and that checks rely on, and the folder that holds them.
LIBRARIES = ("course_lib", "printer_tuner")
LIBRARY_HOME = _PACKAGE.parent


def checkout() -> Path | None:
    """The checkout that this code runs from, or None if it was installed from a wheel."""
    return None if _PACKAGED_MATERIAL.is_dir() else _PACKAGE.parent


def material() -> Path:
    """The folder that holds `notebooks/`, `exercises/` and `docs/`."""
    return checkout() or _PACKAGED_MATERIAL


def library_sources() -> dict[str, Path]:
    """The files that lessons may link to, by names such as `course_lib/controllers/pid.py`.

    No `__init__.py` is among them. Python therefore prefers the installed package to a copy.
    """
    return {
        path.relative_to(LIBRARY_HOME).as_posix(): path
        for library in LIBRARIES
        for path in sorted((LIBRARY_HOME / library).rglob("*"))
        if path.suffix in (".py", ".pyi") and path.name not in ("__init__.py", "__main__.py")
    }


def notebooks_in(folder: Path) -> list[Path]:
    """The course's notebooks in a folder, in order, without copies and scratch files."""
    # `_` sorts before the small letters, so 07b comes between 07 and 08.
    return sorted(path for path in folder.glob("*.ipynb") if is_course_name(path))


def is_course_name(path: Path) -> bool:
    """Whether a file is named like `07_topic.ipynb` or its continuation, `07b_topic.ipynb`."""
    return re.fullmatch(rf"{NUMBER}_\w+\.ipynb", path.name) is not None
