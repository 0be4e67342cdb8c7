"""The template that measures a fund's own mortality from its members' records."""

from typing import Any

from ..parts import frame, inputs, members, rates
from ..parts.chart_data import ChartData
from ..parts.page import MONEY, THREE, TWO, WHOLE, Page
from . import effects, fund, study, valuation

_MEMBERS = 8000
_OWN_DATA = (
    "Name a file of members with births, entries, exits and deaths, or overwrite the sheet Members.",
    "Name the tables to measure them against, and the study's years.",
    "Write the terms and the two profiles with your own columns' headers.",
)


def write(book: Any) -> None:
    """A fund's own mortality: actual against expected, risk factors, longevity gaps and the financial backtest."""
    note = "How a fund's members die against a table, who among them lives longest, and what that costs."
    still = {"members": members.STILL_SAMPLE, "base tables": rates.STILL_SAMPLE}
    start = frame.start_page(book, "Portfolio experience", note, _OWN_DATA, still)
    data = ChartData(book)
    _inputs(start)
    _members_page(book)
    rates.base_page(book)
    study.records(book)
    study.ratios(book, data, start)
    study.models(book, data)
    effects.effects(book, data)
    valuation.gaps(book, data)
    valuation.backtest(book, data)
    _headlines(start)
    frame.finish(start, "Backtest", {"Records": "Members"} | frame.by_sex("Table", "table"))


def _inputs(page: Page) -> None:
    page.width("C:C", 46)
    page.section("B10:D10", "Records and tables")
    page.input(11, "Members file", "MembersFile", "", "CSV, compressed CSV, Parquet or Excel")
    page.input(12, "Options for the members", "MemberOptions", "", "Such as dates=dmy; died=Status")
    rates.file_inputs(page, 13)
    inputs.year(page, 16, "First year", "FirstYear", fund.FIRST_YEAR)
    inputs.year(page, 17, "Last year", "LastYear", fund.LAST_YEAR, "The backtest holds it back")
    page.input(18, "Options for the study", "StudyOptions", "", "Such as ages=60-100; bad_rows=skip")
    page.section("B20:D20", "Risk factors")
    terms = "section + s(age) + s(log(pension)) + s(east, north)"
    page.input(21, "The model's terms", "Terms", terms, "Columns, s(column) for a curve, s(x, y) for a map")
    page.input(22, "A rival's terms", "RivalTerms", "section + s(age)", "To compare and backtest against")
    page.input(23, "Actual against expected by", "GroupBy", "pension", "Any column")
    page.section("B25:D25", "Longevity gap")
    first, second = "section=Office; pension=40000; east=70; north=20", "section=Works; pension=8000; east=30; north=40"
    page.input(26, "First profile", "FirstProfile", first, "A value for each column in the terms; or blank")
    page.input(27, "Second profile", "SecondProfile", second)
    inputs.shown_age(page, 28, note="")
    inputs.interest(page, 29)
    page.input(30, "Value the pensions", "ValuePensions", "yes", "At the end of the last year", choices=("yes", "no"))
    page.input(31, "Options for that value", "ValuationOptions", "frequency=12", "Such as retirement_age=65")


def _members_page(book: Any) -> None:
    records = fund.members(_MEMBERS)
    records["id"] = [f"S{number:04}" for number in records["id"]]
    members.members_page(book, list(records), fund.cells(records)).sheet.print_area("A1:K64")


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results for {FirstYear}-{LastYear}")
    rows = [
        ("Years at risk", 'MORT_GET(SingleFactor,"exposure")', MONEY),
        ("Deaths", 'MORT_GET(SingleFactor,"deaths")', MONEY),
        ("Deaths expected on the tables", 'MORT_GET(SingleFactor,"expected")', MONEY),
        ("Actual / expected, with its 95% interval", 'MORT_GET(SingleFactor,"factor")', THREE),
        ("Gap between the profiles: men at {ShownAge}, years", "ProfileGap", TWO),
        ("Liability: own factors against a single one", "LiabilityChange", "+0.0%;-0.0%"),
        ("The model's rank in the backtest", 'INDEX(MORT_GET(Backtest,"models"),2,9)', WHOLE),
    ]
    for row, (label, formula, number) in enumerate(rows, 11):
        page.caption(f"F{row}", label)
        page.formula(f"G{row}", f"={formula}", number, "headline")
    page.formula("H14", '=MORT_GET(SingleFactor,"interval","lower")', THREE)
    page.formula("I14", '=MORT_GET(SingleFactor,"interval","upper")', THREE)
    page.define("Headlines", "F11:I17")
