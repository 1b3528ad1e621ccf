"""What the check under each lab exercise is written with.

A check runs inside ``with exercise("title") as check:``. It prints a tick when all is well, and
otherwise raises `CheckFailed` with what was measured and the likely mistake.
"""

import numbers
import pkgutil
import reprlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from contextlib import contextmanager
from copy import deepcopy
from importlib.util import find_spec
from inspect import isclass, isfunction
from typing import Any

import numpy as np

__all__ = ["CheckFailed", "exercise"]

# Pairs of a wrong result and the hint for someone who got it.
Mistakes = Iterable[tuple[Any, str]]
UNANSWERED = "Not answered yet. Fill in the cell above, run it, and run this check again."


class CheckFailed(AssertionError):
    """A wrong or missing answer. The message is for the student."""

    def _render_traceback_(self) -> list[str]:
        # IPython shows these lines in place of a traceback through the checking code.
        return [f"✗ {self}"]


@contextmanager
def exercise(title: str) -> Iterator["Check"]:
    """Run the checks of one exercise.

    >>> with exercise("Double it") as check:
    ...     check.returns(lambda x: 2 * x, (3,), 6)
    ✓ Double it
    """
    check = Check()
    try:
        with _leaving_no_answers(sys._getframe(2).f_globals):
            yield check
    except NotImplementedError:
        raise CheckFailed(UNANSWERED) from None
    except NameError as error:
        raise CheckFailed(f"{error}. Have you run the first cell and your answer?") from None
    print(f"✓ {title}" + "".join(f"\n  {note}" for note in check.notes))


@contextmanager
def _leaving_no_answers(notebook: dict[str, Any]) -> Iterator[None]:
    """Undo a failed check's variables, since they may hold what it expected."""
    before = dict(notebook)
    try:
        yield
    except BaseException:
        for name in notebook.keys() - before.keys():
            del notebook[name]
        notebook.update(before)
        raise


