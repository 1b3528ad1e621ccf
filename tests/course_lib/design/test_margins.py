"""Margins agree with closed forms and python-control, and break the simulated loop."""

import re

import control
import numpy as np
import pytest
from notebook_cells import ROOT, read, run

from course_lib import PID, SecondOrder, StateSpace, margins, simulate

OMEGA = np.geomspace(1e-3, 1e2, 500)
S = 1j * OMEGA
G = 1 / ((16.7 * S + 0.068) * (3 * S + 1) * (S / 0.22 + 1))
HEATER = StateSpace(
    [[-1 / 3, 0, 0], [1 / 16.7, -0.068 / 16.7, 0], [0, 0.22, -0.22]], [1 / 3, 0, 0], [0, 0, 1]
)
# Kp, Ki, Kd and a delay; then the crossover, the three margins and the peak.
LOOPS = [
    ((2, 0, 0, 0), (0.1034, 49.8, 4.763, 8.41, 1.690)),
    ((5, 0, 0, 0), (0.1940, 19.6, 1.905, 1.76, 3.632)),
    ((5, 0.25, 25, 0), (0.2554, 41.7, 4.106, 2.85, 1.890)),
    ((5, 0.25, 25, 0.5), (0.2554, 34.4, 2.506, 2.35, 2.325)),
]
OTHERS_IN_THE_LESSON = [(12, 0.6, 60, 0), (3.7, 0.2, 19.7, 0)]


def loop_gain(kp, ki, kd, delay):
    return (kp + ki / S + kd * S / (S + 1)) * G * np.exp(-delay * S)


@pytest.mark.parametrize(("loop", "figures"), LOOPS)
def test_the_bench_printers_loops(loop, figures):
    m = margins(OMEGA, loop_gain(*loop))
    assert (m.crossover, m.phase, m.gain, m.delay, m.peak) == pytest.approx(figures, rel=2.5e-3)


def test_three_equal_lags_in_closed_form():
    m = margins(OMEGA, 2 / (S + 1) ** 3)
    crossover = np.sqrt(2 ** (2 / 3) - 1)
    assert (m.gain, m.phase_crossover) == pytest.approx((4, np.sqrt(3)), rel=1e-5)
    assert m.phase == pytest.approx(180 - 3 * np.degrees(np.arctan(crossover)), rel=1e-5)


@pytest.mark.parametrize("loop", [loop for loop, _ in LOOPS] + OTHERS_IN_THE_LESSON)
@pytest.mark.parametrize("kind", ["gain", "delay"])
def test_each_margin_is_where_the_simulated_loop_breaks(loop, kind):
    *gains, delay = loop
    m, dt = margins(OMEGA, loop_gain(*loop)), 0.025
    for share, grows in (0.95, False), (1.05, True):
        factor = share * m.gain if kind == "gain" else 1
        # Sampling supplies one period of the delay.
        late = delay + (dt * round(share * m.delay / dt - 1) if kind == "delay" else 0)
        pid = PID(*(factor * np.array(gains)), derivative_filter=1)
        error = abs(1 - simulate(HEATER, pid, 1, 400, dt, delay=late).y)
        assert (error[12000:].max() > error[6000:10000].max()) == grows


def test_the_optimisers_fastest_gains_break_at_their_margins():
    gains, omega = np.array([25, 0.18, 81]), np.geomspace(0.01, 20, 300)
    s = 1j * omega
    average = (1 - np.exp(-0.1 * s)) / s / 0.1
    L = gains @ [s**0, 1 / s, s * average] * average * 5 / (100 * s**2 + 14 * s + 1)
    m = margins(omega, L)
    assert 0.2 < m.delay < 0.3
    cases = (1, 0.2, False), (1, 0.3, True), (0.95 * m.gain, 0, False), (1.05 * m.gain, 0, True)
    for factor, delay, grows in cases:
        y = simulate(SecondOrder(5, 10, 0.7), PID(*factor * gains), 1, 60, 0.1, delay=delay).y
        assert (np.ptp(y[-50:]) > 1) == grows


def test_the_lessons_python_control_passage_prints_what_it_says(capsys):
    cells = read(ROOT / "notebooks" / "08c_margins.ipynb").cells
    (passage,) = (cell.source for cell in cells if "import control" in cell.source)
    code, printed = re.findall(r"```\w+\n(.*?)```", passage, re.S)
    run([code])
    assert capsys.readouterr().out == printed
    assert all(hasattr(control, name) for name in re.findall(r"`(\w+_plot)\(", passage))


