"""The closed loop as evidence, the advice that follows, thermal protection, and MPC's constants."""

from dataclasses import replace

import numpy as np
import pytest
from log_samples import REAL_LOGS, needs_real_logs

from course_lib import (
    BenchPrinter,
    FirmwarePID,
    HeaterLog,
    HeaterTwin,
    OneStepMPC,
    Run,
    autotune,
    fit_heater,
    read_log,
    simulate,
    steps,
    tune_firmware,
)
from printer_tuner.firmware.advice import advise
from printer_tuner.firmware.evidence import weigh
from printer_tuner.firmware.gain_search import GainSearch
from printer_tuner.firmware.prediction import figures, near_protection
from printer_tuner.firmware.settings import mpc_instructions, pid_instructions
from printer_tuner.fitting.hold import find_hold

FACTORY = 22.2, 1.08, 114


def logged(gains=FACTORY, firmware="klipper", duration=450, max_power=1.0, **changes):
    pid = FirmwarePID(*gains, firmware=firmware, full_power=40, max_power=max_power)
    run = simulate(BenchPrinter(**changes), pid, steps({10: 200}), duration, pid.period)
    t, u, y, r = (x[:: round(1 / pid.period)] for x in (run.t, run.u / 40, run.y, run.r))
    return HeaterLog(t, u, y, target=r, gains=gains, firmware=firmware, max_power=max_power)


@pytest.fixture(scope="module")
def fit():
    return fit_heater(logged())


@pytest.fixture(scope="module")
def tuning(fit):
    return tune_firmware(fit, watts=40)


def test_a_calm_hold_overrules_a_fit_that_took_lag_for_delay(fit):
    pid, twin = FirmwarePID(*FACTORY), fit.twin
    misled = HeaterTwin(twin.gain, twin.tau, 1, twin.lag + twin.delay - 1, room=twin.room)
    evidence = weigh(replace(fit, twin=misled, delays=(0, 7.5)), pid)
    assert np.isinf(pid.sensitivity_peak(misled))
    assert evidence.verdict == "calm"
    assert pid.sensitivity_peak(evidence.twin) < 3
    assert evidence.delays[1] < misled.delay


def test_a_fit_that_the_hold_allows_is_left_alone(fit, tuning):
    assert repr(tuning.twin) == repr(weigh(fit, None).twin)
    assert tuning.current.gains == FACTORY
    assert tuning.current.overshoot_kelvin == pytest.approx(fit.log.y.max() - 200, abs=0.4)


@pytest.mark.parametrize(
    ("gains", "firmware"),
    [((80, 1, 20), "klipper"), ((90, 4, 600), "marlin"), ((8, 2, 0), "prusa")],
)
def test_gains_that_really_swing_are_unstable_on_the_twin(gains, firmware):
    pid = FirmwarePID(*gains, firmware=firmware)
    evidence = weigh(fit_heater(logged(gains, firmware)), pid)
    assert evidence.verdict == "swinging"
    assert np.isinf(pid.sensitivity_peak(evidence.twin))


@pytest.mark.usefixtures("no_search")
def test_swinging_gains_are_to_be_changed():
    tuning = tune_firmware(fit_heater(logged((80, 1, 20))))
    assert (tuning.advice, tuning.current.peak) == ("change", np.inf)
    assert "swings every 2" in str(tuning.evidence)


@pytest.mark.usefixtures("no_search")
def test_gains_that_no_twin_can_explain_are_not_accused(fit):
    tuning = tune_firmware(fit, current=(400, 20, 2000))
    assert (tuning.evidence.verdict, tuning.advice) == ("unexplained", "keep")
    assert np.isnan(tuning.current.peak)
    swinging = fit_heater(logged((80, 1, 20)))
    assert weigh(swinging, FirmwarePID(10, 0.3, 40)).verdict == "unexplained"


def test_only_a_hold_under_the_gains_counts(fit):
    pid = FirmwarePID(*FACTORY)
    assert weigh(fit_heater(logged(duration=150)), pid).verdict == "untested"
    later = replace(fit, whole_log=replace(fit.whole_log, gains_since=420))
    assert weigh(later, pid).verdict == "untested"
    table = replace(fit, whole_log=replace(fit.whole_log, target=None, firmware=None))
    assert weigh(table, pid).verdict == "calm"


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({}, "keep"),
        ({"overshoot_kelvin": 2.5, "settling_time": 120}, "keep"),
        ({"overshoot_kelvin": 4}, "change"),
        ({"overshoot_kelvin": 4, "sag": 1}, "keep"),
        ({"overshoot_kelvin": 9, "sag": 1}, "change"),
        ({"settling_time": np.inf}, "change"),
        ({"sag": 3}, "change"),
        ({"sag": 3, "settling_time": 70}, "keep"),
        ({"overshoot_kelvin": 4, "peak": 1.5}, "keep"),
        ({"dip": 3}, "change"),
        ({"near_protection": True, "settling_time": 70}, "change"),
        ({"worst_peak": np.inf}, "keep"),
    ],
)
def test_the_current_gains_win_a_tie(tuning, changes, advice):
    proposed = replace(
        tuning.proposed, overshoot_kelvin=1, settling_time=100, dip=0, sag=2, peak=2.2
    )
    assert advise(replace(proposed, **changes), proposed, tuning.evidence)[0] == advice


