"""Turn a `Picture` into pixels, in the course's one style.

Axes, ticks and legends take nearly all of Matplotlib's time. A `Canvas` keeps them as a bitmap,
and while they stay the same it draws only the marks on top: in pixels, or as an SVG.
"""

import struct
import zlib
from functools import cached_property
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from PIL import Image

from course_lib.views.marks import GREY, Limits, Mark
from course_lib.views.tracing import Tracer

# These two draw themselves through this module, so it cannot import them.
Panel: TypeAlias = Any
Picture: TypeAlias = Any

STYLE: Any = {
    "font.size": 10.5,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "figure.facecolor": "white",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.columnspacing": 1.3,
    "legend.handlelength": 2.3,
    "legend.handletextpad": 0.5,
}
DPI = 100
_HUGE = 1e12  # axes that follow a diverging run stop here, well before the arithmetic overflows
_LONGEST_SVG = 100_000  # characters; with more, a bitmap is quicker


class Canvas:
    """Paints pictures. It keeps its last few figures, for a slider that goes to and fro."""

    def __init__(self) -> None:
        self._scenes: list[_Scene] = []

    def paint(self, picture: Picture) -> Image.Image:
        """Return the picture as an image."""
        scene, artists = self._arrange(picture)
        return scene.pixels(artists)

    def layers(self, picture: Picture) -> tuple[bytes, str]:
        """Return a PNG that seldom changes, and an SVG of the marks to lay over it."""
        scene, artists = self._arrange(picture)
        svg = scene.tracer.svg(artists)
        hatched = any("hatch" in mark.style for panel in picture.panels for mark in panel.marks)
        if hatched or len(svg) > _LONGEST_SVG:
            return encode_png(scene.pixels(artists), small=False), scene.tracer.svg([])
        return scene.empty_png, svg

    def _arrange(self, picture: Picture) -> tuple["_Scene", list[Any]]:
        """Find or make the figure, and put the marks in it. Return them from the bottom up."""
        outline = _outline(picture)
        alike = [scene for scene in self._scenes if scene.outline == outline]
        kept: Any = alike[0].limits if alike else [[None, None]] * len(picture.panels)
        limits = [
            [_choose_limits(panel, "x", old[0]), _choose_limits(panel, "y", old[1])]
            for panel, old in zip(picture.panels, kept, strict=True)
        ]
        scene = next((s for s in alike if s.limits == limits), None) or _Scene(picture, limits)
        self._scenes = [scene, *(other for other in self._scenes if other is not scene)][:4]

        self.figure, self.off_chart, placed = scene.figure, False, []
        for panel, ax, artists in zip(picture.panels, scene.axes, scene.artists, strict=True):
            pairs = sorted(zip(panel.marks, artists, strict=True), key=lambda pair: pair[1].zorder)
            for mark, artist in pairs:
                self.off_chart |= scene.place(artist, mark, ax)
                placed.append(artist)
        return scene, placed


