"""A platform's export comes back with the totals in it, and with every other byte as it was."""

import csv
import io
import unicodedata

import pytest
from classroom import Classroom
from hypothesis import given
from hypothesis import strategies as st

from course_tools.grading.sheets.spreadsheet import Sheet

# For each platform: the files of Zoë (5 points) and Tam (2 points), and the export. @ is a mark.
PLATFORMS = {
    "Canvas": (
        ["leezoë_1001_51_lab.ipynb", "okafortam_LATE_1002_52_lab.ipynb"],
        "Student,ID,SIS User ID,SIS Login ID,Section,Lab 9 (70),Lab 90 (71),Lab 90 Final Score\n"
        ",,,,,,Manual Posting,\n"
        "    Points Possible,,,,,10.00,9.00,(read only)\n"
        '"Lee, Zoë",1001,1002,zlee,A,7.50,@,\n'
        '"Lee, Zoë",1003,0043,zlee2,B,,,\n'
        '"Okafor, Tam",1002,0044,tokafor,A,,@,\n'
        '"Student, Test",1999,,abc,A,,,\n',
    ),
    "Moodle": (
        [f"{name}_assignsubmission_file_/lab.ipynb" for name in ("Zoë Lee_71", "Tam Okafor_72")],
        "ID,Vollständiger Name,E-Mail-Adresse,Status,Bewertung,Bestwertung,Änderbar,Geändert\n"
        'Teilnehmer/in71,"Zoë Lee",z@example.org,Abgegeben,@,9,Ja,"Montag, 2. Februar"\n'
        'Teilnehmer/in73,"Zoë Lee",y@example.org,Fehlt,,9,Ja,-\n'
        'Teilnehmer/in72,"Tam Okafor",t@example.org,Abgegeben,@,9,Ja,-\n',
    ),
    "Blackboard": (
        [f"Lab_90_{user}_attempt_2026-01-31-12-00-00_lab.ipynb" for user in ("z_lee", "okafor")],
        '"Last Name","First Name","Username","Total [Total Pts: up to 9 Score] |1",'
        '"Lab 90 [Total Pts: 9 Score] |664617"\n'
        '"Lee","Zoë","z_lee","","@"\n"Lee","Zoë","lee","",""\n"Okafor","Tam","okafor","","@"\n',
    ),
    "Brightspace": (
        [f"{who} - Jan 31, 2026 926 PM/lab.ipynb" for who in ("1-9 - Zoe Lee", "2-9 - Tam Okafor")],
        "OrgDefinedId,Last Name,First Name,"
        "Lab 90 Points Grade <Numeric MaxPoints:9 Weight:10>,End-of-Line Indicator\n"
        "#002,Lee,Zoë,@,#\n#001,Lee,Ann,,#\n#003,Okafor,Tam,@,#\n",
    ),
    "files named by students": (
        ["004410001 heat.ipynb", "Tam_Okafor/lab.ipynb"],
        "Name,Student ID,Small\nZoë Lee,4410001,@\nAnn Lee,4410002,\nTam Okafor,4410003,@\n",
    ),
}
CANVAS_FILES, CANVAS = PLATFORMS["Canvas"]


def resave(text, delimiter):
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter).writerows(csv.reader(io.StringIO(text)))
    return saved.getvalue()


SAVES = {
    "as exported": lambda text: text.encode(),
    "with a byte-order mark": lambda text: text.rstrip().encode("utf-8-sig"),
    "by a German Excel": lambda text: resave(text, ";").encode("cp1252"),
    "as Unicode text": lambda text: resave(text, "\t").encode("utf-16"),
    "with decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "under a title": lambda text: f"Marks, term 1\n\n{text},,,\n".encode(),
}


def marked(export, *marks):
    """`@` stands alone in its cell, unlike that of an e-mail address."""
    parts = export.replace("@example", "\0").split("@")
    text = "".join(part + mark for part, mark in zip(parts, [*marks, ""], strict=True))
    return text.replace("\0", "@example")


@pytest.fixture
def room(tmp_path, monkeypatch):
    return Classroom(tmp_path, monkeypatch)


def fill(room, export, *options, files=CANVAS_FILES, why=""):
    room.hand_in(files[0], why=why)
    room.hand_in(files[1], gain="wrong", why="")
    export = export if isinstance(export, bytes) else export.encode()
    (room.folder / "export.csv").write_bytes(export)
    status = room.grade("--gradebook", "export.csv", *options)
    assert (room.folder / "export.csv").read_bytes() == export
    return (room.out / "gradebook.csv").read_bytes() if status == 0 else status


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("platform", PLATFORMS)
def test_only_the_marks_change_and_the_absent_are_listed(room, platform, save):
    (files, export), saved = PLATFORMS[platform], SAVES[save]
    assert fill(room, saved(marked(export, "", "")), files=files) == saved(marked(export, "5", "2"))
    assert "Nothing." in room.looks()
    absent = room.text("summary.html").split("<h2>")[2]
    assert absent.startswith("In the gradebook, with nothing handed in")
    assert (absent.count("Lee"), absent.count("(")) == (1, 1)


