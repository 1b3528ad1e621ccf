"""The five optimisers: what they promise, how well they search, and their progress bar."""

import io
import os
import subprocess
import sys

import nbformat
import numpy as np
import pyswarm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jupyter_client.manager import KernelManager
from nbval.kernel import CURRENT_ENV_KERNEL_NAME, NbvalKernelspecManager

from course_lib import optimize
from course_lib.tuning import progress as _progress
from course_lib.tuning.optimizers import METHODS
from course_tools.building.execute import execute

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
each_method = pytest.mark.parametrize("method", METHODS)
BOX = [(-5, 5), (-4, 6)]


def bowl(x):
    return ((x - 1.5) ** 2).sum(axis=-1)


def rosenbrock(x):
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def rastrigin(x):
    return (10 + x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1)


@each_method
def test_finds_the_bottom_of_a_bowl(method):
    found = optimize(bowl, BOX, method=method, budget=900)
    assert found.best == pytest.approx([1.5, 1.5], abs=0.17 if method == "grid" else 0.02)


@each_method
def test_finds_a_minimum_in_a_corner(method):
    found = optimize(lambda x: x[:, 0] - x[:, 1], BOX, method=method, budget=900)
    assert found.best == pytest.approx([-5, 6], abs=0.17)


@given(st.sampled_from(METHODS), st.integers(1, 130), st.integers(1, 4), st.integers(0, 99))
def test_budget_bounds_and_history_are_honoured(method, budget, dimensions, seed):
    seen = []

    def cost(x):
        seen.append(x.copy())
        costs = rastrigin(x)
        x[:] = np.nan  # a careless cost must not spoil the search
        return costs

    found = optimize(cost, [(-2, 3)] * dimensions, method=method, budget=budget, seed=seed)
    tried = np.concatenate(seen)
    assert found.evaluations == len(tried) <= budget
    assert method == "grid" or len(tried) == budget
    assert np.all((tried >= -2) & (tried <= 3))
    assert np.array_equal(np.concatenate(found.points), tried)
    assert np.allclose(np.concatenate(found.costs), rastrigin(tried))
    assert found.cost == found.best_so_far[-1] == pytest.approx(rastrigin(found.best))


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_seed_decides_the_search(method):
    a, again, b = (optimize(bowl, BOX, method=method, budget=60, seed=s) for s in (1, 1, 2))
    assert np.array_equal(a.best_so_far, again.best_so_far)
    assert not np.array_equal(a.best_so_far, b.best_so_far)


@pytest.mark.parametrize("method", ["pso", "de"])
def test_a_whole_population_is_scored_in_one_call(method):
    found = optimize(bowl, BOX, method=method, budget=100, population=30)
    assert [points.shape for points in found.points] == [(30, 2)] * 3 + [(10, 2)]


def test_a_grid_uses_a_perfect_cube_in_full():
    assert optimize(bowl, [(0, 1)] * 3, method="grid", budget=1000).evaluations == 1000


@each_method
def test_the_start_is_tried_first(method):
    found = optimize(bowl, [(0.1, 9)] * 2, method=method, budget=50, start=[2, 3], log=True)
    assert found.points[0][0] == pytest.approx([2, 3])


def test_gradient_descent_stalls_on_a_stair_that_a_swarm_walks_down():
    def stairs(x):
        return np.floor(bowl(x))

    assert optimize(stairs, BOX, method="gradient", start=[4, 4]).evaluations == 3
    assert optimize(stairs, BOX, method="pso", start=[4, 4]).cost == 0


def test_log_spaces_the_chosen_coordinates_by_factors():
    found = optimize(bowl, [(1, 10**4), (0, 4)], method="grid", budget=4, log=[True, False])
    assert np.allclose(found.points[0], [[10, 1], [10, 3], [1000, 1], [1000, 3]])


@each_method
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_region_without_a_cost_is_avoided(method, bad):
    found = optimize(lambda x: np.where(x[:, 0] < 0, bad, bowl(x)), BOX, method=method, budget=400)
    assert found.cost < 0.2


