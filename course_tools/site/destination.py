"""Put a finished site into its folder, replacing an earlier site and nothing else."""

import json
import shutil
from pathlib import Path

from course_tools.errors import CourseError
from course_tools.files import file_digest, read_record

# What each file held when it was written: a file that still does is safe to replace.
RECORD = ".course-site.json"
# The swap happens inside the folder, which may be a mount point or the working directory.
_SWAP = ".course-site-swap"
_LEFT_BY_FILE_BROWSERS = (".DS_Store", "Thumbs.db")


def require_replaceable(out: Path) -> None:
    """Refuse a folder that holds anything but an unchanged earlier site."""
    if not out.exists():
        return
    if not out.is_dir():
        raise CourseError(f"{out} is a file. Name a new or empty folder for the site.")
    record = read_record(out / RECORD)
    folders = {parent.as_posix() for name in record for parent in Path(name).parents}
    pending = [path for path in out.iterdir() if path.name != _SWAP]
    while pending:
        path = pending.pop()
        name = path.relative_to(out).as_posix()
        if path.name in _LEFT_BY_FILE_BROWSERS or (name == RECORD and record):
            continue
        if path.is_symlink() or name not in (folders if path.is_dir() else record):
            problem = "is no part of an earlier site"
        elif path.is_dir():
            pending += path.iterdir()
            continue
        elif record[name] != file_digest(path):
            problem = "was changed after it was built"
        else:
            continue
        raise CourseError(
            f"{out} holds {name}, which {problem}. Move it away, or name a new or empty folder."
        )


def install(site: Path, out: Path) -> None:
    """Replace what `out` holds by `site`. If that fails, the earlier site is put back."""
    files = sorted(path for path in site.rglob("*") if path.is_file())
    record = {path.relative_to(site).as_posix(): file_digest(path) for path in files}
    (site / RECORD).write_text(json.dumps(record, indent=1), encoding="utf-8")
    # Asked again, because something may have been put there during the build.
    require_replaceable(out)
    new, old = out / _SWAP / "new", out / _SWAP / "old"
    shutil.rmtree(out / _SWAP, ignore_errors=True)
    old.mkdir(parents=True)
    try:
        # File by file, so that a full disk is one error that names one file.
        for name in (*record, RECORD):
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(site / name, new / name)
        # The record leaves last and arrives first, so it always covers the files beside it.
        leaving = [(out / name, old / name) for name in reversed(_record_first(out))]
        _move_all_or_none(leaving + [(new / name, out / name) for name in _record_first(new)])
    finally:
        shutil.rmtree(out / _SWAP, ignore_errors=True)


def _record_first(folder: Path) -> list[str]:
    names = (path.name for path in folder.iterdir() if path.name != _SWAP)
    return sorted(names, key=lambda name: name != RECORD)


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
