"""`course tune` on bench printers with hidden parameters, against each firmware's autotune.

Run `python benchmarks/firmware_tuning.py [pid|edge|mpc] [FIRST_SEED [COUNT [MAX_PEAK]]]`. Each
printer writes a log, everything is worked out from that file alone, and the result is then judged
on the printer itself.

pid   the proposed gains, and the advice to keep or change
edge  whether the twin is stable under gains that are just inside, or beyond, the printer's edge
mpc   the MPC constants, from a log in which the fan starts at a known time
"""

import itertools
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from course_lib import (
    BenchPrinter,
    FirmwarePID,
    OneStepMPC,
    autotune,
    fit_heater,
    read_log,
    simulate,
    step_metrics,
    steps,
    tune_firmware,
    write_log,
)
from printer_tuner.firmware.evidence import weigh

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


class Printer:
    """One random printer. The kinds of heater and the firmwares take turns."""

    def __init__(self, seed: int, kinds: tuple[str, ...] = tuple(RANGES)) -> None:
        self.kind, self.firmware = kinds[seed // 2 % len(kinds)], ("klipper", "marlin")[seed % 2]
        self.name, self.bed = f"{self.kind}, {self.firmware}", self.kind == "bed"
        self.rng = rng = np.random.default_rng(seed)
        self.hidden = {key: np.exp(rng.uniform(*np.log(x))) for key, x in RANGES[self.kind].items()}
        self.hidden |= {"room": rng.uniform(17, 30), "seed": seed}
        self.setpoint = float(rng.integers(55, 86) if self.bed else rng.integers(190, 251))
        self.watts, self.duration = self.hidden["max_power"], DURATION[self.kind]

    def plant(self, **changes):
        return (BenchPrinter.bed if self.bed else BenchPrinter)(**self.hidden | changes)

    def pid(self, gains, watts=None):
        watts = self.watts if watts is None else watts
        return FirmwarePID(*gains, firmware=self.firmware, full_power=watts)

    def log(self, gains, fan=0.0):
        """Heat up under these gains, and read the run back from a file."""
        pid, heater = self.pid(gains), "bed" if self.bed else "hotend"
        run = simulate(
            self.plant(fan=fan), pid, steps({10: self.setpoint}), self.duration, pid.period
        )
        with tempfile.TemporaryDirectory() as folder:
            path, form = Path(folder, "printer.log"), self.firmware
            write_log(path, run, format=form, heater=heater, full_power=self.watts, gains=gains)
            return read_log(path, heater=heater)

    def autotuned(self):
        return autotune(self.plant(), self.setpoint, firmware=self.firmware, bed=self.bed).gains

    def judge(self, controller):
        """Return the overshoot, the time to stay within 1 K, and the sag when the fan starts."""
        r, plant = self.setpoint, self.plant(fan=steps({self.duration: 1}))
        run = simulate(plant, controller, r, 1.5 * self.duration, controller.period)
        before = run.t < self.duration
        t, y = run.t[before], run.y[..., before]
        settling = step_metrics(t, y, r, band=1 / (r - y.flat[0])).settling_time
        return np.maximum(y.max(axis=-1) - r, 0), settling, r - run.y[..., ~before].min(axis=-1)

    def left_swinging(self, gains, power=1.0, heater_lag=1.0, sensor_lag=1.0):
        """Return the largest error in K, long after a heat-up, with no noise to blur it."""
        lags = {"heater_lag": heater_lag, "sensor_lag": sensor_lag}
        lags = {name: self.hidden[name] * factor for name, factor in lags.items()}
        plant = self.plant(max_power=self.watts * power, noise=0, resolution=0, **lags)
        pid = self.pid(gains, self.watts * power)
        run = simulate(plant, pid, self.setpoint, 3 * self.duration, pid.period)
        return abs(run.y[..., run.t > 2.5 * self.duration] - self.setpoint).max(axis=-1)


@dataclass
class Outcome:
    """Each array holds the proposal's figure, the autotune's, and that of the old gains."""

    overshoot: np.ndarray  # K
    settling: np.ndarray  # s, to within 1 K
    sag: np.ndarray  # K, when the fan starts
    stable: np.ndarray  # on the printer, and on all eight that are 30 % off
    advice: str


def trial(printer: Printer, **limits: float) -> Outcome:
    """Log one printer, tune it both ways, and try the results."""
    # In a third of the logs a fan starts part of the way through, as it does in a print.
    rng, old = printer.rng, OLD_GAINS[printer.kind]
    fan = steps({rng.uniform(0.4, 0.9) * printer.duration: float(rng.random() < 1 / 3)})
    tuning = tune_firmware(fit_heater(printer.log(old, fan)), **limits)
    gains = np.array([tuning.gains, printer.autotuned(), old]).T
    off = np.array([(1, 1, 1), *itertools.product((0.7, 1.3), repeat=3)]).T
    stable = (printer.left_swinging(gains[..., None], *off) < 0.1).all(axis=-1)
    return Outcome(*printer.judge(printer.pid(gains)), stable, tuning.advice)


def mpc_trial(printer: Printer) -> np.ndarray:
    """Return rows of (overshoot, settling, sag): MPC, the autotune, and MPC with F assumed."""
    fan_at = 0.6 * printer.duration
    fit = fit_heater(printer.log(OLD_GAINS[printer.kind], steps({fan_at: 1})), fan_at=fan_at)
    if (found := tune_firmware(fit, watts=printer.watts, functional_range=20).mpc) is None:
        raise ValueError("No MPC constants were proposed.")
    loss = found.ambient_transfer
    mpc = OneStepMPC(
        printer.watts, found.heat_capacity, found.responsiveness, loss,
        fan_loss=[found.fan_ambient_transfer - loss, 0.3 * loss], fan=steps({printer.duration: 1}),
        firmware="marlin" if printer.firmware == "marlin" else "kalico",
    )  # fmt: skip
    fitted, assumed = np.transpose(printer.judge(mpc))
    return np.array([fitted, printer.judge(printer.pid(printer.autotuned())), assumed])


def edge_trial(printer: Printer) -> dict[str, str]:
    """Log the printer about a quarter inside its edge of stability, and a third beyond it."""
    # The edge is met by turning up all three gains together, or by turning up only Ki.
    kp, ki, kd = printer.autotuned()
    factors = np.geomspace(0.3, 30, 40)
    only_ki = printer.rng.random() < 0.5
    gains = np.array([kp / 3, ki, kd / 10] if only_ki else [kp, ki, kd])[:, None]
    gains = gains * factors ** np.array([[not only_ki], [1], [not only_ki]])
    calm = np.flatnonzero(printer.left_swinging(gains) < 0.02)
    verdicts = {}
    for side, k in ("inside", -2), ("beyond", 3):
        if calm.size and 0 <= calm[-1] + k < len(factors):
            tried = gains[:, calm[-1] + k]
            evidence = weigh(fit_heater(printer.log(tried)), printer.pid(tried, 1))
            stable = np.isfinite(printer.pid(tried).sensitivity_peak(evidence.twin))
            claim = "stable" if stable else "unstable"
            verdicts[side] = f"{claim} ({evidence.verdict})" if evidence.agrees else "no claim"
    return verdicts


def each(printers, function, **options):
    """Return the results by kind of printer, and all together. Print each one on the way."""
    groups: dict[str, list] = {}
    for printer in printers:
        try:
            result = function(printer, **options)
        except ValueError as refusal:
            result = f"REFUSED. {refusal}"
        else:
            groups.setdefault(printer.name, []).append(result)
        with np.printoptions(precision=1, suppress=True):
            print(printer.hidden["seed"], printer.name, *str(result).split(), flush=True)
    return dict(sorted(groups.items())) | {"all": [x for group in groups.values() for x in group]}


def compared(ours, theirs, digits):
    ours, theirs = np.round(ours, digits), np.round(theirs, digits)
    medians = f"{np.median(ours):.{digits}f} / {np.median(theirs):.{digits}f}"
    return f"{medians} ({np.sum(ours < theirs)}–{np.sum(ours > theirs)})"


def report_pid(seeds, max_peak=None):
    limits = {} if max_peak is None else {"max_peak": max_peak}
    groups = each(map(Printer, seeds), trial, **limits)
    print("\n| heater | printers | stable | overshoot (K) | settling (s) | sag (K) | change |")
    for name, group in groups.items():
        cells = [name, len(group), "{} / {}".format(*sum(o.stable for o in group))]
        for key, digits in ("overshoot", 1), ("settling", 0), ("sag", 1):
            cells.append(compared(*np.array([getattr(o, key)[:2] for o in group]).T, digits))
        print("", *cells, sum(o.advice == "change" for o in group), "", sep=" | ")
    sags = np.array([o.sag for o in groups["all"]])
    print(f"\nsag, ratio of the medians: {np.median(sags[:, 0]) / np.median(sags[:, 1]):.2f}")
    print(f"sag, median of the ratios: {np.median(sags[:, 0] / sags[:, 1]):.2f}")
    changed = [o for o in groups["all"] if o.advice == "change"]
    for key, digits in (("overshoot", 1), ("settling", 0), ("sag", 1)) if changed else ():
        both = np.array([getattr(o, key)[::2] for o in changed]).T
        print(f"where a change is advised, {key}, proposed / old:", compared(*both, digits))


def report_mpc(seeds):
    groups = each((Printer(seed, ("hotend", "fast")) for seed in seeds), mpc_trial)
    print("\n| heater | printers | overshoot (K) | settling (s) | sag (K) | wins all | F assumed |")
    for name, group in groups.items():
        fitted, pid, assumed = np.transpose(group, (1, 2, 0))
        cells = [compared(*pair) for pair in zip(fitted, pid, (1, 0, 1), strict=True)]
        wins = [np.all(mpc < pid, axis=0).sum() for mpc in (fitted, assumed)]
        print("", name, len(group), *cells, *wins, "", sep=" | ")


def report_edge(seeds):
    results = each(map(Printer, seeds), edge_trial)["all"]
    for side in "inside", "beyond":
        print(side, dict(Counter(result[side] for result in results if side in result)))


def main(what="pid", first="8000", count="60", *max_peak):
    report = {"pid": report_pid, "mpc": report_mpc, "edge": report_edge}[what]
    report(range(int(first), int(first) + int(count)), *map(float, max_peak))


if __name__ == "__main__":
    main(*sys.argv[1:])
