"""What a panel holds and a canvas draws, and the course's colours."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# Okabe and Ito's colour-blind-safe colours, each with a dash pattern and a marker of its own.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES = ["-", (0, (5, 1.6)), (0, (5, 1.3, 1, 1.3)), (0, (1.2, 1.2)), (0, (9, 2)), (0, (3, 3)), "-"]
MARKERS = ["o", "s", "^", "D", "v", "P", "X"]
GREY = "#555555"

Limits = tuple[float, float] | None


@dataclass(frozen=True)
class Mark:
    """One curve, area or note. Along its `spans` axis, 0 and 1 are the panel's edges."""

    kind: Literal["line", "area", "note"]
    x: np.ndarray
    y: np.ndarray
    style: dict[str, Any]
    text: str = ""
    spans: Literal["", "x", "y"] = ""
