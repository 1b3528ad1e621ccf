"""Slider-to-picture time in Chromium for the course's slowest explorer, against `interact`.

The peer calls the same function, and draws its picture as a new figure each time.
"""

import contextlib
import io
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import nbformat
from timing import report

from course_lib import Slider

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from live_jupyterlab import chromium, jupyterlab, run_all, show_cell_with
from notebook_cells import LESSONS, code_cells, read, run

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
# From a key press on the slider until another picture has been decoded, in seconds.
ONE_MOVE = """async (cell, key) => {
    const pause = () => new Promise(resolve => setTimeout(resolve, 1));
    const picture = () => cell.querySelector(".jp-OutputArea img");
    const before = picture().src, start = performance.now();
    cell.querySelector(".noUi-handle").dispatchEvent(new KeyboardEvent("keydown", {key}));
    while (!picture()?.complete || picture().src === before) await pause();
    await picture().decode();
    return (performance.now() - start) / 1000;
}"""


def redraw_seconds(widget: Any) -> float:
    times = []
    for direction in (1, -1) * 3:
        start = time.process_time()
        if direction == 1:
            first = widget.value
            widget.value = first * 1.1 if hasattr(widget, "base") else first + widget.step
        else:
            widget.value = first
        times.append(time.process_time() - start)
    return statistics.median(times)


def slowest_slider() -> tuple[Path, str, str]:
    """Return the lesson, the explorer's name and the slider's."""
    found = []
    for lesson in LESSONS:
        shown: list[Any] = []
        with (
            mock.patch("course_lib.views.explorer.display", shown.append),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.suppress(FileNotFoundError),  # lesson 16 without its data
        ):
            run(cell.source for cell in code_cells(lesson))
        for explorer in shown:
            for name, control in explorer.controls.items():
                if isinstance(control, Slider):
                    seconds = redraw_seconds(explorer.inputs[name])
                    found.append((seconds, lesson, explorer.view.__name__, name))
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
    lesson, explorer, slider = slowest_slider()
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
