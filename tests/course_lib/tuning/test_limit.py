import numpy as np
import pytest
from pytest import approx

from course_lib import (
    BenchPrinter,
    FirstOrder,
    HeaterTwin,
    Nozzle,
    SecondOrder,
    fastest_settling,
    step_metrics,
    steps,
)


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


@pytest.mark.parametrize("limits", [(0, 1), (-1, 1), (-5, 2), (0, 40)])
def test_limits_wider_than_the_plants_own_change_nothing(limits):
    limit = fastest_settling(HeaterTwin(100, 30, 3, 2, room=0), 50, 100, 1, limits=limits)
    assert limit.settling_time == step_metrics(limit.run.t, limit.run.y, 50).settling_time == 25


def test_a_heater_that_cannot_be_switched_off():
    limit = fastest_settling(FirstOrder(5, 10), 50, 30, 1, limits=(4, 20))
    assert limit.settling_time == np.ceil(-10 * np.log(1 - 47.5 / 100))
    assert limit.run.u.min() >= 4 - 1e-6


def test_a_heater_that_is_too_weak():
    limit = fastest_settling(FirstOrder(5, 10), 50, 50, 1, limits=(0, 9))
    assert (limit.settling_time, limit.run) == (np.inf, None)


@pytest.mark.parametrize(
    ("plant", "limits", "message"),
    [
        (BenchPrinter(), (0, 40), "must be linear"),
        (Nozzle(fan=steps({20: 1})), (0, 40), "time-invariant"),
        (HeaterTwin(100, 30), (2, 3), "must overlap"),
        (FirstOrder([1, 2], 10), (0, 40), "not a population"),
        (FirstOrder(5, 10), (0, None), "limits must be finite"),
        (FirstOrder(5, 10, room=50), (0, 40), "no step"),
    ],
)
def test_bad_arguments_are_named(plant, limits, message):
    with pytest.raises(ValueError, match=message):
        fastest_settling(plant, 50, 50, 1, limits=limits)
