"""The sheets, the pages and re-runs. A stand-in scores the labs, so that no kernel is started."""

import csv
import io
import shutil
import threading

import pytest
from nbformat.v4 import new_markdown_cell
from small_labs import NAME, answered, cell_named, save, small_solution

from course_tools.cli import main
from course_tools.errors import CourseError
from course_tools.grading import command, scoring
from course_tools.grading.markup import prose
from course_tools.kernel.runner import ExerciseResult
from course_tools.labs.blank_lab import make_blank

BLANK = make_blank(small_solution(), NAME)
SCRIPT = "<script>alert(1)</script>"


class Classroom:
    """A class in the working folder. An answer passes if it has the word `right` or a solution."""

    def __init__(self, folder):
        self.folder, self.out, self.runs = folder, folder / "out", 0
        save(small_solution(), folder / "labs" / f"{NAME}.ipynb")

    def hand_in(self, file, double="right", gain="right", why="Heat leaks."):
        answers = {"90_double": double, "90_gain": gain, "90_why": why}
        return save(answered(BLANK, answers), self.folder / "class" / file)

    def run_lab(self, reference, submission, **_):
        self.runs += 1
        results = []
        for name, points in ("90_double", 2), ("90_gain", 3):
            source = cell_named(submission, name).source
            passed = "right" in source or "SOLUTION" in source
            results.append(ExerciseResult(name, name, passed, points, "" if passed else source))
        return results

    def grade(self, *options):
        self.runs = 0
        return main(["grade", "class", "--out", str(self.out), "--solutions", "labs", *options])

    def text(self, name):
        return (self.out / name).read_text(encoding="utf-8-sig")

    def rows(self, name="grades.csv"):
        return list(csv.DictReader(io.StringIO(self.text(name))))


@pytest.fixture
def room(tmp_path, monkeypatch):
    room = Classroom(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(scoring, "run_lab", room.run_lab)
    return room


def test_grades_csv_byte_for_byte(room):
    room.hand_in("=1+1/lab.ipynb", gain="wrong")
    room.hand_in("Lee, Zoë/a.ipynb", double="wrong", why="")
    room.hand_in("Lee, Zoë/b.ipynb", why="")
    (room.folder / "class" / "x;@y").mkdir()
    assert room.grade() == 0
    assert (room.out / "grades.csv").read_bytes().decode().split("\r\n") == [
        "\ufeffstudent,lab,points,max_points,status,note,missed,"
        "written_points,written_max_points,file,feedback",
        "'=1+1,90_small,2,5,graded,,90_gain,,4,'=1+1/lab.ipynb,feedback/_1_1-bac90eef.html",
        '"Lee, Zoë",90_small,3,5,duplicate,"Another copy of this lab counts: Lee, Zoë/b.ipynb.",'
        '90_double,0,4,"Lee, Zoë/a.ipynb",feedback/Lee_ Zoë-be6c0197.html',
        '"Lee, Zoë",90_small,5,5,graded,,,0,4,"Lee, Zoë/b.ipynb",feedback/Lee_ Zoë-be6c0197.html',
        "x;'@y,,0,0,no notebook,No notebook was handed in.,,0,0,,feedback/x__y-8520fe80.html",
        "",
    ]
    assert all((room.out / row["feedback"]).is_file() for row in room.rows())
    assert room.rows("written.csv")[0]["student"] == "'=1+1"


def test_pages_escape_what_students_wrote_and_only_ours_has_the_model_answer(room):
    room.hand_in("a&b/lab.ipynb", gain=SCRIPT, why=SCRIPT)
    room.hand_in("bob/lab.ipynb")
    room.grade()
    for name in room.rows()[0]["feedback"], "summary.html", "written.html":
        assert "<script" not in room.text(name)
        assert "&lt;script&gt;alert(1)" in room.text(name)
        assert ("Because heat leaks" in room.text(name)) == (name == "written.html")
    summary = room.text("summary.html")
    assert summary.index("90_gain") < summary.index("1 of 2") < summary.index("90_double")
    assert "the mean is 3.5" in summary


def test_an_answer_in_an_added_cell_is_gathered(room):
    notebook = answered(BLANK, {"90_double": "right", "90_gain": "right"})
    notebook.cells.append(new_markdown_cell("In a cell of my own."))
    save(notebook, room.folder / "class" / "ann.ipynb")
    room.grade()
    assert "<blockquote>In a cell of my own.</blockquote>" in room.text("written.html")


def test_model_answers_show_their_maths():
    assert prose(r"**Rubric.** $\lambda^n < K_{p}$") == (
        "<p><b>Rubric.</b> <i>λ<sup>n</sup> &lt; K<sub>p</sub></i></p>"
    )


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_typed_marks_survive_and_reach_the_grades(room, capsys, delimiter, encoding):
    room.hand_in("007/lab.ipynb")
    room.hand_in("bob/lab.ipynb")
    room.grade()
    first, second = room.rows("written.csv")
    first.update(student="7", points="3,5", comment="Très bien", mine="ask about it")
    second.update(points="40")
    sheet = room.out / "written.csv"
    with sheet.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, sorted(first), delimiter=delimiter)
        writer.writeheader()
        writer.writerows([second, first])
    typed = sheet.read_bytes()

    room.hand_in("Zoë/lab.ipynb")
    room.grade()
    assert [row["written_points"] for row in room.rows()] == ["3.5", "", ""]
    assert "Très bien" in room.text("feedback/007.html")
    assert "the mark '40' for 'bob'" in capsys.readouterr().out
    assert "Zoë" in sheet.read_text(encoding=encoding)

    room.hand_in("007/lab.ipynb", why="A new answer.")
    room.grade()
    assert room.rows()[0]["written_points"] == ""
    assert "marks kept but not used" in capsys.readouterr().out
    assert sheet.read_bytes().startswith(typed)
    assert len(sheet.read_text(encoding=encoding).splitlines()) == 5


