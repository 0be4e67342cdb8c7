"""The template that measures a fund's own mortality from its members' records."""

from typing import Any

from .. import common
from ..charts import ChartData
from ..page import DATE, GREY, MONEY, PERCENT, THREE, TWO, WHOLE, Page
from . import effects, fund, measuring, valuing

_MEMBERS = 8000
_OWN_DATA = (
    "Name a file of members with births, entries, exits and deaths, or overwrite the sheet Members.",
    "Name the tables to measure them against, and the study's years.",
    "Write the terms and the two profiles with your own columns' headers.",
)


def write(book: Any) -> None:
    """A fund's own mortality: actual against expected, risk factors, longevity gaps and the financial backtest."""
    note = "How a fund's members die against a table, who among them lives longest, and what that costs."
    still = common.simulated_parts(members=common.STILL_SAMPLE_MEMBERS, base_tables=common.still_sample_rates())
    start = common.start_page(book, "Portfolio experience", note, _OWN_DATA, still)
    data = ChartData(book)
    _inputs(start)
    _members_page(book)
    common.base_rates_page(book)
    measuring.records(book)
    measuring.ratios(book, data, start)
    measuring.models(book, data)
    effects.effects(book, data)
    valuing.gaps(book, data)
    valuing.backtest(book, data)
    _headlines(start)
    warned = {
        "The model": "Experience",
        "The backtest": "Backtest",
        "The liability": 'IF(ValuePensions="no",Records,OwnValuation)',
    }
    common.check_pages(book, start, "Backtest", warned=warned)
    common.arrange(book)


def _inputs(page: Page) -> None:
    page.sheet.set_column("C:C", 46, page.format())
    page.section("B10:D10", "Records and tables")
    page.input(11, "Members file", "MembersFile", "", "CSV, compressed CSV, Parquet or Excel")
    page.input(12, "Options for the members", "MemberOptions", "", "Such as dates=dmy; died=Status")
    page.input(13, "Men's table file", "MaleTableFile", "", "Blank for the sheet Base rates")
    page.input(14, "Women's table file", "FemaleTableFile", "")
    page.input(15, "Options for those files", "TableOptions", "", "Such as per=1000; see MORT_HELP")
    page.input(16, "First year", "FirstYear", fund.FIRST_YEAR, between=(1500, 2500))
    page.input(17, "Last year", "LastYear", fund.LAST_YEAR, "The backtest holds it back", between=(1500, 2500))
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
    page.input(28, "Age shown", "ShownAge", 65, between=(0, 110))
    page.input(29, "Interest", "Interest", 0.02, number=PERCENT, between=(-0.05, 0.2))
    page.input(30, "Value the pensions", "ValuePensions", "yes", "At the end of the last year", choices=("yes", "no"))
    page.input(31, "Options for that value", "ValuationOptions", "frequency=12", "Such as retirement_age=65")


def _members_page(book: Any) -> None:
    note = "Simulated. Overwrite them, with as many rows as you have, or name a file on the first sheet."
    page = Page(book, "Members", "The members", note, (10,), 12)
    page.sheet.set_tab_color(GREY)
    page.sheet.print_area("A1:L60")
    members = fund.members(_MEMBERS)
    members["id"] = [f"S{number:04}" for number in members["id"]]
    page.headers("B4", list(members))
    cells = members.astype(object).where(members.notna(), None).to_numpy().tolist()
    page.entries("B5", cells, [None, "General", DATE, DATE, DATE, "General", MONEY, "General", "0.0", "0.0"])
    page.sheet.freeze_panes(4, 0)
    # Whole columns, so that no member is ever left beneath the range.
    book.define_name("MemberRows", "=Members!$B:$Z")


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results")
    rows = [
        ("Years at risk", 'MORT_GET(SingleFactor,"exposure")', MONEY),
        ("Deaths", 'MORT_GET(SingleFactor,"deaths")', MONEY),
        ("Deaths expected on the tables", 'MORT_GET(SingleFactor,"expected")', MONEY),
        ("Single factor, with its 95% interval", 'MORT_GET(SingleFactor,"factor")', THREE),
        ("Gap between the profiles: men, in years", "ProfileGap", TWO),
        ("Change in liability from own factors", "LiabilityChange", "+0.0%;-0.0%"),
        ("The model's rank in the backtest", 'INDEX(MORT_GET(Backtest,"models"),2,9)', WHOLE),
    ]
    for row, (label, formula, number) in enumerate(rows, 11):
        page.text(f"F{row}", label)
        page.formula(f"G{row}", f"={formula}", number, "headline")
    page.formula("H14", '=MORT_GET(SingleFactor,"interval","lower")', THREE)
    page.formula("I14", '=MORT_GET(SingleFactor,"interval","upper")', THREE)
    page.define("Headlines", "F11:I17")
