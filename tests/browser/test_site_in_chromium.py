"""The site in a real browser, from disk and from a server's sub-path, with the network blocked."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote

import pytest
from built_site import built_site

LESSON = "notebooks/03_stability_of_kp.html"
FAULTS = """async () => {
    await window.MathJax?.startup?.promise;
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector("article").cloneNode(true);
    prose.querySelectorAll("pre, code, .math, mjx-container").forEach(node => node.remove());
    return [
        ...all(".math").filter(m => !m.querySelector("mjx-container svg")).map(m => m.textContent),
        ...all("svg [data-mjx-error]").map(m => m.dataset.mjxError),
        ...(prose.textContent.match(/.{0,20}(\\$|\\\\[a-z]{2,}).{0,20}/g) ?? []),
        ...all("img").filter(picture => !picture.naturalWidth).map(picture => picture.src),
        ...(document.documentElement.scrollWidth > innerWidth ? ["wider than the window"] : []),
    ];
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def addresses(browser):
    site = built_site()[0]
    handler = partial(QuietHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield {
            "disk": f"{site.as_uri()}/",
            "server": f"http://127.0.0.1:{server.server_port}/{quote(site.name)}/",
        }
        server.shutdown()


@pytest.fixture
def offline(page, addresses):
    """A page that fails the test if it asks for anything outside the site, or a script fails."""
    troubles = []

    def block(route):
        troubles.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(tuple(addresses.values())), block)
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("response", lambda reply: reply.status >= 400 and troubles.append(reply.url))
    yield page
    assert troubles == []


def test_every_formula_and_picture_on_every_page_is_drawn(offline, addresses):
    site = built_site()[0]
    faults, formulas = {}, 0
    for path in sorted(site.rglob("*.html")):
        name = path.relative_to(site).as_posix()
        offline.goto(addresses["disk"] + name)
        if found := offline.evaluate(FAULTS):
            faults[name] = found
        formulas += offline.evaluate("document.querySelectorAll('mjx-container').length")
    assert faults == {}
    assert formulas > 1000


def test_a_mistake_in_a_formula_would_be_noticed(offline, addresses):
    offline.goto(addresses["disk"] + "docs/notation.html")
    assert offline.evaluate(FAULTS) == []
    offline.evaluate(
        "tex => { document.querySelector('.math').innerText = tex; MathJax.typeset(); }",
        r"\(\lamda\)",
    )
    assert offline.evaluate(FAULTS) == [r"Undefined control sequence \lamda"]


def test_answers_and_folded_cells_open_and_the_lab_downloads(offline, addresses):
    offline.goto(addresses["server"] + LESSON)
    assert offline.evaluate(FAULTS) == []
    for fold, inside in (("details:not(.hide)", "mjx-container"), ("details.hide", "pre")):
        details = offline.locator(f"article {fold}:has({inside})").first
        assert not details.locator(inside).first.is_visible()
        details.locator("summary").click()
        assert details.locator(inside).first.is_visible()
    offline.locator("article a[href^='../exercises/03']").first.click()
    with offline.expect_download() as download:
        offline.locator("a.download").click()
    assert download.value.suggested_filename == "03_stability_of_kp.ipynb"


@pytest.mark.parametrize("place", ["disk", "server"])
def test_search_finds_lessons_and_library_names(offline, addresses, place):
    offline.goto(addresses[place] + "index.html")
    for word, target in (("deadbeat", LESSON), ("ackermann", "#course_lib.ackermann")):
        offline.locator("input.sidebar-search").fill(word)
        offline.keyboard.press("Enter")
        offline.wait_for_url(f"**/search.html?q={word}*")
        offline.get_by_text("Search finished").wait_for()
        assert offline.locator(f"ul.search a[href*='{target}']").count() > 0
