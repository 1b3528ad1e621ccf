"""The twins of lesson 06, and fitting them to a run."""

import control
import numpy as np
import pytest

from course_lib import (
    PID,
    BenchPrinter,
    FirstOrder,
    Nozzle,
    OpenLoop,
    SecondOrder,
    fit_twin,
    simulate,
    steps,
)


def drive(plant, u, duration, dt=1.0, **options):
    plan = OpenLoop(steps(u) if isinstance(u, dict) else u)
    return simulate(plant, plan, 0, duration, dt, **options)


def fit(run, **options):
    return fit_twin(run.t, run.u, run.y, **options)


def parameters(twin):
    return [twin.gain, twin.tau, twin.zeta, twin.room]


@pytest.mark.parametrize("dt", [0.1, 5, 25])
def test_first_order_is_exact_at_any_period(dt):
    run = drive(FirstOrder(5, 10), [5, 10, 15], 75, dt)
    assert run.y == pytest.approx(np.outer([25, 50, 75], 1 - np.exp(-run.t / 10)))


def test_overdamped_figures():
    run = drive(SecondOrder(5, 10, 1.5), 10, 50, 0.1)
    assert run.y[[0, 50, 100, 500]] == pytest.approx([0, 3.943, 10.668, 41.330], abs=5e-4)


@pytest.mark.parametrize("dt", [0.1, 12.5])
@pytest.mark.parametrize("zeta", [0, 0.5, 0.7, 1, 1.5, 20])
def test_second_order_matches_its_closed_form(zeta, dt):
    run = drive(SecondOrder(5, 10, zeta), 10, 50, dt)
    x, root = run.t / 10, np.sqrt(abs(zeta**2 - 1))
    if zeta < 1:
        left = np.exp(-zeta * x) * (np.cos(root * x) + zeta / root * np.sin(root * x))
    elif zeta == 1:
        left = (1 + x) * np.exp(-x)
    else:
        s1, s2 = -zeta + root, -zeta - root
        left = (s2 * np.exp(s1 * x) - s1 * np.exp(s2 * x)) / (s2 - s1)
    assert run.y == pytest.approx(50 * (1 - left), abs=1e-9)


@pytest.mark.parametrize(
    ("twin", "denominator"),
    [(FirstOrder(5, 10), [10, 1])]
    + [(SecondOrder(5, 10, zeta), [100, 20 * zeta, 1]) for zeta in (0.5, 1, 1.5)],
)
def test_open_and_closed_loops_agree_with_python_control(twin, denominator):
    peer = control.c2d(control.ss(control.tf(5, denominator)), 0.1)
    powers = dict(enumerate(np.random.default_rng(0).uniform(0, 40, 50)))
    run = drive(twin, powers, 50, 0.1)
    assert run.y == pytest.approx(control.forced_response(peer, run.t, run.u).outputs, abs=1e-8)
    loop = simulate(twin, PID(2), 50, 50, 0.1)
    closed = control.forced_response(control.feedback(2 * peer), loop.t, loop.r)
    assert loop.y == pytest.approx(closed.outputs, abs=1e-8)


def test_a_population_equals_its_members():
    members = [(3, 5, 0.5), (5, 10, 1), (7, 15, 1.5)]
    together = drive(SecondOrder(*np.transpose(members), room=25), 10, 50).y
    for row, member in zip(together, members, strict=True):
        assert row == pytest.approx(25 + drive(SecondOrder(*member), 10, 50).y)


@pytest.mark.parametrize("twin", [FirstOrder(5, 10, room=25), SecondOrder(5, 10, 0.7, room=25)])
def test_a_warm_start_is_steady(twin):
    assert drive(twin, 10, 50, y0=75).y == pytest.approx(75)


def test_twins_show_their_parameters():
    assert repr(FirstOrder([1, 2], 10)) == "FirstOrder(gain=[1, 2], tau=10)"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: FirstOrder(5, -10), "tau must be positive"),
        (lambda: SecondOrder(np.nan, 10, 1), "gain must be finite"),
        (lambda: SecondOrder(5, 10, -0.1), "zeta must not be negative"),
        (lambda: SecondOrder([1, 2], [1, 2, 3], 1), "matching shapes"),
    ],
)
def test_bad_twins_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("seed", range(12))
def test_fit_recovers_any_twin_from_any_input(seed):
    random = np.random.default_rng(seed)
    gain, tau, zeta = 10 ** random.uniform([-3, -2, -1], [2, 2, 1])
    truth = SecondOrder(gain * random.choice([-1, 1]), tau, zeta, room=20)
    duration = tau * max(1, 2 * zeta) * random.uniform(4, 20)
    powers = dict(zip(np.arange(4) * duration / 4, random.uniform(0, 40, 4), strict=True))
    result = fit(drive(truth, powers, duration, duration / 400))
    assert parameters(result.twin) == pytest.approx(parameters(truth), rel=1e-3)


