import control
import numpy as np
import pytest
from pytest import approx

from course_lib import (
    RLS,
    BenchTable,
    MotorTable,
    SelfTuningPI,
    VelocityPI,
    assign_pi,
    simulate,
    step_metrics,
    steps,
    wanted_polynomial,
)

DT, DRIVE = 0.025, (-255, 255)
WANTED = wanted_polynomial(1, 0.75, DT)
THETA, BARE = MotorTable().theta(DT), MotorTable().inertia
GAINS = assign_pi(THETA, WANTED, DT)
MOVES = steps({0: 0.03, 1.5: 0.015, 3: 0.03, 4.5: 0.015, 6: 0.03, 7.5: 0.015})


def tuner(inertia=1e-4, forgetting=0.96, p0=1e6, settling=0.75, **options):
    guess = RLS(2, forgetting, p0, MotorTable(inertia=inertia).theta(DT))
    return SelfTuningPI(guess, wanted_polynomial(1, settling, DT), **options)


def trial(duration=2, **settings):
    controller = tuner(**{"p0": 1e4, "proportional_on": "error"} | settings)
    return simulate(BenchTable(), controller, 0.03, duration, DT, record=["theta", "speed"])


def overshoot(run):
    return step_metrics(run.t, run.log["speed"], 0.03).overshoot


def test_the_specification_gives_the_poles_and_the_gains():
    pole = max(np.roots(WANTED), key=np.imag)
    s = np.log(pole) / DT
    assert pole == approx(0.8716 + 0.0795j, abs=5e-5)
    assert (-s.real / abs(s), abs(s)) == approx((0.826, 6.456), abs=5e-4)
    lag = np.exp(-DT / 0.04)
    assert assign_pi([lag, 3.782e-4 * (1 - lag)], WANTED, DT) == approx((-1247.5, 5192.7), abs=0.05)
    assert list(GAINS) == approx([-1247.5, 5192.7], rel=1e-4)


def test_the_zero_starts_the_table_backwards_unless_kp_is_on_the_measurement():
    kp, ki = GAINS
    assert (kp - ki * DT / 2) / (kp + ki * DT / 2) == approx(1.110, abs=5e-4)
    run = simulate(MotorTable(), VelocityPI(kp, ki, proportional_on="error"), 0.03, 3, DT)
    assert run.y.min() / 0.03 == approx(-0.43, abs=0.005)
    run = simulate(MotorTable(), VelocityPI(kp, ki), 0.03, 3, DT)
    metrics = step_metrics(run.t, run.y, 0.03, band=0.02)
    assert (run.y.min(), metrics.overshoot) == approx((0, 1.00), abs=0.005)
    assert metrics.settling_time == approx(0.625)


@pytest.mark.parametrize("seed", range(10))
def test_poles_and_response_agree_with_python_control(seed):
    random = np.random.default_rng(seed)
    table = MotorTable(inertia=BARE * random.uniform(0.3, 30))
    wanted = wanted_polynomial(random.uniform(1, 40), random.uniform(0.15, 1.5), DT)
    kp, ki = assign_pi(table.theta(DT), wanted, DT)
    plant = control.c2d(control.tf(table.gain, [table.tau, 1]), DT)
    loop = control.feedback(plant * control.c2d(control.tf([kp, ki], [1, 0]), DT, "tustin"))
    assert np.poly(loop.poles()) == approx(wanted)
    run = simulate(table, VelocityPI(kp, ki, proportional_on="error"), MOVES, 3, DT)
    assert run.y == approx(control.forced_response(loop, U=run.r).outputs, abs=1e-9)


def test_the_velocity_form_neither_winds_up_nor_jumps_when_its_gains_change():
    pi = VelocityPI(1, 1, limits=(-5, 5))
    pi.reset(1)
    assert [pi.update(r, 0) for r in [9] * 100 + [0, -2, 0, 0]][-4:] == [5, 4, 3, 3]
    pi.kp = pi.ki = 1000
    assert pi.update(0, 0) == 3


def test_a_population_equals_its_members():
    together = simulate(MotorTable(), VelocityPI([500, 3000], 4e4, limits=DRIVE), MOVES, 2, DT)
    alone = simulate(MotorTable(), VelocityPI(3000, 4e4, limits=DRIVE), MOVES, 2, DT)
    assert together.y[1] == approx(alone.y)


@pytest.mark.parametrize("inertia", [1e-5, 1e-2])
def test_the_self_tuner_finds_the_exact_gains_and_starts_each_run_afresh(inertia):
    run = simulate(MotorTable(), tuner(inertia), MOVES, 9, DT)
    assert (run.controller.kp, run.controller.ki) == approx(GAINS, rel=1e-3)
    assert simulate(MotorTable(), run.controller, MOVES, 9, DT).u == approx(run.u)


@pytest.mark.parametrize("theta2", [0.0, 1e-300, -1e-4, 1.9e-6, 2.1e-6])
@pytest.mark.parametrize("theta1", [-50.0, 0.5, 1.0, 50.0])
def test_a_singular_estimate_gives_neither_nan_nor_a_wild_command(theta1, theta2):
    controller = SelfTuningPI(RLS(2, theta0=THETA), WANTED, limits=None)
    controller.reset(DT)
    controller.update(0.03, 0.02)
    controller.estimator = RLS(2, p0=1e-30, theta0=[theta1, theta2])
    assert abs(controller.update(0.03, 0.021)) < 10


