import os
import subprocess
import sys
from unittest import mock

import pytest
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from small_labs import ROOT

from course_tools.server import PromptConnection

# All of `course start`, except that the server only says what it would connect kernels with.
START = """
import os
from jupyter_server.serverapp import ServerApp
from course_tools.cli import main
ServerApp.start = lambda app: print(app.web_app.settings["kernel_websocket_connection_class"])
main(["start", "--no-browser"])
print("threads:", os.environ.get("OMP_NUM_THREADS"), os.environ.get("OPENBLAS_NUM_THREADS"))
print("echo:", os.environ["JUPYTER_WIDGETS_ECHO"])
"""


@pytest.mark.parametrize(("own", "threads"), [({}, b"1 1"), ({"OMP_NUM_THREADS": "3"}, b"3 None")])
def test_course_start_uses_the_prompt_connection_and_one_thread(tmp_path, own, threads):
    others = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path) for kind in ("CONFIG", "DATA", "RUNTIME")}
    result = subprocess.run(
        [sys.executable, "-c", START], cwd=ROOT, env=others | own | folders, capture_output=True
    )
    assert b"course_tools.server.PromptConnection" in result.stdout, result.stderr
    assert b"threads: " + threads in result.stdout
    assert b"echo: 0" in result.stdout


def test_the_prompt_connection_turns_the_delay_off(monkeypatch):
    monkeypatch.setattr(ZMQChannelsWebsocketConnection, "connect", lambda _: "connected")
    socket = mock.create_autospec(KernelWebsocketHandler, instance=True)
    assert PromptConnection(websocket_handler=socket).connect() == "connected"
    socket.set_nodelay.assert_called_once_with(True)
