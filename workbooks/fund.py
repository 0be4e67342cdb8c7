"""The template that values a pension fund, with its capital."""

from typing import Any

from . import sample
from .parts import frame, inputs, liability_charts, members, populations, rates
from .parts.chart_data import POINTS, ChartData, resampled
from .parts.charts import SHARE, Axes, Line, lines
from .parts.inputs import AGES, MODEL_NAMES, SEXES, YEARS
from .parts.page import HANDLES, MONEY, PERCENT, TWO, Page, list_page

_OWN_DATA = (
    "Members: paste them on the sheet Members, or name their file below. Likewise zero rates, on the sheet Curve.",
    rates.HOW_TO,
    "Improvements: type the folder of the Human Mortality Database's 1x1 files, and your country's code.",
)
_CURVE_ROWS = 160
_PANDEMIC = "2020-2022:0"
# The template's own weights are left out of a fit that ends before them, which would warn that they have no effect.
_WEIGHTS = f'"weights="&IF(AND(YearWeights="{_PANDEMIC}",LastYear<2020),"",YearWeights)'


def write(book: Any) -> None:
    """A pension fund with spouses and increases on a yield curve: cash flows, value at risk and the standard shock."""
    note = "Members' and spouses' pensions on a yield curve, and the capital that their longevity calls for."
    total = sum(rate for _, rate in sample.yield_curve())
    simulated = {
        "members": members.STILL_SAMPLE,
        "curve": f'AND(CurveFile="",ABS(SUM(Curve!$C$5:$C${4 + _CURVE_ROWS})-{total:.6f})<1E-7)',
        "base table": rates.STILL_SAMPLE,
        "population": populations.STILL_SAMPLE,
    }
    start = frame.start_page(book, "A pension fund and its capital", note, _OWN_DATA, simulated)
    data = ChartData(book)
    members.members_page(book, *sample.members(250, with_spouses=True))
    rates.base_page(book)
    _curve(book)
    _inputs(start)
    _basis(book, data)
    _results(book, data, start)
    _headlines(start)
    sources = (
        frame.by_sex("Base", "base table")
        | {"Scheme": "Members", "YieldCurve": "Yield curve"}
        | frame.by_sex("Data", "population")
        | frame.by_sex("Before", "table before retirement")
    )
    frame.finish(start, "Valuation", sources)


def _curve(book: Any) -> None:
    rows: list[list[Any]] = sample.yield_curve()
    rows += [[None, None]] * (_CURVE_ROWS - len(rows))
    page = list_page(book, "Curve", "Zero rates", {"term": None, "rate": "0.000%"}, rows)
    page.define("ZeroRates", f"B4:C{4 + _CURVE_ROWS}")


def _inputs(page: Page) -> None:
    page.section("B10:D10", "Scheme")
    members.valuation_inputs(page, 11)
    page.input(
        14,
        "Guarantee in years",
        "Guarantee",
        0,
        "Counted from retirement, or for a pensioner from now",
        between=(0, 20),
    )
    page.input(
        15,
        "Spouses are covered",
        "SpouseCover",
        "always",
        "Or only on a death after retirement",
        choices=("always", "retired"),
    )
    page.input(16, "Curve file", "CurveFile", "", "Blank for the sheet Curve")
    page.input(17, "Options for that file", "CurveOptions", "", "Such as sheet=RFR_spot_no_VA; column=Euro")
    page.section("B19:D19", "Base table")
    rates.base_inputs(page, 20)
    page.section("B25:D25", "Improvements")
    populations.country_inputs(page, 26, "NLD")
    inputs.span(page, 28, (50, 89), (1971, 2024))
    page.input(32, "Model", "Model", "lc", choices=MODEL_NAMES)
    page.input(33, "Year weights", "YearWeights", _PANDEMIC, "To keep the pandemic out of the trend")
    page.input(34, "Improvement stops at age", "LimitAge", 110, between=(90, 125))
    page.section("B36:D36", "Risk")
    inputs.paths(page, 37, 2000, (200, 100_000))
    page.input(
        38,
        "The members' own deaths",
        "Deaths",
        "random",
        "They dominate in a small fund",
        choices=("random", "expected"),
    )
    rates.before_inputs(page, 40)


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results at the valuation date")
    page.headers("F11", ["", "Amount", "Of liability", ""])
    rows = {
        "Liability": 'MORT_GET(Valuation,"total")',
        "    of which spouses' pensions": 'MORT_GET(Valuation,"summary","spouses\' pensions")',
        "Value at risk, 99.5%, over the run-off": "MORT_VAR(Valuation)",
        "Value at risk, 99.5%, over one year": 'MORT_VAR(Valuation,,"horizon=1")',
        "Solvency II: rise if every q is 20% lower": 'MORT_GET(Valuation,"standard_shock")',
    }
    for row, (label, formula) in enumerate(rows.items(), 12):
        page.text(f"F{row}", label)
        page.formula(f"G{row}", f"={formula}", MONEY, "headline")
    page.formula("H13:H16", "=G13:G16/G12", "0.0%", "headline")
    page.text("F17", "Duration in years")
    page.formula("G17", '=MORT_GET(Valuation,"duration")', TWO, "headline")
    page.define("Headlines", "F11:H17")


