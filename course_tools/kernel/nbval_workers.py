"""Processes that run nbval. Importing it takes as long as marking a lab, so they are reused.

Students' code never runs in them: each notebook gets a kernel of its own.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError
from pathlib import Path

from course_tools.kernel.processes import Descendants


class Workers:
    """As many workers as there are threads that call `run` at once."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen] = []
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def run(self, scratch: Path, seconds: float, megabytes: float, patience: float) -> None:
        """Have `nbval_watchdog` run the notebook in `scratch`, and wait at most `patience` s."""
        worker, finished = self._take(), scratch / "finished"
        descendants = Descendants(worker.pid, mark=str(scratch))
        deadline = time.monotonic() + patience
        try:
            assert worker.stdin is not None
            with contextlib.suppress(OSError):  # a worker that has died leaves an empty report
                worker.stdin.write(json.dumps([str(scratch), seconds, megabytes]).encode() + b"\n")
            while not finished.exists() and worker.poll() is None and time.monotonic() < deadline:
                if self._closed.wait(0.02):
                    raise CancelledError
        finally:
            with self._lock:
                if finished.exists() and worker.poll() is None and not self._closed.is_set():
                    self._idle.append(worker)
                else:
                    descendants.kill()
                    _end(worker)

    def close(self) -> None:
        """End the workers. Every call of `run` that is under way raises CancelledError."""
        with self._lock:
            self._closed.set()
            while self._idle:
                _end(self._idle.pop())

    def _take(self) -> subprocess.Popen:
        with self._lock:
            if self._idle:
                return self._idle.pop()
        return subprocess.Popen(
            # -P: no file in the working folder may stand in for a module.
            [sys.executable, "-P", "-m", "course_tools.kernel.nbval_watchdog", str(os.getpid())],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            # Out of reach of Ctrl+C, which would otherwise look like the student's crash.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def _end(worker: subprocess.Popen) -> None:
    with worker:
        worker.kill()
