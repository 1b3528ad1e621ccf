"""Do each lesson as a student would: paste in every worked answer, then move every control.

Warnings count as failures.
"""

import itertools
import re

import numpy as np
import pytest
from notebook_cells import LESSONS, code_cells, read, run

import course_lib.views.explorer
import course_lib.views.game
from course_lib import Slider

WIDGET = "application/vnd.jupyter.widget-view+json"
WORKED_ANSWER = "<details><summary>Worked answer</summary>"
CODE_AND_OUTPUT = re.compile(r"```python\n(.*?)```\s+```text\n(.*?)```", re.S)


def as_case(lesson):
    marks = [pytest.mark.measurements] if lesson.stem == "16_real_measurements" else []
    return pytest.param(lesson, id=lesson.stem, marks=marks)


def extremes(control):
    if isinstance(control, Slider):
        return [control.low, control.high]
    return list(getattr(control.options, "values", lambda: control.options)())


def assert_readable(explorer):
    where = repr(explorer)
    assert explorer.readout, where
    assert not any("nan" in str(value).lower().split() for value in explorer.readout.values()), (
        where
    )
    for panel in explorer.picture.panels:
        curves = [mark for mark in panel.marks if mark.kind != "note" and not mark.spans]
        low, high = panel.ylim or (-np.inf, np.inf)
        in_sight = any(np.any((low <= mark.y) & (mark.y <= high)) for mark in curves)
        assert in_sight or panel.backdrops or not curves, f"{panel} is empty in {where}"


def run_with_worked_answers(lesson, capsys):
    namespace, tasks, answers = run([]), 0, 0
    for cell in read(lesson).cells:
        if cell.cell_type == "code":
            run([cell.source], namespace)
            continue
        tasks += cell.source.count("**Your turn.**")
        if WORKED_ANSWER in cell.source:
            answers += 1
            examples = CODE_AND_OUTPUT.findall(cell.source)
            assert examples, f"worked answer {answers} has no code with its output"
            for code, output in examples:
                capsys.readouterr()
                run([code], namespace)
                assert trimmed(capsys.readouterr().out) == trimmed(output)
    assert tasks == answers
    assert tasks in (2, 3) or lesson == LESSONS[0]


def trimmed(text):
    return [line.rstrip() for line in text.rstrip().splitlines()]


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def on_screen(explorer):
    return bytes(explorer._axes.value), explorer._marks.value.partition("<svg")[2]


@pytest.mark.parametrize("lesson", [as_case(lesson) for lesson in LESSONS])
def test_worked_answers_and_both_ends_of_every_control(lesson, monkeypatch, capsys):
    explorers = []
    monkeypatch.setattr(course_lib.views.explorer, "display", explorers.append)
    monkeypatch.setattr(course_lib.views.game, "display", explorers.append)
    cells = code_cells(lesson)
    stored = [
        o for c in cells for o in c.outputs if {WIDGET, "image/png"} <= set(o.get("data", {}))
    ]
    # The whole lesson runs first, as with Run All: later cells must not upset an explorer.
    run_with_worked_answers(lesson, capsys)
    assert len(explorers) == len(stored) >= 1

    for explorer, output in zip(explorers, stored, strict=True):
        explorer.reset()
        assert repr(explorer) == output.data["text/plain"]
        first, start = on_screen(explorer), explorer.values
        for name, control in explorer.controls.items():
            pictures = set()
            for value in extremes(control):
                explorer.inputs[name].value = value
                assert_readable(explorer)
                pictures.add(on_screen(explorer))
            assert len(pictures) > 1, f"{name} does not change the picture"
            explorer.set(**start)

        ends = [(extremes(c)[0], extremes(c)[-1]) for c in explorer.controls.values()]
        corners = list(itertools.product(*ends))
        for corner in corners[:: 1 if len(corners) <= 8 else len(corners) // 8 + 1]:
            explorer.set(**dict(zip(explorer.controls, corner, strict=True)))
            assert_readable(explorer)

        explorer.reset_button.click()
        assert on_screen(explorer) == first
