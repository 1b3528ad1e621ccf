"""Lay out Sphinx's sources. The folders keep their names, so relative links keep working."""

from importlib.metadata import metadata
from itertools import groupby
from pathlib import Path

import course_lib
from course_tools.files import notebook_bytes, read_notebook, write_if_changed
from course_tools.locations import COURSE_FOLDERS, notebooks_in
from course_tools.site.notebook_pages import blank_lab, lab_page, lesson_page, link_to_live
from course_tools.site.source_pages import source_pages

# Each part under the number of its first lesson.
PARTS = {
    0: "Introduction",
    1: "I. First-order loops",
    6: "II. The digital twin",
    11: "III. State space",
    13: "IV. Adaptive control",
    16: "V. Real machines",
}
# Any other page follows these, in alphabetical order.
_MANUAL_ORDER = [
    "students", "glossary", "notation", "printer-logs", "tuning", "tuning-method", "instructors",
    "lesson-notes", "grading", "publishing", "library", "commands", "contributing", "sources",
    "benchmarks",
]  # fmt: skip
PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp")

_LESSONS = """\
## Lessons

On this site each explorer is a still picture. Its sliders move when you run the lesson in
JupyterLab.

"""
_LABS = """\
# Labs

Read a lab here, or download it from its page. To answer it and run its checks, open it in
JupyterLab with the course installed.

"""
_LIVE_LESSONS = """\
## Lessons

Each lesson has a link, **Run in your browser**, that makes its sliders move. There is nothing to
install, and the first visit downloads about 50 MB.

"""
_LIVE_LABS = """\
# Labs

To answer a lab and run its checks, follow **Run in your browser** on its page. Or download it
there, and open it in JupyterLab with the course installed.

"""
_LIBRARY = """\
API reference
=============

These are the public names of ``course_lib``, grouped by the file that holds them. Import them from
the package itself: ``from course_lib import PID, simulate``.

.. module:: course_lib

.. autosummary::
   :nosignatures:

{names}

{entries}
"""
_CHECKS = """\
Writing checks
==============

.. automodule:: course_lib.checks
   :members:

.. autoclass:: course_lib.checks.Check
   :members:
"""


def write_pages(course: Path, source: Path, *, live: bool = False) -> list[str]:
    """Fill `source` from the lessons, blank labs and manual in `course`. Returns warnings."""
    warnings: list[str] = []
    lessons, labs = notebooks_in(course / "notebooks"), notebooks_in(course / "exercises")
    for path in lessons:
        page, problems = lesson_page(read_notebook(path))
        if live:
            link_to_live(page, f"notebooks/{path.name}")
        write_if_changed(source / "notebooks" / path.name, notebook_bytes(page))
        warnings += [f"notebooks/{path.name}, {problem}" for problem in problems]
    for path in labs:
        lab = blank_lab(path)
        write_if_changed(source / "downloads" / path.name, notebook_bytes(lab))
        page = lab_page(lab, f"../downloads/{path.name}")
        if live:
            link_to_live(page, f"exercises/{path.name}")
        write_if_changed(source / "exercises" / path.name, notebook_bytes(page))
    manual = _copy_manual_and_pictures(course, source)
    contents = [
        _toctree([f"notebooks/{path.stem}" for path in group], part)
        for part, group in groupby(lessons, _part)
    ]
    contents += [
        _toctree(["exercises/index"], "Practice", hidden=True),
        _toctree(manual, "Manual", hidden=True),
        _toctree(["api/index", "api/checks"], "Library", hidden=True),
    ]
    about_lessons, about_labs = (_LIVE_LESSONS, _LIVE_LABS) if live else (_LESSONS, _LABS)
    texts = {
        "index.md": f"{_readme(course)}\n\n{about_lessons}{''.join(contents)}",
        "exercises/index.md": about_labs + _toctree([path.stem for path in labs]),
        "api/index.rst": _library_page(),
        "api/checks.rst": _CHECKS,
    }
    linking = [path for path in source.rglob("*") if path.suffix in (".md", ".ipynb")]
    texts |= source_pages([texts["index.md"], *(path.read_text("utf-8") for path in linking)])
    for name, text in texts.items():
        write_if_changed(source / name, text.encode())
    return warnings


def _readme(course: Path) -> str:
    if (course / "README.md").is_file():
        return (course / "README.md").read_text(encoding="utf-8-sig")
    return str(metadata("printer-control-course").json["description"])


def _part(lesson: Path) -> str:
    return PARTS[max(first for first in PARTS if first <= int(lesson.name[:2]))]


def _copy_manual_and_pictures(course: Path, source: Path) -> list[str]:
    """Returns the manual's pages in reading order. Other files are published only if linked."""
    pages = []
    for folder in COURSE_FOLDERS:
        for path in sorted((course / folder).rglob("*")):
            name = path.relative_to(course)
            wanted = path.suffix != ".ipynb" if folder == "docs" else path.suffix in PICTURES
            if wanted and path.is_file() and not any(part[0] == "." for part in name.parts):
                write_if_changed(source / name, path.read_bytes())
                if path.suffix == ".md":
                    pages.append(name.with_suffix("").as_posix())
    known = [f"docs/{name}" for name in _MANUAL_ORDER if f"docs/{name}" in pages]
    return known + [page for page in pages if page not in known]


def _toctree(pages: list[str], caption: str = "", *, hidden: bool = False) -> str:
    options = [":maxdepth: 1"] + [f":caption: {caption}"] * bool(caption) + [":hidden:"] * hidden
    return "\n".join(["```{toctree}", *options, "", *pages, "```", "", ""])


def _library_page() -> str:
    public = vars(course_lib)["__all__"]  # made at run time, so the stub does not declare it
    entries = [
        f".. autoclass:: {name}\n   :members:\n   :inherited-members: object, tuple"
        if isinstance(getattr(course_lib, name), type)
        else f".. autofunction:: {name}"
        for name in public
    ]
    names = "\n".join(f"   {name}" for name in public)
    return _LIBRARY.format(names=names, entries="\n\n".join(entries))
