"""The sheets of the study: records and exposure, the single factor, actual against expected, and the models."""

from typing import Any

from ..parts import rates
from ..parts.chart_data import ChartData, padded, resampled
from ..parts.charts import PLAIN, SIGNED_SHARE, Axes, Line, band, lines
from ..parts.page import GREY, MONEY, ORANGE, THREE, TWO, WHOLE, Page
from .charts import columns_with_intervals

_STUDY = '"start="&FirstYear&"; end="&LastYear&";"&StudyOptions'
_ROWS = 40  # of a line over bands of age, or years
_GROUPS = 12


def _capped(ratios: str) -> str:
    """Cap the ratios, so that a group with hardly any exposure does not flatten the chart."""
    return f"IF({ratios}>ChartCeiling,ChartCeiling,{ratios})"


def records(book: Any) -> None:
    note = "The exposure is a population: it can go into MORT_GRADUATE, MORT_FIT or MORT_SPREAD."
    page = Page(book, "Records", "1  Records and exposure", note, (30, 14, 60))
    read = '=IF(MembersFile="",MORT_MEMBERS(MemberRows,MemberOptions),MORT_MEMBERS(MembersFile,MemberOptions))'
    page.step(4, "Members", read, "Records")
    page.step(5, "Men's table", rates.base_table("Male"), "MaleTable")
    page.step(6, "Women's table", rates.base_table("Female"), "FemaleTable")
    page.step(7, "Deaths and exposure", "=MORT_EXPOSURE(Records,FirstYear,LastYear,StudyOptions)", "Exposure")
    page.section("B9:D9", "Every death accounted for")
    page.table("B10", '=MORT_GET(Exposure,"reconciliation")', 7, [MONEY], headed=False)
    page.section("B18:D18", "Rows that were left out, cut short or are in doubt")
    page.table("B19", '=MORT_GET(Exposure,"queries")', 200, [None, None], headed=False)
    page.section("F9:I9", "How each column was read")
    page.table("F10", '=MORT_GET(Records,"columns")', 40, [None], headed=False)


def single_factor(book: Any) -> None:
    note = "Actual / expected deaths. Use the factor by amounts to value pensions, since larger pensions last longer."
    page = Page(book, "Single factor", "2  The single factor and its credibility", note, (34, 14, 14, 3, 90))
    page.text("B4", "Weighted by")
    weight = '=IF(OR(Amounts="",AND(Amounts="pension",MORT_GET(Records,"summary","pension")=0)),"lives",Amounts)'
    page.formula("C4", weight, name="Weight")
    fit = "=MORT_EXPERIENCE(Records,MaleTable,FemaleTable,,{})"
    page.step(
        5, "By amounts", fit.format(f'"weight="&Weight&"; credibility="&Credibility&";"&{_STUDY}'), "AmountsFactor"
    )
    page.step(6, "By lives", fit.format(_STUDY), "SingleFactor")
    page.headers("B8", ["", "By amounts", "By lives"])
    total = 'INDEX(MORT_GET({{}},"actual_expected","all"),2,{})'
    credibility = 'MORT_GET({{}},"credibility","{}")'
    rows = [
        ("Actual / expected", total.format(2), THREE, "The measured factor on the tables' force of mortality"),
        ("Lower end of its 95% interval", total.format(3), THREE, ""),
        ("Upper end", total.format(4), THREE, ""),
        ("Deaths", credibility.format("deaths"), MONEY, ""),
        (
            "Dispersion",
            credibility.format("dispersion"),
            THREE,
            "Σe × Σe·b² / (Σe·b)², over expected deaths e and amounts b",
        ),
        ("Deaths needed for full credibility", credibility.format("threshold"), MONEY, "1,082 × dispersion"),
        (
            "Credibility, z",
            credibility.format("z"),
            THREE,
            "√(deaths / deaths needed), and at most 1, as in 26 CFR 1.430(h)(3)-2",
        ),
        ("Credibility-weighted factor", credibility.format("factor"), THREE, "z × measured factor + 1 - z"),
    ]
    for row, (label, formula, number, meaning) in enumerate(rows, 9):
        page.text(f"B{row}", label)
        page.text(f"F{row}", meaning, "note")
        for column, handle in (("C", "AmountsFactor"), ("D", "SingleFactor")):
            page.formula(f"{column}{row}", f"={formula.format(handle)}", number)


