"""The plants, controllers and estimator of Part IV print, pickle, and obey or refuse a change."""

import pickle

import numpy as np
import pytest
from pytest import approx

from course_lib import (
    RLS,
    RST,
    BenchTable,
    MotorTable,
    SelfTuningPI,
    SelfTuningRST,
    VelocityPI,
    simulate,
    wanted_polynomial,
)

DT = 0.025
SLOW, QUICK = wanted_polynomial(1, 0.75, DT), wanted_polynomial(1, 0.4, DT)


def guess(output="speed", inertia=1e-3, forgetting=0.96):
    theta = MotorTable(output, inertia=inertia).theta(DT)
    return RLS(len(theta), forgetting, 1e8, theta)


ARGUMENTS = {
    MotorTable: {},
    BenchTable: {},
    VelocityPI: {"kp": 500, "ki": 2e4},
    RST: {"R": [1, 0.1], "S": [900, -100], "T": [800, 0]},
    SelfTuningPI: {"estimator": guess(), "wanted": SLOW},
    SelfTuningRST: {"estimator": guess("position"), "wanted": SLOW},
}


def outputs(part):
    if hasattr(part, "step"):
        return simulate(part, VelocityPI(500, 2e4), 0.03, 1, DT).y
    output = "position" if isinstance(part, RST) else "speed"
    return simulate(BenchTable(output, friction=2), part, 0.03, 1, DT).y


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (MotorTable, "inertia", 1e-3),
        (MotorTable, "output", "position"),
        (BenchTable, "inertia", 1e-3),
        (BenchTable, "load", 20),
        (BenchTable, "friction", 0),
        (BenchTable, "seed", 3),
        (VelocityPI, "kp", [100, 900]),
        (VelocityPI, "limits", (None, 20)),
        (VelocityPI, "proportional_on", "error"),
        (RST, "R", [2, 0.1, 0.1]),
        (RST, "S", [700]),
        (SelfTuningPI, "wanted", QUICK),
        (SelfTuningPI, "estimator", guess(inertia=1e-4)),
        (SelfTuningRST, "wanted", QUICK),
        (SelfTuningRST, "min_speed", 1.0),
    ],
)
def test_a_changed_attribute_acts_as_the_argument_would(kind, name, value):
    part = kind(**ARGUMENTS[kind])
    before = outputs(part)
    setattr(part, name, value)
    assert outputs(part) == approx(outputs(kind(**ARGUMENTS[kind] | {name: value})))
    assert not np.allclose(outputs(part), before)


def test_a_changed_time_constant_or_memory_acts():
    table, tuner = MotorTable(), SelfTuningPI(guess(), SLOW)
    table.tau, tuner.estimator.forgetting = 0.1, 0.8
    assert table.theta(DT)[0] == approx(np.exp(-0.25))
    assert outputs(tuner) == approx(outputs(SelfTuningPI(guess(forgetting=0.8), SLOW)))


@pytest.mark.parametrize(("name", "value"), [("n", 3), ("p0", 1), ("forgetting", 2), ("theta", 0)])
def test_the_estimator_refuses_a_change_that_cannot_act(name, value):
    with pytest.raises((AttributeError, ValueError), match=name):
        setattr(RLS(2), name, value)


@pytest.mark.parametrize("kind", ARGUMENTS)
def test_parts_print_pickle_and_ask_for_a_reset(kind):
    part = kind(**ARGUMENTS[kind])
    assert repr(part).startswith(f"{kind.__name__}(") and "=" in repr(part)
    assert outputs(pickle.loads(pickle.dumps(part))) == approx(outputs(part))
    with pytest.raises(RuntimeError, match="reset"):
        part.step(1.0) if hasattr(part, "step") else part.update(1.0, 0.0)


@pytest.mark.parametrize("kind", [VelocityPI, RST])
def test_a_measurement_that_is_changed_in_place_is_remembered(kind):
    shared, fresh, y = kind(**ARGUMENTS[kind]), kind(**ARGUMENTS[kind]), np.zeros(2)
    shared.reset(DT)
    fresh.reset(DT)
    for _ in range(3):
        y += 0.01
        assert shared.update(0.05, y) == approx(fresh.update(0.05, y.copy()))
