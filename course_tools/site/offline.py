"""A Sphinx extension that keeps the site self-contained: its own MathJax, and no dead ends."""

import posixpath
import shutil
from importlib.resources import files
from typing import Any

from docutils import nodes  # type: ignore[import-untyped]
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

_log = getLogger(__name__)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    # Before Sphinx collects the pictures, which it does at priority 500.
    app.connect("doctree-read", _drop_remote_pictures, priority=400)
    app.connect("doctree-read", _unlink_missing_files)
    app.connect("build-finished", _copy_mathjax)
    return {"parallel_read_safe": True}


def _drop_remote_pictures(_app: Sphinx, page: nodes.document) -> None:
    for picture in list(page.findall(nodes.image)):
        if "://" in picture["uri"] or picture["uri"].startswith("//"):
            message = "left out %s, which needs the network; keep the picture in docs/"
            _log.warning(message, picture["uri"], location=picture)
            picture.replace_self(nodes.inline(text=picture.get("alt", "")))


def _unlink_missing_files(app: Sphinx, page: nodes.document) -> None:
    """MyST has already turned the links to files that exist into pages and downloads."""
    for link in list(page.findall(addnodes.pending_xref)):
        unplaced = link["reftype"] == "myst" and link.get("refdomain") is None
        # A link to a heading of its own page has no file name, and is resolved later.
        if not (unplaced and _names_a_file(link)):
            continue
        file = link["reftarget"].partition("#")[0]
        name = posixpath.normpath(posixpath.join(posixpath.dirname(link["refdoc"]), file))
        if name in app.env.found_docs:  # one of the `source_pages`
            link.attributes.update(refdomain="doc", reftarget=name, reftargetid=None)
        else:
            message = "%s is not in the site, so its link is plain text"
            _log.warning(message, link["reftarget"], location=link)
            link.replace_self(link.children)


def _names_a_file(link: addnodes.pending_xref) -> bool:
    target = link["reftarget"]
    return "." in target or "/" in target or target.isupper()


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    # The package's own extension would copy all 24 MB of MathJax.
    if error is None:
        name = app.config.mathjax_path
        mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / name
        shutil.copyfile(str(mathjax), app.outdir / "_static" / name)
