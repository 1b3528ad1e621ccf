import numpy as np
import padasip
import pytest
from pytest import approx

from course_lib import (
    PID,
    RLS,
    BenchTable,
    MotorTable,
    least_squares,
    prbs,
    schroeder,
    simulate,
    steps,
)

DT = 0.025
T = np.arange(801) * DT
FLICKS = 80 + 30 * prbs(len(T))


def random_data(seed, samples=120):
    random = np.random.default_rng(seed)
    phi = random.normal(size=(samples, 1 + seed % 5))
    return phi, phi @ random.normal(size=phi.shape[1]) + random.normal(0, 0.1, samples)


def feed(estimator, phi, y):
    return [estimator.update(row, value) for row, value in zip(phi, y, strict=True)]


def table_data(table, drive):
    run = simulate(table, lambda r, y: r, drive, 20, DT)
    return np.column_stack([run.y, run.u])[:-1], run.y[1:]


def track(data, **settings):
    estimator, history = RLS(2, **settings), []
    for row, value in zip(*data, strict=True):
        estimator.update(row, value)
        history.append(estimator.theta[0])
    return np.array(history)


@pytest.mark.parametrize("forgetting", [0.9, 0.96, 1])
@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_weighted_batch_least_squares_and_padasip(seed, forgetting):
    phi, y = random_data(seed)
    n = phi.shape[1]
    ours = RLS(n, forgetting, p0=1e9)
    feed(ours, phi, y)
    weighted = phi.T * forgetting ** np.arange(len(y))[::-1]
    assert ours.theta == approx(least_squares(phi, y, forgetting))
    assert ours.theta == approx(np.linalg.solve(weighted @ phi, weighted @ y))
    assert ours.covariance == approx(np.linalg.inv(weighted @ phi))

    peer = padasip.filters.FilterRLS(n, mu=forgetting, eps=0.01, w="zeros")
    assert feed(RLS(n, forgetting, p0=100), phi, y) == approx(peer.run(y, phi)[1], abs=1e-7)


