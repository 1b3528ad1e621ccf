"""`course tune`: from a printer's log to the settings for its firmware."""

from __future__ import annotations

import argparse
import json
import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from course_tools.errors import CourseError

if TYPE_CHECKING:
    from printer_tuner.firmware.proposal import FirmwareTuning, Prediction
    from printer_tuner.fitting.fit import HeaterFit

SAFETY = (
    "Keep thermal protection on, and watch the first heat-up with a hand near the power switch."
)
_WHERE = {
    "klipper": "For Klipper, replace the old values in printer.cfg with these, and restart:",
    "marlin": "For Marlin, send this line, and M500 to keep it once it has proved itself:",
}
_ROWS = {
    "overshoot (°C)": "{0.overshoot_kelvin:.1f}",
    "within 1 °C after (s)": "{0.settling_time:.0f}",
    "sag when a fan starts (°C)": "{0.sag:.1f}",
    "sensitivity peak": "{0.peak:.1f}",
    "  with the twin 30 % off": "{0.worst_peak:.1f}",
    "noise in the power": "{0.power_noise:.1%}",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Give `parser` the arguments of `course tune`."""
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="klippy.log, a Marlin log, Moonraker JSON or a table")
    add("--heater", default="hotend", metavar="NAME", help="hotend (default), bed or a logged name")
    add(
        "--setpoint", type=float, metavar="C", help="tune for this temperature (default: the log's)"
    )
    add("--period", type=float, metavar="S", help="seconds between samples without time stamps")
    add("--json", action="store_true", help="print one JSON object")
    add(
        "--firmware",
        type=str.lower,
        choices=["klipper", "marlin"],
        help="default: the log's, or else klipper",
    )
    add("--functional-range", type=float, default=10, metavar="C", help="Marlin's (default: 10)")
    add("--full-power", type=float, metavar="X", help="the logged value that means full power")
    add("--columns", metavar="T,Y,U", help="a table's time, temperature and power columns")
    add("--run", type=int, dest="run_number", metavar="N", help="default: the most informative")
    add("--plot", type=Path, metavar="FILE", help="draw the fit and the predictions in this PNG")


def run(options: argparse.Namespace) -> int:
    """Carry out the command, and return its exit status."""
    tune(
        options.log, setpoint=options.setpoint, firmware=options.firmware, as_json=options.json,
        plot=options.plot, heater=options.heater, period=options.period,
        full_power=options.full_power, columns=options.columns, run=options.run_number,
        functional_range=options.functional_range,
    )  # fmt: skip
    return 0


def tune(
    path: Path,
    *,
    setpoint: float | None,
    firmware: str | None,
    functional_range: float,
    as_json: bool,
    plot: Path | None,
    **reading: Any,
) -> None:
    """Print the proposal, or raise `CourseError` having printed nothing."""
    from printer_tuner.firmware.proposal import tune_firmware
    from printer_tuner.fitting.fit import fit_heater
    from printer_tuner.logs.reading import read_log

    if plot is not None and (plot.suffix.lower() != ".png" or plot.resolve() == path.resolve()):
        raise CourseError(
            f"--plot writes a PNG picture, so give a name such as twin.png, not {plot}."
        )
    try:
        fit = fit_heater(read_log(path, **reading))
        tuning = tune_firmware(fit, setpoint, firmware=firmware, functional_range=functional_range)
    except ValueError as error:
        raise CourseError(str(error)) from None
    if plot is not None:
        plot.write_bytes(_picture(fit, tuning))
    if as_json:
        print(json.dumps(_summary(fit, tuning), allow_nan=False))
    else:
        other = [] if firmware else [_for_the_other_firmware(fit, tuning, functional_range)]
        print(*_report(fit, tuning), *other, SAFETY, sep="\n\n")


def _report(fit: HeaterFit, tuning: FirmwareTuning) -> list[str]:
    log, twin = fit.log, fit.twin
    fitted = (
        f"Twin, fitted from {log.t[0]:.0f} to {log.t[-1]:.0f} s with an RMS error "
        f"of {fit.rms:.2f} °C: gain {twin.gain:.0f} K at full power, time constant "
        f"{twin.tau:.0f} s, lag {twin.lag:.1f} s, delay {twin.delay:.1f} s, room {twin.room:.0f} "
        f"°C. A log can hide some delay, so the predictions assume {tuning.twin.delay:.1f} s."
    )
    parts = [textwrap.fill(text, 100) for text in (log.description, fitted) if text]
    parts += [_table(tuning), *(textwrap.fill(f"Note: {n}", 100) for n in _notes(fit, tuning))]
    return [*parts, _WHERE[tuning.firmware], tuning.settings]


def _for_the_other_firmware(fit: HeaterFit, tuning: FirmwareTuning, reach: float) -> str:
    """The two PIDs share their units but not their behaviour, so each needs gains of its own."""
    from printer_tuner.firmware.proposal import tune_firmware

    other = "marlin" if tuning.firmware == "klipper" else "klipper"
    try:
        second = tune_firmware(fit, tuning.setpoint, firmware=other, functional_range=reach)
    except ValueError:
        return f"Do not use these gains with {other.title()}: --firmware {other} says why."
    return (
        f"{other.title()} would need gains of its own. For their overshoot of "
        f"{second.proposed.overshoot_kelvin:.1f} °C and the rest, see --firmware {other}."
        f"\n\n{second.settings}"
    )


def _table(tuning: FirmwareTuning) -> str:
    def column(title: str, prediction: Prediction | None) -> list[str]:
        if prediction is None:
            return [title, "fails", *["–"] * (2 + len(_ROWS))]
        kp, ki, kd = prediction.gains
        cells = [style.format(prediction) for style in _ROWS.values()]
        endless = ["", "never", "", "unstable", "unstable", "–"]
        cells = [word if "inf" in cell else cell for cell, word in zip(cells, endless, strict=True)]
        return [title, f"{kp:.2f}", f"{ki:.3f}", f"{kd:.2f}", *cells]

    names = [f"{tuning.firmware.title()} at {tuning.setpoint:g} °C, on the twin", "Kp", "Ki", "Kd"]
    columns = column("proposed", tuning.proposed), column("autotune", tuning.autotuned)
    rows = zip([*names, *_ROWS], *columns, strict=True)
    return "\n".join(f"{name:34}{ours:>10}{theirs:>10}" for name, ours, theirs in rows)


def _notes(fit: HeaterFit, tuning: FirmwareTuning) -> list[str]:
    return [note for note in (fit.note, *tuning.notes) if note]


def _summary(fit: HeaterFit, tuning: FirmwareTuning) -> dict[str, Any]:
    def figures(prediction: Prediction) -> dict[str, float | None]:
        names = "overshoot_kelvin", "settling_time", "sag", "peak", "worst_peak", "power_noise"
        values = dict(zip(("kp", "ki", "kd"), prediction.gains, strict=True))
        values |= {name: getattr(prediction, name) for name in names}
        return {name: round(x, 4) if math.isfinite(x) else None for name, x in values.items()}

    return {
        "rms": round(fit.rms, 4),
        **figures(tuning.proposed),
        "firmware": tuning.firmware,
        "heater": fit.log.heater,
        "setpoint": tuning.setpoint,
        "settings": tuning.settings,
        "twin": {
            n: round(getattr(fit.twin, n), 4) for n in ("gain", "tau", "lag", "delay", "room")
        },
        "autotune": tuning.autotuned and figures(tuning.autotuned),
        "log": fit.log.description,
        "notes": [*_notes(fit, tuning), SAFETY],
    }


def _picture(fit: HeaterFit, tuning: FirmwareTuning) -> bytes:
    """Draw the twin over the log on the left, and the predicted responses on the right."""
    from course_lib.views.panels import Panel, Picture
    from course_lib.views.plots import plot_run

    log, r = fit.log, tuning.setpoint
    over = Panel("time (s)", "temperature (°C)", title=f"Log and twin: {fit.rms:.2f} °C RMS")
    over.line(log.t, log.y, "log").line(log.t, fit.y, "twin")
    power = Panel("time (s)", "share of full power").stairs(log.t, log.u)
    both = {"proposed": tuning.proposed, "autotune": tuning.autotuned}
    runs = {name: prediction.run for name, prediction in both.items() if prediction}
    ylim = r - 8, max(run.y.max() for run in runs.values()) + 3
    predicted = plot_run(runs, ulabel="share of full power", title="Predicted", ylim=ylim)
    predicted[0].vline(tuning.proposed.run.t[-1] / 2, "fan on")
    panels = over, power, predicted[0], predicted[1]
    return Picture(*panels, layout=[[0, 2], [1, 3]], heights=(2, 1), size=(13, 6))._repr_png_()
