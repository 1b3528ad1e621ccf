"""The contest's judge and limit, and what lesson 10b says of its entrants."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from course_lib import (
    ANFIS,
    PID,
    BenchPrinter,
    HeatUp,
    OpenLoop,
    ScheduledPID,
    fastest_settling,
    simulate,
    step_metrics,
)
from course_lib.tuning.contest import settling_time

OPTIONS = {"limits": (0, 40), "derivative_filter": 1}
SETPOINTS, FANS = np.linspace(60, 260, 6), [0, 0.5, 1]
CONDITIONS = np.array([(r, fan) for r in SETPOINTS for fan in FANS])
UNSEEN = np.array([80, 120, 160, 200, 240])


@pytest.fixture(scope="module")
def tuned():
    """Return the best fixed gains and the labels, without feedforward and then with it."""
    choices = np.geomspace(1, 8, 8), np.geomspace(0.005, 0.6, 16), np.geomspace(2, 32, 7)
    candidates = np.reshape(np.meshgrid(*choices), (3, -1)).T
    trials = HeatUp(*CONDITIONS.T)
    found, columns = [], candidates.T[:, :, None]
    for controller in PID(*columns, **OPTIONS), with_feedforward(columns, trials):
        score = trials.score(controller)
        assert np.all(score.settling_time >= trials.limit()), "a PID beat the limit"
        cost = cost_of(score)
        labels = np.log(candidates)[cost.argsort(axis=0, kind="stable")[:10]].mean(axis=0)
        found += [candidates[cost.mean(axis=1).argmin()], labels]
    return found


def with_feedforward(gains, trials):
    holding = (0.068 + 0.029 * trials.fan) * (trials.setpoint - 25)
    return PID(*gains, kff=holding / trials.setpoint, **OPTIONS)


def cost_of(score):
    return score.settling_time + 3 * score.chatter


def scheduled_by(log_gains_at, fan):
    def schedule(r, error, rate):
        condition = np.stack(np.broadcast_arrays(r, fan), axis=-1)
        return np.moveaxis(np.exp(log_gains_at(condition)), -1, 0)

    return ScheduledPID(schedule, **OPTIONS)


def test_anfis_holds_the_bench_printer_in_unseen_conditions(tuned):
    fan = np.c_[[0, 0.25, 0.75, 1]]
    controller = scheduled_by(ANFIS(2, ridge=1e-4).fit(CONDITIONS, tuned[1]), fan)
    run = simulate(BenchPrinter(fan=fan + 0 * UNSEEN), controller, UNSEEN[:, None], 900, 1)
    assert np.all(step_metrics(run.t, run.y, UNSEEN).overshoot < 5)
    assert np.all(abs(run.y[..., -100:].mean(axis=-1) - UNSEEN) < 0.1)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_verdict_does_not_depend_on_the_seeds(tuned, seed):
    gains, labels, gains_with_feedforward, _ = tuned
    contest = HeatUp(
        UNSEEN,
        np.c_[[0, 0.75, 0.25, 0.25, 0.25]],
        noise=np.c_[[0.1, 0.1, 0.3, 0.1, 0.1]],
        heat_capacity=np.c_[[16.7, 16.7, 16.7, 12, 22]],
        seed=seed,
    )
    lookup = RegularGridInterpolator((SETPOINTS, FANS), labels.reshape(6, 3, 3))
    tuner = ANFIS(2, ridge=1e-4, seed=seed).fit(CONDITIONS, labels)
    entrants = PID(*gains, **OPTIONS), *(scheduled_by(f, contest.fan) for f in (lookup, tuner))
    fixed, table, anfis = (cost_of(contest.score(entrant)).mean() for entrant in entrants)
    rival = contest.score(with_feedforward(gains_with_feedforward, contest))
    leaders = [anfis, table, cost_of(rival).mean()]
    assert np.ptp(leaders) < 3
    assert max(leaders) < fixed - 4
    assert rival.overshoot_kelvin.max() < 1.2


def test_the_best_ki_follows_the_holding_power_until_feedforward_supplies_it(tuned):
    alone, helped = np.exp(tuned[1][:, 1]), np.exp(tuned[3][:, 1])
    assert np.corrcoef(alone, BenchPrinter().heat_loss(*CONDITIONS.T))[0, 1] > 0.95
    assert alone.max() > 20 * alone.min()
    assert helped.max() < 2 * helped.min()


def test_the_hand_tuned_entrant_is_the_best_of_its_five_trials():
    trials = np.array([(2, 0.05, 8), (4, 0.05, 8), (4, 0.05, 16), (4, 0.1, 16), (4, 0.2, 16)])
    assert cost_of(HeatUp(200).score(PID(*trials.T, **OPTIONS))).argmin() == 4


@pytest.mark.parametrize(("setpoint", "fan"), [(60, 0), (80, 1), (150, 0.5), (200, 0), (250, 1)])
def test_without_radiation_the_limit_is_the_linear_programmes(setpoint, fan):
    trial = HeatUp(setpoint, fan)
    trial.printer = BenchPrinter(fan=fan, radiation=0, noise=0, resolution=0)
    band = 1 / (setpoint - 25)
    proven = fastest_settling(trial.printer, setpoint, 200, 1, limits=(0, 40), band=band)
    assert trial.limit() == proven.settling_time


def test_the_judge_agrees_with_step_metrics_and_populations_with_single_runs():
    pid = PID(4, 0.3, 12, **OPTIONS)
    one = HeatUp(120, 0.5, noise=0.3).score(pid)
    metrics = step_metrics(one.run.t, one.run.y, 120, band=1 / 95)
    assert one.settling_time == metrics.settling_time
    assert one.overshoot_kelvin == pytest.approx(0.95 * metrics.overshoot)
    many = HeatUp([200, 120], [0, 0.5], noise=[0, 0.3]).score(pid)
    assert (many.settling_time[1], many.chatter[1]) == pytest.approx(
        (one.settling_time, one.chatter)
    )
    assert many.chatter[0] < 0.01 < one.chatter


def test_failures_have_defined_scores():
    assert HeatUp(200).score(OpenLoop(0)).settling_time == 301
    assert settling_time(np.array([5, 0, np.nan, 0, 0])) == 3
    assert HeatUp([200, 600]).limit().tolist() == [95, np.inf]


def test_a_changed_condition_acts_or_is_refused():
    trial, pid = HeatUp(200), PID(4, 0.2, 16, **OPTIONS)
    trial.noise = 0
    assert trial.score(pid).chatter < 0.01
    for name in "setpoint", "fan", "heat_capacity":
        with pytest.raises(AttributeError, match="make a new HeatUp"):
            setattr(trial, name, 1)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"setpoint": 20}, "above 26"),
        ({"fan": 2}, "fan"),
        ({"noise": -1}, "noise"),
        ({"setpoint": [100, 200], "fan": [0, 0.5, 1]}, "matching shapes"),
    ],
)
def test_bad_conditions_are_named(bad, message):
    with pytest.raises(ValueError, match=message):
        HeatUp(**({"setpoint": 200} | bad))
