"""ANFIS against its definition, finite differences and functions that are known."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from course_lib import ANFIS, ReLUNetwork
from course_lib.fuzzy.anfis import Sugeno


def random_system(rng, inputs, sets, outputs):
    centres, widths = rng.normal(size=(inputs, sets)), rng.uniform(0.5, 2, (inputs, sets))
    return Sugeno(centres, widths, rng.normal(size=(sets**inputs, inputs + 1, outputs)))


def rms(residuals):
    return np.sqrt(np.mean(residuals**2, axis=0))


SIZES = [(1, 4, 1), (2, 3, 3), (3, 2, 2)]


@pytest.mark.parametrize(("inputs", "sets", "outputs"), SIZES)
def test_output_is_the_five_layers_written_out(inputs, sets, outputs):
    rng = np.random.default_rng(inputs)
    system, x = random_system(rng, inputs, sets, outputs), rng.normal(size=inputs)
    grades = np.exp(-((x[:, None] - system.centres) ** 2) / (2 * system.widths**2))
    strengths = [np.prod(named) for named in product(*grades)]
    proposals = [x @ rule[:-1] + rule[-1] for rule in system.consequents]
    assert system(x) == pytest.approx(np.average(proposals, axis=0, weights=strengths))


@pytest.mark.parametrize(("inputs", "sets", "outputs"), SIZES)
def test_gradients_agree_with_finite_differences(inputs, sets, outputs):
    rng = np.random.default_rng(inputs)
    system = random_system(rng, inputs, sets, outputs)
    x, y = rng.normal(size=(30, inputs)), rng.normal(size=(30, outputs))
    for name, slopes in zip(("centres", "widths"), system.gradient(x, y), strict=True):
        nudges = 1e-6 * np.eye(inputs * sets).reshape(-1, inputs, sets)
        for nudge, slope in zip(nudges, slopes.flat, strict=True):
            up, down = (
                replace(system, **{name: getattr(system, name) + d}) for d in (nudge, -nudge)
            )
            rise = np.mean((up(x) - y) ** 2) - np.mean((down(x) - y) ** 2)
            assert slope == pytest.approx(rise / 2e-6, rel=1e-5, abs=1e-8)


def test_the_gradient_takes_flat_labels():
    system, x = random_system(np.random.default_rng(0), 1, 3, 1), np.c_[[0.0, 1, 2]]
    np.testing.assert_array_equal(system.gradient(x, x[:, 0]), system.gradient(x, x))


@pytest.mark.parametrize("seed", range(3))
def test_learns_a_sinc_surface_and_moving_the_sets_matters(seed):
    x = np.random.default_rng(seed).uniform(-10, 10, (900, 2))
    y = np.sinc(x / np.pi).prod(axis=1, keepdims=True)
    model = ANFIS(sets=5, seed=seed).fit(x[:500], y[:500], epochs=60)
    before, after = (rms(model.history[n](x[500:]) - y[500:]) for n in (0, -1))
    assert after < 0.01 * np.ptp(y)
    assert after < before / 2
    assert len(model.history) == 61
    assert np.all(abs(model.history[-1].centres) <= 10)


def test_no_epoch_raises_the_training_error(wave):
    x, y = wave
    history = ANFIS(ridge=0).fit(x, y).history
    losses = [np.mean(((system(x) - y) / y.std(axis=0)) ** 2) for system in history]
    assert np.all(np.diff(losses) <= 1e-12)
    assert losses[-1] < losses[0]


@pytest.mark.parametrize("model", [ANFIS(sets=2), ReLUNetwork()], ids=["anfis", "network"])
@pytest.mark.parametrize(
    "recipe",
    [
        lambda e, de: (2 + 0.1 * e, 0.01 * abs(e), 0.2 - 0.01 * de),
        lambda e, de: (1.5 + 0.05 * e, 0.08 + 0.04 * abs(e), 0.2 - 0.005 * de),
    ],
    ids=["A", "B"],
)
def test_both_models_learn_both_recipes(model, recipe):
    x = np.random.default_rng(42).uniform(-10, 10, (1000, 2))
    y = np.column_stack(recipe(*x.T))
    model.fit(x[:800], y[:800])
    assert np.all(rms(model(x[800:]) - y[800:]) < 0.05 * y.std(axis=0))


@pytest.fixture
def wave():
    x = np.random.default_rng(0).uniform(-2, 2, (80, 2))
    return x, np.column_stack([np.sin(2 * x[:, 0]) * x[:, 1], np.cos(x[:, 1])])


def test_units_do_not_matter(wave):
    x, y = wave
    other_x, other_y = x * [1000, 0.01] + 273, y * [1e-3, 50] + 7
    expected = ANFIS().fit(x, y, epochs=5)(x) * [1e-3, 50] + 7
    assert ANFIS().fit(other_x, other_y, epochs=5)(other_x) == pytest.approx(expected)


def test_one_set_is_linear_regression(wave):
    x, y = wave
    columns = np.column_stack([x, np.ones(len(x))])
    rule = ANFIS(sets=1, ridge=0).fit(x, y).history[-1].consequents[0]
    assert rule == pytest.approx(np.linalg.lstsq(columns, y, rcond=None)[0])


@pytest.mark.parametrize("kind", [ANFIS, ReLUNetwork])
class TestTheSharedInterface:
    def test_the_seed_decides_and_fit_starts_afresh(self, kind, wave):
        x, y = wave
        first = kind(seed=1).fit(x, y, epochs=3)(x)
        assert np.array_equal(kind(seed=1).fit(x, -y, epochs=2).fit(x, y, epochs=3)(x), first)
        assert not np.allclose(kind(seed=2).fit(x, y, epochs=3)(x), first)

    def test_a_changed_seed_acts_and_a_fitted_model_pickles(self, kind, wave):
        model = kind()
        model.seed = 2
        copy = pickle.loads(pickle.dumps(model.fit(*wave, epochs=2)))
        assert np.array_equal(copy(wave[0]), kind(seed=2).fit(*wave, epochs=2)(wave[0]))
        assert "seed=2" in repr(copy)
        with pytest.raises(ValueError, match="seed"):
            model.seed = -1

    def test_a_pandas_table_is_read_by_position(self, kind, wave):
        pd = pytest.importorskip("pandas")
        x, y = pd.DataFrame(wave[0], index=range(80, 0, -1)), pd.DataFrame(wave[1])
        expected = kind().fit(*wave, epochs=2)(wave[0])
        assert kind().fit(x, y, epochs=2)(x) == pytest.approx(expected)

    def test_populations_keep_their_shape(self, kind, wave):
        x, y = wave
        model = kind().fit(x, y[:, 0], epochs=2)
        assert model(x.reshape(4, 20, 2)) == pytest.approx(model(x).reshape(4, 20, 1))
        assert model(x[0]) == pytest.approx(model(x)[0])

    def test_far_inputs_and_constant_labels_stay_finite(self, kind, wave):
        x, y = wave
        assert np.isfinite(kind().fit(x, y, epochs=2)([1e6, -1e6])).all()
        assert kind().fit(x, np.full(80, 0.1), epochs=200)(x).mean() == pytest.approx(0.1, abs=0.02)

    @pytest.mark.parametrize(
        ("x", "y", "message"),
        [
            ([1, 2, 3], [1, 2, 3], "column for each input"),
            ([[1], [2]], [1, 2, 3], "row for each of the 2"),
            ([[1], [np.nan]], [1, 2], "x must be finite"),
            ([[1], [2]], [1, np.inf], "y must be finite"),
            ([[1, 5], [2, 5]], [1, 2], "column 1 of x never changes"),
        ],
    )
    def test_bad_examples_are_refused(self, kind, x, y, message):
        with pytest.raises(ValueError, match=message):
            kind().fit(x, y)

    def test_misuse_is_explained(self, kind, wave):
        with pytest.raises(ValueError, match="call fit"):
            kind()([1, 2])
        with pytest.raises(ValueError, match="2 inputs on its last axis"):
            kind().fit(*wave, epochs=0)([1, 2, 3])
        with pytest.raises(ValueError, match="epochs"):
            kind().fit(*wave, epochs=-1)


def test_bad_sizes_are_refused(wave):
    with pytest.raises(ValueError, match="sets"):
        ANFIS(sets=0)
    with pytest.raises(ValueError, match="ridge"):
        ANFIS(ridge=-1)
    with pytest.raises(ValueError, match="over 500 rules"):
        ANFIS(sets=30).fit(*wave)
