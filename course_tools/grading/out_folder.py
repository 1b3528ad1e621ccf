"""The output folder: results kept for the next run, and files that never replace someone's edit."""

import itertools
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from course_tools.files import digest, file_digest, write_if_changed
from course_tools.kernel.runner import ExerciseResult

STATE = ".course-grade"


class OutFolder:
    """Where one class's results go."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._state = path / STATE
        self._state.mkdir(parents=True, exist_ok=True)

    def recall(self, key: str) -> list[ExerciseResult] | None:
        """What an earlier run stored under this key."""
        try:
            return [ExerciseResult(**fields) for fields in self._read(key)] or None
        except TypeError:
            return None

    def remember(self, key: str, results: list[ExerciseResult]) -> None:
        """Store one submission's results."""
        self._write(key, [asdict(result) for result in results])

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write these files, and remove those of the last run that are not among them."""
        last = self._read("published")
        digests = last if isinstance(last, dict) else {}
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
            self._write("published", digests)

    def set_aside(self, name: str, reason: str) -> None:
        """Rename a file to make room, and say so."""
        path = self.path / name
        names = (path.with_stem(f"{path.stem}.edited-{number}") for number in itertools.count(1))
        aside = path.rename(next(other for other in names if not other.exists()))
        print(f"{path} {reason}, so it is kept as {aside.name}.")

    def _digest(self, name: str) -> str | None:
        path = self.path / name
        return file_digest(path) if path.is_file() else None

    def _read(self, name: str) -> Any:
        try:
            return json.loads((self._state / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None

    def _write(self, name: str, content: Any) -> None:
        write_if_changed(self._state / f"{name}.json", json.dumps(content).encode())
