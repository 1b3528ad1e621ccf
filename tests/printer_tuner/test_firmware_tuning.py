"""From a log to a twin, and from the twin to gains."""

import itertools
import runpy
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from log_samples import REAL_LOGS, needs_real_logs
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
from printer_tuner.firmware.evidence import weigh
from printer_tuner.firmware.gain_search import GainSearch
from printer_tuner.firmware.setpoint import choose_setpoint

CALIBRATION = "klippy_pid_calibrate_bed_and_hotend.log"
PLAN = steps({5: 1, 90: 0.3, 250: 0})


def logged(plant, plan=PLAN, duration=400, dt=1.0):
    watts = plant.limits[1]
    run = simulate(plant, lambda r, y: r * watts, plan, duration, dt)
    return HeaterLog(run.t, run.u / watts, run.y)


def part(log, keep):
    return HeaterLog(log.t[keep] - log.t[keep][0], log.u[keep], log.y[keep])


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


@pytest.mark.parametrize("fan_at", [130, 160, 250])
def test_a_fan_is_not_mistaken_for_the_heaters_own_loss(fan_at):
    found = fit_heater(logged(BenchPrinter(fan=steps({fan_at: 1})), steps({5: 1, 90: 0.33})))
    assert found.twin.holding_power(200) == pytest.approx(11.9 / 40, rel=0.07)


def test_a_beds_hold_counts_although_its_room_is_vague():
    pid = FirmwarePID(40, 0.5, 300, full_power=220)
    run = simulate(BenchPrinter.bed(), pid, steps({10: 60}), 600, pid.period)
    found = fit_heater(HeaterLog(run.t[::3], run.u[::3] / 220, run.y[::3]))
    assert found.log.t[-1] > 590
    assert found.twin.holding_power(60) == pytest.approx(1.4 * 35 / 220, rel=0.05)


BED = HeaterTwin(130, 420, 18, 6, room=22)


def noisy(log, noise=0.08):
    return replace(log, y=log.y + np.random.default_rng(0).normal(0, noise, len(log.y)))


@pytest.mark.parametrize("duration", [520, 1700])
@pytest.mark.parametrize(("on", "noise"), [(0, 0), (0, 0.08), (10, 0.08), (10, 0.3)])
def test_a_plain_step_test_identifies_a_bed(on, duration, noise):
    twin = fit_heater(noisy(logged(BED, steps({on: 0.3}), duration), noise)).twin
    found = twin.gain, twin.tau, twin.lag + twin.delay, twin.room
    assert found == pytest.approx([130, 420, 24, 22], rel=0.1)


@pytest.mark.parametrize("start", [91, 190, 600])
def test_a_hotend_that_starts_cooling_is_not_taken_for_a_warm_room(start):
    log = logged(HeaterTwin(600, 250, 5, 2), steps({5: 1, 90: 0, 700: 1, 780: 0.3}), 1000)
    found = fit_heater(noisy(part(log, log.t >= start)))
    assert parameters(found.twin) == pytest.approx([600, 250, 5, 2, 25], rel=0.03)


@pytest.mark.parametrize(
    ("plan", "start"), [({5: 1, 150: 0.3}, 60), ({5: 1, 150: 0, 600: 1, 700: 0.4}, 590)]
)
def test_a_bed_that_starts_moving_gets_a_usual_room_and_says_so(plan, start):
    log = noisy(logged(BED, steps(plan), start + 640))
    found = fit_heater(part(log, log.t >= start))
    # The usual room is 3 K warmer than this bed's, on a rise of about 40 K.
    assert (found.twin.gain, found.twin.tau) == pytest.approx((130, 420), rel=0.1)
    assert found.twin.holding_power(60) == pytest.approx(BED.holding_power(60), rel=0.02)
    assert "does not start at rest" in found.note
    assert "at rest" not in fit_heater(log).note


def test_a_log_that_may_have_missed_the_switching_on_says_so():
    log = logged(BED, steps({5: 1, 150: 0.3}), 700)
    assert "delay is too short" in fit_heater(part(log, log.t >= 10)).note
    assert fit_heater(log).note == ""


def test_a_beds_step_test_without_its_start_is_refused():
    log = noisy(logged(BED, 0.3, 1700))
    with pytest.raises(ValueError, match=r"does not determine.*before the heater"):
        fit_heater(part(log, log.t > 100))


def test_a_noisy_bed_gives_up_its_derivative_and_not_its_damping():
    bed = fit_heater(replace(noisy(logged(BED, steps({10: 0.3}), 1200), 0.4), is_bed=True))
    assert tune_firmware(bed, 60).proposed.overshoot_kelvin < 2


@pytest.mark.parametrize("firmware", ["klipper", "marlin"])
def test_the_searchs_long_strides_give_the_firmwares_own_heat_up(firmware):
    fit = fit_heater(logged(BED, steps({10: 0.3}), 1200))
    search = GainSearch(fit, weigh(fit, None), 60, partial(FirmwarePID, firmware=firmware))
    pid = search.pid(30, 0.4, 200)
    strode, exact = search.heat_up(pid), search.trial(pid, pid.period)
    assert search.dt > pid.period
    assert strode.y[0] == pytest.approx(np.interp(strode.t, exact.t, exact.y), abs=0.2)


