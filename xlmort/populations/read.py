"""Reading a population's deaths and exposures from cells, frames or files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, frozen
from xlmort.core.errors import MortError, error_prefix, shorten
from xlmort.core.result import recorded
from xlmort.core.spans import ALL_YEARS, format_span
from xlmort.populations.checks import check_exposures, gap_warnings, require_counts, require_hmd_file, stated_unit
from xlmort.populations.conversion import (
    DeathsAre,
    Exposure,
    YearsTaken,
    deaths_from_rates,
    either_side_of_borders,
    in_same_years,
    mean_populations,
    one_day_warnings,
    with_same_open_age,
)
from xlmort.populations.population import AgeRows, Population
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.cells.ranges import split_ranges
from xlmort.sources.cells.selection import Selection
from xlmort.sources.formats.hmd import read_heading
from xlmort.sources.formats.open_source import SourceLike, open_grid
from xlmort.sources.layouts.detect import describe_panel, read_panel, sex_read
from xlmort.sources.layouts.panel import Panel
from xlmort.tables.checks import mixed_sexes, shared_sex

_CONTENTS = {"counts": "deaths", "m": "death rates", "q": "life tables", "january": "population size"}  # of HMD files
_HEADERS = {"counts": words.DEATHS, "m": words.MU | words.RATE, "q": words.PROBABILITY}
_JANUARY = words.word_set("january januar januari janvier")


@recorded
def read_data(
    deaths: SourceLike,
    exposures: SourceLike | None = None,
    sex: str | None = None,
    *,
    exposure: Exposure | None = None,
    deaths_are: DeathsAre | None = None,
    years: YearsTaken | None = None,
    name: str | None = None,
    year: int | None = None,
    group: int | None = None,
    sheet: str | Sequence[str] | None = None,
    column: str | Sequence[str] | None = None,
    range: str | Sequence[str] = (),
    exposures_range: str | Sequence[str] = (),
    decimal: Decimal | None = None,
    where: str | Sequence[str] = (),
    male: str | None = None,
    female: str | None = None,
) -> Population:
    """Read deaths and exposures by age and calendar year, from files, frames or rows of cells.

    Returns a population that `fit`, `graduate`, `spread` and `pool` accept. Give two sources, such as the Human
    Mortality Database's Deaths_1x1.txt and Exposures_1x1.txt, or one list that has a column for each. `sex` chooses
    among the sexes in the source. Exposures are central unless `exposure="initial"`, in which case half the deaths are
    subtracted, or `"january"` for populations on 1 January, of which each year's and the next are averaged.
    `deaths_are="m"` or `"q"` takes rates in place of deaths, and `years="common"` the years that both sources have.
    `year` dates figures that have no years, and `group` joins single ages into groups of that width.
    """
    sex = words.as_sex(sex)
    sheets, columns = _pair(sheet, "sheet"), _pair(column, "column")
    one_list = exposures is None and sheets[0] == sheets[1] and not exposures_range
    if one_list and columns[0] is not None and columns[0] == columns[1]:
        raise MortError("option column: name both the deaths and the exposures, as in column=Died|Exposed.")
    sources = (deaths, deaths if exposures is None else exposures)
    selection = Selection(sex, decimal=decimal, where=where, male=male, female=female)
    of_deaths = replace(selection, sheet=sheets[0], column=columns[0], range=range)
    of_exposures = replace(selection, sheet=sheets[1], column=columns[1], range=exposures_range or range)
    if not one_list:
        of_exposures = replace(of_exposures, range_option="exposures_range")
    kind = deaths_are or "counts"
    with error_prefix("deaths"):
        grid = _open(sources[0], of_deaths, _CONTENTS[kind], one_list)
        if one_list and range and (parts := _unheaded_ranges(grid, range)):
            of_deaths, of_exposures, one_list = (
                replace(of_deaths, range=parts[0]),
                replace(of_exposures, range=parts[1]),
                False,
            )
            grid = _open(sources[0], of_deaths, _CONTENTS[kind], one_list)
        died = _read(grid, _HEADERS[kind], of_deaths, one_list, "deaths" if kind == "counts" else "")
    with error_prefix("exposures"):
        grid = _open(sources[1], of_exposures, _CONTENTS.get(exposure or "", "exposure to risk"), one_list)
        grids = either_side_of_borders(grid.whole()) if exposure == "january" else (grid,)
        counted = [
            _read(each, _exposure_headers(grid, exposure), of_exposures, one_list, "exposures") for each in grids
        ]
    exposed = counted[0]
    provenance = (
        describe_panel("deaths", died, selection, "deaths" if kind == "counts" else kind),
        describe_panel(
            "exposures",
            exposed,
            selection,
            "population on 1 January" if exposure == "january" else f"{exposure or 'central'} exposure",
        ),
    )
    places = [heading.place for panel in (died, exposed) if (heading := read_heading(panel.grid))]
    if len(set(places)) > 1:
        raise MortError(f"the deaths are of {places[0]} but the exposures of {places[1]}. Check the two paths.")
    if exposure == "january":
        died, exposed = mean_populations(counted[0], counted[1], died)
    died, exposed = in_same_years(died, exposed, years or "same")
    if kind == "counts":
        died, exposed = with_same_open_age(died, exposed)
    rows, span = _shared_labels(died, exposed, year)
    if kind != "counts":
        with error_prefix("deaths"):
            died = deaths_from_rates(died, exposed.values, kind, exposure == "initial")
    counts, at_risk = (panel.values[np.array(rows.starts) - rows.span.start] for panel in (died, exposed))
    check_exposures(counts, at_risk, rows, span, stated_unit(counted[0]))
    warnings = gap_warnings(died, exposed) + (one_day_warnings(counted[0]) if exposure is None else [])
    sexes = [sex_read(panel, selection) for panel in (died, exposed)]
    warnings += mixed_sexes("source of deaths", sexes[0], "source of exposures", sexes[1])
    if exposure in (None, "central") and "initial" in words.words_of(exposed.entries.header):
        warnings.append(
            "The exposures are headed as initial, but are read as central. "
            "If they are initial exposures, add exposure=initial."
        )
    if rows.are_grouped and not died.entries.groups:
        warnings.append("The ages step by five, and are read as the first ages of five-year groups.")
    if exposure == "initial":
        with error_prefix("deaths"):
            died.refuse(
                died.values > exposed.values,
                "exceeds the initial exposure. Correct it, or remove exposure=initial if the exposures are central.",
            )
        at_risk = at_risk - counts / 2
    if group is not None:
        rows, counts, at_risk = _group_ages(rows, group, counts, at_risk)
    return Population(
        name=name or words.with_sex(shorten(places[0], 30) if places else "", sex),
        sex=shared_sex(*sexes),
        rows=rows,
        years=span,
        died=frozen(counts),
        exposed=frozen(at_risk),
        open_age=died.entries.open_age,
        provenance=provenance,
        warnings=tuple(warnings),
    )


def _pair(given: str | Sequence[str] | None, option: str) -> list[str | None]:
    names = [given] if given is None or isinstance(given, str) else [*given]
    if len(names) not in (1, 2):
        raise MortError(f"option {option}: give one name, or two for the deaths and the exposures.")
    return [names[0], names[-1]]


def _open(source: SourceLike, selection: Selection, content: str, one_list: bool) -> Grid:
    grid, _ = open_grid(source, selection)
    if heading := read_heading(grid):
        require_hmd_file(heading, content, one_list and not selection.range)
    return grid


def _unheaded_ranges(grid: Grid, ranges: str | Sequence[str]) -> tuple[list[str], list[str]] | None:
    """Of ranges with no headers, the last two are the deaths and the exposures, and the others their labels."""
    if len(grid.pieces) < 3:
        return None
    *labels, died, exposed = split_ranges(ranges)
    row, column, area = grid.pieces[-1]
    is_bare_line = min(map(len, area)) == 1 and not np.isnan(grid.numbers[row, column])
    return ([*labels, died], [*labels, exposed]) if is_bare_line else None


def _exposure_headers(grid: Grid, exposure: Exposure | None) -> frozenset[str]:
    """A column of populations will do if there is none of exposures."""
    texts = {text for row in grid.texts[:HEADER_WITHIN] if np.count_nonzero(row) > 1 for text in row}
    preferred = (_JANUARY, words.POPULATION) if exposure == "january" else (words.EXPOSURE,)
    found = (names for names in preferred if any(words.mentions(text, names) for text in texts))
    return next(found, words.EXPOSURE | words.POPULATION)


def _read(grid: Grid, headers: frozenset[str], selection: Selection, named: bool, counts_of: str) -> Panel:
    panel = read_panel(grid, headers, selection, named=named, groups=True, counts=True)
    if counts_of and not selection.column:
        require_counts(panel, counts_of)
    if panel.entries.by_birth:
        raise MortError("is by year of birth. Give figures by calendar year.")
    panel.refuse(panel.values < 0, "is negative. Correct it, or leave the cell blank if it is unknown.")
    return panel


def _shared_labels(died: Panel, exposed: Panel, year: int | None) -> tuple[AgeRows, range]:
    if died.ages != exposed.ages:
        one, other = format_span(died.ages), format_span(exposed.ages)
        raise MortError(f"the deaths have the ages {one} but the exposures {other}. Give matching grids.")
    if died.starts != exposed.starts:
        raise MortError("the deaths and the exposures have different age groups. Give matching grids.")
    is_its_year = year is not None and died.years == range(year, year + 1)
    if ((died.years is None) == (year is None) and not is_its_year) or (year is not None and year not in ALL_YEARS):
        if died.years:
            raise MortError(
                "option year: is only for data that have no years. Remove it, and choose the years in MORT_FIT."
            )
        raise MortError(
            "the data have no years. "
            "Include the year labels, or give the year of a single year's figures, as in year=2019."
        )
    return AgeRows(died.starts, died.ages.stop), died.years or range(year or 0, (year or 0) + 1)


def _group_ages(rows: AgeRows, width: int, died: Floats, exposed: Floats) -> tuple[AgeRows, Floats, Floats]:
    if rows.are_grouped or not 2 <= width <= 10:
        raise MortError(
            "option group: must be from 2 to 10, and needs data by single ages. "
            "Change it, or remove it if the data are already grouped."
        )
    starts = tuple(age for age in rows.starts if age % width == 0 or age == rows.starts[0])
    edges = np.array(starts) - starts[0]
    return AgeRows(starts, rows.stop), np.add.reduceat(died, edges), np.add.reduceat(exposed, edges)
