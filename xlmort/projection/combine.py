"""Combining tables: the weighted mean of their log forces, with their paths shared out or averaged."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, listing
from xlmort.core.paths import Block
from xlmort.core.result import recorded, with_value_column
from xlmort.core.spans import format_span
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.tables.checks import shared_sex
from xlmort.tables.path_origin import PathOrigin
from xlmort.tables.surface import Driver, Lookup, common_years, constant, inherited_paths, piecewise
from xlmort.tables.table import Table, force_of, q_of
from xlmort.timeseries.dynamics_tests import numbered

CombineMethod = Literal["mixture", "average"]


@recorded
def combine(
    tables: Sequence[Table | None], weights: ArrayLike | None = None, *, method: CombineMethod = "mixture"
) -> Table:
    """Combine several tables into one, for the ages and years that they all have.

    The central path is the weighted mean of their log forces. `weights` are scaled to sum to 1, and are equal by
    default. Each simulated path is that of one of the tables, which share the paths by weight, so that percentiles
    allow for model risk. `method="average"` takes the weighted mean of the log forces on each path, which is narrower.
    """
    members, shares = _with_shares(tables, weights)
    inherited = inherited_paths(**{f"table {number}": table for number, table in members.items()})
    chosen, paths = list(members.values()), inherited["paths"]
    ages, closes_at, is_closed = _common_ages(chosen)
    years, listed = common_years(*chosen)
    _warn_of_differences(members, paths, is_closed, method)
    merged, owners = _merged_driver(members, shares), _owners(shares, paths, chosen)
    if merged:
        inherited["drivers"] = (merged._replace(origins=_origins(chosen, owners if method == "mixture" else None)),)
    lookups = [_lookup_of(table, merged) for table in chosen]

    def averaged(ages: Ints, years: Ints, block: Block) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = (np.log(force_of(lookup(ages, years, block))) for lookup in lookups)
            return q_of(np.exp(sum(share * log for share, log in zip(shares, logs, strict=True))))

    def of_owners(ages: Ints, years: Ints, block: Block, here: Ints) -> Floats:
        q = np.empty((*np.broadcast_shapes(ages.shape, years.shape), len(here)))
        for owner in np.unique(here):
            np.copyto(q, lookups[owner](ages, years, block), where=here == owner)
        return q

    def mixed(ages: Ints, years: Ints, block: Block) -> Floats:
        if block.paths is None or not paths:
            return averaged(ages, years, block)
        here = owners[block.paths.start : block.paths.stop]
        q = of_owners(ages, years, block, here)
        if block.shock_year is None:
            return q
        # One year does not show which model is right. Each path moves the mean of them all by its own model's change.
        central = replace(block, paths=None, shock_year=None)
        with np.errstate(divide="ignore", invalid="ignore"):
            change = force_of(q) / force_of(of_owners(ages, years, central, here))
        return q_of(force_of(averaged(ages, years, central)) * np.where(np.isfinite(change), change, 1))

    return Table(
        name=f"combination of {len(chosen)}",
        sex=shared_sex(*(table.sex for table in chosen)),
        ages=ages,
        years=years,
        listed=listed,
        lookup=mixed if method == "mixture" else averaged,
        closes_at=closes_at,
        is_closed=is_closed,
        exposures=next((table.exposures for table in chosen if table.exposures is not None), None),
        amounts_gap_warnings=tuple(warning for table in chosen for warning in table.amounts_gap_warnings),
        **inherited,
    )


def _with_shares(tables: Sequence[Table | None], weights: ArrayLike | None) -> tuple[dict[int, Table], Floats]:
    """The tables that have any weight, by their place in the list, and their weights scaled to sum to 1."""
    if not isinstance(tables, Sequence) or not all(table is None or isinstance(table, Table) for table in tables):
        raise MortError("tables: needs a list of tables. Project a fit first.")
    given = {number: table for number, table in enumerate(tables, 1) if table is not None}
    if not given:
        raise MortError("tables: the range is empty. Give cells that hold tables.")
    values = np.ones(len(tables)) if weights is None else np.asarray(weights, dtype=float).ravel()
    if len(values) < max(given) or not np.isnan(values[len(tables) :]).all():
        raise MortError(f"weights: has {len(values)} cells for {len(tables)} tables. Give one for each.")
    values = values[[number - 1 for number in given]]
    if not (np.isfinite(values) & (values >= 0)).all() or not values.any():
        raise MortError("weights: each table needs a weight of 0 or more, and one must be above 0.")
    members = {number: table for (number, table), weight in zip(given.items(), values, strict=True) if weight}
    return members, values[values > 0] / values.sum()


def _common_ages(tables: list[Table]) -> tuple[range, int, bool]:
    """The ages, the age from which q is 1, and whether that closes the table. A closed table has all higher ages."""
    first, unclosed = max(table.ages.start for table in tables), [table for table in tables if not table.is_closed]
    stop = min(table.ages.stop for table in unclosed) if unclosed else max(table.ages.stop for table in tables)
    if stop <= first:
        spans = listing(format_span(table.ages) for table in tables)
        raise MortError(
            f"tables: have no age in common. Their ages are {spans}. To join tables at an age, use MORT_BLEND."
        )
    return range(first, stop), stop if unclosed else max(table.closes_at for table in tables), not unclosed


def _warn_of_differences(members: dict[int, Table], paths: int, is_closed: bool, method: CombineMethod) -> None:
    def which(numbers: list[int]) -> str:
        return f"Table {numbers[0]} has" if len(numbers) == 1 else f"Tables {listing(map(str, numbers))} have"

    if {"male", "female"} <= {table.sex for table in members.values()}:
        warn(
            "The tables are of both men and women, and their mean log force is not that of a mixed group. "
            "Check the sexes. For a unisex table, use MORT_BLEND with a weight."
        )
    if not is_closed and any(table.is_closed for table in members.values()):
        unclosed = [number for number, table in members.items() if not table.is_closed]
        warn(
            f"{which(unclosed)} no rates at the oldest ages, so those ages are dropped from the other tables too. "
            "Close each table first with MORT_CLOSE."
        )
    if paths and (central := [number for number, table in members.items() if not table.paths]):
        warn(
            f"{which(central)} no paths, so the percentiles leave out part of the risk. "
            "Give each table the same number of paths."
        )
    if len({driver.is_priced for table in members.values() for driver in table.drivers}) > 1:
        warn("Some of the tables are risk-neutral, and some are not. Combine first, and then use MORT_RISK_NEUTRAL.")
    if not paths and method == "average":
        warn_of_no_effect(
            "on tables without paths. Project the tables with paths, or remove the option.", method=method
        )


def _owners(shares: Floats, paths: int, tables: list[Table]) -> Ints:
    """The table that each path is taken from. It depends on the weights alone, so two combinations line up.

    A combination of combinations is shuffled in another order, or it would take only some of the inner tables.
    """
    steps = {step for table in tables if table.step for step in table.step.history()}
    order = np.random.default_rng(sum(step.operation == "combine" for step in steps)).permutation(paths)
    return np.asarray(np.searchsorted(np.cumsum(shares)[:-1], (order + 0.5) / max(paths, 1)))


def _origins(tables: list[Table], owners: Ints | None) -> tuple[PathOrigin, ...]:
    """The origins of the tables' paths. With `owners`, each serves only on the paths that are taken from its table."""
    return tuple(
        origin if owners is None else origin._replace(on_paths=origin.on_paths & (owners == number))
        for number, table in enumerate(tables)
        for driver in table.drivers
        for origin in (driver.origins if table.paths else ())
    )


