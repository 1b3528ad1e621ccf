import base64
import io
import re
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from course_lib import (
    PID,
    Choice,
    Nozzle,
    Panel,
    Picture,
    Slider,
    Table,
    explore,
    play,
    plot_run,
    simulate,
)
from course_lib.views.drawing import Canvas, encode_png

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


def loop_picture(kp, **limits):
    return plot_run(simulate(Nozzle(), PID(kp), 175, 400, 1), **limits)


def test_repainting_gives_the_pixels_of_a_fresh_drawing_without_a_new_figure():
    limits = {"ylim": (0, 300), "ulim": (0, 500)}
    canvas = Canvas()
    canvas.paint(loop_picture(1, **limits))
    figure = canvas.figure
    repainted = canvas.paint(loop_picture(2, **limits))
    assert canvas.figure is figure
    assert repainted.tobytes() == Canvas().paint(loop_picture(2, **limits)).tobytes()


def test_moved_layers_are_those_of_a_fresh_drawing():
    def picture(kp):
        drawn = loop_picture(kp, ylim=(0, 300), ulim=(0, 500))
        drawn[0].note(100, 100, f"gain {kp}")
        return drawn

    canvas = Canvas()
    for kp in 1, 900, 900, 2:
        fresh = Canvas()
        canvas.paint(picture(kp))
        assert canvas.layers(picture(kp)) == fresh.layers(picture(kp))
        assert canvas.off_chart == fresh.off_chart == (kp == 900)


def test_going_back_to_earlier_limits_takes_the_earlier_figure():
    near, far = (loop_picture(1, ylim=(0, top), ulim=(0, 500)) for top in (200, 900))
    canvas = Canvas()
    first, figure = canvas.paint(near), canvas.figure
    assert canvas.paint(far).tobytes() != first.tobytes()
    assert canvas.paint(near).tobytes() == first.tobytes()
    assert canvas.figure is figure


def test_free_limits_follow_the_data():
    canvas = Canvas()
    for height in 1, 1000, 0.01:
        canvas.paint(Picture(Panel().line([0, 1], [0, height])))
        assert height <= canvas.figure.axes[0].get_ylim()[1] < 2.5 * height


@pytest.mark.parametrize("limits", [{}, {"ylim": (0, 300)}])
def test_a_run_that_overflows_is_drawn(limits):
    canvas = Canvas()
    assert np.asarray(canvas.paint(loop_picture(900, **limits))).std() > 0
    assert canvas.off_chart or not limits


def test_an_explorer_leaves_a_live_view_a_picture_and_its_numbers():
    @explore(kp=Slider("gain", 0, 9, 2, "W/K"), fan=Choice("fan", {"off": 0, "on": 1}))
    def explorer(kp, fan):
        return loop_picture(kp), {"<sum>": kp + fan}

    bundle = explorer._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
    assert bundle["text/plain"] == "<Explorer: gain = 2 W/K;  fan: off | <sum>: 2>"
    assert explorer.inputs["kp"].description == "gain (W/K)"
    explorer.set(kp=3, fan=1)
    assert "&lt;sum&gt;: <b>4</b>" in explorer._marks.value
    with pytest.raises(ValueError, match="no control is named ki"):
        explorer.set(ki=1)


def swing(height):
    return Panel(xlim=(0, 1), ylim=(0, 9)).line([0, 1], [0, height]), {"height": height}


def test_a_move_sends_one_short_message(monkeypatch):
    explorer, sent = explore(height=Slider("height", 0, 9, 2))(swing), []
    monkeypatch.setattr("ipywidgets.Widget._send", lambda widget, *_, **__: sent.append(widget))
    monkeypatch.setattr("ipywidgets.Widget._should_send_property", lambda *_: True)
    explorer.set(height=3)
    assert sent == [explorer.inputs["height"], explorer._marks]
    assert len(explorer._marks.value) < 1000


