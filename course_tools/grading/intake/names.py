"""Read a student's name from the name that a learning platform gave their file or folder."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from course_tools.locations import NUMBER

_CANVAS = re.compile(
    r"(?P<name>.+?)(?P<late>_LATE|_late)?_(?P<id>\d+)_(?:(?P<order>\d+)_(?=.)|(?=(text|link)\.html$))"
    r"(?P<file>.+)"
)
_CANVAS_ANONYMOUS = re.compile(
    r"(?P<late>LATE_)?(?P<name>anon)_(?P<id>[A-Za-z0-9]{5})_"
    r"(?:(?P<order>\d+)_(?=.)|(?=(text|link)\.html$))(?P<file>.+)"
)
_MOODLE = re.compile(r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_[a-z]+_?(?P<file>.*)")
_BLACKBOARD = re.compile(r"(?P<name>.+_.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})_?(?P<file>.*)")
_BRIGHTSPACE = re.compile(
    r"(?P<id>\d+)-\d+ - (?P<name>.+?) ?- (?P<time>[^-]*\b\d{4}\b.*?)(?: - (?P<file>.+))?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# What Canvas and browsers add to a name that is taken.
_REPEAT = re.compile(r"(?:-\d|-[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}| ?\(\d+\))$")
_NOT_A_NAME = re.compile(
    r"(?<![^\W_])(?:lab|week|attempt|try|version|v|copy|final|draft|old|new|backup|edited|untitled"
    r"|my|of|work|download|exercise|notebook|solution|submission|assignment|homework|doc|project"
    r"|first|second)s?[\W_]*(?:\d{1,2}[a-z]?)?(?![^\W_])"
)
_GROUP = re.compile(r"(section|group|class|cohort|tutorial)[\W_]*\w{0,3}")
_MOST_NOTEBOOKS = 3  # under unrelated names, that one student is believed to hand in


class Upload(NamedTuple):
    """Who handed a file in, and what they had called it.

    `student` keeps the platform's number, because two students can be namesakes. `key` is what
    the platform's gradebook knows them by. Of two attempts, the later has the larger `order`.
    """

    student: str
    file: str
    platform: str
    key: str
    order: float = 0
    time: datetime | None = None
    late: bool = False


def uploads(paths: Collection[Path], work: Collection[Path]) -> dict[str, Upload]:
    """Read those of the names that are in a platform's style. `work` may hold notebooks."""
    found, blackboard, canvas = {}, {}, {}
    for path in paths:
        name = path.name
        if match := _BLACKBOARD.fullmatch(name):
            blackboard[path] = match
        elif match := _BRIGHTSPACE.fullmatch(name):
            time, person = _brightspace_time(match["time"]), readable(match["name"])
            order = time.timestamp() if time else 0
            student, file = f"{person}_{match['id']}", match["file"] or name
            found[name] = Upload(student, file, "Brightspace", person, order, time)
        elif match := _MOODLE.fullmatch(name):
            student = readable(f"{match['name']}_{match['id']}")
            found[name] = Upload(student, match["file"] or name, "Moodle", match["id"])
        elif match := _CANVAS_ANONYMOUS.fullmatch(name) or _CANVAS.fullmatch(name):
            canvas[name] = match
    return found | _blackboard(blackboard) | _canvas(canvas, {path.name for path in work})


def _canvas(matches: dict[str, re.Match], work: Collection[str]) -> dict[str, Upload]:
    """`ME_301_4410001_okafor.ipynb` fits Canvas's pattern too, so the rest must bear it out."""
    files = defaultdict(list)
    for name in matches.keys() & work:
        files[matches[name]["name"], matches[name]["id"]].append(matches[name]["file"])
    single = {name for (name, _), own in files.items() if people(own) <= 1}
    disproved = {
        name
        for (name, _), own in files.items()
        # Canvas gives no two files of one student the same name, and its names are in lower case.
        if len(set(own)) < len(own)
        or people(own) > (_MOST_NOTEBOOKS if single - {name} and name == name.lower() else 1)
    }
    if not {name for name, _ in files} - disproved:
        return {}
    return {
        name: Upload(
            readable(f"{match['name']}_{match['id']}"),
            match["file"],
            "Canvas",
            match["id"],
            int(match["order"] or 0),
            late=bool(match["late"]),
        )
        for name, match in matches.items()
        if match["name"] not in disproved
    }


