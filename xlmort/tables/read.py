"""Reading mortality tables and improvement scales from cells and files."""

import re
from dataclasses import replace
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, frozen
from xlmort.core.errors import MortError, count, error_prefix, shorten
from xlmort.core.result import recorded
from xlmort.core.spans import ALL_YEARS, format_span
from xlmort.sources.cells import words
from xlmort.sources.cells.durations import SelectBy
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid
from xlmort.sources.cells.selection import Selection, SourceOptionsBySex
from xlmort.sources.formats import soa
from xlmort.sources.formats.hmd import read_heading
from xlmort.sources.formats.open_source import SourceLike, open_grid
from xlmort.sources.layouts.detect import describe_panel, read_panel, sex_read
from xlmort.sources.layouts.panel import Panel
from xlmort.sources.layouts.select_table import select_entries
from xlmort.tables.abridged import to_single_ages
from xlmort.tables.central_rates import ends_in_open_group, name_of_central_rates, with_its_mark
from xlmort.tables.checks import (
    check_table,
    is_danish_benchmark,
    is_laid_out_as_hmd,
    refuse_death_rates,
    require_rates,
    scale_warnings,
    unit_divisor,
)
from xlmort.tables.open_group import continued, with_last_group_opened
from xlmort.tables.scale import Scale, year_by_year
from xlmort.tables.surface import UNDATED, grid_lookup
from xlmort.tables.table import LOWEST_CLOSING_AGE, ActsOn, Beyond, Table, extended, q_of

Rates = Literal["q", "mu", "lx"]
Columns = Literal["year", "birth"]

_HEADERS = {"q": words.Q, "mu": words.MU, "lx": words.LX}
_LARGEST_IMPROVEMENT = 0.3
_OF_COHORTS = re.compile(r"\b[ck]ohort|years? of birth|birth years?|jahrgang|geburtsjahr|geboortejaar|de naissance")
_OF_CALENDAR_YEARS = re.compile(r"\bperiod|calendar|kalender|^(?:age )?years?$")


