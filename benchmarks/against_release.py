"""`simulate` today against an earlier commit: python benchmarks/against_release.py COMMIT."""

import importlib
import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from timing import median_seconds

ROOT = Path(__file__).resolve().parents[1]
GAINS = np.random.default_rng(0).uniform([1, 0, 0], [10, 1, 30], size=(200, 3)).T


def runs_with_library_in(folder: str | Path) -> dict[str, Callable[[], object]]:
    for name in [name for name in sys.modules if name.startswith("course_lib")]:
        del sys.modules[name]
    sys.path.insert(0, str(folder))
    lib = importlib.import_module("course_lib")
    twin, printer = lib.SecondOrder(5, 10, 0.7), lib.BenchPrinter(fan=lib.steps({200: 1}))
    one, many = lib.PID(2, 0.14, 10, limits=(0, 40)), lib.PID(*GAINS, limits=(0, 40))
    return {
        "nozzle": partial(lib.simulate, lib.Nozzle(), lib.PID(2), 175, 500, 1),
        "twin": partial(lib.simulate, twin, one, 50, 50, 0.1),
        "200 twins": partial(lib.simulate, twin, many, 50, 50, 0.1),
        "bench printer": partial(lib.simulate, printer, one, 200, 500, 1),
        "200 bench printers": partial(lib.simulate, printer, many, 200, 500, 1),
    }


def main(commit: str) -> None:
    archive = subprocess.check_output(["git", "archive", commit, "course_lib"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        then, now = runs_with_library_in(folder), runs_with_library_in(ROOT)
        for name in now:
            ours, earlier = median_seconds(now[name], then[name], repeats=101)
            print(f"{name}: {ours / earlier:.2f} times as long as at {commit} (limit 1.1)")


if __name__ == "__main__":
    main(*sys.argv[1:] or ["695c883"])
