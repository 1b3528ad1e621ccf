import control
import numpy as np
import pytest
from pytest import approx

from course_lib import PID, BenchTable, MotorTable, OpenLoop, simulate, steps

DT = 0.025
DRIVE = np.random.default_rng(0).uniform(0, 200, 41)


def driven(table, drive):
    return simulate(table, lambda r, y: r, drive, 1, DT, record=["speed", "position"])


def test_the_physical_constants_give_the_sampled_model():
    assert MotorTable().theta(DT) == approx([0.53526, 1.7576e-4], rel=1e-4)


@pytest.mark.parametrize(("output", "lags"), [("speed", [0.04, 1]), ("position", [0.04, 1, 0])])
def test_the_ideal_and_the_frictionless_table_agree_with_python_control(output, lags):
    peer = control.forced_response(control.c2d(control.tf(3.782e-4, lags), DT), U=DRIVE).outputs
    for table in MotorTable(output), BenchTable(output, friction=0):
        assert driven(table, DRIVE).log[output] == approx(peer, rel=1e-4)


def test_starting_takes_more_than_sliding():
    table = BenchTable(ripple=0)
    assert not driven(table, 11.9).log["position"].any()
    assert driven(table, steps({0: 12.1, 0.1: 10})).log["speed"][-1] == approx(2 * 3.782e-4, 1e-3)
    assert driven(table, steps({0: -90, 0.3: 0})).log["speed"][-1] == 0


def test_friction_varies_along_the_rods_and_a_load_slows_the_table():
    run = simulate(BenchTable(load=steps({6: 20})), OpenLoop(90), 0, 12, DT, record=["speed"])
    counts = run.log["speed"] / 3.782e-4
    assert (counts[20:240].min(), counts[20:240].max()) == approx((78.8, 85.2), abs=0.1)
    assert counts[260:].max() == approx(65.2, abs=0.1)


def test_the_encoder_counts_and_the_drive_saturates():
    run = driven(BenchTable("position"), 999)
    assert run.u.max() == 255
    assert run.y / 5e-6 == approx(np.round(run.log["position"] / 5e-6))


def test_a_population_equals_its_members():
    together = simulate(BenchTable("position"), PID([3e3, 4e4]), 0.05, 1, DT).y
    assert together[1] == approx(simulate(BenchTable("position"), PID(4e4), 0.05, 1, DT).y)


@pytest.mark.parametrize(("output", "integrator"), [("speed", []), ("position", [0])])
@pytest.mark.parametrize(("dt", "inertia"), [(0.025, 1.58e-4), (0.001, 1e-2), (0.1, 1e-5)])
def test_the_sampled_models_agree_with_python_control(dt, inertia, output, integrator):
    table = MotorTable(output, inertia=inertia)
    peer = control.c2d(control.tf(table.gain, [table.tau, 1, *integrator]), dt)
    a, b = table.polynomials(dt)
    assert a == approx(peer.den[0][0])
    assert b == approx(peer.num[0][0], rel=1e-4, abs=0)
    assert table.theta(dt) == approx([abs(a[-1]), *b], abs=0)


@pytest.mark.parametrize(
    ("name", "level"), [("inertia", 0.0), ("friction", -1.0), ("load", np.nan)]
)
def test_a_signal_that_turns_bad_during_the_run_is_named(name, level):
    with pytest.raises(ValueError, match=name):
        driven(BenchTable(**{name: lambda t: 1.0 if t < 0.5 else level}), 50)