@recorded
def read_table(
    source: SourceLike,
    year: int | None = None,
    *,
    rates: Rates | None = None,
    per: float | None = None,
    columns: Columns | None = None,
    beyond: Beyond = "refuse",
    select_age: int | None = None,
    select_by: SelectBy | None = None,
    sex: str | None = None,
    name: str | None = None,
    **options: Unpack[SourceOptionsBySex],
) -> Table:
    """Read a mortality table from one column of rates by age, or from a grid by age and year.

    `source` is the path of a CSV, XTbML, HMD or Excel file, a name such as `soa:3534`, a pandas table or a list of
    rows. `year` dates a single column, or picks one year of a grid, or a period such as 2022/24 by its middle year.
    `rates` says whether the figures are `q`, the force `mu` or survivors `lx`, and `per=1000` reads per mille.
    `columns=birth` reads a grid's years as years of birth. `select_age` follows a life selected at that age through a
    select and ultimate table, and `select_by` says whether its rows are by `entry` or `attained` age. `sex`, `sheet`,
    `column`, `table` and `where` choose among several tables in one source, and `range` points to the cells.
    """
    if year is not None and year not in ALL_YEARS:
        raise MortError(f"year: {year} is not a calendar year. Give one such as 2019.")
    if isinstance(source, pd.DataFrame | pd.Series):
        source = with_its_mark(source)
    with error_prefix("source"):
        selection = Selection(sex=sex, select_age=select_age, takes_period=True, year=year, **options)
        grid, warnings = open_grid(source, selection)
        heading = read_heading(grid)
        if grid.content == soa.SCALE:
            raise MortError("is an improvement scale, not a mortality table. Read it with MORT_IMPROVEMENT.")
        if heading and heading.content not in ("death rates", "life tables"):
            raise MortError(f"holds {heading.content}, not rates. Use MORT_DATA, or give a life table.")
        if heading:
            rates = rates or ("mu" if heading.content == "death rates" else None)
            columns = columns or ("birth" if "cohort" in heading.form else "year")
        soa.warn_unless_mortality(grid)
        quantity = _HEADERS[rates or _kind_in_headers(grid)]
        panel = read_panel(
            grid,
            quantity,
            selection,
            abridged=True,
            first_layout=lambda cells: select_entries(cells, quantity, selection, select_by),
        )
        require_rates(panel)
        rates = rates or _kind_of_rates(panel, selection, warnings)
        unit = unit_divisor(panel, per)
        panel = to_single_ages(with_last_group_opened(panel, unit if rates == "q" else None), rates, unit)
        q = _as_q(panel, rates, per)
        q = continued(panel, q) if ends_in_open_group(panel) else _without_blanks_after_the_end(panel, q)
        ages, years = range(panel.ages.start, panel.ages.start + len(q)), panel.years or UNDATED
        check_table(panel, q, 1 if rates == "lx" else per, observed=heading is not None or rates == "lx")
        if _is_dated_by_name(panel):
            if year is None:
                header = f"{panel.entries.header} {years[0]}"
                warnings.append(
                    f"The table's year is taken from its name, {header}. "
                    "To confirm or change it, give the year of its rates as the second argument."
                )
            else:
                years = UNDATED
        if years and (columns or _kind_of_columns(panel, q, warnings)) == "birth":
            q, years = _by_calendar_year(q, ages, years)
        elif not years and columns == "birth":
            raise MortError("has no years of birth above its columns. Include them, or remove columns=birth.")
        elif len(years) < 2:
            panel.refuse(_gaps(q), "leaves a gap in the table. Give a rate at every age.")
        elif (gaps := int(_gaps(q).sum())) > 0:
            warnings.append(
                f"The table has {count(gaps, 'blank cell')}. Any calculation that needs a missing rate is refused."
            )
    if year is not None:
        if years and year not in years:
            raise MortError(f"year: {year} is not among the source's years, {format_span(years)}.")
        q, years = q[:, [years.index(year)]] if years else q, range(year, year + 1)
    table = table_of(q, ages, years, name or _name(grid, sex, select_age), warnings)
    described = describe_panel("table", panel, selection, rates, per)
    open_age = panel.ages[-1] if ages.stop > panel.ages.stop else None
    return extended(replace(table, open_age=open_age, sex=sex_read(panel, selection), provenance=(described,)), beyond)


def table_of(q: Floats, ages: range, years: range, name: str, warnings: list[str]) -> Table:
    """A table on a grid of q, less the ages and years at its edges that have no rate."""
    rows, columns = (np.flatnonzero((~np.isnan(q)).any(axis=axis)) for axis in (1, 0))
    if not rows.size:
        raise MortError("source: holds no rates. Check the range and the column.")
    down, across = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    q, ages, years = frozen(q[down, across]), ages[down], years[across]
    closes_at = ages.start + int(np.flatnonzero((q < 1).any(axis=1)).max(initial=-1)) + 1
    return Table(
        name=name,
        ages=ages,
        years=years if len(years) > 1 else ALL_YEARS,
        listed=years,
        lookup=grid_lookup(q, ages, years),
        closes_at=closes_at,
        is_closed=closes_at in ages or ages[-1] >= LOWEST_CLOSING_AGE,
        warnings=tuple(warnings),
    )


