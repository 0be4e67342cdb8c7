"""The template that values a pension fund, with its capital."""

from typing import Any

from . import sample
from .parts import frame, inputs, liability_charts, members, populations, rates
from .parts.chart_data import POINTS, ChartData, padded, resampled
from .parts.charts import SHARE, Axes, Line, lines
from .parts.inputs import AGES, MODEL_NAMES, SEXES, YEARS
from .parts.page import BLUE, FOUR, GREY, HANDLES, MONEY, ORANGE, PERCENT, TWO, Page, list_page

_OWN_DATA = (
    "Members: paste them on the sheet Members, or name their file below. Likewise zero rates, on the sheet Curve.",
    rates.HOW_TO,
    "Improvements: type the folder of the Human Mortality Database's 1x1 files, and your country's code.",
)
_CURVE_ROWS = 160
_PANDEMIC = "2020-2022:0"
# The template's own weights are left out of a fit that ends before them, which would warn that they have no effect.
_WEIGHTS = f'"weights="&IF(AND(YearWeights="{_PANDEMIC}",LastYear<2020),"",YearWeights)'
_UNCERTAINTY = inputs.if_paths('"uncertainty=coefficients"', '""')
# The factor is that of the members, so their spouses keep the tables.
_EXPERIENCE = (
    '&IF(RecordsFile="","","; experience="&Experience&"; male_spouse="&MaleTable&"; female_spouse="&FemaleTable'
    '&IF(Paths>0,"; misestimation=true",""))'
)
_MARGIN_OPTIONS = '"capital="&IF(Paths>0,FutureCapital,"standard")&"; decay="&Decay&"; floor="&DecayFloor'
_CAPITAL_YEARS, _LISTED_YEARS = 70, 130
_CONVERSION_AGES = range(58, 71)


def write(book: Any) -> None:
    """A pension fund with spouses and increases on a yield curve: cash flows, risks, capital and conversion rates."""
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
    _capital(book, data)
    _conversion(book)
    _headlines(start)
    sources = (
        frame.by_sex("Base", "base table")
        | {"Scheme": "Members", "YieldCurve": "Yield curve"}
        | frame.by_sex("Data", "population")
        | frame.by_sex("Before", "table before retirement")
        | {"Records": "Records of experience"}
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
        "Paid even after the member's death",
        between=(0, 20),
    )
    note = "For a pension in payment: retirement, or now"
    page.input(15, "Guarantee counted from", "GuaranteeFrom", "", note, choices=("retirement", "now"))
    page.input(
        16,
        "Spouses are covered",
        "SpouseCover",
        "always",
        "Or only on a death after retirement",
        choices=("always", "retired"),
    )
    page.input(17, "Curve file", "CurveFile", "", "Blank for the sheet Curve")
    page.input(18, "Options for that file", "CurveOptions", "", "Such as sheet=RFR_spot_no_VA; column=Euro")
    page.section("B20:D20", "Base table")
    rates.base_inputs(page, 21)
    page.section("B26:D26", "Improvements")
    populations.country_inputs(page, 27, "NLD")
    inputs.span(page, 29, (50, 89), (1971, 2024))
    page.input(33, "Model", "Model", "lc", choices=MODEL_NAMES)
    page.input(34, "Year weights", "YearWeights", _PANDEMIC, "To keep the pandemic out of the trend")
    page.input(35, "Improvement stops at age", "LimitAge", 110, between=(90, 125))
    page.section("B37:D37", "Risk")
    inputs.paths(page, 38, 2000, (200, 100_000))
    page.input(
        39,
        "The members' own deaths",
        "Deaths",
        "random",
        "They dominate in a small fund",
        choices=("random", "expected"),
    )
    rates.before_inputs(page, 41)
    page.section("B45:D45", "The fund's own experience, if any")
    page.input(46, "Records file", "RecordsFile", "", "Entries, exits and deaths, for one factor by amounts")
    page.input(47, "Options for the study", "StudyOptions", "", "Such as end=2025; credibility=limited")


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results at the valuation date")
    page.headers("F11", ["", "Amount", "Of liability", ""])
    rows = {
        "Liability": 'MORT_GET(Valuation,"total")',
        "    of which spouses' pensions": 'MORT_GET(Valuation,"summary","spouses\' pensions")',
        "Value at risk, 99.5%, over the run-off": inputs.if_paths("MORT_VAR(Valuation)"),
        "Value at risk, 99.5%, over one year": inputs.if_paths('MORT_VAR(Valuation,,"horizon=1")'),
        "Solvency II: rise if every q is 20% lower": 'MORT_GET(Valuation,"standard_shock")',
    }
    for row, (label, formula) in enumerate(rows.items(), 12):
        page.text(f"F{row}", label)
        page.formula(f"G{row}", f"={formula}", MONEY, "headline")
    page.formula("H13:H16", '=IF(ISTEXT(G13:G16),"",G13:G16/G12)', "0.0%", "headline")
    page.text("F17", "Duration in years")
    page.formula("G17", '=MORT_GET(Valuation,"duration")', TWO, "headline")
    page.text("F18", "Risk margin")
    page.formula("G18", f"=MORT_RISK_MARGIN(Valuation,CostOfCapital,{_MARGIN_OPTIONS})", MONEY, "headline")
    page.formula("H18", "=G18/G12", "0.0%", "headline")
    page.define("Headlines", "F11:H18")


