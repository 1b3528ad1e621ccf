"""Read one heater's run from a printer's log (lesson 17)."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from course_lib.arguments import positive, single, whole
from printer_tuner.logs.formats import read_samples
from printer_tuner.logs.heater_log import HeaterLog
from printer_tuner.logs.runs import choose_run, split_into_runs
from printer_tuner.logs.samples import SIGNATURE, Configuration, Request, Samples, listing
from printer_tuner.logs.text import TextFile, open_text

_ROUNDING = 0.01  # of full power; some firmware counts to 128
_FAR_BELOW_TARGET = 20.0  # K; here a controller gives all the power that it may
_NO_POWER = (
    "The file shows the heat-up without its power, as Prusa's firmware reports it during M109 or "
    "M190. Send M155 S1, and heat with M104 or M140, which do not wait."
)


def read_log(
    path: str | PathLike[str],
    *,
    heater: str = "hotend",
    period: float | None = None,
    full_power: float | None = None,
    columns: str | Sequence[str | int | None] | None = None,
    run: int | None = None,
) -> HeaterLog:
    """Read a klippy.log, a Marlin host's log, Moonraker's temperature store or a table.

    The log is split into runs at gaps and restarts, and the one that says most about the heater is
    returned. Its ``description`` says which, and names whatever was inferred or left out. A file
    that cannot be read, or could be read in two ways, raises a ValueError that gives the cure.

    Parameters
    ----------
    heater
        "hotend", "bed", or a name in the log, such as "extruder1" or "T1".
    period
        Seconds between samples, for a log without usable time stamps.
    full_power
        The logged value that means full power: 1, 100, 127, 255, or the heater's watts.
    columns
        A table's time, temperature, power and perhaps target, each by its title or its number from
        1: ``"Time,T1,Q1"`` or ``[1, 2, 4]``. A unit may follow, as in ``"1[ms],2[F],3[%]"``. Leave
        the time empty if there is none.
    run
        The number of the run to return, from 1.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> table = "Zeit;Temperatur;Leistung (%)\\n0;21,5;100\\n2;24,0;50\\n4;28,5;0\\n"
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "heat-up.csv").write_text(table)
    ...     log = read_log(Path(folder, "heat-up.csv"))
    >>> log.y, log.u
    (array([21.5, 24. , 28.5]), array([1. , 0.5, 0. ]))
    """
    if not isinstance(heater, str) or not heater.strip():
        raise ValueError(f"heater must be 'hotend', 'bed' or a name in the log, not {heater!r}")
    request = Request(
        heater.strip(),
        None if period is None else single("period", positive("period", period)),
        None if full_power is None else single("full_power", positive("full_power", full_power)),
        None if columns is None else _column_names(columns),
    )
    number = None if run is None else whole("run", run, least=1)
    try:
        return _read(open_text(Path(path).expanduser()), request, number)
    except FileNotFoundError:
        problem = "there is no such file. Check its name and its folder."
    except OSError as error:
        problem = f"{error.strerror or error}. Copy it to a folder of your own, and read the copy."
    except ValueError as error:
        problem = str(error)
    raise ValueError(f"Cannot read {path}: {problem}")


def _column_names(columns: str | Sequence[str | int | None]) -> tuple[str, ...]:
    given = columns.split(",") if isinstance(columns, str) else columns
    names = tuple("" if name is None else str(name).strip() for name in given)
    if not isinstance(given, Sequence) or len(names) not in (3, 4) or not all(names[1:3]):
        raise ValueError(
            "columns must name the time, temperature, power and perhaps the target, in that "
            f"order, as in 'Time,T1,Q1' or '1,2,4', not {columns!r}"
        )
    return names


def _read(file: TextFile, request: Request, number: int | None) -> HeaterLog:
    samples = read_samples(file, request)
    notes = samples.notes
    unseen = _climb_without_power(samples.rows)
    rows, which = choose_run(split_into_runs(_numbered(samples), notes), number)
    t, y, power, logged_target = rows.T[:4]
    u = _share_of(request.full_power or samples.full_power, power)
    target = _target(logged_target, u, notes)
    settings, since = _in_force(samples, rows)
    cap = max(settings.max_power or 1.0, float(u.max()))
    if settings.control != "pid":
        notes.append(f"The heater ran under control: {settings.control}.")
    if cap == 1 and target is not None and u.max() < 1 - _ROUNDING:
        flat_out = u[target - y > _FAR_BELOW_TARGET]
        if len(flat_out) >= 5 and np.median(flat_out) == u.max() > 0:
            cap = float(u.max())
            notes.append(f"The firmware seems to limit the power to {100 * u.max():.0f} %.")
    kind = samples.format + (" of simulated data" if SIGNATURE in file.head[:200] else "")
    description = " ".join([f"{kind}, {listing([samples.heater])}: {which}.", *notes])
    # Rounding removes what subtracting a large start time leaves behind.
    t = np.round(t - t[0], 6) if np.diff(t).min() > 1e-5 else t - t[0]
    return HeaterLog(
        t,
        u,
        y,
        target=target,
        heater=samples.heater,
        is_bed=samples.is_bed,
        firmware=samples.firmware,
        description=description,
        gains=settings.gains,
        gains_since=t[since],
        max_power=cap,
        smooth_time=settings.smooth_time or 1.0,
        lacks=_NO_POWER if unseen > max(_FAR_BELOW_TARGET, y.max() - y[0]) else "",
    )


def _numbered(samples: Samples) -> np.ndarray:
    """Give each row its place in the file, if settings have to be looked up by it."""
    rows = samples.rows
    return np.column_stack([rows, np.arange(len(rows))]) if samples.changes else rows


def _in_force(samples: Samples, run: np.ndarray) -> tuple[Configuration, int]:
    """Return the settings under which the run last had power, and its first sample under them."""
    settings, since = Configuration(), 0
    if samples.changes:
        last = run[len(run) - 1 - np.argmax(run[::-1, 2] > 0), 4]
        for row, new in dict(samples.changes).items():
            if row <= last and new != settings:
                settings, since = new, row
        since = int(np.argmax(run[:, 4] >= since))
    return settings, since


def _climb_without_power(rows: np.ndarray) -> float:
    """Return by how many K the temperature rises in rows that have no power."""
    y, blind = rows[:, 1], np.isnan(rows[:, 2]) & np.isfinite(rows[:, 1])
    # A row or two without power, between rows that have it, hide nothing.
    unseen = blind[2:] & blind[1:-1] & blind[:-2]
    return float(np.sum(np.diff(y)[1:][unseen]))


def _share_of(full_power: float, power: np.ndarray) -> np.ndarray:
    u = power / full_power
    if u.min() < -_ROUNDING:
        raise ValueError(
            f"its power falls to {power.min():g}, but a heater cannot cool. "
            "Log the power after the firmware has limited it."
        )
    if u.max() > 1 + _ROUNDING:
        example = next((full for full in (100, 255) if power.max() <= full), round(power.max()))
        raise ValueError(
            f"its power reaches {power.max():g}, above the full power of {full_power:g}.\n"
            f"Give the value at full power: --full-power {example}, or full_power={example}."
        )
    return np.clip(u, 0, 1)


def _target(logged: np.ndarray, u: np.ndarray, notes: list[str]) -> np.ndarray | None:
    known = np.isfinite(logged)
    if not known.any():
        return None
    # A missing target is the one before it, and 0 (off) until there is one.
    latest = np.maximum.accumulate(np.where(known, np.arange(len(logged)), 0))
    target = np.where(known, logged, 0.0)[latest]
    if u.any() and not target.any():
        notes.append("The target reads 0 while the heater is on, as in M303, and was left out.")
        return None
    return target
