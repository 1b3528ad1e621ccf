"""Tell the formats apart by their content, and hand the file to the right parser."""

import re
from itertools import islice

from printer_tuner.logs.printers.heattest import SWITCH, read_heattest
from printer_tuner.logs.printers.klipper import STATS, read_klipper
from printer_tuner.logs.printers.marlin import REPORT, read_marlin
from printer_tuner.logs.printers.moonraker import read_moonraker
from printer_tuner.logs.samples import Request, Samples
from printer_tuner.logs.tables.layout import LINES_SEARCHED, count_roles, find_layout, records
from printer_tuner.logs.tables.table import read_table
from printer_tuner.logs.text import TextFile

_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*["}]')
_STORE = re.compile(r'"temperatures"\s*:\s*\[')  # JSON below a command or a comment
_KLIPPY = re.compile("Starting Klippy|===== Config file =====|Start printer at")


def read_samples(file: TextFile, request: Request) -> Samples:
    """Return the wanted heater's samples from a log of any format."""
    is_klippy = _KLIPPY.search(file.head)
    if _JSON.match(file.head) or (_STORE.search(file.head) and not is_klippy):
        return read_moonraker(file, _without_columns(request))
    if not is_klippy and SWITCH.search("\n".join(file.head.splitlines())):
        return read_heattest(file, _without_columns(request))
    layout = None
    if not (is_klippy or STATS.search(file.head)):
        layout = find_layout([line for _, line in islice(records(file), LINES_SEARCHED)])
        if layout and count_roles(layout.titles) > 2:
            return read_table(file, layout, request)
    # The first report may come after any amount of configuration or G-code.
    for line in file.lines():
        if "Stats " in line and STATS.search(line):
            return read_klipper(file, _without_columns(request))
        if (
            not is_klippy
            and ("T:" in line or "B:" in line or "T0:" in line)
            and REPORT.search(line)
        ):
            return read_marlin(file, _without_columns(request))
    if is_klippy:
        raise ValueError(
            "this klippy.log has no Stats lines, which Klipper writes only while it is busy. "
            "Heat the printer, then copy the log again."
        )
    if layout:
        return read_table(file, layout, request)
    if any(count_roles(re.split("[,;\t]", line)) > 2 for line in file.head.splitlines()[:5]):
        raise ValueError("this table has a header but no rows of numbers. Record a whole heat-up.")
    raise ValueError(
        "it has no Klipper Stats lines, Marlin temperature reports or rows of numbers. "
        "Give a klippy.log, a host's serial log, Moonraker's temperature store or a CSV table."
    )


def _without_columns(request: Request) -> Request:
    if request.columns:
        raise ValueError("it is not a table, so it has no columns. Leave out --columns.")
    return request