def _basis(book: Any, data: ChartData) -> None:
    page = Page(book, "Basis", "1  Basis", HANDLES, (24,))
    samples = populations.sample_page(book, ["Northland"])
    for row, (sex, who) in zip((4, 9), SEXES.items(), strict=True):
        population = populations.hmd_or_sample(samples["Northland", sex.lower()], "Country", f'"{sex.lower()}"')
        page.step(row, f"{who}, population", f"={population}", f"{sex}Data")
        page.step(row + 1, f"{who}, fit", f"=MORT_FIT({sex}Data,Model,{AGES},{YEARS},{_WEIGHTS})", f"{sex}Fit")
        projection = f"MORT_PROJECT({sex}Fit,MAX(YEAR(ValuationDate),LastYear)+130,Paths,{_UNCERTAINTY})"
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
    options = '"frequency="&Frequency&"; guarantee="&Guarantee&"; spouse_cover="&SpouseCover&"; deaths="&'
    options += inputs.if_paths("Deaths", '"expected"') + rates.before_options() + _EXPERIENCE
    options += '&IF(GuaranteeFrom="","","; guarantee_from="&GuaranteeFrom)'
    page.step(
        16,
        "Valuation",
        f"=MORT_LIABILITY(Scheme,MaleTable,FemaleTable,YieldCurve,ValuationDate,{options})",
        "Valuation",
    )
    rates.before_steps(page, 17)
    page.step(19, "Records", '=IF(RecordsFile="","",MORT_MEMBERS(RecordsFile))', "Records")
    study = 'MORT_EXPERIENCE(Records,MaleTable,FemaleTable,,"weight=pension;"&StudyOptions)'
    page.step(20, "Experience", f'=IF(RecordsFile="","",{study})', "Experience")
    term, rate = (
        data.column(label, "=" + resampled('MORT_GET(YieldCurve,"rates")', column, POINTS), POINTS, number)
        for column, label, number in ((1, "Term", "General"), (2, "Zero rate", PERCENT))
    )
    lines(
        page, "B22:G35", Axes("The yield curve", "Term in years", "Zero rate", SHARE), [Line("Zero rate", term, rate)]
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
    liability_charts.payments(data, [(page, "B9:F24"), (start, "F20:I37")], with_spouses=True)
    liability_charts.distribution(data, [(page, "G9:K24")])
    page.input(26, "Group by", "GroupBy", "sex", "sex, or any column of the members, such as section")
    page.table("B28", '=MORT_GET(Valuation,"groups",GroupBy)', 60, [MONEY] * 3)


def _capital(book: Any, data: ChartData) -> None:
    note = "The sources of longevity risk, and the cost of holding capital against it until the last payment."
    page = Page(book, "Capital", "3  Risks and the risk margin", note, (20, 20), 13)
    page.sheet.fit_to_pages(1, 0)
    page.section("B4:I4", "The variance of the liability over the run-off")
    page.table("B5", '=MORT_GET(Valuation,"risks")', 5, [MONEY, "0.0%", MONEY, None])
    page.fill("F5:F5", page.format("header", indent=1))
    page.fill("F6:F10", page.format("note", indent=1))
    page.text("B11", "To simulate the level, name a records file on the sheet Start.", "note")
    page.section("B12:I12", "The risk margin")
    page.input(13, "Cost of capital", "CostOfCapital", 0.06, "A year", PERCENT, between=(0, 0.15))
    by_shock = "standard is the 20% shock in each year; var scales it to the one-year value at risk, and needs paths"
    page.input(14, "Capital", "FutureCapital", "standard", by_shock, choices=("standard", "var"))
    page.input(15, "Decay", "Decay", 1, "Year t's capital is multiplied by decay ^ t", PERCENT, between=(0, 1))
    page.input(16, "Floor", "DecayFloor", 0, "The lowest value of that multiplier", PERCENT, between=(0, 1))
    by_year = f'=MORT_RISK_MARGIN(Valuation,CostOfCapital,{_MARGIN_OPTIONS}&"; by_year=true")'
    page.table("B36", by_year, _LISTED_YEARS, [MONEY, FOUR, FOUR, MONEY])
    page.sheet.set_h_pagebreaks([35])
    page.sheet.set_portrait()
    page.text("B17", "Risk margin", "headline")
    page.formula("C17", "=SUM(INDEX(B36#,0,5))", MONEY, "headline", align="left")
    table = page.at("B36") + "#"
    years = data.consecutive("Year of capital", f"INDEX({table},2,1)", _CAPITAL_YEARS)
    capital = data.column("Capital", "=" + padded(table, 2, _CAPITAL_YEARS), _CAPITAL_YEARS, MONEY)
    axes = Axes("The capital held in each year", "Year", "Amount, not discounted", MONEY)
    lines(page, "B19:I34", axes, [Line("Capital", years, capital)])


def _conversion(book: Any) -> None:
    note = (
        "The fair rate is 1 / the annuity, with the spouse's, on the valuation date. "
        "Overwrite the sample rates with the fund's."
    )
    page = Page(book, "Conversion", "4  Conversion rates", note, (22, 12), 12)
    shares: dict[str, Any] = {"number": "0%", "between": (0, 1)}
    page.input(4, "Spouse's pension", "ConversionSpouse", 0.6, "As a share of the member's", **shares)
    page.input(5, "Men with a spouse", "MaleMarried", 0.8, "At retirement", **shares)
    page.input(6, "Women with a spouse", "FemaleMarried", 0.65, "At retirement", **shares)
    page.input(7, "Age gap", "ConversionGap", 3, "The years by which the man is older", between=(-20, 20))
    page.input(8, "Increases in payment", "ConversionIncrease", 0, "A year", PERCENT, between=(0, 0.15))
    first, last = 12, 11 + len(_CONVERSION_AGES)

    def column(letter: str) -> str:
        return f"{letter}{first}:{letter}{last}"

    page.section("B10:C10", "The fund's own rates")
    page.headers("B11", ["Age at retirement", "Rate", *["Annuity", "Fair rate", "Loss for each unit"] * 2])
    page.height(11, 28)
    page.entries(
        f"B{first}", [[age, round(0.058 + 0.0015 * (age - 65), 4)] for age in _CONVERSION_AGES], [None, PERCENT]
    )
    ages, rate = column("B"), column("C")
    drawn = [Line("The fund's", page.at(ages), page.at(rate), GREY, "dash")]
    terms = 'ValuationDate,YieldCurve,,,Frequency,,"escalation="&ConversionIncrease'
    for sex, other, sign, (annuity, fair, loss), colour in (
        ("Male", "Female", "-", "DEF", BLUE),
        ("Female", "Male", "+", "GHI", ORANGE),
    ):
        table = f'IF(RecordsFile="",{sex}Table,MORT_PROFILE(Experience,"sex={sex.lower()}"))'
        own = f'MORT_ANNUITY({table},{ages},{terms}&"; guarantee="&Guarantee)'
        reversion = f'MORT_JOINT({table},{ages},{other}Table,{ages}{sign}ConversionGap,{terms}&"; status=reversion")'
        page.section(f"{annuity}10:{loss}10", SEXES[sex])
        page.formula(column(annuity), f"={own}+ConversionSpouse*{sex}Married*{reversion}", TWO)
        page.formula(column(fair), f"=1/{column(annuity)}", PERCENT)
        page.formula(column(loss), f'=IF({rate}="","",{rate}*{column(annuity)}-1)', "0.0%")
        drawn.append(Line(f"Fair, {SEXES[sex].lower()}", page.at(ages), page.at(column(fair)), colour))
    loss_note = (
        "The loss for each unit of capital converted is the fund's rate × the annuity - 1. A negative loss is a gain."
    )
    page.text(f"B{last + 1}", loss_note, "note")
    axes = Axes("The fund's conversion rate and the fair one", "Age at retirement", "Pension / capital", SHARE)
    lines(page, f"B{last + 3}:I{last + 18}", axes, drawn)
