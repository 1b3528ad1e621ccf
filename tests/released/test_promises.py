"""What has been released keeps working. Add to the two lists beside this file; never remove."""

import inspect
from pathlib import Path

import pytest
from notebook_cells import SOLUTIONS, read

import course_lib


def released(name):
    return (Path(__file__).parent / name).read_text(encoding="utf-8").splitlines()


def test_answers_can_still_be_found_by_their_ids():
    roles = [(p.stem, c.metadata.get("nbgrader", {})) for p in SOLUTIONS for c in read(p).cells]
    present = {(lab, role["grade_id"]) for lab, role in roles if role.get("solution")}
    for lab, *names in map(str.split, released("answer_ids.txt")):
        assert {(lab, name) for name in names} <= present


@pytest.mark.parametrize("line", released("signatures.txt"), ids=lambda line: line.split()[0])
def test_a_call_still_binds(line):
    before, _, after = line.partition("*")
    (name, *positional), keywords = before.split(), after.split()
    signature = inspect.signature(getattr(course_lib, name))
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(keywords))
