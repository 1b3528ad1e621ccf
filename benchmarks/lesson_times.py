"""Each lesson's run time, as a multiple of a notebook that only imports and draws one figure.

Name lessons by number to time only those. Both times include the kernel's start.
"""

import sys
import time
from functools import partial

import nbformat
from timing import median_seconds

from course_tools.building.execute import DataUnavailable, execute
from course_tools.locations import material, notebooks_in

TARGET = 5
ONE_FIGURE = """
from course_lib import PID, Nozzle, explore, plot_run, simulate

plot_run(simulate(Nozzle(), PID(2), 175, duration=60, dt=1))
"""


def main(numbers: list[str]) -> None:
    baseline = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(ONE_FIGURE)])
    for path in notebooks_in(material() / "notebooks"):
        if numbers and path.name[:2] not in numbers:
            continue
        runs = [partial(execute, book, path) for book in (nbformat.read(path, 4), baseline)]
        try:
            ours, least = median_seconds(*runs, repeats=1, clock=time.perf_counter)
        except DataUnavailable:
            print(f"{path.stem:<26} skipped: its data is absent")
            continue
        outcome = "met" if ours <= TARGET * least else "MISSED"
        print(
            f"{path.stem:<26} {ours:4.1f} s against {least:.1f} s, "
            f"{ours / least:.1f} times as long (target {TARGET}: {outcome})",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
