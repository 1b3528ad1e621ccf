"""The control library behind the course. Each module holds one idea and is meant to be read.

``__init__.pyi`` lists the public names and their files. A module is loaded when one of its names
is first used, so that ``import course_lib`` does not wait for SciPy, Matplotlib or the widgets.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

_STUB = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
_IMPORTS = [line for line in _STUB.body if isinstance(line, ast.ImportFrom)]
_MODULE_OF = {alias.name: str(line.module) for line in _IMPORTS for alias in line.names}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'course_lib' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
