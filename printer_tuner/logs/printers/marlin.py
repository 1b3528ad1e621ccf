"""Marlin's temperature reports, as a host program such as OctoPrint saves them."""

import math
import re
from array import array

import numpy as np

from printer_tuner.logs.clock import Clock, lacks_seconds
from printer_tuner.logs.printers.configuration import MarlinEchoes
from printer_tuner.logs.samples import (
    CUT_OFF,
    GIVE_PERIOD,
    UNFINISHED,
    Request,
    Rows,
    Samples,
    counted,
    listing,
    no_such_heater,
    unused_period,
)
from printer_tuner.logs.text import TextFile, looks_cut

FULL_POWER = 127.0
# A temperature, and then either its target or another of Marlin's fields.
REPORT = re.compile(r"(?<![A-Za-z@])(?:T\d?|B): ?-?\d+(?:\.\d+)?(?: ?/ ?\d|\s+(?:[EB@]|T\d):)")
_NUMBER = r"-?\d+(?:\.\d*)?"
_FIELD = re.compile(rf"(?<![A-Za-z@])(T\d?|[BC]@?|@\d?): ?({_NUMBER})(?: ?/ ?({_NUMBER}))?(W\b)?")
_SECONDS = re.compile(r"\W*(\d+\.\d+)(?![\d.])")
_RESTART = re.compile(r"(?:^|[:<>] ?)start\s*$")
_ALIASES = {"HOTEND": "T0", "EXTRUDER": "T0", "T": "T0", "BED": "B", "HEATER_BED": "B"}
_WAITING_PERIOD = 1.0  # s between the reports that end in W:, during M109 and M190
_AUTOTUNE_PERIOD = 2.0  # s between the reports of M303, whatever M155 has asked for
_AUTOTUNE = re.compile(r"PID Autotune (start|finished|failed)", re.IGNORECASE)
_PRUSA = re.compile(r"B@: ?\d+(?: P: ?\S+)? A:")  # the board's temperature, after the powers
_TITLES = {"marlin": "Marlin log", "prusa": "Prusa log", "buddy": "Prusa Buddy log"}
_RESTART_GAP = 1e4  # in periods: long enough to end a run


