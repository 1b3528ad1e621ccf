"""The first few of the hundred printers in benchmarks/project_printers.py."""

import pytest
from project_marks import PREPARATION, borrowed, factory, marks, passes, solve


@pytest.fixture(scope="module")
def solved():
    return [solve(f"student {number}") for number in (1, 2, 3)]


def test_the_model_solution_earns_full_marks(solved):
    for names in solved:
        assert all(passes(names, step) for step in PREPARATION)
        assert all(marks(names, names["my_controller"]))


def test_factory_gains_hold_the_setpoint_and_no_more(solved):
    for names in solved:
        assert marks(names, factory(names)) == [True, False, False, False]


def test_gains_for_the_smallest_heater_do_not_suit_the_largest(solved):
    small, _, large = sorted(solved, key=lambda names: names["project"].power)
    assert not all(marks(large, borrowed(small["my_controller"], large)))
