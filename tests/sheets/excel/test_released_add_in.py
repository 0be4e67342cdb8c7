"""An add-in that was installed from the release must still reach Python, and be told to install again.

These texts are in add-ins on users' computers, so they must never be changed to follow the code.
"""

import os
import sys

import pytest
from pyopenvba.interpreter import EMPTY, VBAArray

from support import fake_excel_com as com

COMMAND = "from xlmort.sheets.excel.launching import serve; serve('$(CLSID)')"
MODULE, FUNCTION = "xlmort.sheets.excel.server", "request"
EDITION = "35d8571d3c4b"
REFUSAL = "\x01-"  # how its VBA knows a reply for a message to show

CALL = ("MORT_HELP", ("1", "", "", False, None), None, None)


def as_vba(value):
    if isinstance(value, tuple):
        return VBAArray([(0, len(value) - 1)], items=[*map(as_vba, value)])
    return EMPTY if value is None else value


def test_its_command_starts_the_server(monkeypatch, tmp_path):
    served = []
    monkeypatch.chdir(tmp_path)  # serve changes the folder and PATH, which are restored afterwards
    monkeypatch.setenv("PATH", os.environ["PATH"])
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr("xlwings.serve", served.append, raising=False)
    exec(COMMAND.replace("$(CLSID)", "{class}"), {})
    assert served == ["{class}"]


@pytest.mark.parametrize(("action", "details"), [("calculate", CALL), ("self_test", None)])
def test_its_requests_are_answered_with_the_advice_to_install_again(action, details, real_python, launch):
    python = real_python or com.FakePython()
    python.load(launch.dll_of_this_python)
    assert python.activate(f'"{sys.executable}" -E -P -c "{COMMAND}"', 1) == ""
    reply = python.call_udf(MODULE, FUNCTION, as_vba((action, EDITION, details)))
    assert reply.startswith(REFUSAL)
    assert reply.endswith("the add-in is of another version of xlmort. Close Excel and run xlmort install.")
