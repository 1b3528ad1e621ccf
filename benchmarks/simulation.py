"""`simulate` against python-control and SciPy at 500 samples, and how it grows with size."""

import tracemalloc
from functools import partial
from typing import Any

import control
import numpy as np
from scipy import signal
from timing import median_seconds, report

from course_lib import PID, SecondOrder, simulate

DT, SAMPLES, SETPOINT, POWER = 0.1, 500, 50.0, 40.0
T = DT * np.arange(SAMPLES)
GAINS = np.random.default_rng(0).uniform([1, 0, 0], [10, 1, 30], size=(2000, 3))
GAINS[0] = 2, 0.14, 10  # the candidate that the peers run


def ours(gains: np.ndarray, samples: int = SAMPLES, limits: Any = (0, POWER)) -> np.ndarray:
    controller = PID(*gains.T, limits=limits)
    return simulate(SecondOrder(5, 10, 0.7), controller, SETPOINT, (samples - 1) * DT, DT).y


def saturated_loop(kp: float, ki: float, kd: float) -> Any:
    """Return the same loop as one python-control system, which is quicker than interconnecting."""
    plant = control.c2d(control.ss(control.tf(5, [100, 14, 1])), DT)
    a, b, c = plant.A, plant.B[:, 0], plant.C[0]

    def update(_t: float, state: Any, r: Any, _parameters: Any) -> list[float]:
        x, (integral, previous) = state[:2], state[2:]
        y = c @ x
        growth = ki * DT * (r[0] - y)
        wanted = kp * (r[0] - y) + integral + growth - kd * (y - previous) / DT
        u = min(max(wanted, 0), POWER)
        return [*(a @ x + b * u), integral + (0 if (wanted - u) * growth > 0 else growth), y]

    return control.nlsys(update, lambda t, x, r, p: c @ x[:2], states=4, inputs=1, outputs=1, dt=DT)


def peak_bytes(call: Any) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    kp, ki, kd = GAINS[0]
    loop = saturated_loop(kp, ki, kd)

    def python_control() -> np.ndarray:
        return control.input_output_response(loop, T, SETPOINT).outputs

    def scipy_step() -> np.ndarray:
        closed = [5 * kp, 5 * ki], [100, 14 + 5 * kd, 1 + 5 * kp, 5 * ki]
        return SETPOINT * signal.step(closed, T=T)[1]

    single, population = partial(ours, GAINS[0]), partial(ours, GAINS[:200])
    np.testing.assert_allclose(single(), python_control(), atol=1e-8)
    np.testing.assert_allclose(population()[0], python_control(), atol=1e-8)
    # SciPy's loop is continuous and has no limits, so it agrees only as far as sampling allows.
    np.testing.assert_allclose(ours(GAINS[0], limits=None), scipy_step(), atol=0.03 * SETPOINT)

    one, many, peer, step = median_seconds(
        single, population, python_control, scipy_step, repeats=25
    )
    report("per candidate against python-control", many / 200, peer, target=200)
    report("per candidate against scipy.signal.step", many / 200, step, target=25)
    report("a single run against python-control", one, peer, target=2)

    larger = {"samples": partial(population, 10 * SAMPLES), "candidates": partial(ours, GAINS)}
    for what, call in larger.items():
        base, grown = median_seconds(population, call)
        memory = peak_bytes(call) / peak_bytes(population)
        print(f"ten times the {what}: {grown / base:.1f} times the time, {memory:.1f} the memory")


if __name__ == "__main__":
    main()
