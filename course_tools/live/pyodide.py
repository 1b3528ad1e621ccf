"""Pyodide, the browser's Python: the official release, or the needed part of a local copy."""

from pathlib import Path

from course_tools.errors import CourseError
from course_tools.files import file_digest, read_record

# JupyterLite's kernel works with one series of Pyodide only; pyproject.toml pins it.
SERIES, VERSION = "0.27", "0.27.7"
OFFICIAL = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/pyodide.js"
# What the course imports, and then what JupyterLite's kernel does.
PACKAGES = (
    "numpy", "scipy", "matplotlib", "pillow",
    "ipython", "jedi", "micropip", "sqlite3", "ssl",
)  # fmt: skip
_LOCK = "pyodide-lock.json"
_RUNTIME = (_LOCK, "pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip")
_CURE = f"Unpack pyodide-{VERSION}.tar.bz2 from Pyodide's releases, and name its pyodide/ folder."


def needed_files(folder: Path) -> list[Path]:
    """The runtime, `PACKAGES` and all that they depend on. A copy that lacks any is refused."""
    lock = read_record(folder / _LOCK)
    try:
        version = str(lock["info"]["version"])
        if not version.startswith(f"{SERIES}."):
            raise CourseError(f"{folder} holds Pyodide {version}, not {SERIES}. {_CURE}")
        digests = _digests(lock["packages"])
    except (KeyError, TypeError):
        raise CourseError(f"{folder} has no {_LOCK} that lists the packages. {_CURE}") from None
    for name in (*_RUNTIME, *digests):
        if not (folder / name).is_file():
            raise CourseError(f"{folder} lacks {name}. {_CURE}")
        # A browser would refuse it too, but only when a student starts a kernel.
        if name in digests and file_digest(folder / name) != digests[name]:
            raise CourseError(f"{folder / name} is damaged. {_CURE}")
    return [folder / name for name in (*_RUNTIME, *digests)]


def _digests(packages: dict[str, dict]) -> dict[str, str]:
    digests, pending = {}, list(PACKAGES)
    while pending:
        package = packages[pending.pop().lower().replace("_", "-")]
        if package["file_name"] not in digests:
            digests[package["file_name"]] = package["sha256"]
            pending += package["depends"]
    return digests
