"""Pack what Pyodide lacks as wheels, from this installation, so that nothing is downloaded."""

import zipfile
from collections.abc import Mapping
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path

from course_tools.locations import LIBRARIES, LIBRARY_HOME

# These are pure Python. ipywidgets must be the one that the browser's extension was made for.
_BORROWED = ("comm", "ipywidgets", "tqdm")
_TOOLS = (
    "__init__.py",
    "labs/__init__.py",
    "labs/python_source.py",
    "live/__init__.py",
    "live/kernel_start.py",
    "locations.py",
    "score.py",
)
_LEFT_OUT = (".", "__pycache__", "tests")
_WHEEL = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def write_wheels(folder: Path, material: Mapping[str, bytes]) -> list[str]:
    """Returns the wheels' names. The course's own holds `material` in `course_tools/material/`."""
    folder.mkdir(parents=True)
    course = {f"course_tools/material/{name}": content for name, content in material.items()}
    for name in _TOOLS:
        course[f"course_tools/{name}"] = (LIBRARY_HOME / "course_tools" / name).read_bytes()
    for library in LIBRARIES:
        course |= _sources(LIBRARY_HOME / library)
    borrowed = [_pack(folder, name, _sources(_home(name))) for name in _BORROWED]
    return [*borrowed, _pack(folder, "printer_control_course", course)]


def _home(package: str) -> Path:
    spec = find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent


def _sources(package: Path) -> dict[str, bytes]:
    return {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in package.rglob("*")
        if path.is_file()
        and not any(part.startswith(_LEFT_OUT) for part in path.relative_to(package).parts)
    }


def _pack(folder: Path, name: str, files: dict[str, bytes]) -> str:
    installed = distribution(name)
    stem = f"{name}-{installed.version}"
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {installed.version}\n".encode(),
        "WHEEL": _WHEEL,
        "RECORD": b"",
    }
    for file in installed.files or []:
        if file.parts[0].endswith(".dist-info") and file.name.startswith("LICEN"):
            about[file.name] = file.read_binary()
    files = files | {f"{stem}.dist-info/{file}": content for file, content in about.items()}
    with zipfile.ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for path, content in sorted(files.items()):
            wheel.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED)
    return f"{stem}-py3-none-any.whl"
