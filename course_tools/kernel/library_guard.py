"""Undo what a student's code changes in the modules that the checks rely on.

This stops an assignment such as ``np.allclose = ...``. It is no defence against code written to
defeat it, which runs in the same process and can reach the guard too.
"""

import builtins
import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

import course_lib
from course_tools.locations import LIBRARIES

_ALWAYS = ("builtins", "math", "numpy", "numpy.linalg", "course_lib.checks")
# A module can gain these names only in order to hide the real ones.
_RESERVED = {name for name in (*dir(builtins), *dir(course_lib)) if not name.startswith("_")}
_MISSING = object()

_originals: dict[Any, dict[str, Any]] = {}


def install() -> None:
    """Remember those modules as they are now, and each module of the library as it is imported."""
    for name in _ALWAYS:
        importlib.import_module(name)
    for name, module in list(sys.modules.items()):
        if name in _ALWAYS or _in_library(name):
            _remember(module)
    sys.meta_path.insert(0, _Finder())


def restore() -> list[str]:
    """Put back everything that was changed, and return the names."""
    changed = []
    for owner, original in list(_originals.items()):
        if isinstance(owner, ModuleType) and sys.modules.get(owner.__name__, owner) is not owner:
            changed.append(owner.__name__)
            sys.modules[owner.__name__] = owner
        now = dict(vars(owner))
        reserved = _RESERVED if isinstance(owner, ModuleType) else _inherited(owner)
        for name in original.keys() | (now.keys() & reserved):
            if now.get(name, _MISSING) is original.get(name, _MISSING):
                continue
            changed.append(f"{owner.__name__}.{name}")
            if name in original:
                setattr(owner, name, original[name])
            else:
                delattr(owner, name)
    return changed


def _in_library(module: str) -> bool:
    return module.partition(".")[0] in LIBRARIES


def _inherited(owner: type) -> set[str]:
    # Python itself adds these two to a class when they are first needed.
    lazy = {"__annotations__", "__slotnames__"}
    return {name for base in owner.__mro__[1:] for name in vars(base)} - lazy


def _remember(module: ModuleType) -> None:
    # Python keeps its own records under names such as `_` and `__warningregistry__`.
    names = {
        name: value
        for name, value in vars(module).items()
        if not name.endswith("_") or name == "__getattr__"
    }
    _originals[module] = names
    if _in_library(module.__name__):
        for value in names.values():
            if isinstance(value, type) and value.__module__ == module.__name__:
                _originals[value] = dict(vars(value))


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        for owner in list(_originals):  # a module that is imported afresh takes the old one's place
            if isinstance(owner, ModuleType) and owner.__name__ == module.__name__:
                del _originals[owner]
        super().exec_module(module)
        _remember(module)
        # Python is about to give the package this name, which may be a reserved one.
        package, _, name = module.__name__.rpartition(".")
        _originals.get(sys.modules.get(package), {})[name] = module


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if _in_library(name) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec
