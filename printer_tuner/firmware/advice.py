"""Keep the current gains, or change them? They are known to work, so they win a tie."""

import math

from printer_tuner.firmware.evidence import Evidence
from printer_tuner.firmware.prediction import Prediction


def advise(current: Prediction | None, proposed: Prediction, evidence: Evidence) -> tuple[str, str]:
    """Return "keep" or "change", and the reason."""
    hold = evidence.hold
    if current is None:
        if hold is None:
            return "change", (
                "That is only if you need new gains: the log shows none at work, so the proposal "
                "has not been compared with yours. If yours work, keep them, and record a heat-up "
                "and five minutes of holding."
            )
        if hold.motion.period:
            return "change", "The heater swings in the log."
        return "keep", (
            "They hold calmly in the log, and cannot be compared until they are known: give "
            "--current KP,KI,KD, or current=(kp, ki, kd)."
        )
    if not evidence.agrees:
        return "keep", (
            "The twin could not be confirmed under them, so it cannot show that others are better. "
            "Record a heat-up and five minutes of holding, with the fan left alone."
        )
    if evidence.verdict == "swinging":
        return "change", "The current gains swing, in the log and on the twin."
    if math.isinf(current.peak):
        return "change", "The current gains slam the power up and down, in the log and on the twin."
    if current.near_protection:
        return "change", "The current gains are predicted to come near thermal protection."
    better, worse = _differences(current, proposed)
    if better and not worse:
        return (
            "change",
            f"The proposal is clearly better in {_listed(better)}, and hardly worse in anything.",
        )
    if better:
        return (
            "keep",
            f"The proposal is better in {_listed(better)}, but worse in {_listed(worse)}.",
        )
    return "keep", "They hold calmly in the log, and the proposal is not clearly better."


def _differences(current: Prediction, proposed: Prediction) -> tuple[list[str], list[str]]:
    """Name what is clearly better and what is worse. Small gains are within the twin's error."""
    overshoot = current.overshoot_kelvin - proposed.overshoot_kelvin
    dip, sag = current.dip - proposed.dip, current.sag - proposed.sag
    old, new = current.settling_time, proposed.settling_time
    better = {
        "overshoot": overshoot > 2,
        "settling": new < min(0.7 * old, old - 15),
        "the dip": dip > 2,
        "sag": sag > max(0.5, 0.25 * current.sag),
    }
    worse = {
        "overshoot": -overshoot > 1,
        "settling": new > max(1.2 * old, old + 10),
        "the dip": -dip > 1,
        "sag": -sag > max(0.2, overshoot / 5),
        "the sensitivity peak": proposed.peak > max(2, 1.25 * current.peak),
    }
    return [name for name in better if better[name]], [name for name in worse if worse[name]]


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