def run_through(*corners):
    t = np.arange(400.0)
    y = np.interp(t, *zip((0, 25), *corners, strict=True))
    return Run(t, y, np.where(y < 185, 1, 0.4), 200 + 0 * t, y)


@pytest.mark.parametrize(
    ("corners", "marlin", "klipper"),
    [
        ([(90, 200)], False, False),
        ([(90, 200), (100, 196), (110, 200)], False, False),
        ([(90, 200), (100, 196), (130, 196), (140, 200)], True, False),
        ([(90, 200), (250, 200), (260, 192), (280, 200)], False, False),
        ([(90, 200), (250, 200), (260, 192), (270, 192), (290, 200)], True, True),
        ([(85, 190), (200, 194), (220, 200)], True, True),
        ([(60, 150), (390, 184)], False, False),  # slow, but at full power
    ],
)
def test_nearness_to_thermal_protection(corners, marlin, klipper):
    run = run_through(*corners)
    assert [near_protection(run, name, False) for name in ("marlin", "klipper")] == [
        marlin,
        klipper,
    ]


def test_the_figures_of_a_run():
    run = run_through((90, 202), (110, 193), (180, 200), (250, 200), (260, 197), (280, 200))
    expected = {"overshoot_kelvin": 2, "settling_time": 170, "dip": 7, "sag": 3}
    assert figures(run.t, run.y, 200, 250) == pytest.approx(expected, abs=1)


def test_no_proposal_comes_near_protection_and_the_refusal_says_why():
    late = HeaterTwin(578, 246, 6, 8)
    run = simulate(late, lambda r, y: r, steps({5: 1, 100: 0.33}), 300, 1)
    fit = fit_heater(HeaterLog(run.t, run.u, run.y))
    with pytest.raises(ValueError, match=r"near thermal protection.*a sag of.*s late"):
        tune_firmware(fit, 300, max_peak=1.6)


@pytest.mark.parametrize(
    ("gains", "cause"),
    [((6, 0.15, 30), "bouncing across Marlin's"), ((8, 3, 0), "s late, on a heater that climbs")],
)
def test_marlins_range_is_blamed_only_for_a_swing_that_it_causes(fit, monkeypatch, gains, cause):
    monkeypatch.setattr(GainSearch, "best", lambda search, limits: gains)
    with pytest.raises(ValueError, match=cause):
        tune_firmware(fit, firmware="marlin")


@pytest.mark.usefixtures("no_search")
def test_a_cap_on_the_power_is_kept():
    fit = fit_heater(logged(max_power=0.6, duration=600))
    tuning = tune_firmware(fit, watts=40)
    for result in tuning.current, tuning.proposed, tuning.autotuned, tuning.mpc:
        assert result.run.u.max() == pytest.approx(0.6)
    real = autotune(BenchPrinter(), 200, max_power=0.6).gains
    assert tuning.autotuned.gains == pytest.approx(real, rel=0.25)
    with pytest.raises(ValueError, match=r"out of reach.*allows 60%"):
        tune_firmware(fit, 349)
    with pytest.raises(ValueError, match="above a cap of 50%"):
        fit_heater(replace(fit.whole_log, max_power=0.5))


@pytest.mark.usefixtures("no_search")
def test_klippers_smooth_time_is_used(fit, tuning):
    smooth = replace(fit, log=replace(fit.log, smooth_time=2))
    assert tune_firmware(smooth).current.power_noise < 0.7 * tuning.current.power_noise


def test_prusas_gains_are_tuned_on_its_own_law():
    fit = fit_heater(logged(firmware="prusa"))
    tuning = tune_firmware(fit, watts=40)
    pid = FirmwarePID(*tuning.gains, firmware="prusa", full_power=40)
    overshoot = simulate(BenchPrinter(), pid, 200, 200, pid.period).y.max() - 200
    assert overshoot == pytest.approx(tuning.proposed.overshoot_kelvin, abs=0.6)
    assert (tuning.settings[:6], tuning.mpc) == ("M301 P", None)
    with pytest.raises(ValueError, match="Buddy"):
        tune_firmware(replace(fit, log=replace(fit.log, firmware="buddy")))


@pytest.mark.parametrize("room", [60, 83])
def test_an_unlikely_room_is_questioned(fit, room):
    assert f"Is the room really at {room} °C?" in fit_heater(logged(room=room)).note
    assert "room" not in fit.note


def test_mpc_constants_are_the_bench_printers_own(tuning):
    mpc = tuning.mpc
    found = mpc.heat_capacity, mpc.ambient_transfer, 1 / mpc.responsiveness
    assert found == pytest.approx((16.7, 0.068, 3 + 1 / 0.22), rel=0.06)
    assert f"block_heat_capacity: {mpc.heat_capacity:.2f}\n" in mpc.settings
    assert not mpc.fan_fitted
    assert "is assumed" in " ".join(tuning.notes)


