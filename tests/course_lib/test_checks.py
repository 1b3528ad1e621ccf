import numpy as np
import pytest

import course_lib
from course_lib.checks import CheckFailed, exercise


class EqualsEverything:
    def __eq__(self, other):
        return True


@pytest.mark.parametrize("answer", [3, 3.0, np.int8(3), [3], np.array([[3.0]]), 3 + 0j])
def test_a_number_in_any_form(answer):
    with exercise("") as check:
        assert check.number("x", answer) == 3


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (..., "Not answered"), ([...], "Not answered"), ("3", "real numbers"),
        (None, "real numbers"), (EqualsEverything(), "real numbers"), (np.nan, "NaN"),
        ([3, 3], "one number, not 2 numbers"),
    ],
)  # fmt: skip
def test_what_is_not_a_number(answer, message):
    with pytest.raises(CheckFailed, match=message), exercise("") as check:
        check.number("x", answer)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: EqualsEverything(), "That is not right"),
        (lambda x: 1, "That is one number, and it should be 2 numbers"),
        (lambda x: x[5], r"`<lambda>\(\[1, 1\]\)` raised IndexError"),
    ],
)
def test_wrong_functions(function, message):
    with pytest.raises(CheckFailed, match=message), exercise("") as check:
        check.returns(function, ([1, 1],), [1, 1])


def test_failed_arithmetic_still_gets_the_hint():
    with pytest.raises(CheckFailed, match=r"by zero\. Mind λ = 1"), exercise("") as check:
        check.returns(lambda lam: 1 / (1 - lam), (1,), 0, "Mind λ = 1.")


def test_a_cell_that_was_not_run():
    with pytest.raises(CheckFailed, match="Have you run"), exercise(""):
        eval("never_defined")


@pytest.mark.parametrize(
    ("ban", "name"),
    [
        ("course_lib", "iterate"),
        ("course_lib.first_order", "iterate"),
        ("course_lib.first_order.iterate", "iterate"),
        ("course_lib.iterate", "iterate"),
        ("course_lib", "HeaterTwin"),
        ("course_lib.HeaterTwin", "HeaterTwin"),
    ],
)
def test_a_ban_follows_a_name_to_where_it_lives(ban, name):
    arguments = (0.5, 1, [1], 1)
    with pytest.raises(CheckFailed, match=f"library's `{name}`"), exercise("") as check:
        check.call(getattr(course_lib, name), *arguments, banned=[ban])


@pytest.mark.parametrize("ban", ["course_lib.rls", "course_lib.first_order.run", "courselib"])
def test_a_ban_that_names_nothing_is_an_error(ban):
    with pytest.raises(LookupError, match="does not exist"), exercise("") as check:
        check.call(abs, 1, banned=[ban])


def test_a_library_that_is_not_installed_may_be_banned():
    with exercise("") as check:
        assert check.call(abs, -1, banned=["not_installed_here.place"]) == 1


def test_a_failed_check_leaves_no_answer_behind():
    notebook = {"exercise": exercise, "found": "mine"}
    with pytest.raises(CheckFailed):
        exec("with exercise('') as check:\n truth = found = 3\n check.that(False, '')", notebook)
    assert "truth" not in notebook
    assert notebook["found"] == "mine"
