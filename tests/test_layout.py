"""The shape of the three packages: small, with imports that run one way."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

from notebook_cells import ROOT

import course_lib

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("course_lib", "printer_tuner", "course_tools")
    for path in (ROOT / package).rglob("*.py")
}
# A layer may import itself and what is listed for it, and whatever those may import.
RESTS_ON = {
    "core": [],
    "plants": ["core"],
    "fuzzy": ["core"],
    "views": ["core"],
    "identification": ["plants"],
    "design": ["plants"],
    "controllers": ["identification", "design"],
    "tuning": ["controllers"],
    "printer_tuner": ["tuning"],
    "course_tools": ["printer_tuner", "fuzzy", "views"],
    "tools": ["course_tools"],  # keeps `python -m course_lib.tools` working
}


def layer(module):
    return next((part for part in module.split(".")[:2] if part in RESTS_ON), "core")


def reach(name):
    return {name}.union(*map(reach, RESTS_ON[name]))


def imports(module):
    """Yield (module, name) for each import of our own code, wherever in the file it stands."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for name in [alias.name for alias in node.names if node.module in FILES]:
                if node.module == "course_lib" and name in course_lib.__all__:
                    yield getattr(course_lib, name).__module__, name
                else:
                    inner = f"{node.module}.{name}"
                    yield inner if inner in FILES else node.module, name


def test_imports_run_one_way():
    edges = [(module, used) for module in FILES for used, _ in imports(module)]
    assert [(m, used) for m, used in edges if layer(used) not in reach(layer(m))] == []


def test_there_is_no_import_circle():
    graph = {module: {used for used, _ in imports(module)} for module in FILES}
    assert set(TopologicalSorter(graph).static_order()) == set(FILES)


def test_no_private_name_is_imported():
    assert [(m, name) for m in FILES for _, name in imports(m) if name.startswith("_")] == []


def test_the_library_stays_small():
    library = [path for module, path in FILES.items() if module.startswith("course_lib")]
    assert sum(len(path.read_bytes().splitlines()) for path in library) < 7000
    folders = Counter(path.parent for path in FILES.values() if not path.name.startswith("_"))
    assert {folder.name: count for folder, count in folders.items() if count > 13} == {}


def test_a_type_checker_sees_every_public_name(tmp_path):
    program = tmp_path / "student.py"
    reveals = [f"reveal_type(course_lib.{name})" for name in course_lib.__all__]
    program.write_text(
        "\n".join(["import course_lib", *reveals, "from course_lib import *", "PID(1, limit=2)"])
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(program)]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    assert sum('Revealed type is "def ' in line for line in lines) == len(course_lib.__all__)
    (error,) = [line for line in lines if ": error: " in line]
    assert 'Unexpected keyword argument "limit"' in error
    assert (ROOT / "course_lib" / "py.typed").is_file()
