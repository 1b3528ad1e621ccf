"""The file that Klipper's ``PID_CALIBRATE … WRITE_FILE=1`` writes, as /tmp/heattest.txt.

It lists each change of the power, as ``pwm: time power``, and then every reading, as
``time temperature``.
"""

import re

import numpy as np

from printer_tuner.logs.samples import CUT_OFF, Request, Rows, Samples, counted, unused_period
from printer_tuner.logs.text import TextFile, looks_cut
from printer_tuner.logs.vocabulary import is_bed, klipper_name

_PAIR = r"[ \t]*(\d+(?:\.\d+)?)[ \t]+(-?\d+(?:\.\d+)?)[ \t]*$"
SWITCH = re.compile(rf"^[ \t]*pwm:{_PAIR}", re.MULTILINE | re.IGNORECASE)
_READING = re.compile(_PAIR)
_BAND = 5.0  # K: the test switches off at its target, and on again this far below
_AGAIN = "Copy /tmp/heattest.txt again, unchanged."


def read_heattest(file: TextFile, request: Request) -> Samples:
    """Return the samples. The file does not name its heater, so the request does."""
    switches, readings, notes, above, damaged = Rows(), Rows(), unused_period(request), "0", 0
    for line in file.lines():
        if switch := SWITCH.match(line):
            switches.add(float(switch[1]), np.nan, float(switch[2]), np.nan)
        elif line.lstrip().lower().startswith("pwm"):
            raise ValueError(f"one of its pwm: lines is damaged, so the power is unknown. {_AGAIN}")
        elif not (reading := _READING.match(line)):
            damaged += line.lstrip()[:1].isdigit()
        elif not line.endswith("\n") and looks_cut(reading[2], above):
            notes.append(CUT_OFF)
        else:
            above = reading[2]
            readings.add(float(reading[1]), float(reading[2]), np.nan, np.nan)
    rows, (when, _, power, _) = readings.finished(), switches.finished().T
    if len(rows) < 2:
        raise ValueError(f"it has pwm: lines, but no times and temperatures below them. {_AGAIN}")
    if np.any(np.diff(when) < 0) or np.any(np.diff(rows[:, 0]) < 0):
        raise ValueError(f"its times go backwards, as if two tests had been joined. {_AGAIN}")
    notes += [f"It skips {counted(damaged, 'damaged line')}."] if damaged else []

    t, y = rows[:, 0], rows[:, 1]
    rows[:, 2] = np.append(0, power)[np.searchsorted(when, t + np.median(np.diff(t)) / 2)]
    if (off := np.flatnonzero(np.diff(rows[:, 2]) < 0)).size:
        rows[:, 3] = np.floor(y[off].min()) - _BAND * (rows[:, 2] == 0)
        notes.append("The target was taken from the reading at which the power went off.")
    heater = klipper_name(request.heater)
    notes.append("The file does not name its heater: for the bed's, give --heater bed.")
    return Samples(rows, "Klipper calibration", "klipper", heater, is_bed(heater), 1.0, notes)
