"""Frames/s while each explorer's slowest slider is dragged in JupyterLab and Chromium.

The ceiling is a slider that changes only a line of text, dragged in the same way in the same run.
"""

import argparse
import itertools
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
from lesson_explorers import lessons

# isort: split
from live_jupyterlab import CURRENT, chromium, command, jupyterlab, open_notebook

MOUSE_RATE = 60  # reports a second
STRIDE = 3  # px for each report, or one step of the slider if that is more
SET_UP = f"""
import sys
sys.path.insert(0, {str(Path(__file__).resolve().parent)!r})
import itertools
import ipywidgets
import course_lib.views.explorer as explorers
from lesson_explorers import explorers_of, lessons, slowest_slider

# A picture that has not changed is not sent, and would go uncounted. So each gets a serial number.
encode, serial = explorers.encode_png, itertools.count()
explorers.encode_png = lambda *image, **how: encode(*image, **how) + b"%d" % next(serial)

def show_text():
    slider, text = ipywidgets.FloatSlider(step=1), ipywidgets.HTML("0").add_class("watched")
    slider.observe(lambda change: setattr(text, "value", str(change.new)), "value")
    display(ipywidgets.VBox([slider.add_class("dragged"), text]))
    print("text", 100)

def show(explorer):
    name = slowest_slider(explorer)
    slider = explorer.inputs[name].add_class("dragged")
    explorer.image.add_class("watched")
    display(explorer)
    print(f"{{explorer.view.__name__}}, {{name}}", (slider.max - slider.min) / slider.step)
"""
# Notes the time of each screen refresh that has something new to show.
WATCH = """node => {
    let fresh = false;
    window.shown = [];
    if (node.tagName === "IMG") node.addEventListener("load", () => fresh = true);
    else new MutationObserver(() => fresh = true).observe(node, {childList: true, subtree: true});
    const refresh = time => {
        if (fresh) window.shown.push(time / 1000);
        fresh = false;
        if (node.isConnected) requestAnimationFrame(refresh);
    };
    requestAnimationFrame(refresh);
}"""


def run(page: Any, code: str) -> str:
    """Run code in the notebook's one cell, and return what it printed."""
    cell = f"{CURRENT}.content.widgets[0].model"
    page.evaluate(f"code => {cell}.sharedModel.setSource(code)", code)
    command(page, "notebook:run-cell")
    outputs = page.evaluate(f"{cell}.outputs.toJSON()")
    if errors := [output["evalue"] for output in outputs if "evalue" in output]:
        raise RuntimeError(f"{code}: {errors[0]}")
    return "".join(output["text"] for output in outputs if output.get("name") == "stdout")


def drag(page: Any, code: str, runs: int, seconds: float) -> tuple[str, list[float]]:
    """Show a widget and drag its slider to and fro. Returns its name, and each run's frames/s."""
    name, _, steps = run(page, code).rpartition(" ")
    page.locator(".watched").evaluate(WATCH)
    page.locator(".dragged .noUi-handle").hover()
    track = page.locator(".dragged .noUi-base").bounding_box()
    count = max(1, min(round(float(steps)), int(track["width"] / STRIDE)))
    there = [track["x"] + track["width"] * stop / count for stop in range(count + 1)]
    places, rates = itertools.cycle(there + there[-2:0:-1]), []
    page.mouse.down()
    for _ in range(runs):
        page.evaluate("window.shown = []")
        start = time.perf_counter()
        while (elapsed := time.perf_counter() - start) < seconds:
            page.mouse.move(next(places), track["y"])
            due = (int(elapsed * MOUSE_RATE) + 1) / MOUSE_RATE
            time.sleep(max(0, start + due - time.perf_counter()))
        rates.append(page.evaluate("window.shown.length") / (time.perf_counter() - start))
    page.mouse.up()
    return name, rates


def measure(page: Any, numbers: list[str], runs: int, seconds: float) -> None:
    run(page, SET_UP)
    drag(page, "show_text()", 1, seconds)  # a warm-up
    ratios, ceilings = [], []
    for lesson in lessons(numbers):
        number = lesson.stem.partition("_")[0]
        count = int(run(page, f"found = explorers_of(*lessons([{number!r}])); print(len(found))"))
        ceilings += drag(page, "show_text()", 1, seconds)[1]
        ceiling = statistics.median(ceilings[-runs:])
        for index in range(count):
            name, rates = drag(page, f"show(found[{index}])", runs, seconds)
            rate = statistics.median(rates)
            ratios.append(rate / ceiling)
            print(
                f"| {number} | {name} | {rate:.0f} | {ceiling:.0f} | {ratios[-1]:.0%} |", flush=True
            )
    for what, ratio, target in (
        ("median", statistics.median(ratios), 0.7),
        ("least", min(ratios), 0.4),
    ):
        print(
            f"{what}: {ratio:.0%} (target {target:.0%}: {'met' if ratio >= target else 'MISSED'})"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lessons", nargs="*", help="such as 03 08b (default: all)")
    parser.add_argument("--runs", type=int, default=3, help="drags of each slider")
    parser.add_argument("--seconds", type=float, default=1, help="the length of a drag")
    parser.add_argument("--plain", action="store_true", help="without the settings of course start")
    options = parser.parse_args()
    print("| lesson | explorer, slider | frames/s | text only | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        home, cells = Path(name), [nbformat.v4.new_code_cell()]
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), home / "drag.ipynb")
        with jupyterlab(home, home, plain=options.plain) as url, chromium() as browser:
            page = browser.new_page(viewport={"width": 1280, "height": 900})
            page.set_default_timeout(120_000)
            open_notebook(page, url("drag"))
            measure(page, options.lessons, options.runs, options.seconds)


if __name__ == "__main__":
    main()
