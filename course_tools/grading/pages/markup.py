"""Jinja2 templates in which all text is escaped, and the Markdown of questions and rubrics."""

import re
from typing import Any

import mistune
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

_SYMBOLS = {
    r"\approx": "≈", r"\ge": "≥", r"\le": "≤", r"\ne": "≠", r"\times": "×", r"\cdot": "·",
    r"\pm": "±", r"\to": "→", r"\infty": "∞", r"\,": "\u2009", r"\%": "%", r"\left": "",
    r"\right": "", r"\quad": "\u2003", r"\qquad": "\u2003",
}  # fmt: skip


class _Renderer(mistune.HTMLRenderer):
    def inline_math(self, tex: str) -> str:
        return _maths(tex)

    def block_math(self, tex: str) -> str:
        return f"<p>{_maths(tex)}</p>\n"


_markdown = mistune.create_markdown(renderer=_Renderer(escape=True), plugins=["math", "table"])


def prose(markdown: str) -> Markup:
    """Markdown as HTML. Any HTML in it is shown as text."""
    # mistune takes $$ for a formula only on lines of its own, and Jupyter does anywhere.
    text = re.sub(r"\$\$\s*(.+?)\s*\$\$", r"\n\n$$\n\1\n$$\n\n", markdown, flags=re.DOTALL)
    return Markup(_markdown(text))


def _maths(tex: str) -> str:
    """Symbols, subscripts and powers, since these pages run no script. The rest stays as typed."""
    from IPython.core.latex_symbols import latex_symbols

    symbols = latex_symbols | _SYMBOLS
    tex = re.sub(r"\\(?:text|mathrm)\{([^{}]*)\}", r"{\1}", str(escape(tex)))
    tex = re.sub(r"\\[A-Za-z]+|\\.", lambda match: symbols.get(match[0], match[0]), tex)
    for sign, name in ("_", "sub"), (r"\^", "sup"):
        tex = re.sub(sign + r"(?:\{([^{}]*)\}|(\w))", rf"<{name}>\1\2</{name}>", tex)
    return f"<i>{tex}</i>"


def _with_code(text: str) -> Markup:
    """A hint is no Markdown, since it quotes code and errors. Only `this` is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(prose=prose, with_code=_with_code, g="{:g}".format)


def render(template: str, **values: Any) -> bytes:
    """A whole document, in which the browser will run no script and fetch nothing."""
    return _templates.get_template(template).render(values).encode(errors="replace")
