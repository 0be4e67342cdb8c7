"""The template that runs the example of each function."""

from typing import Any

from xlmort.sheets.registry import examples, functions

from . import common, sample
from .experience import fund
from .page import DATE, GREY, MONEY, WHOLE, Page

_RIVALS = ("Improved", "Closed", "Blended", "Lighter", "Priced")


def write(book: Any) -> None:
    """Every function at work: the examples of the function reference, on simulated data."""
    note = "Each result has the name on its left, which later formulas use. The inputs are simulated."
    page = Page(book, "Examples", "Every function at work", note, (11, 84, 16, 22), 11)
    page.sheet.fit_to_pages(1, 0)
    page.headers("B4", ["Name"])
    for cell, header in (("C4", "Formula"), ("D4", "Result")):
        page.text(cell, header, "header")
    page.fill("E4:K4", page.format("header"))
    row = 5
    for function, each in examples().items():
        page.text(f"B{row}", each.name, "headline")
        page.text(f"C{row}", f"={each.formula}")
        page.text(f"C{row + 1}", each.note, "note")
        if functions()[function].makes_handle:
            page.formula(f"D{row}", f"={each.formula}", style="handle", name=each.name)
        else:
            area = f"D{row}:K{row + each.rows - 1}"
            page.formula(area, f"={each.formula}", "[>=1000]#,##0;[<=-1000]-#,##0;General", name=each.name, align="left")
        row += max(each.rows, 2) + 1
    _inputs(book)
    common.arrange(book)


def _inputs(book: Any) -> None:
    page = Page(book, "Inputs", "Inputs", "Ranges of handles, a yield curve and members' records. Simulated.", (12,))
    page.sheet.set_tab_color(GREY)
    page.sheet.print_area("A1:N60")
    common.members_page(book, 100)
    common.base_rates_page(book)
    populations = common.sample_populations(book, list(sample.POPULATIONS))
    for name, area in zip(("SmallDeaths", "SmallExposures"), populations["Smallland", "male"].split(","), strict=False):
        book.define_name(name, f"={area}")
    ranges = {
        "Neighbours": [f"MORT_DATA({populations[name, 'male']})" for name in ("Northland", "Southland")],
        "Rivals": _RIVALS,
    }
    row = 4
    for name, formulas in ranges.items():
        page.text(f"B{row}", name)
        page.define(name, f"C{row}:C{row + len(formulas) - 1}")
        for formula in formulas:
            page.formula(f"C{row}", f"={formula}", style="handle")
            row += 1

    curve = sample.yield_curve()
    page.headers("B13", ["term", "rate"])
    page.entries("B14", curve, [WHOLE, "0.00%"])
    page.define("ZeroRates", f"B13:C{13 + len(curve)}")
    records = fund.members(2000)[["sex", "birth", "entry", "exit", "died", "pension"]]
    page.headers("E13", list(records))
    cells = records.astype(object).where(records.notna(), None).to_numpy().tolist()
    page.entries("E14", cells, [None, DATE, DATE, DATE, "General", MONEY])
    page.define("RecordRows", f"E13:J{13 + len(records)}")
