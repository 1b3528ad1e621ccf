"""Explorers: sliders above a picture that follows them, with a read-out and a reset button."""

import asyncio
import base64
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from html import escape
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from course_lib.views.drawing import Canvas, encode_png, with_caption
from course_lib.views.panels import Panel, Picture
from course_lib.views.plots import as_text

View = Callable[..., tuple[Panel | Picture, Mapping[str, Any]]]


@dataclass(frozen=True)
class Slider:
    """A number from `low` to `high` that starts at `value`.

    `step` defaults to a round hundredth of the range. If it and `low` are ints, so is the number.
    With ``log=True`` the slider moves by factors, and `step` is in decades. With ``animate=True``
    a whole-number slider gets a play button.

    >>> Slider("gain Kp", 0, 40, 2, "W/K").describe(2.5)
    'gain Kp = 2.5 W/K'
    """

    label: str
    low: float
    high: float
    value: float
    unit: str = ""
    _: KW_ONLY
    step: float | None = None
    log: bool = False
    animate: bool = False

    def __post_init__(self) -> None:
        if not (self.low <= self.value <= self.high and self.low < self.high):
            raise ValueError(f"slider {self.label!r} needs low ≤ value ≤ high, and low < high")
        if self.log and self.low <= 0:
            raise ValueError(f"slider {self.label!r} is logarithmic, so low must be positive")

    def describe(self, value: float) -> str:
        """Return the setting in words."""
        return f"{self.label} = {as_text(value)} {self.unit}".strip()

    def widget(self) -> Any:
        """Return a new widget for this slider."""
        common = {
            "value": self.value,
            "description": f"{self.label} ({self.unit})" if self.unit else self.label,
        }
        if self.log:
            ends = {"min": math.log10(self.low), "max": math.log10(self.high)}
            return widgets.FloatLogSlider(
                step=self.step or 0.02, readout_format=".3r", **ends, **common
            )
        step = self.step or 10.0 ** math.floor(math.log10((self.high - self.low) / 100))
        if isinstance(step, int) and isinstance(self.low, int):
            return widgets.IntSlider(min=self.low, max=self.high, step=step, **common)
        decimals = len(f"{step:.10f}".rstrip("0").partition(".")[2])
        return widgets.FloatSlider(
            min=self.low, max=self.high, step=step, readout_format=f".{decimals}f", **common
        )


@dataclass(frozen=True)
class Choice:
    """One of a few options, given as a list or as ``{text: value}``. It starts at the first.

    >>> Choice("fan", {"off": 0, "on": 1}).describe(1)
    'fan: on'
    """

    label: str
    options: Sequence[Any] | Mapping[str, Any]

    def describe(self, value: Any) -> str:
        """Return the setting in words."""
        for text, option in self._pairs():
            if option is value or option == value:
                return f"{self.label}: {text}"
        known = [option for _, option in self._pairs()]
        raise ValueError(f"{self.label!r} takes one of {known!r:.200}, not {value!r}")

    def widget(self) -> Any:
        """Return a new widget for this choice."""
        return widgets.Dropdown(options=self._pairs(), description=self.label)

    def _pairs(self) -> list[tuple[str, Any]]:
        if isinstance(self.options, Mapping):
            return list(self.options.items())
        return [(str(option), option) for option in self.options]


def explore(**controls: Slider | Choice) -> Callable[[View], "Explorer"]:
    """Show the decorated function as an explorer, with one control for each of its arguments.

    The function returns a `Panel` or `Picture`, and a dict of read-outs. The picture follows the
    drag fastest when its limits, titles and legend do not depend on the controls.

    Examples
    --------
    >>> @explore(lam=Slider("pole λ", -1.2, 1.2, 0.5))
    ... def powers(lam):
    ...     panel = Panel("sample n", "λⁿ", ylim=(-2, 2))
    ...     return panel.stems(range(9), [lam**n for n in range(9)]), {"λ²": lam**2}
    <Explorer: pole λ = 0.5 | λ²: 0.25>
    >>> powers.set(lam=-1.0)
    >>> powers.readout
    {'λ²': 1.0}
    """

    def show(view: View) -> Explorer:
        explorer = Explorer(view, controls)
        display(explorer)
        return explorer

    return show


