"""One made-up heat-up, and the lines in which firmware would report it."""

from pathlib import Path

import numpy as np
import pytest

REAL_LOGS = Path(__file__).resolve().parents[3] / "shared" / "logs"
needs_real_logs = pytest.mark.skipif(not REAL_LOGS.is_dir(), reason="the real logs are not here")

# Time in s, temperature in °C, share of full power, target in °C.
ROWS = [(t, 25 + 1.5 * min(t, 56), min(1, (61 - t) / 20), 120) for t in range(60)]


def assert_is_the_heat_up(log, counts=None):
    t, y, u, _ = np.array(ROWS).T
    u = np.round(counts * u) / counts if counts else u
    np.testing.assert_allclose([log.t, log.y, log.u], [t, y, u], atol=1e-4)


def stats(rows, start=800):
    return "".join(
        f"Stats {start + t:.1f}: gcodein=0  mcu: freq=72000000 HOST: temp=36.5  "
        f"heater_bed: target=0 temp=21.0 pwm=0.000 sysload=0.16 "
        f"extruder: target={target} temp={y:.1f} pwm={u:.3f}\n"
        for t, y, u, target in rows
    )


def report(row):
    _, y, u, target = row
    return f"T:{y:.2f} /{target:.2f} B:21.00 /0.00 @:{round(127 * u)} B@:0\n"


def marlin(rows, prefix=lambda t: "ok "):
    return "".join(prefix(row[0]) + report(row) for row in rows)
