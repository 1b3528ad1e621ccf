"""The search behind `tune_firmware`: the best gains among those that are within limits."""

import itertools
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from course_lib.arguments import Values
from course_lib.signals import steps
from course_lib.simulation import Controller, Run, simulate
from course_lib.tuning.optimizers import optimize
from printer_tuner.firmware.evidence import Evidence
from printer_tuner.firmware.pid import FULL_SCALE, FirmwarePID
from printer_tuner.firmware.prediction import BAND, Prediction, figures, near_protection
from printer_tuner.fitting.fit import HeaterFit
from printer_tuner.fitting.twin import HeaterTwin

FAN = 0.3  # the extra loss that a fan brings, as a share of the holding power
_OFF = 1.3  # how wrong the twin may be
# Heaters to try a heat-up on, as factors on (power, loss, lateness). The likely ones are scored.
# The extreme ones need only calm down: no linear margin promises that under Marlin, whose switch
# to full power outside its range can keep a swing going for ever.
_LIKELY = [(1, 1, 1), (1, 1 + FAN, 1), (1, 0.85, 1), (1, 1, 1.15), (1, 1, 0.85)]
_EXTREME = [(_OFF, 1, _OFF), (_OFF, 1, 1), (_OFF, 1, 0.7), (1, 1, _OFF), (0.7, 1, _OFF)]
_SWINGING = 3.0  # K from the setpoint, late in the run
_SAG_PRICE = 12.0  # a kelvin of sag counts as this many of overshoot, since it spoils a print
_LEAST_NOISE = 0.05  # K: a log that is rounded or smoothed hides some
_NOISY = 0.2  # K
_BATCH = 6_000_000  # samples simulated at once, over all loops
_FINE_ENOUGH = 20  # samples in the heater's lag plus delay

Gains = tuple[float, float, float]
MakePID = Callable[[Values, Values, Values], FirmwarePID]


@dataclass(frozen=True)
class Limits:
    """On the sensitivity peak with the twin 30 % off, and on the noise in the power."""

    peak: float
    noise: float


