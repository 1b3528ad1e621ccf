"""HTML in which all text is escaped unless it says otherwise, and a page that needs no network."""

import html
import re
from collections.abc import Iterable

from IPython.core.latex_symbols import latex_symbols

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 54rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccd3dc }
h3 { margin: 1.4rem 0 .3rem; font-size: 1.05rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .45rem 1.6rem .45rem 0 }
th, .number { white-space: nowrap }
td { border-top: 1px solid #e3e7ec }
td:first-child { min-width: 11rem }
p { margin: .4rem 0 } td p { margin: 0 0 .3rem }
pre, code { font: .88rem/1.4 ui-monospace, monospace }
pre, blockquote { white-space: pre-wrap; margin: .4rem 0; padding: .6rem; background: #f3f5f8 }
aside { background: #fff8e1; padding: .4rem .8rem; margin: .8rem 0; border: 1px solid #e8d9a0 }
@media (min-height: 700px) { aside { position: sticky; top: 0; max-height: 40vh; overflow: auto } }
summary { cursor: pointer; color: #55606e }
small { color: #55606e; font-weight: normal }
meter { width: 5rem }
.right { color: #17692f } .wrong { color: #b3261e }
"""
_SYMBOLS = latex_symbols | {
    r"\approx": "≈", r"\ge": "≥", r"\le": "≤", r"\ne": "≠", r"\times": "×", r"\cdot": "·",
    r"\pm": "±", r"\to": "→", r"\infty": "∞", r"\,": "\u2009", r"\%": "%",
}  # fmt: skip


class Html(str):
    """Text that is HTML already."""


def tag(name: str, *content: str, **attributes: object) -> Html:
    """An element. Write `class_` for `class`."""
    settings = "".join(
        f' {key.rstrip("_")}="{html.escape(str(value))}"' for key, value in attributes.items()
    )
    inside = "".join(part if isinstance(part, Html) else html.escape(part) for part in content)
    return Html(f"<{name}{settings}>{inside}</{name}>")


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> Html:
    """A table with a row of headings."""
    lines = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("table", tag("tr", *(tag("th", name) for name in header)), *lines)


def page(title: str, body: Iterable[str]) -> bytes:
    """A whole document, in which the browser will run no script and fetch nothing."""
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"{tag('title', title)}<style>{_STYLE}</style></head>\n"
        f"{tag('body', tag('h1', title), *body)}</html>\n"
    ).encode(errors="replace")


def hint(text: str) -> Html:
    """A paragraph to each line, with `code` set as code."""
    return Html("".join(tag("p", _code(html.escape(line))) for line in text.splitlines()))


def prose(markdown: str) -> Html:
    """The little Markdown and TeX that questions and model answers use. The rest stays as typed."""
    text = re.sub(r"\$+([^$]+)\$+", lambda match: _maths(match[1]), html.escape(markdown))
    text = re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", _code(text))
    text = text.replace("\n- ", "<br>• ")
    return Html("".join(f"<p>{part}</p>" for part in text.split("\n\n") if part.strip()))


def _code(escaped: str) -> Html:
    return Html(re.sub(r"`([^`]+)`", r"<code>\1</code>", escaped))


def _maths(tex: str) -> str:
    tex = re.sub(r"\\(?:text|mathrm)\{([^{}]*)\}", r"{\1}", tex)
    tex = re.sub(r"\\[A-Za-z]+|\\.", lambda match: _SYMBOLS.get(match[0], match[0]), tex)
    for sign, name in ("_", "sub"), (r"\^", "sup"):
        tex = re.sub(sign + r"(?:\{([^{}]*)\}|(\w))", rf"<{name}>\1\2</{name}>", tex)
    return f"<i>{tex}</i>"