class _Scene:
    """A figure, and its bitmap without the marks."""

    @matplotlib.rc_context(STYLE)
    def __init__(self, picture: Picture, limits: list[list[Limits]]) -> None:
        # Holding the picture keeps the identities in its outline from being reused.
        self.picture, self.outline, self.limits = picture, _outline(picture), limits
        self.figure = Figure(figsize=picture.size, dpi=DPI, layout="constrained")
        self.agg, self.tracer = FigureCanvasAgg(self.figure), Tracer(self.figure)
        layout: Any = picture.layout
        grid = self.figure.subplot_mosaic(
            layout, empty_sentinel=-1, width_ratios=picture.widths, height_ratios=picture.heights
        )
        self.axes = [grid[k] for k in range(len(picture.panels))]
        self.artists = []
        self._held: dict[Any, tuple[Any, bool]] = {}
        for panel, ax, (xlim, ylim) in zip(picture.panels, self.axes, limits, strict=True):
            _frame(ax, panel)
            for draw, arguments in panel.backdrops:
                draw(ax, *arguments)
            self.artists.append([_create(ax, mark) for mark in panel.marks])
            ax.set_xlim(xlim or ax.get_xlim())
            ax.set_ylim(ylim or ax.get_ylim())
            _heading(ax, panel.title, picture.size[0] * ax.get_position().width * 1.12)
        for upper, lower in _sharing_x(picture):
            self.axes[upper].set(xlabel="", xlim=self.axes[lower].get_xlim())
            self.axes[upper].tick_params(labelbottom=False)
        self.figure.align_ylabels()
        self.agg.draw()
        self.background = self.agg.copy_from_bbox(self.figure.bbox)

    def place(self, artist: Any, mark: Mark, ax: Axes) -> bool:
        """Do what `_move` does, unless the artist holds this data already, as many do."""
        data = mark.x.tobytes(), mark.y.tobytes(), mark.text
        if artist not in self._held or self._held[artist][0] != data:
            self._held[artist] = data, _move(artist, mark, ax)
            self.tracer.traced.pop(artist, None)
        return self._held[artist][1]

    def pixels(self, artists: list[Any]) -> Image.Image:
        self.agg.restore_region(self.background)
        for artist in artists:
            self.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self.agg.buffer_rgba())).convert("RGB")

    @cached_property
    def empty_png(self) -> bytes:
        return encode_png(self.pixels([]), small=False)


def encode_png(image: Image.Image, *, small: bool) -> bytes:
    """Compress an RGB image hard for a saved notebook, or hardly at all for an explorer."""
    # Pillow always tries PNG's row filters, which are slow and do not shrink a plot.
    rows = np.pad(np.asarray(image).reshape(image.height, -1), ((0, 0), (1, 0)))  # 0: no filter
    header = struct.pack(">2I5B", *image.size, 8, 2, 0, 0, 0)  # 8 bits for each of R, G and B
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, 7 if small else 1), b"IEND"
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def with_caption(image: Image.Image, lines: list[str]) -> Image.Image:
    """Return the image with lines of text above it."""
    height = 20 * len(lines) + 6
    figure = Figure(figsize=(image.width / DPI, height / DPI), dpi=DPI, facecolor="#F2F5F8")
    figure.text(0.01, 0.5, "\n".join(lines), va="center", size=9.5, linespacing=1.45)
    agg = FigureCanvasAgg(figure)
    agg.draw()
    both = Image.new("RGB", (image.width, image.height + height), "white")
    both.paste(Image.fromarray(np.asarray(agg.buffer_rgba())))
    both.paste(image, (0, height))
    return both


def _outline(picture: Picture) -> Any:
    """Return everything that goes into the background bitmap, apart from the limits."""
    panels = [
        (
            (panel.xlabel, panel.ylabel, panel.title, panel.log, panel.equal),
            [(mark.kind, mark.spans, mark.style) for mark in panel.marks],
            [(draw, [id(a) for a in arguments]) for draw, arguments in panel.backdrops],
        )
        for panel in picture.panels
    ]
    return picture.layout, picture.size, picture.widths, picture.heights, panels


def _sharing_x(picture: Picture) -> list[tuple[int, int]]:
    """Return the pairs (upper, lower) of stacked panels with one x axis, from the bottom up."""
    pairs = []
    for below, above in zip(picture.layout[:0:-1], picture.layout[-2::-1], strict=True):
        for upper, lower in zip(above, below, strict=True):
            if upper != lower and min(upper, lower) >= 0:
                a, b = picture[upper], picture[lower]
                if (a.xlabel, a.xlim, _extent(a, "x")) == (b.xlabel, b.xlim, _extent(b, "x")):
                    pairs.append((upper, lower))
    return pairs


def _extent(panel: Panel, axis: str) -> Limits:
    """Return the range of the data along an axis, in decades if the axis is logarithmic."""
    marks = [mark for mark in panel.marks if mark.spans != axis and mark.kind != "note"]
    values = np.concatenate([[], *(getattr(mark, axis) for mark in marks)])
    values = np.clip(values[np.isfinite(values)], -_HUGE, _HUGE)
    if axis in panel.log:
        values = np.log10(np.maximum(values[values > 0], 1 / _HUGE**2))
    return (float(values.min()), float(values.max())) if values.size else None