@pytest.mark.parametrize("name", ["grades.csv", "written.csv", "feedback/ann.html"])
def test_an_edited_file_is_set_aside_and_never_replaced(room, capsys, name):
    room.hand_in("ann/lab.ipynb")
    room.grade()
    path, fresh = room.out / name, room.text(name)
    for number in 1, 2:
        path.write_text(f"my edit {number}")
        room.grade()
    room.grade()
    assert room.text(name) == fresh
    kept = sorted(room.out.rglob("*.edited-*"))
    assert [file.read_text() for file in kept] == ["my edit 1", "my edit 2"]
    assert kept[0].name in capsys.readouterr().out


def test_a_page_goes_with_its_student_unless_it_was_edited(room):
    for student in "ann", "bob", "cy":
        room.hand_in(f"{student}/lab.ipynb")
    room.grade()
    (room.out / "feedback" / "bob.html").write_text("my edit")
    for student in "ann", "bob":
        shutil.rmtree(room.folder / "class" / student)
    room.grade()
    assert {page.stem for page in (room.out / "feedback").iterdir()} == {"bob", "cy"}


def test_only_what_changed_is_graded_again(room):
    room.out = room.folder / "class" / "marks"
    room.hand_in("ann/lab.ipynb")
    room.hand_in("bob/lab.ipynb")

    def runs(*options):
        assert room.grade("--jobs", "1", *options) == 0
        assert [row["student"] for row in room.rows()] == ["ann", "bob"]
        return room.runs

    assert (runs(), runs()) == (2, 0)
    room.hand_in("ann/lab.ipynb", gain="wrong")
    assert (runs(), room.rows()[0]["points"]) == (1, "2")
    (room.folder / "class" / "bob" / "helper.py").write_text("x = 1")
    assert runs() == 1
    solution = small_solution()
    cell_named(solution, "90_statement").source = "Reworded."
    save(solution, room.folder / "labs" / f"{NAME}.ipynb")
    assert runs() == 0
    cell_named(solution, "90_gain_check").source += "\n    check.that(True, '')"
    save(solution, room.folder / "labs" / f"{NAME}.ipynb")
    assert runs() == 2
    for path in (room.out / ".course-grade").iterdir():
        path.write_text("{damaged")
    assert (runs(), runs("--timeout", "5")) == (2, 2)
    room.out = room.folder / "class" / "second marks"
    assert runs() == 2


def test_every_core_is_used(room, monkeypatch):
    cores = command._cores()
    all_at_once = threading.Barrier(cores)

    def run_lab(*arguments, **options):
        all_at_once.wait(30)
        return room.run_lab(*arguments, **options)

    monkeypatch.setattr(scoring, "run_lab", run_lab)
    for number in range(cores):
        room.hand_in(f"{number}/lab.ipynb")
    assert room.grade() == 0


def test_a_failure_of_ours_is_reported_and_tried_again(room, monkeypatch):
    def no_kernel(*arguments, **options):
        raise CourseError("No kernel.")

    room.hand_in("ann/lab.ipynb")
    with monkeypatch.context() as patch:
        patch.setattr(scoring, "run_lab", no_kernel)
        assert room.grade() == 1
    assert (room.rows()[0]["status"], room.rows()[0]["note"]) == (
        "error",
        "Not graded yet: No kernel.",
    )
    assert (room.grade(), room.rows()[0]["points"]) == (0, "5")


def test_a_solution_that_fails_its_own_check_is_reported(room, monkeypatch, capsys):
    failure = [ExerciseResult("90_gain", "Gain", False, 3, "No data file.")]
    monkeypatch.setattr(scoring, "run_lab", lambda *arguments, **options: failure)
    room.hand_in("ann/lab.ipynb")
    assert room.grade() == 1
    assert "fails its own exercise 90_gain" in capsys.readouterr().err
