"""A select table as rates by attained age: its ultimate rates, or those of a life selected at one age.

A row by entry age follows one life: q[x], q[x]+1, q(x+2). A row by attained age holds lives of one age: q[x], q[x-1]+1,
q(x). The figures of the two look alike, so the labels or the option select_by must tell them apart.
"""

from collections.abc import Collection

import numpy as np

from xlmort.core.errors import MortError, shorten
from xlmort.core.spans import format_ranges
from xlmort.core.warnings import warn
from xlmort.sources.cells import words
from xlmort.sources.cells.durations import SelectBy, age_in_header, age_in_title
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.selection import OptionNeeded, Selection
from xlmort.sources.layouts.panel import Entries
from xlmort.sources.layouts.select_columns import DurationRates, SelectCells, find_select_cells

_LONG_PERIOD = 10  # years, over which rates more than double, so that the figures show an error of that many ages
_ADULT = 30


def select_entries(
    grid: Grid, quantity: Collection[str], selection: Selection, select_by: SelectBy | None
) -> Entries | None:
    """The entries of a select table; None if the grid is not one."""
    cells = find_select_cells(grid, quantity, selection)
    if cells is None or not any(each.rows.size for each in [*cells.select, cells.ultimate] if each):
        if selection.select_age is not None:
            raise OptionNeeded(
                "is not a select table. Remove select_age, or head the columns as in q[x], q[x]+1, qx+2 "
                "or Duration 0, Duration 1, Durations 2+."
            )
        if select_by:
            warn("The option select_by has no effect, since the source is not a select table. Remove it.")
        return None
    if (age := selection.select_age) is not None:
        by = _rows_by(cells, select_by)
        pieces = _followed(cells, age, by, select_by)
        return _entries(cells, pieces, f"for entry at {age}, in rows by {by} age")
    if cells.named and cells.named is not cells.ultimate:
        return _entries(cells, [_moved(cells.named, cells.named.label.ahead or 0)])
    if cells.ultimate is None:
        if selection.column:
            return None
        raise OptionNeeded(
            "holds select rates and no ultimate ones. Give the age at selection with the option select_age."
        )
    if cells.select and not cells.named and selection.table is None:
        name = shorten(grid.title, 60) or "The source"
        warn(
            f"{name} is a select table, and only its ultimate rates are used. "
            "For the select rates, give the option select_age."
        )
    rows_by = select_by or _stated_age(cells)
    if cells.ultimate.label.ahead is None:
        is_plain = bool(cells.named) or words.mentions(cells.ultimate.header, words.Q)
        rows_by = _rows_by(cells, select_by, may_assume=is_plain, follows=False)
    return _entries(cells, [_ultimate(cells, cells.ultimate, rows_by, select_by)])


def _rows_by(
    cells: SelectCells, select_by: SelectBy | None, may_assume: bool = False, follows: bool = True
) -> SelectBy:
    """Whether the rows are by entry age or by attained age."""
    stated = _stated_age(cells)
    if select_by and stated and select_by != stated:
        warn(
            f"The rows are read by {select_by} age, as select_by says, but the source says that they are by {stated} "
            "age. Remove select_by to follow the source."
        )
    if known := select_by or stated:
        return known
    label = cells.ultimate.label if cells.ultimate else None
    if len(cells.select) == 1 and label and label.ahead is not None:
        return "attained"  # in the first year the two ages are the same
    # Rates for "durations 2+" are of no one entry age, so such a table is nearly always by attained age.
    if not (may_assume or (label and label.is_open) or len(cells.select) == 1):
        raise OptionNeeded(
            "is a select table that does not say which age its rows are by. If each row follows one life, add "
            "select_by=entry. If each holds lives of one age, add select_by=attained."
        )
    if follows or not (label and label.is_open):
        warn(
            "The select table does not say which age its rows are by, and is read by attained age. "
            "Add select_by=attained to confirm, or select_by=entry if each row follows one life."
        )
    return "attained"


def _stated_age(cells: SelectCells) -> SelectBy | None:
    """The age that the source shows its rows to be by: in its headers, its titles, or the ages that have rates."""
    if len(cells.select) > 1 and (ahead := cells.select[1].label.ahead) is not None:
        return "entry" if ahead else "attained"
    if cells.has_end_ages or (cells.ultimate and cells.ultimate.label.ahead):
        return "entry"
    titled = {age_in_title(title) for title in cells.titles} - {None}
    if len(titled) == 1:
        return titled.pop()
    # With the same entry ages at every duration, each duration of a table by attained age runs one age later.
    given = [each.ages for each in cells.select if each.ages.size]
    if len(given) > 1 and any((np.diff([edge(ages) for ages in given]) == 1).all() for edge in (np.min, np.max)):
        return "attained"
    return age_in_header(cells.age_header)


