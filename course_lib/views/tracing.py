"""Write what Matplotlib draws as a short SVG, which a browser shows sooner than a new bitmap."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path


class Tracer(RendererBase):
    """Collects outlines in pixels, with y upwards. Matplotlib turns text into outlines too."""

    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self._size, self._dpi = figure.canvas.get_width_height(), figure.dpi
        self.traced: dict[Any, str] = {}  # whoever changes an artist takes it out of here

    def svg(self, artists: list[Any]) -> str:
        """Return the artists on a clear sheet the size of the figure."""
        for artist in artists:
            if artist not in self.traced:
                self._shapes: list[str] = []
                artist.draw(self)
                self.traced[artist] = "".join(self._shapes)
        shapes = "".join(self.traced[artist] for artist in artists)
        width, height = self._size
        # With will-change, the browser does not repaint what lies beneath.
        style = f"display:block;width:{width}px;max-width:100%;will-change:transform"
        upright = f"<g transform='matrix(1 0 0 -1 0 {height})'>{shapes}</g>"
        return f"<svg viewBox='0 0 {width} {height}' style='{style}'>{upright}</svg>"

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        """Add a curve or a filled shape."""
        window = self._size if rgbFace is None else (0, 0)  # cutting a shape would spoil its fill
        pieces = path.to_polygons(transform, *window, closed_only=False)
        outline = "".join(f"M{p[0, 0]:.1f} {p[0, 1]:.1f}{_strokes(p)}" for p in pieces)
        if sum(map(len, pieces)) > 200:  # rounding so many corners is half the browser's work
            gc.set_joinstyle("bevel")
        self._add(gc, [outline], rgbFace)

    def draw_markers(
        self, gc: Any, marker: Any, scale: Any, path: Any, transform: Any, face: Any = None
    ) -> None:
        """Add a marker at each point of the path."""
        pieces = [(*p[0], _strokes(p)) for p in marker.to_polygons(scale, closed_only=False)]
        # One element is quicker than many, and looks the same if all is of one solid colour.
        solid = gc.get_rgb()[3] == 1 and face in (None, gc.get_rgb())
        if solid and face and marker is Path.unit_circle():  # quicker still: dabs of a round pen
            gc.set_linewidth(gc.get_linewidth() + 2 * scale.get_matrix()[0, 0] * 72 / self._dpi)
            gc.set_capstyle("round")
            pieces, face = [(0, 0, "h0")], None
        places = transform.transform(path.vertices)
        outlines = [
            "".join(f"M{x + dx:.1f} {y + dy:.1f}{strokes}" for dx, dy, strokes in pieces)
            for x, y in places[np.isfinite(places).all(axis=1)].tolist()
        ]
        self._add(gc, ["".join(outlines)] if solid else outlines, face)

    def points_to_pixels(self, points: Any) -> Any:
        """Convert a length in points, of which there are 72 to the inch."""
        return points * self._dpi / 72

    def _add(self, gc: Any, outlines: list[str], face: Any) -> None:
        point, (offset, dashes) = self.points_to_pixels(1), gc.get_dashes()
        pattern = " ".join(f"{length * point:.2f}" for length in dashes or ()) or "none"
        style = (
            f"fill:{to_hex(face, True) if face else 'none'};stroke:{to_hex(gc.get_rgb(), True)};"
            f"stroke-width:{gc.get_linewidth() * point:.2f};stroke-linejoin:{gc.get_joinstyle()};"
            f"stroke-linecap:{gc.get_capstyle().replace('projecting', 'square')};"
            f"stroke-dasharray:{pattern};stroke-dashoffset:{offset * point:.2f}"
        )
        # An inner svg shows only what lies within it, and so clips the marks to their panel.
        clip = gc.get_clip_rectangle()
        x, y, w, h = (round(edge) for edge in (clip.bounds if clip else (0, 0, *self._size)))
        box = f"x='{x}' y='{y}' width='{w}' height='{h}' viewBox='{x} {y} {w} {h}'"
        paths = "".join(f"<path d='{outline}'/>" for outline in outlines)
        self._shapes.append(f"<svg {box} style='{style}'>{paths}</svg>")


def _strokes(points: np.ndarray) -> str:
    """Return the way from the first point through the rest, in steps, so that it fits anywhere."""
    steps = np.diff(points.round(1), axis=0).ravel().tolist() or [0, 0]
    closed = len(points) > 2 and points[0].tolist() == points[-1].tolist()
    return "l" + "%.1f " * len(steps) % tuple(steps) + "z" * closed
