"""The search behind `tune_firmware`: the best heat-up among the gains that are within limits."""

import itertools

import numpy as np

from course_lib.arguments import Values
from course_lib.metrics import step_metrics
from course_lib.simulation import Run, simulate
from course_lib.tuning.optimizers import optimize
from printer_tuner.firmware.pid import FULL_SCALE, PERIOD, FirmwarePID
from printer_tuner.fitting.fit import HeaterFit
from printer_tuner.fitting.twin import HeaterTwin

BAND = 1.0  # K: both firmwares start to print once the reading is this near
FAN = 0.3  # the extra loss that a fan brings, as a share of the holding power
_OFF = 1.3  # how wrong the twin may be
# Heaters to try a heat-up on, as factors on (power, loss, lateness). The likely ones are scored.
# The extreme ones need only calm down: no linear margin promises that under Marlin, whose switch
# to full power outside its range can keep a swing going for ever.
_LIKELY = [(1, 1, 1), (1, 1 + FAN, 1), (1, 0.85, 1), (1, 1, 1.15), (1, 1, 0.85)]
_EXTREME = [(_OFF, 1, _OFF), (_OFF, 1, 1), (_OFF, 1, 0.7), (1, 1, _OFF), (0.7, 1, _OFF)]
_SWINGING = 3.0  # K from the setpoint, late in the run
_LEAST_NOISE = 0.05  # K: a log that is rounded or smoothed hides some
_NOISY = 0.2  # K
_BATCH = 4_000_000  # samples simulated at once, over all loops
_FINE_ENOUGH = 30  # samples in the heater's lag plus delay


