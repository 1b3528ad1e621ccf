import control
import numpy as np
import pytest
from pytest import approx

from course_lib import (
    PID,
    RLS,
    RST,
    BenchTable,
    MotorTable,
    SelfTuningRST,
    assign_pd,
    design_rst,
    prbs,
    simulate,
    step_metrics,
    steps,
    wanted_polynomial,
)

DT, DRIVE = 0.025, (-255, 255)
IDEAL, BENCH, BARE = MotorTable("position"), BenchTable("position"), MotorTable().inertia
WANTED, (A, B), THETA = wanted_polynomial(1, 0.75, DT), IDEAL.polynomials(DT), IDEAL.theta(DT)


def ideal(inertia):
    return MotorTable("position", inertia=inertia)


def tuner(inertia=1e-3, forgetting=0.96, p0=1e8, **options):
    return SelfTuningRST(RLS(3, forgetting, p0, ideal(inertia).theta(DT)), WANTED, **options)


def fixed_pd(inertia):
    kp, kd, _ = assign_pd(ideal(inertia).theta(DT), WANTED, DT)
    return PID(kp, 0, kd, limits=DRIVE)


def move(controller, duration=2, **options):
    return simulate(BENCH, controller, 0.05, duration, DT, **options)


class Scripted(RLS):
    """An estimator that reports the given estimates in turn."""

    theta = THETA

    def __init__(self, estimates):
        super().__init__(3)
        self.estimates = list(estimates)

    def update(self, phi, y):
        self.theta = np.array(self.estimates.pop(0), float)


def test_the_tables_model():
    assert approx([2.4244e-6, 1.9697e-6], abs=5e-11) == B
    assert np.roots(B) == approx([-0.8124], abs=5e-5)


def test_the_tables_pd():
    measured = control.c2d(control.tf(3.782e-4, [0.04, 1, 0]), DT)
    kp, kd, third = assign_pd([measured.den[0][0][2], *measured.num[0][0]], WANTED, DT)
    assert (kp, kd) == approx((5785.8, -1110.3), abs=0.05)
    assert third == approx(-0.114, abs=5e-4)


def test_random_pds_have_the_poles_that_they_report():
    random = np.random.default_rng(15)
    for _ in range(30):
        table = ideal(10 ** random.uniform(-5, -2))
        a, b = table.polynomials(DT)
        wanted = wanted_polynomial(random.uniform(1, 30), random.uniform(0.2, 2), DT)
        kp, kd, third = assign_pd(table.theta(DT), wanted, DT)
        pd = control.tf([kp + kd / DT, -kd / DT], [1, 0], DT)
        poles = control.feedback(control.tf(b, a, DT), pd).poles()
        assert np.poly(poles) == approx(np.convolve(wanted, [1, -third]), abs=1e-8)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("cancel", ["none", "some", "all"])
def test_the_running_loop_is_its_transfer_function(cancel, integral):
    R, S, T = design_rst(A, B, WANTED, cancel=cancel, integral=integral)
    run = simulate(IDEAL, RST(R, S, T), 0.02, 1, DT)
    closed = np.polyadd(np.convolve(A, R), np.convolve(B, S))
    for signal, numerator in (run.y, B), (run.u, A):
        peer = control.step_response(control.tf(np.convolve(numerator, T), closed, DT), run.t)
        assert signal == approx(0.02 * peer.outputs, abs=1e-7)


def test_cancelling_the_tables_zero_makes_the_drive_ring():
    none, some, every = (
        simulate(IDEAL, RST(*design_rst(A, B, WANTED, cancel=cancel)), 0.02, 0.3, DT).u
        for cancel in ("none", "some", "all")
    )
    assert some == approx(none)
    assert np.count_nonzero(np.diff(np.sign(np.diff(none)))) == 1
    assert np.diff(np.sign(np.diff(every))).all() and abs(np.diff(every)).max() > 100


def test_integral_action_removes_a_load_and_does_not_wind_up():
    controller = RST(*design_rst(A, B, WANTED, integral=True), limits=DRIVE)
    run = simulate(IDEAL, controller, 0.3, 6, DT, disturbance=-30)
    assert (run.u == 255).sum() > 100
    assert run.y.max() < 0.301 and run.y[-1] == approx(0.3, abs=1e-6)


def test_a_start_at_the_setpoint_is_calm():
    for controller in RST(*design_rst(A, B, WANTED)), tuner():
        assert abs(simulate(IDEAL, controller, 0.1, 1, DT, y0=0.1).u).max() < 1e-6


def test_one_rst_runs_a_population():
    controller, inertias = RST(*design_rst(A, B, WANTED), limits=DRIVE), [BARE, 5 * BARE]
    together, *apart = (
        simulate(MotorTable("position", inertia=j), controller, 0.05, 1, DT).y
        for j in (inertias, *inertias)
    )
    assert together == approx(np.array(apart))


@pytest.mark.parametrize("guess", [1e-5, 1e-3, 1e-2])
def test_the_self_tuner_finds_the_ideal_tables_design(guess):
    final = simulate(IDEAL, tuner(guess, p0=1e12), 0.05, 2, DT).controller
    assert final.theta == approx(THETA, rel=1e-3, abs=0)
    assert np.array([final.R, final.S, final.T]) == approx(
        np.array(design_rst(A, B, WANTED)), rel=1e-3
    )


