"""Two views of a frequency response: the Bode plot (lesson 08b) and the Nyquist plot (08c)."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from course_lib.arguments import positive
from course_lib.views.panels import Limits, Panel, Picture

Responses = ArrayLike | Mapping[str, ArrayLike]


def plot_bode(
    omega: ArrayLike,
    responses: Responses,
    *,
    ylabel: str = "gain",
    ylim: Limits = None,
    phase_lim: Limits = None,
) -> Picture:
    """Draw gain above phase, for complex numbers at omega rad/s or for ``{label: numbers}``.

    >>> plot_bode([0.1, 1, 10], [1 - 0.1j, 0.5 - 0.5j, 0.01 - 0.1j])
    <Picture: gain against frequency ω (rad/s); phase (°) against frequency ω (rad/s)>
    """
    gain = Panel("frequency ω (rad/s)", ylabel, ylim=ylim, log="xy")
    phase = Panel("frequency ω (rad/s)", "phase (°)", ylim=phase_lim, log="x")
    for label, w, values in _curves(omega, responses):
        angle = np.unwrap(np.angle(values, deg=True), period=360)
        gain.line(w, abs(values), label)
        phase.line(w, angle - (360 if angle[0] > 135 else 0))  # read +170° as a lag of 190°
        gain.xlim = phase.xlim = (w[0], w[-1])
    return Picture(gain, phase)


def plot_nyquist(
    omega: ArrayLike, loops: Responses, *, xlim: Limits = (-2, 1), ylim: Limits = (-1.5, 1)
) -> Panel:
    """Draw a loop gain, or ``{label: loop gain}``, in the complex plane, with the point −1.

    >>> plot_nyquist([0.1, 1, 10], [1 - 0.1j, 0.5 - 0.5j, 0.01 - 0.1j])
    <Panel: imaginary part of L against real part of L>
    """
    plane = Panel("real part of L", "imaginary part of L", xlim=xlim, ylim=ylim, equal=True)
    plane.hline(0, linestyle="-", linewidth=0.6).vline(0, linestyle="-", linewidth=0.6)
    for label, _, L in _curves(omega, loops):
        plane.line(L.real, L.imag, label)
    plane.points(-1, 0, color="k", marker="+", markersize=11, markeredgewidth=2)
    return plane.note(-0.95, -0.08, "−1", ha="left", va="top")


def _curves(omega: ArrayLike, responses: Responses) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    w = np.asarray(positive("omega", omega))
    labelled = responses if isinstance(responses, Mapping) else {"": responses}
    for label, response in labelled.items():
        if w.ndim != 1 or np.shape(response) != w.shape or np.any(np.diff(w) <= 0):
            raise ValueError("omega must rise, and each response needs one value per frequency")
        yield str(label), w, np.asarray(response, complex)
