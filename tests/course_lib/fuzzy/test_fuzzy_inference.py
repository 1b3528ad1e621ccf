"""Fuzzy sets and Mamdani inference, against closed forms and scikit-fuzzy."""

import itertools
import pickle

import numpy as np
import pytest
import skfuzzy
from scikit_fuzzy_peer import scikit_fuzzy_system
from skfuzzy import control

from course_lib import (
    Gaussian,
    Mamdani,
    Trapezoid,
    Triangle,
    gaussian_rules,
    heater_rules,
    triangular_rules,
)

RULES = ["if x is small then z is low", "if x is big and w is on then z is high"]


def small_base(rules=RULES, **changes):
    arguments = {
        "inputs": {
            "x": {"small": Triangle(0, 0, 1), "big": Triangle(2, 3, 3)},
            "w": {"on": Triangle(0, 1, 1)},
        },
        "outputs": {"z": {"low": Triangle(0, 0, 6), "high": Triangle(6, 8, 10)}},
        "ranges": {"x": (0, 3), "w": (0, 1), "z": (0, 10)},
    }
    return Mamdani(rules=rules, **arguments | changes)


@pytest.mark.parametrize("corners", [(-3, -1, 2, 4), (-3, -3, 0, 1), (0, 1, 3, 3), (0, 0, 2, 2)])
def test_sets_agree_with_scikit_fuzzy(corners):
    x, (a, b, _, d) = np.arange(-5, 5, 0.125), corners
    np.testing.assert_allclose(Trapezoid(*corners)(x), skfuzzy.trapmf(x, corners))
    np.testing.assert_allclose(Triangle(a, b, d)(x), skfuzzy.trimf(x, [a, b, d]))
    np.testing.assert_allclose(Gaussian(a, d)(x), skfuzzy.gaussmf(x, a, d))


def scikit_fuzzy_copy(base):
    """The same rules in scikit-fuzzy, on universes that hold every corner and test input."""
    system = scikit_fuzzy_system(base, input_points=201, output_points=201)
    return control.ControlSystemSimulation(system)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:skfuzzy")
@pytest.mark.parametrize("base", [triangular_rules(), gaussian_rules()], ids=["triangles", "bells"])
def test_inference_agrees_with_scikit_fuzzy_over_a_grid(base):
    # The grid misses the gaps, where scikit-fuzzy has no answer.
    errors = [-10, -7, -4.4, -3, -1.5, -0.2, 0.3, 1, 2.5, 4, 5, 9]
    rates = [-5, -2.4, -1.7, -0.9, -0.1, 0.2, 0.6, 1.25, 2, 4]
    peer = scikit_fuzzy_copy(base)
    for error, rate in itertools.product(errors, rates):
        peer.inputs({"error": error, "rate": rate})
        peer.compute()
        for name, ours in base.infer(error=error, rate=rate).outputs.items():
            assert ours == pytest.approx(peer.output[name], abs=1e-3 * base.ranges[name][1])


def test_every_step_against_a_closed_form():
    result = small_base().infer(x=0.5, w=1)
    assert result.grades == {("x", "small"): 0.5, ("x", "big"): 0, ("w", "on"): 1}
    assert result.strengths.tolist() == [0.5, 0]
    assert result.shapes["z"].max() == 0.5
    # A rectangle from 0 to 3, and a triangle from 3 to 6.
    assert result.outputs["z"] == pytest.approx((1.5 * 1.5 + 0.75 * 4) / 2.25, abs=1e-3)


def test_where_no_rule_fires_the_output_is_the_middle_of_its_range():
    result = small_base().infer(x=[1.5, 3, 3], w=[1, 0, 1])
    assert result.coverage.tolist() == [0, 0, 1]
    assert result.outputs["z"] == pytest.approx([5, 5, 8])


def test_an_input_beyond_its_range_counts_as_the_end():
    assert small_base().infer(x=1e9, w=7).outputs == small_base().infer(x=3, w=1).outputs


