"""Pictures as plain descriptions: which curves go on which axes.

Nothing is drawn until a picture is shown. An explorer can therefore compare two descriptions, and
repaint only the curves. A `Panel` or `Picture` on the last line of a cell shows itself.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from course_lib.views.marks import COLOURS, DASHES, GREY, MARKERS, Limits, Mark


class Panel:
    """One pair of axes. Each method adds a mark and returns the panel, so calls can be chained.

    ``series=k`` picks the k-th colour, dash and marker; by default each mark takes the next. Other
    keyword arguments go to Matplotlib. Limits that are not given follow the data.

    Parameters
    ----------
    xlabel, ylabel
        Quantity and unit, such as "time (s)".
    log
        "x", "y" or "xy" for logarithmic axes.
    equal
        Use one scale on both axes, so that a circle is round.

    Examples
    --------
    >>> Panel("time (s)", "power (W)").line([0, 1], [40, 0], "heater").hline(40, "limit")
    <Panel: power (W) against time (s)>
    """

    def __init__(
        self,
        xlabel: str = "",
        ylabel: str = "",
        *,
        title: str = "",
        xlim: Limits = None,
        ylim: Limits = None,
        log: str = "",
        equal: bool = False,
    ) -> None:
        self.xlabel, self.ylabel, self.title = xlabel, ylabel, title
        self.xlim, self.ylim, self.log, self.equal = xlim, ylim, log, equal
        self.marks: list[Mark] = []
        self.backdrops: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        self._series_used = 0

    def line(
        self, x: ArrayLike, y: ArrayLike, label: str = "", series: int | None = None, **style: Any
    ) -> Self:
        """Join the points. Each row of a two-dimensional y is a curve of its own."""
        k = 0 if "color" in style else self._series(series)
        style = {"color": COLOURS[k], "linestyle": DASHES[k], "linewidth": 1.9} | style
        if style.get("marker") is True:
            style = {"markersize": 4} | style | {"marker": MARKERS[k]}
        return self._add("line", *_as_one_curve(x, y), label, style)

    def stairs(
        self, x: ArrayLike, y: ArrayLike, label: str = "", series: int | None = None, **style: Any
    ) -> Self:
        """Hold each value until the next, as a controller holds its output."""
        style = {"drawstyle": "steps-post", "linewidth": 1.6} | style
        return self.line(x, y, label, series, **style)

    def points(
        self, x: ArrayLike, y: ArrayLike, label: str = "", series: int | None = None, **style: Any
    ) -> Self:
        """Mark the points without joining them."""
        style = {"linestyle": "none", "marker": True, "markersize": 5.5} | style
        return self.line(x, y, label, series, **style)

    def stems(
        self, x: ArrayLike, y: ArrayLike, label: str = "", series: int | None = None, **style: Any
    ) -> Self:
        """Draw a sequence as dots on stalks."""
        x, y = _as_one_curve(x, y)
        stalks = np.column_stack([np.zeros_like(y), y, np.full_like(y, np.nan)]).ravel()
        style = {"linestyle": "-", "linewidth": 1.1, "marker": True, "markevery": (1, 3)} | style
        return self.line(np.repeat(x, 3), stalks, label, series, **style)

    def area(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        label: str = "",
        series: int | None = None,
        **style: Any,
    ) -> Self:
        """Shade between two curves."""
        x, low, high = np.broadcast_arrays(x, low, high)
        style = {"color": COLOURS[self._series(series)], "alpha": 0.25, "linewidth": 0} | style
        return self._add("area", np.r_[x, x[::-1]], np.r_[low, high[::-1]], label, style)

    def hline(self, y: float, label: str = "", **style: Any) -> Self:
        """Draw a horizontal reference line."""
        return self._add("line", [0, 1], [y, y], label, _REFERENCE | style, spans="x")

    def vline(self, x: float, label: str = "", **style: Any) -> Self:
        """Draw a vertical reference line."""
        style = _REFERENCE | {"linestyle": ":", "linewidth": 1.4} | style
        return self._add("line", [x, x], [0, 1], label, style, spans="y")

    def hband(self, low: float, high: float, label: str = "", **style: Any) -> Self:
        """Shade a horizontal band."""
        y = [low, low, high, high]
        return self._add("area", [0, 1, 1, 0], y, label, _BAND | style, spans="x")

    def vband(self, low: float, high: float, label: str = "", **style: Any) -> Self:
        """Shade a vertical band."""
        x = [low, low, high, high]
        return self._add("area", x, [0, 1, 1, 0], label, _BAND | style, spans="y")

    def note(self, x: float, y: float, text: str, **style: Any) -> Self:
        """Write text, centred on a point."""
        style = {"ha": "center", "va": "center", "fontsize": 10, "clip_on": True} | style
        self.marks.append(Mark("note", np.array([x], float), np.array([y], float), style, text))
        return self

    def backdrop(self, draw: Callable[..., Any], *arguments: Any) -> Self:
        """Call ``draw(ax, *arguments)`` with the Matplotlib axes, for contours, bars and the like.

        An explorer keeps the result for as long as `draw` and the arguments are the same objects.
        """
        self.backdrops.append((draw, arguments))
        return self

    def _series(self, series: int | None) -> int:
        if series is None:
            series = self._series_used
        self._series_used = max(self._series_used, series + 1)
        return series % len(COLOURS)

    def _add(self, kind: Any, x: Any, y: Any, label: str, style: Any, spans: Any = "") -> Self:
        x, y = np.asarray(x, float), np.asarray(y, float)
        self.marks.append(Mark(kind, x, y, style | {"label": label}, spans=spans))
        return self

    def _describe(self) -> str:
        axes = " against ".join(label for label in (self.ylabel, self.xlabel) if label)
        return ", ".join(part for part in (self.title, axes) if part)

    def __repr__(self) -> str:
        return f"<Panel: {self._describe()}>"

    def _repr_png_(self) -> bytes:
        return Picture(self)._repr_png_()


class Picture:
    """Panels laid out together, stacked or in `columns`. ``picture[k]`` is the k-th panel.

    Stacked panels with the same x label share that axis.

    Parameters
    ----------
    layout
        Rows of panel numbers, for an uneven grid: ``[[0, 2], [1, 2]]`` puts the third panel
        beside the first two.
    widths, heights
        Relative sizes of the columns and rows.
    size
        (width, height) in inches, at 100 pixels to the inch.

    Examples
    --------
    >>> Picture(Panel("n", "x"), Panel("n", "y"), columns=2)
    <Picture: x against n; y against n>
    """

    def __init__(
        self,
        *panels: Panel,
        columns: int = 1,
        layout: Sequence[Sequence[int]] | None = None,
        widths: Sequence[float] | None = None,
        heights: Sequence[float] | None = None,
        size: tuple[float, float] | None = None,
    ) -> None:
        if not panels or not all(isinstance(panel, Panel) for panel in panels):
            raise TypeError("a Picture takes one or more Panels, as in Picture(top, bottom)")
        if layout is None:
            starts = range(0, len(panels), columns)
            layout = [[k if k < len(panels) else -1 for k in range(s, s + columns)] for s in starts]
        self.panels, self.layout = panels, [list(row) for row in layout]
        self.widths, self.heights = widths, heights
        self.size = size or (8.6, 3.3 if len(self.layout) == 1 else 1.2 + 1.4 * len(self.layout))

    def __getitem__(self, index: int) -> Panel:
        return self.panels[index]

    def __repr__(self) -> str:
        return f"<Picture: {'; '.join(panel._describe() for panel in self.panels)}>"

    def _repr_png_(self) -> bytes:
        from course_lib.views.drawing import Canvas, encode_png

        return encode_png(Canvas().paint(self), small=True)


_REFERENCE = {"color": GREY, "linestyle": "--", "linewidth": 1.1, "zorder": 1.8}
_BAND = {"color": GREY, "alpha": 0.13, "linewidth": 0}


def _as_one_curve(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Chain the rows of a population into one curve, with a gap after each."""
    try:
        xs, ys = np.broadcast_arrays(np.atleast_1d(x).astype(float), np.asarray(y, float))
    except ValueError:
        raise ValueError(f"x has shape {np.shape(x)}, but y has shape {np.shape(y)}") from None
    if xs.ndim == 1:
        return xs, ys
    gap = np.full((*xs.shape[:-1], 1), np.nan)
    return np.concatenate([xs, gap], -1).ravel(), np.concatenate([ys, gap], -1).ravel()
