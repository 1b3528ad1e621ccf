"""Kernel time for the move of a slider: `explore` against `ipywidgets.interact`.

First comes a plain loop, and then every explorer of the lessons named, such as 08b, or of all.
"""

import contextlib
import io
import itertools
import sys
from collections.abc import Callable
from typing import Any

import ipywidgets
import matplotlib
import matplotlib.pyplot as plt
from IPython.core.pylabtools import print_figure
from lesson_explorers import explorers_of, lessons, redraw_seconds, slowest_slider, sweep
from timing import median_seconds, report

from course_lib import PID, Nozzle, Panel, Picture, Run, Slider, explore, plot_run, simulate
from course_lib.views.drawing import STYLE, Canvas, encode_png

YLIM, ULIM = (0, 260), (-10, 360)
STOPS = 30  # from one end of a slider to the other


def loop(kp: float) -> Run:
    return simulate(Nozzle(), PID(kp), 175, duration=300, dt=1)


def with_explore(kp: float) -> Any:
    return plot_run(loop(kp), ylim=YLIM, ulim=ULIM), {"λ": Nozzle().pole(kp, 1)}


def with_interact(kp: float) -> None:
    """Draw the same figure the usual way, and encode it as the inline backend does."""
    run = loop(kp)
    with matplotlib.rc_context(STYLE):
        figure, (top, bottom) = plt.subplots(
            2, sharex=True, figsize=(8.6, 4), height_ratios=(2, 1), layout="constrained"
        )
        top.plot(run.t, run.y)
        top.plot(run.t, run.r, "--", label="setpoint")
        top.legend(loc="lower left", bbox_to_anchor=(0, 1))
        top.set(ylabel="temperature (°C)", ylim=YLIM)
        bottom.step(run.t, run.u, where="post")
        bottom.set(xlabel="time (s)", ylabel="power (W)", ylim=ULIM)
        print_figure(figure, "png")
    plt.close(figure)


def mover(slider: Any) -> Callable[[], None]:
    values = itertools.cycle([0.4, 0.8, 1.2, 1.6, 2.0])
    return lambda: setattr(slider, "value", next(values))


def against_interact(explorer: Any, name: str) -> list[float]:
    """The time of a move along one slider. The peer draws the same picture afresh."""

    def afresh(value: float) -> None:
        picture, readout = explorer.view(**explorer.values | {name: value})
        print(readout)
        encode_png(
            Canvas().paint(Picture(picture) if isinstance(picture, Panel) else picture), small=True
        )

    slider = explorer.controls[name]
    peer = ipywidgets.interact(afresh, value=slider.widget()).widget.children[0]
    values = (value for value in sweep(slider, STOPS) if value != peer.value)
    (theirs,) = median_seconds(lambda: setattr(peer, "value", next(values)), repeats=2)
    return [redraw_seconds(explorer, name, STOPS), theirs]


def main() -> None:
    matplotlib.use("agg")
    with contextlib.redirect_stdout(io.StringIO()):
        ours = explore(kp=Slider("gain", 0, 2, 1))(with_explore).inputs["kp"]
        peer = ipywidgets.interact(with_interact, kp=(0.0, 2.0)).widget.children[0]
        times = median_seconds(mover(ours), mover(peer), repeats=30)
    report("explorer redraw against interact", *times, target=8)
    for lesson in lessons(sys.argv[1:]):
        for explorer in explorers_of(lesson):
            name = slowest_slider(explorer)
            with contextlib.redirect_stdout(io.StringIO()):
                times = against_interact(explorer, name)
            report(f"{lesson.stem}, {explorer.view.__name__}, {name}", *times, target=3)


if __name__ == "__main__":
    main()
