"""The scheme's sheets of results: Liability, Cash flows, Sensitivities and Change."""

from typing import Any

from ..parts import liability_charts
from ..parts.chart_data import ChartData, padded
from ..parts.charts import SIGNED_SHARE, Axes, columns, waterfall
from ..parts.page import MONEY, PALE, PERCENT, WHOLE, Page
from . import membership
from .formulas import NO_LAST_YEAR

_GROUPED_BY = 'IF(GroupBy="","status",GroupBy)'
_MOST_GROUPS, _MOST_YEARS, _SENSITIVITIES, _STEPS = 200, 152, 10, 7
_SIGNED_MONEY = f"+{MONEY};-{MONEY};0"
_STEP_NOTES = (
    "members: deaths, new members and the increases granted, still at last year's date.",
    "date: the same members are older. The curves keep their rates by term.",
    "increases: the inflation curve.    base tables: the tables and their multipliers.    improvements: the scales.",
)


def liability_page(book: Any, data: ChartData, start: Page) -> None:
    note = "Pensions are yearly amounts at the valuation date. A member counts in each tranche that they have."
    page = Page(book, "Liability", "3  Liability", note, (20, 14, 14, 10, 3, 20, 14, 14, 10))
    page.sheet.fit_to_pages(1, 0)
    liability_charts.payments(data, [(page, "B4:J19"), (start, "F36:I48")], with_spouses=True)
    for (first, last), title, item in (
        ("BE", "By group", f'"groups",{_GROUPED_BY}'),
        ("GJ", "By tranche", '"tranches"'),
    ):
        page.section(f"{first}21:{last}21", title)
        page.table(f"{first}22", _with_total(f"MORT_GET(Valuation,{item})"), _MOST_GROUPS + 1, [MONEY] * 3)
        page.highlight(f"{first}23:{last}{23 + _MOST_GROUPS}", f'=AND(${first}23<>"",${first}24="")', bold=True)


def _with_total(parts: str) -> str:
    """A grid of values, pensions and members, with a last row for them all."""
    row, column = f"SEQUENCE(ROWS({parts})+1)", "{1,2,3,4}"
    members = 'MORT_GET(Valuation,"summary","members")'
    total = f'CHOOSE({column},"Total",SUM(INDEX({parts},0,2)),SUM(INDEX({parts},0,3)),{members})'
    return f"=IF({row}>ROWS({parts}),{total},INDEX({parts},{row}-({row}>ROWS({parts})),{column}))"


def cashflows_page(book: Any) -> None:
    note = "Expected payments in each twelve months from the valuation date: in all, and then by group."
    page = Page(book, "Cash flows", "4  Cash flows", note, (7, 13, 13, 13, 13, 3, 7), 13)
    page.sheet.set_portrait()
    page.sheet.fit_to_pages(1, 0)
    page.sheet.freeze_panes(4, 0)
    page.sheet.repeat_rows(3)
    page.table("B4", '=MORT_GET(Valuation,"cashflows")', _MOST_YEARS, [MONEY] * 4)
    # There are as many columns as groups, so only the headers that appear are shaded.
    page.sheet.set_column(8, 7 + _MOST_GROUPS, 13, page.format(number=MONEY))
    page.fill(f"H5:H{4 + _MOST_YEARS}", page.format(number=WHOLE, align="left"))
    page.formula("H4", f'=MORT_GET(Valuation,"cashflows",{_GROUPED_BY})', style="header")
    page.highlight("I4:GZ4", '=I4<>""', bold=True, bg_color=PALE)


def sensitivities_page(book: Any) -> None:
    note = "The liability with one assumption changed at a time."
    page = Page(book, "Sensitivities", "5  Sensitivities", note, (24, 15, 15, 10, 50))
    numbers = [MONEY, _SIGNED_MONEY, f"+{PERCENT};-{PERCENT};{PERCENT}", None]
    page.table("B4", '=MORT_GET(Valuation,"sensitivities")', _SENSITIVITIES, numbers)
    last = 4 + _SENSITIVITIES
    page.fill("F4", page.format("header", indent=1))
    page.fill(f"F5:F{last}", page.format("note", indent=1))
    axes = Axes("The change in the liability", "Assumption", "Share of the liability", SIGNED_SHARE)
    columns(page, "B16:F35", axes, page.at(f"B5:B{last}"), page.at(f"E5:E{last}"), slanted=True)


def change_page(book: Any, data: ChartData, start: Page) -> None:
    note = "From last year's liability to this year's. Each step gives one more input its new value."
    page = Page(book, "Change", "6  Analysis of change", note, (30, 15, 15, 54))
    same = "Last year's members are not given, so this year's serve for both. The step members is therefore 0."
    none = "There is no analysis of change, since the first sheet has no date for last year."
    page.formula("B3", f'=IF({NO_LAST_YEAR},"{none}",IF({membership.NO_LAST_MEMBERS},"{same}",""))', style="alert")
    compared = f'=IF({NO_LAST_YEAR},{{"step","change","liability"}},MORT_COMPARE(LastValuation&"|"&Valuation))'
    page.table("B4", compared, _STEPS + 2, [_SIGNED_MONEY, MONEY])
    for row, line in enumerate(_STEP_NOTES, _STEPS + 8):
        page.text(f"B{row}", line, "note")

    # The bars start from last year's liability, since bars of the liabilities themselves would dwarf the steps.
    table, bars = "Change!B4#", _STEPS + 1
    names = padded(table, 1, bars, '""', first=3)
    labels = data.column("Step", f'=SUBSTITUTE({names},"closing","in all")', bars, "General")
    opening = f"INDEX({table},MIN(2,ROWS({table})),3)"
    after, before = (padded(table, 3, bars, "0", first) for first in (3, 2))
    ends = data.column("Change after it", f'=IF({labels}="",0,{after}-{opening})', bars, MONEY)
    is_total = f'({labels}="in all")'
    starts = data.column("Change before it", f'=IF(({labels}="")+{is_total},0,{before}-{opening})', bars, MONEY)
    axes = Axes(
        "The change since last year: rises in orange, falls in green",
        "Step",
        "Change in the liability, cumulative",
        MONEY,
    )
    waterfall(data, [(page, "B19:E37"), (start, "F19:I35")], axes, labels, (starts, ends), is_total, bars)
