"""The control library behind the course. Each module holds one idea and is meant to be read.

The names in ``__all__`` are the public ones. A module is loaded when one of its names is first
used, so that ``import course_lib`` does not wait for SciPy, Matplotlib or the widgets.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "signals": ["steps"],
    "first_order": ["iterate", "zero_input_response", "step_response", "steady_state", "verdict"],
    "nozzle": ["Nozzle"],
    "bench_printer": ["BenchPrinter"],
    "twins": ["FirstOrder", "SecondOrder"],
    "controllers": ["PID", "OpenLoop"],
    "metrics": ["step_metrics", "StepMetrics"],
    "simulation": ["simulate", "Run"],
    "twin_fitting": ["fit_twin"],
    "specification": ["Specification"],
    "relay": ["Relay", "relay_test", "ziegler_nichols"],
    "optimizers": ["optimize"],
    "tuning": ["StepCost", "tune_pid"],
    "limit": ["fastest_settling"],
    "scheduling": ["ScheduledPID"],
    "fuzzy_sets": ["Triangle", "Trapezoid", "Gaussian"],
    "mamdani": ["Mamdani"],
    "rule_bases": ["triangular_rules", "gaussian_rules", "heater_rules"],
    "anfis": ["ANFIS"],
    "network": ["ReLUNetwork"],
    "contest": ["HeatUp"],
    "state_space": ["StateSpace"],
    "identification": ["identify", "fit_percent"],
    "pole_placement": ["controllability", "ackermann", "reference_gain"],
    "state_feedback": ["StateFeedback", "ObserverFeedback"],
    "stability": ["routh_table", "hurwitz_determinants"],
    "prusa": ["prusa_mendel"],
    "motor_table": ["MotorTable"],
    "bench_table": ["BenchTable"],
    "rls": ["RLS", "least_squares"],
    "excitation": ["prbs", "schroeder", "frequency_estimate"],
    "pole_assignment": ["wanted_polynomial", "assign_pi", "assign_pd"],
    "velocity_pi": ["VelocityPI"],
    "diophantine": ["solve_diophantine", "design_rst"],
    "rst": ["RST"],
    "self_tuning": ["SelfTuningPI", "SelfTuningRST"],
    "measurements": ["measurement"],
    "heater_log": ["HeaterLog"],
    "log_reading": ["read_log"],
    "log_writing": ["write_log"],
    "heater_twin": ["HeaterTwin"],
    "heater_fitting": ["fit_heater"],
    "firmware": ["FirmwarePID", "autotune"],
    "firmware_tuning": ["tune_firmware"],
    "panels": ["Panel", "Picture"],
    "plots": ["plot_run", "Table"],
    "diagrams": ["Diagram", "loop_diagram"],
    "explorer": ["explore", "Slider", "Choice"],
    "game": ["play"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'course_lib' has no attribute {name!r}")
    return getattr(import_module(f"course_lib.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
