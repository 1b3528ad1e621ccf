"""Find the lessons' explorers, and move their sliders as a hand would. For the other scripts."""

import contextlib
import io
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from course_lib import Slider

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from notebook_cells import LESSONS, code_cells, run


def lessons(numbers: list[str]) -> list[Path]:
    """The lessons with these numbers, such as 08b, or all of them."""
    return [path for path in LESSONS if not numbers or path.stem.partition("_")[0] in numbers]


def explorers_of(lesson: Path) -> list[Any]:
    """Run a lesson as far as its last explorer. Return those that have a slider."""
    sources = [cell.source for cell in code_cells(lesson)]
    last = max(n for n, source in enumerate(sources) if "@explore" in source or "@play" in source)
    shown: list[Any] = []
    with (
        mock.patch("course_lib.views.explorer.display", shown.append),
        mock.patch("course_lib.views.game.display", shown.append),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        try:
            run(sources[: last + 1])
        except FileNotFoundError:
            print(f"{lesson.stem} is left out, for want of its data", file=sys.stderr)
    return [explorer for explorer in shown if _sliders(explorer)]


def sweep(slider: Slider, stops: int) -> Iterator[float]:
    """Values from end to end and back, for ever."""
    values = (np.geomspace if slider.log else np.linspace)(slider.low, slider.high, stops)
    if slider.step and not slider.log:
        values = slider.low + slider.step * ((values - slider.low) / slider.step + 1e-9).astype(int)
    there = np.unique(values).tolist()
    return itertools.cycle(there + there[-2:0:-1])


def redraw_seconds(explorer: Any, name: str, stops: int) -> float:
    """The mean CPU time of a redraw while one slider goes from end to end."""
    values, start = sweep(explorer.controls[name], stops), time.process_time()
    for value in itertools.islice(values, stops):
        explorer.set(**{name: value})
    seconds = (time.process_time() - start) / stops
    explorer.set(**{name: explorer.controls[name].value})
    return seconds


def slowest_slider(explorer: Any) -> str:
    """The name of the slider that costs most to move."""
    names = _sliders(explorer)
    return max(names, key=lambda name: len(names) == 1 or redraw_seconds(explorer, name, 3))


def _sliders(explorer: Any) -> list[str]:
    return [name for name, control in explorer.controls.items() if isinstance(control, Slider)]
