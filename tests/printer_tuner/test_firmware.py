"""The heater's twin, and the two firmwares' controllers and relay tests."""

import control
import numpy as np
import pytest

from course_lib import BenchPrinter, FirmwarePID, HeaterTwin, OpenLoop, autotune, simulate

TWIN = HeaterTwin(600, 250, 5, 2.4)
each_firmware = pytest.mark.parametrize("firmware", ["klipper", "marlin"])


def counts(pid, r, readings):
    pid.reset(pid.period)
    return [255 * pid.update(r, y) for y in readings]


def sampled_by_python_control(pid):
    dt, alpha = pid.period, {"klipper": 0.3, "marlin": 0.05}[pid.firmware]
    z, wait = control.tf([1, 0], [1], dt), round(2.4 / dt) + (pid.firmware == "klipper")
    law = pid.kp + pid.ki * dt * z / (z - 1) + pid.kd * alpha * (z - 1) / (z - 1 + alpha) / dt
    plant = control.ss(control.c2d(control.tf(600, [1250, 255, 1]), dt)) * control.ss(z**-wait)
    return control.ss(law / 255), plant


@pytest.mark.parametrize(("lag", "delay"), [(5, 2), (5, 1.3), (0, 0), (0, 3)])
def test_twin_follows_the_closed_form(lag, delay):
    run = simulate(HeaterTwin(600, 250, lag, delay, room=20), OpenLoop(0.5), 0, 100, 0.2)
    t = np.maximum(run.t - delay, 0)
    quick = lag * np.exp(-t / lag) if lag else 0
    expected = 20 + 300 * (1 - (250 * np.exp(-t / 250) - quick) / (250 - lag))
    assert run.y == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("lag", [10, 10 + 1e-9, 40])
def test_twin_with_a_lag_as_long_as_its_time_constant_or_longer(lag):
    run = simulate(HeaterTwin(600, 10, lag, room=0), OpenLoop(1), 0, 60, 2)
    expected = control.step_response(control.tf(600, [10 * lag, 10 + lag, 1]), run.t).outputs
    assert run.y == pytest.approx(expected, abs=1e-8)


def test_twin_stays_put_after_a_warm_start():
    run = simulate(TWIN, OpenLoop(175 / 600), 200, 30, 0.3, y0=200)
    assert run.y == pytest.approx(200)


@each_firmware
def test_a_population_is_its_members(firmware):
    delays, gains = np.array([0, 0.7, 2.4]), np.array([[8.0], [20.0]])

    def heat_up(delay, kp):
        pid = FirmwarePID(kp, 0.5, 60, firmware=firmware)
        return simulate(HeaterTwin(600, 250, 5, delay), pid, 100, 80, pid.period).y

    alone = [[heat_up(delay, kp) for delay in delays] for kp in gains[:, 0]]
    assert heat_up(delays, gains) == pytest.approx(np.array(alone))


def test_klipper_acts_one_period_late_and_freezes_its_integral():
    assert counts(FirmwarePID(10, 1, 0), 200, [198.0] * 3) == pytest.approx([0, 20.6, 21.2])
    assert counts(FirmwarePID(10, 1, 0), 200, [25.0] * 50 + [200.0] * 2)[-2:] == [255, 0]


def test_marlin_integrates_in_saturation_and_restarts_outside_its_range():
    pid = FirmwarePID(100, 1, 0, firmware="marlin")
    assert counts(pid, 200, [195.0] * 50 + [200.0])[-1] == pytest.approx(50 * 0.16 * 5)
    assert counts(pid, 200, [195.0] * 1000 + [201.0])[-1] == pytest.approx(255 - 0.16 - 100)
    assert counts(pid, 200, [195.0] * 50 + [189.0, 200.0])[-1] == 0
    assert counts(FirmwarePID(1, 0, 0, firmware="marlin"), 200, [189.0, 191.0, 211.0]) == [
        255,
        9,
        0,
    ]


def test_prusa_has_no_range_and_freezes_its_integral():
    pid = FirmwarePID(10, 1, 0, firmware="prusa")
    assert counts(pid, 200, [25.0] * 50 + [185.0])[-2:] == pytest.approx([255, 150 + 0.16 * 15])
    assert counts(pid, 0, [-5.0]) == [0]


@pytest.mark.parametrize("firmware", ["klipper", "marlin", "prusa"])
def test_a_cap_limits_the_power_and_the_integral(firmware):
    pid = FirmwarePID(1, 50, 0, firmware=firmware, max_power=0.6)
    assert max(counts(pid, 200, [25.0] * 5 + [199.5] * 200)) <= 153
    assert 145 < pid.i <= 153


