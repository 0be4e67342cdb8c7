"""The template that compares models on one population."""

from typing import Any

from .parts import dynamics, frame, inputs, populations
from .parts.chart_data import POINTS, ChartData
from .parts.charts import COLOURS, SHARE, SIGNED_SHARE, Axes, Line, fan, fan_of_paths, lines
from .parts.inputs import AGES, MODEL_NAMES, YEARS
from .parts.page import GREY, INK, MONEY, PERCENT, THREE, WHOLE, Page

_OWN_DATA = (
    populations.HOW_TO,
    "Choose the ages and years. If they include 2020 to 2022, weight those years down.",
    "Choose two models to look at closely. The list of models to rank is on the sheet Ranking.",
)
_RANKED = ("lc", "apc", "cbd", "m6", "m7", "m8", "plat2", "plat", "apci", None)
_CHOSEN = ("First", "Second")
_SHOWN = (*_CHOSEN, "Forecast")
_FAN_YEARS, _MOST_HELD_BACK = 41, 50


def write(book: Any) -> None:
    """Models side by side: ranking, residual heat maps, fans and a backtest."""
    note = "Rank the models, then look at two: what they miss, what they project, and how they would have done."
    start = frame.start_page(book, "Comparing models", note, _OWN_DATA, {"population": populations.STILL_SAMPLE})
    data = ChartData(book)
    _inputs(start)
    _ranking(book)
    for chosen in _CHOSEN:
        _residuals(book, chosen)
    _fans(book, data, start)
    _backtests(book, data)
    dynamics.tests_page(book, 5, {f"{each}Table": f"{each} model, {{{each}Model}}" for each in _CHOSEN})
    _headlines(start)
    frame.finish(start, "FirstTable", {"Population": "Population"}, "Ranking")


def _inputs(page: Page) -> None:
    populations.single_inputs(page)
    inputs.year_weights(page, 18)
    page.section("B20:D20", "The two models")
    page.input(21, "First model", "FirstModel", "plat2", choices=MODEL_NAMES)
    page.input(22, "Second model", "SecondModel", "lc", choices=MODEL_NAMES)
    inputs.shown_age(page, 23, 75)
    inputs.paths(page, 24, 2000, (100, 20_000))
    page.input(25, "Years held back", "HeldBack", 15, "The backtest refits without them", between=(1, _MOST_HELD_BACK))


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results")
    page.fill("F11:I11", page.format("header"))
    rows = (
        ("BIC; lower is better", 'MORT_GET({}Fit,"bic")', MONEY),
        ("Dispersion; 1 if deaths vary only by chance", 'MORT_GET({}Fit,"dispersion")', "0.00"),
        ("Death rate at {ShownAge} in {LastYear+30}", "MORT_Q({}Table,ShownAge,LastYear+30)", "0.000%"),
        ("Backtest: mean absolute % error of rates", 'MORT_GET({}Backtest,"mape")', "0.0%"),
        ("Backtest: within the 90% interval", 'MORT_GET({}Backtest,"coverage")', "0%"),
    )
    for row, (label, _, _) in enumerate(rows, 12):
        page.caption(f"F{row}", label)
    for column, shown in zip("GHI", _SHOWN, strict=True):
        page.formula(f"{column}11", f"={_name(shown)}", "General", "header")
        for row, (_, formula, number) in enumerate(rows, 12):
            if shown in _CHOSEN or "{}Fit" not in formula:  # a mean of models has no likelihood
                page.formula(f"{column}{row}", f"={formula.format(shown)}", number, "headline")
    page.fill("H17:I17", page.format(top=1, top_color=GREY))
    page.text("F17", "Best on the sheet Ranking, by BIC", top=1, top_color=GREY)
    page.formula(
        "G17", "=INDEX(Ranking!B22:B31,MATCH(1,Ranking!G22:G31,0))", "General", "headline", top=1, top_color=GREY
    )
    page.define("Headlines", "F11:H17")


def _name(shown: str) -> str:
    return f"{shown}Model" if shown in _CHOSEN else '"forecast"'


def _fit(model: str) -> str:
    # The same link and corners for all, so that they are fitted to the same cells.
    return f'MORT_FIT(Population,{model},{AGES},{YEARS},"link=log; clip=3; weights="&YearWeights)'


def _ranking(book: Any) -> None:
    page = Page(
        book,
        "Ranking",
        "1  Ranking",
        "Every model is fitted to the same cells by Poisson likelihood. If a model cannot be fitted, clear its name.",
        (20,),
        13,
    )
    populations.single_step(page, 4)
    for row, chosen in enumerate(_CHOSEN, 5):
        page.step(row, f"{chosen} model", f"={_fit(f'{chosen}Model')}", f"{chosen}Fit")
    page.section("B8:H8", "Models to rank")
    page.entries("B9", [[name] for name in _RANKED], [None])
    page.sheet.data_validation("B9:B18", {"validate": "list", "source": list(MODEL_NAMES)})
    for row in range(9, 19):
        page.formula(f"C{row}", f'=IF(B{row}="","",{_fit(f"B{row}")})', style="handle")
    page.section("B20:H20", "Ranking, by BIC")
    page.table("B21", "=MORT_COMPARE(C9:C18)", len(_RANKED), [MONEY] * 4 + [WHOLE, MONEY])
    page.define("Ranking", "B21:H31")
    page.highlight("B22:H31", "=$G22=1")


