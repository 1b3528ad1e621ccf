"""The part of the lab runner that lives in the kernel: it runs cells and hands out receipts.

Every cell of a rebuilt notebook is one call of `run`. Whatever the student's code prints is
thrown away, so the only output that nbval sees is the receipt, or a description of the failure.

The student and the checks have a namespace each, and set-up cells run in both. A student who
reuses a name such as `np` or `max`, or alters a set-up object, therefore changes no check.
"""

import ast
import builtins
import contextlib
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any, NoReturn, TextIO

import numpy as np
import scipy  # noqa: F401 (imported now, so that no file of the student's can stand in for it)
from IPython.core.error import StdinNotImplementedError
from IPython.core.getipython import get_ipython

from course_lib.checks import UNANSWERED, Check, CheckFailed, exercise
from course_tools.kernel import library_guard

_LONGEST_MESSAGE = 1500

_shell: Any = get_ipython()
# Outside a kernel the module is imported only to look for doctests.
_publish = _shell and _shell.display_pub.publish
# Python looks a name up in the globals and then in `__builtins__`. The student's names go in the
# second, so a check sees them only where neither the set-up nor Python has the name.
_fallback: dict[str, Any] = {}
_trusted = {"__name__": "__main__", "__builtins__": _fallback, "exercise": exercise}
_after_set_up: dict[str, dict[str, Any]] = {}
_left_by_checks: dict[str, Any] = {}
_when_passed: dict[str, dict[str, Any]] = {}  # the student's names, by exercise


def prepare(folder: str) -> None:
    """Move to the lab's folder and silence the kernel."""
    os.chdir(folder)
    sys.stdout = sys.stderr = _sink()
    for descriptor in 1, 2:
        os.dup2(sys.stdout.fileno(), descriptor)
    _shell.display_pub.publish = _shell.display_pub.clear_output = lambda *args, **kwargs: None
    _shell.display_formatter.format = lambda *args, **kwargs: ({}, {})  # so nothing is drawn
    for magic in "matplotlib", "pip", "conda":  # these suit the student's computer, not this one
        _shell.register_magic_function(lambda line: None, "line", magic)
    # Left alone, exit() would end the kernel a moment later, during someone else's cell.
    _shell.ask_exit = _exit
    # A forgotten `!pip install` must not change the packages that everyone is marked with.
    os.environ["PIP_NO_INDEX"] = "1"
    library_guard.install()


def run(source: str, role: str, name: str, asked: Sequence[str], set_up: str, receipt: str) -> None:
    """Run a `Step` as Jupyter would, and show the receipt only if it finishes."""
    # A new sink, because IPython records all that is written to the one it began the cell with.
    sys.stdout = sys.stderr = _sink()
    notes: list[str] = []
    try:
        if role == "check, put off":
            _go_back_to(name)
        if role.startswith("check"):
            notes = _run_check(source, name, asked, set_up)
        elif role == "locked":
            _run_set_up(source, name)
        else:
            _execute(source, _shell.user_ns)
        reply = receipt
    except BaseException as error:
        library_guard.restore()
        kind = "Unanswered" if _is_unanswered(error) else type(error).__name__
        reply = json.dumps({"error": kind, "message": _describe(error), "lacks": _lacks(error)})
    # nbval does not compare metadata, so the notes can travel with the receipt.
    _publish({"text/plain": reply}, {"notes": notes})


def _execute(source: str, namespace: dict[str, Any]) -> None:
    """A package that is missing here may not matter to the answer, so the cell goes on."""
    code = _shell.transform_cell(source)
    file, missing = _shell.compile.cache(code), None
    try:
        for statement in ast.parse(code, file).body:
            try:
                exec(_shell.compile(ast.Module([statement], []), file, "exec"), namespace)
            except ModuleNotFoundError as error:
                missing = missing or error
    except Exception:
        if missing is None:
            raise
    if missing:
        raise missing


def _run_set_up(source: str, name: str) -> None:
    with _as_in_a_fresh_kernel():
        _execute(source, _trusted)
    _after_set_up[name] = dict(_trusted)
    _execute(source, _shell.user_ns)


class _Needless(Exception):
    """A second chance for a check that has passed, or hidden tests for one that has not."""


def _go_back_to(name: str) -> None:
    if name not in _when_passed:
        raise _Needless
    _shell.user_ns.clear()
    _shell.user_ns.update(_when_passed.pop(name))


def _run_check(source: str, name: str, asked: Sequence[str], set_up: str) -> list[str]:
    """Return the check's notes. For the names that are `asked`, the student's value counts."""
    if name in _when_passed:
        raise _Needless
    student, before, latest = _shell.user_ns, dict(_shell.user_ns), dict(_trusted)
    ours = _after_set_up.get(set_up, latest)
    _trusted.clear()
    _trusted.update(
        ours | {one: student[one] for one in asked if one in student}, exercise=exercise
    )
    try:
        with _as_in_a_fresh_kernel():
            _execute(source, _trusted)
        if changed := library_guard.restore():
            raise CheckFailed(f"Your code replaces `{changed[0]}`, which the check relies on.")
        made = [value for one, value in _trusted.items() if one not in asked]
        notes = [note for value in made if isinstance(value, Check) for note in value.notes]
    finally:
        # In Jupyter a later answer can use a check's variables, so it can here.
        for one in _trusted.keys() - ours.keys():
            if one not in student or student[one] is _left_by_checks.get(one, _fallback):
                student[one] = _left_by_checks[one] = _trusted[one]
        _trusted.clear()
        _trusted.update(latest)
    _when_passed[name] = before
    return [str(note)[:_LONGEST_MESSAGE] for note in notes]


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


def _is_unanswered(error: BaseException) -> bool:
    """Whether this is how the checks, or a template, say that an answer is still blank."""
    if isinstance(error, CheckFailed):
        return str(error) == UNANSWERED
    return type(error) is NotImplementedError


def _lacks(error: BaseException | None) -> str:
    """The package, name or file, if any, that the student's computer may have and this has not."""
    for _ in range(10):  # a check reports the student's error as one of its own
        if isinstance(error, ImportError):
            return str(error.name or "a package")[:100]
        if isinstance(error, FileNotFoundError):
            return str(error.filename or error).removesuffix(" not found.")[:100]
        if isinstance(error, AttributeError) and isinstance(error.obj, ModuleType):
            return f"{error.obj.__name__}.{error.name}"[:100]
        error = error and error.__context__
    return ""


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
