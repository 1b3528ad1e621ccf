"""One of our rule bases in scikit-fuzzy, for the tests and the benchmark to compare with."""

import numpy as np
from skfuzzy import control


def scikit_fuzzy_system(base, *, input_points, output_points):
    """scikit-fuzzy tabulates each set at this many points, and interpolates between them."""
    variables = {}
    for kind, group, points in (
        (control.Antecedent, base.inputs, input_points),
        (control.Consequent, base.outputs, output_points),
    ):
        for name, sets in group.items():
            variables[name] = variable = kind(np.linspace(*base.ranges[name], points), name)
            for word, grade in sets.items():
                variable[word] = grade(variable.universe)
    rules = []
    for rule in base.rules:
        words = rule.split()
        first, second, *then = (
            variables[n][w] for n, w in zip(words[1::4], words[3::4], strict=True)
        )
        rules.append(control.Rule(first & second, then))
    return control.ControlSystem(rules)
