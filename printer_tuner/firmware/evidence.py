"""Use the closed loop as evidence (lesson 17).

A heat-up shows how late the reading is, τ₂ + θ, but hardly how much of that is lag and how much
is delay. Stability turns on just that. So twins with every split are run under the gains that the
printer had, and those that do not do what the log did are struck out.
"""

from dataclasses import dataclass

import numpy as np

from course_lib.simulation import simulate
from printer_tuner.firmware.pid import FirmwarePID
from printer_tuner.fitting.fit import HeaterFit
from printer_tuner.fitting.hold import Hold, Motion, find_hold, motion_of
from printer_tuner.fitting.twin import HeaterTwin

_SHARES = np.linspace(0.05, 1, 20)  # of the lateness that is delay
_STRETCHES = 1, 0.85, 1.15, 0.7, 1.3  # on the lateness, in the order in which they are believed
_SLAMMING = 0.25  # jitter at which the power is clipped so often that calm proves no stability
_SAME_PERIOD, _SAME_SWING = 1.15, 2.5  # factors


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the log's hold says about the twin.

    Attributes
    ----------
    verdict
        "calm" or "swinging" if a twin does as the log did, "unexplained" if none does, and
        "untested" without gains or without a hold.
    twin
        The twin to tune on.
    delays
        The shortest and the longest delay, in s, that the hold allows.
    hold
        The stretch of the log that was used, or None.
    """

    verdict: str
    twin: HeaterTwin
    delays: tuple[float, float]
    hold: Hold | None

    @property
    def agrees(self) -> bool:
        """Has the twin been seen to do what the printer did?"""
        return self.verdict in ("calm", "swinging")

    def __str__(self) -> str:
        if self.hold is None:
            return "The log has no hold that is long enough to test the twin against."
        motion = self.hold.motion
        how, alike = "holds calmly", "holds as calmly"
        if motion.period:
            how, alike = "swings, too slowly to be timed in this log", "swings like that too"
        if self.hold.shows_period:
            how = f"swings every {motion.period:.0f} s"
        seen = (
            f"In the log the heater overshoots {self.hold.target:g} °C by "
            f"{self.hold.overshoot:.1f} °C and then {how}, at {motion.wobble:.2f} °C RMS."
        )
        if self.agrees:
            return (
                f"{seen} Under the same gains a twin {alike}, if its delay is between "
                f"{self.delays[0]:.1f} and {self.delays[1]:.1f} s."
            )
        if self.verdict == "unexplained":
            return (
                f"{seen} No twin that fits the heat-up does that under the same gains, so nothing "
                "can be said of their stability. Check that they are the ones that were in force."
            )
        return f"{seen} The gains that did this are unknown, so the twin is untested."


def weigh(fit: HeaterFit, pid: FirmwarePID | None) -> Evidence:
    """Test the fit against the log's hold, under the controller that made it, if that is known."""
    twin = _cautious(fit)
    lateness = twin.lag + twin.delay
    hold = find_hold(fit.whole_log, lateness + 1)  # the firmware adds about a second
    if pid is None or hold is None:
        return Evidence("untested", twin, (0, np.inf), hold)

    for stretch in _STRETCHES:
        late = stretch * lateness
        delays = late * _SHARES
        family = HeaterTwin(twin.gain, twin.tau, late - delays, delays, room=twin.room)
        if (agree := _do_as_the_log_did(family, pid, fit, hold)).any():
            break
    else:
        return Evidence("unexplained", twin, (0, np.inf), hold)

    # Keep the fitted delay if the hold allows all that the heat-up does. If it does not, the fit
    # was misled, and the middle of what both allow is the better guess.
    hidden, step = twin.delay - fit.twin.delay, delays[0]
    fits = (delays > fit.delays[0] + hidden - step) & (delays < fit.delays[1] + hidden + step)
    if stretch != 1 or not agree[fits].all():
        both = delays[agree & fits]
        nearest = delays[agree][abs(delays[agree] - twin.delay).argmin()]
        delay = both[len(both) // 2] if both.size else nearest
        delay = delay if hold.motion.period else min(delay, twin.delay)
        twin = HeaterTwin(twin.gain, twin.tau, late - delay, delay, room=twin.room)
    allowed = float(delays[agree].min()), float(delays[agree].max())
    return Evidence("swinging" if hold.motion.period else "calm", twin, allowed, hold)


def _do_as_the_log_did(
    family: HeaterTwin, pid: FirmwarePID, fit: HeaterFit, hold: Hold
) -> np.ndarray:
    """Replay the log's step on each twin, with the log's noise, and compare the same window."""
    log, seen, times = fit.whole_log, hold.motion, hold.t - hold.asked
    noise = min(fit.noise, hold.noise)
    start = np.interp(hold.asked, log.t, log.y)
    run = simulate(family, pid, hold.target, times[-1] + 1, pid.period, y0=start, noise=noise)
    k = np.searchsorted(run.t, times)
    replays = zip(run.u[:, k], run.measured[:, k], strict=True)
    alike = np.array([_alike(motion_of(times, u, y), seen) for u, y in replays])
    stable = np.isfinite(pid.sensitivity_peak(family))
    if not seen.period:
        return alike & (stable | (seen.jitter > _SLAMMING))
    # A stable loop may ring, or bounce across Marlin's range. An unstable one grows until it clips.
    likelier = alike & (stable != hold.saturates)
    return likelier if likelier.any() else alike


def _alike(twin: Motion, log: Motion) -> bool:
    if not log.period:
        return twin.wobble <= 1.5 * log.wobble + 0.05 and twin.jitter <= 2 * log.jitter + 0.02
    return bool(
        twin.period
        and abs(np.log(twin.period / log.period)) <= np.log(_SAME_PERIOD)
        and abs(np.log(twin.wobble / log.wobble)) <= np.log(_SAME_SWING)
    )


def _cautious(fit: HeaterFit) -> HeaterTwin:
    """Return the twin with the delay that the log may be hiding.

    A logged power changed, on average, half a sample before the log shows it. And a fit readily
    passes a short delay off as lag, or misses it, and would then allow gains without bound.
    """
    twin, period = fit.twin, float(np.median(np.diff(fit.log.t)))
    lateness = max(twin.lag + max(twin.delay + period / 2, 1.0), period)
    delay = max(lateness - twin.lag, period, 0.2 * lateness)
    return HeaterTwin(twin.gain, twin.tau, lateness - delay, delay, room=twin.room)
