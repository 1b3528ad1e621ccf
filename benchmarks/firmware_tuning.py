"""Proposed gains against each firmware's autotune, on bench printers with hidden parameters.

Run `python benchmarks/firmware_tuning.py [FIRST_SEED [COUNT]]`. Each printer writes a log, the
proposal is made from that file alone, and both sets of gains are then judged on the printer itself.
"""

import itertools
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from course_lib import (
    BenchPrinter,
    FirmwarePID,
    autotune,
    fit_heater,
    read_log,
    simulate,
    step_metrics,
    steps,
    tune_firmware,
    write_log,
)

RANGES = {
    "hotend": {
        "max_power": (30, 60), "heat_capacity": (10, 24), "loss": (0.05, 0.09),
        "heater_lag": (1.5, 5), "sensor_lag": (2, 7), "noise": (0.03, 0.15),
    },
    "fast": {
        "max_power": (50, 80), "heat_capacity": (4, 9), "loss": (0.04, 0.08),
        "heater_lag": (0.2, 1.5), "sensor_lag": (0.3, 2), "noise": (0.03, 0.15),
    },
    "bed": {
        "max_power": (180, 400), "heat_capacity": (350, 900), "loss": (1.1, 2),
        "heater_lag": (3, 12), "sensor_lag": (4, 15), "noise": (0.02, 0.08),
    },
}  # fmt: skip
# Whatever gains the printer happened to have while it wrote the log.
OLD_GAINS = {"hotend": (22.2, 1.08, 114), "fast": (12, 1, 20), "bed": (54, 0.77, 948)}
DURATION = {"hotend": 600, "fast": 300, "bed": 1800}  # s


@dataclass
class Outcome:
    """Each array holds the proposal's figure and then the autotune's."""

    overshoot: np.ndarray  # K
    settling: np.ndarray  # s, to within 1 K
    coarse_settling: np.ndarray  # s, to within 5 % of the step
    sag: np.ndarray  # K, when the fan starts
    stable: np.ndarray  # on the printer, and on all eight that are 30 % off


def case(seed: int) -> tuple[str, str]:
    """Return the kind of heater and the firmware, which take turns."""
    return list(RANGES)[seed // 2 % 3], ("klipper", "marlin")[seed % 2]


def trial(seed: int) -> Outcome:
    """Log one random printer, tune it both ways, and try both results."""
    (kind, firmware), rng = case(seed), np.random.default_rng(seed)
    hidden = {name: np.exp(rng.uniform(*np.log(ends))) for name, ends in RANGES[kind].items()}
    hidden |= {"room": rng.uniform(17, 30), "seed": seed}
    heater, make = ("bed", BenchPrinter.bed) if kind == "bed" else ("hotend", BenchPrinter)
    setpoint = float(rng.integers(55, 86) if kind == "bed" else rng.integers(190, 251))
    watts, duration = hidden["max_power"], DURATION[kind]

    def run(gains, printer, seconds, r=setpoint):
        pid = FirmwarePID(*gains, firmware=firmware, full_power=printer.limits[1])
        return simulate(printer, pid, r, seconds, pid.period)

    # In a third of the logs a fan starts part of the way through, as it does in a print.
    fan = steps({rng.uniform(0.4, 0.9) * duration: float(rng.random() < 1 / 3)})
    logged = run(OLD_GAINS[kind], make(**hidden, fan=fan), duration, steps({10: setpoint}))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "printer.log")
        write_log(path, logged, format=firmware, heater=heater, full_power=watts)
        proposed = tune_firmware(fit_heater(read_log(path, heater=heater))).gains
    rule = autotune(make(**hidden), setpoint, firmware=firmware, bed=kind == "bed").gains
    gains = np.array([proposed, rule]).T

    quiet = hidden | {"noise": 0, "resolution": 0}
    power, heater_lag, sensor_lag = np.array(
        [(1, 1, 1), *itertools.product((0.7, 1.3), repeat=3)]
    ).T
    off = quiet | {
        "max_power": watts * power,
        "heater_lag": hidden["heater_lag"] * heater_lag,
        "sensor_lag": hidden["sensor_lag"] * sensor_lag,
    }
    late = run(gains[..., None], make(**off), 3 * duration).y[..., -int(duration / 0.6) :]
    stable = (abs(late - setpoint).max(axis=-1) < 0.1).all(axis=-1)

    both = run(gains, make(**hidden, fan=steps({duration: 1})), 1.5 * duration)
    before = both.t < duration
    t, y, step = both.t[before], both.y[:, before], setpoint - both.y[0, 0]
    return Outcome(
        overshoot=np.maximum(y.max(axis=1) - setpoint, 0),
        settling=step_metrics(t, y, setpoint, band=1 / step).settling_time,
        coarse_settling=step_metrics(t, y, setpoint).settling_time,
        sag=setpoint - both.y[:, ~before].min(axis=1),
        stable=stable,
    )


def main(first: int = 2400, count: int = 60) -> None:
    """Print each printer, and then the medians and the wins for each kind."""
    groups: dict[str, list[Outcome]] = {}
    for seed in range(first, first + count):
        name = ", ".join(case(seed))
        try:
            outcome = trial(seed)
        except ValueError as refusal:
            print(f"{seed} {name}: REFUSED. {refusal}")
            continue
        groups.setdefault(name, []).append(outcome)
        print(
            seed,
            name,
            *(f"{key} {np.round(1.0 * value, 1)}" for key, value in vars(outcome).items()),
        )
    groups["all"] = [outcome for group in groups.values() for outcome in group]

    print("\nProposed / autotune: medians, and (the proposal's wins–losses)\n")
    print("| heater | printers | stable 30 % off | overshoot (K) | settling, 1 K (s) "
          "| settling, 5 % (s) | sag (K) |\n|---|---|---|---|---|---|---|")  # fmt: skip
    for name, group in groups.items():
        cells = [name, str(len(group)), "{} / {}".format(*sum(o.stable for o in group))]
        for key, digits in ("overshoot", 1), ("settling", 0), ("coarse_settling", 0), ("sag", 1):
            ours, theirs = np.array([getattr(outcome, key) for outcome in group]).T.round(digits)
            medians = f"{np.median(ours):.{digits}f} / {np.median(theirs):.{digits}f}"
            cells.append(f"{medians} ({np.sum(ours < theirs)}–{np.sum(ours > theirs)})")
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
