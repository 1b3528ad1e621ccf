"""Run notebooks under nbval in this process, and stop at a cell that runs away.

nbval cannot go on after a dead kernel or a loop that ignores interrupts, so the watchdog reports
that cell and ends the process. `nbval_workers` starts it, and `nbval_session` reads its report.
"""

import contextlib
import json
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any

import psutil
import pytest

from course_tools.kernel.environment import kernel_environment, skip_slow_grammar
from course_tools.kernel.processes import MARK, Descendants, has_ended

_POLL_SECONDS = 0.05
# The debugger and the history database are of no use here, and slow to set up.
_QUICK_START = "import sys; sys.modules['debugpy'] = None; c.HistoryManager.enabled = False"


class Watchdog:
    """A pytest plugin that appends one line of JSON to the report for each cell."""

    def __init__(
        self, report: Path, seconds: float, megabytes: float, caller: psutil.Process
    ) -> None:
        self._caller = caller
        self._report = report
        self._seconds = seconds
        self._megabytes = megabytes
        self._descendants = Descendants(os.getpid(), mark=os.environ[MARK])
        self._kernel: Any = None

    def pytest_collection_finish(self, session: Any) -> None:
        # nbval has read the notebook, and its receipts and hidden tests need not lie about.
        Path(session.config.args[0]).unlink()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: Any) -> Generator[None, None, None]:
        self._kernel = item.parent.kernel.km.provisioner.process
        finished = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(finished,), daemon=True)
        watcher.start()
        passed = False
        try:
            yield
            passed = True
        finally:
            finished.set()
            watcher.join()
            if not passed and not self._kernel_is_alive():
                self._abandon("crashed the kernel")
            last_output = (item.test_outputs or [{}])[-1]
            self._write(
                passed=passed,
                shown=last_output.get("data", {}).get("text/plain", ""),
                notes=last_output.get("metadata", {}).get("notes", []),
            )

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self, nextitem: Any) -> None:
        # nbval would end the kernel too, and then sleep before it looks again.
        if nextitem is None and self._kernel is not None:
            self.kill_kernel()
            self._kernel.wait()

    def kill_kernel(self) -> None:
        """End the kernel and all that it started."""
        self._descendants.kill()
        if self._kernel is not None and sys.platform != "win32":
            # The kernel leads a process group, which also holds children orphaned unseen.
            with contextlib.suppress(OSError):
                os.killpg(self._kernel.pid, signal.SIGKILL)

    def leave_if_orphaned(self) -> None:
        """If the caller was killed, clear up in its place."""
        if has_ended(self._caller):
            self.kill_kernel()
            shutil.rmtree(self._report.parent, ignore_errors=True)
            os._exit(1)

    def _kernel_is_alive(self) -> bool:
        return self._kernel.poll() is None

    def _watch(self, finished: threading.Event) -> None:
        deadline = time.monotonic() + self._seconds
        while not finished.wait(_POLL_SECONDS):
            self._descendants.refresh()
            if not self._kernel_is_alive():
                self._abandon("crashed the kernel")
            if self._descendants.memory() > self._megabytes * 2**20:
                self._abandon(f"used more than {self._megabytes:g} MB of memory")
            self.leave_if_orphaned()
            if time.monotonic() > deadline:
                self._abandon(f"was still running after {self._seconds:g} s")

    def _abandon(self, reason: str) -> None:
        self.kill_kernel()
        self._write(passed=False, fatal=reason)
        os._exit(1)

    def _write(self, **outcome: object) -> None:
        with self._report.open("a", encoding="utf-8") as report:
            report.write(json.dumps(outcome) + "\n")


def run_notebook(scratch: Path, seconds: float, megabytes: float, caller: psutil.Process) -> None:
    """Run the notebook, untouched by any pytest or IPython settings that the user has."""
    environment = kernel_environment(scratch)
    os.environ.clear()
    # A killed kernel cannot remove its temporary files; here they go with the scratch folder.
    tempfile.tempdir = str(scratch)
    os.environ.update(environment | {"TMPDIR": str(scratch), MARK: str(scratch)})
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    settings = scratch / "pytest.ini"
    settings.write_text("[pytest]\n", encoding="utf-8")
    (scratch / "profile_default").mkdir()
    (scratch / "profile_default" / "ipython_kernel_config.py").write_text(_QUICK_START)
    watchdog = Watchdog(scratch / "report.jsonl", seconds, megabytes, caller)
    options = (
        "-p nbval.plugin -p no:cacheprovider --noconftest --capture=no --tb=no --assert=plain "
        # This plugin collects garbage many times over, which takes a sixth of a lab's time.
        "-p no:unraisableexception "
        # nbval's own time limit is only the watchdog's backstop.
        f"--nbval --nbval-current-env --nbval-cell-timeout={seconds + 30}"
    )
    notebook = scratch / "rebuilt.ipynb"
    try:
        pytest.main([str(notebook), "-c", str(settings), *options.split()], plugins=[watchdog])
    finally:
        watchdog.kill_kernel()
        watchdog.leave_if_orphaned()
    (scratch / "finished").touch()


def main(caller_id: str) -> None:
    """Take a job from each line of standard input, which ends when the caller does."""
    caller = psutil.Process(int(caller_id))
    skip_slow_grammar()
    for line in sys.stdin:
        scratch, seconds, megabytes = json.loads(line)
        run_notebook(Path(scratch), seconds, megabytes, caller)


if __name__ == "__main__":
    main(*sys.argv[1:])
