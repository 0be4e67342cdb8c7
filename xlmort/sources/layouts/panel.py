"""The panel: figures by age and year, collected from the cells in which a layout found them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.spans import format_ranges, positions
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid
from xlmort.sources.cells.headers import Name
from xlmort.sources.cells.labels import AFTER_THE_LAST
from xlmort.sources.cells.selection import KEEP_ONE, OptionNeeded, remedy_for_repeat
from xlmort.sources.cells.words import Sex
from xlmort.sources.layouts.context import titles_above

_DASHES = ("-", "–", "—")


class Entries(NamedTuple):
    """The cell, age and year of each figure that a layout found. Each array has one element for each figure."""

    rows: Ints
    columns: Ints
    ages: Floats
    years: Floats | None
    header: str = ""  # the name given to the figures themselves, such as "qx"
    open_age: bool = False  # the last age stands for all older ones too
    by_birth: bool = False  # the years are headed as years of birth
    groups: frozenset[range] = frozenset()  # the age labels that name several ages
    years_across: bool = False  # the years are headers
    by_sex: bool = False  # each row says its sex
    ageless: bool = False  # there are also figures of unknown age
    name: Name = ()  # all the headers of the figures
    sex: Sex | None = None  # by those headers
    labels: tuple[int, ...] = ()  # the columns of the ages and years, or with `transposed` their rows
    top: int | None = None  # the row of the years, if they are headers
    transposed: bool = False  # the ages run across


@dataclass(frozen=True, eq=False)
class Panel:
    """Figures in an array by age and year, with their cells so that a message can name one."""

    ages: range
    years: range | None
    values: Floats  # by age and year, with one column if there are no years; NaN where missing
    entries: Entries
    grid: Grid
    starts: tuple[int, ...]  # the first age of each group, whose row holds its figures; or else every age
    has_dashes: bool  # which were read as 0

    @classmethod
    def gather(cls, grid: Grid, entries: Entries, counts: bool, abridged: bool = False) -> "Panel":
        ages, starts = _age_rows(entries, counts, abridged)
        years = None if entries.years is None else _consecutive_range(entries.years, "year")
        values = np.full((len(ages), len(years or [0])), np.nan)
        slots = _slots(entries, ages, years)
        if (repeats := np.bincount(slots) > 1).any():
            _refuse_repeat(grid, entries, *np.flatnonzero(slots == repeats.argmax())[:2])
        figures = grid.numbers[entries.rows, entries.columns]
        unread = np.flatnonzero(np.isnan(figures))
        rows, columns = entries.rows[unread], entries.columns[unread]
        dashes = np.array([counts and text in _DASHES for text in grid.texts[rows, columns]], dtype=bool)
        grid.numbers_at(rows[~dashes], columns[~dashes])  # refuses any text but a mark for a missing figure
        figures[unread[dashes]] = 0
        values.ravel()[slots] = figures
        if entries.open_age and len(ages) > 1 and _last_label(grid, entries) == AFTER_THE_LAST:
            values[-1, np.isnan(values[-2])] = np.nan  # in those years the open group begins at a younger age
        return cls(ages, years, values, entries, grid, starts, bool(dashes.any()))

    @cached_property
    def titles(self) -> list[str]:
        """The texts that stand above the figures, headers included."""
        return [*filter(None, [self.grid.title]), *titles_above(self.grid, self.entries.rows.min())]

    @property
    def lone_titles(self) -> list[str]:
        """Those that have a row to themselves, and so are no column's header."""
        above = self.grid.texts[: min(self.entries.rows.min(), HEADER_WITHIN)]
        return [text for row in above if np.count_nonzero(row) == 1 for text in row if text]

    @property
    def has_signs(self) -> bool:
        """Whether any figure was written with % or ‰."""
        return any(text.endswith(("%", "‰")) for text in set(self.grid.texts[self.entries.rows, self.entries.columns]))

    @property
    def by_age(self) -> Floats:
        """The values, with those of each group of ages at every age in it."""
        firsts = np.array(self.starts)[np.searchsorted(self.starts, self.ages, side="right") - 1]
        return np.asarray(self.values[firsts - self.ages.start])

    @property
    def absent(self) -> Flags:
        """The cells for which a list has no row, though it has rows for younger and for older ages in that year."""
        given = np.zeros(self.values.shape, bool)
        if len(self.entries.rows) == given.size:
            return given
        given.flat[_slots(self.entries, self.ages, self.years)] = True
        inside = np.logical_or.accumulate(given) & np.logical_or.accumulate(given[::-1])[::-1]
        return np.asarray(inside & ~given & np.isin(self.ages, self.starts)[:, None])

    def in_years(self, years: range) -> "Panel":
        """Only these of its years."""
        entries = self.entries
        if self.years is None or entries.years is None:
            return self
        kept = (entries.years >= years.start) & (entries.years < years.stop)
        entries = entries._replace(
            rows=entries.rows[kept], columns=entries.columns[kept], ages=entries.ages[kept], years=entries.years[kept]
        )
        return replace(self, years=years, values=self.values[:, positions(self.years, years)], entries=entries)

    def refuse(self, wrong: Flags, fault: str) -> None:
        """Refuse the first of the flagged values, naming its cell."""
        if wrong.any():
            slot = int(wrong.argmax())
            found = np.flatnonzero(_slots(self.entries, self.ages, self.years) == slot)
            if not found.size:
                age, year = divmod(slot, self.values.shape[1])
                raise MortError(f"age {self.ages[age]} has no row for {(self.years or [0])[year]}. Add it.")
            row, column = self.entries.rows[found[0]], self.entries.columns[found[0]]
            place = f"{self.grid.where(row, column)} ({label_of(self.entries, found[0])})"
            raise MortError(f"{self.grid.shown(row, column) or 'the blank'} in {place} {fault}")


