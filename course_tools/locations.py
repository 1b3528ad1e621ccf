"""Where the lessons, labs and manual are: in a checkout, or inside the installed package."""

import re
from pathlib import Path

# What students get: everything but the solutions.
COURSE_FOLDERS = ("notebooks", "exercises", "docs")
_PACKAGE = Path(__file__).resolve().parent
_PACKAGED_MATERIAL = _PACKAGE / "material"


def checkout() -> Path | None:
    """The checkout that this code runs from, or None if it was installed from a wheel."""
    return None if _PACKAGED_MATERIAL.is_dir() else _PACKAGE.parent


def material() -> Path:
    """The folder that holds `notebooks/`, `exercises/` and `docs/`."""
    return checkout() or _PACKAGED_MATERIAL


def notebooks_in(folder: Path) -> list[Path]:
    """The course's notebooks in a folder: `NN_topic.ipynb`, without copies and scratch files."""
    return sorted(path for path in folder.glob("[0-9][0-9]_*.ipynb") if is_course_name(path))


def is_course_name(path: Path) -> bool:
    """Whether a file is named `NN_topic.ipynb`."""
    return re.fullmatch(r"\d\d_\w+\.ipynb", path.name) is not None