class GainSearch:
    """One heater, one firmware, one setpoint, and the wrong twins that the gains must also suit."""

    def __init__(self, fit: HeaterFit, setpoint: float, firmware: str, reach: float) -> None:
        self.setpoint, self.firmware = setpoint, firmware
        self.noise, self._reach = max(fit.noise, _LEAST_NOISE), reach
        self.log_period = float(np.median(np.diff(fit.log.t)))
        self.twin = twin = _cautious(fit, self.log_period)
        self._lateness = twin.lag + twin.delay + 1  # the firmware adds about a second
        self.holding = twin.holding_power(setpoint)

        # For the margin: every mix of too much and too little gain, lag and delay.
        gain, lag, delay = np.array(list(itertools.product((0.7, _OFF), repeat=3))).T
        doubt = (delay > 1) * np.hypot((_OFF - 1) * twin.delay, fit.timing_doubt)
        delay = np.minimum(delay, 1) * twin.delay + doubt
        self.corners = HeaterTwin(twin.gain * gain, twin.tau, twin.lag * lag, delay)

        # Longer strides make the controller later, so the heater's delay gives that much back.
        self._stride = max(int(self._lateness / _FINE_ENOUGH / PERIOD[firmware]), 1)
        self.dt = self._stride * PERIOD[firmware]
        given_back = (self.dt - PERIOD[firmware]) * (1.5 if firmware == "klipper" else 0.5)

        # For the heat-up. A weak heater is kept just strong enough to reach the setpoint.
        weakest = min(self.holding / 0.8, 1)
        power, loss, late = np.array(_LIKELY + _EXTREME).T
        power, loss = np.maximum(power, weakest), np.minimum(loss, 1 / weakest)
        self._heaters = HeaterTwin(
            twin.gain * power / loss, twin.tau / loss, twin.lag * late,
            twin.delay * late - given_back, room=twin.room,
        )  # fmt: skip
        climbs = -self._heaters.tau * np.log(1 - self._heaters.holding_power(setpoint))
        self.duration = float(climbs.max() + 30 * self._lateness)

    def pid(self, kp: Values, ki: Values, kd: Values) -> FirmwarePID:
        """Return this firmware's controller."""
        return FirmwarePID(kp, ki, kd, firmware=self.firmware, functional_range=self._reach)

    def best(self, max_peak: float, max_noise: float) -> tuple[float, float, float] | None:
        """Search a grid of Kp, Kp/Ki and Kd/Kp, then two finer ones. None if nothing will do."""

        def cost(points: np.ndarray) -> np.ndarray:
            costs, gains = np.full(len(points), np.inf), _gains(points)
            allowed = np.flatnonzero(
                self.pid(*gains).noise_gain(self.twin) * self.noise <= max_noise
            )
            if allowed.size:
                peaks = self.pid(*gains[:, allowed, None]).sensitivity_peak(self.corners)
                allowed = allowed[peaks.max(axis=1) <= max_peak]
            per_batch = max(int(_BATCH * self.dt / self.duration / self._heaters.shape[0]), 1)
            for first in range(0, len(allowed), per_batch):
                batch = allowed[first : first + per_batch]
                costs[batch] = self._cost(*gains[:, batch, None])
            return costs

        late, twin = self._lateness, self.twin
        highest = FULL_SCALE * min(3 * (twin.tau + late) / twin.gain / late, max_noise / self.noise)
        # A noisy sensor may leave room for next to no derivative.
        least_lead = 0.1 if self.noise > _NOISY else late / 15
        bounds = np.array(
            [(highest / 40, highest), (0.7 * late, 25 * late), (least_lead, 1.5 * late)]
        )
        found = []
        for per_axis in 9, 6, 5:
            try:
                found.append(optimize(cost, bounds, method="grid", budget=per_axis**3, log=True))
            except ValueError:  # every point was outside the limits
                break
            cell = (bounds[:, 1] / bounds[:, 0]) ** (1 / per_axis)
            bounds = np.column_stack([found[-1].best / cell, found[-1].best * cell])
        if not found:
            return None
        kp, ki, kd = _gains(min(found, key=lambda search: search.cost).best).tolist()
        return kp, ki, kd

    def may_keep_swinging(self, gains: tuple[float, float, float]) -> bool:
        """Do these gains end far from the setpoint on any of the wrong heaters?"""
        return bool(self._swinging(self.heat_up(*gains)).any())

    def _cost(self, kp: np.ndarray, ki: np.ndarray, kd: np.ndarray) -> np.ndarray:
        """Return the mean settling time in s, plus prices for overshoot and a slow integral."""
        run, step = self.heat_up(kp, ki, kd), self.setpoint - self.twin.room
        metrics = step_metrics(run.t, run.y[:, : len(_LIKELY)], self.setpoint, band=BAND / step)
        never = self.duration * (1 + abs(metrics.steady_state_error) / BAND)
        overshoot = metrics.overshoot / 100 * step
        heat_up = np.minimum(metrics.settling_time, never) + self._lateness * overshoot / BAND
        # When a fan starts, the error must add up to this many K·s before the integral covers it.
        after_fan = FAN * self.holding * FULL_SCALE / ki[:, 0]
        return (
            heat_up.mean(axis=1)
            + after_fan / BAND
            + self.duration * self._swinging(run).sum(axis=1)
        )

    def heat_up(self, kp: Values, ki: Values, kd: Values) -> Run:
        """Run on all the wrong heaters, several periods at a time where a slow one allows it."""
        pid = self.pid(kp, ki, kd)
        pid.period, pid.alpha = self.dt, 1 - (1 - pid.alpha) ** self._stride
        return simulate(self._heaters, pid, self.setpoint, self.duration, self.dt)

    def _swinging(self, run: Run) -> np.ndarray:
        late = run.y[..., run.t > self.duration - 8 * self._lateness]
        return abs(late - self.setpoint).max(axis=-1) > _SWINGING


def _gains(points: np.ndarray) -> np.ndarray:
    """Round as the settings will be printed, so that what is checked is what is typed in."""
    kp, integral_time, derivative_time = points.T
    ki = np.maximum((kp / integral_time).round(3), 0.001)
    return np.array([kp.round(2), ki, (kp * derivative_time).round(2)])


def _cautious(fit: HeaterFit, period: float) -> HeaterTwin:
    """Return the twin with the delay that the log may be hiding.

    A logged power changed, on average, half a sample before the log shows it. And a fit readily
    passes a short delay off as lag, or misses it, and would then allow gains without bound.
    """
    twin = fit.twin
    lateness = max(twin.lag + max(twin.delay + period / 2, 1.0), period)
    delay = max(lateness - twin.lag, period, 0.2 * lateness)
    return HeaterTwin(twin.gain, twin.tau, lateness - delay, delay, room=twin.room)
