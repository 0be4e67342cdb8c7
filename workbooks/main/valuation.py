"""The main template's sheets Improvement, Life expectancy and Liability."""

from typing import Any

from ..parts import liability_charts, members, rates
from ..parts.chart_data import ChartData
from ..parts.charts import COLOURS, PLAIN, Axes, fan_of_paths, lines
from ..parts.inputs import SEXES, if_paths
from ..parts.page import MONEY, PERCENT, TWO, WHOLE, Page

_SCHEDULE_ROWS = 36
_FAN_ROWS, _FAN_STEP = 11, 3
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def improvement_page(book: Any) -> None:
    note = "The yearly fall in the death rate on the central path, tapered to 0 at the limiting age."
    page = Page(book, "Improvement", "5  Improvement", note, (7, 7, 8, 3, 6), 4.6)
    page.headers("B7", ["From", "Men", "Women"])
    page.text("B6", "Limiting age", "headline")
    last = 7 + _SCHEDULE_ROWS
    page.formula(f"B8:B{last}", f"=BaseYear+LimitStep*SEQUENCE({_SCHEDULE_ROWS},1,0)", WHOLE, align="left")
    for i, (column, sex) in enumerate(zip("CD", SEXES, strict=True)):
        rising = f"{sex}Limit+SEQUENCE({_SCHEDULE_ROWS},1,0)"
        page.formula(f"{column}8:{column}{last}", f"=IF({rising}>125,125,{rising})", WHOLE)
        schedule = f"IF({{1,0}},B8:B{last},{column}8:{column}{last})"
        page.text(f"B{3 + i}", SEXES[sex])
        taper = f'=MORT_TAPER(MORT_IMPROVEMENT({sex}Projection),{schedule},,"anchor="&Anchor)'
        page.formula(f"C{3 + i}", taper, style="handle", name=f"{sex}Scale")

        top = 7 + 20 * i
        page.text(f"F{top - 1}", f"{SEXES[sex]}, in per cent, by age and year", "headline")
        page.text(f"F{top}", "Age", "header")
        page.formula(
            f"G{top}:AJ{top}", "=MAX(FirstYear+1,LastYear-19)+2*SEQUENCE(1,30,0)", WHOLE, "header", font_size=8
        )
        page.formula(
            f"F{top + 1}:F{top + 17}",
            "=ROUND(FirstAge+SEQUENCE(17,1,0)*(114-FirstAge)/16,0)",
            WHOLE,
            "header",
            align="left",
        )
        area = f"G{top + 1}:AJ{top + 17}"
        page.formula(area, f"=100*MORT_Q({sex}Scale,F{top + 1}#,G{top}#)", "0.0", font_size=8, shrink=True)
        page.heat(area, 4, red="low")
    page.heat_key("S3:AJ4", 4, "low", '+0"%";-0"%";0"%"', ("Mortality rises", "Mortality falls"))


def expectancy_page(book: Any, data: ChartData, start: Page) -> None:
    note = (
        "The base table with the improvements. A period life expectancy uses one year's rates. "
        "A cohort life expectancy follows a life through future years."
    )
    page = Page(book, "Life expectancy", "6  Life expectancy and annuities", note, (16,), 11.5)
    page.width("I", 3)
    page.text("B26", "Year", "header")
    page.formula(f"B27:B{26 + _FAN_ROWS}", f"=BaseYear+{_FAN_STEP}*SEQUENCE({_FAN_ROWS},1,0)", WHOLE, align="left")
    page.text("B40", "Age", "header")
    page.height(40, 28)
    youngest = ",".join(f'INDEX(MORT_GET({sex}Base,"rates"),2,1)' for sex in SEXES)
    page.formula("B41:B47", f"=MAX(55,{youngest})+5*SEQUENCE(7,1,0)", WHOLE, align="left")
    years, both = page.at("B27:B37"), []
    for i, ((sex, who), letters) in enumerate(zip(SEXES.items(), ("CDEFGH", "JKLMNO"), strict=True)):
        page.step(4 + 2 * i, f"{who}, base", rates.base_table(sex), f"{sex}Base")
        page.step(5 + 2 * i, f"{who}, improved", f"=MORT_APPLY({sex}Base,{sex}Scale,BaseYear)", f"{sex}Table")
        # Gains, since the axis of a chart of the levels would start at 0 and flatten them.
        gains = data.columns(
            [f"{who}, gain, {level:.0%}" for level in _LEVELS], _period(page, sex, letters), _FAN_ROWS, TWO
        )
        title = data.caption(f"{who}: gain in period life expectancy at {{ShownAge}}")
        axes = Axes(title, "Year", "Gain in years", PLAIN)
        lines(page, ("B9:G23", "H9:O23")[i], axes, fan_of_paths(data, years, gains))
        both += fan_of_paths(data, years, gains[::2], COLOURS[i], who)
        _cohort(page, sex, letters)
    lines(start, "F20:I32", axes._replace(title=data.caption("Gain in period life expectancy at {ShownAge}")), both)


