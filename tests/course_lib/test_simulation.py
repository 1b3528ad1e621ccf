import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import course_lib
from course_lib import PID, BenchPrinter, Nozzle, OpenLoop, simulate, steps


def test_samples_line_up():
    run = simulate(Nozzle(10, 0), PID(2), steps({0: 0, 0.9: 50}), 1.5, 0.3)
    assert run.t == approx([0, 0.3, 0.6, 0.9, 1.2, 1.5])
    assert run.r.tolist() == [0, 0, 0, 50, 50, 50]
    assert run.u == approx(2 * (run.r - run.y))
    assert run.y[:5] == approx([0, 0, 0, 0, 3])


@pytest.mark.parametrize("plant", [Nozzle(), BenchPrinter(fan=steps({20: 1}))])
def test_a_population_equals_its_members(plant):
    gains = np.array([[1, 0, 0], [4, 0.2, 20], [30, 1, 5]])
    options = {"noise": 0.3, "delay": 1, "record": ["i"]}
    together = simulate(plant, PID(*gains.T, limits=(0, 40)), 60, 80, 0.5, **options)
    assert together.y.shape == together.u.shape == together.log["i"].shape == (3, 161)
    for k, member in enumerate(gains):
        alone = simulate(plant, PID(*member, limits=(0, 40)), 60, 80, 0.5, **options)
        assert together.y[k] == approx(alone.y)
        assert together.u[k] == approx(alone.u)


def test_plants_setpoints_and_starts_can_be_populations_too():
    assert simulate(Nozzle([10, 20], 0), OpenLoop(10), 0, 2, 1).y[:, -1] == approx([2, 1])
    assert simulate(Nozzle(10, 0), PID(10), [[5], [7]], 2, 1).y[:, -1] == approx([5, 7])
    assert simulate(Nozzle(10, 0), OpenLoop(0), 0, 2, 1, y0=[3, 4]).y[:, -1] == approx([3, 4])
    assert simulate(BenchPrinter(max_power=[30, 50]), PID(9), 200, 2, 1).u[:, 0] == approx([30, 50])


def test_a_students_controller_without_reset_repeats():
    class Summing:
        total = 0

        def update(self, r, y):
            self.total += r - y
            return 0.01 * self.total

    plant, controller = BenchPrinter(), Summing()
    first, second = (simulate(plant, controller, 60, 50, 1, noise=0.2) for _ in range(2))
    assert np.array_equal(first.u, second.u)
    assert controller.total == 0 < first.controller.total


def test_noise_reaches_the_controller_only_and_follows_the_seed():
    one, two = (simulate(Nozzle(), OpenLoop(0), 0, 2000, 1, noise=0.5, seed=s) for s in (1, 2))
    assert not one.y.any()
    assert one.measured.std() == approx(0.5, rel=0.05)
    assert not np.allclose(one.measured, two.measured)


def test_a_disturbance_enters_with_the_input():
    run = simulate(Nozzle(10, 0), OpenLoop(0), 0, 3, 1, disturbance=steps({1: -20}))
    assert run.y == approx([0, 0, -2, -4])
    assert not run.u.any()


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_an_unstable_loop_overflows_quietly():
    assert not np.isfinite(simulate(Nozzle(), PID([500, 900]), 175, 999, 1).y[:, -1]).any()


@pytest.mark.parametrize("dt", [0.1, 1, 5])
def test_bench_printer_solves_its_differential_equations(dt):
    bench = BenchPrinter(fan=0.5, noise=0, resolution=0)

    def slopes(_, state):
        flow, block, sensor = state
        return (40 - flow) / 3, (flow - bench.heat_loss(block, 0.5)) / 16.7, 0.22 * (block - sensor)

    run = simulate(bench, OpenLoop(99), 0, 120, dt)
    exact = solve_ivp(slopes, (0, 120), [0, 25, 25], t_eval=run.t, rtol=1e-9).y[2]
    assert run.y == approx(exact, abs=0.2)


def test_bench_printer_radiates_rounds_and_starts_steady():
    bench = BenchPrinter()
    assert bench.heat_loss(300) / 275 > bench.heat_loss(200) / 175 == approx(0.068)
    run = simulate(bench, OpenLoop(11.9), 200, 100, 1, y0=200)
    assert run.y * 10 == approx(np.round(run.y * 10))
    assert run.y == approx(200, abs=0.35)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Nozzle(-1), "heat_capacity must be positive"),
        (lambda: Nozzle(loss=np.nan), "loss must be finite"),
        (lambda: BenchPrinter(fan=255), "fan must be between 0 and 1"),
        (lambda: BenchPrinter(sensor_lag=-2), "sensor_lag must be positive"),
        (lambda: PID("2"), "kp must be a real number"),
        (lambda: PID([1, 2], [1, 2, 3]), r"kp has shape \(2,\), ki has shape \(3,\)"),
        (lambda: PID(1, limits=(40, 0)), "low below high"),
        (lambda: simulate(Nozzle(), PID(1), 1, 10, 0), "dt must be positive"),
        (lambda: simulate(Nozzle(), PID(1), 1, 1, 10), "at least dt"),
        (lambda: simulate(Nozzle(), PID(1), 1, 1e9, 1), "the limit is"),
        (lambda: simulate(Nozzle(), PID(1), [1, 2], 10, 1), "setpoint has 2 values"),
        (lambda: simulate(Nozzle(), PID(1), lambda t: np.nan, 10, 1), "setpoint must be finite"),
        (lambda: simulate(Nozzle(), PID(1), 1, 10, 1, delay=0.5), "whole number of periods"),
        (lambda: simulate(Nozzle(), PID(1), 1, 10, 1, record=["q"]), "record names 'q'"),
        (lambda: simulate(Nozzle, PID(1), 1, 10, 1), "the class itself"),
        (
            lambda: simulate(Nozzle(), lambda r, y: None, 1, 10, 1),
            "controller returns must be a real number",
        ),
        (lambda: simulate(Nozzle([1, 2]), PID([1, 2, 3]), 1, 10, 1), "plant has shape"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(course_lib, name).__doc__ for name in course_lib.__all__)


def test_numerical_modules_load_no_plotting():
    views = {"diagrams", "explorer", "game"}
    names = [
        name
        for name, module in course_lib._MODULE_OF.items()
        if module.rpartition(".")[2] not in views
    ]
    code = f"import sys; from course_lib import {', '.join(names)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "ipywidgets"} & set(loaded)
