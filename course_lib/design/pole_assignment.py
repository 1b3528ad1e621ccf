"""From an overshoot and a settling time to two poles, and on to PI or PD gains (lessons 14 and 15).

Each design writes out the closed loop's denominator, and matches it to z² + c₁·z + c₂.
"""

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import finite, positive, single


def wanted_polynomial(overshoot: float, settling_time: float, dt: float) -> np.ndarray:
    """Return [1, c₁, c₂]: the roots of z² + c₁·z + c₂ are the poles that give this response.

    The overshoot is in percent, above 0 and below 100. The settling time is to within 2 %, by the
    rule of thumb 4/|σ|. It and the sampling period dt are in s.

    >>> np.roots(wanted_polynomial(1, 0.75, dt=0.025)).round(4)
    array([0.8716+0.0795j, 0.8716-0.0795j])
    """
    share = single("overshoot", overshoot, positive) / 100
    if share >= 1:
        raise ValueError(f"overshoot must be below 100 %, not {overshoot:g}")
    sigma = -4 / single("settling_time", settling_time, positive)
    omega = np.pi * sigma / np.log(share)  # half a cycle in, exp(σ·π/ω) of the swing is left
    if omega * single("dt", dt, positive) >= np.pi:
        raise ValueError(f"settling_time ({settling_time:g} s) is too short for dt = {dt:g} s")
    z = np.exp(complex(sigma, omega) * dt)
    return np.array([1, -2 * z.real, abs(z) ** 2])


def assign_pi(theta: ArrayLike, wanted: ArrayLike, dt: float) -> tuple[float, float]:
    """Return the (kp, ki) of the `VelocityPI` that gives the closed loop the wanted poles.

    `theta` is the speed model's (θ₁, θ₂), and `wanted` is [1, c₁, c₂] for the period dt in s. For
    the table the gains are in counts per m/s and counts per m.

    >>> from course_lib import MotorTable
    >>> kp, ki = assign_pi(MotorTable().theta(0.025), wanted_polynomial(1, 0.75, 0.025), 0.025)
    >>> round(kp), round(ki)
    (-1247, 5193)
    """
    if np.shape(theta) != (2,):
        raise ValueError(f"theta must be the pair (θ₁, θ₂), not of shape {np.shape(theta)}")
    theta1, theta2 = finite("theta", theta).tolist()
    period, (c1, c2) = single("dt", dt, positive), wanted_coefficients(wanted)
    if theta2 != 0 and np.isfinite(gains := pi_gains(theta1, theta2, c1, c2, period)).all():
        return gains
    raise ValueError(f"θ₂ is {theta2:g}: the input has no effect, so no gains can move the poles")


def pi_gains(theta1: float, theta2: float, c1: float, c2: float, dt: float) -> tuple[float, float]:
    """Solve (z − 1)(z − θ₁) + θ₂·(a₀·z + a₁) = wanted, where a₀, a₁ = Ki·dt/2 ± Kp."""
    a0, a1 = (c1 + 1 + theta1) / theta2, (c2 - theta1) / theta2
    return (a0 - a1) / 2, (a0 + a1) / dt


def assign_pd(theta: ArrayLike, wanted: ArrayLike, dt: float) -> tuple[float, float, float]:
    """Return the kp and kd of a `PID` that places two poles, and the third pole that results.

    `theta` is the position model's (a, b₁, b₂), and `wanted` is [1, c₁, c₂] for the period dt in s.
    For the table the gains are in counts per m and counts per m/s. Nothing keeps the third pole
    inside the unit circle, so look at it.

    >>> from course_lib import MotorTable
    >>> theta = MotorTable("position").theta(0.025)
    >>> kp, kd, third = assign_pd(theta, wanted_polynomial(1, 0.75, 0.025), 0.025)
    >>> round(kp), round(kd), round(third, 3)
    (5786, -1110, -0.114)
    """
    if np.shape(theta) != (3,):
        raise ValueError(f"theta must be the position model's (a, b₁, b₂), not {theta!r:.60}")
    a, b1, b2 = finite("theta", theta).tolist()
    dt, (c1, c2) = single("dt", dt, positive), wanted_coefficients(wanted)
    if not (size := max(abs(b1), abs(b2))):
        raise ValueError("b₁ and b₂ are 0: the input has no effect, so no gains can move the poles")
    # z·(z − 1)(z − a) + (b₁·z + b₂)(s₀·z + s₁) = wanted·(z − third), in rows for z², z and 1.
    matrix = np.array([[b1, 0, 1], [b2, b1, c1], [0, b2, c2]]) / [size, size, 1]
    if np.linalg.cond(matrix) > 1e10:
        raise ValueError("a wanted pole lies on the plant's zero, which no finite gains can reach")
    s0, s1, third = np.linalg.solve(matrix, [c1 + 1 + a, c2 - a, 0]).tolist()
    return (s0 + s1) / size, -s1 * dt / size, third


def wanted_coefficients(wanted: ArrayLike) -> tuple[float, float]:
    """Return the (c₁, c₂) of a wanted polynomial, or refuse it."""
    if np.shape(c := finite("wanted", wanted)) != (3,) or c[0] != 1:
        raise ValueError(f"wanted must be [1, c₁, c₂], as from wanted_polynomial, not {wanted!r}")
    return float(c[1]), float(c[2])