@pytest.mark.parametrize("directional", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_ud_form_follows_the_plain_equations(seed, directional):
    phi, y = random_data(seed)
    theta, p0 = phi[-1], np.arange(1.0, phi.shape[1] + 1)
    ours, p = RLS(len(theta), 0.95, p0, theta, directional=directional), np.diag(p0)
    for row, value in zip(phi, y, strict=True):
        error, doubt, news = value - row @ theta, row @ p @ row, np.outer(row, row)
        gain = p @ row / (0.95 + doubt)
        theta = theta + gain * error
        if directional:
            p = np.linalg.inv(np.linalg.inv(p) - 0.05 * news / doubt + news)
        else:
            p = (p - np.outer(gain, row @ p)) / 0.95
        assert ours.update(row, value) == approx(error, abs=1e-9)
    assert ours.theta == approx(theta)
    assert ours.covariance == approx(p)


@pytest.mark.parametrize("directional", [False, True])
@pytest.mark.parametrize("row", [(0.0, 0.0), (0.03, 79.0)])
def test_survives_100_000_samples_without_news_and_learns_again(row, directional):
    estimator = RLS(2, 0.9, directional=directional)
    for _ in range(100_000):
        estimator.update(row, row[0])
    assert np.isfinite(estimator.covariance).all()
    assert estimator.theta @ row == approx(row[0])
    phi = np.random.default_rng(0).normal(size=(600, 2)) * [0.01, 30]
    feed(estimator, phi, phi @ [0.7, 1e-4])
    assert estimator.theta == approx([0.7, 1e-4], rel=1e-3)


def test_a_first_covariance_that_would_cancel_in_the_plain_form():
    estimator = RLS(1, p0=1e18)
    estimator.update([110], 1)
    assert estimator.covariance[0, 0] == approx(1 / 110**2)


def test_the_ideal_table_is_found_exactly_and_friction_biases_the_bench():
    assert least_squares(*table_data(MotorTable(), FLICKS)) == approx([0.53526, 1.7576e-4], 1e-4)
    phi, y = table_data(BenchTable(), FLICKS)
    assert least_squares(phi, y)[0] == approx(0.50, abs=0.005)
    assert least_squares(np.c_[phi, np.ones(len(y))], y)[0] == approx(0.535, abs=0.015)


def test_a_longer_memory_wobbles_less_and_follows_later():
    data = table_data(BenchTable(inertia=steps({0: 1.58e-4, 10: 3.16e-4})), FLICKS)
    tracks = np.array([track(data, forgetting=factor) for factor in (0.93, 0.96, 0.99)])
    assert tracks[:, 199:399].std(axis=1) == approx([0.012, 0.009, 0.003], abs=5e-4)
    assert np.argmax(tracks[:, 399:] > 0.68, axis=1) * DT == approx([0.725, 1.15, 5.2])
    assert tracks[:, 19] == approx(0.5, abs=0.03)


@pytest.mark.parametrize("inertia", [1e-5, 1e-2])
def test_the_first_estimate_and_covariance_shape_only_the_start(inertia):
    data, guess = table_data(BenchTable(), FLICKS), MotorTable(inertia=inertia).theta(DT)
    timid, bold = (track(data, forgetting=0.96, p0=p0, theta0=guess) for p0 in (100, 10_000))
    assert abs(bold[10] - 0.5) < 0.03 < 0.3 < abs(timid[10] - 0.5)
    assert timid[120] == approx(bold[120], abs=0.015)
    assert timid[-1] == approx(track(data, forgetting=0.96)[-1])


def test_a_schroeder_input_settles_the_estimate_within_two_seconds():
    data = table_data(BenchTable(), 80 + 30 * schroeder(T))
    assert track(data, forgetting=0.96)[79:] == approx(0.5, abs=0.04)


def test_directional_forgetting_holds_through_a_cruise_but_not_at_rest():
    cruise, rest = (table_data(BenchTable(), np.where(T < 5, FLICKS, u)) for u in (80, 0))
    assert track(cruise, forgetting=0.96)[-1] == approx(0.9, abs=0.05)
    assert track(cruise, forgetting=0.96, directional=True)[200:] == approx(0.5, abs=0.04)
    assert abs(track(rest, forgetting=0.96, directional=True)[-1]) < 0.1


def test_on_smooth_rods_the_noise_steers_a_cruising_estimate_to_zero():
    cruise = table_data(BenchTable(ripple=0), np.where(T < 5, FLICKS, 80))
    assert track(cruise, forgetting=0.96)[500:].mean() == approx(0, abs=0.1)


@pytest.mark.parametrize("gains", [(1000, 3e4), (3000, 6e4)])
def test_a_regulated_cruise_also_drifts(gains):
    run = simulate(BenchTable(), PID(*gains), 0.03, 20, DT)
    data = np.column_stack([run.y, run.u])[:-1], run.y[1:]
    assert track(data, forgetting=0.96)[400:].mean() > 0.65


def test_least_squares_does_not_depend_on_the_units():
    phi, y = random_data(1)
    assert least_squares(phi * [1e-12, 1e9], y) * [1e-12, 1e9] == approx(least_squares(phi, y))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RLS(0), "n must"),
        (lambda: RLS(2, 0), "forgetting"),
        (lambda: RLS(2, 1.1), "forgetting"),
        (lambda: RLS(2, p0=0), "p0"),
        (lambda: RLS(2, p0=np.ones((2, 2))), "p0 must be one number or 2"),
        (lambda: RLS(2, theta0=[1, 2, 3]), "theta0"),
        (lambda: RLS(2).update([1], 1), "phi must hold 2"),
        (lambda: RLS(2).update([1, 2], [1, 2]), "y must be a single"),
        (lambda: least_squares([[1, 2]], [1, 2]), "one row for each"),
        (lambda: least_squares([[1, 2], [2, 4]], [1, 2]), "rank 1"),
        (lambda: least_squares([[1], [np.nan]], [1, 2]), "finite"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("row", "value"), [([1, np.nan], 1), ([1, 2], np.inf), ([1e200, 1], 1)])
def test_a_refused_sample_leaves_the_estimator_as_it_was(row, value):
    estimator = RLS(2, 0.9, p0=5, theta0=[1, 2])
    with pytest.raises(ValueError, match="finite"):
        estimator.update(row, value)
    assert estimator.theta == approx([1, 2])
    assert estimator.covariance == approx(5 * np.eye(2))
