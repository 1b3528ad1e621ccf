"""The scheduled PID, and the schedules of lesson 09."""

import numpy as np
import pytest

from course_lib import PID, BenchPrinter, Nozzle, ScheduledPID, simulate, step_metrics


def test_a_constant_schedule_is_a_pid():
    options = {"limits": (0, 40), "derivative_filter": 1}
    controllers = (
        ScheduledPID(lambda r, e, rate: (4, 0.2, 20), **options),
        PID(4, 0.2, 20, **options),
    )
    scheduled, fixed = (simulate(BenchPrinter(), c, 200, 200, 1) for c in controllers)
    np.testing.assert_array_equal(scheduled.u, fixed.u)


def test_a_change_of_ki_does_not_jolt_the_power():
    pid = ScheduledPID(lambda r, error, rate: (0, 0.1 if error > 5 else 3, 0))
    pid.reset(dt=1)
    assert [pid.update(100, y) for y in (90, 90, 100)] == [1, 2, 2]


def test_the_schedule_sees_the_rate_of_the_measurement_and_no_kick():
    seen = []
    pid = ScheduledPID(lambda *situation: seen.append(situation) or (1, 0, 0))
    pid.reset(dt=0.5)
    pid.update(100, 90)
    pid.update(150, 91)
    assert seen == [(100, 10, 0), (150, 59, -2)]


def test_bad_schedules_are_named():
    with pytest.raises(TypeError, match="schedule must be a function"):
        ScheduledPID((1, 2, 3))
    with pytest.raises(TypeError, match="ki is not an option"):
        ScheduledPID(lambda r, error, rate: (1, 0, 0), ki=0.1)
    with pytest.raises(ValueError, match=r"must return \(kp, ki, kd\)"):
        simulate(Nozzle(), ScheduledPID(lambda r, error, rate: (1, 2)), 100, 5, 1)


class HandoutSchedule:
    """The handout's scheduled PI-D, with its reversed derivative and its Ki outside the sum."""

    def reset(self, dt):
        self.dt, self.integral, self.last = dt, 0.0, 0.0

    def update(self, r, y):
        error = r - y
        share = abs(error) / r
        kp, ki, kd = max(0.5, 6 * (1 - share)), 0.01 + 0.01 * share, 1 - share
        self.integral += error * self.dt
        rate, self.last = (error - self.last) / self.dt, error
        return np.clip(kp * error + ki * self.integral - kd * rate, 0, 1.5 * r)


def test_the_handouts_schedule_on_its_integrator():
    dt = 50 / 499
    run = simulate(Nozzle(10, loss=0), HandoutSchedule(), 50, 50, dt)
    metrics = step_metrics(run.t, run.y, 50)
    # The handout times settling to the last sample outside the band, one before ours.
    found = metrics.overshoot, -metrics.steady_state_error, metrics.settling_time - dt
    assert found == pytest.approx((0.92, 0.46, 9.62), abs=0.005)
