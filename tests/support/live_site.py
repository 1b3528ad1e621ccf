"""JupyterLite with a local Pyodide, served under a sub-path to a browser that can reach no more."""

import os
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from live_jupyterlab import CURRENT
from notebook_cells import ROOT

from course_tools.live.app import write_app
from course_tools.live.pyodide import needed_files

SUB_PATH = "courses/control/live"
_REFUSED_WITHOUT_FAULT = (
    "/api/service-worker-heartbeat",  # JupyterLite's worker answers it, as soon as it has started
    "/favicon.ico",  # these two are Chromium's own, and not the page's
    "content-autofill.googleapis.com:443",
)


def build(home):
    """Write the live part of the site below `home`, or skip the test."""
    if not os.environ.get("COURSE_PYODIDE"):
        pytest.skip("no local Pyodide: set COURSE_PYODIDE to its folder")
    write_app(ROOT, home / SUB_PATH, needed_files(Path(os.environ["COURSE_PYODIDE"])))
    return home


class SiteAndProxy(SimpleHTTPRequestHandler):
    """As the browser's proxy it also sees what workers ask for, which a page's routes miss."""

    def parse_request(self):
        if not super().parse_request():
            return False
        if not self.path.startswith(f"{self.server.origin}/{SUB_PATH}/"):
            if self.path.removeprefix(self.server.origin) not in _REFUSED_WITHOUT_FAULT:
                self.server.refused.append(self.path)
            self.send_error(403)
            return False
        self.path = self.path.removeprefix(self.server.origin)
        return True

    def log_message(self, *_):
        pass


@contextmanager
def visit(browser, home):
    """Yield a page, and a function that opens a notebook in it. Fail if it asks for more."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SiteAndProxy, directory=home)) as server:
        server.origin, server.refused = f"http://127.0.0.1:{server.server_port}", []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        context = browser.new_context(
            proxy={"server": server.origin}, viewport={"width": 1280, "height": 900}
        )
        context.set_default_timeout(180_000)
        page = context.new_page()

        def open_notebook(name):
            page.goto(f"{server.origin}/{SUB_PATH}/lab/index.html?path={name}")
            wait_for_kernel(page, name)

        try:
            yield page, open_notebook
        finally:
            context.close()
            server.shutdown()
    assert server.refused == [], server.refused


def wait_for_kernel(page, name):
    page.wait_for_function(
        f"""name => {CURRENT}?.context?.path === name
            && {CURRENT}.sessionContext.session?.kernel?.status === "idle" """,
        arg=name,
        polling=200,
    )


def execute(page, code):
    """Run code in the open notebook's kernel. Returns what it printed, and errors and warnings."""
    return page.evaluate(
        f"""async code => {{
            const future = {CURRENT}.sessionContext.session.kernel.requestExecute({{code}});
            let printed = "", troubles = "";
            future.onIOPub = ({{content}}) => {{
                if (content.name === "stdout") printed += content.text;
                if (content.name === "stderr") troubles += content.text;
                if (content.ename) troubles += `${{content.ename}}: ${{content.evalue}}`;
            }};
            await future.done;
            return [printed, troubles];
        }}""",
        code,
    )
