"""The project on 100 drawn printers: who earns its steps, and whether a tick means the points."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from course_lib import PID, Table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from project_marks import ENTRIES, PREPARATION, borrowed, entering, factory, marks, passes, solve


def jumbled(pid: Any, rng: np.random.Generator) -> PID:
    """Return a design near the model's, as a student who tuned less carefully might hand in."""
    kp, ki, kd, kff = rng.lognormal(0, [0.2, 0.4, 0.2, 0.3]) * [pid.kp, pid.ki, pid.kd, pid.kff]
    return PID(kp, ki, kd, kff=kff, limits=pid.limits, derivative_filter=rng.uniform(0.5, 2))


def main(count: int = 100) -> None:
    rng, results = np.random.default_rng(0), dict[str, list[list[bool]]]()
    ticks = lost = 0
    theirs = solve("student 0")["my_controller"]
    for number in range(1, count + 1):
        names = solve(f"student {number}")
        assert all(passes(names, step) for step in PREPARATION), number
        mine = names["my_controller"]
        entrants = {
            "the model solution": mine,
            "factory gains": factory(names),
            "another student's gains": borrowed(theirs, names),
            "those, scaled to the heater": borrowed(
                theirs, names, mine.limits[1] / theirs.limits[1]
            ),
            "the model's gains, jumbled": jumbled(mine, rng),
        }
        for entrant, controller in entrants.items():
            earned = marks(names, controller)
            results.setdefault(entrant, []).append(earned)
            failed = [step for step, ok in zip(ENTRIES, earned, strict=True) if not ok]
            unfair = sum(passes(entering(names, controller), step, False) for step in failed)
            if unfair or (failed and controller is mine):
                print(f"student {number}: {entrant} fails {failed}, {unfair} unseen", flush=True)
            ticks, lost = ticks + sum(earned) + unfair, lost + unfair
        theirs = mine
    rows = [[k, *np.sum(v, axis=0), np.all(v, axis=1).sum()] for k, v in results.items()]
    print(Table([f"passes, of {count}", *ENTRIES, "full marks"], rows))
    print(f"{lost} of {ticks} visible ticks failed the hidden check")
    assert np.all(results["the model solution"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
