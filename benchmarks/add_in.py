"""Formulas through xlwings' DLL and COM, against a plain xlwings function. It needs Windows, or .ci/windows.

The add-in's VBA runs once in an interpreter, and what it asks of the DLL and of COM is then done again and timed. So
the time of Excel and VBA is left out, on both sides. The plain function is sent only two values, though xlwings' own
wrapper would also send the workbook and the calling cell.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import pytest
from pyopenvba.interpreter import VBAArray

from support.fake_excel import Excel
from support.fake_excel_data import RATES, write_sheets
from xlmort.sheets.excel import dll
from xlmort.sheets.excel.build.xlam import addin_bytes
from xlmort.sheets.excel.launching import ARGUMENTS, this_launch

STARTS, CALLS = 5, 300
PLAIN = "import xlwings\n\n@xlwings.func\ndef plain(table, age):\n    return age / 10_000\n"


def requests_of_a_column(folder):
    """Those of a table and of a column of different rates, each with whether the VBA first went to the DLL."""
    (folder / "xlmort.xlam").write_bytes(addin_bytes(this_launch()))
    rates = [[f"=MORT_Q(A1,{60 + row % 50},{2026 + row // 50})"] for row in range(CALLS)]
    book = write_sheets(folder / "book.xlsx", {"Main": [["=MORT_TABLE(Rates!A1:B53)"], *rates], "Rates": RATES})
    sent = []
    with pytest.MonkeyPatch.context() as patch:
        excel = Excel(folder / "xlmort.xlam", patch)

        def recording(*request, call_udf=excel.python.call_udf):
            if request[2].items[0] == "calculate":
                sent.append((request, bool(excel.commands)))
            excel.commands.clear()
            return call_udf(*request)

        patch.setattr(excel.python, "call_udf", recording)
        excel.open(book)
    return sent[-CALLS - 1 :]


class Server:
    """The Python that a command starts."""

    def __init__(self, command):
        self.library = dll.windows_library(this_launch().dll_of_this_python)
        self.command, self.pointer = command, None

    def seconds(self, call, asks_the_dll=True):
        start = time.perf_counter()
        if asks_the_dll:
            self.pointer = dll.activate(self.library, self.command)
        answer = call.send(self.pointer)
        assert not str(answer).startswith("\x01"), answer
        return time.perf_counter() - start

    def stop(self):
        self.pointer = None
        dll.activate(self.library, self.command, dll.SHUT_DOWN)
        self.command += " "  # under Wine, one command cannot start twice


def compare(what, pairs, unit, per_second):
    ours, theirs = (per_second * statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"{what:26}{ours:6.2f} {unit:2}, {ours / theirs:.2f} times the plain function's {theirs:.2f} {unit}")


def main():
    from support.real_com import Call

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        table, *column = [(Call("CallUDF", *request), asks) for request, asks in requests_of_a_column(Path(folder))]
        Path(folder, "plain.py").write_text(PLAIN)
        plain = Call("CallUDF", "plain", "plain", VBAArray([(0, 1)], items=["table #0123456789ab", 65.0]))
        serve = f"import sys, xlwings; sys.path.append(r'{folder}'); xlwings.serve('$(CLSID)')"
        ours, theirs = Server(this_launch().command), Server(f'"{sys.executable}" {" ".join(ARGUMENTS)} "{serve}"')

        waits = []
        for _ in range(STARTS):
            ours.stop()
            theirs.stop()
            waits.append((ours.seconds(*table), theirs.seconds(plain)))
        compare("The first answer", waits, "s", 1)
        for what, calls in {
            "A new MORT_Q": column,
            "A repeated MORT_Q": column,
            "A repeated MORT_TABLE": [table] * 50,
        }.items():
            compare(what, [(ours.seconds(*call), theirs.seconds(plain)) for call in calls], "ms", 1000)
        ours.stop()
        theirs.stop()


if __name__ == "__main__":
    if sys.platform == "win32":
        main()
    else:
        print("This needs Windows. Under Wine, run .ci/windows python benchmarks/add_in.py")
