"""Run notebook cells in this process, which is far quicker than starting a kernel."""

from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parents[2]
LESSONS = sorted((ROOT / "notebooks").glob("*.ipynb"))
SOLUTIONS = sorted((ROOT / "solutions").glob("*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


def code_cells(path):
    return [cell for cell in read(path).cells if cell.cell_type == "code"]


def run(sources, namespace=None):
    namespace = {"__name__": "__main__"} if namespace is None else namespace
    for source in sources:
        exec(compile(source, "<cell>", "exec"), namespace)
    return namespace
