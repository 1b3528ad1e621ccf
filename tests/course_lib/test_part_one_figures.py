"""The numbers that lessons 00 to 05 quote, each measured on a simulated loop."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from course_lib import PID, BenchPrinter, Nozzle, OpenLoop, simulate, step_metrics, steps, verdict


def growth(nozzle, kp, dt=1.0, delay=0, samples=600):
    """The factor by which a disturbance grows per sample, in the long run."""
    y = simulate(nozzle, PID(kp), 0, samples * dt, dt, y0=1, delay=delay).y
    half = samples // 2
    return (np.linalg.norm(y[-half:]) / np.linalg.norm(y[1 : half + 1])) ** (1 / half)


@pytest.mark.parametrize(("loss", "low", "high"), [(0, 0, 33.4), (0.068, -0.068, 33.332)])
def test_stable_range(loss, low, high):
    nozzle = Nozzle(loss=loss)
    assert brentq(lambda kp: growth(nozzle, kp) - 1, -1, 1) == approx(low, abs=1e-6)
    assert brentq(lambda kp: growth(nozzle, kp) - 1, 30, 35) == approx(high, abs=1e-6)


@pytest.mark.parametrize(("loss", "kp"), [(0, 16.7), (0.068, 16.632)])
def test_deadbeat_takes_one_sample_and_about_2900_watts(loss, kp):
    run = simulate(Nozzle(loss=loss), PID(kp), 175, 5, 1)
    assert run.y[1:] == approx(run.y[-1])
    assert run.u[0] == approx(2900, rel=0.01)
    assert verdict(Nozzle(loss=loss).pole(kp, 1)) == "deadbeat"


def test_oscillation_starts_past_deadbeat():
    run = simulate(Nozzle(loss=0), PID([16.6, 16.8]), 175, 10, 1)
    assert (run.y.max(axis=1) > 175 + 1e-9).tolist() == [False, True]


@pytest.mark.parametrize(("delay", "limit"), [(1, 16.7), (2, 10.3), (3, 7.4)])
def test_delay_lowers_the_largest_gain(delay, limit):
    edge = brentq(lambda kp: growth(Nozzle(loss=0), kp, delay=delay) - 1, 5, 18)
    assert edge == approx(limit, abs=0.05)


def test_half_way_times():
    run = simulate(Nozzle(loss=0), PID([0.2, 0.4, 0.8, 1.6]), 175, 100, 1)
    assert np.argmax(run.y >= 87.5, axis=1).tolist() == [58, 29, 15, 7]


def test_steady_state_error():
    errors = 175 - simulate(Nozzle(), PID([2, 11.8, 11.9, 33.2]), 175, 3000, 1).y[:, -1]
    assert errors[0] == approx(5.754, abs=5e-4)
    assert errors[1] > 1 > errors[2]
    assert errors[3] == approx(0.36, abs=0.005)


def test_full_power_needs_86_7_seconds():
    run = simulate(Nozzle(), OpenLoop(40), 175, 90, 0.005)
    assert np.interp(175, run.y, run.t) == approx(86.7, abs=0.05)


def test_feedforward_alone_ramps_on_the_lossless_nozzle():
    run = simulate(Nozzle(loss=0), PID(0, kff=0.068), 175, 500, 1)
    assert np.diff(run.y) == approx(11.9 / 16.7)
    assert step_metrics(run.t, run.y, 175).settling_time == np.inf


def test_feedforward_removes_the_error_until_the_fan_starts():
    run = simulate(Nozzle(fan=steps({400: 1})), PID(2, kff=0.068), 175, 800, 1)
    assert run.y[400] == approx(175)
    assert 175 - run.y[-1] == approx(175 * 0.029 / 2.097)


def test_an_integrator_removes_the_error_of_the_fan():
    assert simulate(Nozzle(fan=1), PID(2, 0.06), 175, 900, 1).y[-1] == approx(175)


@pytest.mark.parametrize(("fan", "watts"), [(0, 11.9), (1, 16.975)])
def test_bench_printer_holding_power(fan, watts):
    run = simulate(BenchPrinter(fan=fan), OpenLoop(watts), 200, 3000, 2)
    assert run.y[-100:].mean() == approx(200, abs=0.05)


def test_the_advice_for_the_game_scores_143():
    plan = steps({0: 40, 80: 30, 90: 12, 160: 17})
    run = simulate(BenchPrinter(fan=steps({160: 1})), OpenLoop(plan), 200, 240, 1)
    assert np.sum(abs(run.y[1:] - 200) <= 2) == 143


def test_the_pole_takes_a_list_of_gains_and_refuses_a_bad_period():
    assert Nozzle(10, loss=0).pole([5, 10], dt=1) == approx([0.5, 0])
    with pytest.raises(ValueError, match="dt must be positive"):
        Nozzle().pole(2, dt=-1)
