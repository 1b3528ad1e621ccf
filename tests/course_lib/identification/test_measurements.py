"""The figures of lesson 16, on the real data."""

import numpy as np
import pytest
from scipy import optimize, signal

from course_lib import RLS, SecondOrder, fit_twin, least_squares, measurement, simulate

pytestmark = pytest.mark.measurements
HEATER_RUNS = ["heater step 1", "heater step 2", "heater sine"]


def rms(x):
    return np.sqrt(np.mean(x**2))


def lags_of(twin):
    return sorted(-1 / np.roots([twin.tau**2, 2 * twin.zeta * twin.tau, 1]), reverse=True)


def misses(run, gain, slow, quick):
    """Return the residuals of two lags, by SciPy alone."""
    lags = ([gain], [slow * quick, slow + quick, 1])
    return run.y - run.y[0] - signal.lsim(lags, run.u, np.arange(901.0), interp=False)[1]


def regressors(run):
    return np.column_stack([run.y[:-1], run.u[:-1], np.ones(len(run.y) - 1)]), run.y[1:]


@pytest.mark.parametrize(
    ("name", "samples", "dt", "first_u", "first_y"),
    [
        ("heater step 1", 901, 1, 50, 22.84),
        ("heater step 2", 901, 1, 50, 24.13),
        ("heater sine", 901, 1, 50, 22.2),
        ("motor prbs", 4093, 0.02, 0.43567032, 180.00001526),
        ("motor step", 502, 0.02, 0.36324835, 102.85714722),
    ],
)
def test_columns_and_sampling(name, samples, dt, first_u, first_y):
    t, u, y = measurement(name)
    assert t.shape == u.shape == y.shape == (samples,)
    assert (u[0], y[0]) == (first_u, first_y)
    assert t == pytest.approx(np.arange(samples) * dt, abs=0.021 * dt)


def test_heater_twin_and_its_forecasts():
    runs = [measurement(name) for name in HEATER_RUNS]
    twin = fit_twin(*runs[0]).twin
    lags = lags_of(twin)
    by_scipy = optimize.least_squares(lambda p: misses(runs[0], *p), [1, 100, 10]).x
    assert [twin.gain, *lags] == pytest.approx(by_scipy, rel=2e-3)
    assert [twin.gain, *lags] == pytest.approx([0.780, 149.5, 14.9], rel=3e-3)

    for run, expected in zip(runs, [0.157, 0.708, 0.819], strict=True):
        plant = SecondOrder(twin.gain, twin.tau, twin.zeta, room=run.y[0])
        forecast = simulate(plant, lambda r, y: r, run.u, duration=900, dt=1).y
        assert rms(run.y - forecast) == pytest.approx(expected, abs=0.003)
        assert rms(misses(run, *by_scipy)) == pytest.approx(expected, abs=0.001)


def test_heater_twin_with_a_delay_of_one_sample():
    runs = [run._replace(u=np.r_[0, run.u[:-1]]) for run in map(measurement, HEATER_RUNS)]
    twin = fit_twin(*runs[0]).twin
    slow, quick = lags_of(twin)
    assert (round(twin.gain, 2), round(slow), round(quick)) == (0.78, 150, 14)
    errors = [rms(misses(run, twin.gain, slow, quick)) for run in runs]
    assert errors == pytest.approx([0.15, 0.71, 0.84], abs=0.005)


def test_motor_parameters_all_at_once_and_recursively():
    phi, y = regressors(measurement("motor prbs"))
    estimator = RLS(3, p0=1e6)
    for row, speed in zip(phi, y, strict=True):
        estimator.update(row, speed)
    for theta in least_squares(phi, y), estimator.theta:
        assert theta == pytest.approx([0.94983, 69.178, -19.640], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "with_offset", "without"), [("motor prbs", 6.7, 19.9), ("motor step", 24.9, 37.9)]
)
def test_motor_needs_its_offset(name, with_offset, without):
    phi, y = regressors(measurement("motor prbs"))
    run = measurement(name)
    for terms, expected in (3, with_offset), (2, without):
        pole, *weights = least_squares(phi[:, :terms], y)
        drive = regressors(run)[0][:, 1:terms] @ weights
        forecast, _ = signal.lfilter([1], [1, -pole], drive, zi=[pole * run.y[0]])
        assert rms(run.y - np.r_[run.y[0], forecast]) == pytest.approx(expected, abs=0.05)


def free_run(theta, run):
    drive = theta[1] * run.u[:-1] + theta[2]
    return np.r_[run.y[0], signal.lfilter([1], [1, -theta[0]], drive, zi=[theta[0] * run.y[0]])[0]]


def both_time_constants(run):
    one_step = least_squares(*regressors(run))
    whole = optimize.least_squares(lambda theta: run.y - free_run(theta, run), one_step).x
    return [-0.02 / np.log(theta[0]) for theta in (one_step, whole)]


def test_the_sensors_stairs_bias_a_one_step_fit_but_not_a_free_run_fit():
    real = measurement("motor prbs")
    assert both_time_constants(real) == pytest.approx([0.39, 0.47], abs=0.005)
    exact = free_run([np.exp(-0.02 / 0.47), 70.9, -21.64], real)
    assert both_time_constants(real._replace(y=exact)) == pytest.approx([0.47, 0.47])
    rounded = real._replace(y=6.43 * np.round(exact / 6.43))
    assert both_time_constants(rounded) == pytest.approx([0.40, 0.47], abs=0.005)
