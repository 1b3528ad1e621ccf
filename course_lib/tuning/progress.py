"""A progress bar for long work, shown only to a person who is waiting for it."""

import sys
from typing import Any

from tqdm import tqdm

DELAY = 3.0  # s: work that ends sooner shows nothing


def progress_bar(total: int, label: str) -> Any:
    """Return a tqdm bar that appears after DELAY seconds and leaves nothing behind.

    Whether it appears depends on the machine's speed, so it must stay out of anything that is
    stored or compared: notebooks run by a program, pipes and logs.
    """
    style = {"total": total, "desc": label, "delay": DELAY, "leave": False, "unit": ""}
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython and ipython.get_ipython(), "kernel", None)
    if kernel is None:
        return tqdm(disable=None, **style)  # None: only on a terminal
    # JupyterLab offers to answer input(). nbval and nbclient, with nobody at the keys, do not.
    request = kernel.get_parent() if hasattr(kernel, "get_parent") else {}
    watched = request.get("content", {}).get("allow_stdin", False)
    return tqdm(file=_CellLine(), disable=not watched, ncols=80, ascii=False, **style)


class _CellLine:
    """One line under a cell. Unlike printed text, it can be emptied before the file is saved."""

    _id: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display, publish_display_data

        content = {"text/plain": text.strip()} if text.strip() else {}
        if self._id is not None:
            # display() skips an empty bundle, so this goes straight to the publisher.
            publish_display_data(content, transient={"display_id": self._id}, update=True)
        elif content:
            self._id = display(content, raw=True, display_id=True).display_id