def test_moves_from_the_browser_are_answered_first_and_drawn_once(monkeypatch):
    drawn, waiting = [], []
    loop = SimpleNamespace(call_later=lambda _delay, callback: waiting.append(callback))
    monkeypatch.setattr("asyncio.get_event_loop", lambda: loop)

    @explore(height=Slider("height", 0, 9, 2))
    def explorer(height):
        drawn.append(height)
        return swing(9 / height)

    slider = explorer.inputs["height"]
    for height in 3, 4:
        slider.set_state({"value": height})
    assert drawn == [2] and len(waiting) == 1
    waiting.pop()()
    assert drawn == [2, 4]

    slider.set_state({"value": 0})
    with pytest.raises(ZeroDivisionError):
        waiting.pop()()
    slider.value = 6  # it survives that, and a move from code is drawn at once
    assert drawn == [2, 4, 0, 6]


@pytest.mark.parametrize("y", [[], [1], [np.nan] * 3, [1, np.inf, -np.inf], [1, 1e300, np.nan]])
@pytest.mark.parametrize("log", ["", "xy"])
def test_odd_data_gives_a_sound_svg(y, log):
    x, panel = np.arange(len(y)), Panel(xlim=(0.1, 3), ylim=(0.1, 3), log=log)
    panel.line(x, y, marker=True).stairs(x, y).stems(x, y).area(x, 0, y).note(1, np.nan, "")
    svg = Canvas().layers(Picture(panel, size=(3, 2)))[1]
    assert ElementTree.fromstring(svg).tag == "svg" and not re.search("nan|inf", svg)


def test_the_play_button_and_its_slider_keep_together():
    explorer = explore(height=Slider("height", 0, 9, 2, step=1, animate=True))(swing)
    slider, player = explorer.box.children[0].children
    player.set_state({"value": 3})
    assert slider.value == explorer.readout["height"] == 3
    explorer.reset()
    assert player.value == 2


def test_the_image_is_a_png_of_the_whole_picture_and_follows_the_controls():
    explorer = explore(height=Slider("height", 0, 9, 2))(swing)
    image = explorer.image
    for height in 2, 7:
        explorer.set(height=height)
        fresh = Canvas().paint(Picture(swing(height)[0]))
        assert Image.open(io.BytesIO(image.value), formats=["PNG"]).tobytes() == fresh.tobytes()


def test_an_explorer_needs_no_bundle_from_its_widgets_as_on_ipywidgets_7(monkeypatch):
    explorer = explore(x=Slider("x", 0, 1, 0))(lambda x: (Panel().points(0, x), {}))
    view = "application/vnd.jupyter.widget-view+json"
    expected = explorer.box._repr_mimebundle_()[view]
    monkeypatch.delattr("ipywidgets.Widget._repr_mimebundle_")
    assert explorer._repr_mimebundle_()[view] == expected


def test_a_game_ends_and_starts_again():
    @play("Go", 2, size=Slider("size", 0, 9, 4, step=1))
    def game(moves, size):
        return Panel().points(0, size), {"moves": len(moves)}

    for _ in range(3):
        game.move_button.click()
    assert game.readout == {"moves": 2} and game.move_button.disabled
    game.reset_button.click()
    assert game.readout == {"moves": 0} and not game.move_button.disabled


def test_a_table_rounds_and_escapes():
    table = Table(["<a>", "b"], [[np.True_, -0.0], [np.inf, 12345.678]])
    assert table.rows == [["yes", "0"], ["∞", "12350"]]
    assert "&lt;a&gt;" in table._repr_html_()


def test_setting_a_choice_to_its_label_lists_the_values():
    @explore(fan=Choice("fan", {"off": 0, "on": 1}))
    def view(fan):
        return Panel().points(0, fan), {"fan": fan}

    with pytest.raises(ValueError, match=r"'fan' takes one of \[0, 1\], not 'on'"):
        view.set(fan="on")


@pytest.mark.parametrize("small", [True, False])
def test_pillow_reads_back_the_same_pixels(small):
    pixels = np.random.default_rng(0).integers(0, 256, (7, 5, 3), dtype=np.uint8)
    decoded = Image.open(io.BytesIO(encode_png(Image.fromarray(pixels), small=small)))
    assert np.array_equal(decoded, pixels)
