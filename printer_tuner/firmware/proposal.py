"""Propose firmware gains that are safe on a twin that is somewhat wrong (lesson 17)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from course_lib.arguments import Values, finite, positive, single
from printer_tuner.firmware.advice import advise
from printer_tuner.firmware.evidence import Evidence, weigh
from printer_tuner.firmware.gain_search import Gains, GainSearch, Limits
from printer_tuner.firmware.mpc import MPCConstants, propose_mpc
from printer_tuner.firmware.pid import FirmwarePID, known_firmware
from printer_tuner.firmware.prediction import Prediction
from printer_tuner.firmware.relay import autotune
from printer_tuner.firmware.setpoint import choose_setpoint
from printer_tuner.firmware.settings import pid_instructions, pid_settings
from printer_tuner.fitting.fit import HeaterFit
from printer_tuner.fitting.twin import HeaterTwin
from printer_tuner.logs.heater_log import HeaterLog, three_gains

_LONGEST_HEAT_UP = 7200.0  # s
_COARSE = 1.5  # s between a log's samples
_QUIET, _JITTERY = 0.05, 0.15  # noise in the power, as shares of full power
_MOST_OVERSHOOT = 20.0  # K
_NO_RANGE = 1000.0  # K: a functional range that never acts
_FIGURES = "overshoot_kelvin", "settling_time", "dip", "sag", "peak", "worst_peak", "power_noise"


@dataclass(frozen=True, eq=False)
class FirmwareTuning:
    """Proposed gains, beside the current ones and those of the firmware's own autotune.

    Attributes
    ----------
    advice, reason
        "keep" the current gains or "change" to the proposed ones, and why.
    current, proposed, autotuned
        Three predictions. The first is None if the gains are unknown, and the last if the relay
        test cannot finish on the twin.
    settings, instructions
        The ``M301`` or ``M304`` line, or Klipper's block, and how to enter it.
    evidence, twin
        What the log's hold showed, and the twin behind the predictions that came of it.
    mpc
        Constants for the firmware's MPC, or None.
    notes
        Whatever was assumed, and reasons for extra care.
    """

    firmware: str
    setpoint: float
    advice: str
    reason: str
    current: Prediction | None
    proposed: Prediction
    autotuned: Prediction | None
    settings: str
    instructions: str
    evidence: Evidence
    twin: HeaterTwin
    mpc: MPCConstants | None
    notes: tuple[str, ...]

    @property
    def gains(self) -> Gains:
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
    max_peak: float = 8.0,
    max_noise: float | None = None,
    functional_range: float = 10.0,
    current: Sequence[float] | None = None,
    watts: float | None = None,
) -> FirmwareTuning:
    """Find the best gains within two limits, and say whether they beat the current ones.

    Parameters
    ----------
    fit
        From `fit_heater`.
    setpoint, firmware
        In °C, and "klipper", "marlin" or "prusa". The defaults are the log's own, or else Klipper.
    max_peak
        Limit on the sensitivity peak, even with the twin's gain, lag and delay 30 % off.
    max_noise
        Limit on the standard deviation of the power, as a share of full power. The default is 0.05,
        or 0.15 if no quieter gains are safe.
    functional_range
        Marlin's ``PID_FUNCTIONAL_RANGE``, in K.
    current
        The (kp, ki, kd) under which the log was made, if it does not list them.
    watts
        The heater's rated power in W. With it, constants for the firmware's MPC are proposed too.

    Raises
    ------
    ValueError
        If the setpoint is implausible or out of reach, or no gains within the limits are safe.

    Examples
    --------
    >>> from course_lib import HeaterLog, fit_heater, simulate, steps
    >>> pid = FirmwarePID(22.2, 1.08, 114)
    >>> run = simulate(HeaterTwin(600, 250, 5, 2), pid, steps({5: 200}), 300, pid.period)
    >>> fit = fit_heater(HeaterLog(run.t, run.u, run.y, target=run.r))
    >>> tuning = tune_firmware(fit, current=(22.2, 1.08, 114))
    >>> tuning.evidence.verdict, tuning.settings.splitlines()[:2]
    ('calm', ['[extruder]', 'control: pid'])
    """
    if not isinstance(fit, HeaterFit):
        raise TypeError(f"fit must be what fit_heater(log) returns, not {fit!r:.60}")
    firmware, logged_by = _firmwares(firmware, fit.log)
    limits = Limits(
        single("max_peak", finite("max_peak", max_peak)),
        _QUIET if max_noise is None else single("max_noise", positive("max_noise", max_noise)),
    )
    if limits.peak <= 1:
        raise ValueError(f"max_peak must be above 1, not {limits.peak:g}")
    reach = single("functional_range", positive("functional_range", functional_range))
    watts = None if watts is None else single("watts", positive("watts", watts))
    gains = fit.log.gains if current is None else three_gains(current)
    setpoint, notes = choose_setpoint(fit, setpoint)

    old_pid = None if gains is None else _pid(fit.log, logged_by, reach, *gains)
    evidence = weigh(fit, old_pid)
    search = GainSearch(fit, evidence, setpoint, partial(_pid, fit.log, firmware, reach))
    if search.duration > _LONGEST_HEAT_UP:
        raise ValueError("This twin needs hours to settle. Check that the log's times are in s.")
    notes += _if_coarse(fit)
    try:
        proposed = _propose(search, limits, may_jitter=max_noise is None)
    except ValueError as error:
        works = evidence.hold and not evidence.hold.motion.period
        keep = ["The current gains hold calmly in the log: keep them."] if works else []
        raise ValueError(" ".join([str(error), *_if_coarse(fit), *keep])) from None

    old = None if old_pid is None else search.predict(old_pid)
    autotuned = _autotuned(search, fit.log)
    if old and (evidence.verdict == "unexplained" or (np.isinf(old.peak) and not evidence.agrees)):
        # The twin may be what is wrong, so it accuses no gains of instability.
        old = _withheld(old)
        autotuned = _withheld(autotuned) if autotuned and np.isinf(autotuned.peak) else autotuned
    if old:
        notes += _about_current(old, evidence, setpoint, logged_by, firmware)
    mpc, about_mpc = (None, "") if watts is None else propose_mpc(fit, search, firmware, watts)
    notes += _cautions(proposed, bool(fit.log.is_bed)) + ([about_mpc] if about_mpc else [])
    return FirmwareTuning(
        firmware, setpoint, *advise(old, proposed, evidence), old, proposed, autotuned,
        pid_settings(firmware, fit.log, proposed.gains), pid_instructions(firmware, fit.log),
        evidence, search.twin, mpc, tuple(notes),
    )  # fmt: skip


def _firmwares(asked: str | None, log: HeaterLog) -> tuple[str, str]:
    """Return the firmware to tune for, and the one that made the log."""
    if log.firmware == "buddy" and asked is None:
        raise ValueError(
            "This log is from Prusa's Buddy firmware (MINI, MK4, XL), whose controller is not "
            "modelled here. Keep the gains that it came with."
        )
    firmware = known_firmware((log.firmware or "klipper") if asked is None else asked)
    return firmware, firmware if log.firmware in (None, "buddy") else known_firmware(log.firmware)


def _pid(
    log: HeaterLog, firmware: str, reach: float, kp: Values, ki: Values, kd: Values
) -> FirmwarePID:
    """Return the firmware's controller, with the cap and the filter that this printer has."""
    pid = FirmwarePID(
        kp, ki, kd, firmware=firmware, functional_range=reach, max_power=log.max_power
    )
    if firmware == "klipper":
        pid.alpha = min(pid.period / log.smooth_time, 1)
    return pid


