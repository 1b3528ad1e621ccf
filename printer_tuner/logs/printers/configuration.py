"""A heater's settings, from Klipper's configuration dump or Marlin's M301 and M304 lines.

Each reader is shown the lines between the samples, and keeps a list of changes: the number of
samples that came before, and the configuration from then on.
"""

import math
import re
from dataclasses import replace

from printer_tuner.logs.samples import Configuration, listing

_OPTION = re.compile(r"(\w+)\s*[=:]\s*(\S+)")
_COMMAND = re.compile(r"(?<![A-Za-z])M(30[1349]|50[12])(?!\d)([^;*]*)")
_WORD = re.compile(r"([A-Z])(-?\d*\.?\d*)(,\d)?")


class KlipperDumps:
    """Klipper writes its whole configuration at each start, with the saved values merged in."""

    def __init__(self, heater: str) -> None:
        self.changes: list[tuple[int, Configuration]] = []
        self._titles = f"[{heater}]", f"[heater_generic {heater}]"
        self._options: dict[str, str] = {}
        self._in_section = False

    def read(self, line: str, samples: int) -> None:
        """Take note of one line."""
        if "===== Config file =====" in line or "Start printer at" in line:
            self._options, self._in_section = {}, False
            self.changes.append((samples, Configuration()))
        elif line.startswith(("[", "=====")):
            self._in_section = bool(self.changes) and line.strip().casefold() in self._titles
        elif self._in_section and self.changes[-1][0] == samples and (found := _OPTION.match(line)):
            self._options[found[1].lower()] = found[2]
            self.changes[-1] = samples, self._configuration()

    def _configuration(self) -> Configuration:
        kp, ki, kd, cap, smooth = (
            _number(self._options.get(name, ""))
            for name in ("pid_kp", "pid_ki", "pid_kd", "max_power", "smooth_time")
        )
        control = listing([self._options.get("control", "pid")])
        return Configuration(
            gains=_gains(kp, ki, kd) if control == "pid" else None,
            max_power=cap if 0 < cap <= 1 else None,
            smooth_time=smooth if smooth > 0 else None,
            control=control,
        )


class MarlinEchoes:
    """Marlin lists its gains as G-code in answer to M503, and a host also logs what it sends."""

    def __init__(self, heater: str) -> None:
        self.changes: list[tuple[int, Configuration]] = []
        self._code = {"B": "304", "C": "309"}.get(heater, "301")
        self._tool = heater.removeprefix("T")

    def read(self, line: str, samples: int) -> None:
        """Take note of one line."""
        command = _COMMAND.search(line)
        if not command or ";" in line[: command.start()]:
            return
        # A number with a decimal comma is left unread, not cut short.
        words = {w[1]: "" if w[3] else w[2] for w in _WORD.finditer(command[2])}
        if command[1] in ("501", "502") or (command[1] == "303" and words.get("U", "0") != "0"):
            self.forget(samples)  # these change the gains without showing them
        elif command[1] != self._code or not words.keys() & set("PID"):
            return
        elif "Unknown command" in line:
            self.changes = [(0, Configuration())]
        elif self._code != "301" or words.get("E", "0") == self._tool:
            now = self.changes[-1][1] if self.changes else Configuration()
            old = zip("PID", now.gains or (math.nan,) * 3, strict=True)
            gains = _gains(*(_number(words[key]) if key in words else x for key, x in old))
            # A first report also tells what was in force before it. A command does not.
            since = 0 if "echo:" in line and not self.changes else samples
            self.changes.append((since, replace(now, gains=gains)))

    def forget(self, samples: int) -> None:
        """The gains are unknown from here on, as after a restart."""
        if samples or self.changes:
            self.changes.append((samples, Configuration()))


def _number(text: str) -> float:
    try:
        return number if math.isfinite(number := float(text)) else math.nan
    except ValueError:
        return math.nan


def _gains(kp: float, ki: float, kd: float) -> tuple[float, float, float] | None:
    return (kp, ki, kd) if kp > 0 and ki >= 0 and kd >= 0 else None
