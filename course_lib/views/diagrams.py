"""Block diagrams. Coordinates are in inches from the lower left corner."""

from collections.abc import Sequence
from typing import Any, Self

from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from course_lib.views.marks import COLOURS
from course_lib.views.panels import Panel, Picture

Point = tuple[float, float]
_RADIUS = 0.16  # of a summing junction
_SIGNALS = "error e", "power u", "temperature y"
_INK = "#222222"


class Diagram:
    """Blocks, summing junctions, arrows and labels. It shows itself like a `Picture`.

    Sizes are in inches, and so are positions, from the lower left corner.

    >>> Diagram("a gain", 4, 1).block(2, 0.5, "K").arrow((0, 0.5), (1.2, 0.5))
    <Diagram: a gain>
    """

    def __init__(self, description: str, width: float = 8.6, height: float = 2.0) -> None:
        self.description, self.size = description, (width, height)
        self._panel = Panel(xlim=(0, width), ylim=(0, height)).backdrop(_bare)

    def block(self, x: float, y: float, text: str, width: float = 1.6, height: float = 0.7) -> Self:
        """Add a box centred on (x, y)."""
        self._panel.backdrop(_box, (x - width / 2, y - height / 2), width, height)
        return self.label(x, y, text)

    def junction(self, x: float, y: float) -> Self:
        """Add a summing junction of radius 0.16. Give its inputs their signs with `label`."""
        self._panel.backdrop(_circle, (x, y))
        return self.label(x, y, "Σ")

    def arrow(self, *points: Point) -> Self:
        """Add a signal that runs through the points, with its head at the last."""
        self._panel.backdrop(_arrow, points)
        return self

    def label(self, x: float, y: float, text: str) -> Self:
        """Add text centred on (x, y)."""
        self._panel.note(x, y, text, fontsize=10.5, color=_INK, clip_on=False)
        return self

    def __repr__(self) -> str:
        return f"<Diagram: {self.description}>"

    def _repr_png_(self) -> bytes:
        return Picture(self._panel, size=self.size)._repr_png_()


def loop_diagram(
    controller: str = "controller",
    plant: str = "plant",
    *,
    sensor: str = "",
    feedforward: str = "",
    disturbance: str = "",
) -> Diagram:
    """Draw a heater's feedback loop. Each argument is the text of a part; "" leaves it out.

    >>> loop_diagram("Kp", "nozzle")
    <Diagram: feedback loop>
    """
    radius, back = _RADIUS, 0.35 if sensor else 0.15
    y = back + 0.9
    diagram = Diagram("feedback loop", 8.6, y + (1.25 if feedforward or disturbance else 0.45))
    diagram.arrow((0.1, y), (1.3 - radius, y)).junction(1.3, y).arrow((1.3 + radius, y), (2.2, y))
    diagram.block(3, y, controller).block(6.35, y, plant, 1.7).arrow((7.2, y), (8.55, y))
    side = -1 if feedforward else 1  # the feedforward branch leaves where the name would be
    diagram.label(0.55, y + side * 0.18, "setpoint r")
    diagram.label(1.05, y - side * 0.17, "+").label(1.45, y - 0.3, "−")
    for x, name in zip((1.82, 5.0 if feedforward else 4.65, 7.9), _SIGNALS, strict=True):
        diagram.label(x, y + 0.18, name)

    return_path = [(1.3, back), (1.3, y - radius)]
    if sensor:
        diagram.arrow((7.8, y), (7.8, back), (5.6, back)).block(4.65, back, sensor, 1.9, 0.6)
        diagram.arrow((3.7, back), *return_path)
    else:
        diagram.arrow((7.8, y), (7.8, back), *return_path)

    if feedforward:
        top = y + 0.85
        diagram.arrow((3.8, y), (4.35 - radius, y)).junction(4.35, y)
        diagram.arrow((4.35 + radius, y), (5.5, y)).block(3, top, feedforward, height=0.6)
        diagram.arrow((0.55, y), (0.55, top), (2.2, top))
        diagram.arrow((3.8, top), (4.35, top), (4.35, y + radius))
        diagram.label(4.1, y - 0.17, "+").label(4.22, y + 0.33, "+")
    else:
        diagram.arrow((3.8, y), (5.5, y))
    if disturbance:
        diagram.arrow((6.35, y + 0.85), (6.35, y + 0.35)).label(6.35, y + 1.02, disturbance)
    return diagram


def _bare(ax: Any) -> None:
    ax.set_axis_off()
    ax.figure.set_layout_engine("none")
    ax.set_position((0, 0, 1, 1))


def _box(ax: Any, corner: Point, width: float, height: float) -> None:
    style = "round,pad=0,rounding_size=0.06"
    ax.add_patch(FancyBboxPatch(corner, width, height, style, fc="#E8F1F8", ec=COLOURS[0], lw=1.5))


def _circle(ax: Any, centre: Point) -> None:
    ax.add_patch(Circle(centre, _RADIUS, fc="white", ec=_INK, lw=1.3))


def _arrow(ax: Any, points: Sequence[Point]) -> None:
    style = {"arrowstyle": "-|>", "mutation_scale": 14, "color": _INK, "lw": 1.3}
    ax.add_patch(FancyArrowPatch(path=Path(points), **style))  # type: ignore[arg-type]
