"""The relay test against the true edge of stability, and the gains that follow from it."""

from collections import deque

import control as ct
import numpy as np
import pytest
from pytest import approx

from course_lib import (
    PID,
    BenchPrinter,
    FirstOrder,
    Nozzle,
    Relay,
    SecondOrder,
    relay_test,
    simulate,
    steps,
    ziegler_nichols,
)

# The bench printer, linearised at 200 °C: the block, the cartridge and the thermistor.
LOSS_SLOPE = BenchPrinter().heat_loss(200.5) - BenchPrinter().heat_loss(199.5)
BENCH = ct.tf(1, [16.7, LOSS_SLOPE]) * ct.tf(1, [3, 1]) * ct.tf(1, [1 / 0.22, 1])
CLEAN = BenchPrinter(noise=0, resolution=0)


class Late:
    """A plant whose reading is `delay` seconds old."""

    def __init__(self, plant, delay):
        self.plant, self.delay = plant, delay

    def reset(self, dt, y0=None):
        self.plant.reset(dt, y0)
        self.y = self.plant.y
        self.on_the_way = deque([self.y] * round(self.delay / dt))

    def step(self, u):
        self.plant.step(u)
        self.on_the_way.append(self.plant.y)
        self.y = self.on_the_way.popleft()


def true_edge(plant, delay):
    """Return Ku and Tu from the gain margin. Holding u counts as a delay of half a period."""
    gain, _, frequency, _ = ct.margin(plant * ct.tf(*ct.pade(delay, 5)))
    return gain, 2 * np.pi / frequency


def test_the_bench_printer_oscillates_at_its_true_edge():
    gain, period = true_edge(BENCH, 0.05)
    assert (gain, period) == approx((9.3, 23.1), abs=0.05)
    controller = PID(gain * np.array([0.97, 1.03]), kff=11.9 / 200)
    y = simulate(CLEAN, controller, 200, 400, 0.1, y0=199.9).y
    below, above = np.ptp(y[:, -500:], axis=1) / np.ptp(y[:, 500:1000], axis=1)
    assert below < 1 < above


def test_sampling_alone_gives_the_lab_twin_an_edge_near_56():
    assert true_edge(ct.tf(5, [100, 14, 1]), 0.05)[0] == approx(56, abs=1)


def test_a_slower_period_brings_the_bench_printer_s_edge_below_8():
    y = simulate(CLEAN, PID([7, 8], kff=11.9 / 200), 200, 3000, 1, y0=199).y
    calm, swinging = np.ptp(y[:, -100:], axis=1)
    assert calm < 0.1 < 1 < swinging


def test_a_clean_relay_test_finds_the_edge():
    test = relay_test(CLEAN, 200, limits=(0, 24), hysteresis=0)
    assert (test.ultimate_gain, test.ultimate_period) == approx(true_edge(BENCH, 0.05), rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_edge_of_twins_with_a_delay(seed):
    gain, tau, zeta = np.random.default_rng(seed).uniform([2, 5, 0.7], [8, 15, 1.5])
    twin = SecondOrder(gain, tau, zeta)
    test = relay_test(Late(twin, 2), 10 * gain, limits=(0, 20), hysteresis=0)
    edge = true_edge(ct.tf(gain, [tau**2, 2 * zeta * tau, 1]), 2.05)
    assert (test.ultimate_gain, test.ultimate_period) == approx(edge, rel=0.1)


def test_an_integrator_with_a_delay_gives_the_closed_form():
    # A triangle wave: y runs on at γ·d for one delay after each crossing.
    test = relay_test(Late(Nozzle(10, loss=0), 2), 1, 60, 0.01, limits=(-4, 4), hysteresis=0)
    assert (test.ultimate_gain, test.ultimate_period) == approx((16 / (np.pi * 0.8), 8), rel=0.01)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("limits", [None, (0, 24)])
def test_noise_and_hysteresis_err_on_the_safe_side(seed, limits):
    gain, period = true_edge(BENCH, 0.05)
    test = relay_test(BenchPrinter(seed=seed), 200, limits=limits)
    assert 0.7 * gain < test.ultimate_gain < gain
    assert period < test.ultimate_period < 1.25 * period


def test_levels_beyond_the_heater_count_as_what_it_gives():
    asked, given = (relay_test(CLEAN, 200, 400, limits=(0, high)) for high in (255, 40))
    assert asked.ultimate_gain == given.ultimate_gain


@pytest.mark.parametrize(
    ("make", "setpoint", "peak"), [(BenchPrinter, 200, 204), (BenchPrinter.bed, 60, 62)]
)
def test_autotuned_gains_heat_up_and_reject_the_fan(make, setpoint, peak):
    test = relay_test(make(), setpoint)
    gains = ziegler_nichols(test.ultimate_gain, test.ultimate_period)
    controller = PID(*gains, limits=make().limits, derivative_filter=1)
    run = simulate(make(fan=steps({400: 1})), controller, setpoint, 700, 0.1)
    assert run.y.max() < peak
    assert run.y[-500:].mean() == approx(setpoint, abs=0.05)


def test_ziegler_nichols_reproduces_gains_that_klipper_chose():
    # A real printer measured Tu = 39.9 s and chose 18.13, 0.909 and 90.4.
    assert ziegler_nichols(18.13 / 0.6, 39.9) == approx((18.13, 0.909, 90.4), rel=1e-3)


def test_a_relay_runs_a_population():
    relay = Relay((0, 40), hysteresis=1)
    together = simulate(Nozzle([10, 20]), relay, 50, 100, 1)
    for k, capacity in enumerate([10, 20]):
        assert together.u[k] == approx(simulate(Nozzle(capacity), relay, 50, 100, 1).u)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Relay((40, 0)), "low below high"),
        (lambda: Relay((0, None)), "two finite levels"),
        (lambda: Relay((0, 40), hysteresis=-1), "hysteresis must not be negative"),
        (lambda: relay_test(FirstOrder(5, 10), 50), "give limits"),
        (lambda: relay_test(CLEAN, np.nan), "setpoint must be finite"),
        (lambda: relay_test(CLEAN, 200, 120), "lengthen the duration"),
        (lambda: relay_test(CLEAN, 200, limits=(0, 5)), "completed 0 of the 5 cycles"),
        (lambda: relay_test(BenchPrinter(noise=1), 200), "raise the hysteresis"),
        (lambda: relay_test(FirstOrder(5, 10), 50, limits=(0, 20), hysteresis=0), "too short"),
        (lambda: relay_test(BenchPrinter(fan=[0, 1]), 200, 10), "not a population"),
        (lambda: ziegler_nichols(0, 20), "ultimate_gain must be positive"),
        (lambda: ziegler_nichols(5, np.inf), "ultimate_period must be finite"),
        (lambda: ziegler_nichols([1, 2], [1, 2, 3]), "ultimate_gain has shape"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_relay_checks_and_obeys_a_changed_setting():
    relay = Relay((0, 40))
    relay.limits, relay.hysteresis = [5, 20], 1
    assert [relay.update(200, y) for y in (200.5, 202)] == [20, 5]
    assert repr(relay) == "Relay(limits=(5, 20), hysteresis=1)"
    with pytest.raises(ValueError, match="hysteresis"):
        relay.hysteresis = -1
