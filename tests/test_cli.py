import functools
import os
import re
import subprocess
import sys
import zipfile

import pytest

from support.books import command, parts, write_book
from xlmort.sheets import demo
from xlmort.sheets.recalc.report import object_sections


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "book.xlsx", {"A1": "=1+1"})


def test_help_waits_for_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "xlmort", "--help"], capture_output=True, text=True
    )
    assert "recalc" in done.stdout and "click" in done.stderr
    assert not [name for name in ("numpy", "lxml", "openpyxl") if name in done.stderr]


def test_demo_prints_the_headlines_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "recalculate_bytes", functools.partial(demo.recalculate_bytes, settings={"Paths": 200}))
    monkeypatch.setattr(object_sections, "MOST_CHARTS", 0)
    (tmp_path / "xlmort-demo.xlsx").write_text("mine")
    done = command("demo", tmp_path)
    assert done.exit_code == 0
    assert "Life expectancy of men at 65" in done.stdout and "xlmort-demo-2.xlsx" in done.stdout
    assert (tmp_path / "xlmort-demo.xlsx").read_text() == "mine"
    assert f"browser first: {tmp_path.resolve() / 'xlmort-demo-2.html'}" in done.stdout
    page = (tmp_path / "xlmort-demo-2.html").read_text("utf-8")
    assert "Life expectancy of men at 65" in page and "at 2025-12-31" in page and "cannot be shown" not in page
    with_formulas, without = (parts(tmp_path / f"xlmort-demo-2{end}.xlsx") for end in ("", "-values"))
    assert b"<f" in with_formulas["xl/worksheets/sheet1.xml"] and "xlmort-demo-2-values.xlsx" in done.stdout
    assert not re.search(rb"<f[ >]", without["xl/worksheets/sheet1.xml"])


def test_new_lists_the_templates_and_overwrites_nothing(book):
    listed = [line.split()[0] for line in command("new").stdout.splitlines()]
    assert " ".join(listed) == "main basis coherent compare examples experience fund graduation pricing scale scheme"
    assert [
        command("new", *arguments).exit_code for arguments in (("basis", book), ("basic", book.with_stem("b")))
    ] == [2, 2]


def test_the_input_is_overwritten_only_in_place(book):
    before = book.read_bytes()
    assert command("recalc", book).exit_code == 0 and book.with_name("book-recalculated.xlsx").exists()
    for arguments in (["-o", book], ["-o", book.parent], ["--in-place", "--values"], ["-o", book.with_suffix(".xlsm")]):
        assert command("recalc", book, *arguments).exit_code == 2
    assert book.read_bytes() == before
    assert command("recalc", book, "--in-place").exit_code == 0 and book.read_bytes() != before


def test_an_unusable_file_gives_status_2_and_does_not_stop_the_others(book, tmp_path):
    (tmp_path / "text.xlsx").write_text("not a workbook")
    with zipfile.ZipFile(tmp_path / "zip.xlsx", "w") as archive:
        archive.writestr("a.txt", "a")
    done = command(
        "recalc", *(tmp_path / name for name in ("text.xlsx", "zip.xlsx", "absent.xlsx")), book, "-o", tmp_path / "out"
    )
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 3)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["book.xlsx"]


def test_excels_lock_file_is_no_workbook(book, tmp_path):
    (tmp_path / "~$book.xlsx").write_text("the name of who has it open")
    assert command("recalc", *tmp_path.glob("*.xlsx"), "-o", tmp_path / "out").exit_code == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["book.xlsx"]


def typed(folder, *arguments):
    """As from a shell that expands nothing, which is how Windows' shells are."""
    return subprocess.run([sys.executable, "-m", "xlmort", *arguments], cwd=folder, capture_output=True, text=True)


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    meant, other = (write_book(tmp_path / name, {"A1": "=1+1"}) for name in ("fund[1].xlsx", "fund1.xlsx"))
    before = meant.read_bytes(), other.read_bytes()
    assert typed(tmp_path, "recalc", meant.name, "--in-place").returncode == 0
    assert (meant.read_bytes() == before[0], other.read_bytes() == before[1]) == (False, True)
    assert typed(tmp_path, "recalc", meant.name, "-o", "fun[d]1.xlsx").returncode == 0
    assert other.read_bytes() == before[1] and (tmp_path / "fun[d]1.xlsx").exists()


@pytest.mark.parametrize(("pattern", "found"), [("[2026]/*.xlsx", "a1 a2 a3"), ("*/a[12].xlsx", "a1 a2"), ("b*", "")])
def test_wildcards_are_expanded(tmp_path, pattern, found):
    (tmp_path / "[2026]").mkdir()
    for name in ("a1", "a2", "a3"):
        write_book(tmp_path / "[2026]" / f"{name}.xlsx", {"A1": "=1+1"})
    done = command("recalc", tmp_path / pattern, "-o", tmp_path / "out")
    assert done.exit_code == (0 if found else 2)
    assert sorted(path.stem for path in tmp_path.glob("out/*")) == found.split()


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has drives")
def test_a_missing_drive_is_named():
    drive = next(f"{letter}:" for letter in "QRSTUVW" if not os.path.lexists(f"{letter}:\\"))
    assert f"There is no drive or network share '{drive}'." in command("recalc", f"{drive}\\no.xlsx").stderr


def test_a_workbook_that_declares_entities_is_refused(book, tmp_path):
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(tmp_path / "entities.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, b'<!DOCTYPE x [<!ENTITY e "text">]>' * ("sheet1" in name) + source.read(name))
    done = command("recalc", tmp_path / "entities.xlsx")
    assert done.exit_code == 2 and "DOCTYPE" in done.stderr
