"""`course site`: what the site holds, what it must not hold, and what it does to its folder."""

import errno
import re
import shutil
import sys
import tempfile
import zlib
from importlib.metadata import metadata
from itertools import count
from os.path import normpath
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from built_site import built_site
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from notebook_cells import ROOT, read
from small_labs import small_solution

import course_lib
from course_tools.cli import main
from course_tools.labs.blank_lab import make_blank
from course_tools.labs.lab_format import blocks
from course_tools.locations import LIBRARIES, library_sources, notebooks_in
from course_tools.site import destination, pages, publish
from course_tools.site.docstrings import escape_bars

LESSONS, LABS = notebooks_in(ROOT / "notebooks"), notebooks_in(ROOT / "exercises")

SOURCE_LINKS = (
    "[`controllers/pid.py`](../course_lib/controllers/pid.py), [fitting](../printer_tuner/fitting/)"
    " and [nothing](../course_lib/absent.py)"
)


@pytest.fixture(scope="module")
def site():
    return built_site()[0]


@pytest.fixture(scope="module")
def html(site):
    return {
        path.relative_to(site).as_posix(): BeautifulSoup(path.read_bytes(), "html.parser")
        for path in site.rglob("*.html")
    }


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_the_course_builds_without_warnings():
    assert built_site()[1] == []


def test_every_link_and_anchor_leads_somewhere_in_the_site(site, html):
    ids = {site / name: {tag["id"] for tag in page.select("[id]")} for name, page in html.items()}
    links = {
        ((site / name).parent, (site / name), tag.name, tag.get("href") or tag.get("src"))
        for name, page in html.items()
        for tag in page.select("[href], [src]")
    }
    assert len(links) > 1000
    for folder, page, tag, address in links:
        url = urlsplit(address)
        if url.scheme or url.netloc:
            assert tag == "a", f"{page.name} loads {address}"
            continue
        target = Path(normpath(folder / unquote(url.path))) if url.path else page
        assert target.is_relative_to(site) and target.is_file(), (page.name, address)
        assert not url.fragment or unquote(url.fragment) in ids[target], (page.name, address)


def test_lessons_keep_their_pictures_folds_and_answers(html):
    for path in LESSONS:
        page, cells = html[f"notebooks/{path.stem}.html"], read(path).cells
        outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
        pictures = page.select(".cell_output img")
        assert len(pictures) == sum("image/png" in data for data in outputs), path.name
        assert not any("_images" in picture["alt"] for picture in pictures)
        folded = [cell for cell in cells if cell.metadata.get("jupyter", {}).get("source_hidden")]
        assert len(page.select("details.hide:not([open])")) == len(folded), path.name
        answers = sum(cell.source.count("<details>") for cell in cells)
        assert len(page.select("article details:not(.hide) > summary")) == answers, path.name


def test_navigation_groups_the_lessons_as_the_map_in_the_first_lesson_does(html):
    sidebar = {
        caption.get_text(): [link["href"] for link in caption.find_next("ul").select("a")]
        for caption in html["index.html"].select(".sidebar-tree .caption")
    }
    text = "\n".join(cell.source for cell in read(LESSONS[0]).cells)
    rows = re.findall(r"\*\*Part ([IV]+), ([^*]+),\*\*.*\n\n((?:\|.*\n)+)", text)
    assert len(rows) == len(pages.PARTS) - 1
    for number, name, table in rows:
        listed = [f"notebooks/{path.stem}.html" for path in LESSONS if path.name in table]
        assert sidebar[f"{number}. {name.capitalize()}"] == listed
    manual = {f"docs/{path.stem}.html" for path in (ROOT / "docs").glob("*.md")}
    assert manual <= set(sidebar["Manual"])


def test_each_lab_links_to_its_lesson_and_downloads_blank(site, html):
    for path in LABS:
        lab = html[f"exercises/{path.stem}.html"]
        assert html["exercises/index.html"].select(f'article a[href="{path.stem}.html"]')
        if lesson := html.get(f"notebooks/{path.stem}.html"):  # the project has none
            assert lab.select(f'article a[href="../notebooks/{path.stem}.html"]')
            assert lesson.select(f'article a[href="../exercises/{path.stem}.html"]')
        download = site / "exercises" / lab.select_one("a.download")["href"]
        assert download.name == path.name
        assert [cell.source for cell in read(download).cells] == [
            cell.source for cell in read(path).cells
        ]


def test_the_reference_has_every_public_name(html):
    for name in course_lib.__all__:
        entry = html["api/index.html"].find(id=f"course_lib.{name}")
        assert entry.find_next_sibling("dd").get_text().strip(), name
    for name in ("exercise", "CheckFailed", "Check.returns"):
        assert html["api/checks.html"].find(id=f"course_lib.checks.{name}")
    assert "|λ|" in html["api/index.html"].get_text()


