import control
import numpy as np
import pytest
from pytest import approx

from course_lib import MotorTable, design_rst, solve_diophantine, wanted_polynomial

WANTED = wanted_polynomial(1, 0.75, 0.025)
# The table from its measured τ = 40 ms and K = 3.782e-4, sampled by python-control.
TABLE = control.c2d(control.tf(3.782e-4, [0.04, 1, 0]), 0.025)
A, B = TABLE.den[0][0], TABLE.num[0][0]


def loop(A, B, R, S):
    return np.polyadd(np.convolve(A, R), np.convolve(B, S))


def random_polynomial(random, degree, radius):
    pairs = random.integers(degree // 2 + 1)
    roots = random.uniform(0.1, radius, pairs) * np.exp(1j * random.uniform(0.2, 3, pairs))
    real = random.uniform(-radius, radius, degree - 2 * pairs)
    return np.atleast_1d(np.poly([*roots, *roots.conj(), *real]))


def random_plant(random):
    degree = random.integers(1, 6)
    zeros = random_polynomial(random, random.integers(degree), 1.5)
    return random_polynomial(random, degree, 1.2), zeros * 10 ** random.uniform(-8, 3)


def test_the_tables_design():
    R, S, T = design_rst(A, B, WANTED)
    assert approx([1, -0.13289], abs=5e-6) == R
    assert approx([-30919.6, 36112.3], abs=0.05) == S
    assert approx([5192.7, 0], abs=0.05) == T


def test_the_closed_form_for_r1_needs_its_factor_d():
    (_, c1, c2), a, d = WANTED, A[2], -B[1] / B[0]
    right, dropped = ((d**3 + c1 * d**2 + c2 * k) / ((d - 1) * (d - a)) - d for k in (d, 1))
    assert design_rst(A, B, WANTED).R[1] == approx(right)
    assert dropped == approx(0.435, abs=5e-4)


def test_random_systems_get_the_wanted_polynomial():
    random = np.random.default_rng(15)
    for _ in range(300):
        a, b = random_plant(random)
        wanted = random_polynomial(random, 2 * len(a) - 3 + random.integers(3), 0.9)
        R, S = solve_diophantine(a, b, wanted)
        assert len(S) == len(a) - 1
        assert loop(a, b, R, S) == approx(wanted, abs=1e-6)


def test_random_common_factors_are_refused_and_named():
    random = np.random.default_rng(16)
    for _ in range(100):
        (a, b), root = random_plant(random), round(random.uniform(0.1, 1.2), 2)
        a, b = np.convolve(a, [1, -root]), np.convolve(b, [1, -root])
        with pytest.raises(ValueError, match=f"common factor.* z = {root:g}\\."):
            solve_diophantine(a, b, np.poly([0.5] * (2 * len(a) - 3)))


def test_a_complex_common_factor_is_refused():
    pair = [1, -1, 0.5]
    with pytest.raises(ValueError, match=r"common factor.*0\.5[+-]0\.5j"):
        design_rst(np.convolve(pair, [1, -1]), pair, WANTED)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("cancel", ["none", "some"])
def test_random_designs_are_causal_and_stable_with_a_gain_of_one(cancel, integral):
    random = np.random.default_rng(17)
    for _ in range(60):
        (a, b), wanted = random_plant(random), random_polynomial(random, 2, 0.9)
        R, S, T = design_rst(a, b, wanted, cancel=cancel, integral=integral)
        assert R[0] == approx(1) and len(S) <= len(R) == len(T)
        closed = loop(a, b, R, S)
        assert abs(np.roots(closed)).max() < 1
        assert np.polyval(closed, np.roots(wanted)) == approx([0, 0], abs=1e-5)
        assert b.sum() * T.sum() / closed.sum() == approx(1, rel=1e-4)
        if integral:
            assert R.sum() == approx(0, abs=1e-9 * abs(R).max())


@pytest.mark.parametrize(
    ("cancel", "hidden"), [("none", []), ("some", [0.8]), ("all", [0.8, -0.9])]
)
def test_the_cancelled_zeros_become_poles(cancel, hidden):
    a, b = np.poly([1, 0.6, 0.3]), np.poly([0.8, -0.9])
    R, S, _ = design_rst(a, b, WANTED, cancel=cancel)
    expected = np.convolve(WANTED, np.poly(hidden + [0] * (3 - len(hidden))))
    assert loop(a, b, R, S) == approx(expected, abs=1e-9)


@pytest.mark.parametrize(("zeta", "cancelled"), [(0.69, False), (0.71, True)])
def test_some_means_a_damping_of_at_least_0_7(zeta, cancelled):
    zero = np.exp(0.5 * complex(-zeta, np.sqrt(1 - zeta**2)))
    R = design_rst(
        np.poly([1, 0.6, 0.3]), np.poly([zero, zero.conjugate()]), WANTED, cancel="some"
    ).R
    assert (abs(np.polyval(R, zero)) < 1e-9) == cancelled


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((A, [1, 1.1], WANTED, "all"), "-1.1 is not inside the unit circle"),
        ((A, [1, 1], WANTED, "all"), "-1 is not inside the unit circle"),
        (([1, -0.5, 0], [1, -1], WANTED), "zero at z = 1"),
        ((A, [1, 0.5, 0.1], WANTED), "lower degree"),
        ((A, [0, 0], WANTED), "B must be"),
        ((A, [1, np.nan], WANTED), "B"),
        (([A], B, WANTED), "A must be a flat list"),
        ((A, B, WANTED, True), "cancel must be"),
    ],
)
def test_impossible_designs_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        design_rst(*arguments[:3], cancel=arguments[3] if arguments[3:] else "none")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((A, B, WANTED), "degree 2.*at least 3"),
        (([2], [1], [1, 0]), "no poles"),
        ((A, [1e-320, 1e-320], [*WANTED, 0]), "overflows"),
    ],
)
def test_impossible_equations_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve_diophantine(*arguments)


@pytest.mark.parametrize("dt", [1e-2, 1e-3, 1e-4, 1e-5])
def test_a_fast_sampled_design_has_its_poles(dt):
    a, b = MotorTable("position").polynomials(dt)
    R, S, _ = design_rst(a, b, wanted_polynomial(1, 0.75, dt))
    z = max(np.roots(np.polyadd(np.convolve(a, R), np.convolve(b, S))), key=np.imag)
    assert np.log(z) / dt == approx(-5.333 + 3.638j, rel=0.01)


@pytest.mark.parametrize("poles", [[1, 0.5], [1 - 1e-9] * 2])
def test_wanted_poles_that_rounding_cannot_tell_from_one_are_refused(poles):
    with pytest.raises(ValueError, match="at z = 1"):
        design_rst([1, -1.5, 0.5], [1, 0.5], np.poly(poles))
