"""Lesson 07: PID on the lab twin against python-control, and each option against its fault."""

import pickle

import control as ct
import numpy as np
import pytest
from pytest import approx

from course_lib import PID, OpenLoop, SecondOrder, Specification, simulate, step_metrics, steps

TWIN = SecondOrder(5, 10, 0.7)
PLANT = ct.tf(5, [100, 14, 1])
DT = 0.1
# Gains, then the overshoot (%), rise time (s) and settling time (s) of the continuous loop.
TABLE = [
    ((1, 0.1, 0.01), 62.0, 5.01, 110.1),
    ((2, 0.2, 0.02), 73.7, 3.43, 126.7),
    ((2, 0.1, 0.5), 49.6, 3.79, 43.0),
    ((2, 0.14, 10), 4.4, 3.51, 4.38),
]


def continuous(kp, ki, kd):
    controller = ct.tf([kd, kp, ki], [1, 0]) if ki else ct.tf([kd, kp], 1)
    return ct.feedback(controller * PLANT)


def ideal(gains, duration, dt=DT):
    return simulate(TWIN, PID(*gains, derivative_on="error"), 50, duration, dt)


def heater(setpoint=50, duration=80, *, power=40, ki=0.4, run=None, **options):
    controller = PID(6, ki, 20, limits=(0, power), **options)
    return simulate(TWIN, controller, setpoint, duration, DT, record=["i", "d"], **(run or {}))


def measure(run):
    return step_metrics(run.t, run.y, 50)


@pytest.mark.parametrize(("gains", "overshoot", "rise", "settling"), TABLE)
def test_the_continuous_loop_has_the_known_metrics(gains, overshoot, rise, settling):
    t = np.arange(0, 200, 0.01)
    loop = continuous(*gains)
    found = step_metrics(t, ct.step_response(loop, t).outputs, 1)
    assert found.overshoot == approx(overshoot, abs=0.06)
    assert found.rise_time == approx(rise, abs=0.015)
    assert found.settling_time == approx(settling, abs=0.06)
    assert loop.dcgain() == approx(1)


@pytest.mark.parametrize(("gains", "overshoot", "rise", "settling"), TABLE)
def test_simulate_converges_to_the_continuous_loop(gains, overshoot, rise, settling):
    t = np.arange(1601) * 0.1
    exact = 50 * ct.step_response(continuous(*gains), t).outputs
    coarse, fine = ideal(gains, 160, 0.05), ideal(gains, 160, 0.005)
    # Holding u is a lag of dt/2, so a tenth of the period leaves a tenth of the gap.
    assert abs(fine.y[::20] - exact).max() < 0.12 * abs(coarse.y[::2] - exact).max()
    found = measure(fine)
    assert found.overshoot == approx(overshoot, abs=0.2)
    assert (found.rise_time, found.settling_time) == approx((rise, settling), rel=0.01)


def test_the_aggressive_tuning_is_unstable():
    assert continuous(3, 0.5, 0.05).poles().real.max() == approx(0.006, abs=5e-4)
    error = abs(ideal((3, 0.5, 0.05), 300).y - 50)
    assert error[-300:].max() > 3 * error[:300].max()


@pytest.mark.parametrize(
    ("kp", "kd", "share"), [(1, 0.01, 0.833), (2, 0.02, 0.909), (3, 0.05, 0.938)]
)
def test_without_an_integrator_it_stops_short(kp, kd, share):
    assert continuous(kp, 0, kd).dcgain() == approx(share, abs=6e-4)
    assert ideal((kp, 0, kd), 300).y[-1] / 50 == approx(share, abs=6e-4)


def test_the_stability_condition_agrees_with_the_poles():
    for kp, ki, kd in np.random.default_rng(0).uniform(0, [4, 1.5, 5], (50, 3)):
        stable = continuous(kp, ki, kd).poles().real.max() < 0
        assert stable == ((14 + 5 * kd) * (1 + 5 * kp) > 500 * ki)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("derivative_on", ["error", "measurement"])
def test_sampled_responses_equal_python_controls(seed, derivative_on):
    low, high = [1, 0.02, 3, 0, 0, 0], [6, 0.2, 20, 1, 1, 0.3]
    kp, ki, kd, lag, weight, kff = np.random.default_rng(seed).uniform(low, high)
    integral = ct.ss(ct.tf([ki * DT, 0], [1, -1], DT))
    derivative = ct.ss(ct.tf([kd, -kd], [lag + DT, -lag], DT))
    from_r = kp * weight + kff + integral + (derivative if derivative_on == "error" else 0)
    loop = ct.feedback(ct.c2d(ct.ss(PLANT), DT), kp + integral + derivative) * from_r
    controller = PID(
        kp, ki, kd, kff=kff, derivative_on=derivative_on, derivative_filter=lag,
        setpoint_weight=weight,
    )  # fmt: skip
    run = simulate(TWIN, controller, steps({0: 50, 30: 40}), 60, DT)
    assert run.y == approx(ct.forced_response(loop, run.t, run.r).outputs, abs=1e-7)


def test_the_hand_tuning_meets_the_specification_only_with_an_unlimited_heater():
    run = ideal((1, 0.07, 7), 60)
    assert Specification().is_met_by(measure(run))
    assert run.u.max() == approx(3550, abs=1)
    plain = PID(1, 0.07, 7, limits=(0, 40), derivative_on="error", anti_windup=False)
    limited = measure(simulate(TWIN, plain, 50, 60, DT))
    assert (limited.overshoot, limited.settling_time) == approx((20, 46), abs=0.5)
    near_miss = PID(6, 0.1, 20, limits=(0, 40), derivative_on="error")
    assert measure(simulate(TWIN, near_miss, 50, 60, DT)).settling_time == approx(10.9)


