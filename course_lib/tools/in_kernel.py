"""The part of the lab runner that lives in the kernel: it runs cells and hands out receipts.

Every cell of a rebuilt notebook is one call of `run`. Whatever the student's code prints is
thrown away, so the only output that nbval sees is the receipt, or a description of the failure.
"""

import json
import os
import sys
from typing import Any, NoReturn, TextIO

from IPython.core.error import StdinNotImplementedError
from IPython.core.getipython import get_ipython

from course_lib.checks import CheckFailed, exercise

_LONGEST_MESSAGE = 1500

_shell: Any = get_ipython()
_publish = _shell.display_pub.publish


def prepare(folder: str) -> None:
    """Move to the lab's folder and silence the kernel."""
    os.chdir(folder)
    sys.stdout = sys.stderr = _sink()
    _shell.display_pub.publish = _shell.display_pub.clear_output = lambda *args, **kwargs: None
    # Left alone, exit() would end the kernel a moment later, during someone else's cell.
    _shell.ask_exit = _exit


def run(source: str, receipt: str, is_check: bool) -> None:
    """Run a cell's source as Jupyter would, and show the receipt only if it finishes."""
    # A new sink, because IPython records all that is written to the one it began the cell with.
    sys.stdout = sys.stderr = _sink()
    if is_check:
        _shell.user_ns["exercise"] = exercise  # a student may have used the name
    try:
        code = _shell.transform_cell(source)
        exec(compile(code, _shell.compile.cache(code), "exec"), _shell.user_ns)
        reply = receipt
    except BaseException as error:
        reply = json.dumps({"error": type(error).__name__, "message": _describe(error)})
    _publish({"text/plain": reply})


def _sink() -> TextIO:
    return open(os.devnull, "w", encoding="utf-8")


def _exit() -> NoReturn:
    raise SystemExit


def _describe(error: BaseException) -> str:
    """The error without its traceback, which would quote hidden checks."""
    if isinstance(error, CheckFailed):
        text = str(error)
    elif isinstance(error, StdinNotImplementedError):
        text = "a call of input(), and nobody is there to type. Put the value in the code."
    elif isinstance(error, SyntaxError):
        text = f"{type(error).__name__} on line {error.lineno}: {error.msg}"
    else:
        text = f"{type(error).__name__}: {error}".removesuffix(": ")
    return text if len(text) <= _LONGEST_MESSAGE else text[:_LONGEST_MESSAGE] + " ..."
