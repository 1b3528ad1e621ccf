"""Whatever a student wrote or drew reaches the instructor, and marks stay with their words."""

import pytest
from classroom import BLANK, Classroom
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from small_labs import NAME, ROOT, answered, cell_named, save, small_solution

from course_tools.files import read_notebook
from course_tools.labs.lab_format import grade_id
from course_tools.labs.recognise import Shelf, cell_names
from course_tools.labs.written import answers_in
from course_tools.locations import notebooks_in

WORDS = "Feedback moves the pole, so the difference fades."
PICTURE = {"image/png": "iVBORw0KGgo="}
LAB = "01_evolution_equation"


def insert(notebook, cell, *, below):
    notebook.cells.insert(notebook.cells.index(cell_named(notebook, below)) + 1, cell)


def append_to(notebook, name, text):
    cell_named(notebook, name).source += text


def strip(notebook):
    notebook.metadata = {}
    for cell in notebook.cells:
        cell.metadata = {}
        del cell["id"]


def in_its_cell_without_metadata(notebook):
    cell_named(notebook, "01_explain").source = WORDS
    strip(notebook)


def as_code(notebook):
    cell_named(notebook, "01_explain").update(cell_type="code", source=WORDS)


PLACES = {
    "after the placeholder": lambda nb: append_to(nb, "01_explain", WORDS),
    "under the question": lambda nb: insert(nb, new_markdown_cell(WORDS), below="01_explain_task"),
    "at the top": lambda nb: nb.cells.insert(0, new_markdown_cell(WORDS)),
    "at the end": lambda nb: nb.cells.append(new_markdown_cell(WORDS)),
    "in a comment": lambda nb: insert(nb, new_code_cell(f"# {WORDS}"), below="01_explain"),
    "in an answer's comment": lambda nb: append_to(nb, "01_design", f"\nx = 1  # {WORDS}"),
    "in a string": lambda nb: nb.cells.append(new_code_cell(f"print({WORDS!r})")),
    "as prose in a code cell": lambda nb: nb.cells.append(new_code_cell(WORDS)),
    "in the question": lambda nb: append_to(nb, "01_explain_task", f"\n\n{WORDS}"),
    "on the question's line": lambda nb: append_to(nb, "01_explain_task", f" {WORDS}"),
    "in its cell, made code": as_code,
    "without metadata": in_its_cell_without_metadata,
}


@pytest.fixture
def blank():
    return read_notebook(ROOT / "exercises" / f"{LAB}.ipynb")


def answer_in(notebook):
    (answer,) = answers_in(notebook, read_notebook(ROOT / "solutions" / f"{LAB}.ipynb"))
    return answer


@pytest.mark.parametrize("place", PLACES)
def test_an_answer_is_found_wherever_it_is(blank, place):
    PLACES[place](blank)
    answer = answer_in(blank)
    (piece,) = answer.pieces + answer.elsewhere
    assert WORDS in piece.text
    assert len(piece.text) < 2 * len(WORDS) or place == "on the question's line"


def test_answering_the_exercises_is_no_written_answer(blank):
    cell_named(blank, "01_design").source = "kp = 0.29  # W/K\nprint('kp is', kp)"
    blank.cells.append(new_code_cell("kp * 200"))
    assert answer_in(blank).is_empty
    strip(blank)
    assert answer_in(blank).is_empty


def test_every_lab_and_no_lesson_is_known_without_its_metadata():
    shelf = Shelf(notebooks_in(ROOT / "solutions"))
    for path in notebooks_in(ROOT / "exercises"):
        lab = read_notebook(path)
        code = {n: grade_id(cell) for n, cell in enumerate(lab.cells) if cell.cell_type == "code"}
        strip(lab)
        assert shelf.identify(lab) == path.stem
        names = cell_names(lab, shelf.read(ROOT / "solutions" / path.name))
        assert {n: names[n] for n in code} == code
    assert {shelf.identify(read_notebook(path)) for path in notebooks_in(ROOT / "notebooks")} == {
        ""
    }


@pytest.fixture
def room(tmp_path, monkeypatch):
    return Classroom(tmp_path, monkeypatch)


def test_pictures_are_shown_and_only_an_empty_answer_starts_at_zero(room):
    names = "attached", "empty", "file", "inline", "plot", "report", "svg"
    labs = {name: answered(BLANK, {"90_double": "right", "90_gain": "right"}) for name in names}
    cell_named(labs["attached"], "90_why").attachments = {"a.png": PICTURE}
    cell_named(labs["svg"], "90_why").attachments = {"a": {"image/svg+xml": "<svg><script/></svg>"}}
    cell_named(labs["inline"], "90_why").source = "![](data:image/png;base64,AAAA)"
    cell_named(labs["plot"], "90_gain").outputs = [new_output("display_data", PICTURE)]
    for name, lab in labs.items():
        save(lab, room.folder / "class" / name / "lab.ipynb")
    (room.folder / "class" / "file" / "sketch.JPG").write_bytes(b"photo")
    (room.folder / "class" / "report" / "answer.pdf").write_bytes(b"%PDF")
    room.grade()
    assert [row["student"] for row in room.rows("written.csv") if row["points"]] == ["empty"]
    page = room.text("written.html")
    assert page.count('<img src="data:image/') == 5
    assert "report/answer.pdf" in page
    assert "<script" not in page


def test_a_mark_outlasts_new_code_and_a_reworded_lab_but_not_a_new_picture(room):
    path = room.hand_in("ann/lab.ipynb")
    room.grade()
    room.type_in("written.csv", [room.rows("written.csv")[0] | {"points": "3"}])
    room.hand_in("ann/lab.ipynb", gain="right  # at last")
    reworded = answered(small_solution(), {"90_statement": "Twice it."})
    save(reworded, room.folder / "labs" / f"{NAME}.ipynb")
    room.grade()
    assert room.rows()[0]["total"] == "8"
    notebook = read_notebook(path)
    cell_named(notebook, "90_why").attachments = {"a.png": PICTURE}
    save(notebook, path)
    room.grade()
    assert room.rows()[0]["total"] == ""


def test_marks_typed_into_the_first_releases_sheet_are_kept(room):
    """The ids are those that the first release gave to these very submissions."""
    room.hand_in("ann/lab.ipynb")
    room.hand_in("Lab 1_t_okafor_attempt_2026-01-31-12-00-00_lab.ipynb")
    for student in "found", "missed":
        room.hand_in(f"{student}/lab.ipynb", gain=f"right  # {WORDS}", why="")
    room.hand_in("silent/lab.ipynb", why="")
    room.out.mkdir()
    typed = (
        "student,lab,question,points,max_points,comment,id\r\n"
        "ann,90_small,90_why,3,4,Good.,w907c5abb30\r\n"
        "found,90_small,90_why,2,4,Not answered.,w0e32faaf98\r\n"
        "missed,90_small,90_why,0,4,Not answered.,w616eb31621\r\n"
        "okafor,90_small,90_why,4,4,,w34a8665d29\r\n"
        "silent,90_small,90_why,0,4,Not answered.,wc7794b674c\r\n"
    ).encode("utf-8-sig")
    (room.out / "written.csv").write_bytes(typed)
    room.grade()
    assert {row["student"]: row["written_points"] for row in room.rows()} == {
        "ann": "3", "found": "2", "missed": "", "silent": "0", "t_okafor": "4",
    }  # fmt: skip
    assert (room.out / "written.csv").read_bytes().startswith(typed)
    assert [row["student"] for row in room.rows("written.csv")[5:]] == ["missed"]
    assert "Nothing." in room.looks()
