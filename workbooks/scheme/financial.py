"""The scheme's rules of increase, and its curves of interest and inflation."""

from typing import Any

import numpy as np

from .. import sample
from ..parts.page import PERCENT, Page, list_page
from .formulas import NO_LAST_YEAR, if_needed, options_in, path_in, sums_to

_CURVE_ROWS, _RULE_ROWS = 160, 12
_COLUMNS = {"Interest": "C", "Inflation": "D", "LastInterest": "E", "LastInflation": "F"}  # of the sheet Curves
_HEADERS = dict(zip(_COLUMNS, ("interest", "inflation", "last interest", "last inflation"), strict=True))
_RULES = (
    ("level", 0, None, None, None, None, None),
    ("lpi5", "inflation", 0, 0.05, 0.015, "1 April", None),
    ("lpi25", "inflation", 0, 0.025, 0.015, "1 April", None),
    ("deferred", "inflation", 0, 0.05, None, None, "deferment"),
)


def _sample_curves() -> dict[str, Any]:
    terms, rates = np.array(sample.yield_curve()).T
    inflation = np.round(0.027 + 0.004 * np.exp(-terms / 12), 4)
    curves = (rates + 0.018, inflation, rates + 0.0155, inflation - 0.001)
    return {"term": terms} | {name: curve.round(4) for name, curve in zip(_COLUMNS, curves, strict=True)}


def _on_sheet(name: str) -> str:
    return f"Curves!${_COLUMNS[name]}$5:${_COLUMNS[name]}${4 + _CURVE_ROWS}"


def _is_sample(name: str) -> str:
    return f'AND({name}="",{sums_to(_on_sheet(name), _sample_curves()[name].sum())})'


STILL_SAMPLE = {
    "interest": _is_sample("Interest"),
    "inflation": f'AND(COUNTIF(RuleIndices,"inflation")>0,{_is_sample("Inflation")})',
    "last year's curves": f"AND(NOT({NO_LAST_YEAR}),OR({_is_sample('LastInterest')},{_is_sample('LastInflation')}))",
}


def curves_page(book: Any) -> None:
    rows: list[list[Any]] = np.column_stack(list(_sample_curves().values())).tolist()
    rows += [[None] * 5] * (_CURVE_ROWS - len(rows))
    columns = {"term": None, **dict.fromkeys(_HEADERS.values(), "0.000%")}
    list_page(book, "Curves", "Zero rates, compounded yearly", columns, rows).define(
        "CurveRows", f"B4:F{4 + _CURVE_ROWS}"
    )


def curve(year: str, kind: str) -> str:
    """The formula for the curve of Interest or Inflation: from a rate, a file or the sheet Curves."""
    name = year + kind
    pasted = f'MORT_CURVE(CurveRows,"column={_HEADERS[name]}")'
    # A scheme with fixed increases needs no inflation.
    if otherwise := (f"{kind}Curve" if year else '""' if kind == "Inflation" else ""):
        pasted = f"IF(COUNTA({_on_sheet(name)})=0,{otherwise},{pasted})"
    flat = f'MORT_CURVE(IF({{1,0;1,0;1,0}},{{"term";1;50}},IF({{1;0;0}},"rate",{name})))'
    from_file = f"MORT_CURVE({path_in(name)},{options_in(name)})"
    return if_needed(year, f'IF({name}="",{pasted},IF(ISNUMBER({name}),{flat},{from_file}))')


def rules(year: str) -> str:
    """The formula for the rules, in which the index `inflation` stands for that year's curve."""
    cells = f'IF(RuleRows="","",IF(RuleRows="inflation",{year}InflationCurve,RuleRows))'
    # The names are kept as they are, since a rule may itself be called inflation.
    named = f'IF({{1,0,0,0,0,0,0}},RuleRows&"",{cells})'
    return if_needed(year, f'IF(COUNTA(RuleRows)=COLUMNS(RuleRows),"",MORT_INCREASES({named}))')


def increases_page(book: Any) -> None:
    note = "The rules that tranches, revaluation and members' own cells may name. They serve both years."
    page = Page(book, "Increases", "2  Increases", note, (16,), 13)
    page.headers("B4", ["name", "index", "floor", "cap", "volatility", "date", "over"])
    rows = [*_RULES, *[[None] * 7] * (_RULE_ROWS - len(_RULES))]
    page.entries("B5", rows, ["@", *[PERCENT] * 4, "@", "@"])
    last = 4 + _RULE_ROWS
    page.define("RuleRows", f"B4:H{last}")
    page.define("RuleIndices", f"C5:C{last}")
    notes = (
        "index: a rate, or the word inflation for that year's curve. A blank floor or cap is no limit.",
        "volatility: the standard deviation of a year's inflation. "
        "With it, an increase is its expected value between the floor and the cap.",
        "date: the day on which increases are granted, such as 1 April; blank for the pension's anniversary.",
        "over: deferment holds the whole revaluation to the floor and cap, compounded. "
        "Headroom since leaving is ignored.",
    )
    for row, line in enumerate(notes, last + 2):
        page.text(f"B{row}", line, "note")
