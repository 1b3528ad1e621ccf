"""Propose firmware gains that are safe on a twin that is somewhat wrong (lesson 17)."""

from dataclasses import dataclass, field

import numpy as np

from course_lib.arguments import finite, positive, single
from course_lib.metrics import step_metrics
from course_lib.simulation import Run, simulate
from printer_tuner.firmware.gain_search import BAND, FAN, GainSearch
from printer_tuner.firmware.pid import known_firmware
from printer_tuner.firmware.relay import autotune
from printer_tuner.firmware.settings import choose_setpoint, settings_text
from printer_tuner.fitting.fit import HeaterFit
from printer_tuner.fitting.twin import HeaterTwin

_LONGEST_HEAT_UP = 7200.0  # s
_COARSE = 1.5  # s between a log's samples
_WIDER_RANGE = (
    "A fast hotend can swing for ever across Marlin's PID_FUNCTIONAL_RANGE. If yours is wider, or "
    "once you have widened it, say so: --functional-range 20, or functional_range=20."
)
_QUIETER = "Check the sensor and its wiring, and record the heat-up again."


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a set of gains does on the twin.

    Attributes
    ----------
    gains
        (kp, ki, kd) in the firmware's units.
    overshoot_kelvin, settling_time
        Of a heat-up from cold: K past the setpoint, and s until it stays within 1 K (or ``inf``).
    sag
        The largest drop in K when a fan then raises the loss by 30 %.
    peak, worst_peak
        The sensitivity peak on the twin, and its worst with gain, lag and delay 30 % off.
    power_noise
        Standard deviation of the power that sensor noise causes, as a share of full power.
    run
        The heat-up, and the fan, which starts half way through.
    """

    gains: tuple[float, float, float]
    overshoot_kelvin: float
    settling_time: float
    sag: float
    peak: float
    worst_peak: float
    power_noise: float
    run: Run = field(repr=False)


@dataclass(frozen=True, eq=False)
class FirmwareTuning:
    """Proposed gains, beside those of the firmware's own autotune.

    Attributes
    ----------
    proposed, autotuned
        The two predictions. The second is None if the relay test cannot finish on the twin.
    settings
        Marlin's ``M301`` or ``M304`` line, or the block for Klipper's ``printer.cfg``.
    twin
        The twin behind the predictions: the fitted one, with the delay that a log can hide.
    notes
        Whatever was assumed, and reasons for extra care.
    """

    firmware: str
    setpoint: float
    proposed: Prediction
    autotuned: Prediction | None
    settings: str
    twin: HeaterTwin
    notes: tuple[str, ...]

    @property
    def gains(self) -> tuple[float, float, float]:
        """The proposed (kp, ki, kd)."""
        return self.proposed.gains

    def __repr__(self) -> str:
        kp, ki, kd = self.gains
        return f"<FirmwareTuning for {self.firmware.title()}: Kp {kp:g}, Ki {ki:g}, Kd {kd:g}>"


def tune_firmware(
    fit: HeaterFit,
    setpoint: float | None = None,
    *,
    firmware: str | None = None,
    max_peak: float = 2.5,
    max_noise: float = 0.05,
    functional_range: float = 10.0,
) -> FirmwareTuning:
    """Find the gains with the best heat-up among those that keep within two limits.

    Parameters
    ----------
    fit
        From `fit_heater`.
    setpoint, firmware
        In °C, and "klipper" or "marlin". The defaults are the log's own, or else Klipper.
    max_peak
        Limit on the sensitivity peak, even with the twin's gain, lag and delay 30 % off.
    max_noise
        Limit on the standard deviation of the power, as a share of full power.
    functional_range
        Marlin's ``PID_FUNCTIONAL_RANGE``, in K.

    Raises
    ------
    ValueError
        If the setpoint is implausible or out of reach, or no gains within the limits settle.

    Examples
    --------
    >>> from course_lib import HeaterLog, OpenLoop, fit_heater, steps
    >>> run = simulate(HeaterTwin(600, 250, 5, 2), OpenLoop(steps({5: 1, 90: 0.3})), 0, 300, 1)
    >>> tuning = tune_firmware(fit_heater(HeaterLog(run.t, run.u, run.y)), 200)
    >>> tuning.proposed.worst_peak <= 2.5, tuning.settings.splitlines()[:2]
    (True, ['[extruder]', 'control: pid'])
    """
    if not isinstance(fit, HeaterFit):
        raise TypeError(f"fit must be what fit_heater(log) returns, not {fit!r:.60}")
    firmware = known_firmware((fit.log.firmware or "klipper") if firmware is None else firmware)
    max_noise = single("max_noise", positive("max_noise", max_noise))
    if (max_peak := single("max_peak", finite("max_peak", max_peak))) <= 1:
        raise ValueError(f"max_peak must be above 1, not {max_peak:g}")
    setpoint, notes = choose_setpoint(fit, setpoint)
    functional_range = single("functional_range", positive("functional_range", functional_range))
    search = GainSearch(fit, setpoint, firmware, functional_range)
    if search.duration > _LONGEST_HEAT_UP:
        raise ValueError("This twin needs hours to settle. Check that the log's times are in s.")
    coarse = ""
    if search.log_period > max(_COARSE, (fit.twin.lag + fit.twin.delay) / 3):
        coarse = (
            f"A reading every {search.log_period:.0f} s is coarse for this heater: "
            "record one every second (in Marlin, send M155 S1 first). "
        )
        notes.append(coarse.strip())

    gains = search.best(max_peak, max_noise)
    proposed = None if gains is None else _predict(search, gains)
    if not proposed or np.isinf(proposed.settling_time) or search.may_keep_swinging(proposed.gains):
        cure = _WIDER_RANGE if proposed and firmware == "marlin" else _QUIETER
        raise ValueError(
            f"No gains within the limits settle at {setpoint:g} °C both on this twin and on those "
            f"30 % off. {coarse}{cure}"
        )
    try:
        rule = autotune(search.twin, setpoint, firmware=firmware, bed=bool(fit.log.is_bed)).gains
    except ValueError:
        rule = None
    autotuned = None if rule is None else _predict(search, rule)
    if proposed.overshoot_kelvin > 5:
        notes.append(f"Expect {proposed.overshoot_kelvin:.0f} °C of overshoot: leave room for it.")
    if proposed.sag > (1.5 if fit.log.is_bed else 3):
        notes.append(
            f"A fan may pull the temperature down by {proposed.sag:.0f} °C, and a long sag trips "
            "thermal protection. Try the fan before you print."
        )
    settings = settings_text(firmware, fit.log, proposed.gains)
    return FirmwareTuning(firmware, setpoint, proposed, autotuned, settings, search.twin, (*notes,))


def _predict(search: GainSearch, gains: tuple[float, float, float]) -> Prediction:
    pid, twin, r, half = search.pid(*gains), search.twin, search.setpoint, search.duration
    fan = min(FAN * search.holding, (1 - search.holding) / 2)  # one that the heater can still beat
    run = simulate(twin, pid, r, 2 * half, pid.period, disturbance=lambda t: -fan * (t > half))
    before, step = run.t <= half, r - twin.room
    metrics = step_metrics(run.t[before], run.y[before], r, band=BAND / step)
    return Prediction(
        gains,
        overshoot_kelvin=metrics.overshoot / 100 * step,
        settling_time=metrics.settling_time,
        sag=float(r - run.y[~before].min()),
        peak=float(pid.sensitivity_peak(twin)),
        worst_peak=float(pid.sensitivity_peak(search.corners).max()),
        power_noise=float(pid.noise_gain(twin) * search.noise),
        run=run,
    )