def _numbered(shocks: tuple[str, ...]) -> list[str]:
    """Names that differ, although a spread from a spread repeats them."""
    return [name + (f" ({shocks[:i].count(name) + 1})" if name in shocks[:i] else "") for i, name in enumerate(shocks)]


def _merged_driver(members: dict[int, Table], shares: Floats) -> Driver | None:
    """One driver for all, in which shocks of one name are one source of risk, and so take one market price."""
    if any(len(table.drivers) > 1 or any(each.is_priced for each in table.drivers) for table in members.values()):
        return None
    drivers = {number: table.drivers[0] for number, table in members.items() if table.drivers}
    if not drivers:
        return None
    share_of = dict(zip(members, shares, strict=True))
    shocks = tuple(dict.fromkeys(name for driver in drivers.values() for name in _numbered(driver.shocks)))

    def lasting_response(age: int, year: int) -> Floats:
        total = np.zeros(len(shocks))
        for number, driver in drivers.items():
            places = [shocks.index(name) for name in _numbered(driver.shocks)]
            total[places] += share_of[number] * driver.lasting_response(age, year)
        return total

    frames = [driver.dynamics.add_suffix(f" ({number})", axis=0) for number, driver in drivers.items()]
    each = drivers.values()
    return Driver(
        dynamics=with_value_column(pd.concat(frames), "estimate"),
        shocks=shocks,
        first_year=max(driver.first_year for driver in each),
        spreads_from=min(driver.spreads_from for driver in each),
        lasting_response=lasting_response,
        actual_jump_off_year=max(driver.actual_jump_off_year or 0 for driver in each) or None,
        smoothed_until=min(driver.smoothed_until for driver in each),
        caution=next((driver.caution for driver in each if driver.caution), None),
        tested=tuple(index for number, driver in drivers.items() for index in numbered(driver.tested, number)),
    )


def _lookup_of(table: Table, merged: Driver | None) -> Lookup:
    """A table's q at any age from its first, under its own share of the merged driver's market prices."""
    own = [merged.shocks.index(name) for each in table.drivers for name in _numbered(each.shocks)] if merged else []

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        if block.prices and merged:
            block = replace(block, prices=tuple(block.prices[place] for place in own))
        return piecewise(ages < table.closes_at, table.lookup, constant(1.0), ages, years, block)

    return lookup
