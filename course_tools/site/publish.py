"""Build the site in a scratch folder, and only then put it in place."""

import os
import re
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from course_tools.builders import run_builder
from course_tools.errors import CourseError
from course_tools.live.pyodide import needed_files
from course_tools.locations import COURSE_FOLDERS, LIBRARY_HOME, checkout, material
from course_tools.site.destination import install, require_replaceable
from course_tools.site.pages import write_pages

_NEEDED = ("sphinx", "myst_nb", "furo", "sphinx-mathjax-offline")
_NEEDED_LIVE = ("jupyterlite_core", "jupyterlite_pyodide_kernel")


def publish(out: Path, *, live: bool = False, pyodide: Path | None = None) -> None:
    """Write the site to `out`, and print whatever the build warned about.

    A `live` site also holds JupyterLite, with the official Pyodide or a copy of the one named.
    """
    if pyodide and not live:
        raise CourseError("--pyodide is for a site that runs in the browser. Add --live.")
    _require_tools(live)
    local_pyodide = needed_files(pyodide) if pyodide else []
    out, course = out.resolve(), material()
    for folder in (*COURSE_FOLDERS, "solutions"):
        if out.is_relative_to(course / folder):
            raise CourseError(f"{out} is inside the course's {folder}/. Name a folder outside it.")
    require_replaceable(out)
    print("Building the site...", flush=True)
    with tempfile.TemporaryDirectory(prefix="course-site-") as name:
        scratch = Path(name).resolve()
        warnings = write_pages(course, scratch / "source", live=live)
        warnings += _run_sphinx(scratch)
        if live:
            from course_tools.live.app import write_app

            warnings += write_app(course, scratch / "html" / "live", local_pyodide)
        install(scratch / "html", out)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    count = f", with {len(warnings)} warning{'s' * (len(warnings) > 1)}" if warnings else ""
    print(f"Wrote the site{count}. Open {out / 'index.html'}")
    if live:
        print("Its live part needs a web server. To try it, run this and open localhost:8000")
        print(f'  python -m http.server --bind 127.0.0.1 --directory "{out}"')


def _require_tools(live: bool) -> None:
    if all(find_spec(module) for module in _NEEDED + _NEEDED_LIVE * live):
        return
    root, extras = checkout(), "site,live" if live else "site"
    packages = (
        f'-c "{root / "constraints.txt"}" -e "{root}[{extras}]"'
        if root
        else "furo myst-nb sphinx sphinx-mathjax-offline"
        + ' "jupyterlite-pyodide-kernel==0.6.*"' * live
    )
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    raise CourseError(f"The site's tools are missing. Run: {python} -m pip install {packages}")


def _run_sphinx(scratch: Path) -> list[str]:
    """Turn `source` into `html`, and return the warnings. The caches stay outside `html`."""
    source, log = scratch / "source", scratch / "warnings.txt"
    (source / "conf.py").write_text(
        f"import sys\nsys.path.insert(0, {str(LIBRARY_HOME)!r})\n"
        "from course_tools.site.sphinx_settings import *\n",
        encoding="utf-8",
    )
    options = ["-q", "--no-color", "-b", "html", "-d", "doctrees", "-w", log.name]
    result = run_builder(scratch, "sphinx", *options, "source", "html")
    if result.returncode != 0:
        raise CourseError(
            f"{_readable(result.stderr, source).strip()}\n"
            "Sphinx could not build the site, for the reason above. Nothing was changed."
        )
    (scratch / "html" / ".buildinfo").unlink(missing_ok=True)
    # A warning may run over several lines; only its first names a level.
    text = _readable(log.read_text(encoding="utf-8", errors="replace"), source)
    messages = re.split(r"\n(?=.*\b(?:WARNING|ERROR|CRITICAL): )", text)
    return [message.replace("WARNING: ", "").strip() for message in messages if message.strip()]


def _readable(text: str, source: Path) -> str:
    """Name the course's own files and cells in place of their scratch copies."""
    text = text.replace(f"{source}{os.sep}", "").replace("index.md:", "README.md:")
    # MyST-NB numbers a notebook's lines as 10,000 × cell + line.
    return re.sub(r"\.ipynb:(\d+)\d{4}:", r".ipynb, cell \1:", text)