class Explorer:
    """The widgets of one explorer. ``set(name=value)`` moves its controls from code."""

    def __init__(self, view: View, controls: Mapping[str, Slider | Choice], *buttons: Any) -> None:
        for name, control in controls.items():
            if not isinstance(control, Slider | Choice):
                raise TypeError(f"{name} must be a Slider or a Choice, not {control!r}")
        self.view, self.controls = view, dict(controls)
        self.inputs = {name: control.widget() for name, control in controls.items()}
        self._initial = self.values
        self._canvas, self._redraw_due = Canvas(), False
        # Three layers lie in one cell: the axes; the read-out and the marks, which travel in one
        # message; and the buttons.
        cell = {"grid_area": "1 / 1", "margin": "0", "max_width": "100%"}
        self._axes = widgets.Image(layout=cell | {"align_self": "flex-end"})
        self._marks = widgets.HTML(layout=cell)
        self.reset_button = widgets.Button(description="Reset", layout={"width": "80px"})
        self.reset_button.on_click(lambda _: self.reset())
        # On a slide, JupyterLab's bar for folding the output covers the leftmost 64 pixels.
        corner = {"margin": "0 0 0 64px", "width": "max-content", "height": "max-content"}
        bar = widgets.HBox([*buttons, self.reset_button], layout=cell | corner)
        self._indent = 64 + sum(int(button.layout.width[:-2]) + 4 for button in bar.children)
        layers = widgets.GridBox([self._axes, self._marks, bar])
        layers.layout.grid_template_columns = "minmax(0, 1fr)"
        self.box = widgets.VBox([self._control_grid(), layers], layout={"max_width": "880px"})
        self.redraw()

    @cached_property
    def image(self) -> Any:
        """The whole picture as a PNG widget. Once asked for, it too follows the controls."""
        return widgets.Image(value=encode_png(self._canvas.paint(self.picture), small=False))

    @property
    def values(self) -> dict[str, Any]:
        """The present setting of each control."""
        return {name: widget.value for name, widget in self.inputs.items()}

    def set(self, **values: Any) -> None:
        """Move the named controls, and redraw once."""
        if unknown := sorted(values.keys() - self.inputs.keys()):
            raise ValueError(f"no control is named {unknown[0]}; there are {list(self.inputs)}")
        for name, value in values.items():
            if isinstance(choice := self.controls[name], Choice):
                choice.describe(value)  # raises if it is no option
        self._redraw_due = True
        try:
            for name, value in values.items():
                self.inputs[name].value = value
        finally:
            self.redraw()

    def reset(self) -> None:
        """Go back to the first settings and the first axes."""
        self._canvas = Canvas()
        self.set(**self._initial)

    def redraw(self, _change: Any = None) -> None:
        """Bring the picture and the read-out up to date."""
        self._redraw_due = False
        picture, readout = self.view(**self.values)
        self.readout = dict(readout)
        self.picture = Picture(picture) if isinstance(picture, Panel) else picture
        self._axes.value, svg = self._canvas.layers(self.picture)
        items = [f"{escape(k)}: <b>{escape(as_text(v))}</b>" for k, v in self.readout.items()]
        if self._canvas.off_chart:
            items.append("<i>a curve leaves the chart</i>")
        style = "display:inline-block;margin:6px 0 0 16px"
        spans = " ".join(f"<span style='{style}'>{item}</span>" for item in items)
        style = f"line-height:1.5;min-height:34px;margin-left:{self._indent}px"
        self._marks.value = f"<div class='course-readout' style='{style}'>{spans}</div>{svg}"
        if "image" in vars(self):
            self.image.value = encode_png(self._canvas.paint(self.picture), small=False)

    def _follow(self, change: Any) -> None:
        if self._redraw_due:
            return
        self._redraw_due = True
        if "value" in change.owner._property_lock:  # which means that the browser has moved it
            # The browser sends the next move once this one is answered. So answer first, and
            # draw while that move is on its way.
            asyncio.get_event_loop().call_later(0.001, self.redraw)
        else:
            self.redraw()

    def _control_grid(self) -> Any:
        cells = []
        for name, widget in self.inputs.items():
            widget.observe(self._follow, "value")
            widget.style.description_width = "175px"
            widget.layout.width = "auto"
            cells.append(widget)
            if getattr(self.controls[name], "animate", False):
                player = widgets.Play(
                    widget.value, min=widget.min, max=widget.max, step=widget.step, interval=300
                )
                widgets.link((player, "value"), (widget, "value"))  # jslink sends each move twice
                cells.append(player)
        columns = "repeat(auto-fit, minmax(380px, 1fr))"
        return widgets.GridBox(cells, layout={"grid_template_columns": columns})

    def _summary(self) -> list[str]:
        settings = [self.controls[name].describe(value) for name, value in self.values.items()]
        readings = [f"{name}: {as_text(value)}" for name, value in self.readout.items()]
        return [";  ".join(settings), ";  ".join(readings)]

    def __repr__(self) -> str:
        return f"<Explorer: {' | '.join(self._summary())}>"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        # The PNG is what a reader sees where no kernel runs. The text is what nbval compares.
        settings, readings = self._summary()
        paragraphs = [f"Explorer (run the cell for live controls).  {settings}", readings]
        lines = [line for text in paragraphs for line in textwrap.wrap(text, 118)]
        still = encode_png(with_caption(self._canvas.paint(self.picture), lines), small=True)
        live = {"version_major": 2, "version_minor": 0, "model_id": self.box.model_id}
        return {
            "application/vnd.jupyter.widget-view+json": live,  # ipywidgets 7 cannot be asked for it
            "text/plain": repr(self),
            "image/png": base64.b64encode(still).decode(),
        }
