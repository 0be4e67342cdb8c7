"""The base class of tables and scales: rates by age, calendar year and simulated path.

A surface stores no array of rates. It holds a `Lookup`, a function that calculates the rates for the ages, years and
block of paths that are asked for. Each operation on a table wraps that function in another.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, span_array
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL, Block, PathValues, Stat, as_stat, shared_paths, summarise
from xlmort.core.spans import ALL_YEARS, format_span, overlap
from xlmort.sources.cells.words import Sex
from xlmort.sources.provenance import SourcedResult
from xlmort.tables.path_origin import PathOrigin

if TYPE_CHECKING:
    from xlmort.timeseries.dynamics_tests import Tested

# Ages and years that broadcast together give their shape, plus an axis of paths. NaN means unknown.
# The result may be shared or read-only, so callers never write to it.
Lookup = Callable[[Ints, Ints, Block], Floats]

_REMEDY_IF_READ = (
    "Fill in that rate in the source. For a later year or generation, make the table with beyond=flat or beyond=trend."
)
_REMEDY_IF_PROJECTED = (
    "On some path the projected rates are too extreme to close or to improve. Try other ages, or another method."
)

UNDATED = range(0)
YEARS_SHOWN = 125  # of a table that has no last year


class Driver(NamedTuple):
    """A projection that a table or scale was made from, and what valuation and pricing need to know of it."""

    dynamics: pd.DataFrame
    shocks: tuple[str, ...]  # the names of its independent sources of shocks
    first_year: int  # the first simulated year
    spreads_from: int  # the same, or if a base table pins the paths together in a later year, the year after that
    lasting_response: Callable[[int, int], Floats]  # of ln m at an age and year to a unit of each shock in every year
    actual_jump_off_year: int | None = None  # the year in which it leaves fitted rates for crude ones
    smoothed_until: int = 0  # the last year up to which the fitted improvements are free of chance shocks
    is_priced: bool = False  # under market prices of risk, not real-world probabilities
    caution: str | None = None  # a warning for any figure that rests on its projected years
    tested: "tuple[Tested, ...]" = ()  # for the item dynamics_tests
    origins: tuple[PathOrigin, ...] = ()  # of its paths: one, or in a combination one for each table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Surface(SourcedResult):
    """Rates by age and calendar year, on a central path and on any simulated paths."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **SourcedResult.ITEMS,
        "rates": "The rates by age and year; key: an age or a stat",
        "dynamics": "The time-series models behind a projection",
        "dynamics_tests": "Tests of those models: autocorrelation, normality, unit roots and cointegration; "
        "key: a test",
    }

    name: str
    ages: range
    years: range  # those for which it has values
    listed: range  # those that it shows: one or none if it is the same in every year
    lookup: Lookup
    sex: Sex | None = None  # if its source says
    paths: int = 0
    drivers: tuple[Driver, ...] = ()
    shock_dates: tuple[float, ...] = ()  # on which a Solvency II shock starts or ends, in order

    @property
    def is_generational(self) -> bool:
        return len(self.listed) > 1

    @property
    def base_year(self) -> int | None:
        """The first year shown, unless that is shown only because a shock follows it."""
        if not self.listed or any(math.floor(date) - 1 == self.listed.start for date in self.shock_dates):
            return None
        return self.listed.start

    @property
    def label(self) -> str:
        years = format_span(self.listed) if self.listed else ""
        if self.is_generational and self.years.stop > self.listed.stop:
            years += "+"
        return f"{self.name} {format_span(self.ages)} {years}" + (f" {self.paths} paths" if self.paths else "")

    def facts(self) -> dict[str, object]:
        years = format_span(self.listed) if self.listed else "any"
        return {"name": self.name, "ages": format_span(self.ages), "years": years, "paths": self.paths}

    def at(self, ages: Ints, years: Ints, block: Block = CENTRAL) -> Floats:
        """Like `lookup`, for any age and year: applies the rules for the edges, and refuses what is unknown."""
        raise MortError("has no rates.")

    def grid(self, ages: range, years: range, block: Block = CENTRAL) -> Floats:
        """The raw values by age, year and path."""
        return self.lookup(span_array(ages)[:, None], span_array(years)[None, :], block)

    def rates(self, stat: Stat = None) -> pd.DataFrame:
        """Ages down and years across, on the central path or as a statistic of each cell."""
        years = self.listed or ALL_YEARS[:1]
        if (stat := as_stat(stat, self.paths)) is None:
            values = self.grid(self.ages, years)[..., 0]
        elif stat == "paths":
            raise MortError(
                "key: paths would show every path of every rate, which is too many. "
                "Use MORT_Q for the paths at one age."
            )
        else:
            values = np.stack([summarise(self._row(age, years), stat) for age in self.ages])
        columns = pd.Index(self.listed, name="year") if self.listed else ["rate"]
        return pd.DataFrame(values, pd.Index(self.ages, name="age"), columns, copy=True)

    def _row(self, age: int, years: range) -> Floats:
        row = PathValues(lambda block: self.grid(range(age, age + 1), years, block)[0], len(years))
        return row.simulated(self.paths)

    @property
    def dynamics(self) -> pd.DataFrame | str:
        if not self.drivers:
            return f"None: this {self.KIND} does not come from a projection."
        frames = [driver.dynamics for driver in self.drivers]
        numbered = [frame.rename(lambda name, i=i: f"{name} ({i})") for i, frame in enumerate(frames, 1)]
        return frames[0] if len(frames) == 1 else pd.concat(numbered)

    @cached_property
    def dynamics_tests(self) -> pd.DataFrame | str:
        from xlmort.timeseries.dynamics_tests import dynamics_tests, numbered  # kept out of start-up

        tested = [numbered(d.tested, i) if len(self.drivers) > 1 else d.tested for i, d in enumerate(self.drivers, 1)]
        if not any(tested):
            return f"None: this {self.KIND} does not come from a projection of indices."
        return dynamics_tests(chain(*tested))

    def require_years(self, years: Ints) -> None:
        if years.size and years.min() < self.years.start:
            raise MortError(
                f"the {self.KIND} starts in {self.years.start}, but {years.min()} is needed. Use a later year."
            )
        if years.size and years.max() >= self.years.stop:
            raise MortError(
                f"the {self.KIND} ends in {self.years[-1]}, but {years.max()} is needed. "
                "Project further, or make the table with beyond=flat or beyond=trend."
                + (" Or extend the scale with MORT_CONVERGE." if self.KIND == "scale" else "")
            )

    def require_known(self, values: Floats, ages: Ints, years: Ints) -> Floats:
        if np.isnan(values.min(initial=0)):
            unknown = np.isnan(values).any(axis=-1)
            age, year = (np.broadcast_to(labels, unknown.shape)[unknown][0] for labels in (ages, years))
            raise MortError(
                f"the {self.KIND} has no rate at age {age} in {year}. "
                + (_REMEDY_IF_PROJECTED if self.drivers else _REMEDY_IF_READ)
            )
        return values