def read_scale(source: SourceLike, acts_on: ActsOn | None, per: float | None, selection: Selection) -> Scale:
    """A published improvement scale by age, or by age and year. Its last year holds thereafter."""
    with error_prefix("source"):
        grid, warnings = open_grid(source, selection)
        if grid.content not in ("", soa.SCALE) or read_heading(grid):
            raise MortError("is not an improvement scale. For a table's own improvements, give its MORT_TABLE handle.")
        panel = read_panel(grid, words.IMPROVEMENT, selection, groups=True)
        if panel.entries.by_birth:
            raise MortError("is by year of birth. Give improvements by calendar year.")
        rates = frozen(panel.by_age / unit_divisor(panel, per))
        panel.refuse(np.isnan(rates), "leaves a gap in the scale. Give a rate at every age and year; 0 for none.")
        if (np.abs(rates - 1) < _LARGEST_IMPROVEMENT).all() and rates.max() <= 1 and per is None:
            raise MortError(
                "looks like reduction factors such as 0.98, or like figures in per cent. "
                "For factors, give 1 - factor. For per cent, add per=100."
            )
        refuse_death_rates(panel, rates)
        panel.refuse(
            np.abs(rates) > _LARGEST_IMPROVEMENT,
            "is too large for a yearly improvement. If the figures are per cent, add per=100.",
        )
        warnings += scale_warnings(panel, rates, per)
        if acts_on is None and is_danish_benchmark(panel):
            warnings.append(
                "This looks like the Danish benchmark, whose improvements apply to the force of mortality. "
                "They are applied to q. Add acts_on=mu if it is the benchmark, or acts_on=q to confirm."
            )
    listed = panel.years or UNDATED
    lookup = grid_lookup(rates, panel.ages, listed)
    return Scale(
        name=_name(grid, selection.sex),
        sex=sex_read(panel, selection),
        ages=panel.ages,
        years=range(listed.start, ALL_YEARS.stop) if len(listed) > 1 else ALL_YEARS,
        listed=listed,
        lookup=lookup,
        compounding=year_by_year(lookup),
        acts_on=acts_on or "q",
        provenance=(describe_panel("scale", panel, selection, f"yearly fall in {acts_on or 'q'}", per),),
        warnings=tuple(warnings),
    )


def _name(grid: Grid, sex: str | None, select_age: int | None = None) -> str:
    heading = read_heading(grid)
    title = heading.place if heading else grid.title if select_age is None else f"[{select_age}] {grid.title}"
    return words.with_sex(shorten(title, 32), words.as_sex(sex))


def _is_dated_by_name(panel: Panel) -> bool:
    """Whether the year comes from a header such as DAV2004, which need not be the year of the rates."""
    prefix, known = panel.entries.header, words.Q | words.MU | words.LX | words.YEAR
    is_one_column = len(panel.years or ()) == 1 and panel.entries.years_across
    return bool(is_one_column and prefix and not words.is_named(prefix, known) and not words.sex_of(prefix))


def _kind_in_headers(grid: Grid) -> Rates:
    """Which column to look for: q, unless the headers name survivors and no q."""
    texts = set(grid.texts[:HEADER_WITHIN].flat)
    has = [any(words.is_named(text, names) for text in texts) for names in (words.Q, words.LX)]
    return "lx" if has == [False, True] else "q"


def _kind_of_rates(panel: Panel, selection: Selection, warnings: list[str]) -> Rates:
    header = panel.entries.header
    if not words.LX.isdisjoint(words.words_of(header)):
        # Survivors are often headed Lx too, but start from a round number.
        if re.search(r"\b[n1]?L[_(]?[xy]\b", header) and np.log10(np.nanmax(panel.values, initial=1)) % 1:
            warnings.append(
                f"'{shorten(header)}' is read as survivors, but Lx usually means years lived, which would make each "
                "life half a year older. Choose the column of lx or qx, or add rates=lx to confirm."
            )
        return "lx"
    if name := name_of_central_rates(panel, selection.where):
        warnings.append(
            f"The figures under '{shorten(name)}' are read as the force of mortality. "
            "Add rates=mu to confirm, or rates=q if they are probabilities."
        )
        return "mu"
    if is_danish_benchmark(panel):
        warnings.append(
            "This looks like the Danish benchmark, which holds forces of mortality, but it is read as q. "
            "Add rates=mu if it is the benchmark, or rates=q to confirm."
        )
    if is_laid_out_as_hmd(panel):
        warnings.append(
            "This looks like HMD death rates, which are central rates, but they are read as q. "
            "Add rates=mu if they are central rates, or rates=q to confirm."
        )
    # Some files hold the share surviving to each age under no header. No table of q falls all the way like that.
    steps = np.diff(np.where(panel.values > 0, panel.values, np.nan), axis=0)
    if (steps < 0).sum() >= 10 and not (steps > 0).any() and np.nanmax(panel.values) > 0.5:
        if np.log10(np.nanmax(panel.values)) % 1:
            raise MortError(
                "falls with age, which death rates do not. If the figures are survivors, add rates=lx. "
                "If they are px, give 1 - px."
            )
        warnings.append(
            "The figures fall with age from a round number, and are read as survivors. Add rates=lx to confirm."
        )
        return "lx"
    return "q"


