"""Changed attributes, shared arrays, NaN and pandas give the right value or a clear error."""

import inspect
import pickle
from dataclasses import replace

import numpy as np
import pytest

from course_lib import (
    FirmwarePID,
    HeaterLog,
    HeaterTwin,
    OpenLoop,
    fit_heater,
    read_log,
    simulate,
    steps,
    write_log,
)

TWIN = {"gain": 600, "tau": 250, "lag": 5, "delay": 2, "room": 20}
PID = {"kp": 20, "ki": 1, "kd": 100, "full_power": 0.9, "functional_range": 15, "max_power": 0.8}
RUN = simulate(HeaterTwin(**TWIN), OpenLoop(steps({5: 1, 90: 0.3})), 200, 300, 1)
each_firmware = pytest.mark.parametrize("firmware", ["klipper", "marlin"])


def results(twin, pid):
    run = simulate(twin, pid, 60, 40, pid.period)
    return [run.y, run.u, pid.sensitivity_peak(twin), pid.noise_gain(twin), twin.holding_power(60)]


def series(values):
    return pytest.importorskip("pandas").Series(values, index=np.arange(len(values), 0, -1) + 7)


@each_firmware
@pytest.mark.parametrize("factor", [0.5, np.array([0.5, 0.8])])
@pytest.mark.parametrize("name", [*TWIN, *PID])
def test_a_changed_attribute_acts_as_the_argument_does(name, factor, firmware):
    value = np.multiply({**TWIN, **PID}[name], factor).tolist()
    twin, pid = HeaterTwin(**TWIN), FirmwarePID(**PID, firmware=firmware)
    twin.reset(pid.period)
    pid.reset(pid.period)
    if name in TWIN:
        expected = results(HeaterTwin(**{**TWIN, name: value}), pid)
    else:
        expected = results(twin, FirmwarePID(**{**PID, name: value}, firmware=firmware))
    part = twin if name in TWIN else pid
    setattr(part, name, value)
    np.testing.assert_equal(results(twin, pid), expected)
    with pytest.raises(ValueError, match=f"{name} must be finite"):
        setattr(part, name, np.nan)


def test_the_firmware_is_the_only_argument_that_cannot_be_changed():
    assert set(inspect.signature(HeaterTwin).parameters) == set(TWIN)
    assert set(inspect.signature(FirmwarePID).parameters) == {*PID, "firmware"}
    with pytest.raises(AttributeError, match="make a new FirmwarePID"):
        FirmwarePID(**PID).firmware = "marlin"


def test_parts_print_and_pickle():
    twin, pid = HeaterTwin(**TWIN), FirmwarePID(22.2, 1.08, 114, firmware="marlin")
    assert repr(twin) == "HeaterTwin(gain=600, tau=250, lag=5, delay=2, room=20)"
    assert repr(pid) == "FirmwarePID(kp=22.2, ki=1.08, kd=114, firmware='marlin')"
    twin.reset(1)
    np.testing.assert_equal(results(*pickle.loads(pickle.dumps((twin, pid)))), results(twin, pid))


def test_running_before_a_reset_says_so():
    with pytest.raises(RuntimeError, match="reset"):
        HeaterTwin(**TWIN).step(1)
    with pytest.raises(RuntimeError, match="reset"):
        FirmwarePID(**PID).update(200, 25)


def test_a_population_that_stays_outside_marlins_range_is_still_a_population():
    pid = FirmwarePID([10, 20], 1, 0, firmware="marlin")
    assert simulate(HeaterTwin(**TWIN), pid, 200, 2, pid.period).u.tolist() == [[1] * 13] * 2


@each_firmware
def test_a_nan_reading_is_not_turned_into_a_power(firmware):
    pid = FirmwarePID(**PID, firmware=firmware)
    pid.reset(pid.period)
    assert np.isnan([pid.update(200, y) for y in (199.0, np.nan, 199.0)][-1])


@each_firmware
def test_the_derivative_sees_a_reading_that_is_changed_in_place(firmware):
    def powers(passed):
        pid, y = FirmwarePID(**PID, firmware=firmware), np.full(2, 199.0)
        pid.reset(pid.period)
        return [pid.update(200, passed(np.subtract(y, 0.1, out=y))) for _ in range(4)]

    np.testing.assert_equal(powers(lambda y: y), powers(np.copy))


def test_a_twin_keeps_copies_of_the_callers_arrays():
    room, y0, u = np.full(2, 20.0), np.full(2, 20.0), np.zeros(2)
    twin = HeaterTwin(600, 250, 5, 2, room=room)
    twin.reset(1, y0)
    room += 50
    y0 += 50
    for power in RUN.u[:20]:
        u[:] = power
        twin.step(u)
    assert twin.y == pytest.approx(RUN.y[20])


def test_a_log_keeps_copies_and_a_fit_changes_nothing():
    given = [RUN.t.copy(), RUN.u.copy(), RUN.y.copy(), RUN.r.copy()]
    log = HeaterLog(*given[:3], target=given[3])
    for array in given:
        array[:] = 0
    fit = fit_heater(log)
    np.testing.assert_equal([log.t, log.u, log.y, log.target], [RUN.t, RUN.u, RUN.y, RUN.r])
    log.y[50] = np.nan
    assert np.isfinite(fit.log.y).all()
    with pytest.raises(ValueError, match="y must be finite"):
        fit_heater(log)


@pytest.mark.parametrize("column", [list, series])
def test_lists_and_pandas_columns_are_taken_by_position(column, tmp_path):
    t, u, y, r = map(column, (RUN.t + 1000, RUN.u, RUN.y, RUN.r))
    log = HeaterLog(t, u, y, target=r)
    assert "301 samples over 300 s" in repr(log)
    assert fit_heater(log).y == pytest.approx(RUN.y, abs=0.5)
    write_log(tmp_path / "a.log", RUN, full_power=1)
    write_log(tmp_path / "b.log", replace(RUN, t=t, u=u, y=y, r=r, measured=y), full_power=1)
    assert (tmp_path / "b.log").read_text() == (tmp_path / "a.log").read_text()
    assert read_log(tmp_path / "b.log").y == pytest.approx(RUN.y, abs=0.051)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"u": np.where(RUN.t == 9, np.nan, RUN.u)}, "u must be finite"),
        ({"u": np.ma.masked_equal(RUN.u, 1)}, "u has masked values"),
        ({"u": RUN.u[1:]}, "a value per sample"),
        ({"t": RUN.t[::-1]}, "t must increase"),
    ],
)
def test_what_is_not_a_run_is_neither_a_log_nor_written(change, message, tmp_path):
    run = replace(RUN, **change)
    with pytest.raises(ValueError, match=message):
        HeaterLog(run.t, run.u, run.y)
    with pytest.raises(ValueError, match=message):
        write_log(tmp_path / "a.log", run)
    assert not list(tmp_path.iterdir())


def test_a_target_may_have_gaps_but_not_another_length():
    log = HeaterLog(RUN.t, RUN.u, RUN.y, target=np.where(RUN.t < 5, np.nan, 200))
    assert fit_heater(log).twin.gain == pytest.approx(600, rel=0.01)
    with pytest.raises(ValueError, match="target must have"):
        replace(log, target=RUN.r[1:])


def test_a_log_that_is_named_for_the_bed_is_the_beds():
    assert HeaterLog(RUN.t, RUN.u, RUN.y, heater="bed").is_bed is True
    assert HeaterLog(RUN.t, RUN.u, RUN.y).is_bed is False
