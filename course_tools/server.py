"""Two of Jupyter's extension points, set so that a picture keeps up with its slider.

A widget sends its next value only when the kernel has answered the last, so whatever delays a
message lowers the frame rate.
"""

from typing import Any

from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from traitlets.config import Config

# It swaps the tab's icon twice for every message.
BUSY_ICON = "@jupyterlab/application-extension:faviconbusy"


class PromptConnection(ZMQChannelsWebsocketConnection):
    """A kernel's connection that sends small messages at once, where TCP would gather them."""

    def connect(self) -> Any:
        """Turn off Nagle's algorithm, which holds a message back for up to 40 ms."""
        self.websocket_handler.set_nodelay(True)
        return super().connect()


def server_config() -> Config:
    """The settings to start Jupyter's server with."""
    config = Config()
    config.ServerApp.kernel_websocket_connection_class = PromptConnection
    config.ServerApp.tornado_settings.update({"page_config_hook": _without_busy_icon})
    return config


def _without_busy_icon(_handler: Any, page: dict[str, Any]) -> dict[str, Any]:
    return page | {"disabledExtensions": [*page.get("disabledExtensions", []), BUSY_ICON]}
