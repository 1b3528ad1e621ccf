"""The sheets, the pages and re-runs. A stand-in scores the labs, so that no kernel is started."""

import csv
import re
import shutil
import threading

import pytest
from classroom import Classroom
from small_labs import NAME, cell_named, exercise_cells, save, small_solution

from course_tools.errors import CourseError
from course_tools.grading import command, scoring
from course_tools.grading.pages.markup import prose
from course_tools.kernel.runner import ExerciseResult
from course_tools.labs.blank_lab import make_blank

SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def room(tmp_path, monkeypatch):
    return Classroom(tmp_path, monkeypatch)


def test_grades_csv_byte_for_byte(room):
    room.hand_in("=1+1/lab.ipynb", gain="wrong")
    room.hand_in("Lee, Zoë/v1.ipynb", double="wrong", why="")
    room.hand_in("Lee, Zoë/v2.ipynb", why="")
    (room.folder / "class" / "x;@y").mkdir()
    assert room.grade() == 0
    assert (room.out / "grades.csv").read_bytes().decode().split("\r\n") == [
        "\ufeffstudent,lab,points,max_points,status,note,missed,"
        "written_points,written_max_points,file,feedback,total,max_total,late,submitted,overridden",
        "'=1+1,90_small,2,5,graded,,90_gain,,4,'=1+1/lab.ipynb,feedback/_1_1-bac90eef.html,,9,,,",
        '"Lee, Zoë",90_small,3,5,duplicate,"Another copy of this lab counts: Lee, Zoë/v2.ipynb.",'
        '90_double,0,4,"Lee, Zoë/v1.ipynb",feedback/Lee_ Zoë-be6c0197.html,3,9,,,',
        '"Lee, Zoë",90_small,5,5,graded,,,0,4,"Lee, Zoë/v2.ipynb",'
        "feedback/Lee_ Zoë-be6c0197.html,5,9,,,",
        "x;'@y,,0,0,no notebook,No notebook was handed in.,,0,0,,feedback/x__y-8520fe80.html,,0,,,",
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


def test_model_answers_show_their_markdown_and_maths():
    assert prose(r"**Rubric.** $\lambda^n < K_{p}$ <b>") == (
        "<p><strong>Rubric.</strong> <i>λ<sup>n</sup> &lt; K<sub>p</sub></i> &lt;b&gt;</p>\n"
    )
    page = prose("So $$a_1 * b_1 * c$$ and\n\n- one\n\n| x | y |\n|---|---|\n| 1 | 2 |")
    for part in "<i>a<sub>1</sub> * b<sub>1</sub> * c</i>", "<li>one</li>", "<td>2</td>":
        assert part in page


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
    assert runs() == 3  # the model answers are also tried on the checks that were handed out
    for path in (room.out / ".course-grade").iterdir():
        path.write_text("{damaged")
    assert (runs(), runs("--timeout", "5")) == (3, 3)
    assert room.options["limits"].seconds == 5
    room.out = room.folder / "class" / "second marks"
    assert runs() == 3


def test_every_core_is_used(room, monkeypatch):
    cores = command.cores()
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


def test_a_lab_that_lacked_a_package_is_run_again(room, monkeypatch):
    failure = [ExerciseResult("90_gain", "Gain", False, 3, doubt="may need `x`", lacks=True)]
    room.hand_in("ann/lab.ipynb")
    with monkeypatch.context() as patch:
        patch.setattr(scoring, "run_lab", lambda *arguments, **options: failure)
        room.grade()
    assert room.rows()[0]["note"] == "90_gain may need `x`."
    room.grade()
    assert (room.rows()[0]["points"], room.rows()[0]["note"]) == ("5", "")


def test_each_lab_is_marked_against_the_version_that_it_was_given(room, capsys):
    other = small_solution()
    other.cells += exercise_cells("90_more", "### BEGIN SOLUTION\n### END SOLUTION", "pass")
    save(other, room.folder / "others" / f"{NAME}.ipynb")
    save(make_blank(other, NAME), room.folder / "class" / "bob.ipynb")
    room.hand_in("ann.ipynb")
    assert room.grade() == 1
    assert [row["status"] for row in room.rows()] == ["graded", "other version"]
    assert room.rows()[1]["total"] == ""
    assert "Give --solutions the version that was handed out" in room.looks()
    assert "`other version`" in capsys.readouterr().err
    assert room.grade("--solutions", "others") == 0
    assert [(row["status"], row["max_total"]) for row in room.rows()] == [
        *(("graded", "9"), ("graded", "10"))
    ]


def test_the_best_or_the_latest_attempt_counts_and_lateness_shows(room):
    name = "Lab 1_{}_attempt_2026-01-{}-12-00-00_lab.ipynb"
    room.hand_in(name.format("ann", 30))
    room.hand_in(name.format("ann", 31), gain="wrong")
    room.hand_in(name.format("bob", 29), why="A long answer, which was then thought better of.")
    room.hand_in(name.format("bob", 30))
    room.hand_in("cy_LATE_7_100_lab.ipynb")
    room.hand_in("cy_LATE_7_99_lab-1.ipynb", gain="wrong")
    room.hand_in("di/lab.ipynb", gain="wrong")
    room.hand_in("di/lab (1).ipynb")

    def counted(*options):
        room.grade(*options)
        rows = [row for row in room.rows() if row["status"] == "graded"]
        return [(row["points"], row["submitted"][:10], row["late"]) for row in rows]

    rest = [("5", "2026-01-30", ""), ("5", "", "yes"), ("5", "", "")]
    assert counted() == [("5", "2026-01-30", ""), *rest]
    assert "Nothing." in room.looks()
    assert counted("--attempt", "latest", "--due", "2026-01-30") == [
        ("2", "2026-01-31", "yes"),
        *rest,
    ]
    assert "do not say which copy is the latest" in room.looks()
    assert "--due was not applied to 2" in room.looks()


def test_copies_that_may_be_two_students_and_stray_files_need_a_look(room):
    for file in "ann/lab.ipynb", "ann/lab final.ipynb", "pair/okafor.ipynb", "pair/vale.ipynb":
        room.hand_in(file)
    (room.folder / "class" / "exported.py").write_text("x = 1")
    room.grade()
    assert "one student's copies: pair/okafor.ipynb, pair/vale.ipynb" in room.looks()
    assert "exported.py" in room.looks()
    assert "ann" not in room.looks()


def test_overrides_last_and_reach_the_total_and_the_feedback(room):
    room.hand_in("007/lab.ipynb", gain="wrong")
    room.hand_in("bob/lab.ipynb")
    (room.folder / "class" / "cy.ipynb").write_text("{")
    room.grade()
    lines = [
        "Student;Lab;Exercise;Points;Reason",
        "7;;90_gain;1,5;Right method.",
        "7;90_small;90_why;4;Said in person.",
        "bob;;Total;6;Two days late.",
        "cy;90_small;total;8;Marked on paper.",
        "bob;;90_gain;30;Too many.",
        "bob;;90_gian;3;Misspelt.",
        "bobby;;total;3;Nobody.",
    ]
    (room.out / "overrides.csv").write_text("\n".join(lines))
    for gain in "wrong", "wrong again":
        room.hand_in("007/lab.ipynb", gain=gain)
        assert room.grade() == 0
        assert [(row["status"], row["points"], row["total"]) for row in room.rows()] == [
            ("graded", "3.5", "7.5"),
            ("graded", "5", "6"),
            ("unreadable", "0", ""),
            ("marked by hand", "0", "8"),
        ]
    assert (room.out / "overrides.csv").read_text().splitlines() == lines
    assert room.rows()[1]["overridden"] == "total: Two days late."
    for expected in "7.5 of 9", "1.5 of 3", "Right method.", "Said in person.":
        assert expected in room.text("feedback/007.html")
    assert "8 of 9" in room.text("feedback/cy.html")
    assert room.looks().count("not used") == 3


def test_the_project_is_ranked_and_a_shared_printer_is_noted(room):
    for student, printer, distance in (
        ("ann", "ann lee", "12.5"), ("bob", "ann lee", "-0.5"),
        ("cy", "<cy>", "3"), ("di", "di", "3"),
    ):  # fmt: skip
        notes = f"right\nprinter: {printer}", f"right\ndistance from the limit: {distance} %"
        room.hand_in(f"{student}/lab.ipynb", *notes)
    room.hand_in("di/lab (1).ipynb", "right\nprinter: di", "wrong")
    room.grade()
    assert [row["note"] for row in room.rows() if row["status"] == "graded"] == [
        "The printer `ann lee` is also that of bob.",
        "The printer `ann lee` is also that of ann.",
        *("", ""),
    ]
    ranks = re.findall(r"<tr><td>(\d)</td><td>(\w+)", room.text("summary.html"))
    assert ranks == [("1", "bob"), ("2", "cy"), ("2", "di"), ("4", "ann")]
    assert "<cy>" not in room.text("summary.html")
    assert "bob" not in room.text("feedback/ann.html")
