"""From a log to a twin, and from the twin to gains."""

import itertools
import runpy
from dataclasses import replace

import numpy as np
import pytest
from notebook_cells import ROOT

from course_lib import (
    BenchPrinter,
    FirmwarePID,
    HeaterLog,
    HeaterTwin,
    OpenLoop,
    Relay,
    autotune,
    fit_heater,
    read_log,
    simulate,
    steps,
    tune_firmware,
)

LOGS = ROOT.parent / "shared" / "logs"
needs_real_logs = pytest.mark.skipif(not LOGS.is_dir(), reason="the real logs are not distributed")
CALIBRATION = "klippy_pid_calibrate_bed_and_hotend.log"
PLAN = steps({5: 1, 90: 0.3, 250: 0})


def logged(plant, plan=PLAN, duration=400, dt=1.0):
    watts = plant.limits[1]
    run = simulate(plant, lambda r, y: r * watts, plan, duration, dt)
    return HeaterLog(run.t, run.y, run.u / watts)


def part(log, keep):
    return HeaterLog(log.t[keep] - log.t[keep][0], log.y[keep], log.u[keep])


def parameters(twin):
    return [twin.gain, twin.tau, twin.lag, twin.delay, twin.room]


@pytest.fixture(scope="module")
def fit():
    return fit_heater(logged(BenchPrinter()))


@pytest.mark.parametrize("start", [0, 40, 150])
def test_recovers_a_twin_from_a_cold_or_warm_start(start):
    log = logged(HeaterTwin(600, 250, 5, 2))
    found = fit_heater(part(log, log.t >= start))
    assert parameters(found.twin) == pytest.approx([600, 250, 5, 2, 25], rel=0.03)
    assert found.rms < 0.05


def test_uneven_times():
    log = logged(HeaterTwin(600, 250, 5, 2))
    keep = (np.random.default_rng(0).random(len(log.t)) < 0.6) | np.isin(log.t, [0, 5, 90, 250])
    found = fit_heater(part(log, keep))
    assert parameters(found.twin) == pytest.approx([600, 250, 5, 2, 25], rel=0.15)


def test_the_error_is_that_of_a_free_run(fit):
    run = simulate(fit.twin, OpenLoop(PLAN), 0, 400, 1, y0=fit.y[0])
    assert run.y == pytest.approx(fit.y, abs=0.05)
    assert fit.rms == pytest.approx(np.sqrt(np.mean((fit.log.y - run.y) ** 2)), rel=0.02)
    assert fit.noise == pytest.approx(np.hypot(0.08, 0.1 / 12**0.5), rel=0.2)


def test_a_fan_is_not_mistaken_for_lag():
    found = fit_heater(logged(BenchPrinter(fan=steps({200: 1})), steps({5: 1, 90: 0.3})))
    assert found.twin.lag + found.twin.delay == pytest.approx(3 + 1 / 0.22, rel=0.15)
    assert "Only the heat-up" in found.note


def test_a_beds_hold_counts_although_its_room_is_vague():
    pid = FirmwarePID(40, 0.5, 300, full_power=220)
    run = simulate(BenchPrinter.bed(), pid, steps({10: 60}), 600, pid.period)
    found = fit_heater(HeaterLog(run.t[::3], run.y[::3], run.u[::3] / 220))
    assert found.log.t[-1] > 590
    assert found.twin.holding_power(60) == pytest.approx(1.4 * 35 / 220, rel=0.05)


def test_a_relay_that_switches_between_samples_is_timed_by_its_crossings():
    run = simulate(HeaterTwin(600, 120, 7, 2), Relay((0, 1), hysteresis=2.5), 207.5, 300, 0.02)
    t, y, u = run.t[::50], run.y[::50], run.u[::50]
    timed = fit_heater(HeaterLog(t, y, u, target=np.where(u > 0, 210.0, 205.0)))
    assert timed.rms < 0.3 * fit_heater(HeaterLog(t, y, u)).rms
    assert parameters(timed.twin)[:3] == pytest.approx([600, 120, 7], rel=0.03)


def test_hours_of_idling_and_printing_are_left_out():
    log = logged(HeaterTwin(600, 250, 5, 2), steps({9000: 1, 9085: 0.3}), duration=30_000)
    found = fit_heater(log)
    assert np.ptp(found.log.t) < 2000
    assert found.log.t[0] > 8900  # idling is easy to predict, and would flatter the RMS error
    assert parameters(found.twin) == pytest.approx([600, 250, 5, 2, 25], rel=0.01)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda log: part(log, (log.t > 120) & (log.t < 250)), "steady hold"),
        (lambda log: part(log, log.t > 260), "no power"),
        (lambda log: part(log, log.t < 80), "ends during the climb"),
        (lambda log: part(log, log.t % 40 == 0), "too few"),
        (lambda log: part(log, log.t % 15 == 0), "log every second"),
        (lambda log: replace(log, t=log.t / 60), "times are in s"),
        (lambda log: replace(log, u=log.u[::-1]), "poor|does not rise"),
        (lambda log: replace(log, u=np.random.default_rng(0).permutation(log.u)), "poor"),
        (lambda log: replace(log, u=1 - log.u), "poor|does not rise"),
        (lambda log: replace(log, y=log.y + 273.15), "in °C"),
        (lambda log: part(logged(BenchPrinter(), 0.3, 1200), slice(200, None)), "not determine"),
    ],
)
def test_refusals_say_what_to_record(spoil, message):
    with pytest.raises(ValueError, match=f"({message}).*Record a heat-up"):
        fit_heater(spoil(logged(BenchPrinter())))