def test_random_loops_agree_with_python_control():
    random, omega = np.random.default_rng(0), np.geomspace(1e-5, 1e4, 2500)
    s, unstable = control.tf("s"), 0
    for _ in range(100):
        kp, ki, kd = 10 ** random.uniform([-0.5, -2, -2], [1.5, 0.5, 0])
        loop = (kp + ki / s + kd * s / (0.1 * s + 1)) / (s * s + random.uniform(0.2, 2) * s + 1)
        for tau in 10 ** random.uniform(-1.5, 1.5, random.integers(1, 3)):
            loop = loop / (tau * s + 1)
        gain, phase, distance, *_ = control.stability_margins(loop)
        m = margins(omega, loop(1j * omega))
        if control.feedback(loop).poles().real.max() < 0:
            assert (m.gain, m.phase) == pytest.approx((gain, phase), rel=1e-3)
            assert m.peak == pytest.approx(1 / distance, rel=1e-3)
            assert m.delay > 0
        else:
            unstable += 1
            assert m.gain == pytest.approx(gain, rel=1e-3)
            assert max(m.phase, m.delay) < 0
    assert 10 < unstable < 60


def test_no_crossing_gives_infinity():
    for L in 0.5 / (S + 1), np.zeros(len(S)), np.full(len(S), 0.5):
        m = margins(OMEGA, L)
        assert m.gain == m.phase == m.delay == np.inf
        assert np.isnan([m.crossover, m.phase_crossover]).all()
    assert margins(OMEGA, 1 / S).phase == pytest.approx(90)


def test_the_nearest_of_several_crossings_counts():
    s = control.tf("s")
    resonant = (0.1 / s + 0.3 + 0.1 * s / (s / 20 + 1)) / (s * s / 4 + 0.03 * s + 1)
    _, phases, _, _, crossovers, _ = control.stability_margins(resonant, returnall=True)
    omega = np.geomspace(0.01, 100, 3000)
    m = margins(omega, resonant(1j * omega))
    assert len(phases) == 3
    assert control.feedback(resonant).poles().real.max() < 0
    assert m.phase == pytest.approx(min(phases, key=abs), rel=1e-3)
    assert m.delay == pytest.approx(min(np.radians(phases % 360) / crossovers), rel=1e-3)
    # This one is stable, and is lost by halving its gain.
    assert margins(OMEGA, (S + 1) ** 2 / S**3).gain == pytest.approx(0.5, rel=1e-4)


def test_a_later_turn_of_a_delay_does_not_make_an_unstable_loop_look_safe():
    omega = np.geomspace(0.01, 100, 2000)
    m = margins(omega, 7.5 * np.exp(-1j * omega) / (1j * omega))
    assert m.gain == pytest.approx(np.pi / 2 / 7.5, rel=1e-4)
    assert m.phase == pytest.approx(90 - np.degrees(7.5), rel=1e-4)


def test_a_few_frequencies_give_the_right_margins_or_an_error():
    exact, refused = margins(OMEGA, loop_gain(5, 0.25, 25, 0.5)), 0
    for every in range(2, 400):
        try:
            m = margins(OMEGA[::every], loop_gain(5, 0.25, 25, 0.5)[::every])
        except ValueError as error:
            assert "frequencies" in str(error)
            refused += 1
        else:
            assert (m.gain, m.phase, m.peak) == pytest.approx(
                (exact.gain, exact.phase, exact.peak), rel=0.03
            )
    assert 300 < refused < 390


@pytest.mark.parametrize(
    ("omega", "L", "message"),
    [
        (OMEGA[::-1], G, "rise"),
        (OMEGA - OMEGA[0], G, "omega must be positive"),
        (OMEGA, G[1:], "one per frequency"),
        (OMEGA, abs(G), "complex"),
        (OMEGA, np.where(OMEGA > 1, np.nan, G), "finite"),
        (OMEGA, np.where(OMEGA > 1, 0, G), "zero at"),
        (OMEGA[:100], G[:100], "add higher"),
        (OMEGA[300:], G[300:], "add lower"),
        (OMEGA[::90], G[::90], "too coarse"),
    ],
)
def test_bad_input_names_its_cause(omega, L, message):
    with pytest.raises((ValueError, TypeError), match=message):
        margins(omega, L)
