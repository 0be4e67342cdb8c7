import inspect
import re
import subprocess
import sys

import pytest

import xlmort
from support.python_examples import FUNCTIONS
from xlmort.interface.calls import STUB
from xlmort.interface.cell_text import worksheet_function
from xlmort.interface.examples import python_names
from xlmort.interface.help import parameter_help
from xlmort.interface.stub import stub_text
from xlmort.interface.type_names import classes_in
from xlmort.sheets.worksheet.registry import functions

REMEDY = "Run `python -m xlmort.interface.stub`."


def test_the_stub_is_what_the_command_writes():
    # The examples' output is left to the doctests.
    saved = re.sub(r'(>>> result = .*\n)(?s:.*?)(    """)', r"\1\2", STUB.read_text("utf-8"))
    assert saved.splitlines() == stub_text(with_output=False).splitlines(), REMEDY


def test_each_worksheet_function_is_in_python_with_all_its_parameters():
    methods_and_lists = {"MORT_GET", "MORT_PROFILE", "MORT_HELP", "MORT_ERRORS", "MORT_WARNINGS"}
    assert set(functions()) - set(python_names()) == methods_and_lists
    for name in python_names().values():
        found = worksheet_function(name)
        assert {*found.options, *(each.name for each in found.parameters)} <= set(FUNCTIONS[name].annotations), name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_has_each_parameter_the_result_and_an_example(name):
    text = inspect.getdoc(getattr(xlmort, name))
    assert "\nReturns\n" in text and f"xlmort.{name}(" in text.partition("\nExamples\n")[2], REMEDY
    for parameter in FUNCTIONS[name].annotations:
        assert f"\n{parameter} : " in text, REMEDY
        assert parameter_help(name, parameter), f"{parameter} has no help in udfs/ or in interface/help.py"


def test_the_class_of_every_result_is_public():
    results = {each for function in FUNCTIONS.values() for each in classes_in(function.hints["return"])}
    assert {each.__name__ for each in results if issubclass(each, xlmort.Result)} <= set(xlmort.__all__)


def test_the_worksheets_help_fits_excels_function_wizard():
    for function in functions().values():
        texts = [function.description, *(each.help for each in (*function.parameters, *function.options.values()))]
        assert [text for text in texts if not 0 < len(text) <= 255] == []


# In a process of its own, since the example of `function` registers a worksheet function.
DOCTESTS = """
import doctest, sys, xlmort
runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
for name in sorted(xlmort.__all__, key=lambda name: name == "function"):
    text = getattr(xlmort, name).__doc__
    test = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    assert test.examples or not name.islower(), name
    runner.run(test)
sys.exit(runner.failures)
"""


@pytest.mark.slow
def test_the_examples_give_what_the_help_shows_and_no_warning(tmp_path):
    done = subprocess.run([sys.executable, "-c", DOCTESTS], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr, done.returncode) == ("", "", 0), REMEDY
