"""A PID whose gains change with the situation (lessons 09 and 10b).

Kp[n], Ki[n], Kd[n] = schedule(r[n], e[n], ė[n])
I[n] = I[n−1] + Ki[n]·Δt·e[n]       Ki is inside the sum, so changing it makes no jump in u
"""

from collections.abc import Callable, Sequence
from typing import Any

from course_lib.arguments import Values
from course_lib.controllers.pid import PID


class ScheduledPID(PID):
    """A `PID` that asks a schedule for its gains at every sample.

    Here ``kp``, ``ki`` and ``kd`` are read-outs, like ``p`` and ``rate``: each update sets them.

    Parameters
    ----------
    schedule
        A function ``schedule(r, error, rate)`` that returns (kp, ki, kd), in the units of `PID`.
        The rate is the slope that the derivative part uses, in K/s for a heater: after the filter,
        and by default that of −y.
    **options
        As for `PID`: ``limits``, ``derivative_filter`` and the rest.

    Examples
    --------
    >>> pid = ScheduledPID(lambda r, error, rate: (4 if error > 10 else 1, 0, 0))
    >>> pid.reset(dt=1)
    >>> pid.update(r=50, y=30), pid.update(r=50, y=45)
    (80.0, 5.0)
    """

    def __init__(self, schedule: Callable[..., Sequence[Values]], **options: Any) -> None:
        if not callable(schedule):
            raise TypeError(f"schedule must be a function of (r, error, rate), not {schedule!r}")
        if gains := sorted(options.keys() & {"kp", "ki", "kd"}):
            raise TypeError(f"{gains[0]} is not an option here: have the schedule return it")
        super().__init__(0.0, **options)
        self.schedule = schedule

    def reset(self, dt: float) -> None:
        """Forget the past, and the last run's gains with it."""
        self.kp = self.ki = self.kd = 0.0
        super().reset(dt)

    def _choose_gains(self, r: Values, error: Values) -> None:
        gains = self.schedule(r, error, self.rate)
        try:
            self.kp, self.ki, self.kd = gains
        except (TypeError, ValueError):
            raise ValueError(f"schedule must return (kp, ki, kd), not {gains!r:.60}") from None
