"""The main template's sheet Forecast: the same members and base table, improved by MORT_FORECAST."""

from typing import Any

from ..parts import rates
from ..parts.inputs import SEXES, if_paths
from ..parts.page import MONEY, PERCENT, TWO, Page

_MODELS = 5


def forecast_page(book: Any) -> None:
    note = (
        "The same base table and members, with the improvements of MORT_FORECAST in place of your model's. "
        "Its percentiles have been backtested."
    )
    page = Page(book, "Forecast", "8  Forecast", note, (24,), 15)
    # Thirty years, besides those of the pandemic.
    years = 'MAX(FirstYear,LastYear-29-MEDIAN(0,LastYear-2019,3))&"-"&LastYear'
    options = if_paths('"seed="&Seed', '""') + '&"; to_year="&MAX(YEAR(ValuationDate),BaseYear,LastYear)+130'
    for row, (sex, who) in enumerate(SEXES.items(), 4):
        forecast = f"=MORT_FORECAST({sex}Data,{sex}Pool,,{years},Paths,{options})"
        page.step(row, f"{who}, forecast", forecast, f"{sex}Forecast")
        improved = f"=MORT_APPLY({sex}Base,MORT_IMPROVEMENT({sex}Forecast),BaseYear)"
        page.step(row + 2, f"{who}, improved", improved, f"{sex}ForecastTable")
    before = rates.before_options("MORT_APPLY({sex}Before,MORT_IMPROVEMENT({sex}Forecast),BaseYear)")
    terms = f'Interest,ValuationDate,"frequency="&Frequency{before}'
    valuation = f"=MORT_LIABILITY(Scheme,MaleForecastTable,FemaleForecastTable,{terms})"
    page.step(8, "Valuation", valuation, "ForecastValuation")

    page.headers("B10", ["Liability", "Your model", "Forecast", "Difference"])
    page.text("B11", "Central")
    page.formula("B12:B18", "=Liability!B9:B15", "0.0%", align="left")
    for column, valued in zip("CD", ("Valuation", "ForecastValuation"), strict=True):
        page.formula(f"{column}11", f'=MORT_GET({valued},"total")', MONEY)
        page.formula(f"{column}12:{column}18", "=" + if_paths(f'MORT_GET({valued},"total",B12#)'), MONEY)
    page.formula("E11:E18", "=" + if_paths("D11:D18/C11:C18-1", "D11/C11-1"), f"+{PERCENT};-{PERCENT}")

    for top, (sex, who) in zip((20, 28), SEXES.items(), strict=True):
        page.section(f"B{top}:J{top}", f"{who}: the forecast's models, on the country's own rates")
        page.table(f"B{top + 1}", f'=MORT_GET({sex}Forecast,"models")', _MODELS, ["0%", TWO, None])
        page.fill(f"E{top + 1}", page.format("header", indent=1))
        page.fill(f"E{top + 2}:E{top + 1 + _MODELS}", page.format("note", indent=1))
