"""The first sheet: the members, the terms, the curves and the headline results."""

from collections.abc import Mapping
from typing import Any

from ..parts import frame, members
from ..parts.page import DATE, MONEY, PERCENT, TWO, Page
from . import membership
from .formulas import NO_LAST_YEAR

_OWN_DATA = (
    "Members: paste them on the sheet Members, or name their file below. Then set the tranches, groups and terms.",
    "Basis: name each group's table and scale on the sheet Mortality. Fill in the sheets Increases and Curves.",
    "Last year: give its date, members and curves below, and on the sheet Mortality whatever was different then.",
)


def write(book: Any, simulated: Mapping[str, str]) -> Page:
    note = "The liability by group and tranche, its cash flows and sensitivities, and why it has changed."
    page = frame.start_page(book, "A pension scheme's valuation", note, _OWN_DATA, simulated)
    _members(page)
    _terms(page)
    _curves_and_last_year(page)
    _headlines(page)
    return page


def _members(page: Page) -> None:
    page.section("B10:D10", "Members")
    members.valuation_inputs(page, 11)
    page.input(14, "Tranches", "Tranches", membership.TRANCHES, "Header:rule for each; blank if a row has one pension")
    page.input(15, "Options for the members", "MemberOptions", "", "Such as retired=Date retired; lump_sum=Cash")
    page.input(16, "Column of the groups", "GroupBy", "status", "Its values have their tables on the sheet Mortality")
    page.input(17, "Survivors", "Survivors", "Widow|Widower|Dependant", "Members with these statuses leave no spouse")


def _terms(page: Page) -> None:
    page.section("B19:D19", "Terms, where a member has none of their own")
    page.input(20, "Revaluation", "Revaluation", "deferred", "Until retirement: a rate, or a rule's name", PERCENT)
    page.input(21, "Escalation", "Escalation", "", "In payment, where a tranche has no rule", PERCENT)
    page.input(22, "Guarantee in years", "Guarantee", 5, "Counted from retirement", between=(0, 20))
    page.input(
        23, "Spouse's pension", "SpouseFraction", 0.5, "As a share of the member's; 0 for none", "0%", between=(0, 1)
    )
    page.input(24, "Married", "Married", 0.8, "The probability of having a spouse", "0%", between=(0, 1))
    page.input(25, "Age gap", "AgeGap", 3, "The years by which the man is the older", "General", between=(-20, 20))
    page.input(26, "Other options", "ValuationOptions", "", "Of MORT_LIABILITY, such as timing=arrears")


def _curves_and_last_year(page: Page) -> None:
    either, likewise = "A rate or a file; blank for the sheet Curves", "Options follow a file: boe.xlsx; per=100"
    page.section("B28:D28", "Interest and inflation")
    page.input(29, "Interest", "Interest", "", either, PERCENT)
    page.input(30, "Inflation", "Inflation", "", likewise, PERCENT)
    page.section("B32:D32", "Last year")
    page.input(33, "Valuation date", "LastValuationDate", membership.LAST_DATE, "Blank for no analysis of change", DATE)
    page.input(34, "Members file", "LastMembersFile", "", "Blank for the sheet Last members")
    page.input(35, "Interest", "LastInterest", "", either, PERCENT)
    page.input(36, "Inflation", "LastInflation", "", "If that sheet has none either, as this year", PERCENT)
    page.input(37, "Other options", "LastValuationOptions", "", "Blank: as this year")


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results at the valuation date")
    page.headers("F11", ["", "Amount", "", ""])
    rows = {
        "Liability": ('MORT_GET(Valuation,"total")', MONEY),
        "    of which spouses' pensions": ('MORT_GET(Valuation,"summary","spouses\' pensions")', MONEY),
        "Members": ('MORT_GET(Valuation,"summary","members")', MONEY),
        "Duration in years": ('MORT_GET(Valuation,"duration")', TWO),
        "Last year's liability": (f'IF({NO_LAST_YEAR},"",MORT_GET(LastValuation,"total"))', MONEY),
        "Change": (f'IF({NO_LAST_YEAR},"",G12-G16)', MONEY),
    }
    for row, (label, (formula, number)) in enumerate(rows.items(), 12):
        page.text(f"F{row}", label)
        page.formula(f"G{row}", f"={formula}", number, "headline")
    same = f'=IF({NO_LAST_YEAR},"",IF({membership.NO_LAST_MEMBERS},"On this year\'s members",""))'
    page.formula("H16", same, style="alert", indent=1)
    page.define("Liability", "G12")
    page.define("Headlines", "F11:G17")
