"""What every parser is asked for, and what it hands back."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

MAX_SAMPLES = 2_000_000
GIVE_PERIOD = "Give the seconds between samples: --period 2, or period=2."
CUT_OFF = "The last line looks cut off, and was left out."
UNFINISHED = "The last line has no line end, and was taken as whole."
SIGNATURE = "Simulated data from course_lib.write_log"


@dataclass(frozen=True)
class Request:
    """The options of `read_log` that a parser needs."""

    heater: str
    period: float | None
    full_power: float | None
    columns: tuple[str, ...] | None


@dataclass(frozen=True)
class Configuration:
    """What a log says of the heater's settings, with None where it says nothing."""

    gains: tuple[float, float, float] | None = None
    max_power: float | None = None
    smooth_time: float | None = None
    control: str = "pid"


@dataclass
class Samples:
    """All of one heater's samples in the order of the file, with NaN where a value is missing."""

    rows: np.ndarray  # time in s, temperature in °C, power as logged, target in °C
    format: str
    firmware: str | None
    heater: str
    is_bed: bool
    full_power: float
    notes: list[str] = field(default_factory=list)
    changes: list[tuple[int, Configuration]] = field(default_factory=list)  # each from that row on


class Rows:
    """A growing list of samples, at 32 bytes each."""

    def __init__(self) -> None:
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values) // 4

    def add(self, time: float, temperature: float, power: float, target: float) -> None:
        """Append one sample."""
        if len(self._values) >= 4 * MAX_SAMPLES:
            raise ValueError(
                f"it holds more than the limit of {MAX_SAMPLES:,} samples. "
                "Copy the part with the heat-up into a file of its own."
            )
        self._values.extend((time, temperature, power, target))

    def finished(self) -> np.ndarray:
        """Return the samples, one to a row."""
        return np.frombuffer(self._values).reshape(-1, 4)


def listing(names: Iterable[str]) -> str:
    """Return names from a file in a form that is short and safe to print."""
    shown = ["".join(c if c.isprintable() else "?" for c in name[:30]) for name in names]
    return ", ".join(shown[:8]) + (", …" if len(shown) > 8 else "")


def counted(count: int, thing: str) -> str:
    """Return, for example, '1 row' or '2 rows'."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def no_such_heater(wanted: str, names: Iterable[str]) -> ValueError:
    """Return the error for a heater that the log does not have."""
    names = list(names)
    example = listing(names[:1]).split()[-1]
    return ValueError(
        f"it has no heater called {wanted!r}, only {listing(names)}. "
        f"Name one: --heater {example}, or heater={example!r}."
    )


def unused_period(request: Request) -> list[str]:
    """Return the note for a period that the log's own time stamps overrule."""
    return [] if request.period is None else ["The log's time stamps were used, not the period."]
