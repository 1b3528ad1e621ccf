"""The regulator and the filter, against python-control, closed forms and their own promises."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

from course_lib import StateSpace, kalman_gain, lqr_gain

HEATER = StateSpace([[-0.068 / 16.7, 0], [0.22, -0.22]], [1 / 16.7, 0], [0, 1])
A, B, C = HEATER.A, HEATER.B, HEATER.C


def random_problem(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 6)
    a, b, root = rng.normal(size=(n, n)), rng.normal(size=(n, 1)), rng.normal(size=(2, n))
    return a / np.sqrt(n), b, root.T @ root, 10 ** rng.uniform(-2, 2)


@pytest.mark.parametrize(
    ("rho", "gains"), [(1, [0.826, 0.108]), (0.1, [2.320, 0.775]), (0.01, [5.585, 4.348])]
)
def test_the_heaters_gains_at_three_prices(rho, gains):
    assert_allclose(lqr_gain(A, B, C.T @ C, rho), [gains], atol=5e-4)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_heaters_predictor_depends_only_on_the_ratio_of_the_noises(unit):
    ad, bd = HEATER.sampled(0.5)
    found = kalman_gain(ad, C, bd @ bd.T * unit**2, (0.08 * unit) ** 2)
    assert_allclose(found, [[0.3337], [0.1935]], atol=5e-5)


@pytest.mark.parametrize("seed", range(30))
def test_random_systems_agree_with_python_control(seed):
    a, b, q, r = random_problem(seed)
    assert_allclose(lqr_gain(a, b, q, r), control.lqr(a, b, q, r)[0], rtol=1e-5)
    peer = control.dlqe(a, np.eye(len(a)), b.T, q, r)[0]
    assert_allclose(kalman_gain(a, b.T, q, r), peer, rtol=1e-5)


def test_one_state_has_closed_forms():
    assert lqr_gain(-0.068 / 16.7, 1 / 16.7, 1, 0.1).item() == pytest.approx(
        np.sqrt(0.068**2 + 10) - 0.068
    )
    variance = (0.3 + np.sqrt(0.3**2 + 4 * 0.3 * 2)) / 2  # solves P = P·R/(P + R) + Q
    assert kalman_gain(1, 1, 0.3, 2).item() == pytest.approx(variance / (variance + 2))


@pytest.mark.parametrize("seed", range(5))
def test_no_gains_nearby_cost_less_or_estimate_better(seed):
    ad, bd = HEATER.sampled(0.5)
    nudge = 1 + 0.05 * np.random.default_rng(seed).normal(size=2)

    def cost(L):
        return solve_continuous_lyapunov((A - B @ L).T, -C.T @ C - 0.1 * L.T @ L).trace()

    def variance(H):
        return solve_discrete_lyapunov(ad - H @ C, bd @ bd.T + 0.08**2 * H @ H.T).trace()

    L, H = lqr_gain(A, B, C.T @ C, 0.1), kalman_gain(ad, C, bd @ bd.T, 0.08**2)
    assert cost(L) < cost(L * nudge)
    assert variance(H) < variance(H * nudge[:, None])


@pytest.mark.parametrize("seed", range(10))
def test_the_regulator_keeps_its_loop_gain_a_distance_of_one_from_minus_one(seed):
    a, b, q, r = random_problem(seed)
    loop = control.ss(a, b, lqr_gain(a, b, q, r), 0)(1j * np.geomspace(1e-3, 1e3, 200))
    assert abs(1 + loop).min() > 1 - 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lqr_gain(A, B, C.T @ C, 0), "rho must be positive"),
        (lambda: lqr_gain(A, B, C.T @ C, [1, 2]), "rho must be a single"),
        (lambda: lqr_gain(A, B, C, 1), "shape of A"),
        (lambda: lqr_gain(A, B, [[1, 1], [0, 1]], 1), "symmetric"),
        (lambda: lqr_gain(A, B, -C.T @ C, 1), "negative eigenvalue"),
        (lambda: lqr_gain(A, B, np.nan * A, 1), "Q must be finite"),
        (lambda: lqr_gain(np.diag([1, -1]), [0, 1], np.eye(2), 1), "u cannot move"),
        (lambda: lqr_gain(0, 1, 0, 1), "Q ignores"),
        (lambda: kalman_gain(np.eye(2), C, np.eye(2), -1), "R must be positive"),
        (lambda: kalman_gain(np.eye(2), [1, 0, 0], np.eye(2), 1), "C must"),
        (lambda: kalman_gain(np.diag([2, 0.5]), C, np.eye(2), 1), "y hides"),
        (lambda: kalman_gain(1, 1, 0, 1), "never stirs"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
