from dataclasses import astuple

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from course_lib import step_metrics

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
T = np.linspace(0, 60, 6001)


def ringing(zeta):
    return control.step_response(control.tf(1, [1, 2 * zeta, 1]), T).outputs


RINGING = ringing(0.3)


@pytest.mark.parametrize("zeta", [0.2, 0.7, 1.5])
@pytest.mark.parametrize("band", [0.02, 0.05])
def test_agrees_with_python_control(zeta, band):
    y = ringing(zeta)
    peer = control.step_info(y, T, final_output=1, SettlingTimeThreshold=band)
    expected = peer["Overshoot"], peer["RiseTime"], peer["SettlingTime"]
    assert astuple(step_metrics(T, y, 1, band=band))[:3] == approx(expected)


def test_no_overshoot_still_settles():
    metrics = step_metrics(T, 1 - np.exp(-T / 5), 1)
    assert astuple(metrics) == approx((0, 5 * np.log(9), 5 * np.log(20), 0), abs=0.011)


@given(st.floats(-200, 200), st.floats(1, 200), st.sampled_from([-1, 1]), st.floats(0, 1000))
def test_warm_starts_cooling_and_late_clocks_change_nothing(start, size, sign, clock):
    moved = step_metrics(T + clock, start + sign * size * RINGING, start + sign * size)
    assert astuple(moved)[:3] == approx(astuple(step_metrics(T, RINGING, 1))[:3])
    assert moved.overshoot == approx(100 * np.exp(-np.pi * 0.3 / np.sqrt(0.91)), abs=0.01)


@pytest.mark.parametrize("y", [T / 60, 1.049 * T / 60, 1 - np.cos(T * np.pi / 24), 0.8 * RINGING])
def test_ramps_swings_and_shortfalls_never_settle(y):
    assert step_metrics(T, y, 1).settling_time == np.inf


def test_a_run_that_never_rises():
    assert astuple(step_metrics(T, 0 * T, 2)) == (0, np.inf, np.inf, 2)


def test_a_run_that_overflowed():
    metrics = step_metrics(range(5), [0, 3, -1e308, np.inf, np.nan], 0.5)
    assert (metrics.overshoot, metrics.settling_time, metrics.steady_state_error) == (np.inf,) * 3


def test_a_population_equals_its_members():
    y, setpoints = np.array([RINGING, 5 - 2 * RINGING, T]), [1, 3, 1]
    together = np.array(astuple(step_metrics(T, y, setpoints)))
    for k in range(3):
        assert together[:, k] == approx(astuple(step_metrics(T, y[k], setpoints[k])))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1, 2], [0, 1], 1), "t has 3 samples"),
        (([0, 2, 1], [0, 1, 1], 1), "increase"),
        (([0, 1, 2], [1, 1, 1], 1), "no step"),
        (([0, 1, 2], [0, 1, 1], [1, 1, 1]), "not one value per sample"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        step_metrics(*arguments)
