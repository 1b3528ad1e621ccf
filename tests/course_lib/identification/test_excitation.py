import control
import numpy as np
import pytest
from pytest import approx

from course_lib import BenchTable, MotorTable, frequency_estimate, prbs, schroeder, simulate

DT = 0.025
T = np.arange(801) * DT
SWEEP = 80 + 30 * schroeder(T)


def speeds(table):
    return simulate(table, lambda r, y: r, SWEEP, 20, DT).y


@pytest.mark.parametrize("bits", [2, 5, 7, 10])
def test_a_prbs_repeats_and_is_unlike_every_shift_of_itself(bits):
    length = 2**bits - 1
    first, second = prbs(2 * length, bits=bits).reshape(2, -1)
    assert np.array_equal(first, second)
    assert [first @ np.roll(first, k) for k in range(length)] == [length] + [-1] * (length - 1)


def test_a_prbs_holds_each_value():
    assert np.array_equal(prbs(50, hold=3), np.repeat(prbs(17), 3)[:50])


def test_schroeder_phases_lower_the_crest_factor_and_keep_the_spectrum():
    wave = schroeder(np.arange(10_000) * 2.5 / 10_000)
    assert (wave.std(), abs(wave).max()) == approx((1, 1.725), abs=5e-4)
    spectrum = abs(np.fft.rfft(wave))
    assert spectrum[:40] / 5000 == approx([0] + [(2 / 30) ** 0.5] * 30 + [0] * 9)
    assert np.fft.irfft(spectrum).max() == approx(7.746, abs=5e-4)
    assert schroeder(1.0) == approx(wave[4000])


@pytest.mark.parametrize("inertia", [2e-5, 1.58e-4, 5e-4])
def test_the_ideal_response_agrees_with_python_control(inertia):
    table = MotorTable(inertia=inertia)
    found = frequency_estimate(T, SWEEP, speeds(table))
    peer = control.c2d(control.tf(table.gain, [table.tau, 1]), DT)
    assert found.theta == approx(table.theta(DT))
    assert found.response == approx(peer(np.exp(2j * np.pi * found.frequency * DT)))


@pytest.mark.parametrize("seed", range(3))
def test_friction_and_load_hardly_bias_the_frequency_estimate(seed):
    found = frequency_estimate(T, SWEEP, speeds(BenchTable(load=10, seed=seed)))
    assert found.theta == approx(MotorTable().theta(DT), rel=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prbs(0), "samples"),
        (lambda: prbs(9, bits=33), "bits"),
        (lambda: prbs(9, hold=0), "hold"),
        (lambda: schroeder(np.nan), "t must"),
        (lambda: schroeder(T, period=0), "period"),
        (lambda: frequency_estimate(T, SWEEP, SWEEP[1:]), "a value per sample"),
        (lambda: frequency_estimate(T**2, SWEEP, SWEEP), "equal steps"),
        (lambda: frequency_estimate(T, SWEEP, SWEEP, period=2.51), "whole number of samples"),
        (lambda: frequency_estimate(T, SWEEP, SWEEP, harmonics=50), "below half"),
        (lambda: frequency_estimate(T, SWEEP, SWEEP, harmonics=31), "harmonic 31"),
        (lambda: frequency_estimate(T[:150], SWEEP[:150], SWEEP[:150]), "two periods"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_start_up_that_outlasts_the_first_period_is_reported():
    with pytest.warns(UserWarning, match="start-up"):
        frequency_estimate(T, SWEEP, speeds(MotorTable(inertia=1e-2)))