def _propose(search: GainSearch, limits: Limits, may_jitter: bool) -> Prediction:
    """Return the best gains, or raise the reason why even they will not do."""
    gains, at = search.best(limits), f"at {search.setpoint:g} °C"
    if gains is None:
        raise ValueError(
            f"No gains keep the sensitivity peak within {limits.peak:g} on twins 30 % off, with at "
            f"most {limits.noise:.1%} noise in the power. The sensor's is {search.noise:.2f} °C."
        )
    pid = search.pid(*gains)
    proposed = search.predict(pid)
    if proposed.overshoot_kelvin > _MOST_OVERSHOOT:
        cure = " Widen Marlin's PID_FUNCTIONAL_RANGE, and give --functional-range."
        raise ValueError(
            f"Even the best gains overshoot by {proposed.overshoot_kelvin:.0f} °C {at}. "
            f"{_about(search.twin)}{cure * (pid.firmware == 'marlin')}"
        )
    swings = search.may_keep_swinging(pid)
    if not (swings or proposed.near_protection or np.isinf(proposed.settling_time)):
        return proposed
    noise_binds = proposed.power_noise > 0.7 * limits.noise
    if noise_binds and may_jitter:
        return _propose(search, replace(limits, noise=_JITTERY), may_jitter=False)

    reach, pid.functional_range = pid.functional_range, _NO_RANGE
    if swings and pid.firmware == "marlin" and not search.may_keep_swinging(pid):
        wider = 2 * reach
        raise ValueError(
            f"No gains within the limits settle {at} on twins 30 % off: they keep bouncing across "
            f"Marlin's PID_FUNCTIONAL_RANGE of {reach:g} °C. If yours is wider, or once you have "
            f"widened it, say so: --functional-range {wider:g}, or functional_range={wider:g}."
        )
    fault = (
        f"The best gains within the limits come near thermal protection {at}, with a dip of "
        f"{proposed.dip:.1f} °C after arriving and a sag of {proposed.sag:.1f} °C under a fan."
        if proposed.near_protection
        else f"No gains within the limits settle {at} both on this twin and on those 30 % off."
    )
    cause = _about(search.twin)
    if noise_binds:
        cause += f" The sensor's noise of {search.noise:.2f} °C also holds the gains down."
    if pid.firmware == "marlin" and proposed.dip > proposed.sag:
        cause += (
            f" Marlin's integral starts only {reach:g} °C from the target: see --functional-range."
        )
    raise ValueError(f"{fault} {cause}")


