"""Two models of a real hotend, identified from measurements on a Prusa Mendel (lesson 12a).

prusa.toml holds equations (1) and (3) of M. Surmak and R. Piotrowski, "Sterowanie temperaturą w
drukarce 3D" (Temperature control of 3D printer), Gdańsk University of Technology.
"""

import tomllib
from pathlib import Path

from course_lib.plants.state_space import StateSpace

_MODELS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def prusa_mendel(states: int) -> StateSpace:
    """Return the published model with 4 or 5 states.

    The output is the nozzle's temperature in °C, and starts from 0. The unit of the input was not
    published, and the states have no physical meaning. We take the unit of time to be the second.

    >>> round(prusa_mendel(4).steady_gain, 2)
    1.48
    """
    if states not in (4, 5):
        raise ValueError(f"states must be 4 or 5, not {states!r}")
    return StateSpace(**_MODELS[f"{states:g}"])
