import control
import numpy as np
import pytest
from pytest import approx
from scipy import signal

from course_lib import PID, SecondOrder, simulate

G = control.tf(5, [100, 14, 1])
SAMPLED = control.c2d(G, 0.5)
SAME_TWIN = [
    G,
    control.ss(G),
    SAMPLED,
    control.tf(SAMPLED.num, SAMPLED.den, True),
    signal.lti(5, [100, 14, 1]),
    signal.lti(5, [100, 14, 1]).to_zpk(),
    signal.lti(5, [100, 14, 1]).to_ss(),
    signal.dlti(SAMPLED.num[0][0], SAMPLED.den[0][0], dt=0.5),
]


@pytest.mark.parametrize("y0", [None, 20, [10, 20]])
@pytest.mark.parametrize("system", SAME_TWIN)
def test_a_system_runs_as_our_own_twin_does(system, y0):
    pid = PID([1, 2], 0.1, 5, limits=(0, 40))
    theirs, ours = (simulate(p, pid, 50, 40, 0.5, y0=y0) for p in (system, SecondOrder(5, 10, 0.7)))
    assert theirs.y == approx(ours.y)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (control.tf([1, 1], [1, 2]), "more poles than zeros"),
        (control.ss(-np.eye(2), np.eye(2), [[1, 0]], 0), "one input and one output"),
        (control.tf([[[1], [1]]], [[[1, 1], [1, 2]]]), "one input and one output"),
        (signal.lti(-np.eye(2), [[1], [1]], np.eye(2), [[0], [0]]), "one input and one output"),
        (SAMPLED, "sampled every 0.5 s, but dt is 1 s"),
        (control.frd([1, 2], [1, 2]), "convert FRD"),
    ],
)
def test_what_cannot_be_run_is_named(system, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(system, PID(1), 1, 5, 1)


@pytest.mark.parametrize("system", [G, signal.lti(1, [1, 1])])
def test_a_system_is_no_controller(system):
    with pytest.raises(TypeError, match="controller cannot be a linear"):
        simulate(G, system, 1, 5, 1)
