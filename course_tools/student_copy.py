"""Copy the course into a student's folder, and update it there without touching their work."""

import json
from pathlib import Path

from course_tools.files import digest, file_digest, read_record, write_if_changed
from course_tools.locations import COURSE_FOLDERS, LIBRARIES, is_course_name, library_sources

# What each file held when it was copied: a file that still does is safe to update.
_RECORD = ".course-files.json"
_ONLY_TO_READ = b"""\
# Copies to read

The lessons link to these files. Python runs the installed library, so a change here has no effect.
To experiment with a class or a function, copy it into a notebook.
"""


def copy_course(source: Path, destination: Path) -> list[str]:
    """Copy lessons, labs, manual and library. Returns the changed files with a newer version."""
    record = read_record(destination / _RECORD)
    outdated = []
    for name, content in sorted((_course_files(source) | _library_files(destination)).items()):
        target, latest = destination / name, digest(content)
        present = file_digest(target) if target.exists() else None
        if present in (None, record.get(name), latest):
            write_if_changed(target, content)
            record[name] = latest
        elif record.get(name) != latest:
            outdated.append(name)
    write_if_changed(destination / _RECORD, json.dumps(record, indent=1).encode())
    return outdated


def _course_files(source: Path) -> dict[str, bytes]:
    return {
        path.relative_to(source).as_posix(): path.read_bytes()
        for folder in COURSE_FOLDERS
        for path in (source / folder).rglob("*")
        if path.is_file()
        and (path.suffix != ".ipynb" or is_course_name(path))
        and not any(part.startswith((".", "__")) for part in path.relative_to(source).parts)
    }


def _library_files(destination: Path) -> dict[str, bytes]:
    if any((destination / library / "__init__.py").exists() for library in LIBRARIES):
        return {}  # another checkout, which has a library of its own
    notices = {f"{library}/README.md": _ONLY_TO_READ for library in LIBRARIES}
    return notices | {name: path.read_bytes() for name, path in library_sources().items()}
