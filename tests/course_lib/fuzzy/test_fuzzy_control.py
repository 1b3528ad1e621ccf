"""The three rule bases in closed loops."""

import numpy as np
import pytest

from course_lib import (
    BenchPrinter,
    Nozzle,
    ScheduledPID,
    SecondOrder,
    gaussian_rules,
    heater_rules,
    simulate,
    step_metrics,
    steps,
    triangular_rules,
)

DT = 50 / 499  # 500 samples over 50 s
TWIN = SecondOrder(5, 10, 0.7)


class PerSamplePID:
    def __init__(self, rules, limits=(-np.inf, np.inf), largest_sum=np.inf):
        self.rules, self.limits, self.largest_sum = rules, limits, largest_sum
        self.total = self.last = 0.0

    def update(self, r, y):
        error = r - y
        change, self.last = error - self.last, error
        self.total = np.clip(self.total + error, -self.largest_sum, self.largest_sum)
        kp, ki, kd = self.rules.schedule(r, error, change)
        return np.clip(kp * error + ki * self.total + kd * change, *self.limits)


def on_bench(rules):
    return ScheduledPID(rules.schedule, limits=(0, 40), derivative_filter=1)


@pytest.mark.parametrize(
    ("controller", "expected"),
    [
        (PerSamplePID(triangular_rules()), (12.33, 0.40, 3.11, 0)),
        (PerSamplePID(gaussian_rules(), (-100, 100), 50), (6.38, 0.70, 1.90, 0)),
    ],
)
def test_five_rules_on_a_bare_integrator(controller, expected):
    run = simulate(Nozzle(1, loss=0), controller, 50, 50, DT)
    m = step_metrics(run.t, run.y, 50)
    # The handout times settling to the last sample outside the band, one before ours.
    found = m.overshoot, run.t[np.argmax(run.y >= 45)], m.settling_time - DT, m.steady_state_error
    assert found == pytest.approx(expected, abs=0.005)


def test_five_rules_fail_on_the_twin():
    run = simulate(TWIN, PerSamplePID(gaussian_rules(), (0, 40), 50), 50, 50, DT)
    metrics = step_metrics(run.t, run.y, 50)
    assert (round(metrics.overshoot, 1), metrics.settling_time) == (52.6, np.inf)


def test_heater_rules_fitted_to_the_twin_come_close_to_the_limit():
    rules = heater_rules(kp=(2, 6), ki=(0, 1), kd=(5, 20), error=2, rate=2)
    run = simulate(TWIN, ScheduledPID(rules.schedule, limits=(0, 40)), 50, 50, 0.1)
    metrics = step_metrics(run.t, run.y, 50)
    assert metrics.overshoot < 1
    assert 10.3 <= metrics.settling_time < 11.5
    assert abs(metrics.steady_state_error) < 0.01


@pytest.mark.parametrize(("dt", "seed"), [(0.1, 0), (0.5, 1), (1, 2)])
def test_heater_rules_hold_the_bench_printer(dt, seed):
    setpoint, fan = np.array([[60], [150], [200], [250]]), np.array([0, 1])
    printer = BenchPrinter(fan=fan, seed=seed)
    run = simulate(printer, on_bench(heater_rules()), steps({0: setpoint}), 400, dt)
    assert step_metrics(run.t, run.y, setpoint).overshoot.max() < 5
    assert abs(run.y[..., run.t > 300].mean(axis=-1) - setpoint).max() < 0.1


def test_a_population_of_rule_bases_equals_its_members():
    def response(top, rate):
        rules = heater_rules(kd=(4, top), rate=rate)
        return simulate(BenchPrinter(resolution=0), on_bench(rules), 60, 60, 1).y

    together = response(np.array([10, 30]), np.array([0.2, 1]))
    np.testing.assert_allclose(together, [response(10, 0.2), response(30, 1)])


def test_a_diverging_loop_is_no_error():
    run = simulate(Nozzle(1e-4), ScheduledPID(heater_rules().schedule), 50, 200, 1)
    assert step_metrics(run.t, run.y, 50).settling_time == np.inf
