"""A closed loop of 500 samples under the Gaussian rule base: `Mamdani` against scikit-fuzzy."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from skfuzzy import control
from timing import median_seconds, report

from course_lib import Mamdani, ScheduledPID, SecondOrder, gaussian_rules, simulate


def scikit_fuzzy_system(base: Mamdani) -> Any:
    """Return the same rules in scikit-fuzzy, with as many points to an output as ours have."""
    variables = {}
    # It interpolates the inputs' sets too. A fine table keeps that from changing the result.
    for kind, group, points in (
        (control.Antecedent, base.inputs, 401),
        (control.Consequent, base.outputs, 100),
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


def loop(schedule: Any) -> np.ndarray:
    # A plain function is not copied by `simulate`, so neither side pays for that.
    controller = ScheduledPID(lambda *situation: schedule(*situation), limits=(0, 40))
    return simulate(SecondOrder(5, 10, 0.7), controller, 50, 49.9, 0.1).y


def peer_loop(system: Any, cache: bool) -> np.ndarray:
    peer = control.ControlSystemSimulation(system, cache=cache)

    def schedule(_r: float, error: float, rate: float) -> list[float]:
        peer.inputs({"error": error, "rate": rate})
        peer.compute()
        return [peer.output[name] for name in ("kp", "ki", "kd")]

    return loop(schedule)


def main() -> None:
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="skfuzzy")
    base = gaussian_rules()
    ours = partial(loop, base.schedule)
    peers = [partial(peer_loop, scikit_fuzzy_system(base), cache) for cache in (True, False)]
    gap = abs(ours() - peers[0]()).max()
    assert gap < 0.05, gap
    print(f"the temperatures differ by at most {gap:.2g} K")
    mine, *theirs = median_seconds(ours, *peers, repeats=3)
    report(
        "a fuzzy loop against scikit-fuzzy's quicker cache setting", mine, min(theirs), target=15
    )


if __name__ == "__main__":
    main()
