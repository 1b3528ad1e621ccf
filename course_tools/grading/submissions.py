"""Find out who handed in which notebooks, in a folder or a zip. Nothing there is changed."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from course_tools.errors import CourseError
from course_tools.grading.archives import STUDENT_MEGABYTES, Unpacker, is_zip
from course_tools.grading.names import readable, uploads, without_extension
from course_tools.grading.out_folder import STATE
from course_tools.locations import NUMBER

_DEEPEST = 3  # zips within zips
_CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini"}
_NAMES_NOBODY = re.compile(rf"{NUMBER}_[a-z]|(exercises|notebooks)$")


@dataclass(frozen=True)
class Submission:
    """A notebook, or else a `problem`. `file` is its place in the download, for people to read."""

    student: str
    file: str = ""
    path: Path | None = None
    helpers: dict[str, Path] = field(default_factory=dict)
    problem: str = ""


@dataclass(frozen=True)
class _File:
    """`name` is the path that the student gave it, and `label` its path in the download."""

    name: PurePosixPath
    label: str
    path: Path
    problem: str = ""


class Download:
    """The submissions in `source`. Zips are unpacked in `scratch`; `skip` holds resolved paths."""

    def __init__(self, source: Path, scratch: Path, skip: Set[Path]) -> None:
        self._zips, self._skip = Unpacker(scratch), skip
        self._files: defaultdict[str, list[_File]] = defaultdict(list)
        self.nobodys: list[str] = []  # files that are not notebooks, and name no student
        if source.is_dir():
            self._add_class(source, "", zipped=False)
        elif is_zip(source):
            try:
                folder = self._zips.unpack(source)
            except CourseError as error:
                raise CourseError(f"{source}: {error} Unpack it, and name the folder.") from None
            self._add_class(folder, "", zipped=True)
        else:
            raise CourseError(f"{source} is not a folder or a zip. Name the class's submissions.")
        students = sorted(self._files, key=lambda name: (name.casefold(), name))
        self.submissions = [one for name in students for one in _sort_out(name, self._files[name])]

    def _entries(self, folder: Path) -> list[Path]:
        return [
            path
            for path in sorted(folder.iterdir())
            if not path.name.startswith(".")
            and path.name not in _CLUTTER
            and Path(os.path.realpath(path)) not in self._skip
            and not os.path.exists(path / STATE)
        ]

    def _add_class(self, folder: Path, where: str, zipped: bool) -> None:
        entries = self._entries(folder)
        named = uploads(path.name for path in entries)
        work = [path for path in entries if path.name in named or _may_hold_work(path)]
        loose = [path for path in entries if path not in work and path.is_file()]
        self.nobodys += [where + readable(path.name) for path in loose]
        for path in work:
            label = where + readable(path.name)
            plain = path.name if path.is_dir() else without_extension(path.name)
            student, name = named.get(path.name, (readable(plain), path.name))
            may_be_class = path.name not in named and where.count("/") < _DEEPEST
            is_wrapper = may_be_class and len(work) == 1 and (zipped or is_zip(path))
            files = []
            try:
                inside = path
                if is_zip(path):
                    inside = self._zips.unpack(path, None if is_wrapper else student)
                if not inside.is_dir():
                    files = [_File(PurePosixPath(name), label, path)]
                    if path.name not in named:
                        files += [_File(PurePosixPath(one.name), "", one) for one in loose]
                elif may_be_class and self._is_class(inside, is_wrapper):
                    self._add_class(inside, f"{label}/", zipped or is_zip(path))
                    continue
                else:
                    files = list(self._walk(student, inside, PurePosixPath(path.name), label))
            except (CourseError, OSError, RecursionError) as error:
                files = [_File(PurePosixPath(name), label, path, _reason(error))]
            self._files[student] += files

    def _is_class(self, folder: Path, is_wrapper: bool) -> bool:
        """Whether a folder holds several students. A wrapper is a lone zip or all that it has."""
        work = [path for path in self._entries(folder) if _may_hold_work(path)]
        students = {upload.student for upload in uploads(path.name for path in work).values()}
        if not is_wrapper:
            return len(students) > 1
        work = [path for path in work if not _NAMES_NOBODY.match(path.name)]
        if students or len(work) != 1:
            return bool(students or work)
        return work[0].is_dir() and self._is_class(work[0], is_wrapper)

    def _walk(
        self, student: str, folder: Path, name: PurePosixPath, label: str, zips: int = 0
    ) -> Iterator[_File]:
        for path in self._entries(folder):
            inner = name / path.name, f"{label}/{readable(path.name)}"
            try:
                if path.is_symlink():  # it could point at the solutions
                    if ".ipynb" in path.name.lower():
                        raise CourseError("This is a link to another file, and was not followed.")
                elif path.is_dir() and not (path / "pyvenv.cfg").exists():
                    yield from self._walk(student, path, *inner, zips)
                elif path.is_file():
                    if is_zip(path) and zips < _DEEPEST:
                        unpacked = self._zips.unpack(path, student)
                        place = inner[0].with_name(f"{path.name} unpacked")
                        yield from self._walk(student, unpacked, place, inner[1], zips + 1)
                    yield _File(*inner, path)
            except (CourseError, OSError) as error:
                yield _File(*inner, path, _reason(error))


def _sort_out(student: str, files: list[_File]) -> list[Submission]:
    notebooks = [file for file in files if file.problem or _is_notebook(file.path)]
    others = [file for file in files if file not in notebooks]
    return [
        Submission(student, file.label, problem=file.problem)
        if file.problem
        else Submission(student, file.label, file.path, _helpers(file.name.parent, others))
        for file in notebooks
    ] or [Submission(student)]


def _helpers(folder: PurePosixPath, files: list[_File]) -> dict[str, Path]:
    """The files beside and below a notebook: the smallest, if there is no room for all."""
    helpers, size = {}, 0
    for file in sorted(files, key=lambda file: file.path.stat().st_size):
        if file.name.is_relative_to(folder):
            size += file.path.stat().st_size
            if size <= STUDENT_MEGABYTES * 1e6:
                helpers[str(file.name.relative_to(folder))] = file.path
    return helpers


def _may_hold_work(path: Path) -> bool:
    return path.is_dir() or is_zip(path) or _is_notebook(path)


def _is_notebook(path: Path) -> bool:
    """By its name or, since browsers and mail programs rename files, by how it begins."""
    if re.search(r"\.ipynb(?!.*\.(zip|pdf|html)$)", path.name.lower()):
        return True
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(100_000).removeprefix(b"\xef\xbb\xbf").lstrip()
    except OSError:
        return False
    return start.startswith(b"{") and (b'"cell_type"' in start or b'"nbformat"' in start)


def _reason(error: Exception) -> str:
    if isinstance(error, CourseError):
        return str(error)
    return f"It cannot be read: {getattr(error, 'strerror', 'its folders are too deep')}."
