"""The printer that a name draws, and the trial that judges a controller on it."""

import hashlib
import pickle

import numpy as np
import pytest

from course_lib import PID, OpenLoop, Project, fastest_settling, step_metrics, steps

PROJECT = Project("Model Solution")
PINNED = [34.0, 11.70654, 0.04563758389, 0.01798120805, 0.11, 1.75648, 3.87224]
CONTROLLER = PID(3, 0.1, 10, limits=(0, PROJECT.power), derivative_filter=1)


def test_the_draw_never_changes():
    """A change would give every student another printer halfway through their project."""
    printer = PROJECT.printer()
    names = (
        "max_power",
        "heat_capacity",
        "loss",
        "fan_loss",
        "radiation",
        "heater_lag",
        "sensor_lag",
    )
    assert [getattr(printer, name) for name in names] == pytest.approx(PINNED, rel=1e-9)
    share = int(hashlib.sha256(b"modelsolution: power").hexdigest()[:8], 16) / 16**8
    assert PROJECT.power == round(15 * 8**share)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Model Solution", "  MODEL\tsolution\u00a0"),
        ("Model Solution", "modelsolution"),
        ("caf\u00e9 stra\u00dfe", "CAFE\u0301 STRASSE"),
        (20261234, "2026 1234"),
        (np.int64(7), "7"),
    ],
)
def test_case_and_spacing_do_not_matter(one, other):
    assert Project(one).name == Project(other).name == Project(Project(one).name).name
    assert repr(Project(one).printer()) == repr(Project(other).printer())


def test_a_large_class_gets_different_printers_that_can_all_do_the_job():
    printers = [Project(number).printer(off=-1) for number in range(300)]
    assert len(set(map(repr, printers))) == 300
    assert all(printer.heat_loss(240, fan=1) < 0.7 * printer.max_power for printer in printers)


def test_a_test_gives_noisy_readings_and_logs_the_fan():
    run = PROJECT.test(OpenLoop(0), 0, 500, fan=steps({3: 0.5}))
    assert (run.y.mean(), run.y.std()) == pytest.approx((25, 0.1), abs=0.015)
    assert run.log["fan"][:5].tolist() == [0, 0, 0, 0.5, 0.5]


def test_a_trial_agrees_with_step_metrics_and_with_the_heat_balance():
    trial, loss = PROJECT.trial(CONTROLLER, 180, fan=1), PROJECT.printer().heat_loss
    t, y, u = trial.run.t, trial.run.y, trial.run.u
    assert trial.settling_time == step_metrics(t[:240], y[:240], 180, band=1 / 155).settling_time
    assert trial.swing == y[240:].max() - 180
    assert (u[200:240].mean(), u[-40:].mean()) == pytest.approx((loss(180, 1), loss(180)), rel=0.02)


def test_proportional_control_leaves_the_errors_of_lesson_04():
    trial, loss = PROJECT.trial(PID(2), 180), PROJECT.printer().heat_loss
    assert 2 * trial.error_before == pytest.approx(loss(180 - trial.error_before), rel=0.02)
    assert 2 * trial.error_after == pytest.approx(loss(180 - trial.error_after, 1), rel=0.02)
    assert trial.settling_time == 240
    # Successive readings differ by 2σ/√π on average.
    assert trial.chatter == pytest.approx(100 * 2 * 0.2 / np.pi**0.5 / PROJECT.power, rel=0.2)


@pytest.mark.parametrize(("name", "fan", "off"), [(1, 0, 1), (2, 1, -1)])
def test_the_limit_is_the_linear_programmes_on_the_matching_linear_printer(name, fan, off):
    project = Project(name)
    linear = project.printer(fan=fan, off=off)
    linear.radiation = 0
    proven = fastest_settling(linear, 200, 170, 1, limits=linear.limits, band=1 / 175)
    limit = project.trial(PID(1), 200, fan=fan, off=off).limit
    assert 0 <= proven.settling_time - limit <= 2  # below 200 °C, radiation loses a little less


def test_looking_inside_changes_nothing():
    before = PROJECT.trial(CONTROLLER, 140).settling_time
    PROJECT.printer().heat_capacity = 1
    assert pickle.loads(pickle.dumps(PROJECT)).trial(CONTROLLER, 140).settling_time == before
    with pytest.raises(AttributeError, match="make a new Project"):
        PROJECT.power = 200


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Project(...), "text in quotes"),
        (lambda: Project(1.5), "whole number"),
        (lambda: Project(" "), "empty"),
        (lambda: PROJECT.printer(off=2), "between -1 and 1"),
        (lambda: PROJECT.trial(CONTROLLER, 300), "from 50 to 240"),
        (lambda: PROJECT.trial(CONTROLLER, np.nan), "from 50 to 240"),
        (lambda: PROJECT.trial(CONTROLLER, 200, switch_at=50), "200 s or more"),
        (lambda: PROJECT.trial(CONTROLLER, 200, fan=2), "fan"),
        (lambda: PROJECT.trial(PID([1, 2]), 200), "not a population"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
