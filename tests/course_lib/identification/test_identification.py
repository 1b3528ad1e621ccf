"""Identification: known plants, a peer, the findings of lessons 11 and 11b, and bad input."""

import control
import numpy as np
import pandas as pd
import pytest
from scipy.signal import zpk2ss

from course_lib import (
    BenchPrinter,
    FirstOrder,
    OpenLoop,
    StateSpace,
    fit_percent,
    fit_twin,
    identify,
    simulate,
    steps,
)

FORMS = ["state space", "transfer function"]
each_form = pytest.mark.parametrize("form", FORMS)
HEATER = StateSpace([[-0.068 / 16.7, 0], [0.22, -0.22]], [1 / 16.7, 0], [0, 1])


def record(model, seed=0, dt=1.0, samples=400):
    """Return (t, u, y) for random levels, simulated by python-control."""
    u = np.repeat(np.random.default_rng(seed).uniform(0, 10, samples // 8), 8)
    peer = control.ss(model.A, model.B, model.C, 0).sample(dt)
    return np.arange(samples) * dt, u, control.forced_response(peer, U=u).outputs


class HeatThenCool:
    heating = True

    def update(self, r, y):
        self.heating = self.heating and y < r
        return 40.0 * self.heating


def four_runs(target, fan, first_seed):
    conditions = [(0, 0), (0, 1), (fan, 0), (fan, 1)]
    return [
        simulate(BenchPrinter(fan=f, near_bed=near, seed=seed), HeatThenCool(), target, 420, 1)
        for seed, (f, near) in enumerate(conditions, first_seed)
    ]


def score(result, run):
    return fit_percent(run.y, result.predict(run.t, run.u))


TRAINING, VALIDATION = four_runs(150, 1, 0), four_runs(130, 140 / 255, 4)


@each_form
@pytest.mark.parametrize("seed", range(15))
def test_recovers_random_plants(form, seed):
    random, order = np.random.default_rng(seed), seed % 5 + 1
    dt = 10 ** random.uniform(-2, 1)
    poles = -np.geomspace(0.02, 0.8, order) * random.uniform(0.8, 1.2, order) + 0j
    if order > 1 and seed % 2:
        poles[:2] = poles[0] + np.array([1j, -1j]) * random.uniform(0.05, 0.5)
    zeros = random.uniform(-1, 1, order - 1)
    plant = StateSpace(*zpk2ss(zeros / dt, poles / dt, 1)[:3])
    found = identify(*record(plant, seed, dt), order, form=form)
    assert found.model.poles == pytest.approx(plant.poles, rel=1e-3)
    assert found.model.steady_gain == pytest.approx(plant.steady_gain, rel=1e-3)
    t, u, y = record(plant, seed + 100, dt / 2)
    assert fit_percent(y, found.predict(t, u)) > 99.99


@each_form
def test_repeated_poles(form):
    plant = StateSpace(*zpk2ss([], [-0.1] * 3, 0.002)[:3])
    found = identify(*record(plant), 3, form=form)
    assert found.model.transfer_function()[1] == pytest.approx(np.poly([-0.1] * 3), rel=1e-3)
    assert found.fit > 99.99


@each_form
@pytest.mark.parametrize("order", [2, 3, 5])
def test_noise_and_spare_states_leave_a_stable_model_that_predicts(form, order):
    t, u, y = record(HEATER)
    noisy = y + 25 + np.random.default_rng(1).normal(0, 0.1, len(y))
    found = identify(t, u, noisy, order, form=form, room=25)
    assert np.all(found.model.poles.real < 0)
    t, u, y = record(HEATER, seed=2)
    assert fit_percent(y + 25, found.predict(t, u)) > 99


@each_form
def test_unrelated_data_give_a_poor_fit_and_no_error(form):
    t, u, _ = record(HEATER)
    found = identify(t, u, np.random.default_rng(0).normal(size=len(t)), 4, form=form, room=0)
    assert -5 < found.fit < 5


def test_predict_agrees_with_simulate():
    run = TRAINING[0]
    found = identify(run.t, run.u, run.y, 3)
    assert found.model.room == run.y[0]
    replay = simulate(found.model, OpenLoop(lambda t: run.u[round(t)]), 0, 420, 1)
    assert found.predict(run.t, run.u) == pytest.approx(replay.y)
    assert found.fit == pytest.approx(fit_percent(run.y, replay.y))


def test_two_poles_and_no_zero_is_the_twin():
    run = TRAINING[0]
    found = identify(run.t, run.u, run.y, 2, form="transfer function", zeros=0)
    assert found.predict(run.t, run.u) == pytest.approx(fit_twin(run.t, run.u, run.y).y, abs=0.01)


@pytest.mark.parametrize(
    ("form", "expected"),
    [(FORMS[0], [82.4, 99.2, 99.5, 99.7, 99.7]), (FORMS[1], [83.1, 99.3, 99.6, 99.7, 99.7])],
)
def test_fits_of_orders_1_to_5_survive_rounding_error(form, expected):
    run = TRAINING[0]
    shaken = run.y * (1 + 1e-12 * np.random.default_rng(0).normal(size=len(run.y)))
    for order, fit in enumerate(expected, 1):
        first, second = (
            identify(run.t, run.u, y, order, form=form, room=25) for y in (run.y, shaken)
        )
        assert round(first.fit, 1) == fit
        assert score(first, VALIDATION[0]) == pytest.approx(score(second, VALIDATION[0]), abs=1e-3)


def test_the_best_fit_validates_worst():
    models = [identify(run.t, run.u, run.y, 3, room=25) for run in TRAINING]
    means = [np.mean([score(model, run) for run in VALIDATION]) for model in models]
    assert np.round(means).tolist() == [83, 72, 48, 65]
    assert np.argmax([model.fit for model in models]) == np.argmin(means)


def test_spare_states_mistake_the_bed_for_a_slow_pole():
    run = TRAINING[3]
    long = simulate(BenchPrinter(fan=1, near_bed=1, seed=8), OpenLoop(10), 0, 1500, 1)
    models = [identify(run.t, run.u, run.y, order, room=25) for order in (2, 4)]
    figures = [(round(m.fit, 1), round(score(m, long)), round(m.model.steady_gain)) for m in models]
    assert figures == [(93.2, 76, 12), (99.6, -31, 61)]


def test_fit_percent():
    y = np.array([1.0, 5, 3, 7])
    assert [fit_percent(y, p) for p in (y, [4] * 4, 8 - y)] == pytest.approx([100, 0, -100])
    with pytest.raises(ValueError, match="shapes"):
        fit_percent(y, y[:, None])
    with pytest.raises(ValueError, match="never changes"):
        fit_percent([2, 2], [1, 2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"order": 0}, "order must be a whole number"),
        ({"order": 9}, "8 or less"),
        ({"order": 6}, "at least 72 samples"),
        ({"form": "tf"}, "form must be"),
        ({"zeros": 1}, "only with form"),
        ({"form": "transfer function", "zeros": 2}, "fewer than"),
        ({"t": np.arange(60) ** 2}, "equal steps"),
        ({"t": -np.arange(60)}, "t must increase"),
        ({"u": np.zeros(60)}, "u is zero"),
        ({"u": np.ones(59)}, "shapes"),
        ({"y": np.ones(60)}, "never changes"),
        ({"y": np.ones(59)}, "shapes"),
        ({"y": np.full(60, np.nan)}, "y must be finite"),
        ({"room": [1, 2]}, "single number"),
    ],
)
def test_bad_input(changes, message):
    good = {"t": np.arange(60), "u": np.ones(60), "y": np.sqrt(np.arange(60)), "order": 2}
    with pytest.raises(ValueError, match=message):
        identify(**good | changes)


