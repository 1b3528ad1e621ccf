"""Constants for the MPC of Marlin and Kalico, from a twin and the heater's rated watts P.

A = P/K            the loss in W/K, since full power levels off K above the room
C = A·τ            the block's heat capacity in J/K
R = 1/(τ₂ + θ)     the sensor's responsiveness in 1/s: their model has a lag but no delay
F = A·(1 + share)  the loss with the fan at full speed
"""

from dataclasses import dataclass, field

import numpy as np

from course_lib.signals import steps
from course_lib.simulation import Run
from printer_tuner.firmware.gain_search import FAN, GainSearch
from printer_tuner.firmware.one_step_mpc import OneStepMPC
from printer_tuner.firmware.prediction import figures, near_protection
from printer_tuner.firmware.settings import is_hotend, mpc_instructions, mpc_settings
from printer_tuner.fitting.fit import HeaterFit


@dataclass(frozen=True, eq=False)
class MPCConstants:
    """Settings for a firmware's MPC, and what they do on the twin.

    Attributes
    ----------
    watts, heat_capacity, responsiveness, ambient_transfer, fan_ambient_transfer
        P in W, C in J/K, R in 1/s, and A and F in W/K.
    fan_fitted
        Whether F comes from the log. If not, it is assumed.
    settings, instructions
        Marlin's ``M306`` line or Kalico's block, and where it goes.
    overshoot_kelvin, settling_time, dip, sag, run
        As in a `Prediction`. They take F to be right.
    """

    watts: float
    heat_capacity: float
    responsiveness: float
    ambient_transfer: float
    fan_ambient_transfer: float
    fan_fitted: bool
    settings: str = field(repr=False)
    instructions: str = field(repr=False)
    overshoot_kelvin: float
    settling_time: float
    dip: float
    sag: float
    run: Run = field(repr=False)


def propose_mpc(
    fit: HeaterFit, search: GainSearch, firmware: str, watts: float
) -> tuple[MPCConstants | None, str]:
    """Return the constants, or None, and a note on what was assumed or why there are none."""
    log, twin = fit.log, search.twin
    if firmware == "prusa":
        return None, "Prusa's firmware has no MPC, so the watts were not used."
    if firmware == "marlin" and not is_hotend(log):
        return None, "Marlin's MPC is for hotends only, so the watts were not used."
    A = watts / twin.gain
    C, R = A * twin.tau, 1 / (twin.lag + twin.delay)
    F = A * (1 + (fit.fan_loss or FAN * is_hotend(log)))
    C, R, A, F = round(C, 2), round(R, 4), round(A, 4), round(F, 4)

    # The trial's fan is weaker than this one if the heater could not beat it. It also waits out the
    # twin's delay, which a real fan does not, so the controller must hear of it that much later.
    told = search.duration + twin.delay
    speed = min(search.fan / search.holding * A / (F - A), 1) if F > A else 0
    mpc = OneStepMPC(
        watts * log.max_power, C, R, A, fan_loss=F - A, fan=steps({told: speed}),
        firmware="marlin" if firmware == "marlin" else "kalico", full_power=log.max_power,
    )  # fmt: skip
    run = search.trial(mpc, mpc.period)
    found = {
        name: float(x)
        for name, x in figures(run.t, run.y, search.setpoint, search.duration).items()
    }
    if np.isinf(found["settling_time"]) or near_protection(run, firmware, bool(log.is_bed)):
        return None, "The firmware's MPC does not hold this twin within 1 °C, so none is proposed."
    settings, where = (
        mpc_settings(firmware, log, watts, C, R, A, F),
        mpc_instructions(firmware, log),
    )
    assumed = (
        f"The fan's loss for MPC is assumed, as {FAN:.0%} more, and its sag depends on that. "
        "To fit it, turn the fan to full during a hold, and say when: --fan-at 300, or fan_at=300."
    )
    fitted = fit.fan_loss is not None
    constants = MPCConstants(watts, C, R, A, F, fitted, settings, where, **found, run=run)
    return constants, assumed if F > A and not fitted else ""
