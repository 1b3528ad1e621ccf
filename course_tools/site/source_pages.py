"""A page for each file or folder of the library that a lesson, a lab or the manual links to."""

import re
from collections.abc import Iterable

from course_tools.locations import LIBRARIES, library_sources

_LINK = re.compile(rf"\]\((?:\.\./)*((?:{'|'.join(LIBRARIES)})[\w./]*)")
# Without `nosearch`, a search for a term would list the code above the lesson that explains it.
_HEADING = "---\norphan: true\nnosearch: true\n---\n\n# `{}`\n\n"


def source_pages(texts: Iterable[str]) -> dict[str, str]:
    """Markdown by file name. `course_lib/metrics.py` gets `course_lib/metrics.py.md`."""
    sources, pages = library_sources(), {}
    for target in {link.rstrip("/") for text in texts for link in _LINK.findall(text)}:
        inside = [name for name in sources if name.startswith(f"{target}/")]
        if inside:
            up = "../" * target.count("/")
            listing = "".join(f"- [`{name}`]({up}{name})\n" for name in inside)
            pages[f"{target}.md"] = _HEADING.format(f"{target}/") + listing
        for name in sources.keys() & {target, *inside}:
            code = sources[name].read_text(encoding="utf-8")
            pages[f"{name}.md"] = f"{_HEADING.format(name)}``````python\n{code}``````\n"
    return pages