@pytest.mark.parametrize("guess", [1e-5, BARE, 1e-2])
def test_the_self_tuner_arrives_from_any_guess(guess):
    run = move(tuner(guess))
    metrics = step_metrics(run.t, run.y, 0.05, band=0.02)
    assert metrics.overshoot < 1 and metrics.settling_time < 0.85
    assert abs(0.05 - run.y[-1]) < 0.5 * abs(0.05 - move(fixed_pd(guess)).y[-1])


def test_a_fixed_pd_depends_on_its_guess():
    assert move(fixed_pd(1e-5)).y.max() > 0.053
    assert np.ptp(move(fixed_pd(1e-2)).u[-10:]) == 510


def test_the_estimate_wanders_at_rest_unless_paused_or_excited():
    eager = move(tuner(min_speed=0), 8).controller
    assert eager.theta[0] > 0.9 and eager.theta[1:].sum() < 0.01 * B.sum()
    assert eager.T[0] <= WANTED.sum() / eager.min_gain
    excited = simulate(BENCH, tuner(min_speed=0), 0.05 + 0.005 * prbs(321), 8, DT)
    for run in move(tuner(), 8), move(tuner(), 8, noise=5e-6), excited:
        assert run.controller.theta[0] == approx(A[2], abs=0.06)
        assert run.controller.theta[1:].sum() == approx(B.sum(), rel=0.15)


@pytest.mark.parametrize(
    "estimate",
    [
        [0.5, 0, 0],
        [0.5, 2e-6, -2e-6],  # the zero on the pole at 1
        [0.5, 4e-6, -2e-6],  # on the other pole
        [0.5, 4e-6, -2.000001e-6],
        [0, 4e-6, 0],
        [1, 2e-6, -1.999999e-6],
        [0.5, -2e-6, -2e-6],
        [0.5, 1e-320, 1e-320],
        [0.5, np.inf, 1],
        [np.nan, 2e-6, 2e-6],
        [0.5, np.nan, np.nan],
    ],
)
def test_a_singular_estimate_leaves_the_last_design_in_force(estimate):
    controller = SelfTuningRST(Scripted([estimate] * 40), WANTED, limits=None, min_speed=0)
    run = simulate(IDEAL, controller, 0.02, 1, DT)
    assert run.u == approx(simulate(IDEAL, RST(*design_rst(A, B, WANTED)), 0.02, 1, DT).u)


def test_every_believed_estimate_gives_the_general_design_and_bounded_gains():
    random = np.random.default_rng(15)
    a, b1 = random.uniform(0, 1, 1000), 10 ** random.uniform(-9, -4, 1000)
    zero = a + random.choice([-1, 1], 1000) * 10 ** random.uniform(-12, 0.5, 1000)
    controller = SelfTuningRST(Scripted(np.c_[a, b1, -zero * b1]), WANTED, min_speed=0)
    controller.reset(DT)
    controller.update(0, 0)
    believed = 0
    for pole in a:
        before = controller.S
        assert abs(controller.update(1e-3, 0)) <= 255
        if controller.S is not before:
            believed += 1
            design = design_rst(np.poly([1, pole]), controller.theta[1:], WANTED)
            assert approx(design.S) == controller.S and approx(design.R) == controller.R
            assert abs(controller.S).max() * abs(controller.theta[1:]).max() < 10
    assert 20 < believed < 900


def test_a_long_wander_never_bursts():
    random = np.random.default_rng(15)
    for _ in range(10):
        table = BenchTable(
            "position", inertia=BARE * random.uniform(1, 20), friction=random.uniform(4, 14)
        )
        controller = tuner(10 ** random.uniform(-5, -2), 0.9, limits=DRIVE, min_speed=0)
        run = simulate(table, controller, steps({0: 0.05, 20: 0.02}), 24, DT)
        assert abs(run.u[160:800]).max() < 40
        assert run.y[160:800] == approx(0.05, abs=1e-3)
        assert run.y[-1] == approx(0.02, abs=1e-3)


def test_each_run_starts_from_the_first_estimate():
    first = move(tuner())
    assert np.array_equal(move(first.controller).y, first.y)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: IDEAL.theta(0), "dt"),
        (lambda: ideal(-1), "inertia"),
        (lambda: ideal([1e-4, 1e-3]).polynomials(DT), "inertia must be a single"),
        (lambda: assign_pd(MotorTable().theta(DT), WANTED, DT), "position model"),
        (lambda: assign_pd([0.5, 0, 0], WANTED, DT), "no effect"),
        (lambda: assign_pd([0.5, 1, -0.8], np.poly([0.8, 0.7]), DT), "plant's zero"),
        (lambda: SelfTuningRST(RLS(3, theta0=[0.5, 4e-6, -2e-6]), WANTED), "common factor"),
        (lambda: simulate(ideal([1e-4, 1e-3]), tuner(), 0.05, 1, DT), "one loop"),
        (lambda: RST([1], [1, 2], [1]), "S must be.*future"),
        (lambda: RST([1, 0], [1, 2], [np.nan]), "T"),
        (lambda: SelfTuningRST(RLS(2), WANTED), "3 parameters"),
        (lambda: SelfTuningRST(RLS(3), WANTED), "first estimate"),
        (lambda: SelfTuningRST(Scripted([]), [1, -2.1, 1.1]), "inside the unit circle"),
        (lambda: tuner(min_speed=-1), "min_speed"),
        (lambda: tuner(min_gain=0), "min_gain"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
