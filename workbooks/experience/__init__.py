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
    """A fund's own mortality: the factor by amounts, its credibility, risk factors, longevity gaps and a backtest."""
    note = "The fund's mortality as a factor on standard tables, how credible that factor is, and who lives longest."
    still = {"members": members.STILL_SAMPLE, "base tables": rates.STILL_SAMPLE}
    start = frame.start_page(book, "Portfolio experience", note, _OWN_DATA, still)
    data = ChartData(book)
    _inputs(start)
    _members_page(book)
    rates.base_page(book)
    study.records(book)
    study.single_factor(book)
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
    page.section("B20:D20", "The single factor")
    page.input(21, "Column of amounts", "Amounts", "pension", "Or lives. Members with no pensions count by lives")
    page.input(
        22,
        "Credibility of the single factor",
        "Credibility",
        "full",
        "With limited, the factor is z × measured + 1 - z",
        choices=("full", "limited"),
    )
    page.section("B24:D24", "Risk factors")
    terms = "section + s(age) + s(log(pension)) + s(east, north)"
    page.input(25, "The model's terms", "Terms", terms, "Such as sex*section, s(age, by=sex) or s(x, y)")
    page.input(26, "A rival's terms", "RivalTerms", "section + s(age)", "To compare and backtest against")
    page.input(27, "Actual against expected by", "GroupBy", "pension", "Any column")
    page.section("B29:D29", "Longevity gap")
    first, second = "section=Office; pension=40000; east=70; north=20", "section=Works; pension=8000; east=30; north=40"
    page.input(30, "First profile", "FirstProfile", first, "A value for each column in the terms; or blank")
    page.input(31, "Second profile", "SecondProfile", second)
    inputs.shown_age(page, 32, note="")
    inputs.interest(page, 33)
    page.input(34, "Value the pensions", "ValuePensions", "yes", "At the end of the last year", choices=("yes", "no"))
    page.input(35, "Options for that value", "ValuationOptions", "frequency=12", "Such as retirement_age=65")


def _members_page(book: Any) -> None:
    records = fund.members(_MEMBERS)
    records["id"] = [f"S{number:04}" for number in records["id"]]
    members.members_page(book, list(records), fund.cells(records)).sheet.print_area("A1:K64")


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results for {FirstYear}-{LastYear}")
    measured = 'INDEX(MORT_GET(AmountsFactor,"actual_expected","all"),2,{})'
    rows = [
        ('Factor by {IF(Weight="lives","lives","amounts")}, with its 95% interval', measured.format(2), THREE),
        ("Its credibility, z", 'MORT_GET(AmountsFactor,"credibility","z")', THREE),
        ("Credibility-weighted factor, z × factor + 1 - z", 'MORT_GET(AmountsFactor,"credibility","factor")', THREE),
        ("Deaths", 'MORT_GET(SingleFactor,"deaths")', MONEY),
        ("Deaths needed for full credibility", 'MORT_GET(AmountsFactor,"credibility","threshold")', MONEY),
        ("Deaths expected on the tables", 'MORT_GET(SingleFactor,"expected")', MONEY),
        ("Factor by lives, with its 95% interval", 'MORT_GET(SingleFactor,"factor")', THREE),
        ("Years at risk", 'MORT_GET(SingleFactor,"exposure")', MONEY),
        ("Gap between the profiles: men at {ShownAge}, years", "ProfileGap", TWO),
        ("Liability: own factors against the single factor", "LiabilityChange", "+0.0%;-0.0%"),
        ("The model's rank in the backtest", 'INDEX(MORT_GET(Backtest,"models"),2,9)', WHOLE),
    ]
    for row, (label, formula, number) in enumerate(rows, 11):
        page.caption(f"F{row}", label)
        page.formula(f"G{row}", f"={formula}", number, "headline")
    for column, place, end in (("H", 3, "lower"), ("I", 4, "upper")):
        page.formula(f"{column}11", f"={measured.format(place)}", THREE)
        page.formula(f"{column}17", f'=MORT_GET(SingleFactor,"interval","{end}")', THREE)
    page.define("Headlines", "F11:I21")
