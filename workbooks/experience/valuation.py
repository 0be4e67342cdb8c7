"""The sheets that value the risk factors: the longevity gap, the liability and the financial backtest."""

from typing import Any

from ..parts.chart_data import ChartData, padded
from ..parts.charts import SIGNED_SHARE, Axes, columns
from ..parts.page import MONEY, TWO, WHOLE, Page
from .charts import columns_with_intervals

_PROFILES, _MODELS = 12, 4
_LIABILITIES = {
    "Tables": "On the tables alone",
    "Single": "With the single factor by amounts",
    "Own": "Each on their own factor",
}


def gaps(book: Any, data: ChartData) -> None:
    note = (
        "At the headline age, on the rates of the last year. The typical profile has the commonest levels and medians."
    )
    page = Page(book, "Longevity gap", "6  The longevity gap", note, (30,), 16)
    page.width("G", 2)
    _profiles(page)
    _liabilities(page)
    page.section("B24:F24", "Life expectancy at {ShownAge} as one risk factor changes at a time, in years")
    page.table("B25", '=MORT_GET(Experience,"gaps",ShownAge)', 100, [TWO] * 4)
    grid = page.at("B25") + "#"
    labels = data.column("Profile", "=" + padded(grid, 1, _PROFILES, '""', 3), _PROFILES, "General")
    years = data.column("Gap", "=" + padded(grid, f"(COLUMNS({grid})+3)/2", _PROFILES, "0", 3), _PROFILES, TWO)
    title = "Life expectancy against the typical profile's"
    axes = Axes(title, f"The first {_PROFILES} profiles", "Years, for men if there are any", "+0.0#;-0.0#;0")
    columns(page, "H9:L30", axes, labels, years, slanted=True)


def _profiles(page: Page) -> None:
    page.headers("B9", ["", "Men's years", "Women's years", "Men's annuity", "Women's annuity"])
    for i, word in enumerate(("First", "Second")):
        page.text(f"B{10 + i}", f"{word} profile")
        for j, (sex, whose) in enumerate((("Male", "men"), ("Female", "women"))):
            table, unless = f"{word}{sex}Table", f'=IF({word}Profile="","",{{}})'
            profile = f'MORT_PROFILE(Experience,"sex={sex};"&{word}Profile)'
            page.step(4 + 2 * i + j, f"{word} profile, {whose}", unless.format(profile), table)
            page.formula(
                f"{'CD'[j]}{10 + i}", unless.format(f'MORT_EX({table},ShownAge,LastYear,,"basis=period")'), TWO
            )
            page.formula(
                f"{'EF'[j]}{10 + i}",
                unless.format(f'MORT_ANNUITY({table},ShownAge,LastYear,Interest,,,,,"basis=period")'),
                TWO,
            )
    page.text("B12", "Gap", "headline")
    for column in "CDEF":
        gap = f'=IF(OR(FirstProfile="",SecondProfile=""),"",{column}10-{column}11)'
        page.formula(f"{column}12", gap, TWO, "headline", "ProfileGap" if column == "C" else "")


def _liabilities(page: Page) -> None:
    page.section("B14:F14", "The liability for those alive at the end of {LastYear}")
    page.headers("B19", ["", "Liability", "On the row above"])
    unless = '=IF(ValuePensions="no","",{})'
    handles = {"Tables": '""', "Single": '"experience="&AmountsFactor', "Own": '"experience="&Experience'}
    for i, (name, label) in enumerate(_LIABILITIES.items()):
        options = f'ValuationOptions&";deceased=skip;"&{handles[name]}'
        value = f"MORT_LIABILITY(Records,MaleTable,FemaleTable,Interest,LastYear+1,{options})"
        page.step(15 + i, label, unless.format(value), f"{name}Valuation")
        page.text(f"B{20 + i}", label)
        page.formula(f"C{20 + i}", unless.format(f'MORT_GET({name}Valuation,"total")'), MONEY)
        if i:
            change = unless.format(f"C{20 + i}/C{19 + i}-1")
            page.formula(f"D{20 + i}", change, "+0.0%;-0.0%", name="LiabilityChange" if name == "Own" else "")


def backtest(book: Any, data: ChartData) -> None:
    note = "Refitted without the last year, each model forecasts the liability for the members who survive that year."
    page = Page(book, "Backtest", "7  The financial backtest", note, (46,), 14)
    options = '"against="&Rival&"; interest="&Interest'
    page.step(4, "Backtest", f"=MORT_BACKTEST(Experience,LastYear-1,{options})", "Backtest")
    formats = [MONEY] * 4 + ['"yes";;"no"', "0.0%", MONEY, WHOLE, "0.00E+00", TWO, "General", MONEY, MONEY]
    page.table("B6", '=MORT_GET(Backtest,"models")', _MODELS, formats)
    page.height(6, 28)
    page.text(
        "B11", "lower and upper enclose 90%; rmse is the typical distance of a model's outcome from the actual.", "note"
    )
    grid = page.at("B6") + "#"
    figures = [f"({padded(grid, column, _MODELS, '1')}/{padded(grid, 5, _MODELS, '1')})" for column in (2, 3, 4)]
    title = "Forecast liability against the actual one, with 90% intervals"
    axes = Axes(title, "Model", "Above or below the actual", SIGNED_SHARE)
    names = padded(grid, 1, _MODELS, '""')
    columns_with_intervals([(page, "B13:J33")], data, axes, names, figures, _MODELS)
