"""The output folder: results kept for the next run, and files that never replace someone's edit."""

import itertools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from course_tools.files import digest, file_digest, read_record, write_if_changed

STATE = ".course-grade"


class OutFolder:
    """Where one class's results go."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._state = path / STATE
        self._state.mkdir(parents=True, exist_ok=True)

    def recall(self, key: str) -> dict[str, Any]:
        """What an earlier run stored under this key."""
        return read_record(self._state / f"{key}.json")

    def remember(self, key: str, record: Mapping[str, Any]) -> None:
        """Store something for the next run."""
        write_if_changed(self._state / f"{key}.json", json.dumps(record).encode())

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write these files, and remove those of the last run that are not among them."""
        digests = self.recall("published")
        try:
            for name in [name for name in digests if name not in files]:
                if self._digest(name) == digests.pop(name):
                    (self.path / name).unlink()
            for name, content in files.items():
                latest = digest(content)
                if self._digest(name) not in (None, latest, digests.get(name)):
                    self.set_aside(name, "was edited")
                write_if_changed(self.path / name, content)
                digests[name] = latest
        finally:
            self.remember("published", digests)

    def set_aside(self, name: str, reason: str) -> None:
        """Rename a file to make room, and say so."""
        path = self.path / name
        names = (path.with_stem(f"{path.stem}.edited-{number}") for number in itertools.count(1))
        aside = path.rename(next(other for other in names if not other.exists()))
        print(f"{path} {reason}, so it is kept as {aside.name}.")

    def _digest(self, name: str) -> str | None:
        path = self.path / name
        return file_digest(path) if path.is_file() else None