@pytest.mark.parametrize("reading", [0.0, 0.01])
def test_a_dead_sensor_only_ramps_the_drive_to_its_limit(reading):
    controller = tuner(forgetting=0.9)
    controller.reset(DT)
    drives = np.array([controller.update(0.03, reading) for _ in range(10_000)])
    assert (np.diff(drives) >= 0).all()
    assert drives[-1] == 255


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settling", [0.2, 0.75])
def test_a_parked_table_never_lurches_and_sets_off_calmly(settling, seed):
    plan, controller = steps({0: 0.03, 2: 0, 30: 0.03}), tuner(forgetting=0.9, settling=settling)
    run = simulate(BenchTable(seed=seed), controller, plan, 33, DT, record="speed")
    # Noise in the integrator can make it creep, as it would under a fixed PI.
    assert abs(run.log["speed"][200:1200]).max() < 0.0015
    assert abs(run.u).max() < 130
    assert run.log["speed"][-20:] == approx(0.03, abs=0.0015)


@pytest.mark.parametrize(
    "change",
    [
        {"load": steps({3: 60})},
        {"friction": steps({0: 8, 3: 38})},
        {"friction": steps({0: 8, 2: 400, 4: 8})},
    ],
    ids=["force", "friction", "jam"],
)
def test_the_self_tuner_recovers_without_reversing_the_drive(change):
    run = simulate(BenchTable(**change), tuner(), 0.03, 12, DT)
    assert run.u.min() >= 0
    assert run.y[-100:].mean() == approx(0.03, rel=0.02)


def test_the_first_estimate_spoils_the_start_and_is_then_forgotten():
    light, heavy = trial(inertia=1e-5), trial(inertia=1e-2)
    assert light.y.min() < -0.03
    assert overshoot(light) < 5 < 100 < overshoot(heavy)
    assert [run.log["theta"][0, 40] for run in (light, heavy)] == approx([0.52, 0.52], abs=0.01)
    light, heavy = (trial(inertia=j, proportional_on="measurement") for j in (1e-5, 1e-2))
    assert overshoot(heavy) < 5 < 50 < overshoot(light)


def test_a_small_first_covariance_calms_the_estimate_and_costs_overshoot():
    timid, bold = trial(p0=100), trial(p0=1e4)
    assert np.ptp(timid.log["theta"][0, :40]) < 0.04 < 0.15 < np.ptp(bold.log["theta"][0, :40])
    assert overshoot(timid) > 3 * overshoot(bold)


def test_forgetting_shows_in_the_estimate_which_drifts_during_a_cruise():
    runs = [trial(20, forgetting=factor) for factor in (0.93, 0.96, 0.99)]
    tracks = np.array([run.log["theta"][0] for run in runs])
    assert (np.diff(tracks[:, 400:].std(axis=1)) < 0).all()
    assert (np.diff(np.argmax(tracks > 0.75, axis=1)) > 0).all()
    assert tracks[:, 400:].mean(axis=1) == approx(0.8, abs=0.06)
    assert np.ptp([overshoot(run) for run in runs]) < 2
    assert [run.y[400:].mean() for run in runs] == approx([0.03] * 3, rel=0.01)


def test_a_fixed_pi_wins_on_one_table_and_the_self_tuner_across_three():
    def score(controller, weight):
        bench = BenchTable(inertia=weight * BARE, load=steps({5.25: 30}))
        run = simulate(bench, controller, MOVES, 9, DT, record="speed")
        return abs(run.r - run.log["speed"])[..., 120:].mean(axis=-1)

    weights, ku = np.array([1, 10, 30]), (1 + THETA[0]) / THETA[1]
    kp, ki = np.reshape(np.meshgrid(*np.geomspace([2e3, 2e4], [2e5, 2e6], 30).T), (2, -1))
    forms = [VelocityPI(kp, ki, limits=DRIVE, proportional_on=x) for x in ("error", "measurement")]
    fixed = np.hstack([score(form, weights[:, None]) for form in forms])
    adaptive = np.array([score(tuner(settling=0.2), weight) for weight in weights])
    rule = VelocityPI(0.45 * ku, 0.27 * ku / DT, limits=DRIVE, proportional_on="error")
    assert score(rule, 1) < adaptive[0] / 2
    assert (fixed.min(axis=1) < adaptive).all()
    assert adaptive.sum() < 0.6 * fixed.sum(axis=0).min()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: VelocityPI(np.nan, 1), "kp"),
        (lambda: VelocityPI(1, 1, proportional_on="setpoint"), "proportional_on"),
        (lambda: assign_pi([0.5, 0], WANTED, DT), "no effect"),
        (lambda: assign_pi([0.5, 1e-320], WANTED, DT), "no effect"),
        (lambda: assign_pi([0.5], WANTED, DT), "pair"),
        (lambda: assign_pi(THETA, [0.8, 0.9], DT), "wanted must"),
        (lambda: wanted_polynomial(100, 1, DT), "below 100"),
        (lambda: wanted_polynomial(50, 0.01, DT), "too short"),
        (lambda: SelfTuningPI(RLS(3), WANTED), "2 parameters"),
        (lambda: SelfTuningPI(RLS(2), WANTED), "plausible theta0"),
        (lambda: SelfTuningPI(THETA, WANTED), "must be an RLS"),
        (lambda: tuner(min_speed=-1), "min_speed"),
        (lambda: SelfTuningPI(RLS(2, theta0=THETA), [1, -2.1, 1.1]), "inside the unit circle"),
        (lambda: simulate(MotorTable(inertia=[1e-4, 1e-3]), tuner(), 0.03, 1, DT), "one loop"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
