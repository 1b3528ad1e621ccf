"""The part of the lab runner that lives in the kernel: it runs cells and hands out receipts.

Every cell of a rebuilt notebook is one call of `run`. Whatever the student's code prints is
thrown away, so the only output that nbval sees is the receipt, or a description of the failure.

The student and the checks have a namespace each, and set-up cells run in both. A student who
reuses a name such as `np` or `max`, or alters a set-up object, therefore changes no check.
"""

import builtins
import contextlib
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn, TextIO

import numpy as np
import scipy  # noqa: F401 (imported now, so that no file of the student's can stand in for it)
from IPython.core.error import StdinNotImplementedError
from IPython.core.getipython import get_ipython

from course_lib.checks import CheckFailed, exercise
from course_tools.kernel import library_guard

_LONGEST_MESSAGE = 1500

_shell: Any = get_ipython()
# Outside a kernel the module is imported only to look for doctests.
_publish = _shell and _shell.display_pub.publish
# Python looks a name up in the globals and then in `__builtins__`. The student's names go in the
# second, so a check sees them only where neither the set-up nor Python has the name.
_fallback: dict[str, Any] = {}
_trusted = {"__name__": "__main__", "__builtins__": _fallback, "exercise": exercise}
_left_by_checks: dict[str, Any] = {}


def prepare(folder: str) -> None:
    """Move to the lab's folder and silence the kernel."""
    os.chdir(folder)
    sys.stdout = sys.stderr = _sink()
    for descriptor in 1, 2:
        os.dup2(sys.stdout.fileno(), descriptor)
    _shell.display_pub.publish = _shell.display_pub.clear_output = lambda *args, **kwargs: None
    # Left alone, exit() would end the kernel a moment later, during someone else's cell.
    _shell.ask_exit = _exit
    # A forgotten `%pip install` must not change the packages that everyone is marked with.
    os.environ["PIP_NO_INDEX"] = "1"
    library_guard.install()


def run(source: str, role: str, asked: Sequence[str], receipt: str) -> None:
    """Run a cell's source as Jupyter would, and show the receipt only if it finishes."""
    # A new sink, because IPython records all that is written to the one it began the cell with.
    sys.stdout = sys.stderr = _sink()
    try:
        if role == "check":
            _run_check(source, asked)
        elif role == "locked":
            with _as_in_a_fresh_kernel():
                _execute(source, _trusted)
            _execute(source, _shell.user_ns)
        else:
            _execute(source, _shell.user_ns)
        reply = receipt
    except BaseException as error:
        library_guard.restore()
        reply = json.dumps({"error": type(error).__name__, "message": _describe(error)})
    _publish({"text/plain": reply})


def _execute(source: str, namespace: dict[str, Any]) -> None:
    code = _shell.transform_cell(source)
    exec(compile(code, _shell.compile.cache(code), "exec"), namespace)


def _run_check(source: str, asked: Sequence[str]) -> None:
    """`asked` are the names that the exercise asks for: there the student's value always counts."""
    student, set_up = _shell.user_ns, dict(_trusted)
    _trusted.update({name: student[name] for name in asked if name in student}, exercise=exercise)
    try:
        with _as_in_a_fresh_kernel():
            _execute(source, _trusted)
        if changed := library_guard.restore():
            raise CheckFailed(f"Your code replaces `{changed[0]}`, which the check relies on.")
    finally:
        # In Jupyter a later answer can use a check's variables, so it can here.
        for name in _trusted.keys() - set_up.keys():
            if name not in student or student[name] is _left_by_checks.get(name, _fallback):
                student[name] = _left_by_checks[name] = _trusted[name]
        _trusted.clear()
        _trusted.update(set_up)


@contextlib.contextmanager
def _as_in_a_fresh_kernel() -> Iterator[None]:
    library_guard.restore()
    _fallback.clear()
    _fallback.update(_shell.user_ns | vars(builtins))
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield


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