@pytest.mark.parametrize(("firmware", "seconds"), [("klipper", 0.84), ("marlin", 3.12)])
def test_derivative_filter(firmware, seconds):
    pid = FirmwarePID(0, 0, 10, firmware=firmware)
    before, after = counts(pid, 200, [200.0] + [199.0] * 5)[-2:]
    assert pid.period / np.log(before / after) == pytest.approx(seconds, abs=0.01)


@each_firmware
@pytest.mark.parametrize(
    "gains", [(10, 0.3, 40), (25, 1, 120), (5, 2, 0), (90, 1, 30), (9, 1, 900)]
)
def test_margins_agree_with_python_control(firmware, gains):
    pid = FirmwarePID(*gains, firmware=firmware)
    dt, (law, plant) = pid.period, sampled_by_python_control(pid)
    loop = control.feedback(1, law * plant)
    if abs(loop.poles()).max() > 1:
        assert pid.sensitivity_peak(TWIN) == pid.noise_gain(TWIN) == np.inf
        return
    peak = abs(loop(np.exp(1j * np.geomspace(0.01, 3, 500) * dt))).max()
    assert pid.sensitivity_peak(TWIN) == pytest.approx(peak, rel=0.02)
    run = simulate(TWIN, pid, 200, 1500, dt, y0=200, noise=0.05)
    assert run.u[run.t > 500].std() == pytest.approx(0.05 * pid.noise_gain(TWIN), rel=0.1)


@each_firmware
@pytest.mark.parametrize("gains", [(25, 0.3, 1), (8, 0.7, 1), (30, 1, 10)])
def test_noise_gain_of_a_ringing_loop_agrees_with_python_control(firmware, gains):
    """With little derivative, much of the jitter is the loop's own resonance."""
    pid = FirmwarePID(*gains, firmware=firmware)
    law, plant = sampled_by_python_control(pid)
    to_power = control.feedback(law, plant)
    covariance = control.dlyap(to_power.A, to_power.B @ to_power.B.T)
    variance = (to_power.C @ covariance @ to_power.C.T + to_power.D**2).item()
    assert pid.noise_gain(TWIN) == pytest.approx(np.sqrt(variance), rel=0.01)


def test_klipper_relay_on_a_pure_delay_has_the_closed_form():
    # The heater goes on for the delay after each switch, and then turns at once.
    stays = np.exp(-10.45 / 200)  # with one period of waiting, and half a period to notice
    top, bottom = 600 - (600 - 175) * stays, 170 * stays
    period = 200 * np.log(top / bottom * (600 - bottom) / (600 - top))
    test = autotune(HeaterTwin(600, 200, 0, 10), 200)
    assert test.ultimate_period == pytest.approx(period, rel=0.02)
    assert test.ultimate_gain == pytest.approx(4 * 255 / (np.pi * (top - bottom) / 2), rel=0.02)


def test_marlin_relay_finds_the_edge_of_stability():
    test = autotune(TWIN, 200, firmware="marlin")
    edge = FirmwarePID(test.ultimate_gain * np.array([0.9, 1.2]), 0, 0, firmware="marlin")
    assert np.isfinite(edge.sensitivity_peak(TWIN)).tolist() == [True, False]


@pytest.mark.parametrize(
    ("firmware", "bed", "p", "d"),
    [("klipper", True, 0.6, 8), ("marlin", False, 0.6, 8), ("marlin", True, 0.2, 3)],
)
def test_autotune_rules(firmware, bed, p, d):
    test = autotune(BenchPrinter.bed(), 60, firmware=firmware, bed=bed)
    kp, tu = p * test.ultimate_gain, test.ultimate_period
    assert test.gains == pytest.approx((kp, 2 * kp / tu, kp * tu / d))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: HeaterTwin(600, 250, -1), "lag"),
        (lambda: FirmwarePID(1, -1, 1), "ki"),
        (lambda: FirmwarePID(1, 1, 1, firmware="reprap"), "'klipper' or 'marlin'"),
        (lambda: simulate(TWIN, FirmwarePID(1, 1, 1), 200, 10, 1), "dt=pid.period"),
        (lambda: autotune(TWIN, 700), "did not finish"),
        (lambda: autotune(HeaterTwin([500, 600], 250), 200), "single plant"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