def _blackboard(matches: dict[Path, re.Match]) -> dict[str, Upload]:
    """Both the assignment's title and a user name may hold underscores."""
    names = {match["name"] for match in matches.values()}
    title = os.path.commonprefix(list(names))  # noqa: RUF071
    title = title[: title.rfind("_") + 1]
    # An initial that all share is no part of the title, nor is the rest of a lone user's name.
    if spaced := re.match(r"[^_]* [^_]*_" + r"(?=[^\W\d]_$)" * (len(names) > 1), title):
        title = spaced[0]
    users = {match["name"]: match["name"].removeprefix(title) for match in matches.values()}
    for path, match in matches.items():
        user = "" if match["file"] != ".txt" else _user_on_receipt(path)
        if user and match["name"].endswith(f"_{user}"):
            users[match["name"]] = user
    found = {}
    for path, match in matches.items():
        time = _time(*map(int, match["time"].split("-")))
        student, order = readable(users[match["name"]]), time.timestamp() if time else 0
        file = match["file"] or path.name
        found[path.name] = Upload(student, file, "Blackboard", match["name"], order, time)
    return found


def _user_on_receipt(path: Path) -> str:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as receipt:
            user = re.search(r"\((\S+)\)\s*$", receipt.readline(500))
    except OSError:
        return ""
    return user[1] if user else ""


def _brightspace_time(text: str) -> datetime | None:
    """Read `Sep 24, 2024 926 PM` or `24 September 2024 21_26`. Other languages give None."""
    match = re.fullmatch(
        r"(?:(\d\d?) )?([a-z]{3})[a-z.]*,? (?:(\d\d?),? )?(\d{4}) (\d\d?)\D?(\d\d)\s?([ap]?)[m.]*",
        text.lower(),
    )
    if not match or match[2] not in _MONTHS:
        return None
    day, month, year = int(match[1] or match[3] or 0), _MONTHS.index(match[2]) + 1, int(match[4])
    hour = int(match[5]) % 12 + 12 * (match[7] == "p") if match[7] else int(match[5])
    return _time(year, month, day, hour, int(match[6]))


def _time(*parts: int) -> datetime | None:
    try:
        time = datetime(*parts)  # type: ignore[arg-type]
    except ValueError:
        return None
    return time if 2000 < time.year < 3000 else None


def personal_part(name: str) -> str:
    """What is left of a file's name without such words as `lab 1`, `final` and `(2)`."""
    stem = _REPEAT.sub("", without_extension(name)).casefold()
    return re.sub(r"[\W_]+", " ", _NOT_A_NAME.sub("", stem)).strip()


def people(names: Iterable[str]) -> int:
    """How many students these files or folders would be, if they were named after students."""
    by_lab = defaultdict(set)
    for name in names:
        lab = re.match(rf"{NUMBER}(?=_[a-z].*\.ipynb)", name)
        by_lab[lab and lab[0]].add(personal_part(name))
    return max((len(parts - {""}) for parts in by_lab.values()), default=0)


def names_a_group(folder: str) -> bool:
    """Whether a folder is called something like `Lab 1` or `Section B`."""
    return not personal_part(folder) or _GROUP.fullmatch(folder.casefold()) is not None


def first_name_of(file: str) -> str:
    """`helpers.py` for `helpers-1.py` and `helpers (1).py`."""
    stem, suffix = os.path.splitext(file)
    return _REPEAT.sub("", stem) + suffix


def without_extension(name: str) -> str:
    """`alice` for `alice.ipynb`, `alice.IPYNB.txt` and `alice.zip`; `a.b` for `a.b.ipynb`."""
    return re.sub(r"(?i)(?<=.)(\.ipynb.*|\.zip|\.json|\.txt)$", "", name)


def readable(name: str) -> str:
    """The name as valid text, with its accents stored in the same way on every system."""
    text = name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", text)