def _followed(cells: SelectCells, age: int, by: SelectBy, select_by: SelectBy | None) -> list[DurationRates]:
    """The rates of a life selected at `age`: its select rates, and then the ultimate ones."""
    pieces = []
    for duration, rates in enumerate(cells.select):
        rates = _moved(rates, duration if by == "entry" else 0)
        if age + duration not in rates.ages:
            break
        pieces.append(_between(rates, age + duration, age + duration))
    if not pieces:
        ages = f"Give a select_age among {format_ranges(cells.select[0].ages)}" if cells.select else "Include them"
        raise OptionNeeded(f"has no select rates from age {age}. {ages}.")
    end = age + len(pieces)
    if cells.ultimate is None:
        warn(
            f"The select table has no ultimate rates, so it ends at age {end - 1}. "
            "Join an ultimate table to it with MORT_BLEND."
        )
        return pieces
    later = _between(_ultimate(cells, cells.ultimate, by, select_by), end, np.inf)
    if len(pieces) < len(cells.select) and end in later.ages:
        warn(f"A life selected at {age} has no select rate at {end}, so the ultimate rates are used from there.")
    return [*pieces, later]


def _ultimate(
    cells: SelectCells, rates: DurationRates, by: SelectBy | None, select_by: SelectBy | None
) -> DurationRates:
    """The ultimate rates by attained age. In a row by entry age they may be of that age, or of the period's end."""
    stated, period = rates.label.ahead, len(cells.select)
    if by != "entry":
        return _moved(rates, stated or 0)
    shown = _ahead_by_figures(cells, rates)
    if (
        stated is None
        and shown is None
        and rates.ages.min(initial=np.inf) == cells.select[0].ages.min(initial=np.inf) + period
    ):
        shown = 0  # blank until the youngest entrant's select period ends
    if stated is not None and shown not in (None, stated):
        warn(
            f"The ultimate rates join the select ones only if their ages are {period} years "
            f"{'older' if shown else 'younger'} than labelled, so they are read at those ages. "
            "Check them against the publication."
        )
    if stated is None and shown is None and not select_by:
        warn(
            f"The ultimate rate in the row of entry age x is read as the rate at age x+{period}. "
            "Add select_by=entry to confirm. If it is the rate at age x, head its column qx."
        )
    return _moved(rates, next(each for each in (shown, stated, period) if each is not None))


def _ahead_by_figures(cells: SelectCells, ultimate: DurationRates) -> int | None:
    """How far the ultimate rates' ages must be moved to meet the last select rates, if that is plain."""
    period, numbers = len(cells.select), cells.view.numbers
    if period < _LONG_PERIOD:
        return None
    last, misfits = _between(_moved(cells.select[-1], period - 1), _ADULT + period, np.inf), {}
    for ahead in (0, period):
        _, here, there = np.intersect1d(last.ages, ultimate.ages + ahead, return_indices=True)
        one, other = numbers[last.rows[here], last.column], numbers[ultimate.rows[there], ultimate.column]
        if not (positive := (one > 0) & (other > 0)).any():
            return None
        misfits[ahead] = abs(np.median(np.log(one[positive] / other[positive])))
    best, worst = sorted(misfits, key=misfits.__getitem__)
    return best if misfits[best] < np.log(1.35) and misfits[worst] > np.log(2) else None


def _moved(rates: DurationRates, years: int) -> DurationRates:
    return rates._replace(ages=rates.ages + years)


def _between(rates: DurationRates, first: float, last: float) -> DurationRates:
    kept = (rates.ages >= first) & (rates.ages <= last)
    return rates._replace(rows=rates.rows[kept], ages=rates.ages[kept])


def _entries(cells: SelectCells, pieces: list[DurationRates], how: str = "") -> Entries:
    """`how` the rates were taken is shown with their headers in the item `source`."""
    pieces = [each for each in pieces if each.rows.size]
    if not pieces:
        raise MortError("has no rates in that column of its select table. Check the cells.")
    header = " to ".join(dict.fromkeys([pieces[0].header, pieces[-1].header]))
    return Entries(
        *cells.view.place(
            np.concatenate([each.rows for each in pieces]),
            np.concatenate([np.full(len(each.rows), each.column) for each in pieces]),
        ),
        ages=np.concatenate([each.ages for each in pieces]),
        years=None,
        header=header,
        by_sex=cells.by_sex,
        name=(*cells.heading, f"{header}, {how}" if how else header),
        sex=cells.sex,
        labels=(cells.age_column,),
        transposed=cells.view.transposed,
    )