def _refuse_repeat(grid: Grid, entries: Entries, first: int, second: int) -> NoReturn:
    rows, columns = entries.rows, entries.columns
    one, other = (grid.where(rows[i], columns[i]) for i in (first, second))
    places = f"{one.removesuffix(f' of {grid.file}')} and {other}"
    labels = range(columns.min() if columns[first] == columns[second] else 0)
    remedy = remedy_for_repeat(grid, rows.min(), rows[first], rows[second], labels)
    error = MortError if remedy == KEEP_ONE else OptionNeeded
    raise error(f"{label_of(entries, first)} appears twice, in {places}. {remedy}")


def _last_label(grid: Grid, entries: Entries) -> str:
    last, line = entries.ages.argmax(), entries.labels[0]
    return str(grid.texts[line, entries.columns[last]] if entries.transposed else grid.texts[entries.rows[last], line])


def _slots(entries: Entries, ages: range, years: range | None) -> Ints:
    slots = entries.ages - ages.start
    if years is not None and entries.years is not None:
        slots = slots * len(years) + entries.years - years.start
    return slots.astype(np.int64)


def label_of(entries: Entries, i: int | np.integer) -> str:
    return f"age {entries.ages[i]:g}" + ("" if entries.years is None else f", year {entries.years[i]:g}")


def _age_rows(entries: Entries, counts: bool, abridged: bool) -> tuple[range, tuple[int, ...]]:
    starts = tuple(np.flatnonzero(np.bincount(entries.ages.astype(int))).tolist())
    if entries.groups:
        covered = [age for group in entries.groups | _single_ages(starts, entries.groups) for age in group]
        if len(covered) > len(set(covered)):
            raise MortError("has age groups that overlap. Give each age once.")
        return _consecutive_range(np.array(covered), "age"), starts
    fives = [age for age in starts if age != 1 or starts[0] != 0]
    if (counts or (abridged and starts[:2] == (0, 1))) and len(fives) > 2 and set(np.diff(fives)) == {5}:
        return range(starts[0], starts[-1] + (5 if counts else 1)), starts
    return _consecutive_range(entries.ages, "age"), starts


def _single_ages(starts: tuple[int, ...], groups: frozenset[range]) -> set[range]:
    return {range(age, age + 1) for age in set(starts) - {group.start for group in groups}}


def _consecutive_range(labels: Floats, noun: str) -> range:
    span = range(int(labels.min()), int(labels.max()) + 1)
    absent = np.flatnonzero(np.bincount((labels - span.start).astype(int)) == 0) + span.start
    if absent.size:
        raise MortError(f"the {noun}s skip {format_ranges(absent)}. Give every single {noun}, blank if it is unknown.")
    return span
