"""`course tune`: from a printer's log to the settings for its firmware."""

from __future__ import annotations

import argparse
import json
import math
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from course_tools.errors import CourseError

if TYPE_CHECKING:
    from printer_tuner.firmware.prediction import Prediction
    from printer_tuner.firmware.proposal import FirmwareTuning
    from printer_tuner.fitting.fit import HeaterFit

SAFETY = (
    "Keep thermal protection on, and watch the first heat-up with a hand near the power switch."
)
_KEY = (
    "Lower is better in every row below Kd. The sensitivity peak grows as the loop nears a lasting "
    "swing: about 2 is comfortable. The row under it asks what would happen if the heater were "
    "30 % away from its twin, so 'unstable' there does not mean that it is unstable now."
)
# Each figure's row in the table: its title, its format, and the word for infinity.
_ROWS = {
    "overshoot_kelvin": ("overshoot (°C)", ".1f", "–"),
    "settling_time": ("within 1 °C after (s)", ".0f", "never"),
    "dip": ("dip after arriving (°C)", ".1f", "–"),
    "sag": ("sag when a fan starts (°C)", ".1f", "–"),
    "peak": ("sensitivity peak", ".1f", "unstable"),
    "worst_peak": ("  with the twin 30 % off", ".1f", "unstable"),
    "power_noise": ("noise in the power", ".1%", "–"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Give `parser` the arguments of `course tune`."""
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="klippy.log, a Marlin log, Moonraker JSON or a table")
    add("--heater", default="hotend", metavar="NAME", help="hotend (default), bed or a logged name")
    add("--setpoint", type=float, metavar="C", help="tune for this target (default: the log's)")
    add(
        "--current", type=_gains, metavar="KP,KI,KD", help="the gains in force (default: the log's)"
    )
    add("--watts", type=float, metavar="W", help="the heater's rating: propose MPC constants too")
    add("--fan-at", type=float, metavar="S", help="when in the run the fan went to full speed")
    add("--period", type=float, metavar="S", help="seconds between samples without time stamps")
    add("--json", action="store_true", help="print one JSON object")
    firmwares = ["klipper", "marlin", "prusa"]
    add("--firmware", type=str.lower, choices=firmwares, help="default: the log's, or else klipper")
    add("--functional-range", type=float, default=10, metavar="C", help="Marlin's (default: 10)")
    add("--max-power", type=float, metavar="X", help="the firmware's cap on the power, from 0 to 1")
    add("--full-power", type=float, metavar="X", help="the logged value that means full power")
    add("--columns", metavar="T,Y,U", help="a table's time, temperature and power columns")
    add("--run", type=int, dest="run_number", metavar="N", help="default: the most informative")
    add("--plot", type=Path, metavar="FILE", help="draw the fit and the predictions in this PNG")


def run(options: argparse.Namespace) -> int:
    """Print the advice and the proposal, or raise `CourseError` having printed nothing."""
    from printer_tuner.fitting.fit import fit_heater
    from printer_tuner.logs.reading import read_log

    path, plot = options.log, options.plot
    if plot is not None and (plot.suffix.lower() != ".png" or plot.resolve() == path.resolve()):
        raise CourseError(
            f"--plot writes a PNG picture, so give a name such as twin.png, not {plot}."
        )
    try:
        log = read_log(
            path, heater=options.heater, period=options.period, full_power=options.full_power,
            columns=options.columns, run=options.run_number,
        )  # fmt: skip
        if options.max_power is not None:
            log = replace(log, max_power=options.max_power)
        fit = fit_heater(log, fan_at=options.fan_at)
        tuning = _tune(fit, options, options.firmware)
    except ValueError as error:
        raise CourseError(str(error)) from None
    if plot is not None:
        plot.write_bytes(_picture(fit, tuning))
    if options.json:
        print(json.dumps(_summary(fit, tuning), allow_nan=False))
    else:
        other = _for_the_other_firmware(fit, tuning, options)
        print(*_report(fit, tuning), *other, SAFETY, sep="\n\n")
    return 0


def _gains(text: str) -> list[float]:
    try:
        kp, ki, kd = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text} will not do; give Kp, Ki and Kd with decimal points, as in 22.2,1.08,114"
        ) from None
    return [kp, ki, kd]


def _tune(fit: HeaterFit, options: argparse.Namespace, firmware: str | None) -> FirmwareTuning:
    from printer_tuner.firmware.proposal import tune_firmware

    return tune_firmware(
        fit, options.setpoint, firmware=firmware, functional_range=options.functional_range,
        current=options.current, watts=options.watts,
    )  # fmt: skip


def _report(fit: HeaterFit, tuning: FirmwareTuning) -> list[str]:
    log, twin, keep = fit.log, fit.twin, tuning.advice == "keep"
    fitted = (
        f"Twin, fitted from {log.t[0]:.0f} to {log.t[-1]:.0f} s with an RMS error "
        f"of {fit.rms:.2f} °C: gain {twin.gain:.0f} K at full power, time constant "
        f"{twin.tau:.0f} s, lag {twin.lag:.1f} s, delay {twin.delay:.1f} s, "
        f"room {twin.room:.0f} °C."
    )
    fitted += f" The fan adds {fit.fan_loss:.0%} to the loss." if fit.fan_loss else ""
    tested = (
        f"{tuning.evidence} The predictions use a lag of {tuning.twin.lag:.1f} s and a delay of "
        f"{tuning.twin.delay:.1f} s, which includes what a log can hide."
    )
    advice = "keep the current gains" if keep else "change to the proposed gains"
    lead = "Only if you want to try the proposal all the same: " if keep else ""
    parts = [*_filled(log.description, fitted, tested), _table(tuning), *_filled(_KEY)]
    parts += _filled(f"Advice: {advice}. {tuning.reason}")
    parts += _filled(*(f"Note: {note}" for note in _notes(fit, tuning)))
    parts += [*_filled(lead + tuning.instructions), tuning.settings]
    if mpc := tuning.mpc:
        lead = "The advice above is about PID alone. Only if you want MPC in its place:"
        parts += [*_filled(f"{lead} {mpc.instructions}"), mpc.settings]
    return parts


def _for_the_other_firmware(
    fit: HeaterFit, tuning: FirmwareTuning, options: argparse.Namespace
) -> list[str]:
    """The two PIDs share their units but not their behaviour, so each needs gains of its own."""
    if options.firmware or tuning.firmware == "prusa":
        return []
    other = "marlin" if tuning.firmware == "klipper" else "klipper"
    try:
        second = _tune(fit, options, other)
    except ValueError:
        return [f"Do not use these gains with {other.title()}: --firmware {other} says why."]
    lead = (
        f"Ignore what follows unless the printer runs {other.title()}, which needs settings of its "
        f"own. Before you enter them, see their predictions and instructions with "
        f"--firmware {other}."
    )
    return [*_filled(lead), second.settings, *([second.mpc.settings] if second.mpc else [])]


def _filled(*texts: str) -> list[str]:
    return [textwrap.fill(text, 100, break_on_hyphens=False) for text in texts if text]


def _table(tuning: FirmwareTuning) -> str:
    def cell(result: object, name: str) -> str:
        value, (_, style, endless) = getattr(result, name, None), _ROWS[name]
        if value is None or math.isnan(value):
            return "–" if value is None else "unknown"
        return endless if math.isinf(value) else format(value, style)

    def column(title: str, result: object, absent: str = "–") -> list[str]:
        gains = getattr(result, "gains", None)
        top = map(format, gains, (".2f", ".3f", ".2f")) if gains else [absent, "–", "–"]
        return [title, *top, *(cell(result, name) for name in _ROWS)]

    corner = f"{tuning.firmware.title()} at {tuning.setpoint:g} °C, on the twin"
    columns = [
        column("current", tuning.current, "unknown"),
        column("proposed", tuning.proposed),
        column("autotune", tuning.autotuned, "fails"),
        *([column("MPC", tuning.mpc)] if tuning.mpc else []),
    ]
    names = [corner, "Kp", "Ki", "Kd", *(row[0] for row in _ROWS.values())]
    rows = zip(names, *columns, strict=True)
    return "\n".join(f"{name:34}" + "".join(f"{x:>10}" for x in cells) for name, *cells in rows)


def _notes(fit: HeaterFit, tuning: FirmwareTuning) -> list[str]:
    return [note for note in (fit.note, *tuning.notes) if note]


def _summary(fit: HeaterFit, tuning: FirmwareTuning) -> dict[str, Any]:
    def numbers(values: dict[str, float]) -> dict[str, float | None]:
        return {name: round(x, 4) if math.isfinite(x) else None for name, x in values.items()}

    def figures(prediction: Prediction) -> dict[str, float | None]:
        gains = dict(zip(("kp", "ki", "kd"), prediction.gains, strict=True))
        return numbers(gains | {name: getattr(prediction, name) for name in _ROWS})

    twin = tuning.twin if tuning.evidence.agrees else fit.twin
    return {
        "rms": round(fit.rms, 4),
        **figures(tuning.proposed),
        "firmware": tuning.firmware,
        "heater": fit.log.heater,
        "setpoint": tuning.setpoint,
        "advice": tuning.advice,
        "reason": tuning.reason,
        "evidence": tuning.evidence.verdict,
        "settings": tuning.settings,
        "instructions": tuning.instructions,
        "twin": numbers({n: getattr(twin, n) for n in ("gain", "tau", "lag", "delay", "room")}),
        "current": tuning.current and figures(tuning.current),
        "autotune": tuning.autotuned and figures(tuning.autotuned),
        "mpc": tuning.mpc
        and {
            name: round(x, 4) if isinstance(x, float) else x
            for name, x in vars(tuning.mpc).items()
            if name != "run"
        },
        "log": fit.log.description,
        "notes": [*_notes(fit, tuning), str(tuning.evidence), SAFETY],
    }


def _picture(fit: HeaterFit, tuning: FirmwareTuning) -> bytes:
    """Draw the twin over the log on the left, and the predicted responses on the right."""
    from course_lib.views.panels import Panel, Picture
    from course_lib.views.plots import plot_run

    log, r = fit.whole_log, tuning.setpoint
    shown = log.t <= 4 * fit.log.t[-1] + 600  # hours of printing would squeeze the heat-up flat
    over = Panel("time (s)", "temperature (°C)", title=f"Log and twin: {fit.rms:.2f} °C RMS")
    over.line(log.t[shown], log.y[shown], "log").line(fit.log.t, fit.y, "twin")
    power = Panel("time (s)", "share of full power").stairs(log.t[shown], log.u[shown])
    results = {"current": tuning.current, "proposed": tuning.proposed, "autotune": tuning.autotuned}
    runs = {name: x.run for name, x in results.items() if x and not math.isnan(x.sag)}
    runs |= {"MPC": tuning.mpc.run} if tuning.mpc else {}
    ylim = r - 8, max(run.y.max() for run in runs.values()) + 3
    predicted = plot_run(runs, ulabel="share of full power", title="Predicted", ylim=ylim)
    predicted[0].vline(tuning.proposed.run.t[-1] / 2, "fan on")
    panels = over, power, predicted[0], predicted[1]
    return Picture(*panels, layout=[[0, 2], [1, 3]], heights=(2, 1), size=(13, 6))._repr_png_()
