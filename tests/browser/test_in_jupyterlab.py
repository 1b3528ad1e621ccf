import pytest
from live_jupyterlab import (
    command,
    drag_until_unstable_and_reset,
    open_notebook,
    run_all,
    show_cell_with,
)
from notebook_cells import LESSONS
from playwright.sync_api import expect

from course_tools.server import BUSY_ICON, BUSY_TEXT

# Opens a lesson with no kernel, visits each slide with its answers unfolded, and lists the faults.
SLIDE_FAULTS = """async name => {
    const app = window.jupyterapp, frame = () => new Promise(requestAnimationFrame);
    const panel = await app.commands.execute("docmanager:open", {
        path: name, kernelPreference: {shouldStart: false, canStart: false},
    });
    await panel.context.ready;
    await panel.revealed;
    await app.commands.execute("deck:start");
    const book = panel.content, faults = [];
    let slides = 0;
    for (const [index, cell] of book.widgets.entries()) {
        if (cell.model.getMetadata("slideshow")?.slide_type !== "slide") continue;
        book.activeCellIndex = index;
        const screen = book.node.querySelector(".jp-WindowedPanel-outer");
        for (let steady = 0, height; steady < 3; height = screen.scrollHeight) {
            await frame();
            screen.querySelectorAll(".jp-deck-mod-visible details").forEach(d => d.open = true);
            steady = cell.node.offsetHeight && screen.scrollHeight === height ? steady + 1 : 0;
        }
        const fault = text => faults.push(`the slide at cell ${index + 1} ${text}`);
        if (screen.scrollHeight > 720) fault(`is ${screen.scrollHeight} px tall`);
        if (screen.scrollTop > 1) fault("has its top cut off");
        if (screen.querySelector(".jp-deck-mod-visible mjx-merror")) fault("has a broken formula");
        slides += 1;
    }
    await app.commands.execute("deck:stop");
    panel.context.model.dirty = false;
    panel.dispose();
    return slides < 5 ? ["hardly any slides"] : faults;
}"""


def test_dragging_a_slider_moves_the_picture_in_the_notebook_and_on_a_slide(page, lesson_url):
    run_all(page, lesson_url("03_stability_of_kp"))
    for presenting in False, True:
        if presenting:
            command(page, "deck:start")
        show_cell_with(page, "@explore")
        drag_until_unstable_and_reset(page)
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0


def test_the_server_is_set_up_for_dragging(projector):
    from_the_page = "id => window.jupyterapp.hasPlugin(id)"
    assert projector.evaluate(from_the_page, "@jupyterlab/application-extension:commands")
    assert not projector.evaluate(from_the_page, BUSY_ICON)
    assert not projector.evaluate(from_the_page, BUSY_TEXT)
    expect(projector.locator(".jp-Notebook-ExecutionIndicator[data-status='idle']")).to_be_visible()


@pytest.fixture(scope="module")
def projector(browser, lesson_url):
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(120_000)
    open_notebook(page, lesson_url(LESSONS[0].stem))
    yield page
    page.close()


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_every_slide_fits_the_screen(projector, lesson):
    assert projector.evaluate(SLIDE_FAULTS, lesson.name) == []
