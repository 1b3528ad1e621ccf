"""The MPC keeps its limits, removes steady errors, and comes close to the physical limit."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

from course_lib import (
    MPC,
    BenchPrinter,
    FirstOrder,
    Nozzle,
    OpenLoop,
    SecondOrder,
    StateSpace,
    simulate,
    step_metrics,
    steps,
)

LAB_TWIN = SecondOrder(5, 10, 0.7)
HEATER = StateSpace(
    [[-1 / 3, 0, 0], [1 / 16.7, -0.068 / 16.7, 0], [0, 0.22, -0.22]],
    [1 / 3, 0, 0],
    [0, 0, 1],
    room=25,
)


@pytest.mark.parametrize(("power", "limit"), [(15, 17.5), (40, 10.3), (60, 9.2)])
def test_it_settles_within_five_per_cent_of_the_limit(power, limit):
    run = simulate(LAB_TWIN, MPC(LAB_TWIN, (0, power), 12, overshoot=2), 50, 24, 0.25)
    metrics = step_metrics(run.t, run.y, 50)
    assert limit <= metrics.settling_time <= 1.05 * limit
    assert metrics.overshoot < 5


def test_its_plan_is_the_best_that_a_general_optimiser_finds_by_simulating():
    def cost(plan):
        y = simulate(LAB_TWIN, OpenLoop(lambda t: plan[min(int(t / 2), 7)]), 0, 16, 2).y[1:]
        return np.sum((50 - y) ** 2) + 0.1 * np.sum(np.diff(plan, prepend=0) ** 2)

    mpc = MPC(LAB_TWIN, (0, 40), 16, rho=0.1)
    mpc.reset(2)
    mpc.update(50, 0)
    best = minimize(cost, np.full(8, 20.0), method="SLSQP", bounds=[(0, 40)] * 8, tol=1e-10)
    assert mpc.plan == pytest.approx(best.x, abs=0.01)
    played = simulate(LAB_TWIN, OpenLoop(lambda t: mpc.plan[min(int(t / 2), 7)]), 0, 16, 2)
    assert mpc.forecast == pytest.approx(played.y[1:])


@pytest.mark.parametrize("seed", range(6))
def test_it_never_leaves_the_limits(seed):
    random = np.random.default_rng(seed)
    low, high = random.uniform([-5, 12], [5, 60])
    mpc = MPC(LAB_TWIN, (low, high), random.uniform(1, 15), overshoot=[None, 1][seed % 2])
    setpoint = steps({0: 300, 15: -100, 30: 40})
    run = simulate(SecondOrder(4, 8, 1), mpc, setpoint, 50, 1, noise=1, seed=seed)
    assert low <= run.u.min() < low + 1e-9
    assert high - 1e-9 < run.u.max() <= high


@pytest.mark.parametrize(
    ("plant", "twin", "setpoint"),
    [
        (SecondOrder(6, 11, 0.6), LAB_TWIN, 50),
        (FirstOrder(3, 14, room=10), FirstOrder(5, 10, room=25), 60),
        (BenchPrinter(fan=1, heat_capacity=20, noise=0, resolution=0), HEATER, 200),
    ],
)
def test_a_wrong_twin_leaves_no_steady_error(plant, twin, setpoint):
    run = simulate(plant, MPC(twin, (0, 40), 15), setpoint, 300, 1, disturbance=-1)
    assert abs(run.y[-30:] - setpoint).max() < 1e-3


def test_a_warm_start_is_held():
    run = simulate(HEATER, MPC(HEATER, (0, 40), 20), 200, 10, 1, y0=200)
    assert run.u == pytest.approx(11.9)


def test_preview_acts_before_a_change_and_no_sooner_than_it_may():
    change, load = steps({0: 200, 30: 205}), steps({30: -5})
    for options, setpoint, felt in (
        ({"setpoint": change}, change, 0),
        ({"disturbance": load}, 200, load),
    ):
        errors = []
        for preview in 0, 8:
            mpc = MPC(HEATER, (0, 40), 20, preview=preview, **options)
            run = simulate(HEATER, mpc, setpoint, 60, 1, y0=200, disturbance=felt, record="d_hat")
            assert run.t[np.argmax(abs(run.u - 11.9) > 1e-6)] == 30 - preview
            assert abs(run.log["d_hat"]).max() < 1e-6  # what is known is no surprise
            errors.append(np.sum((run.r - run.y) ** 2))
        assert errors[1] < errors[0] / 2


def test_changes_act_and_it_pickles():
    mpc = pickle.loads(pickle.dumps(MPC(LAB_TWIN, (0, 40), 10)))
    mpc.limits = (0, 20)
    assert simulate(LAB_TWIN, mpc, 50, 3, 1).u == pytest.approx(20)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"twin": Nozzle()}, "twin must be"),
        ({"twin": FirstOrder([4, 5], 10)}, "gain must be a single"),
        ({"twin": FirstOrder(0, 10)}, "no steady input"),
        ({"limits": (40, 0)}, "limits"),
        ({"limits": (0, [40, 60])}, "limits must be a single"),
        ({"horizon": 0.1}, "horizon / dt"),
        ({"rho": [1, 2]}, "rho must be a single"),
        ({"overshoot": -1}, "overshoot"),
        ({"disturbance": lambda t: np.nan}, "disturbance must be finite"),
        ({"disturbance": [1, 2]}, "disturbance must be a single"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    arguments = {"twin": LAB_TWIN, "limits": (0, 40), "horizon": 10} | changes
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(LAB_TWIN, MPC(**arguments), 50, 3, 1)


def test_it_needs_a_reset():
    with pytest.raises(RuntimeError, match="reset"):
        MPC(LAB_TWIN, (0, 40), 10).update(50, 0)
