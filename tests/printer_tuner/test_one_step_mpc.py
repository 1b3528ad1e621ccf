"""The firmwares' MPC: its first ticks by hand, and how it holds the bench printer."""

import pickle

import numpy as np
import pytest

from course_lib import BenchPrinter, HeaterTwin, OneStepMPC, simulate, steps

FIRMWARES = ["marlin", "kalico"]


def started(firmware, y):
    mpc = OneStepMPC(400, 10, 0.25, 0.1, fan_loss=0.2, fan=0.5, firmware=firmware)
    mpc.reset(mpc.period)
    return mpc, mpc.update(110, y)


def test_marlins_first_tick_by_hand():
    mpc, u = started("marlin", 100.0)
    # From a room of 30 °C the block loses 0.2·70·0.16/10 = 0.224 K, and the sensor 4 % of that.
    assert (mpc.block, mpc.sensor) == pytest.approx((99.776 + 0.00448, 100 - 0.00448))
    assert mpc.room == 30  # the heater was off, and the block is falling at 1.4 K/s
    assert u == pytest.approx(5 * 10.21952 + 0.2 * 69.78048)
    mpc.update(110, 100.1)
    assert mpc.room == pytest.approx(30.16)  # δ is small, so Ta moves at 1 K/s


def test_kalicos_first_tick_by_hand():
    mpc, u = started("kalico", 100.0)
    block = 100 - 0.45 + (1 - 0.17**0.3) * 0.45 * 0.075
    assert (u, mpc.block) == pytest.approx((0, block))
    assert mpc.update(110, 100.1) == pytest.approx(5 * (110 - block) + 0.2 * (block - 25))
    assert mpc.room == 25  # it is not steady, and the power is above 1 W


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_it_holds_the_setpoint_with_wrong_constants_and_within_the_limits(firmware):
    mpc = OneStepMPC(40, [14, 16.7, 20], 0.13, [0.09, 0.068, 0.05], firmware=firmware)
    printer = BenchPrinter(fan=1, max_power=100, noise=0, resolution=0)
    run = simulate(printer, mpc, steps({0: 210, 200: 200}), 700, mpc.period)
    assert (run.u.min(), run.u.max()) == (0, 40)
    assert abs(run.y[:, run.t > 600].mean(axis=1) - 200).max() < 0.05


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_knowing_the_fan_halves_the_sag_and_members_run_as_they_would_alone(firmware):
    def readings(fan_loss):
        mpc = OneStepMPC(40, 16.7, 0.13, 0.068, fan_loss=fan_loss, fan=fan, firmware=firmware)
        run = simulate(BenchPrinter(fan=fan), mpc, 200, 300, mpc.period)
        return run.y[..., run.t > 200]

    fan = steps({200: 1})
    blind, told = readings([0, 0.029])
    assert 200 - told.min() < (200 - blind.min()) / 2
    assert told == pytest.approx(readings(0.029))


def test_it_drives_a_twin_in_shares_of_full_power():
    mpc = OneStepMPC(40, 40 / 600 * 250, 1 / 7, 40 / 600, full_power=1)
    run = simulate(HeaterTwin(600, 250, 5, 2), pickle.loads(pickle.dumps(mpc)), 200, 300, 0.16)
    assert run.y.max() < 201
    assert run.u[run.t > 200].mean() == pytest.approx(175 / 600, rel=0.01)


def test_a_setpoint_of_zero_turns_the_heater_off():
    assert not np.any(simulate(BenchPrinter(room=-5), OneStepMPC(40, 16.7, 0.13, 0.068), 0, 5, 1).u)


def test_misuse_is_refused():
    mpc = OneStepMPC(40, 16.7, 0.13, 0.068)
    with pytest.raises(RuntimeError, match="reset"):
        mpc.update(200, 25)
    with pytest.raises(ValueError, match="dt must be under"):
        mpc.reset(5)
    with pytest.raises(ValueError, match="heat_capacity"):
        mpc.heat_capacity = -1
    with pytest.raises(AttributeError, match="firmware"):
        mpc.firmware = "kalico"
    with pytest.raises(ValueError, match="'marlin' or 'kalico'"):
        OneStepMPC(40, 16.7, 0.13, 0.068, firmware="klipper")
    with pytest.raises(ValueError, match="fan"):
        OneStepMPC(40, 16.7, 0.13, 0.068, fan=255)
