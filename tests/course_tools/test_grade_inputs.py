"""Who handed in what. No kernel is started here."""

import sys
import unicodedata
import zipfile
from datetime import datetime

import pytest
from small_labs import NAME, lesson, save, small_solution

from course_tools.cli import main
from course_tools.files import notebook_bytes
from course_tools.grading import command
from course_tools.grading.grades import examine
from course_tools.grading.intake import archives
from course_tools.grading.intake.submissions import Download
from course_tools.grading.pages.feedback import page_names
from course_tools.labs.blank_lab import make_blank
from course_tools.labs.recognise import Shelf

LAB = notebook_bytes(make_blank(small_solution(), NAME))
BOM = b"\xef\xbb\xbf"


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def pack(path, files):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def find(tmp_path_factory):
    return lambda source: Download(source, tmp_path_factory.mktemp("scratch"), set()).submissions


LAYOUTS = {
    "folders": (
        {
            "ann/lab.ipynb": LAB,
            "ann/week 2/deep/other.IPYNB": LAB,
            "ann/.ipynb_checkpoints/lab-checkpoint.ipynb": LAB,
            "ann/lab.ipynb.pdf": b"%PDF",
            "ann/run_200_100_a.csv": b"1",
            "ann/run_210_100_b.csv": b"1",
            "ann/env/pyvenv.cfg": b"",
            "ann/env/demo.ipynb": LAB,
            "__MACOSX/ann/._lab.ipynb": b"\0",
            "b.o.b/lab.ipynb.txt": BOM + LAB,
            unicodedata.normalize("NFD", "Zoë 李/download"): BOM + LAB,
        },
        ["ann", "ann", "b.o.b", "Zoë 李"],
    ),
    "plain": ({"ann.ipynb": LAB, "b.o.b.IPYNB.txt": LAB, "cy.json": LAB}, ["ann", "b.o.b", "cy"]),
    "canvas": (
        {
            "leeann_1001_55501_lab.ipynb": LAB,
            "leeann_1001_55502_lab-1.ipynb": LAB,
            "leeann_LATE_1002_55503_my_lab_100_200_x.ipynb": LAB,
        },
        ["leeann_1001", "leeann_1001", "leeann_1002"],
    ),
    "canvas, other forms": (
        {
            "wuli_42_97_lab.ipynb": LAB,
            "wuli_42_98_notes on heat.ipynb": LAB,
            "anon_k3Xp9_55506_lab.ipynb": LAB,
            "LATE_anon_b7Qq2_55507_lab.ipynb": LAB,
        },
        ["anon_b7Qq2", "anon_k3Xp9", "wuli_42", "wuli_42"],
    ),
    **{
        f"like canvas, {first}": ({f"{first}.ipynb": LAB, f"{second}.ipynb": LAB}, [first, second])
        for first, second in [
            ("ME_301_4410001_okafor", "ME_301_4410002_vale"),
            ("me_301_4410001_okafor", "me_301_4410002_vale"),
            ("me_301_4410001_lab1", "me_301_4410002_lab1"),
            ("01_heat_okafor", "01_heat_vale"),
            ("student1", "student2"),
        ]
    },
    "brightspace": (
        {
            "4101-900 - Tam Okafor - Jan 30, 2026 926 PM/lab.ipynb": LAB,
            "4101-900 - Tam Okafor - Jan 31, 2026 1126 AM - lab - final.ipynb": LAB,
            "4102-900 - Tam Okafor - Jan 31, 2026 926 PM/lab.ipynb": LAB,
            "4103-900 - Pia Vale-Roe - 31 janvier 2026 21_26/lab.ipynb": LAB,
            "index.html": b"<p>",
        },
        ["Pia Vale-Roe_4103", "Tam Okafor_4101", "Tam Okafor_4101", "Tam Okafor_4102"],
    ),
    "blackboard, one student": (
        {"Lab 1_t_okafor_attempt_2026-01-31-12-00-00_lab.ipynb": LAB},
        ["t_okafor"],
    ),
    "blackboard, with a receipt": (
        {
            "Lab_1_t_okafor_attempt_2026-01-31-12-00-00_lab.ipynb": LAB,
            "Lab_1_t_okafor_attempt_2026-01-31-12-00-00.txt": b"Name: Tam Okafor (t_okafor)\r\n",
        },
        ["t_okafor"],
    ),
    "moodle": (
        {
            "Ann Lee_71_assignsubmission_file_/lab.ipynb": LAB,
            "Ann Lee_71_assignsubmission_onlinetext_/onlinetext.html": b"<p>",
            "Bo Ødegård_72_assignsubmission_file_lab.ipynb": LAB,
        },
        ["Ann Lee_71", "Bo Ødegård_72"],
    ),
    "blackboard": (
        {
            "Lab_1_a_lee_attempt_2026-01-31-12-00-00_my_lab.ipynb": LAB,
            "Lab_1_a_lee_attempt_2026-01-31-12-00-00.txt": b"Name: A",
            "Lab_1_b_lee_attempt_2026-01-31-12-00-01_lab.ipynb": LAB,
        },
        ["a_lee", "b_lee"],
    ),
}


