"""The template that runs the example of each function."""

from typing import Any

import pandas as pd

from xlmort.sheets.worksheet.registry import examples, functions

from . import sample
from .experience import fund
from .parts import frame, members, populations, rates
from .parts.page import MONEY, WHOLE, Page, data_page

RIVALS = ("Improved", "Closed", "Blended", "Lighter", "Priced")
RULE_HEADERS = ["name", "index", "cap"]
RULES: list[list[Any]] = [["fixed3", 0.03, 0.03], ["lpi25", 0.028, 0.025]]


def member_records() -> pd.DataFrame:
    return fund.members(2000)[["sex", "birth", "entry", "exit", "died", "pension"]]


def write(book: Any) -> None:
    """Every function at work: the examples of the function reference, on simulated data."""
    note = "Each result has the name on its left, which later formulas use. The inputs are simulated."
    page = Page(book, "Examples", "Every function at work", note, (11, 84, 16, 21, 15, 22), 9)
    page.sheet.fit_to_pages(1, 0)
    page.headers("B4", ["Name"])
    for cell, header in (("C4", "Formula"), ("D4", "Result")):
        page.text(cell, header, "header")
    page.fill("E4:K4", page.format("header"))
    page.sheet.repeat_rows(3)
    row = 5
    for function, each in examples().items():
        page.text(f"B{row}", each.name, "headline")
        page.text(f"C{row}", f"={each.formula}")
        page.text(f"C{row + 1}", each.note, "note")
        if functions()[function].makes_handle:
            page.formula(f"D{row}", f"={each.formula}", style="handle", name=each.name)
        else:
            area = f"D{row}:K{row + each.rows - 1}"
            page.formula(
                area, f"={each.formula}", "[>=1000]#,##0;[<=-1000]-#,##0;0.0####", name=each.name, align="left"
            )
        row += max(each.rows, 2) + 1
    page.highlight(f"D5:K{row}", "=IF(ISNUMBER(D5),D5=INT(D5))", num_format=MONEY)
    _inputs(book)
    frame.arrange(book)


def _inputs(book: Any) -> None:
    page = data_page(
        book,
        "Inputs",
        "Inputs",
        "The ranges that the examples use: handles, a yield curve, members' records and rules of increase. "
        "All are simulated.",
        12,
    )
    page.sheet.print_area("A1:N40")
    members.members_page(book, *sample.members(100))
    rates.base_page(book)
    samples = populations.sample_page(book, list(sample.POPULATIONS))
    grids = samples["Smallland", "male"].removeprefix("MORT_DATA(").split(",")
    for name, area in zip(("SmallDeaths", "SmallExposures"), grids, strict=False):
        book.define_name(name, f"={area}")
    ranges = {"Neighbours": [samples[name, "male"] for name in ("Northland", "Southland")], "Rivals": RIVALS}
    row = 4
    for name, formulas in ranges.items():
        page.text(f"B{row}", name)
        page.define(name, f"C{row}:C{row + len(formulas) - 1}")
        for formula in formulas:
            page.formula(f"C{row}", f"={formula}", style="handle")
            row += 1

    page.headers("L13", RULE_HEADERS)
    page.entries("L14", RULES, ["General", "0.0%", "0.0%"])
    page.define("RuleRows", "L13:N15")
    curve = sample.yield_curve()
    page.headers("B13", ["term", "rate"])
    page.entries("B14", curve, [WHOLE, "0.00%"])
    page.define("ZeroRates", f"B13:C{13 + len(curve)}")
    records = member_records()
    page.headers("E13", list(records))
    page.entries("E14", fund.cells(records), list(members.formats(list(records)).values()))
    page.define("RecordRows", f"E13:J{13 + len(records)}")
