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


def lesson_page(lesson: NotebookNode) -> tuple[NotebookNode, list[str]]:
    """The lesson with stills for explorers, and what is wrong with its stored outputs."""
    page = _page(lesson)
    problems, not_run = [], []
    for number, cell in enumerate(page.cells, start=1):
        if cell.cell_type != "code":
            continue
        # Tracebacks and warnings name the folders of the machine that ran them.
        shown = [
            output
            for output in cell.outputs
            if output.output_type != "error" and output.get("name") != "stderr"
        ]
        if len(shown) < len(cell.outputs):
            problems.append(f"cell {number}: left out a stored error or warning")
        elif cell.source.strip() and cell.get("execution_count") is None:
            not_run.append(number)
        cell.outputs = shown
        _show_pictures(cell)
    if not_run:
        problems.append(f"cell {not_run[0]}: not run, so outputs are missing; run `course build`")
    return page, problems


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