@pytest.mark.usefixtures("no_search")
def test_with_the_fans_loss_fitted_mpc_beats_the_autotune():
    fit = fit_heater(logged(firmware="marlin", fan=steps({280: 1})), fan_at=280)
    tuning = tune_firmware(fit, watts=40)
    P, C, R, A, F = (float(word[1:]) for word in tuning.mpc.settings.split()[1:])
    assert pytest.approx(0.029, rel=0.07) == F - A
    assert "assumed" not in " ".join(tuning.notes)
    fan, rule = steps({250: 1}), autotune(BenchPrinter(), 200, firmware="marlin").gains
    mpc, pid = (
        figures(run.t, run.y, 200, 250)
        for law in (
            OneStepMPC(P, C, R, A, fan_loss=F - A, fan=fan),
            FirmwarePID(*rule, firmware="marlin", full_power=40),
        )
        for run in [simulate(BenchPrinter(fan=fan), law, 200, 350, 0.16)]
    )
    assert all(mpc[name] < pid[name] for name in ("overshoot_kelvin", "settling_time", "sag"))


@pytest.mark.parametrize(
    ("fan_at", "message"),
    [(40, "between the heat-up's end"), (900, "between"), (430, "too short"), (280, "no fan's")],
)
def test_a_wrong_time_for_the_fan_is_refused(fit, fan_at, message):
    with pytest.raises(ValueError, match=message):
        fit_heater(fit.whole_log, fan_at=fan_at)


def test_a_swing_slower_than_the_hold_is_given_no_period(tuning):
    def said(period):
        t = np.arange(230.0)
        wave = np.sin(2 * np.pi * (t - 150) / period)
        y, u = np.where(t < 150, 20 + t / 3, 70 + 2 * wave), np.where(t < 150, 1, 0.4 - 0.3 * wave)
        hold = find_hold(HeaterLog(t, u, y, target=np.full(230, 70.0)), 6)
        return str(replace(tuning.evidence, verdict="untested", hold=hold))

    assert "swings every 12 s" in said(12)
    assert "too slowly to be timed" in said(50)


def test_the_current_gains_are_not_passed_off_as_another_firmwares(fit, tuning):
    assert "Do not copy them into Marlin" in " ".join(tune_firmware(fit, firmware="marlin").notes)
    assert "Do not copy" not in " ".join(tuning.notes)


def test_an_overshoot_that_the_twin_misses_is_reported(fit, tuning):
    log = fit.whole_log
    bumped = replace(log, y=log.y + 2 * np.exp(-(((log.t - 120) / 8) ** 2)))
    notes = tune_firmware(replace(fit, whole_log=bumped)).notes
    assert f"the log by {bumped.y.max() - 200:.1f} °C" in " ".join(notes)
    assert "the log by" not in " ".join(tuning.notes)


def test_instructions_name_the_traps(fit):
    bed = replace(fit.log, is_bed=True)
    for text, words in [
        (pid_instructions("klipper", fit.log), ["SAVE_CONFIG", "z_offset", "max_delta"]),
        (pid_instructions("marlin", bed), ["PIDTEMPBED", "EEPROM_SETTINGS", "relay"]),
        (pid_instructions("klipper", bed), ["[heater_bed]", "mechanical relay"]),
        (mpc_instructions("klipper", fit.log), ["Only Kalico", "SAVE_CONFIG", "delete pid_Kp"]),
        (mpc_instructions("klipper", fit.log), ["[fan] section", "no print running"]),
        (pid_instructions("prusa", fit.log), ["M503", "M500"]),
        (mpc_instructions("marlin", fit.log), ["MPCTEMP", "EEPROM_SETTINGS"]),
    ]:
        assert [word for word in words if word not in text] == []


@needs_real_logs
@pytest.mark.parametrize("printer", ["ender5", "redoubt"])
def test_real_owners_gains_are_stable_on_the_twin_and_are_kept(printer):
    fit = fit_heater(read_log(REAL_LOGS / f"klippy_{printer}_with_gains.log"))
    tuning = tune_firmware(fit)
    assert np.isinf(FirmwarePID(*fit.log.gains).sensitivity_peak(weigh(fit, None).twin))
    assert tuning.current.peak < 4
    assert (tuning.evidence.verdict, tuning.advice) == ("calm", "keep")
    assert tuning.gains[0] > 0.7 * fit.log.gains[0]


@needs_real_logs
def test_a_real_marlin_hotend_is_not_left_low_after_arriving():
    log = read_log(REAL_LOGS / "ultimaker_table_no_header.txt", columns="1,2,4,3")
    tuning = tune_firmware(fit_heater(log), firmware="marlin")
    run = tuning.proposed.run
    after = run.y[np.argmax(run.y > 219) :]
    assert np.sum(after < 216) * run.t[1] < 15
    assert "fall back" in " ".join(tuning.notes)
