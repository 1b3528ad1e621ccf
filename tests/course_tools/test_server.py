from unittest import mock

from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from jupyterlab.labapp import LabApp

from course_tools import launch


def test_course_start_sends_a_kernels_messages_without_delay(monkeypatch):
    monkeypatch.setattr(launch.os, "environ", dict(launch.os.environ))
    monkeypatch.setattr(launch.os, "chdir", mock.Mock())
    monkeypatch.setattr(LabApp, "launch_instance", launched := mock.Mock())
    monkeypatch.setattr(ZMQChannelsWebsocketConnection, "connect", lambda _: "connected")
    launch.start(None, browser=False, port=None)
    connection = launched.call_args.kwargs["config"].ServerApp.kernel_websocket_connection_class
    socket = mock.create_autospec(KernelWebsocketHandler, instance=True)
    assert connection(websocket_handler=socket).connect() == "connected"
    socket.set_nodelay.assert_called_once_with(True)
