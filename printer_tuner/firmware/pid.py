"""The PID and the autotune that Klipper and Marlin run, in their own units (lesson 17).

Both count power from 0 to 255, so Kp is in counts/K, Ki in counts/(K·s) and Kd in counts·s/K.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from course_lib.arguments import (
    Values,
    clip,
    finite,
    non_negative,
    population_shape,
    positive,
    single,
)
from course_lib.simulation import Plant, Run, simulate
from course_lib.tuning.relay import ziegler_nichols
from printer_tuner.firmware import sensitivity
from printer_tuner.firmware.relay import FULL_SCALE, KlipperRelay, MarlinRelay
from printer_tuner.fitting.twin import HeaterTwin

PERIOD = {"klipper": 0.3, "marlin": 0.16}  # s
_NEW_SLOPE_SHARE = {"klipper": 0.3, "marlin": 0.05}  # filters of about 1 s and 3.1 s
_RELAY_DURATIONS = (600, 2400, 9600)  # s, tried in turn


def known_firmware(name: str) -> str:
    """Return the name in lower case, if it is one of the two."""
    if not isinstance(name, str) or name.lower() not in PERIOD:
        raise ValueError(f"firmware must be 'klipper' or 'marlin', not {name!r}")
    return name.lower()


class FirmwarePID:
    """A printer's PID, with its own period, filter and anti-wind-up. Simulate it at ``period``.

    Klipper freezes the integral in saturation, and its power arrives one period late. Marlin keeps
    integrating, and far from the setpoint is simply on or off. Both differentiate the filtered
    measurement, and keep the integral between no power and full power.

    Parameters
    ----------
    kp, ki, kd
        As in ``M301`` or ``printer.cfg``. Arrays make a population.
    firmware
        "klipper" or "marlin".
    full_power
        The u that 255 counts stand for: 1 for a `HeaterTwin`, the watts for a `BenchPrinter`.
    functional_range
        Marlin's PID acts only within this many K of the setpoint. Klipper has no such range.

    Examples
    --------
    >>> from course_lib import BenchPrinter
    >>> pid = FirmwarePID(22.2, 1.08, 114, firmware="marlin", full_power=40)
    >>> round(simulate(BenchPrinter(), pid, 200, duration=300, dt=pid.period).y[-1])
    200
    """

    def __init__(
        self,
        kp: Values,
        ki: Values,
        kd: Values,
        *,
        firmware: str = "klipper",
        full_power: Values = 1.0,
        functional_range: Values = 10.0,
    ) -> None:
        self.kp, self.ki = non_negative("kp", kp), non_negative("ki", ki)
        self.kd, self.firmware = non_negative("kd", kd), known_firmware(firmware)
        self.full_power = positive("full_power", full_power)
        self.functional_range = positive("functional_range", functional_range)
        self.period, self._share = PERIOD[self.firmware], _NEW_SLOPE_SHARE[self.firmware]
        self.shape = population_shape(
            kp=kp, ki=ki, kd=kd, full_power=full_power, functional_range=functional_range
        )

    def reset(self, dt: float) -> None:
        """Forget the past."""
        if not math.isclose(dt, self.period):
            name = self.firmware.title()
            raise ValueError(f"{name} runs every {self.period} s, not {dt:g} s: give dt=pid.period")
        self.i = self.rate = self._waiting = 0.0
        self._previous: Values | None = None

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        error = r - y
        slope = 0.0 if self._previous is None else (self._previous - y) / self.period
        self._previous, self.rate = y, self.rate + self._share * (slope - self.rate)
        integral = clip(self.i + self.ki * self.period * error, 0.0, FULL_SCALE)
        wanted = self.kp * error + integral + self.kd * self.rate
        counts = clip(wanted, 0.0, FULL_SCALE)
        # Multiplying by a condition makes the choice for every member of a population.
        if self.firmware == "klipper":
            self.i = self.i + (counts == wanted) * (integral - self.i)
            counts, self._waiting = self._waiting, counts
        else:
            near = (abs(error) <= self.functional_range) & (r != 0)
            self.i, self.rate = near * integral, near * self.rate
            counts = near * counts + (error > self.functional_range) * FULL_SCALE
        return counts / FULL_SCALE * self.full_power

    def response(self, omega: Values) -> Values:
        """Return the frequency response at omega rad/s, in shares of full power per K."""
        back = np.exp(-1j * positive("omega", omega) * self.period)  # one period ago
        integral = self.period / (1 - back)
        rate = self._share / (1 - (1 - self._share) * back) / integral
        # A power that is held for a period is on average half a period old.
        late = np.exp(-0.5j * omega * self.period) * (back if self.firmware == "klipper" else 1)
        return (self.kp + self.ki * integral + self.kd * rate) * (late / FULL_SCALE)

    def sensitivity_peak(self, twin: HeaterTwin) -> Values:
        """Return Ms, the most that this loop amplifies a disturbance; ``inf`` if it is unstable."""
        return sensitivity.sensitivity_peak(self, twin)

    def noise_gain(self, twin: HeaterTwin) -> Values:
        """Return a stable loop's jitter, in shares of full power for each K of sensor noise."""
        return sensitivity.noise_gain(self, twin)


@dataclass(frozen=True, eq=False)
class Autotune:
    """What a firmware's own tuning found.

    Attributes
    ----------
    gains
        (kp, ki, kd), ready for `FirmwarePID`.
    ultimate_gain, ultimate_period
        Ku in counts/K, by the firmware's own formula, and Tu in s.
    run
        The relay test.
    """

    gains: tuple[float, float, float]
    ultimate_gain: float
    ultimate_period: float
    run: Run = field(repr=False)


def autotune(
    plant: Plant, setpoint: float, *, firmware: str = "klipper", bed: bool = False
) -> Autotune:
    """Run Klipper's ``PID_CALIBRATE`` or Marlin's ``M303 C8`` on a plant, at a setpoint in °C.

    The plant's ``limits`` give its full power. Marlin has a rule of its own for a bed.

    Examples
    --------
    >>> test = autotune(HeaterTwin(600, 250, lag=5, delay=2), 200)
    >>> round(test.ultimate_period), [round(gain) for gain in test.gains]
    (42, [28, 1, 146])
    """
    firmware, setpoint = known_firmware(firmware), single("setpoint", finite("setpoint", setpoint))
    full_power = getattr(plant, "limits", (0, math.inf))[1]
    if np.any(np.isinf(full_power)):
        raise ValueError(
            "the plant must be a heater with limits, as HeaterTwin and BenchPrinter are"
        )
    if simulate(plant, lambda r, y: 0.0, setpoint, 1, 1).y.ndim > 1 or np.ndim(full_power):
        raise ValueError("autotune takes a single plant, not a population")
    relay = (KlipperRelay if firmware == "klipper" else MarlinRelay)(full_power)
    for duration in _RELAY_DURATIONS:
        run = simulate(plant, relay, setpoint, duration, PERIOD[firmware])
        if len(run.controller.cycles) >= relay.WANTED:
            break
    else:
        raise ValueError(
            f"the relay test did not finish in {duration} s: the heater must be able to pass "
            f"{setpoint:g} °C, and to cool well below it"
        )
    ku, tu = map(float, run.controller.result())
    if firmware == "marlin" and bed:
        return Autotune((0.2 * ku, 0.4 * ku / tu, 0.2 * ku * tu / 3), ku, tu, run)
    return Autotune(ziegler_nichols(ku, tu), ku, tu, run)
