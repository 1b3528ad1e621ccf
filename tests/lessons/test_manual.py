import doctest
import re

from notebook_cells import ROOT

import course_lib

LIBRARY = ROOT / "docs" / "library.md"


def test_the_library_page_lists_exactly_the_public_names():
    table = LIBRARY.read_text(encoding="utf-8").partition("## The names")[2].partition("These")[0]
    assert set(re.findall(r"`(\w+)`", table)) == set(course_lib.__all__)


def test_its_examples_run():
    failed, tried = doctest.testfile(str(LIBRARY), module_relative=False, encoding="utf-8")
    assert tried and not failed


def test_every_public_name_has_an_example():
    assert [n for n in course_lib.__all__ if ">>>" not in getattr(course_lib, n).__doc__] == []
