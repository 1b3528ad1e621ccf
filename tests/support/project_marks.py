"""Run the project's own cells for any student's name, and mark any controller on that printer."""

import contextlib
import io

from lab_attempts import HIDDEN, PROJECT, cells_of
from notebook_cells import run

from course_lib import PID
from course_lib.checks import CheckFailed

PREPARATION = "name", "test", "twin"
ENTRIES = {
    "hold": "my_controller",
    "quick": "quick_controller",
    "fan": "fan_controller",
    "off": "final_controller",
}
MARLIN_DEFAULTS = 22.2, 1.08, 114


def solve(student):
    """Return the notebook's names after the model solution has run on this student's printer."""
    before, _, _ = cells_of(PROJECT, "quick")
    names = run([cell.replace('"Model Solution"', repr(student)) for cell in before])
    assert names["student"] == student
    return names


def passes(names, step, hidden=True):
    check = cells_of(PROJECT, step)[2]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            run([check if hidden else HIDDEN.sub("", check)], names)
    except CheckFailed:
        return False
    return True


def entering(names, controller):
    return names | dict.fromkeys(ENTRIES.values(), controller)


def marks(names, controller):
    """Return whether the controller passes each of the four steps that judge one."""
    return [passes(entering(names, controller), step) for step in ENTRIES]


def factory(names):
    """Return a PID with the gains and the filter that Marlin ships, on this heater."""
    power = names["project"].power
    gains = (counts * power / 255 for counts in MARLIN_DEFAULTS)
    return PID(*gains, limits=(0, power), derivative_filter=3)


def borrowed(pid, names, scale=1.0):
    """Return another printer's gains, with this heater's limits."""
    kp, ki, kd, kff = (scale * gain for gain in (pid.kp, pid.ki, pid.kd, pid.kff))
    limits = (0, names["project"].power)
    return PID(kp, ki, kd, kff=kff, limits=limits, derivative_filter=pid.derivative_filter)