def _about(twin: HeaterTwin) -> str:
    late, slope = twin.lag + twin.delay, twin.gain / twin.tau
    return f"The reading is {late:.1f} s late, on a heater that climbs at {slope:.1f} °C/s."


def _autotuned(search: GainSearch, log: HeaterLog) -> Prediction | None:
    firmware = search.pid(0, 0, 0).firmware
    try:
        return search.predict(
            search.pid(
                *autotune(
                    search.twin,
                    search.setpoint,
                    firmware=firmware,
                    bed=bool(log.is_bed),
                    max_power=log.max_power,
                ).gains
            )
        )
    except ValueError:
        return None


def _withheld(prediction: Prediction) -> Prediction:
    return replace(prediction, near_protection=False, **dict.fromkeys(_FIGURES, np.nan))  # type: ignore[arg-type]


def _if_coarse(fit: HeaterFit) -> list[str]:
    period = np.median(np.diff(fit.log.t))
    if period <= max(_COARSE, (fit.twin.lag + fit.twin.delay) / 3):
        return []
    return [
        f"A reading every {period:.0f} s is coarse for this heater: record one every second. In "
        "Marlin, send M155 S1 and heat with M104, as M303 always reports every 2 s."
    ]


def _about_current(
    old: Prediction, evidence: Evidence, setpoint: float, logged_by: str, firmware: str
) -> list[str]:
    """Say where the figures for the current gains could be misread."""
    notes, hold = [], evidence.hold
    if logged_by != firmware:
        notes.append(
            f"The current gains are shown under {logged_by.title()}, which made the log, and the "
            f"advice assumes that you can stay with it. Do not copy them into {firmware.title()}."
        )
    if hold and hold.target == setpoint and abs(old.overshoot_kelvin - hold.overshoot) > 1:
        notes.append(
            f"Under the current gains the twin overshoots by {old.overshoot_kelvin:.1f} °C, and "
            f"the log by {hold.overshoot:.1f} °C. The other overshoots may be as far out."
        )
    return notes


def _cautions(proposed: Prediction, is_bed: bool) -> list[str]:
    notes, much = [], 1.5 if is_bed else 3
    if proposed.overshoot_kelvin > 5:
        notes.append(f"Expect {proposed.overshoot_kelvin:.0f} °C of overshoot: leave room for it.")
    if proposed.power_noise > _QUIET:
        notes.append(f"The sensor's noise will shake the power by {proposed.power_noise:.0%} RMS.")
    if proposed.dip > much / 2:
        notes.append(f"After arriving, the temperature may fall back by {proposed.dip:.0f} °C.")
    if proposed.sag > much:
        notes.append(
            f"A fan may pull the temperature down by {proposed.sag:.0f} °C, and a long sag trips "
            "thermal protection. Try the fan before you print."
        )
    return notes
