"""Find out who handed in which notebooks, in a folder or a zip. Nothing there is changed."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from course_tools.errors import CourseError
from course_tools.grading.intake import names
from course_tools.grading.intake.archives import STUDENT_MEGABYTES, Unpacker, is_zip
from course_tools.grading.intake.names import Upload, readable
from course_tools.grading.out_folder import STATE
from course_tools.locations import is_course_name

_DEEPEST = 3  # zips within zips
_CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini"}
_CROWD = 3  # a folder with this many named folders of notebooks is not one student's


@dataclass(frozen=True)
class Submission:
    """A notebook, or else a `problem`. `file` is its place in the download, for people to read.

    `helpers` are the files that its code may use, and `beside` the student's own files next to it.
    """

    student: str
    file: str = ""
    path: Path | None = None
    helpers: dict[str, Path] = field(default_factory=dict)
    problem: str = ""
    upload: Upload | None = None
    beside: dict[str, Path] = field(default_factory=dict)
    name: PurePosixPath = field(default_factory=PurePosixPath)


@dataclass(frozen=True)
class _File:
    """`name` is the path that the student gave it, and `label` its path in the download."""

    name: PurePosixPath
    label: str
    path: Path
    problem: str = ""
    upload: Upload | None = None

    @property
    def order(self) -> float:
        return self.upload.order if self.upload else 0


class Download:
    """The submissions in `source`. Zips are unpacked in `scratch`; `skip` holds resolved paths.

    If a `student` is named, all of the folder is theirs.
    """

    def __init__(self, source: Path, scratch: Path, skip: Set[Path], student: str = "") -> None:
        self._zips, self._skip = Unpacker(scratch), skip
        self._files: defaultdict[str, list[_File]] = defaultdict(list)
        self.nobodys: list[str] = []  # files that are not notebooks, and name no student
        if student:
            self._files[student] += self._walk(student, source, PurePosixPath(), source.name)
        elif source.is_dir():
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

    def _add_class(self, folder: Path, where: str, zipped: bool, group: str = "") -> None:
        """`group` goes before names, which are known to differ only within this folder."""
        entries = self._entries(folder)
        named = names.uploads(entries, [path for path in entries if _may_hold_work(path)])
        work = [path for path in entries if path.name in named or _may_hold_work(path)]
        loose = [path for path in entries if path not in work and path.is_file()]
        is_index = {"index.html"} if named else set()  # Brightspace's table of contents
        self.nobodys += [where + readable(path.name) for path in loose if path.name not in is_index]
        for path in work:
            label, upload = where + readable(path.name), named.get(path.name)
            plain = readable(path.name if path.is_dir() else names.without_extension(path.name))
            student, name = (upload.student, upload.file) if upload else (group + plain, path.name)
            may_be_class = not upload and where.count("/") < _DEEPEST
            is_lone = may_be_class and len(work) == 1
            is_packed = zipped or is_zip(path)
            files = []
            try:
                inside = path
                if is_zip(path):
                    inside = self._zips.unpack(path, None if is_lone else student)
                if not inside.is_dir():
                    files = [_File(PurePosixPath(name), label, path)]
                    if not upload:
                        files += [_File(PurePosixPath(one.name), "", one) for one in loose]
                elif may_be_class and self._is_class(inside, plain, is_lone, is_packed):
                    inner_group = group if is_lone else f"{group}{plain}/"
                    self._add_class(inside, f"{label}/", is_packed, inner_group)
                    continue
                else:
                    is_attempt = upload and upload.platform == "Brightspace" and path.is_dir()
                    top = PurePosixPath("" if is_attempt else path.name)
                    files = list(self._walk(student, inside, top, label))
            except (CourseError, OSError, RecursionError) as error:
                files = [_File(PurePosixPath(name), label, path, _reason(error))]
            self._files[student] += [replace(file, upload=upload) for file in files]

    def _is_class(self, folder: Path, name: str, is_lone: bool, is_packed: bool) -> bool:
        """Whether a folder holds students, and not one student's work. In doubt, it holds several.

        One student taken for two is plain to see in the results, and the opposite is not.
        """
        work = [path for path in self._entries(folder) if _has_notebooks(path)]
        students = {upload.student for upload in names.uploads(work, work).values()}
        if len(students) > 1 or (students and is_lone):
            return True
        named = [path for path in work if names.personal_part(path.name)]
        if not (is_lone or names.names_a_group(name)):
            return names.people(path.name for path in named if not _is_notebook(path)) >= _CROWD
        if names.people(path.name for path in named) > 1:
            return True
        if len(work) == 1 and work[0].is_dir():
            is_wrapper = is_lone and self._is_class(work[0], name, is_lone, is_packed)
            return is_wrapper or bool(named and names.names_a_group(name))
        named = [path for path in named if not is_course_name(path)]
        return bool(named) and (names.names_a_group(name) or (is_packed and len(work) == 1))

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
    if not notebooks:
        own = ", ".join(file.label for file in others[:3]) + ", …" * (len(others) > 3)
        return [Submission(student, own, upload=others[0].upload if others else None)]
    return [
        Submission(student, file.label, problem=file.problem, upload=file.upload)
        if file.problem
        else Submission(
            student,
            file.label,
            file.path,
            _helpers(file, others),
            upload=file.upload,
            beside={one.label: one.path for one in others if _is_beside(one, file)},
            name=file.name,
        )
        for file in notebooks
    ]


def _is_beside(file: _File, notebook: _File) -> bool:
    is_receipt = file.name.name == ".txt"  # Blackboard's
    is_near = file.name.parent == notebook.name.parent or file.name.name == "onlinetext.html"
    return bool(file.label) and is_near and not is_receipt


def _helpers(notebook: _File, files: list[_File]) -> dict[str, Path]:
    """The files beside and below a notebook: the smallest, if there is no room for all.

    Of two with one name, that of the notebook's own attempt counts, or else the later.
    """
    folder, size, fitting = notebook.name.parent, 0, []
    for file in sorted(files, key=lambda file: file.path.stat().st_size):
        if file.name.is_relative_to(folder):
            size += file.path.stat().st_size
            fitting += [file] * (size <= STUDENT_MEGABYTES * 1e6)
    fitting.sort(key=lambda file: (file.order == notebook.order, file.order, file.name))
    helpers = {str(file.name.relative_to(folder)): file.path for file in fitting}
    # Canvas makes `helpers-1.py` of a second `helpers.py`, and the notebook imports `helpers`.
    return {names.first_name_of(name): path for name, path in helpers.items()} | helpers


def _has_notebooks(path: Path) -> bool:
    if not path.is_dir():
        return _may_hold_work(path)
    if path.is_symlink() or (path / "pyvenv.cfg").exists():
        return False
    inside = (Path(folder, file) for folder, _, files in os.walk(path) for file in files)
    return any(map(_may_hold_work, inside))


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
