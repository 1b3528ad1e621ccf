"""The PID that Klipper and Marlin run, in their own units (lesson 17). Every period T:

    e      = r − y
    rate   = rate + α·((previous y − y)/T − rate)    how fast the reading falls, filtered
    i      = i + Ki·T·e                              kept between 0 and 255
    counts = Kp·e + i + Kd·rate                      kept between 0 and 255

Both count power from 0 to 255, so Kp is in counts/K, Ki in counts/(K·s) and Kd in counts·s/K.
"""

import math

import numpy as np

from course_lib.arguments import (
    Values,
    clip,
    fraction,
    non_negative,
    population_shape,
    positive,
    snapshot,
    spread,
    where,
)
from course_lib.parts import Part, checked, fixed
from printer_tuner.firmware import sensitivity
from printer_tuner.fitting.twin import HeaterTwin

FULL_SCALE = 255.0  # counts at full power, in both firmwares
PERIOD = {"klipper": 0.3, "marlin": 0.16, "prusa": 0.16}  # T, in s
_ALPHA = {"klipper": 0.3, "marlin": 0.05, "prusa": 0.05}  # filters of about 1 s and 3.1 s


@fixed("firmware")
@checked(kp=non_negative, ki=non_negative, kd=non_negative)
@checked(full_power=positive, functional_range=positive, period=positive, alpha=positive)
@checked(max_power=lambda name, value: fraction(name, positive(name, value)))
class FirmwarePID(Part):
    """A printer's PID, with its own period, filter and anti-wind-up. Simulate it at ``period``.

    Klipper freezes the integral in saturation, and its power arrives one period late. Marlin keeps
    integrating, and far from the setpoint is simply on or off. Prusa's 8-bit firmware is Marlin
    without that range, and with a frozen integral. All differentiate the filtered measurement, and
    keep the integral between no power and the most that is allowed.

    Parameters
    ----------
    kp, ki, kd
        As in ``M301`` or ``printer.cfg``. Arrays make a population.
    firmware
        "klipper", "marlin" or "prusa".
    full_power
        The u that 255 counts stand for: 1 for a `HeaterTwin`, the watts for a `BenchPrinter`.
    functional_range
        Marlin's PID acts only within this many K of the setpoint. The others have no range.
    max_power
        The firmware's cap on the power, as a share of full power.

    Attributes
    ----------
    period, alpha
        The firmware's T in s, and its α: the newest slope's share in the filtered rate.

    Examples
    --------
    >>> from course_lib import BenchPrinter, simulate
    >>> pid = FirmwarePID(22.2, 1.08, 114, firmware="marlin", full_power=40)
    >>> round(simulate(BenchPrinter(), pid, 200, duration=300, dt=pid.period).y[-1])
    200
    """

    i: Values
    rate: Values
    _waiting: Values
    _previous_y: Values | None

    def __init__(
        self,
        kp: Values,
        ki: Values,
        kd: Values,
        *,
        firmware: str = "klipper",
        full_power: Values = 1.0,
        functional_range: Values = 10.0,
        max_power: Values = 1.0,
    ) -> None:
        self.kp, self.ki, self.kd, self.firmware = kp, ki, kd, known_firmware(firmware)
        self.full_power, self.functional_range = full_power, functional_range
        self.max_power = max_power
        self.period, self.alpha = PERIOD[self.firmware], _ALPHA[self.firmware]
        self._shape = self.shape

    def update(self, r: Values, y: Values) -> Values:
        """Return u for this sample."""
        self.require_reset()
        y = snapshot(y)
        e, most = r - y, self.max_power * FULL_SCALE
        slope = 0.0 if self._previous_y is None else (self._previous_y - y) / self.period
        rate = self.rate + self.alpha * (slope - self.rate)
        i = clip(self.i + self.ki * self.period * e, 0.0, most)
        wanted = self.kp * e + i + self.kd * rate
        counts = clip(wanted, 0.0, most)

        if self.firmware == "klipper":
            i = where(counts == wanted, i, self.i)  # frozen in saturation
            counts, self._waiting = self._waiting, counts  # one period late
        elif self.firmware == "prusa":
            i = where((wanted - counts) * e > 0, self.i, i)  # frozen if e pushes past the limit
            counts, i = where(r == 0, 0 * counts, counts), where(r == 0, 0.0, i)
        else:
            e = spread(e, self._shape)  # each member of a population gets a u of its own
            no_pid = (abs(e) > self.functional_range) | (r == 0)  # a setpoint of 0 means off
            on_or_off = where(e > self.functional_range, most, 0.0)
            counts = where(no_pid, on_or_off, counts)
            i, rate = where(no_pid, 0.0, i), where(no_pid, 0.0, rate)

        self.i, self.rate, self._previous_y = i, rate, y
        return counts / FULL_SCALE * self.full_power

    def reset(self, dt: float) -> None:
        """Forget the past."""
        if not math.isclose(dt, self.period):
            name = self.firmware.title()
            raise ValueError(f"{name} runs every {self.period} s, not {dt:g} s: give dt=pid.period")
        self.dt, self._shape = dt, self.shape
        self.i = self.rate = self._waiting = 0.0
        self._previous_y = None

    def response(self, omega: Values) -> Values:
        """Return the frequency response at omega rad/s, in shares of full power per K."""
        s = 1j * positive("omega", omega)
        back = np.exp(-s * self.period)  # one period ago
        integral = self.period / (1 - back)
        rate = self.alpha / (1 - (1 - self.alpha) * back) / integral
        # A power that is held for a period is on average half a period old.
        late = np.exp(-s * self.period / 2) * (back if self.firmware == "klipper" else 1)
        return (self.kp + self.ki * integral + self.kd * rate) * (late / FULL_SCALE)

    def sensitivity_peak(self, twin: HeaterTwin) -> Values:
        """Return Ms, the most that this loop amplifies a disturbance; ``inf`` if it is unstable."""
        return sensitivity.sensitivity_peak(self, twin)

    def noise_gain(self, twin: HeaterTwin) -> Values:
        """Return the jitter of u, in shares of full power per K of noise; ``inf`` if unstable."""
        return sensitivity.noise_gain(self, twin)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the population, or () for a single controller."""
        names = "kp", "ki", "kd", "full_power", "functional_range", "max_power"
        return population_shape(**{name: getattr(self, name) for name in names})


def known_firmware(name: str) -> str:
    """Return the name in lower case, if it is one that is modelled."""
    if not isinstance(name, str) or name.lower() not in PERIOD:
        raise ValueError(f"firmware must be 'prusa', 'klipper' or 'marlin', not {name!r}")
    return name.lower()
