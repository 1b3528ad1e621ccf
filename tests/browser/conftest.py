import shutil

import pytest
from live_jupyterlab import CHROMIUM, chromium, jupyterlab
from notebook_cells import ROOT


@pytest.fixture(scope="session")
def browser():
    if CHROMIUM is None:
        pytest.skip("no Chromium on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(120_000)
    yield page
    page.close()


@pytest.fixture(scope="module")
def lesson_url(browser, tmp_path_factory):
    """Return a function from a lesson's name to its address, in a copy of the lessons."""
    home = tmp_path_factory.mktemp("jupyter")
    with jupyterlab(shutil.copytree(ROOT / "notebooks", home / "course"), home) as url:
        yield url