def _basis(book: Any, data: ChartData) -> None:
    page = Page(book, "Basis", "1  Basis", HANDLES, (24,))
    samples = populations.sample_page(book, ["Northland"])
    for row, (sex, who) in zip((4, 9), SEXES.items(), strict=True):
        population = populations.hmd_or_sample(samples["Northland", sex.lower()], "Country", f'"{sex.lower()}"')
        page.step(row, f"{who}, population", f"={population}", f"{sex}Data")
        page.step(row + 1, f"{who}, fit", f"=MORT_FIT({sex}Data,Model,{AGES},{YEARS},{_WEIGHTS})", f"{sex}Fit")
        projection = f'MORT_PROJECT({sex}Fit,MAX(YEAR(ValuationDate),LastYear)+130,Paths,"uncertainty=coefficients")'
        page.step(
            row + 2, f"{who}, scale", f'=MORT_TAPER(MORT_IMPROVEMENT({projection}),LimitAge,,"anchor=5")', f"{sex}Scale"
        )
        page.step(row + 3, f"{who}, base", rates.base_table(sex), f"{sex}Base")
        # A table for retirees may start above the ages of the youngest spouses.
        improved, before = (f"MORT_APPLY({sex}{each},{sex}Scale,BaseYear)" for each in ("Base", "Before"))
        table = rates.with_younger_ages(improved, f"{sex}Base", before, f"{sex}Before")
        page.step(row + 4, f"{who}, table", f"={table}", f"{sex}Table")
    page.step(14, "Curve", '=IF(CurveFile="",MORT_CURVE(ZeroRates),MORT_CURVE(CurveFile,CurveOptions))', "YieldCurve")
    page.step(15, "Members", members.FORMULA, "Scheme")
    options = '"frequency="&Frequency&"; guarantee="&Guarantee&"; spouse_cover="&SpouseCover&"; deaths="&Deaths'
    page.step(
        16,
        "Valuation",
        f"=MORT_LIABILITY(Scheme,MaleTable,FemaleTable,YieldCurve,ValuationDate,{options}{rates.before_options()})",
        "Valuation",
    )
    rates.before_steps(page, 17)
    term, rate = (
        data.column(label, "=" + resampled('MORT_GET(YieldCurve,"rates")', column, POINTS), POINTS, number)
        for column, label, number in ((1, "Term", "General"), (2, "Zero rate", PERCENT))
    )
    lines(
        page, "B20:G33", Axes("The yield curve", "Term in years", "Zero rate", SHARE), [Line("Zero rate", term, rate)]
    )


def _results(book: Any, data: ChartData, start: Page) -> None:
    page = Page(
        book,
        "Results",
        "2  Results",
        "The liability by group, its expected payments, and its distribution over the paths.",
        (18,),
        14,
    )
    page.table("B4", '=MORT_GET(Valuation,"groups","status")', 2, [MONEY] * 3)
    page.table("G4", '=MORT_GET(Valuation,"capital")', 3, [MONEY, "0.0%"])
    page.width("G:G", 16)
    liability_charts.payments(data, [(page, "B9:F24"), (start, "F19:I36")], with_spouses=True)
    liability_charts.distribution(data, [(page, "G9:K24")])
    page.input(26, "Group by", "GroupBy", "sex", "sex, or any column of the members, such as section")
    page.table("B28", '=MORT_GET(Valuation,"groups",GroupBy)', 60, [MONEY] * 3)
