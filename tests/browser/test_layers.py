"""What Chromium makes of an explorer's two layers, against Matplotlib's own pixels."""

import base64
import io

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import uniform_filter

from course_lib import Panel, Picture
from course_lib.views.drawing import Canvas

X = np.linspace(0, 10, 41)
GAPPED = np.where(abs(X - 5) < 1, np.nan, np.sin(X))


def panel(**options):
    return Panel("x", "y", **{"xlim": (0, 10), "ylim": (-2, 2)} | options)


PANELS = {
    "dashes": panel().line(X, np.sin(X), series=1).line(X, np.cos(X), series=2).hline(1.5),
    "stairs and a gap": panel().stairs(X, GAPPED, marker=True),
    "population": panel().line(X, np.outer([0.5, 1, 1.5], np.sin(X))),
    "noisy": panel().line(np.linspace(0, 10, 400), np.random.default_rng(0).normal(0, 0.2, 400)),
    "clipped": panel().line(X, 50 * np.sin(X)).area(X, -9, X - 7).points(3, 2, markersize=20),
    "stems": panel().stems(X, np.cos(X)),
    "bands": panel().hband(0, 1, alpha=0.6).vband(2, 4, color="r", alpha=0.6).vline(7),
    "open markers": panel().points(X, GAPPED, mfc="none", ms=12).points(5, 1, marker="x", mew=3),
    "piled markers": panel().points([4] * 9, 0, alpha=0.2, ms=30),
    "rimmed markers": panel().points(X, 0, mec="k", mfc="w", mew=3, ms=24),
    "order": panel().hband(-1, 1, color="k", alpha=1, zorder=3).line(X, np.sin(X), linewidth=6),
    "text": panel().note(5, 0, "λ < 1 & $x^2$", fontsize=24, bbox={"facecolor": "y"}),
    "logarithmic": panel(xlim=(0.1, 10), ylim=(0.01, 100), log="xy").line(X, X**2, linewidth=3),
    "hatched": panel().hband(0, 1, hatch="xx", fill=False, alpha=1),
    "crowded": panel().points(*np.random.default_rng(0).normal(2, 1, (2, 10_000))),
}


def largest_difference(first, second):
    """In any colour of any 7 by 7 patch, as a share of white: smoothing edges does not count."""
    gap = np.asarray(first.convert("RGB"), float) - np.asarray(second.convert("RGB"))
    return abs(uniform_filter(gap, (7, 7, 1))).max() / 255


def in_browser(page, png, svg):
    address = "data:image/png;base64," + base64.b64encode(png).decode()
    page.set_content(f"<img src='{address}'><div style='position:fixed;top:8px'>{svg}</div>")
    return Image.open(io.BytesIO(page.locator("img").screenshot()))


@pytest.mark.parametrize("name", PANELS)
def test_the_layers_look_like_the_painted_picture(page, name):
    picture = Picture(PANELS[name], size=(4, 3))
    painted, (png, svg) = Canvas().paint(picture), Canvas().layers(picture)
    # Matplotlib moves markers and letters to whole pixels, and the browser does not.
    moved = any(mark.text or mark.style.get("marker") for mark in PANELS[name].marks)
    # A cut corner loses at most half the line's width, which is 1.3 of a patch's 7 pixels.
    allowed = 0.3 if moved else 0.2 if name == "noisy" else 0.1
    assert largest_difference(in_browser(page, png, svg), painted) < allowed
    if name in ("hatched", "crowded"):
        assert "<path" not in svg
    else:
        assert largest_difference(Image.open(io.BytesIO(png)), painted) > 0.5


def test_only_a_curve_with_hundreds_of_corners_has_them_cut():
    svgs = {name: Canvas().layers(Picture(PANELS[name]))[1] for name in ("noisy", "dashes")}
    assert "bevel" in svgs["noisy"]
    assert "bevel" not in svgs["dashes"]
