"""Where the lessons, labs and manual are: in a checkout, or inside the installed package."""

import re
from pathlib import Path

# What students get: everything but the solutions.
COURSE_FOLDERS = ("notebooks", "exercises", "docs")
# The pattern of a lesson's or a lab's number: 07 or 07b.
NUMBER = "[0-9][0-9][a-z]?"
_PACKAGE = Path(__file__).resolve().parent
_PACKAGED_MATERIAL = _PACKAGE / "material"


def checkout() -> Path | None:
    """The checkout that this code runs from, or None if it was installed from a wheel."""
    return None if _PACKAGED_MATERIAL.is_dir() else _PACKAGE.parent


def material() -> Path:
    """The folder that holds `notebooks/`, `exercises/` and `docs/`."""
    return checkout() or _PACKAGED_MATERIAL


def notebooks_in(folder: Path) -> list[Path]:
    """The course's notebooks in a folder, in order, without copies and scratch files."""
    # `_` sorts before the small letters, so 07b comes between 07 and 08.
    return sorted(path for path in folder.glob("*.ipynb") if is_course_name(path))


def is_course_name(path: Path) -> bool:
    """Whether a file is named like `07_topic.ipynb` or its continuation, `07b_topic.ipynb`."""
    return re.fullmatch(rf"{NUMBER}_\w+\.ipynb", path.name) is not None