def test_no_line_that_only_a_solution_has_is_published(site, html):
    public = "\n".join(cell.source for path in LESSONS + LABS for cell in read(path).cells)
    public += "".join(path.read_text("utf-8") for path in library_sources().values())
    secrets = {
        line.strip()
        for path in notebooks_in(ROOT / "solutions")
        for cell in read(path).cells
        for block in blocks(cell.source)
        for line in block.lines
        if block.kind and len(line.strip()) > 30 and line.strip() not in public
    }
    assert len(secrets) > 100
    published = "\n".join(page.get_text() for page in html.values())
    published += "\n".join(c.source for path in site.rglob("*.ipynb") for c in read(path).cells)
    assert [line for line in secrets if line in published] == []


def test_no_source_cache_or_path_of_this_machine_is_published(site):
    files = contents(site)
    assert {name.split("/")[0].removesuffix(".html") for name in files} - set(LIBRARIES) == {
        ".course-site.json", ".nojekyll", "_downloads", "_images", "_static", "api", "docs",
        "exercises", "index", "notebooks", "objects.inv", "search", "searchindex.js",
    }  # fmt: skip
    files["objects.inv"] = zlib.decompress(files["objects.inv"].split(b"\n", 4)[4])
    scratch = Path(tempfile.gettempdir(), "course-site-")
    for path in (ROOT / "course_lib", ROOT / "notebooks", site, scratch, "site-packages"):
        assert [name for name, content in files.items() if str(path).encode() in content] == []


def title(text):
    return new_markdown_cell(f"# {text}")


@pytest.fixture
def course(tmp_path, monkeypatch):
    """A small course, laid out as in a wheel: it has no README."""
    course = tmp_path / "material"
    traceback = new_output("error", ename="E", evalue="", traceback=["/home/someone/x.py"])
    cells = [
        new_markdown_cell("# 01 · Small\n\n[gone](../solutions/01_small.ipynb)"),
        new_code_cell("print('ran' * 2)", execution_count=1, outputs=[traceback]),
        new_code_cell("1 + 1"),
        new_markdown_cell(SOURCE_LINKS),
    ]
    project = small_solution()
    project.cells.insert(0, title("A lab with no lesson"))
    fill(course, {
        "notebooks/01_small.ipynb": nbformat.writes(new_notebook(cells=cells)),
        "notebooks/01b_more.ipynb": nbformat.writes(new_notebook(cells=[title("01b · More")])),
        "notebooks/02_next.ipynb": nbformat.writes(new_notebook(cells=[title("02 · Next")])),
        "notebooks/Untitled.ipynb": "{}",
        "exercises/90_small.ipynb": nbformat.writes(make_blank(project, "90_small")),
        "docs/aardvark.md": "# A\n\n![plan](img/plan.svg) ![badge](https://example.com/b.png)",
        "docs/sources.md": "# Sources\n\n[Up](#sources) and [the licence](../LICENSE)",
        "docs/students.md": "# Students",
        "docs/img/plan.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>',
        "docs/marks.csv": "not linked",
    })  # fmt: skip
    monkeypatch.setattr(publish, "material", lambda: course)
    monkeypatch.setattr(course_lib, "__all__", ["steps"])
    return course


def test_an_installed_course_with_faults_is_published_with_warnings(course, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["site", str(out)]) == 0
    warnings, files = capsys.readouterr().err, contents(out)
    for expected in (
        "01_small.ipynb, cell 1: ../solutions/01_small.ipynb is not in the site",
        "01_small.ipynb, cell 2: left out a stored error",
        "01_small.ipynb, cell 3: not run",
        "left out https://example.com/b.png",
        "../LICENSE is not in the site",
        "../course_lib/absent.py is not in the site",
    ):
        assert expected in warnings
    assert "course-site-" not in warnings
    everything = b"".join(files.values())
    for absent in (b"/home/someone", b"ranran", b"example.com/b.png", b"not linked", b"solutions/"):
        assert absent not in everything
    assert "_images/plan.svg" in files
    assert b'href="#sources">' in files["docs/sources.html"]
    front = BeautifulSoup(files["index.html"], "html.parser")
    title = metadata("printer-control-course").json["description"].splitlines()[0]
    assert front.h1.get_text().startswith(title.removeprefix("# "))
    manual = [link["href"] for link in front.select('.sidebar-tree a[href^="docs/"]')]
    assert manual == ["docs/students.html", "docs/sources.html", "docs/aardvark.html"]
    lessons = [link["href"] for link in front.select('.sidebar-tree a[href^="notebooks/"]')]
    assert lessons == [f"notebooks/{name}.html" for name in ("01_small", "01b_more", "02_next")]
    assert b'href="90_small.html"' in files["exercises/index.html"]

    def links(name):
        page = BeautifulSoup(files[name], "html.parser")
        return [link["href"] for link in page.select("article a.internal")]

    pid, fitting = "course_lib/controllers/pid.py", "printer_tuner/fitting"
    assert links("notebooks/01_small.html") == [f"../{pid}.html", f"../{fitting}.html"]
    assert "fitting/twin.py.html" in links(f"{fitting}.html")
    shown = BeautifulSoup(files[f"{pid}.html"], "html.parser").select_one("article pre")
    assert shown.get_text() == (ROOT / pid).read_text(encoding="utf-8")
    assert "course_lib/metrics.py.html" not in files