def test_arrays_equal_single_calls_and_gains_stay_within_their_words():
    base, rng = heater_rules(), np.random.default_rng(0)
    error, rate = rng.normal(0, 3, (8, 1)), rng.normal(0, 0.4, 9)
    together = base.infer(error=error, rate=rate)
    for i, j in np.ndindex(8, 9):
        for name, alone in base.infer(error=error[i, 0], rate=rate[j]).outputs.items():
            assert together.outputs[name][i, j] == pytest.approx(alone)
    assert together.coverage.min() >= 0.5
    for name, (low, high) in {"kp": (2, 4), "ki": (0, 0.3), "kd": (4, 20)}.items():
        assert (
            low - 1e-9 <= together.outputs[name].min() < together.outputs[name].max() <= high + 1e-9
        )


def test_capitals_and_punctuation_make_no_difference():
    written = ["If x is Small, then z is LOW.", "IF X IS big AND w is on THEN z is high"]
    inputs = {"x": [0.5, 2.5], "w": 0.7}
    assert small_base(written).infer(**inputs).outputs["z"] == pytest.approx(
        small_base().infer(**inputs).outputs["z"]
    )


def test_names_that_differ_only_in_case_stay_apart():
    sets = {"z": {"Low": Triangle(0, 1, 2), "low": Triangle(2, 3, 4)}}
    for word, peak in ("Low", 1), ("low", 3):
        base = small_base([f"if w is on then z is {word}"], outputs=sets)
        assert base.infer(x=0, w=1).outputs["z"] == pytest.approx(peak)


def test_a_change_acts_or_is_refused():
    base = small_base()
    base.inputs["x"]["tiny"] = base.inputs["w"]["on"] = Triangle(0, 2, 4)
    assert base.infer(x=3, w=1).strengths.tolist() == [0, 0.5]
    with pytest.raises(TypeError, match="make a new Mamdani"):
        base.outputs["z"]["low"] = Triangle(0, 1, 2)
    with pytest.raises(TypeError, match="make a new Mamdani"):
        base.ranges["z"] = (0, 20)
    for owner, name in (base, "rules"), (Gaussian(0, 1), "width"), (Triangle(0, 1, 2), "peak"):
        with pytest.raises(AttributeError, match=f"{name} cannot be changed"):
            setattr(owner, name, 1)


def test_sets_print_as_calls_and_rule_bases_pickle():
    assert repr(Triangle(0, 1, 2)) == "Triangle(left=0, peak=1, right=2)"
    copy = pickle.loads(pickle.dumps(heater_rules()))
    assert copy.schedule(200, 1, -0.1) == heater_rules().schedule(200, 1, -0.1)


def test_an_infinite_value_has_grade_zero():
    assert Triangle(0, 0, 1)(np.array([-np.inf, np.inf])).tolist() == [0, 0]


@pytest.mark.parametrize("missed", [Triangle(11, 12, 13), Triangle(4.99, 5, 5.01)])
def test_a_conclusion_that_the_strips_would_miss_is_refused(missed):
    with pytest.raises(ValueError, match="outside its range, or is under 1 %"):
        small_base(outputs={"z": {"low": Triangle(0, 0, 6), "high": missed}})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Triangle(0, 2, 1), "left ≤ peak ≤ right"),
        (lambda: Trapezoid(1, 1, 1, 1), "some width"),
        (lambda: Gaussian(0, 0), "width must be positive"),
        (lambda: small_base(["x is small so z is low"]), "if ... then"),
        (lambda: small_base(["if x is smal then z is low"]), "'x is smal' must .*'small', 'big'"),
        (lambda: small_base(["if y is small then z is low"]), "'y is small' must be"),
        (lambda: small_base(["if x is small then x is big"]), "'x is big' must be .* from {'z'"),
        (lambda: small_base(["if x is small or w is on then z is low"]), "<variable> is <set>"),
        (lambda: small_base(RULES[0]), "list of one or more"),
        (lambda: small_base(ranges={"x": (0, 3)}), "ranges has no .* for 'w'"),
        (lambda: small_base(outputs={"z": {"low": (0, 1, 2)}}), r"outputs\['z'\]"),
        (lambda: small_base().infer(x=1), "the inputs are"),
        (lambda: small_base().infer(x=np.nan, w=1), "x must be finite"),
        (lambda: small_base().infer(x=[1, 2], w=[1, 1, 1]), "matching shapes"),
        (lambda: small_base().schedule(1, 1, 1), "outputs kp, ki, kd"),
        (lambda: heater_rules(kp=(4, 2)), "kp must be .* low below high"),
        (lambda: heater_rules(rate=0), "rate must be positive"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
