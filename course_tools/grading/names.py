"""Read a student's name from the name that a learning platform gave their file or folder."""

import os
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

# The platform's number stays in the name, because two students can be namesakes.
_CANVAS = re.compile(r"(?P<name>.+?)(?:_LATE|_late)?(?P<id>_\d{3,})_\d{3,}_(?P<file>.+)")
_MOODLE = re.compile(r"(?P<name>.+?)(?P<id>_\d+)_assignsubmission_[a-z]+_?(?P<file>.*)")
_BLACKBOARD = re.compile(r"(?P<name>.+_.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})_?(?P<file>.*)")


class Upload(NamedTuple):
    """Who handed a file in, and what they had called it."""

    student: str
    file: str


def uploads(names: Iterable[str]) -> dict[str, Upload]:
    """Read those of the names that are in the style of Canvas, Moodle or Blackboard."""
    found, attempts = {}, {}
    for name in names:
        if match := _BLACKBOARD.fullmatch(name):
            attempts[name] = match
        elif match := _MOODLE.fullmatch(name) or _CANVAS.fullmatch(name):
            found[name] = Upload(readable(match["name"] + match["id"]), match["file"] or name)
    # Both the assignment's title and a user name may hold underscores: the title is what all share.
    shared = os.path.commonprefix([match["name"] for match in attempts.values()])  # noqa: RUF071
    title = shared[: shared.rfind("_") + 1]
    for name, match in attempts.items():
        file = f"{match['time']}/{match['file'] or name}"  # each attempt has its own helper files
        found[name] = Upload(readable(match["name"].removeprefix(title)), file)
    return found


def without_extension(name: str) -> str:
    """`alice` for `alice.ipynb`, `alice.IPYNB.txt` and `alice.zip`; `a.b` for `a.b.ipynb`."""
    return re.sub(r"(?i)(?<=.)(\.ipynb.*|\.zip|\.json|\.txt)$", "", name)


def readable(name: str) -> str:
    """The name as valid text, with its accents stored in the same way on every system."""
    text = name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", text)