LAG = FirstOrder(5, 30, room=25)


@each_form
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_run_may_start_at_an_operating_point(form, order, noise):
    plan = OpenLoop(steps({0: 10, 20: 20, 200: 5}))
    run = simulate(LAG, plan, 0, 400, 1, y0=75, noise=noise)
    found = identify(run.t, run.u, run.measured, order, form=form)
    slack = 0.03 if noise else 1e-4  # a spare pole follows the noise, and the room is extrapolated
    assert (found.model.steady_gain, found.model.room) == pytest.approx((5, 25), rel=slack)
    assert found.fit > 99
    assert score(found, simulate(LAG, plan, 0, 400, 1)) > 100 * (1 - slack)


@pytest.mark.parametrize("fit", [fit_twin, identify])
def test_a_plant_that_is_still_cooling_gets_a_warning(fit):
    run = simulate(LAG, OpenLoop(steps({20: 20})), 0, 200, 1, y0=45)
    with pytest.warns(UserWarning, match="let the plant settle") as caught:
        fit(run.t, run.u, run.y, order=1)
    assert caught[0].filename == __file__


def test_a_start_away_from_the_given_room_gets_a_warning():
    run = simulate(LAG, OpenLoop(20), 0, 200, 1, y0=45)
    with pytest.warns(UserWarning, match="does not rest at 25"):
        assert identify(run.t, run.u, run.y, 1, room=25).model.room == 25


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fit", [fit_twin, identify])
@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_wait_is_not_taken_for_drift(fit, seed):
    run = simulate(LAG, OpenLoop(steps({300: 2})), 0, 500, 1, noise=0.5, seed=seed)
    fit(run.t, run.u, run.measured, order=1)


def test_columns_of_a_table_are_read_by_position_and_left_unchanged():
    run = TRAINING[0]
    table = pd.DataFrame({"t": run.t, "u": run.u, "y": run.y}, index=np.arange(421)[::-1])
    assert identify(table.t, table.u, table.y, 2).fit == identify(run.t, run.u, run.y, 2).fit
    assert fit_twin(table.t, table.u, table.y).rms == fit_twin(run.t, run.u, run.y).rms
    assert np.array_equal(table, np.column_stack([run.t, run.u, run.y]))
