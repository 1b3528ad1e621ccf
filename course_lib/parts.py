"""What plants and controllers share: how they print, and how they refuse to be misused."""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from course_lib.arguments import positive, single

Class = TypeVar("Class", bound=type)
Check = Callable[[str, Any], Any]


class Part:
    """Something that prints as the call that makes it, such as ``PID(kp=2, ki=0.1, kd=0)``.

    Each argument is kept in an attribute of its own name. Whatever follows from the arguments is
    worked out in ``reset``, so an attribute that is changed acts from the next run.
    """

    dt = 0.0  # the period in s, once there has been a reset
    signals: tuple[str, ...] = ()  # the arguments that may vary with time

    def require_reset(self) -> None:
        """Refuse to run without a period."""
        if not self.dt:
            raise RuntimeError(f"call reset(dt) on this {type(self).__name__} before you run it")

    def take_period(self, dt: float) -> None:
        """Begin a run at sample 0, with the period dt in s."""
        self.dt, self._samples = single("dt", dt, positive), 0

    def __repr__(self) -> str:
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if hasattr(self, name):
                text, is_option = _brief(getattr(self, name)), parameter.kind.name == "KEYWORD_ONLY"
                if not (is_option and text == _brief(parameter.default)):
                    shown.append(f"{name}={text}")
        return f"{type(self).__name__}({', '.join(shown)})"


def checked(**checks: Check) -> Callable[[Class], Class]:
    """Pass each value that these attributes of a class are given through a check of its own.

    Setting one also has the class's cached properties worked out afresh.
    """

    def install(cls: Class) -> Class:
        derived = [name for name, x in vars(cls).items() if isinstance(x, cached_property)]
        for name, check in checks.items():
            setattr(cls, name, _Guarded(name, check, derived))
        return cls

    return install


def fixed(*names: str) -> Callable[[Class], Class]:
    """Let these attributes of a class be set only once, since a later change could not act."""
    return checked(**dict.fromkeys(names, _set_once))


def _set_once(name: str, value: Any) -> Any:
    return value


class _Guarded:
    """Has no ``__get__``, so that reading the attribute in a simulation step stays quick."""

    def __init__(self, name: str, check: Check, derived: list[str]) -> None:
        self.name, self.check, self.derived = name, check, derived

    def __set__(self, owner: Any, value: Any) -> None:
        if self.check is _set_once and self.name in vars(owner):
            kind = type(owner).__name__
            raise AttributeError(f"{self.name} cannot be changed: make a new {kind}")
        vars(owner)[self.name] = self.check(self.name, value)
        for name in self.derived:
            vars(owner).pop(name, None)


def _brief(value: Any) -> str:
    if isinstance(value, tuple):  # limits
        unlimited = all(np.ndim(end) == 0 and end in (-np.inf, np.inf) for end in value)
        return "None" if unlimited else f"({', '.join(map(_brief, value))})"
    if isinstance(value, np.ndarray | list) and np.ndim(value):
        few = np.size(value) <= 6
        return f"[{', '.join(map(_brief, value))}]" if few else f"<{np.size(value)} values>"
    if isinstance(value, float | complex):
        return f"{value + 0.0:.4g}"
    return getattr(value, "__name__", None) or repr(value)