@each_method
def test_a_flat_cost_ends(method):
    assert optimize(lambda x: np.ones(len(x)), BOX, method=method, budget=100).evaluations == 100


@pytest.mark.parametrize("cost", [bowl, rosenbrock, rastrigin])
def test_the_swarm_is_as_good_as_pyswarm(cost):
    ours, theirs = [], []
    for seed in range(1, 16):
        peer = pyswarm.pso(
            cost, [-5] * 3, [5] * 3, swarmsize=30, maxiter=49, minstep=0, minfunc=0, seed=seed
        )
        theirs.append(peer.fun)
        box = [(-5, 5)] * 3
        ours.append(optimize(cost, box, method="pso", budget=peer.nfev, population=30, seed=seed))
    # Below 1e-4 both have found the minimum.
    assert np.median([found.cost for found in ours]) <= np.median(theirs) + 1e-4


@each_method
def test_an_error_in_the_cost_arrives_unchanged(method):
    def broken(x):
        raise ValueError("my own mistake")

    with pytest.raises(ValueError, match=r"^my own mistake$"):
        optimize(broken, BOX, method=method)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": 3}, "cost must be a function"),
        ({"cost": lambda x: x.sum()}, "one number for each row"),
        ({"cost": lambda x: None}, "result of cost"),
        ({"cost": lambda x: x[:, 0] * np.nan}, "NaN or infinite at all"),
        ({"bounds": (0, 1)}, "bounds must be a list"),
        ({"bounds": [(1, 0)]}, "low below high"),
        ({"bounds": [(0, np.inf)]}, "bounds must be finite"),
        ({"method": "newton"}, "method must be one of"),
        ({"budget": 0}, "budget"),
        ({"population": 4}, "population"),
        ({"seed": -1}, "seed"),
        ({"start": [9, 0]}, "within the bounds"),
        ({"start": [0]}, "start must be 2 numbers"),
        ({"log": True}, "positive bounds"),
        ({"log": [False] * 3}, "log must be"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        optimize(**{"cost": bowl, "bounds": BOX, "budget": 40} | change)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "shown"),
    [(Terminal, 0, True), (Terminal, 1e6, False), (io.StringIO, 0, False)],
)
def test_the_bar_needs_a_terminal_and_a_wait(stream, delay, shown, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", delay)
    monkeypatch.setattr(sys, "stderr", stream())
    optimize(bowl, BOX, budget=40)
    assert ("/40" in sys.stderr.getvalue()) == shown


# With no delay, every search counts as long, as it might on a slow machine.
LONG_SEARCH = """
from course_lib import optimize
from course_lib.tuning import progress as _progress
_progress.DELAY = 0
found = optimize(lambda x: x[:, 0], [(0, 1)], method="pso", budget=40)
"""


def test_the_bar_stays_out_of_a_build_and_of_strict_nbval(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(LONG_SEARCH)])
    path = tmp_path / "long.ipynb"
    execute(notebook, path)
    assert notebook.cells[0].outputs == []
    nbformat.write(notebook, path)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", path.name]
    environment = os.environ | {"PYTHONUTF8": "1"}
    result = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", timeout=300
    )
    assert "1 passed" in result.stdout


def test_a_person_in_a_notebook_sees_the_bar_and_it_is_emptied_afterwards():
    manager = KernelManager(
        kernel_name=CURRENT_ENV_KERNEL_NAME, kernel_spec_manager=NbvalKernelspecManager()
    )
    manager.start_kernel()
    client, messages = manager.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        client.execute_interactive(
            LONG_SEARCH, allow_stdin=True, output_hook=messages.append, timeout=120
        )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    first, *_, last = outputs = [
        m for m in messages if m["msg_type"] not in ("status", "execute_input")
    ]
    assert {m["msg_type"] for m in outputs} == {"display_data", "update_display_data"}
    assert "/40" in first["content"]["data"]["text/plain"]
    assert last["content"]["data"] == {}
    assert last["content"]["transient"] == first["content"]["transient"]