def _residuals(book: Any, chosen: str) -> None:
    note = (
        "(Actual deaths - expected deaths) / standard deviation, by age and year. "
        "Any pattern is something that the model misses."
    )
    page = Page(book, f"{chosen} residuals", "", note, (6,), 2.3)
    page.caption("B1", f"2  Residuals of the {chosen.lower()} model, {{{chosen}Model}}", "title")
    page.sheet.set_column(2, 330, 2.3, page.format("plain", ";;;"))
    page.sheet.set_row(6, 30, page.format("note", WHOLE, rotation=90))
    for row in range(7, 119):
        page.sheet.set_row(row, 10)
    page.fill("B8:B119", page.format("note", WHOLE, font_size=7))
    page.formula("B7", f'=MORT_GET({chosen}Fit,"residuals")', style="note")
    page.heat("C8:LS119", 4, red="high")
    page.heat_key("C4:AL5", 4, "high", "+0;-0;0", ("Fewer deaths than fitted", "More deaths than fitted"))


def _fans(book: Any, data: ChartData, start: Page) -> None:
    note = (
        "The median and the 5th to 95th percentiles of the two models and of MORT_FORECAST. "
        "The models' paths allow for the uncertainty of their parameters."
    )
    page = Page(book, "Fans", "3  Fans", note, (12,))
    past, future = (
        data.span("Fitted year", "FirstYear", "LastYear"),
        data.consecutive("Projected year", "LastYear", _FAN_YEARS),
    )
    uncertainty = inputs.if_paths('"uncertainty=parameter"', '""')
    for row, chosen in enumerate(_CHOSEN, 4):
        projection = f"=MORT_PROJECT({chosen}Fit,,Paths,{uncertainty})"
        page.step(row, f"{chosen} model", projection, f"{chosen}Table")
    # A forecast is closed to 120, and so needs some old ages.
    forecast = f'=MORT_FORECAST(Population,,FirstAge&"-"&MAX(LastAge,75),{YEARS},Paths,"weights="&YearWeights)'
    page.step(6, "Forecast", forecast, "ForecastTable")
    names = [data.caption(f"{{{_name(shown)}}}") for shown in _SHOWN]
    for area, age, which in (("B7:H28", "ShownAge", "headline age"), ("I7:O28", "LastAge", "last age")):
        actual = data.column(f"Actual, {which}", f"=MORT_Q(Population,{age},{past})", POINTS, PERCENT)
        drawn = [Line("Actual", past, actual, GREY, "dots")]
        for chosen, name, colour in zip(_SHOWN, names, COLOURS, strict=False):
            labels = [f"{chosen}, {which}, {level}" for level in ("5%", "50%", "95%")]
            bands = data.columns(
                labels,
                f"=MORT_Q({chosen}Table,{age},{future},{inputs.percentiles(0.05, 0.5, 0.95)})",
                _FAN_YEARS,
                PERCENT,
            )
            drawn += fan_of_paths(data, future, bands, colour, name)
        axes = Axes(data.caption(f"Death rate at age {{{age}}}"), "Year", "Chance of dying in the year", SHARE)
        lines(page, area, axes, drawn)
        if age == "ShownAge":
            lines(start, "F19:I35", axes, drawn)


def _backtests(book: Any, data: ChartData) -> None:
    page = Page(
        book, "Backtest", "4  Backtest", "Each model is refitted without the last years, and scored on them.", (13,), 13
    )
    page.width("H", 5)
    years = data.span("Year held back", "LastYear-HeldBack+1", "LastYear", _MOST_HELD_BACK)
    for i, (chosen, (left, right)) in enumerate(zip(_CHOSEN, (("B", "G"), ("I", "N")), strict=True)):
        page.step(4 + i, f"{chosen} model", f"=MORT_BACKTEST({chosen}Fit,LastYear-HeldBack)", f"{chosen}Backtest")
        deaths = f'MORT_GET({chosen}Backtest,"deaths",{years},"{{}}")'
        actual, *bands = (
            data.column(
                f"{chosen}: {column} against forecast",
                f"={deaths.format(column)}/{deaths.format('forecast')}-1",
                _MOST_HELD_BACK,
                PERCENT,
            )
            for column in ("actual", "lower", "forecast", "upper")
        )
        drawn = [Line("Actual", years, actual, INK, "point"), *fan(years, bands, COLOURS[i], "Forecast")]
        title = data.caption(f"{{{chosen}Model}}: deaths at ages {{FirstAge}}-{{LastAge}}")
        lines(page, f"{left}7:{right}21", Axes(title, "Year", "Above or below the forecast", SIGNED_SHARE), drawn)
        formats = [WHOLE, THREE, THREE, "0.0%", "0%"]
        page.table(f"{left}24", f'=MORT_GET({chosen}Backtest,"errors")', _MOST_HELD_BACK, formats)
    page.step(6, "Forecast", "=MORT_BACKTEST(ForecastTable,LastYear-HeldBack)", "ForecastBacktest")
    scores = (
        "bias: ln(actual / forecast deaths).  rmse: root mean square error of log rates. "
        " mape: mean absolute percentage error of rates.  coverage: share of cells within the 90% interval."
    )
    page.text("B23", scores, "note")