@pytest.mark.parametrize(
    "packing", ["folder", "zip", "zip of a folder", "zip in a folder", "wrapped"]
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_students_are_found_however_the_class_is_packed(tmp_path, find, layout, packing):
    files, students = LAYOUTS[layout]
    if packing == "folder":
        source = write(tmp_path, files)
    elif packing == "wrapped":
        source = write(tmp_path / "Heat lab", files).parent
    else:
        top = "class/" if packing == "zip of a folder" else ""
        source = pack(tmp_path / "all.ZIP", {top + name: files[name] for name in files})
    found = find(tmp_path if packing == "zip in a folder" else source)
    assert [one.student for one in found] == students
    assert all(one.path.read_bytes().endswith(LAB) for one in found)


def test_a_lone_student_is_not_mistaken_for_a_class(tmp_path, find):
    work = {"01_first.ipynb": LAB, "02_second.ipynb": LAB}
    write(tmp_path / "a" / "ann", {"lab.ipynb": LAB, "lab (1).ipynb": LAB})
    pack(tmp_path / "b" / "ann.zip", work)
    pack(tmp_path / "c.zip", {f"ann/{name}": LAB for name in work})
    write(tmp_path / "d" / "ann", {"week 1/lab.ipynb": LAB, "week 2/x.ipynb": LAB, "data/a": b""})
    write(tmp_path / "e" / "ann" / "exercises", {"07_pid.ipynb": LAB, "07_pid_final.ipynb": LAB})
    for source in "a", "b", "c.zip", "d", "e":
        assert [one.student for one in find(tmp_path / source)] == ["ann", "ann"]


def test_sections_of_a_class_are_not_students(tmp_path, find):
    folders = ["Section A/ann", "Section A/bob", "Section B/ann", "cy", "cy/old"]
    folders += [f"Monday/{name}" for name in ("di", "ed", "flo")]
    found = find(write(tmp_path, {f"{folder}/lab.ipynb": LAB for folder in folders}))
    assert sorted(one.student for one in found) == sorted(f.removesuffix("/old") for f in folders)


def test_helpers_that_were_renamed_or_sent_apart_are_found(tmp_path, find):
    tam = "4101-900 - Tam Okafor - Jan {}, 2026 926 PM"
    write(tmp_path, {
        "ann_1_10_lab-1.ipynb": LAB, "ann_1_11_helpers-1.py": b"ann",
        "bob_2_12_lab.ipynb": LAB,
        "bob_2_13_helpers-0b9e3f1c-7a52-4c1d-9e0a-52d1c3b4a5f6.py": b"bob",
        "cy/lab.ipynb": LAB, "cy/helpers (1).py": b"copy", "cy/helpers.py": b"cy",
        f"{tam.format(29)} - lab.ipynb": LAB, f"{tam.format(29)} - helpers.py": b"first",
        f"{tam.format(30)}/helpers.py": b"second", f"{tam.format(31)}/lab.ipynb": LAB,
    })  # fmt: skip
    found = [one.helpers["helpers.py"].read_text() for one in find(tmp_path)]
    assert found == ["ann", "bob", "cy", "first", "second"]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("Sep 24, 2024 926 PM", datetime(2024, 9, 24, 21, 26)),
        ("Sep 4, 2024 1205 AM", datetime(2024, 9, 4, 0, 5)),
        ("Sep 4, 2024 12_05 PM", datetime(2024, 9, 4, 12, 5)),
        ("24 September 2024 2126", datetime(2024, 9, 24, 21, 26)),
        ("Feb 31, 2024 926 PM", None),
    ],
)
def test_brightspace_times(tmp_path, find, text, time):
    (found,) = find(write(tmp_path, {f"1-2 - Ann Lee - {text}/lab.ipynb": LAB}))
    assert (found.student, found.upload.time) == ("Ann Lee_1", time)


def test_helper_files_go_with_their_own_notebook(tmp_path, find):
    pack(
        tmp_path / "ann.zip", {"w/lab.ipynb": LAB, "w/tools.py": b"", "w/data/a.csv": b"", "x": b""}
    )
    pack(tmp_path / "bob" / "work.zip", {"lab.ipynb": LAB, "bobs.py": b""})
    write(tmp_path, {"cy_100_200_lab.ipynb": LAB, "cy_100_201_cys.py": b""})
    write(tmp_path, {"di.ipynb": LAB, "shared.py": b""})
    found = {
        one.student: sorted(name.replace("\\", "/") for name in one.helpers)
        for one in find(tmp_path)
    }
    assert found == {
        "ann": ["data/a.csv", "tools.py"],
        "bob": ["bobs.py"],
        "cy_100": ["cys.py"],
        "di": ["shared.py"],
    }


