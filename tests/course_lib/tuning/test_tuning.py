"""The step cost, and lesson 08's figures for tuned PID."""

import numpy as np
import pyswarm
import pytest
from hypothesis import given
from hypothesis import strategies as st

from course_lib import (
    PID,
    FirstOrder,
    Run,
    SecondOrder,
    Specification,
    StepCost,
    fastest_settling,
    optimize,
    simulate,
    step_metrics,
    steps,
    tune_pid,
)

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
TWIN = SecondOrder(5, 10, 0.7)
EVERYTHING = StepCost(settling=1, overshoot=1, error=1, chatter=1)


def run_of(y, u=None, setpoint=100.0):
    y = np.array(y, float)
    t = np.arange(y.shape[-1], dtype=float)
    return Run(t, y, 0 * y if u is None else np.array(u, float), setpoint + 0 * t, y)


def test_the_cost_is_the_weighted_sum():
    run = run_of([0, 80, 120, 102, 101], u=[40, 0, 9, 12, 11])
    assert StepCost.terms(run) == pytest.approx(
        {"settling": 3, "overshoot": 20, "error": 1, "chatter": 2}
    )
    assert StepCost(settling=2, overshoot=0.5, error=7, chatter=3)(run) == pytest.approx(29)


def test_cooling_costs_the_same_as_heating():
    y = np.array([0, 80, 120, 90, 70])
    assert EVERYTHING(run_of(200 - y)) == pytest.approx(EVERYTHING(run_of(y)))


def test_failures_are_finite_and_ordered():
    # Settled, three that stop further and further short, then faster and faster divergence.
    gains = np.array([1.5, 1, 0.3, 0.1, -0.21, -0.3, -1, -10, -1e3, -1e30])
    run = simulate(FirstOrder(5, 10), PID(gains, kff=[0.2] + [0] * 9), 50, 400, 1)
    assert not np.isfinite(run.y[-1, -1])
    for cost in StepCost(), EVERYTHING:
        assert np.isfinite(cost(run)).all()
        assert np.all(np.diff(cost(run)) > 0)


@given(st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), min_size=1, max_size=3))
def test_any_gains_cost_the_same_alone_as_in_a_population(gains):
    together = EVERYTHING(simulate(TWIN, PID(*np.transpose(gains)), 50, 100, 1))
    alone = [EVERYTHING(simulate(TWIN, PID(*row), 50, 100, 1)) for row in gains]
    assert np.isfinite(together).all()
    assert together == pytest.approx(alone)


def ideal_loop_cost(gains):
    """100 per K of overshoot, 50 per K of error, 20 per s and 0.1 per unit of gain.

    The loop is continuous and unsaturated, with PID on the error, solved by partial fractions.
    """
    kp, ki, kd = gains.T[..., None]
    companion = np.zeros((len(gains), 3, 3))
    companion[:, 0] = -np.hstack([14 + 5 * kd, 1 + 5 * kp, 5 * ki]) / 100
    companion[:, 1, 0] = companion[:, 2, 1] = 1
    s = np.linalg.eigvals(companion).astype(complex)
    slope = 300 * s**2 + 2 * (14 + 5 * kd) * s + 1 + 5 * kp
    residues = 5 * (kd * s**2 + kp * s + ki) / (s * slope)
    t = np.linspace(0, 50, 500)
    y = 50 * (1 + (residues[..., None] * np.exp(s[..., None] * t)).sum(axis=1).real)
    run = Run(t, y, 0 * y, 50 + 0 * t, y)
    return StepCost(settling=20, overshoot=50, error=50)(run) + 0.1 * gains.sum(axis=1)


@pytest.mark.parametrize(("highest_kd", "cost"), [(1, 508), (30, 42)])
def test_the_bound_on_kd_is_what_holds_the_tuning_back(highest_kd, cost):
    bounds = [(0.05, 10), (1e-4, 1), (1e-4, highest_kd)]
    found = optimize(ideal_loop_cost, bounds, budget=3000, population=40)
    # These figures time settling to the last sample outside the band, one before ours.
    assert found.cost - 20 * 50 / 499 == pytest.approx(cost, rel=0.015)
    assert found.best[2] > 0.95 * highest_kd


