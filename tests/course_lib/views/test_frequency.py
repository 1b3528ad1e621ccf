"""The Bode and Nyquist plots draw the numbers that they are given."""

import numpy as np
import pytest

from course_lib import plot_bode, plot_nyquist

OMEGA = np.geomspace(0.1, 10, 200)
LATE = np.exp(-1j * OMEGA) / (1j * OMEGA)


def test_a_bode_plot_follows_the_phase_past_a_whole_turn():
    picture = plot_bode(OMEGA, {"once": LATE, "twice": LATE / (1j * OMEGA), "rate": 1j * OMEGA})
    assert picture[0].marks[0].y == pytest.approx(1 / OMEGA)
    lag = np.degrees(OMEGA)
    for mark, phase in zip(picture[1].marks, [-90 - lag, -180 - lag, 90], strict=True):
        assert mark.y == pytest.approx(phase)
    assert picture._repr_png_().startswith(b"\x89PNG")


def test_a_nyquist_plot_holds_the_curve_and_minus_one():
    marks = plot_nyquist(OMEGA, {"late": LATE}).marks
    (curve,) = (mark for mark in marks if mark.style.get("label") == "late")
    assert curve.x + 1j * curve.y == pytest.approx(LATE)
    assert any((*mark.x, *mark.y) == (-1, 0) for mark in marks)


@pytest.mark.parametrize("plot", [plot_bode, plot_nyquist])
def test_mismatched_frequencies_are_refused(plot):
    for omega in OMEGA[1:], OMEGA[::-1], -OMEGA:
        with pytest.raises(ValueError, match="omega must"):
            plot(omega, LATE)