def _as_q(panel: Panel, rates: Rates, per: float | None) -> Floats:
    values = panel.values / unit_divisor(panel, per)
    panel.refuse(values < 0, "is negative. Correct it, or use MORT_IMPROVEMENT if this is an improvement scale.")
    if rates == "q":
        units = "per=100000" if (values > 1000).any() else "per=100 or per=1000"
        panel.refuse(
            values > 1,
            "is above 1, so it cannot be a q. "
            f"Add {units} for the unit, rates=mu for forces, or rates=lx for survivors.",
        )
        q = values
    elif rates == "mu":
        panel.refuse(
            values > 20, "is too large for a force of mortality. Add per=100 for per cent, or per=1000 for per mille."
        )
        q = q_of(values)
    else:
        living = np.where(values > 0, values, np.nan)
        rising = np.vstack([np.zeros_like(living[:1], bool), values[1:] > living[:-1]])
        panel.refuse(rising, "is more than at the age before, but the number of survivors cannot rise. Correct it.")
        q = np.vstack([1 - values[1:] / living[:-1], np.full_like(values[:1], np.nan)])
    # After the age at which everyone dies, publishers leave blanks or zeros.
    return np.where(np.logical_or.accumulate(q == 1, axis=0) & ~(q > 0), 1.0, q)


def _without_blanks_after_the_end(panel: Panel, q: Floats) -> Floats:
    """Drop the last ages if they are blank and everyone has died before them."""
    last = int(np.flatnonzero(~np.isnan(panel.values).all(axis=1)).max(initial=0))
    return q[: last + 1] if (q[last] == 1).all() else q


def _gaps(q: Floats) -> Flags:
    rows = np.asarray((~np.isnan(q)).any(axis=1))
    inside = np.logical_or.accumulate(rows) & np.logical_or.accumulate(rows[::-1])[::-1]
    return np.asarray(np.isnan(q) & inside[:, None])


def _kind_of_columns(panel: Panel, q: Floats, warnings: list[str]) -> Columns:
    if panel.entries.by_birth:
        return "birth"
    # Generations that were already old when a table starts have no rates for their youth.
    first_ages = (~np.isnan(q)).argmax(axis=0)
    if len(first_ages) > 3 and (np.diff(first_ages[:4]) == -1).all():
        warnings.append(
            "The columns are read as years of birth, since each starts a year younger. "
            "Add columns=birth to confirm, or columns=year for calendar years."
        )
        return "birth"
    if "generational" in panel.grid.content:
        raise MortError(
            "is a generational table. "
            "Add columns=birth if its columns are years of birth, or columns=year if they are calendar years."
        )
    if len(first_ages) > 1 and (title := _title_of_cohorts(panel)):
        warnings.append(
            f"The years are read as calendar years, despite the title '{shorten(title)}'. "
            "Add columns=birth if they are years of birth, or columns=year to confirm."
        )
    return "year"


def _title_of_cohorts(panel: Panel) -> str:
    """A title, or a file's sheet, that speaks of years of birth, unless something there speaks of calendar years."""
    grid = panel.grid
    sheet = [grid.origin.sheet] if grid.origin and grid.file else []
    said = {text: " ".join(words.words_of(text)) for text in [*panel.titles, *sheet]}
    if grid.content or any(map(_OF_CALENDAR_YEARS.search, said.values())):
        return ""
    return next((text for text in [*panel.lone_titles, *sheet] if _OF_COHORTS.search(said[text])), "")


def _by_calendar_year(q: Floats, ages: range, births: range) -> tuple[Floats, range]:
    years = range(births.start + ages.start, births.stop + ages[-1])
    by_year = np.full((len(ages), len(years)), np.nan)
    for row, rates in enumerate(q):
        by_year[row, row : row + len(births)] = rates
    return by_year, years