def test_a_bad_zip_costs_only_its_owner(tmp_path, find, monkeypatch):
    monkeypatch.setattr(archives, "STUDENT_MEGABYTES", 1)
    source = write(tmp_path / "class", {"cut.zip": b"PK\3\4 and no more"})
    pack(source / "big.zip", {"lab.ipynb": bytes(2_000_000)})
    pack(source / "fine.zip", {"lab.ipynb": LAB})
    for name in "ab":
        pack(source / "many" / f"{name}.zip", {"data": bytes(600_000)})
    pack(source / "out.zip", {"../fine/lab.ipynb": LAB})
    problems = {one.student: one.problem for one in find(source)}
    assert problems == {
        "big": "Unpacked, this would be over 1 MB.",
        "cut": "The zip cannot be unpacked: it is damaged.",
        "fine": "",
        "many": "Unpacked, this would be over 1 MB.",
        "out": "The zip names a file outside its own folder.",
    }


def test_zip_names_from_macos_and_windows_and_two_files_of_one_name(tmp_path, find):
    path = pack(tmp_path / "all.zip", {"ZoXX/lab.ipynb": LAB, "ann\\lab.ipynb": LAB})
    with zipfile.ZipFile(path, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.writestr("ZoXX/lab.ipynb", LAB)
    path.write_bytes(path.read_bytes().replace(b"ZoXX", "Zoë".encode()))
    assert [one.student for one in find(path)] == ["ann", "Zoë", "Zoë"]


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights")
def test_a_students_link_is_not_followed(tmp_path, find):
    solution = save(small_solution(), tmp_path / "solution.ipynb")
    (tmp_path / "class" / "ann").mkdir(parents=True)
    (tmp_path / "class" / "ann" / "lab.ipynb").symlink_to(solution)
    (found,) = find(tmp_path / "class")
    assert found.path is None
    assert "link" in found.problem


def test_each_file_that_is_no_lab_says_why(tmp_path, find):
    solution = save(small_solution(), tmp_path / f"{NAME}.ipynb")
    files = {
        "bom/x.ipynb": BOM + LAB,
        "cut/x.ipynb": LAB[:200],
        "empty/x.ipynb": b"",
        "lesson/x.ipynb": notebook_bytes(lesson("1 + 1")),
        "other/x.ipynb": LAB.replace(NAME.encode(), b"91_other"),
        "report/report.pdf": b"%PDF",
        "valepia_1004_text.html": b"<p>",
        "wuli_42_97_lab.ipynb": LAB,
    }
    grades = [examine(one, Shelf([solution])) for one in find(write(tmp_path / "c", files))]
    assert [grade.status for grade in grades] == [
        *("graded", "unreadable", "unreadable", "not a lab", "unknown lab", "no notebook"),
        *("no notebook", "graded"),
    ]
    assert all(grade.note for grade in grades[1:-1])


def test_feedback_files_are_distinct_and_harmless():
    students = ["ann", "Ann", "a/b", "a:b", "a_b", "..", "CON", "nul.x", "李" * 200, "bob"]
    names = page_names(students)
    assert names["bob"] == "feedback/bob.html"
    assert len({name.casefold() for name in names.values()}) == len(students)
    for name in names.values():
        file = name.removeprefix("feedback/")
        assert not set(file) & set("/\\:")
        assert len(file.encode()) < 230
        assert file.split(".")[0].upper() not in ("", "CON", "NUL")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere --out out --solutions labs", "is not a folder or a zip"),
        ("empty --out out --solutions labs", "holds no submissions"),
        ("cut.zip --out out --solutions labs", "it is damaged"),
        ("class --out class --solutions labs", "a folder of its own"),
        ("class --out cut.zip --solutions labs", "is a file"),
        ("class --out out --solutions empty", "holds no NN_topic.ipynb"),
        ("class --out out --solutions blanks", "is a blank lab"),
        ("class --out out --solutions labs --column Lab", "Add --gradebook FILE"),
        ("class --out out --solutions labs --gradebook absent.csv", "Cannot use absent.csv"),
        ("class --out out --solutions labs --gradebook cut.zip", "no column that names students"),
        ("class --out out --solutions labs --gradebook out/gradebook.csv", "that this writes"),
        ("class --out out", "Add --solutions DIR"),
    ],
)
def test_a_wrong_command_gets_one_plain_line(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(write(tmp_path, {"class/ann.ipynb": LAB, "cut.zip": b"PK"}))
    monkeypatch.setattr(command, "checkout", lambda: None)  # as in an installed wheel
    (tmp_path / "empty").mkdir()
    save(small_solution(), tmp_path / "labs" / f"{NAME}.ipynb")
    write(tmp_path, {f"blanks/{NAME}.ipynb": LAB})
    assert main(["grade", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()