def test_a_lab_that_was_worked_on_is_refused(course, tmp_path, capsys):
    shutil.copy(ROOT / "solutions" / LABS[0].name, course / "exercises")
    assert main(["site", str(tmp_path / "out")]) == 2
    assert "may hold answers" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_outputs_of_a_lab_that_was_only_run_are_left_out(course, tmp_path):
    lab = read(LABS[0])
    next(c for c in lab.cells if c.cell_type == "code").outputs = [new_output("stream", text="x")]
    fill(course, {f"exercises/{LABS[0].name}": nbformat.writes(lab)})
    pages.write_pages(course, tmp_path / "source")
    for folder in ("exercises", "downloads"):
        cells = read(tmp_path / "source" / folder / LABS[0].name).cells
        assert not any(cell.get("outputs") for cell in cells)


@pytest.fixture
def earlier(tmp_path):
    old = fill(tmp_path / "old", {"index.html": "old", "api/gone.html": "old"})
    destination.install(old, tmp_path / "out")
    return tmp_path / "out"


def test_an_earlier_site_is_replaced_whole(earlier, tmp_path, monkeypatch):
    fill(earlier, {".DS_Store": "", ".course-site-swap/new/index.html": "interrupted"})
    monkeypatch.chdir(earlier)
    destination.install(fill(tmp_path / "new", {"index.html": "new"}), earlier)
    assert sorted(path.name for path in Path().iterdir()) == [destination.RECORD, "index.html"]
    assert (earlier / "index.html").read_text() == "new"


@pytest.mark.parametrize(
    "name", ["CNAME", "api/mine.html", ".git/HEAD", "index.html", destination.RECORD]
)
def test_a_folder_with_anything_of_the_users_is_refused(earlier, name, capsys):
    before = contents(fill(earlier, {name: "mine"}))
    assert main(["site", str(earlier)]) == 2
    assert "name a new or empty folder" in capsys.readouterr().err
    assert contents(earlier) == before


def test_a_file_or_a_folder_of_the_course_is_refused(course, tmp_path, capsys):
    assert main(["site", str(fill(tmp_path, {"notes": "mine"}) / "notes")]) == 2
    assert "is a file" in capsys.readouterr().err
    assert main(["site", str(course / "docs" / "site")]) == 2
    assert "inside the course's docs/" in capsys.readouterr().err


def test_a_failed_build_leaves_the_earlier_site(course, earlier, monkeypatch, capsys):
    before = contents(earlier)
    broken = fill(course.parent / "broken", {"course_tools/__init__.py": "raise OSError"})
    monkeypatch.setattr(publish, "LIBRARY_HOME", broken)
    assert main(["site", str(earlier)]) == 2
    assert "Nothing was changed" in capsys.readouterr().err
    assert contents(earlier) == before


@pytest.mark.parametrize("failing", range(5))
def test_a_failed_swap_puts_the_earlier_site_back(earlier, tmp_path, monkeypatch, failing):
    before, rename, calls = contents(earlier), Path.rename, count()

    def unreliable(source, target):
        if next(calls) == failing:
            raise OSError(errno.EACCES, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(OSError, match="in use"):
        destination.install(fill(tmp_path / "new", {"index.html": "new"}), earlier)
    assert contents(earlier) == before


def test_missing_tools_are_one_line_with_the_cure(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "furo", None)
    assert main(["site", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "-m pip install" in line and "[site]" in line


def test_bars_are_escaped_in_prose_and_not_in_code():
    code = ["", ">>> {1} | {2}", "<a | b>", "", "So::", "", "    a | b", ""]
    lines = ["If |λ| < 1, ``a | b``.", *code, "|x|"]
    escape_bars(lines)
    assert lines == [r"If \|λ\| < 1, ``a | b``.", *code, r"\|x\|"]
