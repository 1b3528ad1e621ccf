"""Keep track of the processes that a process starts, in order to measure and to end them."""

import contextlib

import psutil


class Descendants:
    """A process's children at any depth, remembered even after their parents have died."""

    def __init__(self, pid: int) -> None:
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
        for process in self._known:
            with contextlib.suppress(psutil.Error):
                process.kill()