def _choose_limits(panel: Panel, axis: str, old: Limits) -> Limits:
    """Use the given limits; or keep the old ones while the data fills a fair part of them."""
    if given := getattr(panel, f"{axis}lim"):
        return given
    extent = _extent(panel, axis)
    if extent is None or panel.backdrops:
        return old
    low, high = extent
    if high - low <= 1e-9 * abs(high):
        low, high = low - max(1, abs(low) / 10), high + max(1, abs(high) / 10)
    if old:
        old_low, old_high = np.log10(old) if axis in panel.log else old
        if old_low <= low and high <= old_high and high - low > 0.4 * (old_high - old_low):
            return old
    margin = (high - low) * (0.2 if old else 0.025 if axis == "x" else 0.06)
    low, high = low - margin, high + margin
    return (10**low, 10**high) if axis in panel.log else (low, high)


def _frame(ax: Axes, panel: Panel) -> None:
    ax.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
    for name, axis in ("x", ax.xaxis), ("y", ax.yaxis):
        if name in panel.log:
            ax.set(**{f"{name}scale": "log"})
            # Plain numbers read more easily than powers of ten, and draw far faster.
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
        elif name == "x" and _is_count(panel):
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if panel.equal:
        ax.set_aspect("equal")


def _is_count(panel: Panel) -> bool:
    values = [mark.x for mark in panel.marks if mark.kind == "line" and not mark.spans]
    x = np.nan_to_num(np.concatenate([[], *values]))
    return bool(x.size and np.all(x == np.round(x)) and np.ptp(x) >= 3)


def _heading(ax: Axes, title: str, width_inches: float) -> None:
    """Put the legend above the axes, where no curve can run into it, and the title above that."""
    labels = ax.get_legend_handles_labels()[1]
    rows = 0
    if labels:
        widths = [0.55 + 0.075 * len(label) for label in labels]
        for rows in range(1, len(labels) + 1):
            columns = [max(widths[k : k + rows]) for k in range(0, len(widths), rows)]
            if sum(columns) <= width_inches:
                break
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(columns), borderaxespad=0)
    if title:
        ax.set_title(title, pad=6 + 15 * rows)


def _create(ax: Axes, mark: Mark) -> Any:
    style: Any = mark.style | {"animated": True, "in_layout": False}  # not in the background
    if mark.kind == "note":
        return ax.text(0, 0, "", **style)
    transforms = {"": ax.transData, "x": ax.get_yaxis_transform(), "y": ax.get_xaxis_transform()}
    style["transform"] = transforms[mark.spans]
    if mark.kind == "area":
        return ax.add_artist(Polygon(np.zeros((3, 2)), **style))
    return ax.add_artist(Line2D([], [], snap=False, **style))


def _move(artist: Any, mark: Mark, ax: Axes) -> bool:
    """Put the mark's data into its artist. Return whether it is a curve that ends out of sight."""
    if mark.kind == "note":
        artist.set(position=(mark.x[0], mark.y[0]), text=mark.text)
        return False
    low, high = sorted(ax.get_ylim())
    reach = 1e3 * (high - low)  # Agg cannot draw to infinity
    x, y = np.clip(mark.x, -_HUGE, _HUGE), np.clip(mark.y, low - reach, high + reach)
    if mark.kind == "area":
        artist.set_xy(np.column_stack([x, y]))
        return False
    shown = y[~np.isnan(y)]
    ends_outside = bool(shown.size and not mark.spans and not low <= shown[-1] <= high)
    if ends_outside and "markevery" not in mark.style:
        # A run that diverges would fill the panel with vertical lines, so stop where it leaves.
        inside = np.flatnonzero((y >= low) & (y <= high))
        end = inside[-1] + 3 if inside.size else 2
        x, y = x[:end], y[:end]
    artist.set_data(x, y)
    return ends_outside
