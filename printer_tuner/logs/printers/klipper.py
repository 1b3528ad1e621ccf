"""The Stats lines of a klippy.log."""

import re

from printer_tuner.logs.printers.configuration import KlipperDumps
from printer_tuner.logs.samples import (
    CUT_OFF,
    Request,
    Rows,
    Samples,
    listing,
    no_such_heater,
    unused_period,
)
from printer_tuner.logs.text import TextFile, looks_cut
from printer_tuner.logs.vocabulary import is_bed, klipper_name

STATS = re.compile(r"Stats (\d{1,12}(?:\.\d+)?):")
_NUMBER = r"(-?\d+(?:\.\d+)?)"
_READING = re.compile(rf"{_NUMBER}\s+temp={_NUMBER}\s+pwm={_NUMBER}(?![\w.\x00])")
_MOST_NAMES = 50


def read_klipper(file: TextFile, request: Request) -> Samples:
    """Return the wanted heater's samples, one line at a time."""
    wanted, heater = klipper_name(request.heater), ""
    rows, notes, last_power = Rows(), unused_period(request), "0.000"
    names: dict[str, None] = {}
    dumps = KlipperDumps(wanted)
    for line in file.lines():
        # The last one, because a line that a power cut left unfinished runs into the next.
        start = line.rfind("Stats ")
        stats = STATS.match(line, start) if start >= 0 else None
        if not stats:
            dumps.read(line, len(rows))
            continue
        before, *parts = line[start:].split(": target=")
        for part in parts:
            name, before = before[-80:].rpartition(" ")[2], part
            if name and name not in names and len(names) < _MOST_NAMES:
                names[name] = None
            if name.casefold() != wanted:
                continue
            heater, reading = name, _READING.match(part)
            if reading and not (reading.end() == len(part) and looks_cut(reading[3], last_power)):
                target, temperature, last_power = reading.groups()
                if float(temperature):  # 0.0 means that there is no reading yet
                    rows.add(float(stats[1]), float(temperature), float(last_power), float(target))
            elif not line.endswith("\n"):
                notes.append(CUT_OFF)
    if not names:
        raise ValueError("its Stats lines name no heater. Give the klippy.log of a heat-up.")
    if not heater:
        raise no_such_heater(request.heater, names)
    if others := [name for name in names if name not in (heater, "extruder", "heater_bed")]:
        notes.append(f"The log also has {listing(others)}.")
    bed = is_bed(heater)
    return Samples(rows.finished(), "Klipper log", "klipper", heater, bed, 1, notes, dumps.changes)
