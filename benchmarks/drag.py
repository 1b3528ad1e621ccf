"""Frames/s while each explorer's slowest slider is dragged in JupyterLab and Chromium.

The ceiling is a slider that changes only a line of text, dragged in the same way in the same run.
"""

import argparse
import itertools
import json
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
import websocket
from lesson_explorers import lessons

# isort: split
from live_jupyterlab import CURRENT, chromium, command, free_port, jupyterlab, open_notebook

MOUSE_RATE = 60  # reports a second
STRIDE = 3  # px for each report, or one step of the slider if that is more
SET_UP = f"""
import sys
sys.path.insert(0, {str(Path(__file__).resolve().parent)!r})
import itertools
import ipywidgets
from course_lib.views.tracing import Tracer
from lesson_explorers import explorers_of, lessons, slowest_slider

# A picture that has not changed is not sent, and would go uncounted. So each gets a serial number.
svg, serial = Tracer.svg, itertools.count()
Tracer.svg = lambda *arguments: svg(*arguments) + f"<!--{{next(serial)}}-->"

def show_text():
    slider, text = ipywidgets.FloatSlider(step=1), ipywidgets.HTML("0").add_class("watched")
    slider.observe(lambda change: setattr(text, "value", str(change.new)), "value")
    display(ipywidgets.VBox([slider.add_class("dragged"), text]))
    print(100)

def find(number):
    global found
    found = [(one, slowest_slider(one)) for one in explorers_of(*lessons([number]))]
    for explorer, name in found:
        explorer.inputs[name].add_class("dragged")
        explorer._marks.add_class("watched")
        print(f"{{explorer.view.__name__}}, {{name}}")

def show(index):
    explorer, name = found[index]
    slider = explorer.inputs[name]
    display(explorer)
    print((slider.max - slider.min) / slider.step)
"""
# Notes the time of each screen refresh that has something new to show.
WATCH = """node => {
    let fresh = false;
    window.shown = [];
    new MutationObserver(() => fresh = true).observe(node, {childList: true, subtree: true});
    const refresh = time => {
        if (fresh) window.shown.push(time / 1000);
        fresh = false;
        if (node.isConnected) requestAnimationFrame(refresh);
    };
    requestAnimationFrame(refresh);
}"""


class Mouse:
    """Reports its place as a real one does. Playwright's would wait for the page each time."""

    def __init__(self, page: Any, port: int) -> None:
        target = page.context.new_cdp_session(page).send("Target.getTargetInfo")["targetInfo"]
        address = f"ws://127.0.0.1:{port}/devtools/page/{target['targetId']}"
        self._socket = websocket.create_connection(address, suppress_origin=True)
        self._unanswered = 0

    def drag_to(self, x: float, y: float) -> None:
        event = {"type": "mouseMoved", "x": x, "y": y, "button": "left", "buttons": 1}
        self._unanswered += 1
        call = {"id": self._unanswered, "method": "Input.dispatchMouseEvent", "params": event}
        self._socket.send(json.dumps(call))

    def settle(self) -> None:
        """Wait until the page has dealt with every report."""
        while self._unanswered:
            self._socket.recv()
            self._unanswered -= 1


def run(page: Any, code: str) -> str:
    """Run code in the notebook's one cell, and return what it printed."""
    cell = f"{CURRENT}.content.widgets[0].model"
    page.evaluate(f"code => {cell}.sharedModel.setSource(code)", code)
    command(page, "notebook:run-cell")
    outputs = page.evaluate(f"{cell}.outputs.toJSON()")
    if errors := [output["evalue"] for output in outputs if "evalue" in output]:
        raise RuntimeError(f"{code}: {errors[0]}")
    return "".join(output["text"] for output in outputs if output.get("name") == "stdout")


def drag(page: Any, mouse: Mouse, code: str, seconds: float) -> float:
    """Show a widget and drag its slider to and fro. Returns the frames/s."""
    steps = float(run(page, code))
    page.locator(".watched").evaluate(WATCH)
    page.locator(".dragged .noUi-handle").hover()
    track = page.locator(".dragged .noUi-base").bounding_box()
    count = max(1, min(round(steps), int(track["width"] / STRIDE)))
    there = [track["x"] + track["width"] * stop / count for stop in range(count + 1)]
    places = itertools.cycle(there + there[-2:0:-1])
    page.mouse.down()
    page.evaluate("window.shown = []")
    start = time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        mouse.drag_to(next(places), track["y"])
        due = (int(elapsed * MOUSE_RATE) + 1) / MOUSE_RATE
        time.sleep(max(0, start + due - time.perf_counter()))
    rate = page.evaluate("window.shown.length") / (time.perf_counter() - start)
    mouse.settle()
    page.mouse.up()
    return float(rate)


def measure(page: Any, mouse: Mouse, numbers: list[str], runs: int, seconds: float) -> None:
    run(page, SET_UP)
    drag(page, mouse, "show_text()", seconds)  # a warm-up
    ratios = []
    for lesson in lessons(numbers):
        number = lesson.stem.partition("_")[0]
        for index, name in enumerate(run(page, f"find({number!r})").splitlines()):
            # The two take turns, since a machine's speed drifts.
            both = "show_text()", f"show({index})"
            pairs = [[drag(page, mouse, code, seconds) for code in both] for _ in range(runs)]
            ceiling, rate = map(statistics.median, zip(*pairs, strict=True))
            ratios.append(statistics.median(ours / text for text, ours in pairs))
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
    parser.add_argument("--runs", type=int, default=5, help="drags of each slider")
    parser.add_argument("--seconds", type=float, default=1.5, help="the length of a drag")
    parser.add_argument("--plain", action="store_true", help="without the settings of course start")
    options = parser.parse_args()
    print("| lesson | explorer, slider | frames/s | text only | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        home, cells = Path(name), [nbformat.v4.new_code_cell()]
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), home / "drag.ipynb")
        port = free_port()
        with (
            jupyterlab(home, home, plain=options.plain) as url,
            chromium(f"--remote-debugging-port={port}") as browser,
        ):
            page = browser.new_page(viewport={"width": 1280, "height": 900})
            page.set_default_timeout(120_000)
            open_notebook(page, url("drag"))
            measure(page, Mouse(page, port), options.lessons, options.runs, options.seconds)


if __name__ == "__main__":
    main()
