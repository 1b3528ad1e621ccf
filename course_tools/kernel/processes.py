"""Keep track of the processes that a process starts, in order to measure and to end them."""

import contextlib
import os

import psutil

# An environment variable, by which a process is known even if it was orphaned before it was seen.
MARK = "COURSE_RUN"


class Descendants:
    """A process's children at any depth, remembered even after their parents have died."""

    def __init__(self, pid: int, *, mark: str) -> None:
        self._mark = mark
        self._ancestor = psutil.Process(pid)
        self._known: set[psutil.Process] = set()

    def refresh(self) -> None:
        """Take note of new descendants."""
        with contextlib.suppress(psutil.Error):
            self._known = self._known | set(self._ancestor.children(recursive=True))

    def memory(self) -> int:
        """The bytes of memory that the known descendants hold."""
        total = 0
        for process in self._known:
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def kill(self) -> None:
        """End them all. psutil makes sure that a process id has not been reused."""
        self.refresh()
        for process in self._known | self._marked():
            with contextlib.suppress(psutil.Error):
                process.kill()

    def _marked(self) -> set[psutil.Process]:
        marked = set()
        for pid in set(psutil.pids()) - {os.getpid()}:
            with contextlib.suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                is_newer = process.create_time() >= self._ancestor.create_time()
                if is_newer and process.environ().get(MARK) == self._mark:
                    marked.add(process)
        return marked


def has_ended(process: psutil.Process) -> bool:
    """Whether a process is over, even if its parent has not yet noticed."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
