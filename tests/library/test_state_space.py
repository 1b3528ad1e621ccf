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
    for model in ours, StateSpace.from_transfer_function(*ours.transfer_function()):
        assert simulate(model, lambda r, y: r, u, 2, 0.1).y == approx(expected)


def test_warm_starts_and_populations_agree_with_the_twin():
    model = StateSpace.from_transfer_function([5], [100, 14, 1], room=25)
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
