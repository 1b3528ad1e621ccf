import control
import numpy as np
import pytest
from pytest import approx

from course_lib import PID, SecondOrder, StateSpace, simulate


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_python_control(seed):
    rng = np.random.default_rng(seed)
    a, (b, c), u = rng.normal(size=(4, 4)) - 2 * np.eye(4), rng.normal(size=(2, 4)), rng.random(21)
    ours, peer = StateSpace(a, b, c), control.ss(a, b[:, None], c, 0)
    expected = control.forced_response(control.c2d(peer, 0.1), U=u).outputs
    assert ours.steady_gain == approx(peer.dcgain())
    assert simulate(ours, lambda r, y: r, u, 2, 0.1).y == approx(expected)
    assert control.tf(*ours.transfer_function())(0.7j) == approx(peer(0.7j))


@pytest.mark.parametrize("seed", range(10))
def test_rounding_error_does_not_pass_for_a_zero(seed):
    a, b = np.array([[-0.3, 0, 0], [0.05, -0.01, 0], [0, 0.2, -0.2]]), [0.3, 0, 0]
    mix = np.random.default_rng(seed).normal(size=(3, 3)) if seed else np.eye(3)
    back = np.linalg.inv(mix)
    for c, zeros in ([0, 0, 1], []), ([0, 1, 1], [-0.4]), ([0, 1e-6, 1], [-200000.2]):
        numerator = StateSpace(mix @ a @ back, mix @ b, c @ back).transfer_function()[0]
        assert np.roots(numerator) == approx(zeros, rel=1e-3)


def test_an_integrator_has_no_steady_gain():
    with pytest.raises(ValueError, match="pole at s = 0"):
        _ = StateSpace([[0, 0], [1, -1]], [1, 0], [0, 1]).steady_gain


@pytest.mark.parametrize("seed", range(20))
def test_rounding_error_does_not_hide_a_pole_or_a_zero_at_the_origin(seed):
    rng = np.random.default_rng(seed)
    mix = rng.normal(size=(3, 3)) * 10 ** rng.uniform(-4, 4, (3, 1)) if seed else np.eye(3)
    back = np.linalg.inv(mix)
    lossless = np.array([[-0.3, 0.3, 0], [0.1, -0.3, 0.2], [0, 0.7, -0.7]])
    for a in lossless, [[0, 1, 0], [0, 0, 1], [0, 0, -1]]:
        with pytest.raises(ValueError, match="pole at s = 0"):
            _ = StateSpace(mix @ a @ back, mix[:, 0], back[2]).steady_gain
    leaky = mix @ (lossless - np.diag([1e-7, 0, 0])) @ back
    assert StateSpace(leaky, mix[:, 0], back[2]).steady_gain == approx(1e7, rel=1e-4)
    with pytest.raises(ValueError, match="no steady input"):
        StateSpace(leaky, mix[:, 0], back[1] - back[2]).reset(1, y0=5)


def test_changed_matrices_act_or_are_refused():
    lag = StateSpace([[-1]], [1], [1])
    with pytest.raises(RuntimeError, match="reset"):
        lag.step(1.0)
    lag.B, lag.room = [3], 20
    assert repr(lag) == "StateSpace(A=[[-1]], B=[[3]], C=[[1]], room=20)"
    assert simulate(lag, lambda r, y: 1, 0, 30, 1).y[-1] == approx(23)
    with pytest.raises(ValueError, match="A must be finite"):
        lag.A = [[np.nan]]


def test_warm_starts_and_populations_agree_with_the_twin():
    model = StateSpace([[0, 1], [-0.01, -0.14]], [0, 0.05], [1, 0], room=25)
    twin = SecondOrder(5, 10, 0.7, room=25)
    ours, theirs = (simulate(p, PID([1, 2]), 80, 30, 0.5, y0=60).y for p in (model, twin))
    assert ours == approx(theirs)


def test_a_controller_can_ask_for_the_state():
    class Watcher:
        reads_state = True

        def update(self, r, x):
            self.seen = x
            return 1.0

    run = simulate(StateSpace(-np.eye(2), [1, 2], [1, 0]), Watcher(), 0, 30, 1)
    assert run.controller.seen == approx([1, 2])
    with pytest.raises(ValueError, match="no state x"):
        simulate(SecondOrder(5, 10, 0.7), Watcher(), 0, 30, 1)


def test_wrong_shapes_are_named():
    with pytest.raises(ValueError, match="square"):
        StateSpace([[1, 2]], [1], [1])
    with pytest.raises(ValueError, match="C must have one entry"):
        StateSpace(np.eye(2), [1, 0], [1])
