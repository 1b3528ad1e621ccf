"""Copy the course into a student's folder, and update it there without touching their work."""

import json
from pathlib import Path

from course_tools.files import digest, file_digest, write_if_changed
from course_tools.locations import COURSE_FOLDERS, is_course_name

# What each file held when it was copied: a file that still does is safe to update.
_RECORD = ".course-files.json"


def copy_course(source: Path, destination: Path) -> list[str]:
    """Copy lessons, labs and manual. Returns the changed files that have a newer version."""
    record = _read_record(destination / _RECORD)
    outdated = []
    for name in _course_files(source):
        content = (source / name).read_bytes()
        target, latest = destination / name, digest(content)
        present = file_digest(target) if target.exists() else None
        if present in (None, record.get(name), latest):
            write_if_changed(target, content)
            record[name] = latest
        elif record.get(name) != latest:
            outdated.append(name)
    write_if_changed(destination / _RECORD, json.dumps(record, indent=1).encode())
    return outdated


def _course_files(source: Path) -> list[str]:
    return sorted(
        path.relative_to(source).as_posix()
        for folder in COURSE_FOLDERS
        for path in (source / folder).rglob("*")
        if path.is_file()
        and (path.suffix != ".ipynb" or is_course_name(path))
        and not any(part.startswith((".", "__")) for part in path.relative_to(source).parts)
    )


def _read_record(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
