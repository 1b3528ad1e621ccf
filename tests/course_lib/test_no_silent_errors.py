"""What could go wrong unnoticed in the loop and its heaters gives the right value or an error."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from course_lib import (
    PID,
    BenchPrinter,
    FirstOrder,
    Nozzle,
    OpenLoop,
    SecondOrder,
    simulate,
    step_metrics,
    steps,
)

LAG = FirstOrder(5, 10)
ARGUMENTS = {
    Nozzle: {"heat_capacity": 10, "loss": 0.1, "fan": 0.5},
    FirstOrder: {"gain": 5, "tau": 10, "room": 20},
    SecondOrder: {"gain": 5, "tau": 10, "zeta": 0.7, "room": 20},
    BenchPrinter: {
        name: parameter.default or 0.5
        for name, parameter in inspect.signature(BenchPrinter).parameters.items()
    }
    | {"seed": 2},
}


def heat(plant):
    return simulate(plant, OpenLoop(30), 0, 30, 1).y


@pytest.mark.parametrize(("kind", "name"), [(k, n) for k in ARGUMENTS for n in ARGUMENTS[k]])
def test_a_changed_attribute_acts_as_the_argument_does(kind, name):
    plant, value = kind(**ARGUMENTS[kind]), ARGUMENTS[kind][name] / 2
    plant.reset(1)
    before = heat(plant)
    setattr(plant, name, value)
    assert heat(plant).tolist() == heat(kind(**ARGUMENTS[kind] | {name: value})).tolist()
    assert heat(plant).tolist() != before.tolist()
    with pytest.raises(ValueError, match=f"{name} must be finite"):
        setattr(plant, name, np.nan)


@pytest.mark.parametrize("kind", ARGUMENTS)
def test_a_plant_prints_pickles_and_asks_for_its_reset(kind):
    plant = kind(**ARGUMENTS[kind])
    assert heat(eval(repr(plant))) == approx(heat(plant), abs=0.11)
    with pytest.raises(RuntimeError, match="reset"):
        plant.step(1)
    plant.reset(1)
    assert heat(pickle.loads(pickle.dumps(plant))).tolist() == heat(plant).tolist()


def test_a_timed_fan_prints_and_pickles():
    printer = pickle.loads(pickle.dumps(BenchPrinter(fan=steps({60: 1}))))
    assert repr(printer) == "BenchPrinter(fan=steps({60: 1.0}))"


@pytest.mark.parametrize("setpoint", [50, [[50], [60]]])
def test_nan_from_finite_inputs_names_its_source(setpoint):
    class Faulty(FirstOrder):
        def step(self, u):
            self.y = self.y + np.where(self.y > 1, np.nan, 1)

    with pytest.raises(ValueError, match="controller gave NaN at t = 1 s"):
        simulate(LAG, lambda r, y: np.where(y > 1, np.nan, r), setpoint, 5, 1)
    for controller in PID(1), OpenLoop(1):
        with pytest.raises(ValueError, match="plant gave NaN at t = 3 s"):
            simulate(Faulty(1, 1), controller, setpoint, 5, 1)


@pytest.mark.parametrize("sample", [5, -1])
def test_a_missing_sample_is_not_taken_for_overflow(sample):
    run = simulate(LAG, OpenLoop([10, 10]), 50, 100, 1)
    run.y[1, sample] = np.nan
    with pytest.raises(ValueError, match=f"y is NaN at t = {run.t[sample]:g} s"):
        step_metrics(run.t, run.y, 50)


def test_neither_side_of_the_loop_sees_the_others_arrays_change():
    class InPlace:
        def reset(self, dt, y0=None):
            self.y, self.waiting = np.zeros(2), np.zeros(2)

        def step(self, u):
            self.y += self.waiting
            self.waiting = u

    class Careless:
        def reset(self, dt):
            self.u = np.zeros(2)

        def update(self, r, y):
            y -= r
            self.u[:] = -y / 2
            return self.u

    assert simulate(InPlace(), Careless(), 8, 4, 1).y[0].tolist() == [0, 0, 4, 8, 10]


def test_pandas_columns_are_taken_by_position():
    run = simulate(LAG, PID(2, 0.3), 50, 40, 1)
    frame = pd.DataFrame({"t": run.t, "y": run.y, "r": run.r}, index=range(99, 58, -1))
    assert step_metrics(frame.t, frame.y, 50) == step_metrics(run.t, run.y, 50)
    assert simulate(LAG, PID(2, 0.3), frame.r, 40, 1).y.tolist() == run.y.tolist()
    assert steps({3: 1})(frame.t)[2:4].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("plant", "controller"),
    [(LAG, OpenLoop(np.arange(11))), (BenchPrinter(fan=np.ones(11)), PID(1))],
)
def test_an_array_that_looks_like_a_series_stays_a_population_with_a_warning(plant, controller):
    with pytest.warns(UserWarning, match="one value for each sample.*function of time"):
        assert simulate(plant, controller, 50, 10, 1).y.shape == (11, 11)


def test_a_series_that_would_repeat_the_same_run_is_refused():
    with pytest.raises(ValueError, match=r"one value for each sample.*function of time"):
        simulate(LAG, OpenLoop([1, 1, -1]), 50, 2, 1)
