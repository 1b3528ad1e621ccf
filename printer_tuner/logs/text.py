"""A file as a stream of text, whatever its encoding, and the limits on its size."""

import codecs
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

MAX_BYTES = 1_000_000_000
MAX_BYTES_HELD = 20_000_000  # for tables and JSON, which are held in memory
MAX_LINE = 1_000_000

_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PACKED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True)
class TextFile:
    """A text file that can be read more than once."""

    path: Path
    encoding: str
    size: int
    head: str

    def lines(self) -> Iterator[str]:
        """Yield each line with its newline, which only a last line can lack."""
        with self._open() as stream:
            while line := stream.readline(MAX_LINE):
                if len(line) == MAX_LINE:
                    raise ValueError(
                        f"it has a line of {MAX_LINE:,} characters or more, which no printer "
                        "writes. Give the log as the printer or its host saved it."
                    )
                yield line

    def whole(self) -> str:
        """Return all of the text."""
        with self._open() as stream:
            return stream.read()

    def must_fit_in_memory(self, kind: str) -> None:
        """Refuse a file that is too large for a format that cannot be streamed."""
        if self.size > MAX_BYTES_HELD:
            raise ValueError(_too_large(self.size, MAX_BYTES_HELD, kind))

    def _open(self) -> TextIO:
        return self.path.open(encoding=self.encoding, errors=_on_error(self.encoding))


def open_text(path: Path) -> TextFile:
    """Look at the size and the first bytes of a file, and refuse what cannot be a log."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise ValueError("it is a folder. Name the log inside it, such as klippy.log.")
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("it is not an ordinary file. Save the log to a file, and name that.")
    if status.st_size > MAX_BYTES:
        raise ValueError(_too_large(status.st_size, MAX_BYTES, "a log"))
    with path.open("rb") as stream:
        start = stream.read(65536)
    zipped = start.startswith(b"PK\x03\x04")
    if start.startswith(b"\xd0\xcf\x11\xe0") or (zipped and path.suffix.lower() in _WORKBOOKS):
        raise ValueError("it is a spreadsheet workbook. Save the sheet as CSV, and give that.")
    if zipped or start.startswith(_PACKED):
        raise ValueError("it is compressed. Unpack it, and give the log inside.")
    encoding = _encoding(start)
    head = start.decode(encoding, _on_error(encoding))
    if len(start) == status.st_size and not head.strip():
        raise ValueError("it is empty. Heat the printer while it logs, then copy the log again.")
    visible = head.replace("\0", "")
    if len(_CONTROL.findall(visible)) >= 0.03 * len(visible):
        raise ValueError("it is a binary file. Give a text log, such as klippy.log or a CSV table.")
    return TextFile(path, encoding, status.st_size, head)


def looks_cut(number: str, previous: str) -> bool:
    """Say whether the number that ends a file has fewer digits than the one on the line above."""
    (whole, *rest), (whole_above, *rest_above) = (re.split("[.,]", x) for x in (number, previous))
    if rest:
        return len(rest[-1]) < (len(rest_above[-1]) if rest_above else 1)
    return bool(rest_above) or (whole != "0" and len(whole) < len(whole_above))


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Logs are mostly digits, so in UTF-16 every other byte is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def _on_error(encoding: str) -> str:
    # Bytes of a legacy code page are kept as they are. They matter only in a table's header.
    return "surrogateescape" if encoding == "utf-8-sig" else "replace"


def _too_large(size: int, limit: int, kind: str) -> str:
    return (
        f"it is {size / 1e6:,.1f} MB, and the limit for {kind} is {limit / 1e6:,.0f} MB. "
        "Copy the part with the heat-up into a file of its own."
    )
