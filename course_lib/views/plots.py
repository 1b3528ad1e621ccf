"""Ready-made views of results: the control plot, and a table."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from course_lib.simulation import Run
from course_lib.views.marks import GREY, Limits
from course_lib.views.panels import Panel, Picture


def plot_run(
    runs: Run | Mapping[str, Run],
    *,
    ylabel: str = "temperature (°C)",
    ulabel: str = "power (W)",
    title: str = "",
    ylim: Limits = None,
    ulim: Limits = None,
    setpoint: bool = True,
    band: float | None = None,
    dots: bool = False,
) -> Picture:
    """Draw the output above the effort that it took, for one run or for ``{label: run}``.

    Parameters
    ----------
    setpoint
        Draw the first run's setpoint. An open-loop experiment has no use for it.
    band
        Shade this share of the step on either side of the final setpoint.
    dots
        Mark each sample.

    Examples
    --------
    >>> from course_lib import PID, BenchPrinter, simulate
    >>> plot_run(simulate(BenchPrinter(), PID(2), 200, duration=60, dt=1))
    <Picture: temperature (°C) against time (s); power (W) against time (s)>
    """
    labelled = runs if isinstance(runs, Mapping) else {"": runs}
    if not labelled or not all(isinstance(run, Run) for run in labelled.values()):
        raise TypeError("runs must be a result of simulate, or a dict {label: result}")
    top = Panel("time (s)", ylabel, title=title, ylim=ylim)
    bottom = Panel("time (s)", ulabel, ylim=ulim).hline(0, linestyle="-", linewidth=0.5)
    for label, run in labelled.items():
        top.line(run.t, run.y, str(label), marker=dots or None)
        bottom.stairs(run.t, run.u)
    first = next(iter(labelled.values()))
    if setpoint:
        top.stairs(first.t, first.r, "setpoint", color=GREY, linestyle="--", linewidth=1.1)
    if band:
        target = first.r.flat[-1]
        width = band * abs(target - first.y.flat[0])
        top.hband(target - width, target + width, f"±{100 * band:g} % band")
    return Picture(top, bottom, heights=(2, 1))


class Table:
    """Rows of results that show as a table in a notebook. Floats are rounded to `digits` figures.

    >>> Table(["gain (W/K)", "error (K)"], [[2, 5.7544], [8, 1.4750]], digits=3)
    gain (W/K)  error (K)
             2       5.75
             8       1.48
    """

    def __init__(self, header: Sequence[str], rows: Iterable[Iterable[Any]], digits: int = 4):
        self.header = list(header)
        self.rows = [[as_text(value, digits) for value in row] for row in rows]
        if any(len(row) != len(self.header) for row in self.rows):
            raise ValueError(f"every row needs {len(self.header)} values, one for each heading")

    def __repr__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        return f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>"


def as_text(value: Any, digits: int = 4) -> str:
    """Write a value for a reader: few digits, and no minus sign on a zero."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        if not np.isfinite(value):
            return "–" if np.isnan(value) else "∞" if value > 0 else "-∞"
        rounded = float(f"{value:.{digits}g}") + 0.0
        return f"{rounded:.10g}" if abs(rounded) < 1e6 else f"{rounded:.{digits}g}"
    return str(value)
