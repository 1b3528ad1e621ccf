"""From a wanted overshoot and settling time to poles in the z-plane (lessons 14 and 15)."""

import numpy as np

from course_lib._arguments import positive, single


def wanted_polynomial(overshoot: float, settling_time: float, dt: float) -> np.ndarray:
    """Return [1, c₁, c₂]: the roots of z² + c₁·z + c₂ are the poles that give this response.

    Parameters
    ----------
    overshoot
        In percent, above 0 and below 100.
    settling_time
        To within 2 %, in s, by the rule of thumb 4/(ζ·ωn).
    dt
        The sampling period in s.

    Examples
    --------
    >>> np.roots(wanted_polynomial(1, 0.75, dt=0.025)).round(4)
    array([0.8716+0.0795j, 0.8716-0.0795j])
    """
    share = single("overshoot", positive("overshoot", overshoot)) / 100
    if share >= 1:
        raise ValueError(f"overshoot must be below 100 %, not {overshoot:g}")
    zeta = -np.log(share) / np.hypot(np.pi, np.log(share))
    omega_n = 4 / (zeta * single("settling_time", positive("settling_time", settling_time)))
    s = omega_n * complex(-zeta, np.sqrt(1 - zeta**2))
    if s.imag * single("dt", positive("dt", dt)) >= np.pi:
        raise ValueError(f"settling_time ({settling_time:g} s) is too short for dt = {dt:g} s")
    z = np.exp(s * dt)
    return np.array([1, -2 * z.real, abs(z) ** 2])
