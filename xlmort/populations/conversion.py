"""From figures as they are published to deaths and central exposures with the same ages and years."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.spans import format_span, overlap
from xlmort.core.warnings import warn
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import Grid
from xlmort.sources.layouts.panel import Panel

Exposure = Literal["central", "initial", "january"]
DeathsAre = Literal["counts", "m", "q"]
YearsTaken = Literal["same", "common"]

_JANUARY = re.compile(r"(?<!\d)0?1(?:st|er|\.)?[\s_-]*jan|jan(?:uary|\.)?[\s_-]*1(?:st)?(?!\d)|pjan", re.IGNORECASE)
_COUNTED = words.POPULATION | {"bestand", "pjan"}
_DECEMBER = re.compile(r"31(?:st|\.)?[\s_-]*d[eé][cz]|dec(?:ember|\.)?[\s_-]*31", re.IGNORECASE)


def one_day_warnings(exposed: Panel) -> list[str]:
    """Warn if the exposures' header, titles or file's name say that they are a count on one day of the year."""
    of_population = [text for text in (*exposed.lone_titles, exposed.grid.file) if words.mentions(text, _COUNTED)]
    for text in (" ".join(exposed.entries.name), *of_population):
        if _JANUARY.search(text) and _DECEMBER.search(text):
            continue  # the dates between which the years were lived
        if _JANUARY.search(text):
            return [
                "The exposures look like populations on 1 January, but are read as years lived. "
                "Add exposure=january for the mean of each year's and the next, or exposure=central to confirm."
            ]
        if _DECEMBER.search(text):
            return [
                "The exposures look like populations on 31 December, but are read as years lived. Label each with "
                "the next year and add exposure=january, or add exposure=central to confirm."
            ]
    return []


def either_side_of_borders(grid: Grid) -> tuple[Grid, Grid]:
    """The populations that begin each year, and those that end the year before.

    Where its territory changed, the Human Mortality Database has both: 1925+ and 1925-.
    """
    if not any(re.fullmatch(r"\d{4}-", text) for text in set(grid.texts[:, 0])):
        return grid, grid

    def without(sign: str) -> Grid:
        rows = np.array([bool(re.fullmatch(rf"\d{{4}}[{sign}]", text)) for text in grid.texts[:, 0]])[:, None]
        texts = np.where(rows, "", grid.texts)
        texts[:, 0] = [re.sub(r"^(\d{4})-$", r"\1+", text) for text in texts[:, 0]]
        return replace(grid, numbers=np.where(rows, np.nan, grid.numbers), texts=texts)

    return without("-"), without("+")


def mean_populations(at_start: Panel, at_end: Panel, died: Panel) -> tuple[Panel, Panel]:
    """The deaths, and as each year's exposure the mean of the populations on its 1 January and on the next."""
    if not at_start.years or len(at_start.years) < 2:
        raise MortError(
            "option exposure: january needs the populations on 1 January of at least two consecutive years. "
            "Add the following year's populations to the source."
        )
    years = at_start.years[:-1]
    exposed = replace(at_start.in_years(years), values=(at_start.values[:, :-1] + at_end.values[:, 1:]) / 2)
    if not died.years or not overlap(died.years, years):
        return died, exposed
    if died.years[-1] == years.stop:
        warn(f"{years.stop} is left out, since its exposure needs the population on 1 January {years.stop + 1}.")
        died = died.in_years(died.years[:-1])
    return died, exposed.in_years(overlap(died.years or years, years))


def in_same_years(died: Panel, exposed: Panel, taken: YearsTaken) -> tuple[Panel, Panel]:
    if died.years == exposed.years:
        return died, exposed
    common = overlap(died.years, exposed.years) if died.years and exposed.years else None
    if common and taken == "common":
        return died.in_years(common), exposed.in_years(common)
    one, other = (format_span(span) if span else "none" for span in (died.years, exposed.years))
    remedy = f"Add years=common for {format_span(common)}" if common else "Give matching grids"
    if common and died.years and exposed.years == range(died.years.start, died.years.stop + 1):
        remedy += ", or exposure=january for populations on 1 January"
    raise MortError(f"the deaths have the years {one} but the exposures {other}. {remedy}.")


def with_same_open_age(died: Panel, exposed: Panel) -> tuple[Panel, Panel]:
    """Counts that end in open groups at different ages, such as 99+ and 100+, summed from the lower."""
    are_single = all(each.entries.open_age and len(each.starts) == len(each.ages) for each in (died, exposed))
    if not are_single or died.ages == exposed.ages or died.ages.start != exposed.ages.start:
        return died, exposed
    ages = overlap(died.ages, exposed.ages)
    warn(
        f"The deaths end at {died.ages[-1]}+ and the exposures at {exposed.ages[-1]}+, so both are summed into the "
        f"open age group {ages[-1]}+."
    )

    def summed(panel: Panel) -> Panel:
        values = np.vstack([panel.values[: len(ages) - 1], panel.values[len(ages) - 1 :].sum(axis=0)])
        entries = panel.entries._replace(ages=np.minimum(panel.entries.ages, ages[-1]))
        return replace(panel, ages=ages, starts=tuple(ages), values=values, entries=entries)

    return summed(died), summed(exposed)


def deaths_from_rates(rates: Panel, exposed: Floats, kind: DeathsAre, are_initial: bool) -> Panel:
    """The deaths that give these rates back: m = deaths / central exposure, and q = 1 - exp(-m).

    With initial exposures, q = deaths / exposure.
    """
    if kind == "q" and len(rates.starts) < len(rates.ages):
        raise MortError("has q for groups of ages. Give their central rates, with deaths_are=m.")
    highest = 1 if kind == "q" else 20
    rates.refuse(rates.values > highest, f"is too large for {kind}. Give rates as fractions, or remove deaths_are.")
    values = rates.values
    if are_initial:
        values = values if kind == "q" else values / (1 + values / 2)
    elif kind == "q":
        if (certain := (values == 1) & (exposed > 0)).any():
            age = rates.ages[int(certain.any(axis=1).argmax())]
            warn(
                f"A q of 1, first at age {age}, cannot be converted to a number of deaths, so it is left out. "
                "To keep such cells, give central rates with deaths_are=m."
            )
        values = -np.log1p(-np.where(values < 1, values, np.nan))
    return replace(rates, values=np.where(exposed == 0, 0, values * exposed))
