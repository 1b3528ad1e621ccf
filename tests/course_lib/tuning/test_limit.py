import numpy as np
import pytest
from pytest import approx

from course_lib import BenchPrinter, FirstOrder, SecondOrder, fastest_settling, step_metrics


@pytest.mark.parametrize(
    ("watts", "seconds"), [(15, 17.5), (20, 14.1), (40, 10.3), (60, 9.2), (80, 8.7)]
)
def test_the_lab_twins_limits_are_reached_by_the_run(watts, seconds):
    limit = fastest_settling(SecondOrder(5, 10, 0.7), 50, 30, 0.1, limits=(0, watts))
    metrics = step_metrics(limit.run.t, limit.run.y, 50)
    assert limit.settling_time == metrics.settling_time == approx(seconds)
    assert metrics.overshoot <= 5
    assert limit.run.u.min() >= -1e-6 and limit.run.u.max() <= watts + 1e-6


@pytest.mark.parametrize("sign", [1, -1])
def test_a_first_order_twin_needs_only_full_power(sign):
    limit = fastest_settling(FirstOrder(5, 10, room=25), 25 + sign * 50, 20, 0.1, limits=(-20, 20))
    exact = -10 * np.log(1 - 47.5 / 100)
    assert exact <= limit.settling_time < exact + 0.1


def test_a_heater_that_is_too_weak():
    limit = fastest_settling(FirstOrder(5, 10), 50, 50, 1, limits=(0, 9))
    assert (limit.settling_time, limit.run) == (np.inf, None)


@pytest.mark.parametrize(
    ("plant", "limits", "message"),
    [
        (BenchPrinter(), (0, 40), "must be linear"),
        (FirstOrder([1, 2], 10), (0, 40), "not a population"),
        (FirstOrder(5, 10), (0, None), "limits must be finite"),
        (FirstOrder(5, 10, room=50), (0, 40), "no step"),
    ],
)
def test_bad_arguments_are_named(plant, limits, message):
    with pytest.raises(ValueError, match=message):
        fastest_settling(plant, 50, 50, 1, limits=limits)
