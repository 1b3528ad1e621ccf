"""What a step response must achieve (lessons 07 and 08)."""

from dataclasses import dataclass

from course_lib.arguments import Values, interval, non_negative
from course_lib.metrics import StepMetrics

_ROUNDING = 1e-9  # times are multiples of dt, and 50 * 0.1 must count as 5


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Limits on the four step metrics. The defaults are the specification of Part II.

    Attributes
    ----------
    overshoot
        Must be under this, in percent of the step.
    rise_time
        (shortest, longest) in s, ends included.
    settling_time
        Must be under this, in s.
    steady_state_error
        The largest error, of either sign, that counts as none, in the output's unit.

    Examples
    --------
    >>> Specification().passes(StepMetrics(4.4, 3.5, 4.4, 0.0))
    {'overshoot': True, 'rise_time': False, 'settling_time': True, 'steady_state_error': True}
    """

    overshoot: float = 5.0
    rise_time: tuple[float, float] = (5.0, 10.0)
    settling_time: float = 10.0
    steady_state_error: float = 0.1

    def __post_init__(self) -> None:
        interval("rise_time", self.rise_time)
        for name in "overshoot", "settling_time", "steady_state_error":
            non_negative(name, getattr(self, name))

    def passes(self, metrics: StepMetrics) -> dict[str, Values]:
        """Return, under each metric's name, whether it is within its limit."""
        shortest, longest = interval("rise_time", self.rise_time)
        rise = metrics.rise_time
        return {
            "overshoot": metrics.overshoot < self.overshoot,
            "rise_time": (rise >= shortest - _ROUNDING) & (rise <= longest + _ROUNDING),
            "settling_time": metrics.settling_time < self.settling_time - _ROUNDING,
            "steady_state_error": abs(metrics.steady_state_error) <= self.steady_state_error,
        }

    def is_met_by(self, metrics: StepMetrics) -> Values:
        """Return whether all four pass: one answer for each member of a population."""
        return sum(self.passes(metrics).values()) == 4