def read_marlin(file: TextFile, request: Request) -> Samples:
    """Return the wanted heater's samples, one line at a time."""
    wanted = _ALIASES.get(request.heater.upper(), request.heater.upper())
    rows, clock, notes = Rows(), Clock(), []
    waiting, tuning, restarts = array("b"), array("b"), set()
    echoes, firmware, in_autotune = MarlinEchoes(wanted), "marlin", False
    names: dict[str, None] = {}
    above, in_watts = "", False  # the last power and the rest of its line
    for raw in file.lines():
        # A power cut leaves half a line, and then zeros where the rest should have been.
        line = raw.rpartition("\0")[2]
        report = REPORT.search(line)
        if not report:
            if "start" in line and _RESTART.search(line):
                restarts.add(len(rows))
                echoes.forget(len(rows))
                in_autotune = False
            elif "Prusa-Firmware" in line:
                firmware = "buddy" if "Buddy" in line else "prusa"
            elif "PID " in line and (stage := _AUTOTUNE.search(line)):
                in_autotune = stage[1].lower() == "start"
            echoes.read(line, len(rows))
            continue
        if firmware == "marlin" and " A:" in line:
            firmware = "buddy" if "HBR@:" in line else "prusa" if _PRUSA.search(line) else firmware
        fields = {field[1]: field for field in _FIELD.finditer(line, report.start())}
        heaters = _heaters(fields)
        names |= dict.fromkeys(heaters)
        temperature, power = heaters.get(wanted, (None, None))
        if not line.endswith("\n"):
            ends_file = power is not None and power.end() == len(line)
            if power is None or (ends_file and looks_cut(power[2], above)):
                notes.append(CUT_OFF)
                break
            notes += [UNFINISHED] if ends_file else []
        if power:
            above, in_watts = line[power.start(2) :].rstrip(), in_watts or bool(power[4])
        # A report without this heater still takes up one period.
        rows.add(
            _time(line[: report.start()], clock),
            float(temperature[2]) if temperature else math.nan,
            float(power[2]) if power else math.nan,
            float(temperature[3] or "nan") if temperature else math.nan,
        )
        waiting.append(" W:" in line)
        tuning.append(in_autotune)

    samples = rows.finished()
    if names and wanted not in names:
        raise no_such_heater(request.heater, names)
    if np.isnan(samples[:, 2]).all():
        raise ValueError(
            "it reports temperatures but no power (Marlin's @: and B@:). Record with M155 S1, "
            "or, if the printer runs Klipper, give its klippy.log."
        )
    if in_watts and request.full_power is None:
        raise ValueError(
            "it reports power in watts. Give the heater's: --full-power 40, or full_power=40."
        )
    changes = echoes.changes
    untargeted = np.any(samples[:, 2] > 0) and not np.any(samples[:, 3] > 0)
    autotune = f"M303 reports every {_AUTOTUNE_PERIOD:g} s, whatever M155 has asked for."
    stamped = np.isnan(samples[:, 0]).mean() < 0.5
    if stamped and not lacks_seconds(samples[:, 0], clock.guessed_minutes):
        notes += unused_period(request)
    elif request.period is None:
        lack = "no seconds in its time stamps" if stamped else "no time stamps"
        hint = f" {autotune}" if untargeted or any(tuning) else ""
        raise ValueError(f"this Marlin log has {lack}. {GIVE_PERIOD}{hint}")
    else:
        steps = np.where(tuning, _AUTOTUNE_PERIOD, request.period)
        notes.append(f"Reports were taken as {request.period:g} s apart.")
        if request.period != _AUTOTUNE_PERIOD and any(tuning):
            notes.append(f"Those of the autotune were not: {autotune}")
        elif request.period != _AUTOTUNE_PERIOD and untargeted:
            notes.append(f"If this is an autotune, that is wrong: {autotune}")
        kept = _give_times(samples, steps, np.array(waiting, dtype=bool), restarts, notes)
        samples, changes = samples[kept], [(int(kept[:row].sum()), new) for row, new in changes]
    if others := [name for name in names if name not in (wanted, "T0", "B")]:
        notes.append(f"The log also has {listing(others)}.")
    name = "T" if wanted == "T0" and "T1" not in names else wanted
    title = _TITLES[firmware]
    return Samples(samples, title, firmware, name, wanted == "B", FULL_POWER, notes, changes)


def _heaters(
    fields: dict[str, re.Match[str]],
) -> dict[str, tuple[re.Match[str], re.Match[str] | None]]:
    """Pair each temperature on a line with its power."""
    heaters = {}
    for name, field in fields.items():
        if name in ("B", "C"):
            heaters[name] = field, fields.get(name + "@")
        elif name[0] == "T" and name != "T":
            heaters[name] = field, fields.get("@" + name[1])
    # With several hotends, the plain T: and @: follow whichever is active.
    if "T1" not in fields and (hotend := fields.get("T0") or fields.get("T")):
        heaters["T0"] = hotend, fields.get("@0") or fields.get("@")
    elif set(fields) == {"B", "@"}:  # the bed's autotune, in Prusa's and older firmware
        heaters["B"] = fields["B"], fields["@"]
    return heaters


def _time(prefix: str, clock: Clock) -> float:
    if (time := clock.read(prefix)) is not None:
        return time
    seconds = _SECONDS.match(prefix)
    return float(seconds[1]) if seconds else math.nan


def _give_times(
    samples: np.ndarray,
    steps: np.ndarray,
    waiting: np.ndarray,
    restarts: set[int],
    notes: list[str],
) -> np.ndarray:
    """Time the reports, and return which to keep. Those made while waiting have their own pace."""
    period, keep = steps.max(), np.ones(len(samples), dtype=bool)
    if waiting.any() and not waiting.all():
        edges = np.flatnonzero(np.diff(waiting, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            if (end - first - 1) * _WAITING_PERIOD <= steps[first]:  # between two regular reports
                steps[first:end], keep[first:end] = 0.0, False
            else:
                steps[first:end] = _WAITING_PERIOD
        if extra := int(np.sum(~keep)):
            notes.append(f"It skips {counted(extra, 'extra report')} with W:.")
        if (waiting & keep).any():
            notes.append(f"Reports with W: alone were taken as {_WAITING_PERIOD:g} s apart.")
    steps[[index - 1 for index in restarts if index]] = _RESTART_GAP * period
    samples[:, 0] = np.cumsum(steps) - steps
    return keep
