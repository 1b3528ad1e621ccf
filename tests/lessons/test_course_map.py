"""The map in lesson 00 is the way in to every other lesson."""

import re

from notebook_cells import LESSONS, read


def test_the_map_lists_every_lesson_in_order_under_its_own_title():
    first, *others = LESSONS
    text = "\n".join(cell.source for cell in read(first).cells)
    listed = re.findall(r"^\| \[(.+?)\]\((.+?)\)", text, re.MULTILINE)
    titles = [read(lesson).cells[0].source.splitlines()[0].removeprefix("# ") for lesson in others]
    assert listed == [(title, lesson.name) for title, lesson in zip(titles, others, strict=True)]
