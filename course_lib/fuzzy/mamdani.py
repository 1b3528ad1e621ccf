"""Mamdani's fuzzy inference (lesson 09), in four steps that `Mamdani._infer` follows.

grade       μ(x) for each input x, in each of its sets
fire        w = the least of the grades that a rule names
merge       μ(z) = the greatest, over the rules, of min(w, the rule's set at z)
centroid    output = Σ z·μ(z) / Σ μ(z)
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from course_lib.arguments import Values, clip, finite, interval, population_shape
from course_lib.parts import fixed

Sets = Mapping[str, Mapping[str, Callable[[Values], Values]]]  # {variable: {name: set}}
Clause = tuple[str, str]  # ("error", "positive") for "error is positive"
_STRIPS = (np.arange(100) + 0.5) / 100  # the middles of the strips that cut an output's range


@dataclass(frozen=True, eq=False)
class Inference:
    """Every step from the inputs to the outputs.

    Attributes
    ----------
    grades
        ``grades["error", "zero"]`` is how far the error is zero, from 0 to 1.
    strengths
        How strongly each rule fires, with the rules along the last axis.
    shapes
        For each output, the clipped sets merged into one, at the points of `Mamdani.grids`.
    outputs
        For each output, the centroid of that shape.
    """

    grades: dict[Clause, Values]
    strengths: np.ndarray
    shapes: dict[str, np.ndarray]
    outputs: dict[str, Values]

    @property
    def coverage(self) -> Values:
        """The strength of the strongest rule. Draw it over the inputs: the gaps are its zeros."""
        return self.strengths.max(axis=-1)


@fixed("inputs", "outputs", "ranges", "rules", "grids")
class Mamdani:
    """A rule base. "And" is the minimum, rules merge by the maximum, and the centroid decides.

    An input outside its range counts as the nearer end. **An output for which no rule fires is the
    middle of its range.** Arrays of inputs, or of the sets' parameters, give arrays of outputs.

    Parameters
    ----------
    inputs, outputs
        ``{variable: {name: set}}``. Every name is one word.
    ranges
        ``{variable: (low, high)}``, for each input and output, in that variable's unit.
    rules
        Sentences such as "if error is positive and rate is zero then kp is high and ki is low".
        Capitals, commas and a full stop make no difference.

    Examples
    --------
    >>> from course_lib import Triangle
    >>> fan = Mamdani(
    ...     inputs={"layer": {"thin": Triangle(0, 0, 1), "thick": Triangle(0, 1, 1)}},
    ...     outputs={"fan": {"slow": Triangle(0, 20, 40), "fast": Triangle(60, 80, 100)}},
    ...     ranges={"layer": (0, 1), "fan": (0, 100)},
    ...     rules=["if layer is thin then fan is slow", "if layer is thick then fan is fast"],
    ... )
    >>> fan.infer(layer=[0, 0.5, 1]).outputs["fan"].round(1)
    array([20., 50., 80.])
    """

    def _infer(self, values: Mapping[str, Values]) -> Inference:
        grades: dict[Clause, Values] = {}
        for name, sets in self.inputs.items():
            x = clip(values[name] * 1.0, *self.ranges[name])
            grades |= {(name, word): mu(x) for word, mu in sets.items()}

        named = [[grades[clause] for clause in rule] for rule in self._conditions]
        if all(isinstance(grade, float) for grade in grades.values()):
            strengths = np.array([min(rule) for rule in named])
        else:  # the same, for a population
            strengths = np.stack(np.broadcast_arrays(*(reduce(np.minimum, g) for g in named)), -1)

        shapes, outputs = {}, {}
        for name, z in self.grids.items():
            # Of the rules that conclude the same set, only the strongest shows after merging.
            heights = (strengths[..., None, :] * self._concludes[name]).max(axis=-1)
            shapes[name] = np.minimum(heights[..., None], self._curves[name]).max(axis=-2)
            outputs[name] = _centroid(z, shapes[name])
        return Inference(grades, strengths, shapes, outputs)

    def infer(self, **inputs: Values) -> Inference:
        """Apply the rules to the inputs, given by name, and return every step."""
        if inputs.keys() != self.inputs.keys():
            raise ValueError(f"the inputs are {list(self.inputs)}, not {list(inputs)}")
        population_shape(**inputs)
        return self._infer({name: finite(name, value) for name, value in inputs.items()})

    def schedule(self, r: Values, error: Values, rate: Values) -> tuple[Values, Values, Values]:
        """Return (kp, ki, kd), for `ScheduledPID`. The rules may use setpoint, error and rate."""
        known = {"setpoint": r, "error": error, "rate": rate}
        if self.inputs.keys() - known.keys() or self.outputs.keys() != {"kp", "ki", "kd"}:
            raise ValueError(f"a schedule has inputs among {list(known)}, and outputs kp, ki, kd")
        gains = self._infer(known).outputs
        return gains["kp"], gains["ki"], gains["kd"]

    def __init__(
        self, inputs: Sets, outputs: Sets, ranges: Mapping[str, Any], rules: Sequence[str]
    ) -> None:
        self.inputs, self.outputs = _checked("inputs", inputs), _checked("outputs", outputs)
        self.ranges = _ReadOnly({name: _range(name, ranges) for name in [*inputs, *outputs]})
        if isinstance(rules, str) or not len(rules):
            raise ValueError("rules must be a list of one or more sentences")
        self.rules = tuple(rules)
        self._conditions, conclusions = zip(*map(self._parse, rules), strict=True)

        self.grids, self._curves, self._concludes = {}, {}, {}
        for name, sets in self.outputs.items():
            low, high = self.ranges[name]
            low, high, *_ = np.broadcast_arrays(low, high, *(mu(low) for mu in sets.values()))
            z = low + np.multiply.outer(_STRIPS, high - low)
            self.grids[name] = np.moveaxis(z, 0, -1)
            self._curves[name] = np.stack([np.moveaxis(mu(z), 0, -1) for mu in sets.values()], -2)
            self._concludes[name] = np.array([[(name, w) in c for c in conclusions] for w in sets])
            if np.any(self._concludes[name].any(axis=-1) & ~self._curves[name].any(axis=-1)):
                raise ValueError(f"a set of {name} lies outside its range, or is under 1 % of it")

    def __repr__(self) -> str:
        return "\n".join(f"{number}. {rule}" for number, rule in enumerate(self.rules, 1))

    def _parse(self, rule: str) -> tuple[list[Clause], list[Clause]]:
        words = " ".join(str(rule).replace(",", " ").split())
        if not (halves := re.fullmatch(r"(?i)if (.+) then (.+?)\.?", words)):
            raise ValueError(f"rule {rule!r} must read 'if ... then ...'")
        return _clauses(rule, halves[1], self.inputs), _clauses(rule, halves[2], self.outputs)


def _centroid(z: np.ndarray, mu: np.ndarray) -> Values:
    area = mu.sum(axis=-1)
    empty, middle = area == 0, (z[..., 0] + z[..., -1]) / 2  # 0/0 becomes middle/1
    centroid = ((z * mu).sum(axis=-1) + empty * middle) / (area + empty)
    return centroid if centroid.ndim else float(centroid)


def _clauses(rule: str, text: str, variables: Sets) -> list[Clause]:
    known = {f"{name} is {word}": (name, word) for name in variables for word in variables[name]}
    known = {clause.lower(): pair for clause, pair in known.items()} | known
    clauses = [c if c in known else c.lower() for c in re.split("(?i) and ", text)]
    if unknown := [clause for clause in clauses if clause not in known]:
        sets = {name: list(words) for name, words in variables.items()}
        raise ValueError(f"in {rule!r}, {unknown[0]!r} must be '<variable> is <set>', from {sets}")
    return [known[clause] for clause in clauses]


def _checked(what: str, variables: Sets) -> Sets:
    if not (isinstance(variables, Mapping) and variables):
        raise TypeError(f"{what} must be a dict {{variable: {{name: set}}}}")
    for name, sets in variables.items():
        if not (isinstance(sets, Mapping) and sets and all(map(callable, sets.values()))):
            raise TypeError(f"{what}[{name!r}] must be like {{'zero': Triangle(-1, 0, 1)}}")
    kind = dict if what == "inputs" else _ReadOnly  # the outputs' sets are tabulated just once
    return kind({name: kind(sets) for name, sets in variables.items()})


def _range(name: str, ranges: Mapping[str, Any]) -> tuple[Values, ...]:
    if name not in ranges:
        raise ValueError(f"ranges has no (low, high) for {name!r}")
    what = f"the range of {name}"
    return tuple(finite(what, end) for end in interval(what, ranges[name]))


class _ReadOnly(dict[str, Any]):
    def __setitem__(self, name: str, value: Any) -> None:
        raise TypeError(f"{name!r} cannot be changed: make a new Mamdani")

    def __reduce__(self) -> tuple[Any, ...]:
        return _ReadOnly, (dict(self),)
