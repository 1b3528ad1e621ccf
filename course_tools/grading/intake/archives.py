"""Unpack zip files that nobody has vouched for."""

import contextlib
import lzma
import re
import stat
import tempfile
import zipfile
import zlib
from collections import Counter
from pathlib import Path

from course_tools.errors import CourseError

STUDENT_MEGABYTES = 200
CLASS_MEGABYTES = 4000
_BLOCK = 4096  # bytes that even an empty file is charged
_UTF8_FLAG = 0x800
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OSError)


def is_zip(path: Path) -> bool:
    """Whether a file is named as a zip. NumPy and office files are zips too, but only inside."""
    return path.suffix.lower() == ".zip" and path.is_file()


class Unpacker:
    """Unpacks into `scratch`, within an allowance for each student and another for the class."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._bytes: Counter[str | None] = Counter()

    def unpack(self, archive: Path, student: str | None = None) -> Path:
        """Return a new folder with the contents, or raise CourseError with the reason."""
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        try:
            with zipfile.ZipFile(archive) as source:
                members = source.infolist()
                # The sizes can be trusted: zipfile stops at the size that a member declares.
                self._charge(student, sum(member.file_size + _BLOCK for member in members))
                for member in members:
                    if not stat.S_ISLNK(member.external_attr >> 16):
                        member.filename = _free_name(member, folder)
                        source.extract(member, folder)
        except RuntimeError:
            raise CourseError("The zip has a password, or an unusual compression.") from None
        except _DAMAGE as error:
            reason = getattr(error, "strerror", None) or "it is damaged"
            raise CourseError(f"The zip cannot be unpacked: {reason}.") from None
        return folder

    def _charge(self, student: str | None, size: int) -> None:
        if student is not None and self._bytes[student] + size > STUDENT_MEGABYTES * 1e6:
            raise CourseError(f"Unpacked, this would be over {STUDENT_MEGABYTES} MB.")
        if self._bytes.total() + size > CLASS_MEGABYTES * 1e6:
            raise CourseError(f"Unpacked, the class's zips would be over {CLASS_MEGABYTES} MB.")
        self._bytes[student] += size


def _free_name(member: zipfile.ZipInfo, folder: Path) -> str:
    name = member.filename
    if not member.flag_bits & _UTF8_FLAG:
        # macOS writes UTF-8 without saying so.
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    name = name.replace("\\", "/")
    # Moving such a file would hand it to another student, so the zip is refused.
    if ".." in name.split("/") or re.match(r"/.|[A-Za-z]:/", name):
        raise CourseError("The zip names a file outside its own folder.")
    while (folder / name).is_file():  # a zip can hold two files of one name
        path = Path(name)
        name = path.with_stem(f"{path.stem} (copy)").as_posix()
    return name
