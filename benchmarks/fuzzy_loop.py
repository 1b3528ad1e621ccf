"""A closed loop of 500 samples under the Gaussian rule base: `Mamdani` against scikit-fuzzy."""

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from skfuzzy import control
from timing import median_seconds, report

from course_lib import ScheduledPID, SecondOrder, gaussian_rules, simulate

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from scikit_fuzzy_peer import scikit_fuzzy_system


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
    # Outputs get as many points as ours. Finer inputs keep its tables from changing the result.
    convert = partial(scikit_fuzzy_system, input_points=401, output_points=100)
    peers = [partial(peer_loop, convert(base), cache) for cache in (True, False)]
    gap = abs(ours() - peers[0]()).max()
    assert gap < 0.05, gap
    print(f"the temperatures differ by at most {gap:.2g} K")
    mine, *theirs = median_seconds(ours, *peers, repeats=3)
    report(
        "a fuzzy loop against scikit-fuzzy's quicker cache setting", mine, min(theirs), target=15
    )


if __name__ == "__main__":
    main()