def _period(page: Page, sex: str, letters: str) -> str:
    """Write the period life expectancies, and return the formula for their gains over the base table."""
    base, first, last = letters[0], letters[1], letters[-1]
    page.section(f"{base}25:{last}25", f"{SEXES[sex]}: period life expectancy at {{ShownAge}}, in years, by percentile")
    page.headers(f"{base}26", ["", *_LEVELS], "0%")
    page.text(f"{base}26", "Base table", "header", align="right")
    page.formula(f"{base}27:{base}37", f'=MORT_EX({sex}Table,ShownAge,BaseYear+0*B27#,,"basis=period")', TWO)
    by_level = f'MORT_EX({sex}Table,ShownAge,B27#,{first}26:{last}26,"basis=period")'
    page.formula(f"{first}27:{last}37", "=" + if_paths(by_level), TWO)
    central = f'MORT_EX({sex}Table,ShownAge,{page.at("B27:B37")},,"basis=period")+0*SEQUENCE(1,{len(_LEVELS)})'
    return f"={if_paths(page.at(f'{first}27:{last}37'), central)}-{page.at(f'{base}27:{base}37')}"


def _cohort(page: Page, sex: str, letters: str) -> None:
    annuity, unimproved = letters[1], letters[2]
    page.section(f"{letters[0]}39:{letters[3]}39", f"{SEXES[sex]}: cohort values at the valuation date")
    figures = (
        ("Life expectancy", f"=MORT_EX({sex}Table,B41#,ValuationDate)", TWO),
        ("Annuity", f"=MORT_ANNUITY({sex}Table,B41#,ValuationDate,Interest,,,Frequency)", TWO),
        ("On the base table", f'=MORT_ANNUITY({sex}Table,B41#,BaseYear,Interest,,,Frequency,,"basis=period")', TWO),
        ("Annuity's\nrise", f"={annuity}41#/{unimproved}41#-1", "0.0%"),
    )
    for letter, (header, formula, number) in zip(letters, figures, strict=False):
        page.text(f"{letter}40", header, "header", align="right")
        page.formula(f"{letter}41:{letter}47", formula, number)


def liability_page(book: Any, data: ChartData, start: Page) -> None:
    page = Page(
        book,
        "Liability",
        "7  Liability",
        "Each member's pension, valued on every path. "
        "The percentiles leave out the chance variation in the members' own deaths.",
        (24,),
        15,
    )
    terms = 'Interest,ValuationDate,"frequency="&Frequency'
    page.step(4, "Members", members.FORMULA, "Scheme")
    improved = f"=MORT_LIABILITY(Scheme,MaleTable,FemaleTable,{terms}{rates.before_options()})"
    page.step(5, "Valuation", improved, "Valuation")
    # Of a generational base, the base year's column.
    one_year = 'IF(COLUMNS(MORT_GET({0},"rates"))=2,{0},MORT_TABLE(MORT_GET({0},"rates"),BaseYear))'
    frozen = ",".join(one_year.format(f"{sex}Base") for sex in SEXES)
    before = rates.before_options(one_year.format("{sex}Before"))
    page.step(6, "With no improvement", f"=MORT_LIABILITY(Scheme,{frozen},{terms}{before})", "StaticValuation")
    rates.before_steps(page, 34)

    page.headers("B8", ["Percentile", "Liability", "Against central"])
    page.entries("B9", [[level] for level in (0.005, *_LEVELS, 0.995)], ["0.0%"])
    page.formula("C9:C15", "=" + if_paths('MORT_GET(Valuation,"total",B9:B15)'), MONEY)
    page.formula("D9:D15", "=" + if_paths("C9#/Liability-1", '""'), f"+{PERCENT};-{PERCENT}")
    page.table("F8", '=MORT_GET(Valuation,"groups","status")', 2, [MONEY] * 3)
    page.table("F12", '=MORT_GET(Valuation,"groups","sex")', 2, [MONEY] * 3)

    liability_charts.distribution(data, [(page, "B17:E32"), (start, "F33:I44")])
    liability_charts.payments(data, [(page, "F17:J32")])
