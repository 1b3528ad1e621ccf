from playwright.sync_api import expect

CURRENT = "window.jupyterapp?.shell.currentWidget"


def run_all(page, url):
    page.goto(url)
    page.wait_for_function(f"{CURRENT}?.sessionContext?.session?.kernel?.status === 'idle'")
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")


def show_cell(page, index):
    page.evaluate(f"{CURRENT}.content.scrollToItem({index}, 'start')")


def index_of_cell_with(page, text):
    cells = f"{CURRENT}.content.widgets"
    return page.evaluate(f"{cells}.findIndex(c => c.model.sharedModel.source.includes({text!r}))")


def test_dragging_a_slider_moves_the_picture(page, lesson_url):
    run_all(page, lesson_url("03_stability_of_kp"))
    show_cell(page, index_of_cell_with(page, "@explore"))
    explorer = page.locator(".widget-vbox", has_text="period Δt")
    readout, picture = explorer.locator(".course-readout"), explorer.locator("img")
    expect(readout).to_contain_text("stable, monotonic", timeout=120_000)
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
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