def test_a_table_of_a_bed_is_not_passed_off_as_a_hotend(fit):
    log = logged(BED, steps({10: 0.3}), 1200)
    assert "--heater bed" in " ".join(choose_setpoint(fit_heater(log), None)[1])
    assert "--heater bed" not in " ".join(choose_setpoint(fit, None)[1])
    with pytest.raises(ValueError, match=r"no power.*--heater bed"):
        fit_heater(replace(log, u=0 * log.u))


def test_a_marlin_log_with_a_reading_every_five_seconds_will_do():
    heater, old = HeaterTwin(600, 240, 5, 2), FirmwarePID(22.2, 1.08, 114, firmware="marlin")
    run = simulate(heater, old, steps({7: 210}), 300, old.period)
    log = HeaterLog(run.t[::31], run.u[::31], run.y[::31], firmware="marlin")
    tuning = tune_firmware(fit_heater(log), 210)
    y = simulate(heater, FirmwarePID(*tuning.gains, firmware="marlin"), 210, 400, old.period).y
    assert y.max() < 213
    assert y[-200:] == pytest.approx(210, abs=0.3)
    assert "every 5 s is coarse" in " ".join(tuning.notes)


def test_a_relay_that_switches_between_samples_is_timed_by_its_crossings():
    run = simulate(HeaterTwin(600, 120, 7, 2), Relay((0, 1), hysteresis=2.5), 207.5, 300, 0.02)
    t, y, u = run.t[::50], run.y[::50], run.u[::50]
    timed = fit_heater(HeaterLog(t, u, y, target=np.where(u > 0, 210.0, 205.0)))
    assert timed.rms < 0.3 * fit_heater(HeaterLog(t, u, y)).rms
    assert parameters(timed.twin)[:3] == pytest.approx([600, 120, 7], rel=0.03)


def test_a_jump_in_power_that_is_no_relays_keeps_its_logged_time():
    log = logged(HeaterTwin(600, 250, 5, 2), steps({5: 1, 90: 0, 150: 1, 170: 0}))
    just_crossed = np.full(len(log.t), log.y[89] + 0.01)
    assert fit_heater(replace(log, target=just_crossed)).rms == fit_heater(log).rms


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
    careful = tune_firmware(fit, 200, max_peak=1.6).proposed
    quiet = tune_firmware(fit, 200, max_noise=0.008).proposed
    assert careful.worst_peak <= 1.6 < quiet.worst_peak <= 8
    assert quiet.power_noise <= 0.008 < careful.power_noise <= 0.05


def test_a_hotend_too_fast_for_marlins_range_is_refused_until_that_is_widened():
    fast = fit_heater(logged(HeaterTwin(1500, 90, 2, 1), steps({5: 1, 18: 0.14}), 150))
    with pytest.raises(ValueError, match="PID_FUNCTIONAL_RANGE"):
        tune_firmware(fast, 220, firmware="marlin")
    assert (
        tune_firmware(fast, 220, firmware="marlin", functional_range=50).proposed.overshoot_kelvin
        < 25
    )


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
@pytest.mark.usefixtures("no_search")
def test_settings_address_the_logged_heater(fit, heater, source, begins):
    named = replace(fit, log=replace(fit.log, heater=heater, firmware=source))
    assert tune_firmware(named, 100).settings.startswith(begins)


@pytest.mark.parametrize("seed", [1, 2])
def test_bench_printers_with_hidden_parameters(seed):
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "firmware_tuning.py"))
    outcome = benchmark["trial"](benchmark["Printer"](seed))
    assert outcome.stable[0]
    assert outcome.overshoot[0] < outcome.overshoot[1]
    assert outcome.settling[0] < outcome.settling[1]


@needs_real_logs
@pytest.mark.parametrize(
    ("name", "reference"),
    [("klippy_kp3s_heat_hold_cool.log", 1.87), ("klippy_kp3s_second_run_with_bed.log", 0.44)],
)
def test_real_heat_ups_fit_as_well_as_a_plain_fit(name, reference):
    log = read_log(REAL_LOGS / name)
    found = fit_heater(log)
    assert len(found.log.t) == len(log.t)
    assert found.rms <= reference


@needs_real_logs
@pytest.mark.parametrize(
    ("heater", "setpoint", "period"), [("hotend", 210, 39.9), ("bed", 60, 82.2)]
)
def test_the_twin_predicts_klippers_measured_relay_period(heater, setpoint, period):
    found = fit_heater(read_log(REAL_LOGS / CALIBRATION, heater=heater))
    heating = found.log.t >= found.log.t[np.argmax(found.log.u > 0)]
    assert np.sqrt(np.mean((found.log.y - found.y)[heating] ** 2)) <= 1.1
    assert autotune(found.twin, setpoint).ultimate_period == pytest.approx(period, rel=0.2)


@needs_real_logs
@pytest.mark.parametrize(
    "name", ["klippy_sonicpad_hold.log", "moonraker_temperature_store_hold.json"]
)
def test_real_holds_are_refused(name):
    with pytest.raises(ValueError, match="steady hold"):
        fit_heater(read_log(REAL_LOGS / name))
