"""Self-test: a workbook whose formulas have answers that are known without xlmort."""

import math
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from xlmort.core.errors import MortError
from xlmort.core.version import VERSION
from xlmort.sheets.atomic_write import save
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.cells import Argument, Caller, Cell, Rows
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session

PASSED = "All checks passed."

_AGES = range(100, 111)
_RATES: Rows = [["age", "q"], *([float(age), 0.25] for age in _AGES)]
_FILE = "taux é.csv"
_ANNUITY = sum((0.75 / 1.05) ** k for k in range(12))  # q is 1 from age 111
_TOP = 5  # the row of the first check, whose cell holds the table


class _Check(NamedTuple):
    """A formula and its known answer."""

    about: str
    formula: str
    expected: float | str | bool


def _force(age: int, year: int) -> float:
    """Exactly of Lee and Carter's form, so that the fit must give it back."""
    return 0.01 * math.exp(0.1 * (age - 60) - 0.02 * (year - 2000))


_CHECKS = (
    _Check("A range gives a handle", "MORT_TABLE(Data!A1:B12)", "table"),
    _Check("A handle gives a number", "MORT_ANNUITY(B5,100,2026,0.05)", _ANNUITY),
    _Check("A skipped argument is the default", "MORT_ANNUITY(B5,100,2026,0.05,,2)", 1 + 0.75 / 1.05),
    _Check("So is an empty cell", "MORT_ANNUITY(B5,100,2026,0.05,0,Data!D9)", _ANNUITY),
    _Check("A date is read as one", "MORT_Q(MORT_TABLE(Data!D1:F3),100,DATE(2027,1,1))", 0.2),
    _Check("A column against a row gives a grid", "INDEX(MORT_SURVIVAL(B5,{100;101},2026,{1,2,3}),2,3)", 0.75**3),
    _Check("A row stays a row", "COLUMNS(MORT_Q(B5,{100,101,102}))", 3),
    _Check("A column stays a column", "ROWS(MORT_Q(B5,Data!A2:A5))", 4),
    _Check("A whole column can be given", "MORT_Q(MORT_TABLE(Data!A:B),110)", 0.25),
    _Check("A file is found beside the workbook", f'MORT_Q(MORT_TABLE("{_FILE}"),100)', 0.25),
    _Check("Accents arrive intact", 'MORT_GET(MORT_TABLE(Data!A1:B12,,"name=Zürich κ"),"summary","name")', "Zürich κ"),
    _Check("Empty text is not 0", 'ISTEXT(INDEX(MORT_GET(B5,"recipe"),3,3))', True),
    _Check("Another program's formula is repaired", "_xll.MORT_Q(B5,100)", 0.25),
    _Check("A number can be joined with &", 'MORT_Q(B5,""&100.125)', 0.25),
    _Check("A failed value is a true error", "ISERROR(MORT_Q(B5,20))", True),
    _Check("An error in an input is passed on", "ISNA(MORT_Q(B5,NA()))", True),
    _Check("A failed handle gives the reason", 'LEFT(MORT_TABLE("absent.csv"),6)="#MORT!"', True),
    _Check("The reason names the cell", 'ISNUMBER(FIND("Data!M3",MORT_TABLE(Data!L1:M3)))', True),
    _Check(
        "A model is fitted", 'MORT_Q(MORT_FIT(MORT_DATA(Data!O1:R61),"lc"),62,2004)', 1 - math.exp(-_force(62, 2004))
    ),
)


def write_self_test(path: Path) -> Path:
    save(path.with_name(_FILE), "\n".join(f"{age},{q}" for age, q in _RATES).encode())
    save(path, workbook_bytes(_fill))
    return path


def _fill(book: Any) -> None:
    writer = SheetWriter(book, "Self-test", (40, 40, 22, 10))
    writer.line("xlmort self-test", style="title")
    outcomes = f"D{_TOP}:D{_TOP + len(_CHECKS) - 1}"
    writer.formula(1, 0, f'=IF(COUNTIF({outcomes},"ok")={len(_CHECKS)},"{PASSED}","FAILED: see the sheet.")')
    writer.row = _TOP - 2
    writer.line("check", "result", "expected", "outcome", style="header")
    for about, formula, expected in _CHECKS:
        got, wanted = f"B{writer.row + 1}", f"C{writer.row + 1}"
        if isinstance(expected, bool):
            test = f"{got}={wanted}"
        elif isinstance(expected, str):
            test = f"EXACT(LEFT({got},LEN({wanted})),{wanted})"
        else:
            test = f"ABS({got}/{wanted}-1)<0.000001"
        writer.formula(writer.row, 1, f"={formula}")
        writer.formula(writer.row, 3, f'=IF(IFERROR({test},FALSE),"ok","FAILED")')
        writer.line(about, None, expected)
    writer.put(2, 0, _versions(), "note")
    _data(SheetWriter(book, "Data", (13,)))
    SheetWriter(book, "Result", (120,))
    # XlmortChecks.bas finds its cells by these names.
    places = {"Verdict": "$A$2", "Versions": "$A$3", "Handle": f"$B${_TOP}", "Dependent": f"$B${_TOP + 1}"}
    places |= {"Checks": f"$A${_TOP}:$D${_TOP + len(_CHECKS) - 1}", "Spare": "$F$2"}
    for name, place in places.items():
        book.define_name(name, f"='Self-test'!{place}")
    book.define_name("Result", "=Result!$A$1")


def _versions() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("xlwings", "numpy", "pandas", "scipy"))
    return f"xlmort {VERSION} on Python {platform.python_version()}, with {libraries}"


def _data(writer: SheetWriter) -> None:
    counts: list[list[Cell]] = [["age", "year", "deaths", "exposure"]]
    counts += [[age, year, 1e5 * _force(age, year), 1e5] for age in range(60, 66) for year in range(2000, 2010)]
    blocks: dict[int, Rows] = {
        0: _RATES,
        3: [["age", 2026, 2027], [100, 0.3, 0.2], [101, 0.4, 0.35]],
        11: [["age", "q"], [100, 0.3], [101, "wrong"]],
        14: counts,
    }
    for left, rows in blocks.items():
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                writer.put(r, left + c, cell)


def probe(session: Session) -> str:
    """Value one known annuity, to show that Python is in working order."""

    def call(name: str, *given: Rows) -> Rows:
        return session.call(functions()[name], [Argument(rows) for rows in given], Caller()).rows

    value = call("MORT_ANNUITY", call("MORT_TABLE", _RATES), [[100.0]], [[2026.0]], [[0.05]])[0][0]
    if not isinstance(value, float) or not math.isclose(value, _ANNUITY):
        raise MortError(f"a known annuity came out as {value}, not {_ANNUITY}. Reinstall xlmort.")
    return PASSED
