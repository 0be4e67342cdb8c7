"""The main template's sheets Model, Projection and Dynamics."""

from typing import Any

from ..parts.chart_data import POINTS, ChartData, Column
from ..parts.charts import COLOURS, PLAIN, SHARE, Axes, Line, fan_of_paths, lines
from ..parts.inputs import AGES, SEXES, YEARS, if_paths, percentiles
from ..parts.page import FOUR, GREY, MONEY, ORANGE, THREE, WHOLE, Page

_FAN_YEARS, _MOST_COEFFICIENTS = 41, 70
_LEVELS = ("5%", "25%", "50%", "75%", "95%")


def model_page(book: Any, data: ChartData) -> None:
    page = Page(
        book, "Model", "2  Model", "The reference model on the pool, and your country's spread from it.", (19,), 16
    )
    options = 'IF(OR(LastCohort="",Model="lc",Model="cbd"),"","cohort_max="&LastCohort&"; ")&FitOptions'
    for row, (sex, who) in zip((4, 6), SEXES.items(), strict=True):
        page.step(row, f"{who}, reference", f"=MORT_FIT({sex}Pool,Model,{AGES},{YEARS},{options})", f"{sex}Reference")
        page.step(
            row + 1,
            f"{who}, spread",
            f'=MORT_SPREAD({sex}Data,{sex}Reference,"svd","factors="&Factors)',
            f"{sex}Spread",
        )
    fits = [f"{sex}{kind}" for kind in ("Reference", "Spread") for sex in SEXES]
    page.headers("B9", ["Fit", "Reference,\nmen", "Reference,\nwomen", "Spread,\nmen", "Spread,\nwomen"])
    page.height(9, 28)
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
        "H9", ["Spread factor", "Singular value, men", "Cumulative share", "Singular value, women", "Cumulative share"]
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

    def both(area: str, axes: Axes, x: Column, formula: str) -> None:
        drawn = [
            Line(who, x, data.column(f"{axes.y}, {who.lower()}", formula.format(sex=sex), POINTS, FOUR), colour)
            for (sex, who), colour in zip(SEXES.items(), COLOURS, strict=False)
        ]
        lines(page, area, axes, drawn)

    def unless_absent(title: str, present: str) -> str:
        """A term that the model lacks is drawn as a line at 0."""
        return data.caption(f'{title}{{IF({present},"",": none in this model")}}')

    axes = Axes(data.caption("Reference death rates in {LastYear}"), "Age", "Log of the death rate q", PLAIN)
    both("B16:D29", axes, ages, f"=LN(MORT_Q({{sex}}Reference,{ages},LastYear))")
    index = f'=MORT_GET({{sex}}Reference,"period_effects",{years},"kappa1")'
    both("E16:H29", Axes("First period index", "Year", "Index κ1"), years, index)
    effects = 'MORT_GET({sex}Reference,"cohort_effects")'
    born = data.span("Year of birth", "FirstYear-LastAge+3", "MIN(LastCohort,LastYear-FirstAge-3)")
    cohort = f"=IF(ROWS({effects})>1,IFERROR(VLOOKUP({born},{effects},2,FALSE),0),0*{born})"
    title = unless_absent("Cohort effect", f"ROWS({effects.format(sex='Male')})>1")
    both("I16:L29", Axes(title, "Year of birth", "Effect γ"), born, cohort)
    average = f'=MORT_GET({{sex}}Spread,"age_effects",{ages},"alpha")'
    both("B30:D43", Axes("Spread: average by age", "Age", "Log ratio to the reference"), ages, average)
    for area, what, x, label, item, column in (
        ("E30:H43", "loading", ages, "Age", "age_effects", "beta1"),
        ("I30:L43", "index", years, "Year", "period_effects", "k1"),
    ):
        axes = Axes(unless_absent(f"Spread's first {what}", "Factors>0"), label, f"{what.capitalize()} {column}")
        both(area, axes, x, f'=IF(Factors>0,MORT_GET({{sex}}Spread,"{item}",{x},"{column}"),0*{x})')


def projection_page(book: Any, data: ChartData) -> None:
    note = "Your country's death rates: the reference trend and the spread, simulated together."
    page = Page(book, "Projection", "3  Projection", note, (11,))
    last_year = "MAX(YEAR(ValuationDate),BaseYear,LastYear)+130"
    options = if_paths('"uncertainty="&Uncertainty&"; seed="&Seed', '""') + '&"; "&ProjectOptions'
    past, future = (
        data.span("Fitted year", "FirstYear", "LastYear"),
        data.consecutive("Projected year", "LastYear", _FAN_YEARS),
    )
    for row, (sex, who), (left, right) in zip((4, 5), SEXES.items(), (("B", "H"), ("I", "O")), strict=True):
        page.step(row, who, f"=MORT_PROJECT({sex}Spread,{last_year},Paths,{options})", f"{sex}Projection")
        for top, age, which in ((7, "ShownAge", "headline age"), (23, "LastAge-4", "old age")):
            labels = [f"{who}, {which}, {level}" for level in _LEVELS]
            quantiles = f"=MORT_Q({sex}Projection,{age},{future},{percentiles(0.05, 0.25, 0.5, 0.75, 0.95)})"
            actual, reference = (
                data.column(f"{who}, {which}, {label}", f"=MORT_Q({sex}{source},{age},{past})", POINTS, "0.000%")
                for label, source in (("actual", "Data"), ("reference", "Reference"))
            )
            drawn = [
                Line("Actual", past, actual, ORANGE, "dots"),
                Line("Reference", past, reference, GREY, "thin"),
                *fan_of_paths(data, future, data.columns(labels, quantiles, _FAN_YEARS, "0.000%")),
            ]
            axes = Axes(
                data.caption(f"{who}: death rate at age {{{age}}}"), "Year", "Chance of dying in the year", SHARE
            )
            lines(page, f"{left}{top}:{right}{top + 15}", axes, drawn)


def dynamics_page(book: Any) -> None:
    page = Page(
        book,
        "Dynamics",
        "4  Dynamics",
        "The time-series processes that project each index. "
        'To test them, enter =MORT_GET(MaleProjection,"dynamics_tests") on a blank sheet.',
        (24, 10, 10, 52, 2, 24, 10, 10, 52),
    )
    for cells, cell, sex, who in (("B4:E4", "B5", "Male", "Men"), ("G4:J4", "G5", "Female", "Women")):
        page.section(cells, who)
        page.table(cell, f'=MORT_GET({sex}Projection,"dynamics")', _MOST_COEFFICIENTS, ["0.00000", "0.00000"])
    page.height(5, 28)
    for column in "EJ":
        page.fill(f"{column}5", page.format("header", indent=1))
        page.fill(f"{column}6:{column}{5 + _MOST_COEFFICIENTS}", page.format("note", indent=1))
