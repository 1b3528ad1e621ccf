"""What every stored lesson must be, whatever it teaches."""

import re

import pytest
from notebook_cells import LESSONS, ROOT, SOLUTIONS, code_cells, read

each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
PAGES = [*LESSONS, *SOLUTIONS, ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@each_lesson
def test_stored_outputs_come_from_one_clean_run(lesson):
    cells = code_cells(lesson)
    # nbval never compares a cell that has no execution count.
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert sum("image/png" in o.get("data", {}) for o in outputs) >= 4
    assert lesson.stat().st_size < 1_000_000


@each_lesson
def test_runs_anywhere_and_presents(lesson):
    notebook = read(lesson)
    assert notebook.metadata.kernelspec.name == "python3"
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and re.match("##? ", cell.source):
            assert cell.metadata.slideshow.slide_type == "slide"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_links_lead_somewhere(page):
    if page.suffix == ".md":
        text = page.read_text(encoding="utf-8")
    else:
        text = "\n".join(c.source for c in read(page).cells if c.cell_type == "markdown")
    targets = re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]*)?\)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
