"""Checks on deaths and exposures as they are read: rates in place of counts, swapped arguments, units and gaps."""

import re

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.core.errors import MortError, count, shorten
from xlmort.core.spans import format_ranges
from xlmort.core.warnings import warn
from xlmort.populations.population import AgeRows
from xlmort.sources.cells import words
from xlmort.sources.formats.hmd import Heading
from xlmort.sources.layouts.panel import Panel
from xlmort.tables.checks import HIGHEST_RATE_WHEN_YOUNG, lowest_plausible_rate

_FEW_DEATHS = 10
_JUDGED_FROM = 30  # the age; below it, real rates differ too widely
# After a number, as in "12 months to June", the word gives the period of the study.
_SHORT_UNIT = re.compile(r"(?<!\d )(?<!twelve )\b(?:days|weeks|months|quarters)\b")


def require_counts(panel: Panel, argument: str) -> None:
    """Refuse a source whose header or title shows that it holds rates, or that the two sources are swapped."""
    header, rates = panel.entries.header, words.PROBABILITY | words.RATE | {"mx", "mux"}
    own, other = (words.DEATHS, words.EXPOSURE) if argument == "deaths" else (words.EXPOSURE, words.DEATHS)
    if len(header) > 1 and words.is_named(header, other):
        raise MortError(f"is headed '{header}'. Give the deaths first, and the exposures second.")
    is_titled = any(words.mentions(text, rates) for text in panel.titles) and not words.mentions(header, own)
    are_fractions = argument == "deaths" and is_titled and (panel.values % 1 > 0).mean() > 0.8
    if panel.grid.content or words.mentions(header, rates) or are_fractions:
        raise MortError(
            "holds rates, according to its header or title. Give counts instead. "
            "If the rates are meant, add deaths_are=m or deaths_are=q, or use MORT_TABLE."
        )


def gap_warnings(died: Panel, exposed: Panel) -> list[str]:
    """Warn of cells that are left out as blank, such as those where a pivot table has no deaths to show.

    Leaving out the cells in which nobody died would raise every rate.
    """
    no_deaths, no_exposure = np.isnan(died.values), np.isnan(exposed.values)
    lacks_zeros = 0 < np.nanmin(died.values) < _FEW_DEATHS
    causes = (
        (
            no_deaths & (exposed.values > 0) & lacks_zeros,
            "an exposure but no figure for deaths",
            "Write 0 where nobody died.",
        ),
        (no_exposure & (died.values > 0), "deaths but no exposure", "Fill in the exposures, or fit without them."),
        (died.absent & no_exposure, "no row", "Add the rows, blank if the figures are unknown."),
    )
    warnings = []
    for cells, cause, remedy in causes:
        if cells.any():
            age, year = np.argwhere(cells)[0]
            first = f"age {died.ages[age]}" + (f" in {died.years[year]}" if died.years else "")
            warnings.append(
                f"The data leave out {count(int(cells.sum()), 'cell')} with {cause}, the first at {first}. {remedy}"
            )
    if died.has_dashes or exposed.has_dashes:
        warnings.append("A dash is read as 0. Write 0 to confirm, or leave the cell blank if it is unknown.")
    if died.entries.ageless:
        warnings.append(
            "Deaths of no stated age are left out. If there are many, distribute them over the ages in the source."
        )
    return warnings


def require_hmd_file(heading: Heading, content: str, alone: bool) -> None:
    """Refuse a Human Mortality Database file that is not the period deaths or exposures wanted."""
    files = "Give Deaths_1x1.txt first and Exposures_1x1.txt second"
    if heading.content != content:
        if heading.content in ("death rates", "life tables"):
            files += "; rates and life tables go to MORT_TABLE"
        elif "population" in heading.content:
            files += "; for populations on 1 January add exposure=january"
        raise MortError(f"this HMD file holds {heading.content}, not {content}. {files}.")
    if alone or "cohort" in heading.form or "lexis" in heading.form:
        raise MortError(f"this HMD file holds only {heading.content} ({heading.form}). {files}.")


def stated_unit(exposed: Panel) -> str:
    """The unit shorter than a year that the exposures' header or title names; blank if none does."""
    titles = [text for text in exposed.lone_titles if words.mentions(text, words.EXPOSURE)]
    for text in (" ".join(exposed.entries.name), *titles):
        said = words.words_of(text)
        if (found := _SHORT_UNIT.search(" ".join(said))) and {"years", "365", "age"}.isdisjoint(said):
            return found[0]
    return ""


def check_exposures(died: Floats, exposed: Floats, rows: AgeRows, years: range, unit: str) -> None:
    """Refuse figures that cannot be deaths and exposures, and warn if the exposures seem not to be in years."""
    known = ~np.isnan(died + exposed)
    deaths, exposure = died[known], exposed[known]
    if not exposure.any():
        raise MortError("no cell has both deaths and an exposure. Check the ranges and the sex.")
    if np.array_equal(deaths, exposure):
        # Rates of 1 mislead nobody, and this is how to look at a file of deaths before its exposures are at hand.
        warn(
            "The deaths and the exposures are the same figures, so every death rate is 1. "
            "Check that the two arguments point to different data."
        )
        return
    if deaths.sum() > exposure.sum():
        raise MortError("there are more deaths than years of exposure. Give the deaths first, and exposures in years.")
    are_small = (deaths < 0.5).mean() > 0.5 and (
        np.median(exposure) > 100 or (deaths.max() <= 1 and np.median(exposure) > 5)
    )
    if are_small and (deaths[deaths > 0] % 1 > 0).sum() > max(0.9 * (deaths > 0).sum(), len(deaths) / 2):
        raise MortError("deaths: these look like death rates. Add deaths_are=m or deaths_are=q, or use MORT_TABLE.")
    young = (rows.middles < 70)[:, None] & known
    if died[young].sum() > max(HIGHEST_RATE_WHEN_YOUNG * exposed[young].sum(), _FEW_DEATHS):
        warn("Death rates below age 70 average over 15%. Check that the exposures are not in hundreds or thousands.")
    if unit:
        warn(
            f"The exposures are headed as {unit}, but are read as years. "
            "Convert them to years, and change the header to say so."
        )
    else:
        _check_low_rates(died, exposed, rows, years)


def _check_low_rates(died: Floats, exposed: Floats, rows: AgeRows, years: range) -> None:
    """Warn if, in all or in any year, the deaths are fewer than the lowest plausible rates and chance can explain."""
    cells = (rows.middles >= _JUDGED_FROM)[:, None] & ~np.isnan(died + exposed)
    actual = died.sum(axis=0, where=cells)
    fewest = (exposed * lowest_plausible_rate(rows.middles)[:, None]).sum(axis=0, where=cells)

    def too_few(deaths: Floats, expected: Floats) -> Flags:
        return np.asarray(deaths < expected - 3 * np.sqrt(expected))

    # A year without any death is in no wrong unit. A fit points it out, with the option that leaves it out.
    is_low = (too_few(actual, fewest) & (actual > 0)) | too_few(actual.sum(), fewest.sum())
    if is_low.any():
        when = "" if is_low.all() else f" in {shorten(format_ranges(np.array(years)[is_low]), 40)}"
        rate = actual[is_low].sum() / exposed.sum(axis=0, where=cells)[is_low].sum()
        warn(
            f"Death rates{when} are too low for the ages: {1000 * rate:.2g} per 1,000 from age {_JUDGED_FROM} up. "
            "Give exposures in years, not months or days, and check that no deaths are missing."
        )
