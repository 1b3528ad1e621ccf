"""Slider-to-picture time in Chromium for the course's slowest explorer, against `interact`.

The peer calls the same function, and draws its picture as a new figure each time. Name lessons,
such as 17, to search only those.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
from lesson_explorers import explorers_of, lessons, redraw_seconds, slowest_slider
from timing import report

# isort: split
from live_jupyterlab import chromium, jupyterlab, run_all, show_cell_with
from notebook_cells import read

MOVES = 30
BOTH = """
import ipywidgets
from IPython.display import display

from course_lib import explore

model, name = {explorer}, {slider!r}
others = {{key: value for key, value in model.values.items() if key != name}}


def view(value):
    return model.view(**others, **{{name: value}})


def afresh(value):
    picture, readout = view(value)
    print(readout)
    display(picture)
"""
OURS = "explore(value=model.controls[name])(view);  # ours"
PEER = "ipywidgets.interact(afresh, value=model.controls[name].widget());  # the peer"
# From a key press on the slider until another picture has been drawn, in seconds.
ONE_MOVE = """async (cell, key) => {
    const pause = () => new Promise(resolve => setTimeout(resolve, 1));
    const picture = () => cell.querySelector(".jp-OutputArea img");
    const state = () => picture()?.src + cell.querySelector(".course-readout + svg")?.innerHTML;
    const before = state(), start = performance.now();
    cell.querySelector(".noUi-handle").dispatchEvent(new KeyboardEvent("keydown", {key}));
    while (!picture()?.complete || state() === before) await pause();
    await picture().decode();
    await new Promise(resolve => requestAnimationFrame(() => setTimeout(resolve)));
    return (performance.now() - start) / 1000;
}"""


def slowest_of_all() -> tuple[Path, str, str]:
    """Return the lesson, the explorer's name and the slider's."""
    found = []
    for lesson in lessons(sys.argv[1:]):
        for explorer in explorers_of(lesson):
            name = slowest_slider(explorer)
            found.append((redraw_seconds(explorer, name, 6), lesson, explorer.view.__name__, name))
    return max(found)[1:]


def median_latency(page: Any, marker: str) -> float:
    show_cell_with(page, marker)
    cell = page.locator(".jp-Cell.jp-mod-active")
    cell.locator(".jp-OutputArea img").wait_for()
    times = []
    for key in ["PageUp", "PageDown"] * (MOVES // 2):
        times.append(cell.evaluate(ONE_MOVE, key))
        time.sleep(0.15)
    return statistics.median(times)


def main() -> None:
    lesson, explorer, slider = slowest_of_all()
    notebook = read(lesson)
    sources = BOTH.format(explorer=explorer, slider=slider), OURS, PEER
    notebook.cells += map(nbformat.v4.new_code_cell, sources)
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        nbformat.write(notebook, home / "both.ipynb")
        with jupyterlab(home, home) as url, chromium() as browser:
            page = browser.new_page(viewport={"width": 1280, "height": 900})
            run_all(page, url("both"))
            times = [median_latency(page, marker) for marker in ("# ours", "# the peer")]
    report(f"{lesson.stem}, {explorer}, {slider}: against interact", *times, target=4)


if __name__ == "__main__":
    main()
