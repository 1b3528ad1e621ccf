"""Steady states of linear systems, and python-control's or scipy.signal's systems as plants."""

import math
from typing import Any

import numpy as np

from course_lib.arguments import Values, finite


def is_linear_system(thing: Any) -> bool:
    """Whether this is one of those libraries' systems."""
    return any(
        kind.__module__.split(".")[0] in ("control", "scipy")
        and kind.__name__ in ("LTI", "LinearTimeInvariant")
        for kind in type(thing).__mro__
    )


class LinearSystem:
    """Steps x[n] = Ad·x[n−1] + Bd·u[n−1], y[n] = C·x[n], for a continuous or a sampled system."""

    def __init__(self, system: Any) -> None:
        if getattr(system, "ninputs", 1) == getattr(system, "noutputs", 1) == 1:
            system = system if hasattr(system, "A") else system.to_ss()
        if np.size(getattr(system, "D", ())) != 1:
            raise ValueError("plant must have one input and one output")
        self.A, self.B, self.C = (finite("plant", m) for m in (system.A, system.B, system.C))
        if np.any(system.D):
            raise ValueError(
                "the plant's input reaches its output at once (D is not 0), but the loop measures "
                "y before it chooses u. Give the plant more poles than zeros"
            )
        self.period = system.dt  # 0 or None if continuous; True if sampled at any period

    def reset(self, dt: float, y0: Values | None = None) -> None:
        """Start a run with period dt, at rest, or steady at y0."""
        from scipy.signal import cont2discrete

        self._ad, self._bd = self.A, self.B
        if not self.period:
            self._ad, self._bd, *_ = cont2discrete((self.A, self.B, self.C, 0), dt)
        elif self.period is not True and not math.isclose(self.period, dt):
            raise ValueError(f"the plant is sampled every {self.period:g} s, but dt is {dt:g} s")
        self.x = np.zeros(len(self.A))
        if y0 is not None:
            motion = self.A - np.eye(len(self.A)) if self.period else self.A
            self.x = np.multiply.outer(y0, steady_per_unit(motion, self.B, self.C)[0])
        self.y = self.x @ self.C[0]

    def step(self, u: Values) -> None:
        """Apply the input u for one period."""
        self.x = self.x @ self._ad.T + np.multiply.outer(u, self._bd[:, 0])
        self.y = self.x @ self.C[0]


def steady_per_unit(A: np.ndarray, B: np.ndarray, C: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the x and u that hold y at 1. They solve A·x + B·u = 0 and C·x = 1."""
    equations = np.block([[A, B], [C, 0]])
    if is_singular(equations):
        raise ValueError("no steady input holds this plant at a y0 or a setpoint")
    *x, u = np.linalg.solve(equations, np.eye(len(equations))[-1])
    return np.array(x), u


def is_singular(matrix: np.ndarray, terms: Values = 0.0) -> bool:
    """Say whether rounding in the matrix, or in the `terms` summed to it, may hide a zero pole."""
    try:
        growth = abs(np.linalg.inv(matrix)) @ (abs(matrix) + terms)  # the same in any units
        return bool(abs(np.linalg.eigvals(growth)).max() > 1e14)
    except np.linalg.LinAlgError:
        return True
