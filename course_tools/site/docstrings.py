"""A Sphinx extension that lets a docstring write |λ|, which reStructuredText takes for markup."""

import re
from typing import Any

from sphinx.application import Sphinx

_LITERAL_OR_BAR = re.compile(r"(``.*?``|`.*?`)|\|")


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("autodoc-process-docstring", lambda *event: escape_bars(event[-1]))
    return {"parallel_read_safe": True}


def escape_bars(lines: list[str]) -> None:
    """Escape, in place, the bars of the prose. Examples and literal blocks stay as they are."""
    in_example, literal_below = False, None
    for number, line in enumerate(lines):
        text = line.strip()
        indent = len(line) - len(line.lstrip())
        in_example = bool(text) and (in_example or text.startswith(">>>"))
        if not text or in_example or (literal_below is not None and indent > literal_below):
            continue
        literal_below = indent if text.endswith("::") else None
        lines[number] = _LITERAL_OR_BAR.sub(lambda match: match[1] or r"\|", line)