def test_a_total_waits_for_its_written_mark_and_takes_the_files_decimal_comma(room):
    export = resave(CANVAS, ";").replace(".", ",")
    assert fill(room, marked(export, "", ""), why="Heat leaks.") == marked(export, "", "2").encode()
    assert "until written.csv has a mark for: 'leezoë_1001'" in room.looks()
    first, second = room.rows("written.csv")
    room.type_in("written.csv", [first | {"points": "2.5"}, second])
    filled = fill(room, marked(export, "", ""), why="Heat leaks.")
    assert filled == marked(export, "7,5", "2").encode()


def test_a_column_out_of_the_autograded_points_gets_only_those(room, capsys):
    export = CANVAS.replace("9.00", "5.00")
    assert fill(room, marked(export, "", ""), why="Unmarked.") == marked(export, "5", "2").encode()
    assert "the autograded points of 90_small for 2" in capsys.readouterr().out


def test_other_points_an_earlier_mark_and_an_excuse_need_a_look(room):
    export = CANVAS.replace("9.00", "100")
    assert fill(room, marked(export, "4", "EX")) == marked(export, "5", "EX").encode()
    for expected in "is out of 100 and 90_small is out of 9", "had 4", "is excused":
        assert expected in room.looks()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["leezoë_1009_51_lab.ipynb", "anon_k3Xp9_52_lab.ipynb"], "'leezoë_1009' matches nobody"),
        (["Zoë Lee.ipynb", "x.ipynb"], "matches Lee, Zoë (1001) and Lee, Zoë (1003)"),
        (["zlee.ipynb", "1001.ipynb"], "as another submission does"),
    ],
)
def test_no_mark_is_filled_in_on_a_guess(room, files, message):
    assert fill(room, marked(CANVAS, "", ""), files=files) == marked(CANVAS, "", "").encode()
    assert message in room.looks()


def test_a_blackboard_user_is_not_taken_for_the_end_of_their_name(room):
    files, export = PLATFORMS["Blackboard"]
    export = export.replace("z_lee", "y_lee")
    assert fill(room, marked(export, "", ""), files=files) == marked(export, "", "2").encode()
    assert "'z_lee' matches nobody" in room.looks()


def test_a_roster_with_numbered_names_is_not_taken_for_moodles_worksheet(room):
    export = "Name,A,B,Lab 90,Lab 2,Year\nstudent1,,,@,,1\nstudent2,,,@,,1\n"
    filled = fill(room, marked(export, "", ""), files=["student1.ipynb", "student2.ipynb"])
    assert filled == marked(export, "5", "2").encode()


def test_a_column_that_cannot_be_told_is_asked_for_before_anything_runs(room, capsys):
    export = CANVAS.replace("Lab 90 (71)", "Heat (71)")
    assert (fill(room, marked(export, "", "")), room.runs) == (2, 0)
    assert "Give --column one of: 'Lab 9 (70)', 'Heat (71)'." in capsys.readouterr().err
    filled = fill(room, marked(export, "", ""), "--column", "heat")
    assert filled == marked(export, "5", "2").encode()


def test_a_workbook_is_refused_with_the_cure(room, capsys):
    assert fill(room, b"PK\3\4") == 2
    assert "save it, as CSV" in capsys.readouterr().err


@given(
    st.lists(st.lists(st.text('aé1,;"\t\n ', max_size=5), min_size=1, max_size=2), max_size=4),
    st.sampled_from(",;\t"),
)
def test_sheets_are_read_and_changed_as_the_csv_module_would(cells, delimiter):
    rows = [["id", "name", "points"], *([str(n), *row] for n, row in enumerate(cells))]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    sheet = Sheet(text.getvalue().encode(), {"id", "points"})
    assert sheet.rows == [[cell.strip() for cell in [*row, ""][:3]] for row in rows[1:]]
    changed = sheet.with_column(2, dict.fromkeys(range(len(cells)), "1,5")).decode()
    expected = [rows[0], *([*row[:2], "1,5"] for row in rows[1:])]
    assert list(csv.reader(io.StringIO(changed, newline=""), delimiter=delimiter)) == expected
