"""Three rule bases that choose PID gains from the error and its rate (lesson 09).

The two five-rule bases suit a bare integrator, and fail on a heater. They count per sample: their
rate is the change Δe since the last sample, and their gains belong in u = Kp·e + Ki·Σe + Kd·Δe.
`heater_rules` counts per second, as `PID` does.
"""

from course_lib.arguments import Values, interval, non_negative, positive
from course_lib.fuzzy.mamdani import Mamdani
from course_lib.fuzzy.sets import Gaussian, Trapezoid, Triangle

_RANGES = {"error": (-10, 10), "rate": (-5, 5), "kp": (0, 10), "ki": (0, 1), "kd": (0, 1)}
_HEATER_RULES = [
    # Holding: keep the noise out of the heater.
    "if error is zero and rate is zero then kp is low and ki is medium and kd is low",
    # On the way to the setpoint, or passing it: brake, and keep the integrator from filling.
    "if error is positive and rate is negative then kp is high and ki is low and kd is high",
    "if error is negative and rate is positive then kp is high and ki is low and kd is high",
    "if error is zero and rate is negative then kp is medium and ki is low and kd is high",
    "if error is zero and rate is positive then kp is medium and ki is low and kd is high",
    # Stuck, or drifting away: the holding power is wrong, so push and integrate.
    "if error is positive and rate is zero then kp is high and ki is high and kd is medium",
    "if error is negative and rate is zero then kp is high and ki is high and kd is medium",
    "if error is positive and rate is positive then kp is high and ki is high and kd is high",
    "if error is negative and rate is negative then kp is high and ki is high and kd is high",
]


def triangular_rules() -> Mamdani:
    """Return five rules on straight-sided sets. They leave gaps where no rule fires.

    The error spans ±10 K and the rate ±5 K per sample. Kp spans 0 to 10 W/K, Ki and Kd 0 to 1 W/K.

    >>> print(triangular_rules().infer(error=8, rate=0).coverage)
    0.0
    """
    gains = {name: _triangles(0, _RANGES[name][1], beyond=0) for name in ("kp", "ki", "kd")}
    rules = _five_rules(approaching="kp is medium and ki is low and kd is low")
    return Mamdani({"error": _signs(5), "rate": _signs(2.5)}, gains, _RANGES, rules)


def gaussian_rules() -> Mamdani:
    """Return five rules on bell-shaped sets, two of which are meant to brake an approach.

    The ranges and units are those of `triangular_rules`.

    >>> round(gaussian_rules().infer(error=0, rate=0).outputs["kp"], 1)
    5.0
    """
    error = {"negative": Gaussian(-5, 2), "zero": Gaussian(0, 1.5), "positive": Gaussian(5, 2)}
    rate = {"negative": Gaussian(-2.5, 1), "zero": Gaussian(0, 1), "positive": Gaussian(2.5, 1)}
    kp = {"low": Gaussian(2.5, 1), "medium": Gaussian(5, 1.5), "high": Gaussian(7.5, 1)}
    unit = {"low": Gaussian(0.2, 0.1), "medium": Gaussian(0.5, 0.1), "high": Gaussian(0.8, 0.1)}
    gains = {"kp": kp, "ki": unit, "kd": unit}
    rules = _five_rules(approaching="kp is low and ki is low and kd is high")
    return Mamdani({"error": error, "rate": rate}, gains, _RANGES, rules)


def heater_rules(
    *,
    kp: tuple[Values, Values] = (2.0, 4.0),
    ki: tuple[Values, Values] = (0.0, 0.3),
    kd: tuple[Values, Values] = (4.0, 20.0),
    error: Values = 2.0,
    rate: Values = 0.3,
) -> Mamdani:
    """Return nine rules for a heater, with no gaps. The defaults suit the bench printer's hotend.

    Any of the numbers may be an array, which makes a population of rule bases.

    Parameters
    ----------
    kp, ki, kd
        (low, high): what those words mean, in W/K, W/(K·s) and W·s/K. Each gain stays between them.
    error, rate
        The error in K, and its rate in K/s, from which they are fully positive and not at all zero.
        Keep `rate` well above the noise on the filtered rate.

    Examples
    --------
    >>> from course_lib import BenchPrinter, ScheduledPID, simulate, step_metrics
    >>> fuzzy = ScheduledPID(heater_rules().schedule, limits=(0, 40), derivative_filter=1)
    >>> run = simulate(BenchPrinter(), fuzzy, 200, duration=300, dt=0.5)
    >>> overshoot = step_metrics(run.t, run.y, 200).overshoot
    >>> print(f"overshoot {overshoot:.0f} %, holding {run.y[-100:].mean():.1f} °C")
    overshoot 0 %, holding 200.0 °C
    """
    error, rate = positive("error", error), positive("rate", rate)
    ranges = {"error": (-2 * error, 2 * error), "rate": (-2 * rate, 2 * rate)}
    gains = {}
    for name, pair in {"kp": kp, "ki": ki, "kd": kd}.items():
        low, high = (non_negative(name, end) for end in interval(name, pair))
        # Whole triangles, so that a rule that fires alone gives exactly its peak.
        half = (high - low) / 2
        gains[name], ranges[name] = _triangles(low, high, beyond=half), (low - half, high + half)
    return Mamdani({"error": _signs(error), "rate": _signs(rate)}, gains, ranges, _HEATER_RULES)


def _five_rules(approaching: str) -> list[str]:
    return [
        "if error is negative and rate is negative then kp is high and ki is low and kd is medium",
        "if error is zero and rate is zero then kp is medium and ki is medium and kd is low",
        "if error is positive and rate is positive then kp is low and ki is low and kd is medium",
        f"if error is negative and rate is positive then {approaching}",
        f"if error is positive and rate is negative then {approaching}",
    ]


def _triangles(low: Values, high: Values, beyond: Values) -> dict[str, Triangle]:
    """Return sets that peak at low, midway and at high, and reach `beyond` past both ends."""
    feet = low - beyond, low, (low + high) / 2, high, high + beyond
    return {word: Triangle(*feet[k : k + 3]) for k, word in enumerate(("low", "medium", "high"))}


def _signs(size: Values) -> dict[str, Trapezoid]:
    """Return three sets whose grades add up to 1, from −2·size to 2·size."""
    return {
        "negative": Trapezoid(-2 * size, -2 * size, -size, 0),
        "zero": Triangle(-size, 0, size),
        "positive": Trapezoid(0, size, 2 * size, 2 * size),
    }
