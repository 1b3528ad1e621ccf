"""The ReLU network. What it shares with ANFIS is tested in test_anfis.py."""

import numpy as np
import pytest

from course_lib import ReLUNetwork


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    return rng.normal(size=(20, 2)), rng.normal(size=(20, 3))


def test_the_default_is_2_16_16_3(data):
    layers = ReLUNetwork().fit(*data, epochs=0).layers
    assert [layer.shape for layer in layers] == [(3, 16), (17, 16), (17, 3)]
    assert sum(layer.size for layer in layers) == 371


def test_gradients_agree_with_finite_differences(data):
    network = ReLUNetwork().fit(*data, epochs=5)
    x, y = data
    for layer, slopes in zip(network.layers, network._gradient(*data), strict=True):
        for index in np.ndindex(layer.shape):
            weight, losses = layer[index], []
            for layer[index] in weight + 1e-6, weight - 1e-6, weight:
                losses.append(np.mean((network._signals(x)[-1] - y) ** 2))
            assert slopes[index] == pytest.approx((losses[0] - losses[1]) / 2e-6, abs=1e-7)


def test_adams_first_step_has_the_same_size_for_every_slope(data):
    before, after = (ReLUNetwork().fit(*data, epochs=n).layers[-1] for n in (0, 1))
    assert abs(after - before)[-1] == pytest.approx(0.003, rel=1e-3)


def test_learns_a_saddle():
    x = np.random.default_rng(0).uniform(-1, 1, (1000, 2))
    y = x.prod(axis=1, keepdims=True)
    network = ReLUNetwork().fit(x[:800], y[:800])
    assert np.sqrt(np.mean((network(x[800:]) - y[800:]) ** 2)) < 0.025 * np.ptp(y)


def test_a_bad_seed_is_named():
    with pytest.raises(ValueError, match="seed"):
        ReLUNetwork(seed=-1)
