"""Getting a file of measurements, from a server on this computer or from a folder."""

import hashlib
import http.server
import logging
import subprocess
import sys
import threading

import pooch
import pytest

from course_lib import measurement
from printer_tuner.logs import measurements

CONTENT = b"Time,T1,T2,Q1,Q2\n0,20.5,19,50,0\n1.01,21,19,60,0\n"
NAME, FILE = "heater step 1", "dowling_step50_run1.csv"
REMOTE = "/dowlinglab/pyomo-doe/4feb3bd041cf144b9c82bc3c123d568378ee4e8d/data/tclab_step_test.csv"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        fault = self.server.fault
        if fault == "silent":
            self.server.finished.wait(30)
        if fault in ("silent", "hangs up"):
            return
        body = b"<html>Please log in</html>" if fault == "wrong file" else CONTENT
        self.send_response(404 if fault == "not found" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:20] if fault == "dropped" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def server(cache, monkeypatch):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.fault, server.finished = [], None, threading.Event()
    server.address = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    source = measurements._SOURCES[NAME]._replace(sha256=hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setitem(measurements._SOURCES, NAME, source)
    monkeypatch.setattr(measurements, "_HOST", server.address)
    monkeypatch.setattr(pooch, "os_cache", lambda _: cache)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("COURSE_DATA")
    yield server
    server.finished.set()
    server.shutdown()
    server.server_close()


def refusal():
    with pytest.raises(FileNotFoundError) as caught:
        measurement(NAME)
    return str(caught.value)


def test_downloads_once_and_says_nothing(server, cache, capfd, monkeypatch):
    monkeypatch.setattr(pooch.get_logger(), "handlers", [logging.StreamHandler()])
    for _ in range(2):
        t, u, y = measurement(NAME)
        assert (list(t), list(u), list(y)) == ([0, 1.01], [50, 60], [20.5, 21])
    assert server.asked == [REMOTE]
    assert [path.name for path in cache.iterdir()] == [FILE]
    assert capfd.readouterr() == ("", "")
    assert not pooch.get_logger().disabled


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("wrong file", "not the published file"),
        ("not found", "error 404"),
        ("dropped", "connection"),
        ("hangs up", "connection"),
        ("silent", "connection"),
    ],
)
def test_failed_download_leaves_nothing_and_can_be_retried(
    server, cache, monkeypatch, fault, cause
):
    server.fault = fault
    with monkeypatch.context() as patch:
        if fault == "silent":
            patch.setattr(measurements, "_PATIENCE", 0.2)
        assert cause in refusal().splitlines()[0]
    assert list(cache.iterdir()) == []
    server.fault = None
    assert measurement(NAME).y[0] == 20.5


def test_offline_message_lists_every_file_and_following_it_works(server, cache):
    server.shutdown()
    server.server_close()
    message = refusal()
    assert "no connection" in message
    assert f"\n  {cache}\n{FILE}\n  {server.address}{REMOTE}\n" in message
    assert message.count(server.address) == 5
    (cache / FILE).write_bytes(CONTENT)
    assert measurement(NAME).y[0] == 20.5


@pytest.mark.parametrize("named", [False, True], ids=["cache", "COURSE_DATA"])
def test_altered_file_is_refused_and_kept(server, cache, monkeypatch, named):
    if named:
        monkeypatch.setenv("COURSE_DATA", str(cache))
    cache.mkdir()
    (cache / FILE).write_bytes(CONTENT + b"my notes")
    message = refusal()
    assert "move it aside" in message
    assert REMOTE in message
    assert (cache / FILE).read_bytes() == CONTENT + b"my notes"
    assert server.asked == []


def test_named_folder_is_only_read(server, cache, tmp_path, monkeypatch):
    folder = tmp_path / "class data"
    monkeypatch.setenv("COURSE_DATA", str(folder))
    message = refusal()
    assert "COURSE_DATA" in message
    assert str(folder) in message
    assert not folder.exists()

    folder.mkdir()
    (folder / FILE).write_bytes(CONTENT)
    folder.chmod(0o555)
    assert measurement(NAME).u[1] == 60
    assert [path.name for path in folder.iterdir()] == [FILE]
    assert (server.asked, cache.exists()) == ([], False)


def test_cache_that_cannot_be_made_is_reported(cache):
    cache.write_text("a file in the folder's place")
    assert "cannot be written to" in refusal()
    assert cache.read_text() == "a file in the folder's place"


def test_unreadable_file_is_reported(cache):
    (cache / FILE).mkdir(parents=True)
    assert "cannot be read" in refusal()


def test_ipython_shows_the_message_without_a_traceback(tmp_path, monkeypatch):
    monkeypatch.setenv("COURSE_DATA", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    cell = f"from course_lib import measurement; measurement({NAME!r})"
    shown = subprocess.run(
        [sys.executable, "-m", "IPython", "-c", cell], capture_output=True
    ).stdout
    assert f"{FILE} is not in the folder".encode() in shown
    assert b"Traceback" not in shown


@pytest.mark.parametrize("name", ["heater", 1, ["motor step"]])
def test_unknown_name_lists_the_known_ones(name):
    with pytest.raises(ValueError, match=r"'heater step 1'.*'motor step'"):
        measurement(name)
