"""Pole placement against python-control and the published Prusa Mendel designs; the observer."""

import pickle

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

from course_lib import (
    BenchPrinter,
    ObserverFeedback,
    OpenLoop,
    StateFeedback,
    StateSpace,
    ackermann,
    controllability,
    hurwitz_determinants,
    prusa_mendel,
    reference_gain,
    routh_table,
    simulate,
    steps,
)

A, B, C = [[-0.068 / 16.7, 0], [0.22, -0.22]], [1 / 16.7, 0], [0, 1]
HEATER, GAINS = StateSpace(A, B, C, room=25), ackermann(A, B, [-0.15, -0.15])
DESIGNS = [
    (4, -0.0831, [1133.0, -572.16, 13419.8, 5664.6], 0.99916, 16.2),
    (4, -0.015, [0.972, -519.63, 12484.8, 7988.1], 0.001061, 0.29),
    (5, -0.238, [1125.9, -221.30, 276.37, -2650.4, -1563.0], 1.0043, 71.7),
    (5, -0.02, [-1.968, -140.45, -941.1, -2455.6, -2051.9], 4.21e-6, 0.38),
]


def design(states, pole):
    model = prusa_mendel(states)
    gains = ackermann(model.A, model.B, [pole] * states)
    return model, gains, reference_gain(model.A, model.B, model.C, gains)


def response(states, pole, r=150, forward=None):
    model, gains, right = design(states, pole)
    closed = StateSpace(model.A - model.B @ gains, model.B * (forward or right), model.C)
    return simulate(closed, OpenLoop(r), r, duration=30 / -pole, dt=0.02 / -pole)


def dip(run):
    return -100 * run.y.min() / run.y[-1]