@pytest.mark.parametrize("power", [40, 60])
def test_tuned_pid_reaches_the_limit(power):
    limit = fastest_settling(TWIN, 50, 30, 0.1, limits=(0, power)).settling_time
    gains = [tune_pid(TWIN, 50, 30, 0.1, limits=(0, power), seed=s).gains for s in range(10)]
    # Judged over a longer run than it was tuned on.
    run = simulate(TWIN, PID(*np.transpose(gains), limits=(0, power)), 50, 50, 0.1)
    metrics = step_metrics(run.t, run.y, 50)
    close = (metrics.settling_time <= 1.02 * limit) & (metrics.overshoot <= 5)
    assert np.all(metrics.settling_time[metrics.overshoot <= 5] >= limit - 1e-9)
    assert close.sum() >= 9
    met = Specification().is_met_by(metrics)
    assert (met & close).sum() >= 9 if power == 60 else not met.any()


def test_gains_tuned_for_the_worst_case_survive_fresh_noise():
    plants, wishes = SecondOrder(5, [9, 10, 11], 0.7), StepCost(overshoot=1, chatter=1)
    realistic = {"limits": (0, 60), "derivative_filter": 0.3, "noise": 0.1}
    robust = tune_pid(plants, 50, 30, 0.1, cost=wishes, budget=1200, **realistic)
    terms = StepCost.terms(simulate(plants, robust.pid, 50, 30, 0.1, noise=0.1, seed=1))
    assert terms["settling"] == pytest.approx([12.5] * 3, abs=1)
    assert terms["chatter"].max() < 4


def test_the_swarm_tunes_as_well_as_pyswarm():
    def cost(gains):
        return StepCost()(simulate(TWIN, PID(*np.exp(gains).T, limits=(0, 40)), 50, 30, 0.5))

    box = np.log([(0.5, 50), (0.01, 10), (1, 200)])
    ours, theirs = [], []
    for seed in range(1, 8):
        peer = pyswarm.pso(cost, *box.T, swarmsize=20, maxiter=24, minstep=0, minfunc=0, seed=seed)
        theirs.append(peer.fun)
        ours.append(optimize(cost, box, method="pso", budget=peer.nfev, seed=seed).cost)
    assert np.median(ours) <= 1.02 * np.median(theirs)


@pytest.mark.parametrize("method", ["grid", "gradient", "nelder-mead", "pso", "de"])
def test_the_result_is_ready_to_run_and_costs_its_worst_case(method):
    plants = SecondOrder(5, [8, 10, 12], 0.7)
    tuned = tune_pid(
        plants, 50, 40, 1, method=method, budget=43, cost=EVERYTHING, noise=0.1, seed=3,
        limits=(0, 40), derivative_filter=2,
    )  # fmt: skip
    run = simulate(plants, tuned.pid, 50, 40, 1, noise=0.1, seed=3)
    assert tuned.cost == pytest.approx(EVERYTHING(run).max())
    assert tuned.gains == (tuned.pid.kp, tuned.pid.ki, tuned.pid.kd) == tuple(tuned.history.best)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StepCost(overshoot=-1), "overshoot must not be negative"),
        (lambda: StepCost(settling=0, error=0), "at least one weight"),
        (lambda: StepCost()([1, 2]), "result of simulate"),
        (lambda: StepCost()(simulate(TWIN, PID(1), steps({5: 50}), 9, 1)), "constant setpoint"),
        (lambda: tune_pid(TWIN, 0, 30, 1), "no step"),
        (lambda: tune_pid(TWIN, 50, 30, 1, bounds=[(0, 1)]), "three pairs"),
        (lambda: tune_pid(TWIN, 50, 30, 1, cost=StepCost), "cost must be"),
        (lambda: tune_pid(TWIN, 50, 30, 1, limit=(0, 40)), "limit"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
