"""Improvement scales: derived from a generational table or a fit, or read from a published source."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.errors import MortError
from xlmort.core.paths import Block
from xlmort.core.result import recorded
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.period_shocks import smoothed_until
from xlmort.sources.cells.selection import Selection, SourceOptionsBySex
from xlmort.sources.formats.open_source import SourceLike
from xlmort.tables.read import read_scale
from xlmort.tables.scale import Scale
from xlmort.tables.surface import Lookup, inherited_paths
from xlmort.tables.table import ActsOn, Table, force_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedScale(Scale):
    """The past improvements of a fit or a graduation, with what a convergence from them needs to know."""

    last_weighted_year: int
    smoothed_until: int  # later years' improvements hold their chance shocks


@recorded
def improvement(
    source: Table | FittedModel | SourceLike,
    *,
    acts_on: ActsOn | None = None,
    per: float | None = None,
    sex: str | None = None,
    **options: Unpack[SourceOptionsBySex],
) -> Scale:
    """Derive an improvement scale from a generational table, a fit or a graduation, or read a published one.

    Of a table, the scale is 1 - q(x,t) / q(x,t-1) on each path, and of a fit the same in its fitted years. Any other
    `source` is a path, a pandas table or a list of rows, with rates by age or by age and year; its last year holds
    thereafter, and `per=100` reads per cent. With `acts_on=mu` the scale improves the force of mortality instead of q.
    Returns a scale that `apply`, `taper` and `converge` accept.
    """
    if not isinstance(source, Table | FittedModel):
        return read_scale(source, acts_on, per, Selection(sex=sex, **options))
    if options or sex or per not in (None, 1):
        raise MortError(
            f"options: only acts_on applies to the improvements of a {source.KIND}. Remove the other options."
        )
    if isinstance(source, Table):
        if not source.is_generational:
            raise MortError("source: this table has one year, so it shows no improvement. Give a projection or a grid.")
        return Scale(**_of_table(source, acts_on))
    if len(source.data.years) == 1:
        raise MortError("source: this fit has one year, so it shows no improvement. Fit more years.")
    table = replace(source.as_table(), name=f"{source.name} {source.data.name}".strip(), sex=source.data.sex)
    weighted = source.data.years[np.flatnonzero(source.observations.year_weights)[-1]]
    return FittedScale(
        **_of_table(table, acts_on),
        last_weighted_year=max(weighted, table.years.start + 1),
        smoothed_until=smoothed_until(source),
    )


def _of_table(table: Table, acts_on: ActsOn | None) -> dict[str, Any]:
    """The fields of the scale 1 - q(x,t) / q(x,t-1)."""

    def ratio(now: Floats, then: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            if acts_on == "mu":
                now, then = force_of(now), force_of(then)
                change = np.where(now == then, 1.0, now / then)
                return np.where(np.isfinite(change) & (change > 0), change, np.nan)
            return np.asarray(now / then if then.all() else np.where(then > 0, now / then, np.nan))

    def yearly(ages: Ints, years: Ints, block: Block) -> Floats:
        if years.ndim == 2 and years.shape[0] == 1 and ages.shape[1:] == (1,) and (np.diff(years) == 1).all():
            q = table.lookup(ages, np.append(years[:, :1] - 1, years, axis=1), block)  # each year serves twice
            return 1 - ratio(q[:, 1:], q[:, :-1])
        return 1 - ratio(table.lookup(ages, years, block), table.lookup(ages, years - 1, block))

    def compounding(base_year: int) -> Lookup:
        # The product of the yearly ratios telescopes, so two rates are enough.
        def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
            rows, row_of = distinct(ages)
            return ratio(table.lookup(ages, years, block), table.lookup(rows, np.array(base_year), block)[row_of])

        return lookup

    return dict(
        name=table.name,
        sex=table.sex,
        ages=table.ages,
        years=table.years[1:],
        listed=table.listed[1:],
        lookup=yearly,
        compounding=compounding,
        acts_on=acts_on or "q",
        **inherited_paths(source=table),
    )
