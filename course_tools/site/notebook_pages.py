"""Turn a stored lesson or a blank lab into the notebook that MyST-NB renders."""

import copy
import re
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from course_tools.errors import CourseError
from course_tools.files import read_notebook
from course_tools.labs.blank_lab import is_unedited
from course_tools.labs.lab_format import Role, role
from course_tools.labs.stored_form import WIDGET_VIEW, tidy

_LIVE_LINK = '<a href="../live/lab/index.html?path={name}">Run in your browser</a>'
_WHERE_WORK_IS = (
    " Your work is then stored in that browser only, and is lost if its data is cleared."
    " To keep a copy, save it and choose <b>File ▸ Download</b>."
)


def lesson_page(lesson: NotebookNode) -> tuple[NotebookNode, list[str]]:
    """The lesson with stills for explorers, and what is wrong with its stored outputs."""
    page = _page(lesson)
    problems, not_run = [], []
    for number, cell in enumerate(page.cells, start=1):
        if cell.cell_type != "code":
            continue
        shown = list(filter(is_publishable, cell.outputs))
        if len(shown) < len(cell.outputs):
            problems.append(f"cell {number}: left out a stored error or warning")
        elif cell.source.strip() and cell.get("execution_count") is None:
            not_run.append(number)
        cell.outputs = shown
        _show_pictures(cell)
    if not_run:
        problems.append(f"cell {not_run[0]}: not run, so outputs are missing; run `course build`")
    return page, problems


def is_publishable(output: NotebookNode) -> bool:
    """Tracebacks and warnings are not, since they name the folders of the machine that ran them."""
    return output.output_type != "error" and output.get("name") != "stderr"


def blank_lab(path: Path) -> NotebookNode:
    """Read a lab exactly as it was generated. One that has been worked on is refused."""
    lab = read_notebook(path)
    if not is_unedited(lab):
        raise CourseError(
            f"{path} has been edited, so it may hold answers. "
            "Run `course build`, which sets your copy aside and writes the blank lab again."
        )
    for cell in lab.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    tidy(lab)
    return lab


def lab_page(lab: NotebookNode, download: str) -> NotebookNode:
    """The blank lab, with a link to its file under the introduction."""
    page = _page(lab)
    link = f"{{download}}`Download this lab <{download}>` to work on it in JupyterLab."
    page.cells.insert(1, new_markdown_cell(link, id="download"))
    return page


def link_to_live(page: NotebookNode, name: str) -> None:
    """Put a link to the running notebook under the page's title. `name` includes its folder."""
    link = _LIVE_LINK.format(name=name)
    if name.startswith("exercises/"):
        link += _WHERE_WORK_IS
    link = f'\n\n<p class="course-live">{link}</p>\n\n'
    for cell in page.cells:
        if cell.cell_type == "markdown" and (title := re.search(r"(?m)^# .*", cell.source)):
            cell.source = cell.source[: title.end()] + link + cell.source[title.end() :]
            return
    page.cells.insert(0, new_markdown_cell(link, id="live"))


def _page(notebook: NotebookNode) -> NotebookNode:
    page = copy.deepcopy(notebook)
    tidy(page)
    # MyST-NB takes settings from the metadata, among them whether to execute.
    page.metadata = {key: page.metadata[key] for key in ("kernelspec", "language_info")}
    for cell in page.cells:
        folded = cell.cell_type == "code" and cell.metadata.get("jupyter", {}).get("source_hidden")
        label = _label(cell)
        prompts = {"code_prompt_show": label, "code_prompt_hide": label}
        cell.metadata = {"tags": ["hide-input"], "mystnb": prompts} if folded else {}
    return page


def _label(cell: NotebookNode) -> str:
    """What stays visible of a folded cell: as in JupyterLab, its opening comment."""
    if role(cell) is Role.CHECK:
        return "The check"
    comment = re.match(r"# *(.+)", cell.source)
    return comment[1] if comment else "Code"


def _show_pictures(cell: NotebookNode) -> None:
    for output in cell.outputs:
        data = output.get("data", {})
        for kind in data:
            if kind.startswith("text/"):
                data[kind] = "".join(data[kind])
        data.pop(WIDGET_VIEW, None)
        if "image/png" in data:
            description = data.get("text/plain", "Picture").strip("<>")
            cell.metadata.setdefault("mystnb", {})["image"] = {"alt": description}