@pytest.mark.parametrize(
    ("power", "ki", "wound", "cured"),
    [(15, 0.4, 45, 1), (40, 0.4, 32, 5), (80, 0.4, 29, 12), (40, 1, 78, 13)],
)
def test_anti_windup_cuts_the_overshoot(power, ki, wound, cured):
    for cure, overshoot in (False, wound), (True, cured):
        assert round(measure(heater(power=power, ki=ki, anti_windup=cure)).overshoot) == overshoot


@pytest.mark.parametrize("unreachable", [1000, -1000])
def test_the_integrator_does_not_fill_in_saturation(unreachable):
    assert not heater(unreachable).log["i"].any()
    assert abs(heater(unreachable, anti_windup=False).log["i"][-1]) > 10_000


def test_the_integrator_may_empty_in_saturation():
    pid = PID(1, 1, limits=(0, 40), kff=1)
    pid.reset(1)
    assert (pid.update(r=100, y=102), pid.i) == (40, -2)


def test_the_derivative_on_the_measurement_does_not_kick():
    nudge = steps({0: 50, 150: 52})
    kicked, calm = heater(nudge, 160, derivative_on="error"), heater(nudge, 160)
    assert (kicked.log["d"][1500], kicked.u[1500]) == approx((400, 40), abs=0.01)
    assert calm.u[1500:].max() == approx(22, abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_a_short_filter_quietens_the_heater_and_a_long_one_overshoots(seed):
    raw, short, long = (
        heater(derivative_filter=lag, run={"noise": 0.1, "seed": seed}) for lag in (0, 0.5, 5)
    )
    assert short.u[400:].std() < raw.u[400:].std() / 3
    assert measure(short).overshoot < 7 and measure(long).overshoot > 20


def test_the_setpoint_weight_removes_overshoot_and_leaves_disturbances_alone():
    weights = np.array([1, 0.7, 0])
    draught = {"disturbance": steps({400: -3})}
    run = heater(steps({0: 50, 200: 52}), 450, setpoint_weight=weights, run=draught)
    nudge = step_metrics(run.t[2000:4000], run.y[:, 2000:4000], 52)
    assert nudge.overshoot == approx([14, 0, 0], abs=0.2)
    assert nudge.steady_state_error == approx(0, abs=1e-4)
    assert run.y[0, 4000:].min() < 51.8
    assert np.ptp(run.y[:, 4000:], axis=0).max() < 1e-4


def test_feedforward_removes_the_lag_behind_a_ramp():
    run = heater(lambda t: t, 150, kff=np.array([0, 0.2]))
    assert run.r[-1] - run.y[:, -1] == approx([0.5, 0], abs=1e-3)


@pytest.mark.parametrize("controller", [PID(1), OpenLoop(1)])
def test_an_update_before_a_reset_says_so(controller):
    with pytest.raises(RuntimeError, match="call reset"):
        controller.update(1, 0)
    with pytest.raises(ValueError, match="dt must be positive"):
        controller.reset(0)


def test_the_derivative_remembers_a_reading_that_is_then_changed_in_place():
    pid, y = PID(0, 0, 5), np.zeros(2)
    pid.reset(0.5)
    pid.update(1, y)
    y += [1, 2]
    assert pid.update(1, y) == approx([-10, -20])


@pytest.mark.parametrize(
    "change",
    [
        {"kp": [2, 3]},
        {"kff": 0.2},
        {"limits": (None, 30)},
        {"derivative_filter": 1},
        {"setpoint_weight": 0.5},
        {"derivative_on": "error"},
    ],
)
def test_a_changed_setting_acts_in_the_next_run(change):
    gains = {"kp": 6, "ki": 0.4, "kd": 20}
    pid = simulate(TWIN, PID(**gains), 50, 1, DT).controller
    for name, value in change.items():
        setattr(pid, name, value)
    changed, fresh = (simulate(TWIN, c, 50, 5, DT) for c in (pid, PID(**gains | change)))
    assert np.array_equal(changed.u, fresh.u)


@pytest.mark.parametrize(
    ("name", "value"),
    [("ki", np.nan), ("derivative_on", "y"), ("derivative_filter", -1), ("limits", (1, 0))],
)
def test_a_bad_setting_is_named(name, value):
    pid = PID(1)
    with pytest.raises(ValueError, match=name):
        setattr(pid, name, value)
        pid.reset(DT)


def test_an_open_loop_follows_its_attribute():
    heater = OpenLoop(np.sin)
    heater.u = [1, 2, 3]
    assert simulate(TWIN, heater, 0, 1, DT).u[:, -1] == approx([1, 2, 3])


def test_controllers_print_as_the_call_and_can_be_pickled():
    for controller, text in [
        (PID(2, 0.1, limits=(0, 40)), "PID(kp=2, ki=0.1, kd=0, limits=(0, 40))"),
        (OpenLoop(40), "OpenLoop(u=40)"),
    ]:
        used = simulate(TWIN, controller, 50, 1, DT).controller
        assert repr(pickle.loads(pickle.dumps(used))) == text