@pytest.mark.parametrize("firmware", ["klipper", "marlin"])
def test_a_twin_without_lag_gets_gains_that_survive_one(firmware):
    tuning = tune_firmware(
        fit_heater(logged(HeaterTwin(700, 70), steps({5: 1, 25: 0.25}), 150)),
        200,
        firmware=firmware,
        functional_range=20,
    )
    gain, tau, lag = np.array(list(itertools.product((0.7, 1.3), (0.7, 1.3), (0, 1, 2)))).T
    pid = FirmwarePID(*tuning.gains, firmware=firmware)
    assert np.isfinite(pid.sensitivity_peak(HeaterTwin(700 * gain, 70 * tau, lag, 0.5))).all()


def test_the_limits_bind(fit):
    usual = tune_firmware(fit, 200).proposed
    careful = tune_firmware(fit, 200, max_peak=1.6).proposed
    quiet = tune_firmware(fit, 200, max_noise=0.008).proposed
    assert careful.worst_peak <= 1.6 < usual.worst_peak <= 2.5
    assert quiet.power_noise <= 0.008 < usual.power_noise <= 0.05


def test_a_hotend_too_fast_for_marlins_range_is_refused_until_that_is_widened():
    fast = fit_heater(logged(HeaterTwin(1500, 90, 2, 1), steps({5: 1, 18: 0.14}), 150))
    with pytest.raises(ValueError, match="PID_FUNCTIONAL_RANGE"):
        tune_firmware(fast, 220, firmware="marlin")
    assert tune_firmware(fast, 220, firmware="marlin", functional_range=50).proposed.overshoot < 25


def test_silly_and_unreachable_setpoints(fit):
    for setpoint in -5, 0, 30, 2000:
        with pytest.raises(ValueError, match="no setpoint for this hotend"):
            tune_firmware(fit, setpoint)
    with pytest.raises(ValueError, match="out of reach"):
        tune_firmware(fit_heater(logged(HeaterTwin(200, 100, 5, 2))), 250)


@pytest.mark.parametrize(
    ("heater", "source", "begins"),
    [
        ("extruder1", "klipper", "[extruder1]\n"),
        ("chamber", "klipper", "[heater_generic chamber]\n"),
        ("T1", "marlin", "M301 E1 P"),
        ("T1", None, "[extruder]\n"),
    ],
)
def test_settings_address_the_logged_heater(fit, heater, source, begins):
    named = replace(fit, log=replace(fit.log, heater=heater, firmware=source))
    assert tune_firmware(named, 100).settings.startswith(begins)


@pytest.mark.parametrize("seed", range(5))
def test_bench_printers_with_hidden_parameters(seed):
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "firmware_tuning.py"))
    outcome = benchmark["trial"](seed)
    assert outcome.stable[0]
    if benchmark["case"](seed)[0] == "fast":  # the autotune often settles sooner here
        assert outcome.overshoot[0] < 3
    else:
        assert outcome.overshoot[0] < outcome.overshoot[1]
        assert outcome.settling[0] < outcome.settling[1]


@needs_real_logs
@pytest.mark.parametrize(
    ("name", "reference"),
    [("klippy_kp3s_heat_hold_cool.log", 1.87), ("klippy_kp3s_second_run_with_bed.log", 0.44)],
)
def test_real_heat_ups_fit_as_well_as_a_plain_fit(name, reference):
    log = read_log(LOGS / name)
    found = fit_heater(log)
    assert len(found.log.t) == len(log.t)
    assert found.rms <= reference


@needs_real_logs
@pytest.mark.parametrize(
    ("heater", "setpoint", "period"), [("hotend", 210, 39.9), ("bed", 60, 82.2)]
)
def test_the_twin_predicts_klippers_measured_relay_period(heater, setpoint, period):
    found = fit_heater(read_log(LOGS / CALIBRATION, heater=heater))
    heating = found.log.t >= found.log.t[np.argmax(found.log.u > 0)]
    assert np.sqrt(np.mean((found.log.y - found.y)[heating] ** 2)) <= 1.1
    assert autotune(found.twin, setpoint).ultimate_period == pytest.approx(period, rel=0.2)


@needs_real_logs
@pytest.mark.parametrize(
    "name", ["klippy_sonicpad_hold.log", "moonraker_temperature_store_hold.json"]
)
def test_real_holds_are_refused(name):
    with pytest.raises(ValueError, match="steady hold"):
        fit_heater(read_log(LOGS / name))
