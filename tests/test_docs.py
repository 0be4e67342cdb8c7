import re
import subprocess
import sys
from pathlib import Path

from support.books import command, recalc
from xlmort.sheets.worksheet.registry import examples, functions

ROOT = Path(__file__).parents[1]


def test_the_reference_page_is_what_the_registry_writes():
    assert (ROOT / "docs/functions.md").read_text("utf-8") == command("reference").stdout


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def anchors(page):
    """The anchors that GitHub makes of a page's headings, and those that the page declares."""
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.+)", text, re.MULTILINE)
    made = {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
    return made | set(re.findall(r'<a id="([^"]+)"', text))


def test_links_to_sections_lead_to_a_heading():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8")):
            assert anchor in anchors(page.parent / target if target else page), f"{page.name}: {target}#{anchor}"


def test_the_python_example_runs(tmp_path):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)[1]
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)
    assert "0.95" in printed


def test_every_function_has_an_example_that_runs_without_a_warning(tmp_path):
    assert set(examples()) == set(functions())
    command("new", "examples", tmp_path / "examples.xlsx")
    done = recalc(tmp_path / "examples.xlsx")
    assert (done.status, done.errors, done.error_cells()) == (0, "", [])
    shown = {each.name: done[each.name] for each in examples().values()}
    assert all(shown.values())
    assert shown["Cautions"] == "No warnings."