class GainSearch:
    """One heater, one firmware, one setpoint, and the wrong twins that the gains must also suit."""

    def __init__(self, fit: HeaterFit, evidence: Evidence, setpoint: float, pid: MakePID) -> None:
        self.setpoint, self.pid, self._is_bed = setpoint, pid, bool(fit.log.is_bed)
        held = evidence.hold.noise if evidence.hold else np.inf  # a climb adds jitter of its own
        self.noise = max(min(fit.noise, held), _LEAST_NOISE)
        self.twin = twin = evidence.twin
        self._lateness = twin.lag + twin.delay + 1  # the firmware adds about a second
        self.holding, cap = twin.holding_power(setpoint), fit.log.max_power
        # The fan's load, as a share of full power: one that the heater can still beat.
        self.fan = min((fit.fan_loss or FAN) * self.holding, (cap - self.holding) / 2)

        # For the margin: every mix of too much and too little gain, lag and delay. The delay is
        # further off where the fit is in doubt, as far as the log's hold allows.
        gain, lag, delay = np.array(list(itertools.product((0.7, _OFF), repeat=3))).T
        longest = twin.delay + np.hypot((_OFF - 1) * twin.delay, fit.timing_doubt)
        longest = max(min(longest, evidence.delays[1]), _OFF * twin.delay)
        delay = np.where(delay > 1, longest, delay * twin.delay)
        self.corners = HeaterTwin(twin.gain * gain, twin.tau, twin.lag * lag, delay)

        # Longer strides make the controller later, so the heater's delay gives that much back.
        usual = pid(0, 0, 0)
        self._stride = max(
            int(min(self._lateness / _FINE_ENOUGH, twin.delay / 3) / usual.period), 1
        )
        self.dt = self._stride * usual.period
        given_back = (self.dt - usual.period) * (1.5 if usual.firmware == "klipper" else 0.5)

        # For the heat-up. A weak heater is kept just strong enough to reach the setpoint.
        weakest = min(self.holding / cap / 0.8, 1)
        power, loss, late = np.array(_LIKELY + _EXTREME).T
        power, loss = np.maximum(power, weakest), np.minimum(loss, 1 / weakest)
        self._heaters = HeaterTwin(
            twin.gain * power / loss, twin.tau / loss, twin.lag * late,
            twin.delay * late - given_back, room=twin.room,
        )  # fmt: skip
        climbs = -self._heaters.tau * np.log(1 - self._heaters.holding_power(setpoint) / cap)
        self.duration = float(climbs.max() + 30 * self._lateness)

    def best(self, limits: Limits) -> Gains | None:
        """Search a grid of Kp, Kp/Ki and Kd/Kp, then two finer ones. None if nothing will do."""

        def cost(points: np.ndarray) -> np.ndarray:
            costs, gains = np.full(len(points), np.inf), _gains(points)
            noises = self.pid(*gains).noise_gain(self.twin) * self.noise
            allowed = np.flatnonzero(noises <= limits.noise)
            if allowed.size:
                peaks = self.pid(*gains[:, allowed, None]).sensitivity_peak(self.corners)
                allowed = allowed[peaks.max(axis=1) <= limits.peak]
            per_batch = max(int(_BATCH * self.dt / self.duration / self._heaters.shape[0]), 1)
            for first in range(0, len(allowed), per_batch):
                batch = allowed[first : first + per_batch]
                costs[batch] = self._cost(*gains[:, batch, None])
            return costs

        late, twin = self._lateness, self.twin
        highest = 3 * (twin.tau + late) / twin.gain / late
        highest = FULL_SCALE * min(highest, limits.noise / self.noise)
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

    def predict(self, pid: FirmwarePID) -> Prediction:
        """Run one controller on the twin itself, at the firmware's own period."""
        run = self.trial(pid, pid.period)
        measured = figures(run.t, run.y, self.setpoint, self.duration)
        return Prediction(
            (pid.kp, pid.ki, pid.kd),
            **{name: float(value) for name, value in measured.items()},
            near_protection=bool(near_protection(run, pid.firmware, self._is_bed)),
            peak=float(pid.sensitivity_peak(self.twin)),
            worst_peak=float(pid.sensitivity_peak(self.corners).max()),
            power_noise=float(pid.noise_gain(self.twin) * self.noise),
            run=run,
        )

    def trial(self, controller: Controller, dt: float) -> Run:
        """Heat the twin from cold, and start the fan half way through."""
        half, fan = self.duration, self.fan
        return simulate(
            self.twin,
            controller,
            self.setpoint,
            2 * half,
            dt,
            disturbance=lambda t: -fan * (t > half),
        )

    def may_keep_swinging(self, pid: FirmwarePID) -> bool:
        """Does this controller end far from the setpoint on any of the wrong heaters?"""
        return bool(self._swinging(self.heat_up(pid)).any())

    def heat_up(self, pid: FirmwarePID) -> Run:
        """Run on all the wrong heaters, several periods at a time where a slow one allows it.

        Afterwards the first of them, which is the twin itself, meets the fan.
        """
        pid = copy(pid)
        pid.period, pid.alpha = self.dt, 1 - (1 - pid.alpha) ** self._stride
        fan, end = (
            -self.fan * np.eye(self._heaters.shape[0])[0],
            self.duration + 15 * self._lateness,
        )
        load = steps({self.duration: fan})
        return simulate(self._heaters, pid, self.setpoint, end, self.dt, disturbance=load)

    def _cost(self, kp: np.ndarray, ki: np.ndarray, kd: np.ndarray) -> np.ndarray:
        """Return the mean settling time in s, plus a price for each other fault."""
        pid = self.pid(kp, ki, kd)
        run, r = self.heat_up(pid), self.setpoint
        likely = run.y[:, : len(_LIKELY)]
        found = figures(run.t, likely, r, self.duration)
        never = self.duration * (1 + abs(r - likely[..., run.t <= self.duration][..., -1]) / BAND)
        kelvins = found["overshoot_kelvin"] + found["dip"] + _SAG_PRICE * found["sag"][:, :1]
        score = np.minimum(found["settling_time"], never) + self._lateness * kelvins / BAND
        # When a fan starts, the error must add up to this many K·s before the integral covers it.
        after_fan = self.fan * FULL_SCALE / ki[:, 0]
        on_the_twin = replace(run, y=run.y[:, 0], u=run.u[:, 0])
        faults = self._swinging(run).sum(axis=1)
        faults += near_protection(on_the_twin, pid.firmware, self._is_bed)
        return score.mean(axis=1) + after_fan / BAND + 10 * self.duration * faults

    def _swinging(self, run: Run) -> np.ndarray:
        late = (run.t > self.duration - 8 * self._lateness) & (run.t <= self.duration)
        return abs(run.y[..., late] - self.setpoint).max(axis=-1) > _SWINGING


def _gains(points: np.ndarray) -> np.ndarray:
    """Round as the settings will be printed, so that what is checked is what is typed in."""
    kp, integral_time, derivative_time = points.T
    ki = np.maximum((kp / integral_time).round(3), 0.001)
    return np.array([kp.round(2), ki, (kp * derivative_time).round(2)])
