"""JupyterLab, set up so that a picture keeps up with its slider.

A widget sends its next value only when the kernel has answered the last, so whatever delays a
message lowers the frame rate.
"""

import os
from typing import Any

from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from traitlets.config import Config

from course_tools.kernel.environment import ONE_THREAD

# It swaps the tab's icon twice for every message.
BUSY_ICON = "@jupyterlab/application-extension:faviconbusy"
# It rewrites the status bar as often. The notebook's toolbar still shows the kernel and its state.
BUSY_TEXT = "@jupyterlab/notebook-extension:kernel-status"
# It comes with the tools for the live site, and can only fail outside JupyterLite.
LITE_KERNEL = "@jupyterlite/pyodide-kernel-extension"


class PromptConnection(ZMQChannelsWebsocketConnection):
    """A kernel's connection that sends small messages at once, where TCP would gather them."""

    def connect(self) -> Any:
        """Turn off Nagle's algorithm, which holds a message back for up to 40 ms."""
        self.websocket_handler.set_nodelay(True)
        return super().connect()


def serve(arguments: list[str]) -> None:
    """Run JupyterLab with these command-line arguments, until it is shut down."""
    from jupyterlab.labapp import LabApp

    if not ONE_THREAD.keys() & os.environ.keys():  # a user's own setting wins
        os.environ.update(ONE_THREAD)
    # The echo of each move serves only a second window on the same kernel.
    os.environ.setdefault("JUPYTER_WIDGETS_ECHO", "0")
    config = Config()
    config.ServerApp.kernel_websocket_connection_class = PromptConnection
    config.ServerApp.tornado_settings.update({"page_config_hook": _without_unwanted})
    LabApp.initialize_server(arguments, config=config).start()


def _without_unwanted(_handler: Any, page: dict[str, Any]) -> dict[str, Any]:
    unwanted = BUSY_ICON, BUSY_TEXT, LITE_KERNEL
    return page | {"disabledExtensions": [*page["disabledExtensions"], *unwanted]}