def inherited_paths(**sources: Surface) -> dict[str, Any]:
    """The `paths` and `drivers` of a surface that is made from these."""
    # A base table gives one year's rates, and none of its trend.
    drivers = {
        (id(driver.dynamics), driver.is_priced): driver._replace(caution=None) if name == "base" else driver
        for name, source in sources.items()
        for driver in source.drivers
    }
    paths = shared_paths(**{name: source.paths for name, source in sources.items()})
    shock_dates = tuple(sorted({date for source in sources.values() for date in source.shock_dates}))
    return {"paths": paths, "drivers": tuple(drivers.values()), "shock_dates": shock_dates}


def common_years(*surfaces: Surface) -> tuple[range, range]:
    """The `years` and `listed` years of something that needs all of these."""
    years = overlap(*(surface.years for surface in surfaces))
    if not years:
        raise MortError("the tables have no year in common. Check their years.")
    varying = [surface.listed for surface in surfaces if surface.is_generational]
    if varying:
        return years, overlap(years, range(min(s.start for s in varying), max(s.stop for s in varying)))
    dates = {surface.listed for surface in surfaces} - {UNDATED}
    return years, dates.pop() if len(dates) == 1 else UNDATED


def grid_lookup(values: Floats, ages: range, years: range) -> Lookup:
    """A lookup on a grid of figures. Its nearest column serves in other years."""

    def lookup(at_ages: Ints, at_years: Ints, _: Block) -> Floats:
        return np.asarray(values[at_ages - ages.start, np.clip(at_years - years.start, 0, values.shape[1] - 1), None])

    return lookup


def piecewise(first_here: Flags, first: Lookup, second: Lookup, ages: Ints, years: Ints, block: Block) -> Floats:
    """Take each cell from `first` where `first_here` is true, and else from `second`. Each sees only its own cells."""
    if first_here.all() or not first_here.any():
        return (first if first_here.all() else second)(ages, years, block)
    here, ages, years = np.broadcast_arrays(first_here, ages, years)
    one, other = first(ages[here], years[here], block), second(ages[~here], years[~here], block)
    values = np.empty((*here.shape, max(one.shape[-1], other.shape[-1])))
    values[here], values[~here] = one, other
    return values


def constant(value: float) -> Lookup:
    return lambda ages, years, _: np.full((*np.broadcast_shapes(ages.shape, years.shape), 1), value)
