"""The add-in and the workbook with buttons, as files."""

import re
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest
import xlwings
from lxml import etree
from pyopenvba import ExcelFile, check_file
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter import Interpreter
from pyvbaanalysis import ConditionalCompilationEnvironment, analyze_office_file

from support.books import command
from xlmort import MortError
from xlmort.sheets.excel.build import vba_wrappers
from xlmort.sheets.excel.build.protocol import vba_source
from xlmort.sheets.excel.build.ribbon import COMMANDS
from xlmort.sheets.worksheet.registry import Function


def part(path, name):
    with zipfile.ZipFile(path) as package:
        return package.read(name)


def modules(path):
    with ExcelFile(path) as file:
        assert file.validate() == []
        return file.vba_modules()


def macros_in(path):
    return set(re.findall(r"^Public Sub (\w+)", "\n".join(modules(path).values()), re.MULTILINE))


@pytest.fixture
def xlsm(tmp_path, small_template):
    assert command("new", "small", tmp_path / "a.xlsm").exit_code == 0
    return tmp_path / "a.xlsm"


def test_the_add_in_passes_the_checks(addin):
    assert not check_file(addin).issues
    for is_64, only in ((True, None), (False, ["XlmortWindows"])):
        environment = ConditionalCompilationEnvironment(compiler_constants={"VBA7": True, "Win64": is_64})
        assert not any(analyze_office_file(addin, only=only, conditional_compilation=environment).values())


def test_the_vba_is_ascii_in_short_lines_and_takes_no_setting_from_a_workbook(addin):
    text = "\n".join(modules(addin).values())
    assert text.isascii()
    assert max(map(len, text.splitlines())) < 1023
    assert not re.search(r"\.conf|Environ|Shell|PYTHONPATH", text)


def test_every_ribbon_control_names_a_macro(addin):
    assert b'Target="customUI/customUI.xml"' in part(addin, "_rels/.rels")
    ribbon = etree.fromstring(part(addin, "customUI/customUI.xml"))
    identities = ribbon.xpath("//@id")
    tagged = {tag.partition(":")[0] for tag in ribbon.xpath("//@tag")}
    assert len(set(identities)) == len(identities)
    assert tagged == {each.macro for each in COMMANDS}
    assert tagged | set(ribbon.xpath("//@onAction")) <= macros_in(addin)


def test_our_declarations_agree_with_xlwings_own():
    def declared(source):
        found = re.findall(r'PtrSafe Function XLPyDLLActivateAuto Lib "(.*?)" \((.*)\) As (\w+)', source)
        return {(dll, *re.findall(r"(By\w+) \w+ As (\w+)", given), gives) for dll, given, gives in found}

    theirs = declared((Path(xlwings.__file__).parent / "xlwings.bas").read_text(encoding="latin-1"))
    assert declared(vba_source("XlmortWindows.bas").replace("{xlwings}", version("xlwings"))) == theirs
    assert len(theirs) == 2


@pytest.mark.parametrize("text", ["", 'a "b"\nEnd Sub', "C:\\Łukasz é\\κ" * 20, '"' * 900])
def test_any_text_survives_as_a_literal(text):
    source, vba = vba_wrappers.settings_module(Setting=text), Interpreter()
    vba.add_module(source, name="Settings")
    assert vba.run("Setting") == text
    assert max(map(len, source.splitlines())) < 1023


def test_another_packages_function_gets_a_wrapper_or_a_reason():
    def mort_odd(type: str, to: float) -> float:
        """Says "so", of κ."""

    def mort_none() -> float: ...

    def mort_greek(κ: float) -> float: ...

    odd, none, greek = (Function(f.__name__.upper(), "", f, False) for f in (mort_odd, mort_none, mort_greek))
    source = vba_wrappers.functions_module([odd, none])
    assert "Optional type_ As Variant, Optional to_ As Variant" in source
    for module in (source, vba_wrappers.wizard_module([odd, none])):
        Interpreter().add_module(module)
    with pytest.raises(MortError, match="VBA cannot take"):
        vba_wrappers.functions_module([greek])


def test_a_workbook_with_buttons_passes_the_checks(xlsm, addin):
    assert not check_file(xlsm).issues
    assert not any(analyze_office_file(xlsm).values())
    assert set(modules(xlsm)) == {"ThisWorkbook", "Sheet1", "Sheet2", "XlmortButtons"}
    pressed = set(re.findall(r"FmlaMacro>\[0\]!(\w+)", part(xlsm, "xl/drawings/vmlDrawing1.vml").decode()))
    assert pressed == macros_in(xlsm) != set()
    assert set(re.findall(r'PassOn "(\w+)"', modules(xlsm)["XlmortButtons"])) <= macros_in(addin)


def test_a_button_passes_on_or_says_that_the_add_in_is_missing(xlsm, monkeypatch):
    excel, run = ExcelApplication.open(xlsm), []
    monkeypatch.setattr(excel.application._vba_members["run"], "getter", lambda _, macro: run.append(macro))
    excel.run("XlmortReportButton")
    assert ("not installed" in excel.dialogs[0][1], run) == (True, [])
    excel.add_workbook().name = "xlmort.xlam"
    excel.run("XlmortReportButton")
    assert (len(excel.dialogs), run) == (1, ["'xlmort.xlam'!XlmortReport"])


def test_recalc_keeps_the_vba_and_the_buttons(xlsm, tmp_path):
    output = tmp_path / "out.xlsm"
    assert command("recalc", xlsm, "-o", output).exit_code == 0
    for name in ("xl/vbaProject.bin", "xl/drawings/vmlDrawing1.vml"):
        assert part(output, name) == part(xlsm, name)
    assert b"<v>0.1</v>" in part(output, "xl/worksheets/sheet1.xml")
    assert not check_file(output).issues


def test_a_broken_template_stops_no_other(small_template, tmp_path):
    listed = command("new").output
    assert "A small one." in listed
    assert "cannot be loaded" in listed
    assert command("new", "broken", tmp_path / "a.xlsx").exit_code == 2
