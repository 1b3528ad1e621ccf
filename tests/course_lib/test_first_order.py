import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.signal import lfilter

from course_lib import (
    PID,
    Nozzle,
    iterate,
    simulate,
    steady_state,
    step_response,
    verdict,
    zero_input_response,
)

poles = st.floats(-1.2, 1.2)
amounts = st.floats(-10, 10)
inputs = st.lists(amounts, min_size=20, max_size=20).map(np.array)


@given(poles, amounts, inputs)
def test_iterate_agrees_with_scipy(lam, b, x):
    assert iterate(lam, b, x) == approx(lfilter([0, b], [1, -lam], [*x, 0]), abs=1e-8)


@given(poles, amounts, amounts)
def test_closed_forms_add_up_to_the_iteration(lam, b, y0):
    n = np.arange(21)
    whole = zero_input_response(lam, y0, n) + step_response(lam, b, n)
    assert whole == approx(iterate(lam, b, np.ones(20), y0), rel=1e-6, abs=1e-5)


@given(st.floats(0, 33), inputs, inputs, amounts, amounts)
def test_the_loop_is_linear(kp, r1, r2, a1, a2):
    y1, y2, both = (simulate(Nozzle(), PID(kp), r, 19, 1).y for r in (r1, r2, a1 * r1 + a2 * r2))
    assert both == approx(a1 * y1 + a2 * y2, abs=1e-8)


@given(st.floats(0, 33), inputs, st.integers(1, 9))
def test_the_loop_is_time_invariant(kp, r, shift):
    later = simulate(Nozzle(), PID(kp), np.r_[np.zeros(shift), r], 19 + shift, 1).y
    assert later[shift:] == approx(simulate(Nozzle(), PID(kp), r, 19, 1).y)


@given(st.floats(5, 500), st.floats(0, 1), st.floats(0.1, 4), st.floats(0.001, 0.999))
def test_the_loop_is_stable_between_the_bounds_and_nowhere_else(capacity, loss, dt, share):
    low, high = -loss, 2 * capacity / dt - loss
    gains = low + (high - low) * np.array([share, -share, 1 + share])
    y = simulate(Nozzle(capacity, loss), PID(gains), 0, 30 * dt, dt, y0=1).y
    assert (abs(y[:, -1]) < 1).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("lam", "words", "s12"),
    [
        (0.8, "stable, monotonic", 4.6564), (-0.8, "stable, oscillating", 0.51738),
        (1, "marginal, monotonic", 12), (-1, "marginal, oscillating", 0),
        (1.2, "unstable, monotonic", 39.5805), (-1.2, "unstable, oscillating", -3.59823),
    ],
)  # fmt: skip
def test_the_six_cases(lam, words, s12):
    assert verdict(lam) == words
    assert step_response(lam, 1, 12) == approx(s12, abs=1e-4)


def test_only_a_stable_system_has_a_steady_state():
    assert steady_state(-0.8, 1) == approx(iterate(-0.8, 1, np.ones(200))[-1])
    with pytest.raises(ValueError, match="never settles"):
        steady_state(1.2, 1)
