"""The map in lesson 00 is the way in to every other lesson."""

import re

import pytest
from notebook_cells import LESSONS, ROOT, SOLUTIONS, read


def test_the_map_lists_every_lesson_in_order_under_its_own_title():
    first, *others = LESSONS
    text = "\n".join(cell.source for cell in read(first).cells)
    listed = re.findall(r"^\| \[(.+?)\]\((.+?)\)", text, re.MULTILINE)
    titles = [read(lesson).cells[0].source.splitlines()[0].removeprefix("# ") for lesson in others]
    assert listed == [(title, lesson.name) for title, lesson in zip(titles, others, strict=True)]


def test_each_lesson_links_to_its_neighbours():
    footers = [read(lesson).cells[-1].source.splitlines()[-1] for lesson in LESSONS]
    for k in range(1, len(LESSONS)):
        assert re.search(rf"Next:\*\* \[[^]]+\]\({LESSONS[k].name}\)", footers[k - 1])
        assert re.search(rf"Previous:\*\* \[[^]]+\]\({LESSONS[k - 1].name}\)", footers[k])


def test_every_lab_is_reached_from_a_lesson_and_from_the_readme():
    footers = "".join(read(lesson).cells[-1].source for lesson in LESSONS)
    for text in footers, (ROOT / "README.md").read_text(encoding="utf-8"):
        assert [lab.name for lab in SOLUTIONS if f"exercises/{lab.name}" not in text] == []


def test_the_term_plan_has_two_sittings_a_week_at_the_lessons_own_times():
    guide = (ROOT / "docs" / "instructors.md").read_text(encoding="utf-8")
    planned = re.findall(r"^\| (\d+) \| \[.+?\]\(\.\./notebooks/(.+?)\) \| (\d+) \|", guide, re.M)
    times = [re.search(r"about (\d+) minutes", read(p).cells[0].source)[1] for p in LESSONS]
    assert planned == [(str(k // 2 + 1), p.name, times[k]) for k, p in enumerate(LESSONS)]
    assert max(map(int, times)) <= 70


@pytest.mark.parametrize("lesson", LESSONS[1:], ids=lambda path: path.stem)
def test_each_lesson_names_the_file_that_holds_its_method(lesson):
    text = "\n".join(cell.source for cell in read(lesson).cells)
    assert re.search(r"\]\(\.\./(course_lib|printer_tuner)/[\w/]+\.py\)", text)