class Check:
    """The tests that a check can make. Answers become plain floats before they are compared."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def that(self, condition: Any, message: str) -> None:
        """Fail with the message unless the condition holds everywhere."""
        if not np.all(condition):
            raise CheckFailed(message)

    def note(self, text: str) -> None:
        """Report a measurement under the tick."""
        self.notes.append(text)

    def array(self, name: str, value: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
        """Return the answer as finite floats. A flat shape also takes a single row or column."""
        self.that(not _is_blank(value), UNANSWERED)
        array = _floats(value)
        if array is None:
            raise CheckFailed(f"{name} should hold real numbers, but it is {_show(value)}.")
        if shape is not None:
            if len(shape) < 2 and array.size == np.prod(shape) == max(array.shape, default=1):
                array = array.reshape(shape)
            self.that(
                array.shape == shape, f"{name} should be {_size(shape)}, not {_size(array.shape)}."
            )
        self.that(np.isfinite(array), f"{name} holds NaN or infinity: {_show(array)}.")
        return array

    def number(self, name: str, value: Any) -> float:
        """Return the answer as one finite float."""
        return float(self.array(name, value, ()))

    def close(
        self,
        value: Any,
        expected: Any,
        message: str,
        *,
        mistakes: Mistakes = (),
        rtol: float = 1e-3,
        atol: float = 1e-9,
    ) -> None:
        """Fail unless value ≈ expected, adding the hint of the first mistake that it matches."""
        self.that(not _is_blank(value), UNANSWERED)
        if not _matches(value, expected, rtol, atol):
            hints = (hint for wrong, hint in mistakes if _matches(value, wrong, rtol, atol))
            raise CheckFailed(f"{message} {next(hints, '')}".strip())

    def call(
        self, function: Any, *arguments: Any, banned: Sequence[str] = (), hint: str = ""
    ) -> Any:
        """Call the student's function on copies of the arguments, and return its result.

        The hint is given if its arithmetic fails, as in a division by zero.
        """
        self.that(function is not Ellipsis, UNANSWERED)
        self.that(callable(function), f"Expected a function, but found {_show(function)}.")
        with self.own_work(*banned):
            try:
                result = function(*deepcopy(arguments))
            except (NotImplementedError, CheckFailed):
                raise
            except Exception as error:
                text = f"{_call_text(function, arguments)} raised {type(error).__name__}: {error}"
                if hint and isinstance(error, ArithmeticError | ValueError):
                    text = f"{text}. {hint}"
                raise CheckFailed(text) from None
        self.that(result is not Ellipsis, UNANSWERED)
        if result is None:
            raise CheckFailed(f"{_call_text(function, arguments)} returned nothing. Add `return`.")
        return result

    def returns(
        self,
        function: Callable[..., Any],
        arguments: Sequence[Any],
        expected: Any,
        hint: str = "",
        *,
        mistakes: Mistakes = (),
        banned: Sequence[str] = ("course_lib",),
        rtol: float = 1e-6,
        atol: float = 1e-9,
    ) -> None:
        """Fail unless ``function(*arguments)`` ≈ expected, without the help of what is `banned`."""
        result = self.call(function, *arguments, banned=banned, hint=hint)
        if _matches(result, expected, rtol, atol):
            return
        found = _floats(result)
        if found is not None and found.size != np.size(expected):
            hint = f"That is {_size(found.shape)}, and it should be {_size(np.shape(expected))}."
        hint = next((h for wrong, h in mistakes if _matches(result, wrong, rtol, atol)), hint)
        call = _call_text(function, arguments)
        raise CheckFailed(f"{call} returned {_show(result)}. {hint or 'That is not right.'}")

    @contextmanager
    def own_work(self, *banned: str) -> Iterator[None]:
        """Fail if the code inside calls what is banned: dotted names of modules or functions."""
        used: list[str] = []
        prefixes = tuple(f"{home}." for name in banned for home in _homes(name))

        def watch(frame: Any, event: str, _argument: Any) -> None:
            if event == "call":
                module, name = frame.f_globals.get("__name__", ""), frame.f_code.co_qualname
                if module != __name__ and f"{module}.{name}.".startswith(prefixes):
                    used.append(name.split(".")[0])

        previous = sys.getprofile()
        sys.setprofile(watch if banned else previous)
        try:
            yield
        finally:
            sys.setprofile(previous)
        if used:
            name = min(used, key=lambda n: (n not in dir(sys.modules["course_lib"]), n[0] == "_"))
            raise CheckFailed(f"Your answer calls the library's `{name}`. Write it yourself.")


def _homes(name: str) -> list[str]:
    """Return where the banned code lives, so that moving it cannot lift the ban unnoticed."""
    package = name.partition(".")[0]
    if "course" not in package and package not in sys.modules and not find_spec(package):
        return []  # another library, such as python-control, that this machine does not have
    if name == package and (name in sys.modules or find_spec(name)):
        return [name, "printer_tuner"] if name == "course_lib" else [name]
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError):
        raise LookupError(f"this check bans {name}, which does not exist. Mend the check") from None
    return (
        [name, f"{found.__module__}.{found.__qualname__}"]
        if isclass(found) or isfunction(found)
        else [name]
    )


def _is_blank(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(_is_blank(item) for item in value)
    return value is Ellipsis


def _floats(value: Any) -> np.ndarray | None:
    """Return real numbers as a plain array, and None for anything else."""
    try:
        array = np.array(list(value) if isinstance(value, Set) else value)
    except (TypeError, ValueError):
        return None
    if array.dtype.kind == "c" and np.allclose(array.imag, 0):
        array = array.real
    if array.dtype.kind in "biuf" or all(isinstance(x, numbers.Real) for x in array.flat):
        return array.astype(float)
    return None


def _matches(value: Any, expected: Any, rtol: float, atol: float) -> bool:
    found, wanted = _floats(value), np.asarray(expected, float)
    if found is None or found.squeeze().shape != wanted.squeeze().shape:
        return False
    return bool(np.allclose(found.squeeze(), wanted.squeeze(), rtol=rtol, atol=atol))


def _size(shape: tuple[int, ...]) -> str:
    if np.prod(shape) == 1:
        return "one number"
    return f"{shape[0]} numbers" if len(shape) == 1 else f"an array of shape {shape}"


def _show(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value)
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    array = _floats(value)
    if array is None:
        return reprlib.repr(value)
    if array.ndim == 0:
        return f"{float(array):.6g}"
    items = [_show(item) for item in array[:8]] + ["…"] * (len(array) > 8)
    return f"[{', '.join(items)}]"


def _call_text(function: Any, arguments: Sequence[Any]) -> str:
    return f"`{_show(function)}({', '.join(map(_show, arguments))})`"