@pytest.mark.parametrize("seed", range(40))
def test_random_systems_agree_with_python_control(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 7)
    a, b, c = rng.normal(size=(n, n)), rng.normal(size=(n, 1)), rng.normal(size=(1, n))
    poles = np.linalg.eigvals(rng.normal(size=(n, n))) - 4
    gains = ackermann(a, b, poles)
    assert gains.shape == (1, n)
    assert_allclose(controllability(a, b), control.ctrb(a, b), atol=1e-10)
    assert_allclose(gains, control.place(a, b, poles), rtol=1e-6)
    closed = control.ss(a - b @ gains, b * reference_gain(a, b, c, gains), c, 0)
    assert abs(closed.poles()[:, None] - poles).min(axis=0).max() < 1e-3
    assert control.dcgain(closed) == pytest.approx(1)
    assert_allclose(ackermann(a, b, [-2] * n)[0], np.ravel(control.acker(a, b, [-2] * n)), 1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_an_uncontrollable_pair_is_refused_in_any_coordinates(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 7)
    a, b, reached = rng.normal(size=(n, n)), rng.normal(size=n), rng.integers(1, n)
    a[reached:, :reached] = b[reached:] = 0
    change = rng.normal(size=(n, n)) * 10 ** rng.uniform(-2, 2, (n, 1))
    a = change @ a @ np.linalg.inv(change) * 10 ** rng.uniform(-3, 3)
    with pytest.raises(ValueError, match="not controllable"):
        ackermann(a, change @ b, [-1] * n)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_units_of_time_and_input_do_not_matter(scale):
    model, gains, _ = design(5, -0.238)
    assert_allclose(ackermann(model.A * scale, model.B * scale, [-0.238 * scale] * 5), gains, 1e-6)
    assert_allclose(ackermann(model.A, model.B * scale, [-0.238] * 5) * scale, gains, 1e-6)


@pytest.mark.parametrize("states", [4, 5])
@pytest.mark.parametrize("dt", [1, 0.01, 0.001, 1e-5])
def test_a_sampled_pair_gets_its_poles_however_short_the_period(states, dt):
    ad, bd = prusa_mendel(states).sampled(dt)
    wanted = np.linspace(-0.6, -0.2, states)
    found = np.linalg.eigvals(ad - bd @ ackermann(ad, bd, np.exp(wanted * dt)))
    assert_allclose(np.sort(np.log(found) / dt), wanted, atol=1e-3)


@pytest.mark.parametrize("dt", [1, 10])
def test_deadbeat_is_not_refused(dt):
    ad, bd = prusa_mendel(5).sampled(dt)
    assert abs(np.linalg.eigvals(ad - bd @ ackermann(ad, bd, [0] * 5))).max() < 0.02


def test_a_pole_may_stay_at_the_edge():
    assert_allclose(ackermann(np.eye(3, k=1), [0, 0, 1], [0, 0, 0]), 0)
    assert_allclose(ackermann([[1, 1], [0, 1]], [0, 1], [1, 0.5]), [[0, 0.5]])


def test_a_design_of_any_size_is_right_or_refused():
    refused = []
    for n in range(2, 21):
        rng = np.random.default_rng(n)
        a, b, wanted = rng.normal(size=(n, n)), rng.normal(size=(n, 1)), -np.arange(n, 0, -1.0)
        try:
            found = np.linalg.eigvals(a - b @ ackermann(a, b, wanted))
        except ValueError as error:
            refused.append((n, str(error)))
        else:
            assert_allclose(np.sort(found), wanted, rtol=0.3)
    assert 7 < refused[0][0] < 16
    assert all("rounding error" in message for _, message in refused)


def test_the_reference_gain_of_a_sampled_pair_warns_and_names_the_cure():
    ad, bd = HEATER.sampled(0.5)
    gains = ackermann(ad, bd, [0.9, 0.9])
    with pytest.warns(UserWarning, match="Ad − I"):
        reference_gain(ad, bd, C, gains)
    assert reference_gain(ad - np.eye(2), bd, C, gains) == pytest.approx(gains.sum() + 0.068)


def test_a_changed_setting_acts_or_is_refused():
    changed = ObserverFeedback(HEATER, GAINS, [-0.1] * 3, integral=True)
    changed.observer_poles, changed.limits = [-0.4] * 3, (0, 30)
    fresh = ObserverFeedback(HEATER, GAINS, [-0.4] * 3, integral=True, limits=(0, 30))
    changed = pickle.loads(pickle.dumps(changed))
    assert_allclose(*(simulate(BenchPrinter(), c, 60, 60, 1).u for c in (changed, fresh)))
    for name in "L", "model", "integral":
        with pytest.raises(AttributeError, match="cannot be changed"):
            setattr(changed, name, getattr(fresh, name))
    with pytest.raises(RuntimeError, match="reset"):
        fresh.update(60, 25)
    direct = StateFeedback([1, 1], 2)
    direct.L = [3, 4]
    assert direct.update(10, [1, 2]) == 9
    assert repr(direct) == "StateFeedback(L=[[3, 4]], M=2)"
    with pytest.raises(ValueError, match="M must be finite"):
        direct.M = np.nan


@pytest.mark.parametrize(("states", "pole", "gains", "forward", "percent"), DESIGNS)
def test_the_prusa_mendel_designs(states, pole, gains, forward, percent):
    model, found, found_forward = design(states, pole)
    assert_allclose(found[0], gains, rtol=5e-4)
    assert found_forward == pytest.approx(forward, rel=5e-4)
    for r in 150, 60:
        run = response(states, pole, r)
        assert dip(run) == pytest.approx(percent, abs=0.06 if percent > 1 else 0.005)
        assert run.y[-1] == pytest.approx(r, rel=1e-4)
    polynomial = np.poly(model.A - model.B @ found)
    assert routh_table(polynomial).verdict == "stable"
    assert np.all(hurwitz_determinants(polynomial) > 0)
    assert routh_table(np.poly(model.A - 1.01 * model.B @ found)).verdict == "unstable"


def test_the_published_gains_match_once_the_five_state_ones_are_swapped():
    assert_allclose(design(4, -0.0831)[1][0], [1132.8793, -572.1308, 13420.2941, 5664.4074], 2e-4)
    assert_allclose(design(4, -0.015)[1][0], [0.9719, -519.6262, 12485.28, 7988.0808], 6e-4)
    printed_for_quick = [-1.9498, -140.3995, -920.2255, -2463.3922, -2042.5125]
    printed_for_slow = [1123.9061, -221.2284, 276.3728, -2650.4001, -1563.0371]
    assert_allclose(design(5, -0.238)[1][0], printed_for_slow, rtol=0.002)
    assert_allclose(design(5, -0.02)[1][0], printed_for_quick, rtol=0.023)
    model = prusa_mendel(5)
    assert np.linalg.cond(controllability(model.A, model.B)) == pytest.approx(5.6e8, rel=0.01)


def test_the_published_transfer_functions_match_but_for_three_signs():
    top, bottom = prusa_mendel(4).transfer_function()
    assert_allclose(top, [-0.0002806, 0.0006065, -0.000995, 0.00004773], rtol=1e-3)
    assert_allclose(bottom, [1, 0.137, 2.974, 0.02257, 0.00003232], rtol=1e-3)
    top, bottom = prusa_mendel(5).transfer_function()
    printed = [-0.004298, 0.007253, 0.005375, 0.01659, 0.00076]
    assert_allclose(top / printed, [1, -1, -1, -1, 1], rtol=3e-3)
    assert_allclose(bottom, [1, 7.833, 9.348, 41.08, 0.437, 0.0003425], rtol=3e-3)


@pytest.mark.parametrize(
    ("states", "zero", "quick", "slow"), [(4, 0.049, -0.0831, -0.015), (5, 0.045, -0.238, -0.02)]
)
def test_the_dip_belongs_to_a_zero_and_not_to_m(states, zero, quick, slow):
    model, gains, _ = design(states, quick)
    for a in model.A, model.A - model.B @ gains:
        zeros = control.ss(a, model.B, model.C, 0).zeros()
        assert min(zeros, key=abs) == pytest.approx(zero, abs=5e-4)
    without_m = response(states, quick, forward=1)
    assert dip(without_m) == pytest.approx(dip(response(states, quick)))
    assert without_m.y[-1] == pytest.approx(150, rel=0.005)
    assert response(states, slow, forward=1).y[-1] > 900 * 150


def test_state_feedback_gives_the_critically_damped_response():
    controller = StateFeedback(GAINS, reference_gain(A, B, C, GAINS), room=25)
    run = simulate(HEATER, controller, 35, duration=60, dt=0.02)
    assert_allclose(run.y, 35 - 10 * (1 + 0.15 * run.t) * np.exp(-0.15 * run.t), atol=0.02)


@pytest.mark.parametrize("integral", [False, True])
def test_with_a_true_model_the_observer_changes_nothing_even_in_saturation(integral):
    direct = StateFeedback(GAINS, reference_gain(A, B, C, GAINS), limits=(0, 40), room=25)
    poles = [-0.4] * (2 + integral)
    observed = ObserverFeedback(HEATER, GAINS, poles, integral=integral, limits=(0, 40))
    runs = [simulate(HEATER, c, 200, 200, 0.5, y0=80) for c in (direct, observed)]
    assert runs[0].u.max() == 40
    assert_allclose(runs[1].y, runs[0].y)


@pytest.mark.parametrize("dt", [0.01, 0.5, 3])
def test_the_estimate_converges_with_the_poles_asked_for(dt):
    poles = np.array([-0.3, -0.5 + 0.2j, -0.5 - 0.2j])
    controller = ObserverFeedback(HEATER, GAINS, poles, integral=True)
    run = simulate(HEATER, controller, 60, 50 * dt, dt, disturbance=-2, record=["d_hat"])
    miss = run.log["d_hat"] + 2
    assert miss[0] == 2
    assert_allclose(np.convolve(miss, np.poly(np.exp(poles * dt)), "valid"), 0, atol=1e-10)


@pytest.mark.parametrize(("r", "error_without"), [(150, 2.8), (60, 0.7)])
def test_integral_action_leaves_only_noise_under_the_fan(r, error_without):
    errors = []
    for integral in False, True:
        poles = [-0.4] * (2 + integral)
        controller = ObserverFeedback(HEATER, GAINS, poles, integral=integral, limits=(0, 40))
        run = simulate(BenchPrinter(fan=steps({150: 1})), controller, r, 300, 0.5)
        errors.append(np.sqrt(np.mean((run.y[run.t > 240] - r) ** 2)))
    assert errors[0] == pytest.approx(error_without, abs=0.1)
    assert errors[1] < 0.11
    assert run.y.max() < r + 1.5


def test_a_population_of_printers_matches_single_runs():
    controller = ObserverFeedback(HEATER, GAINS, [-0.4] * 3, integral=True, limits=(0, 40))
    together = simulate(BenchPrinter(fan=[0, 1], resolution=0), controller, 150, 100, 0.5)
    for fan in 0, 1:
        alone = simulate(BenchPrinter(fan=fan, resolution=0), controller, 150, 100, 0.5)
        assert_allclose(together.y[fan], alone.y)


@pytest.mark.parametrize("states", [4, 5])
def test_the_prusa_models_run_from_their_output_against_a_disturbance(states):
    model = prusa_mendel(states)
    fast = list(model.poles[:-2])
    gains = ackermann(model.A, model.B, [*fast, -0.015, -0.015])
    controller = ObserverFeedback(model, gains, [*fast, -0.03, -0.03, -0.03], integral=True)
    run = simulate(model, controller, 150, 1500, 1, disturbance=-20)
    assert run.y[-1] == pytest.approx(150, abs=1e-3)
    assert run.controller.d_hat == pytest.approx(-20, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ackermann(A, B, [-1]), "2 poles"),
        (lambda: ackermann(A, B, [-1, -2, -3]), "2 poles"),
        (lambda: ackermann(A, B, -np.eye(2)), "shape"),
        (lambda: ackermann(A, B, [-1 + 1j, -1]), "conjugate"),
        (lambda: ackermann(A, B, [-1e-6 + 1e-6j, -1e-6 + 1e-6j]), "conjugate"),
        (lambda: ackermann(A, B, [-1, np.nan]), "finite"),
        (lambda: ackermann(A, B, ["a", "b"]), "numbers"),
        (lambda: ackermann(A, [0, 0], [-1, -1]), "not controllable"),
        (lambda: ackermann(A, [0, 1], [-1, -1]), "not controllable"),
        (lambda: ackermann(-np.eye(2), [1, 1], [-1, -1]), "not controllable"),
        (lambda: ackermann(A, [1, 0, 0], [-1, -1]), "B must"),
        (lambda: reference_gain(A, B, C, [1]), "L must"),
        (lambda: reference_gain([[0]], [1], [1], [0]), "pole at s = 0"),
        (lambda: reference_gain(A, B, C, ackermann(A, B, [0, -0.3])), "pole at s = 0"),
        (lambda: reference_gain([[0.3]], [0.1], [1], [3]), "pole at s = 0"),
        (lambda: reference_gain(A, B, C, ackermann(A, B, [0, 0])), "pole at s = 0"),
        (lambda: reference_gain(A, B, [1, -1], GAINS), "zero at s = 0"),
        (lambda: StateFeedback(np.eye(2), 1), "one row"),
        (lambda: simulate(HEATER, StateFeedback([1, 2, 3], 1), 1, 1, 1), "3 gains"),
        (lambda: simulate(BenchPrinter(), StateFeedback(GAINS, 1), 1, 1, 1), "observer"),
        (lambda: ObserverFeedback(BenchPrinter(), GAINS, [-1, -1]), "StateSpace"),
        (lambda: ObserverFeedback(HEATER, GAINS, [-1, -1], integral=True), "3 poles"),
        (lambda: ObserverFeedback(HEATER, GAINS, [0.8, 0.8]), "negative real"),
        (lambda: ObserverFeedback(StateSpace(A, B, [1, 0]), GAINS, [-1, -1]), "not observable"),
        (lambda: prusa_mendel(3), "4 or 5"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
