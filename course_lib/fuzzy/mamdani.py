"""Mamdani's fuzzy inference (lesson 09): grade, fire, clip and merge, and take the centroid."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from course_lib.arguments import Values, clip, finite, interval, population_shape

# For each variable, its sets by name.
Sets = Mapping[str, Mapping[str, Callable[[Values], Values]]]
Clause = tuple[str, str]  # ("error", "positive") for "error is positive"
_STRIPS = 100  # into which the centroid cuts an output's range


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

    def __init__(
        self,
        inputs: Sets,
        outputs: Sets,
        ranges: Mapping[str, tuple[Values, Values]],
        rules: Sequence[str],
    ) -> None:
        self.inputs, self.outputs = _checked("inputs", inputs), _checked("outputs", outputs)
        self.ranges = {name: _range(name, ranges) for name in [*inputs, *outputs]}
        if isinstance(rules, str) or not rules:
            raise ValueError("rules must be a list of one or more sentences")
        self.rules = tuple(rules)
        conditions, conclusions = zip(*(self._parse(rule) for rule in rules), strict=True)

        # Which grades each rule needs. Repeating one pads a short rule, and keeps its minimum.
        clauses = [(name, word) for name in inputs for word in inputs[name]]
        most = max(map(len, conditions))
        self._needs = np.array([[clauses.index(c) for c in (p * most)[:most]] for p in conditions])

        middles = (np.arange(_STRIPS) + 0.5) / _STRIPS
        self.grids, self._curves, self._concludes = {}, {}, {}
        for name, sets in self.outputs.items():
            low, high = self.ranges[name]
            low, high, *_ = np.broadcast_arrays(low, high, *(s(low) for s in sets.values()))
            grid = low + np.multiply.outer(middles, high - low)
            self.grids[name] = np.moveaxis(grid, 0, -1)
            self._curves[name] = np.stack([np.moveaxis(s(grid), 0, -1) for s in sets.values()], -2)
            self._concludes[name] = np.array([[(name, w) in c for c in conclusions] for w in sets])

    def __repr__(self) -> str:
        return "\n".join(f"{number}. {rule}" for number, rule in enumerate(self.rules, 1))

    def infer(self, **inputs: Values) -> Inference:
        """Apply the rules to the inputs, given by name, and return every step."""
        if inputs.keys() != self.inputs.keys():
            raise ValueError(f"the inputs are {list(self.inputs)}, not {list(inputs)}")
        values = {name: finite(name, value) for name, value in inputs.items()}
        population_shape(**values)
        return self._infer(values)

    def schedule(self, r: Values, error: Values, rate: Values) -> tuple[Values, Values, Values]:
        """Return (kp, ki, kd), for `ScheduledPID`. The rules may use setpoint, error and rate."""
        known = {"setpoint": r, "error": error, "rate": rate}
        if self.inputs.keys() - known.keys() or self.outputs.keys() != {"kp", "ki", "kd"}:
            raise ValueError(f"a schedule has inputs among {list(known)}, and outputs kp, ki, kd")
        gains = self._infer(known).outputs
        return gains["kp"], gains["ki"], gains["kd"]

    def _infer(self, values: Mapping[str, Values]) -> Inference:
        grades: dict[Clause, Values] = {}
        for name, sets in self.inputs.items():
            x = clip(values[name] * 1.0, *self.ranges[name])
            grades |= {(name, word): grade(x) for word, grade in sets.items()}
        strengths = _side_by_side(list(grades.values()))[..., self._needs].min(axis=-1)

        shapes, outputs = {}, {}
        for name, grid in self.grids.items():
            # Of the rules that name the same set, only the strongest shows after merging.
            heights = (strengths[..., None, :] * self._concludes[name]).max(axis=-1)
            shape = np.minimum(heights[..., None], self._curves[name]).max(axis=-2)
            shapes[name], outputs[name] = shape, _centroid(grid, shape)
        return Inference(grades, strengths, shapes, outputs)

    def _parse(self, rule: str) -> tuple[list[Clause], list[Clause]]:
        halves = re.fullmatch(r"if (.+) then (.+)", " ".join(str(rule).split()))
        if not halves:
            raise ValueError(f"rule {rule!r} must read 'if ... then ...', in lower case")
        return _clauses(rule, halves[1], self.inputs), _clauses(rule, halves[2], self.outputs)


def _centroid(grid: np.ndarray, shape: np.ndarray) -> Values:
    area = shape.sum(axis=-1)
    empty = area == 0
    middle = (grid[..., 0] + grid[..., -1]) / 2
    centroid = ((grid * shape).sum(axis=-1) + empty * middle) / (area + empty)
    return centroid if centroid.ndim else float(centroid)


def _side_by_side(grades: list[Values]) -> np.ndarray:
    if all(isinstance(grade, float) for grade in grades):
        return np.array(grades)  # the usual case in a loop, and several times quicker
    return np.stack(np.broadcast_arrays(*grades), axis=-1)


def _clauses(rule: str, text: str, variables: Sets) -> list[Clause]:
    clauses = []
    for clause in text.split(" and "):
        words = re.fullmatch(r"(\w+) is (\w+)", clause)
        if not words:
            raise ValueError(f"in rule {rule!r}, {clause!r} must read '<variable> is <set>'")
        name, word = words.groups()
        if name not in variables:
            raise ValueError(f"in rule {rule!r}, {name!r} must be one of {list(variables)}")
        if word not in variables[name]:
            sets = list(variables[name])
            raise ValueError(f"in rule {rule!r}, {name} has no set {word!r}; it has {sets}")
        clauses.append((name, word))
    return clauses


def _checked(what: str, variables: Sets) -> Sets:
    if not (isinstance(variables, Mapping) and variables):
        raise TypeError(f"{what} must be a dict {{variable: {{name: set}}}}")
    for name, sets in variables.items():
        if not (isinstance(sets, Mapping) and sets and all(map(callable, sets.values()))):
            raise TypeError(f"{what}[{name!r}] must be like {{'zero': Triangle(-1, 0, 1)}}")
    return {name: dict(sets) for name, sets in variables.items()}


def _range(name: str, ranges: Mapping[str, tuple[Values, Values]]) -> tuple[Values, Values]:
    if name not in ranges:
        raise ValueError(f"ranges has no (low, high) for {name!r}")
    low, high = interval(f"the range of {name}", ranges[name])
    return finite(f"the range of {name}", low), finite(f"the range of {name}", high)