def test_first_order_fit_and_its_prediction():
    run = drive(FirstOrder(0.7, 350, room=21), {30: 100, 400: 20}, 900, 2)
    result = fit_twin(list(run.t + 1.7e9), list(run.u), list(run.y), order=1)
    assert [result.twin.gain, result.twin.tau, result.twin.room] == pytest.approx([0.7, 350, 21])
    assert result.y == pytest.approx(run.y)


def test_second_order_fit_of_first_order_data_has_a_negligible_second_lag():
    result = fit(drive(FirstOrder(5, 10), 10, 50, 0.1))
    assert result.twin.gain == pytest.approx(5, rel=1e-3)
    assert 2 * result.twin.zeta * result.twin.tau == pytest.approx(10, rel=1e-3)
    assert result.twin.zeta > 10


def test_warm_starts():
    truth = SecondOrder(14, 45, 2.5, room=25)
    bumped = drive(truth, {0: 10, 50: 13}, 600, y0=165)
    assert parameters(fit(bumped).twin) == pytest.approx(parameters(truth), rel=1e-4)
    cooling = drive(truth, {0: 10, 3: 0}, 600, y0=165)
    assert parameters(fit(cooling).twin) == pytest.approx(parameters(truth), rel=1e-4)


def test_uneven_times_and_noise():
    truth = SecondOrder(14, 45, 2.5, room=25)
    run = drive(truth, {20: 40, 100: 0, 200: 15}, 500, 0.1)
    random = np.random.default_rng(0)
    kept = np.union1d(random.choice(5001, 600), [0, 200, 1000, 2000])
    y = run.y[kept] + random.normal(0, 0.3, len(kept))
    result = fit_twin(run.t[kept], run.u[kept], y)
    assert parameters(result.twin) == pytest.approx(parameters(truth), rel=0.02)
    assert result.rms == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize(
    ("plant", "power", "duration", "dt", "expected"),
    [
        (BenchPrinter(), 12, 1200, 1, [14.74, 48.4, 2.53, 25]),
        (BenchPrinter.bed(), 50, 1800, 2, [0.714, 83.9, 2.19, 25]),
    ],
)
def test_bench_step_tests(plant, power, duration, dt, expected):
    run = drive(plant, power, duration, dt)
    result = fit(run)
    assert parameters(result.twin) == pytest.approx(expected, rel=0.005)
    assert result.y == pytest.approx(drive(result.twin, power, duration, dt).y)
    assert result.rms == pytest.approx(np.sqrt(np.mean((run.y - result.y) ** 2)))
    assert result.rms < fit(run, order=1).rms / 4


def test_the_fitted_twin_predicts_another_run():
    twin = fit(drive(BenchPrinter(), 12, 1200)).twin
    plan = {0: 40, 60: 0, 120: 25, 200: 8, 320: 40, 335: 0, 420: 14}
    assert abs(drive(BenchPrinter(seed=1), plan, 600).y - drive(twin, plan, 600).y).max() < 4


def test_a_closed_loop_run_identifies_the_nozzle():
    twin = fit(simulate(BenchPrinter(), PID(16), 200, 400, 1)).twin
    assert twin.gain == pytest.approx(1 / 0.068, rel=0.02)
    assert twin.zeta > 2


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("plant", "power", "duration", "cause"),
    [
        (BenchPrinter(), 0, 100, "u never changes"),
        (BenchPrinter(), {100: 40}, 100, "u never changes"),
        (FirstOrder(0, 10), 40, 100, "y never changes"),
        (BenchPrinter(), 1e-4, 300, "does not follow u"),
        (BenchPrinter(), 40, 30, "longer run"),
        (Nozzle(loss=0), 3, 400, "longer run"),
        (FirstOrder(5, 0.001), {10: 10, 30: 0}, 50, "sample faster"),
        (FirstOrder(5, 1), 10, 5, "at least 10 samples"),
    ],
)
def test_runs_that_identify_nothing_are_refused(plant, power, duration, cause, order):
    with pytest.raises(ValueError, match=cause):
        fit(drive(plant, power, duration), order=order)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"t": np.zeros(20)}, "t must increase"),
        ({"u": 10}, "shapes"),
        ({"y": np.ones((2, 20))}, "shapes"),
        ({"y": np.full(20, np.nan)}, "y must be finite"),
        ({"order": 3}, "order must be 1 or 2"),
    ],
)
def test_bad_fit_arguments_are_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        fit_twin(**({"t": np.arange(20), "u": np.ones(20), "y": np.arange(20)} | change))