def ratios(book: Any, data: ChartData, start: Page) -> None:
    note = "Actual / expected deaths by lives, with exact 95% intervals, beside the model's fitted ratio."
    page = Page(book, "Actual to expected", "3  Actual against expected", note, (18,), 10)
    page.text("B4", "Charts stop at")
    page.formula("C4", '=MAX(1,3*MORT_GET(SingleFactor,"factor"))', TWO, name="ChartCeiling")
    page.text("N4", f"The chart shows the first {_GROUPS} groups.", "note")
    for cell, key, rows in (("B23", '"age"', 24), ("M23", "GroupBy", 300), ("B50", '"year"', 100)):
        formats = [TWO] * 4 + [MONEY] * 3 + [TWO] * 2
        page.table(cell, f'=MORT_GET(Experience,"actual_expected",{key})', rows, formats)
    page.section("B49:K49", "By calendar year")
    page.width("L", 4)
    page.width("M", 18)
    page.height(23, 40)
    page.height(50, 40)
    page.sheet.fit_to_pages(1, 0)
    page.sheet.set_h_pagebreaks([48])

    def drawn(grid: str, label: str, x: str) -> list[Line]:
        along = data.column(label, "=" + x.format(resampled(grid, 1, _ROWS)), _ROWS, WHOLE)
        ratio, lower, upper, model = (
            data.column(f"{label}: {name}", f"={_capped(resampled(grid, column, _ROWS))}", _ROWS, THREE)
            for column, name in enumerate(("ratio", "lower", "upper", "model"), 2)
        )
        return [*band(along, "Actual", ratio, (lower, upper)), Line("Model", along, model, ORANGE, "dash")]

    by_age, by_year = page.at("B23") + "#", page.at("B50") + "#"
    ages = drawn(by_age, "Band of age", 'VALUE(LEFT({0},FIND("-",{0})-1))+2')
    axes = Axes("By age, in bands of five years", "Age", "Actual / expected")
    lines(page, "B6:F21", axes, ages)
    lines(page, "G6:M21", axes._replace(title="By calendar year", x="Year"), drawn(by_year, "Year", "VALUE({0})"))
    grid = page.at("M23") + "#"
    figures = [_capped(padded(grid, column, _GROUPS, "1")) for column in (2, 3, 4)]
    axes = Axes(data.caption("Deaths against the tables, by {GroupBy}"), "Group", "More or fewer deaths", SIGNED_SHARE)
    columns_with_intervals(
        [(page, "N6:V21"), (start, "F23:I38")], data, axes, padded(grid, 1, _GROUPS, '""'), figures, _GROUPS
    )


def models(book: Any, data: ChartData) -> None:
    note = "Lower AIC and BIC are better. Cross-validation sums each year's log-likelihood with it left out of the fit."
    page = Page(book, "Models", "4  Models", note, (50,), 15)
    fit = "=MORT_EXPERIENCE(Records,MaleTable,FemaleTable,{},{})"
    page.step(4, "The model", fit.format("Terms", _STUDY), "Experience")
    page.step(5, "Its rival", fit.format("RivalTerms", _STUDY), "Rival")
    page.text("B6", "The single factor, by lives")
    page.formula("C6", "=SingleFactor", style="handle")
    page.table("B8", "=MORT_COMPARE(C4:C6)", 3, [MONEY, "0.0", MONEY, MONEY, WHOLE, MONEY, WHOLE])
    page.text("B12", "The rank is by BIC, which favours small models; cv_rank is by prediction.", "note")
    page.section("B14:E14", "The model's degrees of freedom")
    page.table("B15", '=MORT_GET(Experience,"terms")', 20, ["General", "0.0", WHOLE])
    mean, variance = (
        data.column(name.capitalize(), f'=1000*MORT_GET(Experience,"dispersion",SEQUENCE(20),"{name}")', 20, TWO)
        for name in ("mean", "variance")
    )
    title = "Mean and variance of deaths, in 20 groups of rising factor"
    axes = Axes(title, "Mean, per 1,000 years at risk", "Variance, per 1,000", PLAIN)
    lines(
        page,
        "G14:K29",
        axes,
        [Line("Groups", mean, variance, ORANGE, "dots"), Line("Poisson", mean, mean, GREY, "thin")],
    )
