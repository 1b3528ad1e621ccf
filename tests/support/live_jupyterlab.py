"""Real Chromium, and a JupyterLab server of its own for it to open."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import expect, sync_playwright
from pytest import approx

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
CURRENT = "window.jupyterapp?.shell.currentWidget"
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_AS_COURSE_START = "import sys; from course_tools.server import serve; serve(sys.argv[1:])"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def chromium(*arguments):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*_QUIET, *arguments])


@contextmanager
def jupyterlab(folder, home, *, plain=False):
    """Serve the folder, with settings in `home`. Yield a function from notebook to address.

    The server is set up as by `course start`, unless it is to be `plain`.
    """
    port = free_port()
    token, base = secrets.token_hex(8), f"http://127.0.0.1:{port}"
    folders = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    program = ["-m", "jupyterlab"] if plain else ["-c", _AS_COURSE_START]
    command = [
        sys.executable, *program, "--no-browser", "--allow-root", f"--port={port}",
        "--ip=127.0.0.1", f"--IdentityProvider.token={token}", "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True",
    ]  # fmt: skip
    with (home / "server.log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=os.environ | folders, stderr=log)
    try:
        for _ in range(600):
            with suppress(OSError), build_opener(ProxyHandler({})).open(f"{base}/api", timeout=5):
                break
            time.sleep(0.2)
        # A new workspace each time, so that no earlier notebook opens again.
        yield (
            lambda name: (
                f"{base}/lab/workspaces/w{secrets.token_hex(4)}/tree/{name}.ipynb?token={token}"
            )
        )
    finally:
        server.terminate()
        server.wait(60)


def command(page, name):
    page.evaluate("async name => { await window.jupyterapp.commands.execute(name) }", name)


def open_notebook(page, url):
    page.goto(url)
    page.wait_for_function(f"{CURRENT}?.sessionContext?.session?.kernel?.status === 'idle'")


def run_all(page, url):
    open_notebook(page, url)
    command(page, "notebook:run-all-cells")


def show_cell_with(page, text):
    page.evaluate(
        f"""async text => {{
            const book = {CURRENT}.content;
            const index = book.widgets.findIndex(c => c.model.sharedModel.source.includes(text));
            book.activeCellIndex = index;
            await book.scrollToItem(index, "start");
        }}""",
        text,
    )


def drag_until_unstable_and_reset(page):
    """Use lesson 03's first explorer."""
    explorer = page.locator(".widget-vbox", has_text="period Δt").first
    readout, picture = explorer.locator(".course-readout"), explorer.locator("img")
    expect(readout).to_contain_text("stable, monotonic", timeout=120_000)
    expect(picture).not_to_have_js_property("naturalWidth", 0)
    assert explorer.locator("svg").first.bounding_box() == approx(picture.bounding_box(), abs=0.1)
    before = picture.screenshot()

    explorer.locator(".noUi-handle").first.hover()
    track = explorer.locator(".noUi-base").first.bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"], track["y"], steps=5)
    # The button is still down: the picture follows the drag, not the release.
    expect(readout).to_contain_text("unstable, oscillating", timeout=60_000)
    assert picture.screenshot() != before
    page.mouse.up()

    explorer.get_by_role("button", name="Reset").click()
    expect(readout).to_contain_text("stable, monotonic", timeout=60_000)
