"""The sheets from the data to the projection."""

from typing import Any

from ..charts import COLOURS, POINTS, Axes, ChartData, Line, fan_lines, lines
from ..common import AGES, SEXES, YEARS
from ..page import BLUE, FOUR, GREY, MONEY, ORANGE, THREE, WHOLE, Page

_FAN_YEARS = 40


def model_page(book: Any, data: ChartData) -> None:
    page = Page(book, "Model", "2  Model", "The reference model on the pool, and your country's spread from it.")
    options = 'IF(OR(LastCohort="",Model="lc",Model="cbd"),"","cohort_max="&LastCohort&"; ")&FitOptions'
    for row, sex in zip((4, 6), SEXES, strict=True):
        page.step(row, f"{sex} reference", f"=MORT_FIT({sex}Pool,Model,{AGES},{YEARS},{options})", f"{sex}Reference")
        page.step(
            row + 1, f"{sex} spread", f'=MORT_SPREAD({sex}Data,{sex}Reference,"svd","factors="&Factors)', f"{sex}Spread"
        )
    fits = [f"{sex}{kind}" for kind in ("Reference", "Spread") for sex in SEXES]
    page.headers("B9", ["Fit", "Reference, men", "Reference, women", "Spread, men", "Spread, women"])
    page.sheet.set_row(8, 28)
    figures = {
        "Log-likelihood": "loglik",
        "Parameters": "parameters",
        "Cells": "cells",
        "BIC": "bic",
        "Dispersion": "dispersion",
    }
    for row, (label, item) in enumerate(figures.items(), 10):
        page.text(f"B{row}", label)
        for column, fit in zip("CDEF", fits, strict=True):
            page.formula(f"{column}{row}", f'=MORT_GET({fit},"{item}")', "0.00" if item == "dispersion" else MONEY)
    page.headers(
        "H9", ["Spread factor", "Singular value, men", "Share so far", "Singular value, women", "Share so far"]
    )
    page.formula("H10:H14", "=SEQUENCE(MIN(5,LastAge-FirstAge,LastYear-FirstYear))", WHOLE, align="left")
    for column, sex, heading in zip(
        "IJKL", ["Male"] * 2 + ["Female"] * 2, ["value", "cumulative share"] * 2, strict=True
    ):
        formula = f'=MORT_GET({sex}Spread,"singular_values",H10#,"{heading}")'
        page.formula(f"{column}10:{column}14", formula, THREE if heading == "value" else "0%")
    _effect_charts(page, data)


def _effect_charts(page: Page, data: ChartData) -> None:
    ages, years = data.span("Age", "FirstAge", "LastAge"), data.span("Year", "FirstYear", "LastYear")
    size = (385, 260)

    def both(cell: str, axes: Axes, x: str, formula: str) -> None:
        columns = [data.one(f"{axes.title}, {sex.lower()}", formula.format(sex=sex), POINTS, FOUR) for sex in SEXES]
        lines(
            page,
            cell,
            axes,
            [Line(who, x, y, colour) for who, y, colour in zip(("Men", "Women"), columns, COLOURS, strict=False)],
        )

    both(
        "B16",
        Axes("Reference rates in the last year", "Age", "ln q", "0.0", size),
        ages,
        f"=LN(MORT_Q({{sex}}Reference,{ages},LastYear))",
    )
    both(
        "E16",
        Axes("First period index", "Year", "κ1", "General", size),
        years,
        f'=MORT_GET({{sex}}Reference,"period_effects",{years},"kappa1")',
    )
    # A model without a cohort term draws a line at 0.
    effects = 'MORT_GET({sex}Reference,"cohort_effects")'
    born = data.span("Year of birth", "FirstYear-LastAge+3", "MIN(LastCohort,LastYear-FirstAge-3)")
    cohort = f"=IF(ROWS({effects})>1,IFERROR(VLOOKUP({born},{effects},2,FALSE),0),0*{born})"
    both("J16", Axes("Cohort effect", "Year of birth", "γ", "0.00", size), born, cohort)
    both(
        "B30",
        Axes("Spread: average by age", "Age", "Log ratio to the reference", "0.00", size),
        ages,
        f'=MORT_GET({{sex}}Spread,"age_effects",{ages},"alpha")',
    )
    for cell, title, x, label, item, column in (
        ("E30", "Spread: first loading", ages, "Age", "age_effects", "beta1"),
        ("J30", "Spread: first index", years, "Year", "period_effects", "k1"),
    ):
        both(
            cell,
            Axes(title, label, column, "0.00", size),
            x,
            f'=IF(Factors>0,MORT_GET({{sex}}Spread,"{item}",{x},"{column}"),0*{x})',
        )


def projection_page(book: Any, data: ChartData) -> None:
    page = Page(
        book,
        "Projection",
        "3  Projection",
        "Your country's death rates: the reference trend and the spread, simulated together.",
    )
    last_year = "MAX(YEAR(ValuationDate),BaseYear,LastYear)+130"
    options = '"uncertainty="&Uncertainty&"; seed="&Seed&"; "&ProjectOptions'
    past = data.span("Fitted year", "FirstYear", "LastYear")
    future = data.one("Projected year", f"=LastYear+SEQUENCE({_FAN_YEARS + 1},1,0)", _FAN_YEARS + 1, WHOLE)
    for i, (sex, who) in enumerate(zip(SEXES, ("Men", "Women"), strict=True)):
        page.step(4 + i, who, f"=MORT_PROJECT({sex}Spread,{last_year},Paths,{options})", f"{sex}Projection")
        for cell, age, which in (
            (("B7", "G7")[i], "ShownAge", "the headline age"),
            (("B22", "G22")[i], "LastAge-4", "the fifth-oldest fitted age"),
        ):
            labels = [f"{who}, {which}, {level}" for level in ("5%", "25%", "50%", "75%", "95%")]
            bands = data.add(
                labels, f"=MORT_Q({sex}Projection,{age},{future},{{0.05,0.25,0.5,0.75,0.95}})", _FAN_YEARS + 1, "0.000%"
            )
            actual, reference = (
                data.one(f"{who}, {which}, {label}", f"=MORT_Q({sex}{source},{age},{past})", POINTS, "0.000%")
                for label, source in (("actual", "Data"), ("reference", "Reference"))
            )
            drawn = [
                Line("Actual", past, actual, ORANGE, "dots"),
                Line("Reference", past, reference, GREY, "dash"),
                *fan_lines(future, bands, BLUE),
            ]
            title = f"{who}: death rate at {which}"
            lines(page, cell, Axes(title, "Year", "q", "0.0%", (545, 285)), drawn)


def dynamics_page(book: Any) -> None:
    page = Page(
        book,
        "Dynamics",
        "3  Projection: its dynamics",
        "The estimated processes that carry each index forward.",
        (24, 10, 10, 52, 2, 24, 10, 10, 52),
    )
    for cells, cell, sex, who in (("B4:E4", "B5", "Male", "Men"), ("G4:J4", "G5", "Female", "Women")):
        page.section(cells, who)
        page.table(cell, f'=MORT_GET({sex}Projection,"dynamics")', 40, ["0.00000", "0.00000"])
    page.sheet.set_row(4, 28)
    for column in "EJ":
        page.fill(f"{column}5", page.format("header", indent=1))
        page.fill(f"{column}6:{column}45", page.format("note", indent=1))
