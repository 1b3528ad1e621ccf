"""Routh and Hurwitz against roots that are known exactly, or found numerically."""

import itertools

import numpy as np
import pytest

from course_lib import hurwitz_determinants, routh_table

# A factor, how many of its roots are in the right half-plane, and how many on the axis.
FACTORS = [
    ([1, 1], 0, 0), ([1, 2], 0, 0), ([1, -1], 1, 0), ([1, -2], 1, 0), ([1, 0], 0, 1),
    ([1, 0, 1], 0, 2), ([1, 0, 4], 0, 2), ([1, 1, 1], 0, 0), ([1, -1, 1], 2, 0),
    ([1, 2, 5], 0, 0), ([1, -1, 3], 2, 0), ([1, 0, 0, 0, 1], 2, 0), ([1, 0, 0, 1], 2, 0),
]  # fmt: skip


def test_products_of_known_factors_with_zero_rows_and_repeated_roots():
    rng = np.random.default_rng(0)
    verdicts = set()
    for _ in range(600):
        chosen = [FACTORS[k] for k in rng.integers(len(FACTORS), size=rng.integers(1, 5))]
        polynomial = [rng.choice([-3, 1, 2])]
        for factor, _, _ in chosen:
            polynomial = np.convolve(polynomial, factor)
        right, on_axis = (sum(factor[k] for factor in chosen) for k in (1, 2))
        repeated = any(factor[2] and chosen.count(factor) > 1 for factor in chosen)
        verdict = "unstable" if right or repeated else "marginal" if on_axis else "stable"
        table = routh_table(polynomial)
        assert (table.right_half_plane, table.on_axis, table.verdict) == (right, on_axis, verdict)
        assert np.all(hurwitz_determinants(polynomial) > 0) == (verdict == "stable")
        verdicts.add(verdict)
    assert len(verdicts) == 3


def test_every_small_quintic_many_of_which_have_zero_pivots():
    for tail in itertools.product([-1, 0, 1, 2], repeat=5):
        real = np.roots([1, *tail]).real
        table = routh_table([1, *tail])
        assert table.right_half_plane == np.sum(real > 1e-4), tail
        assert table.on_axis == np.sum(abs(real) <= 1e-4), tail


@pytest.mark.parametrize("seed", range(40))
def test_random_systems_on_any_time_scale(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 9)
    roots = (np.linalg.eigvals(rng.normal(size=(n, n))) - 1.5) * 10 ** rng.uniform(-3, 3)
    table, determinants = routh_table(np.poly(roots)), hurwitz_determinants(np.poly(roots))
    assert table.right_half_plane == np.sum(roots.real > 0)
    assert np.all(determinants > 0) == np.all(roots.real < 0) == (table.verdict == "stable")
    np.testing.assert_allclose(determinants, np.cumprod(table.rows[1:, 0]), rtol=1e-9)


def test_a_table_and_determinants_worked_by_hand():
    rows = [[1, 3, 5], [2, 4, 0], [1, 5, 0], [-6, 0, 0], [5, 0, 0]]
    assert routh_table([1, 2, 3, 4, 5]).rows.tolist() == rows
    assert hurwitz_determinants([1, 2, 3, 4, 5]).tolist() == [2, 2, -12, -60]
    assert hurwitz_determinants([1, 1, 2, 2, 3]).tolist() == [1, 0, -3, -9]


def test_rounding_in_the_coefficients_does_not_hide_an_oscillation():
    polynomial = np.convolve([1, 0, 0.1], [1, 0.7, 0.3])
    assert routh_table(polynomial).verdict == "marginal"
    assert hurwitz_determinants(polynomial)[2] == 0


def test_leading_zeros_are_ignored():
    assert routh_table([0, 0, 1, 2]).rows.tolist() == [[1], [2]]


@pytest.mark.parametrize("test", [routh_table, hurwitz_determinants])
@pytest.mark.parametrize("bad", [[], [0, 0], [3], [[1, 2], [3, 4]], [1, np.nan], [1, 1j], "s + 1"])
def test_bad_coefficients_are_named(test, bad):
    with pytest.raises((TypeError, ValueError), match="coefficients"):
        test(bad)
