"""A swap's premium: the share by which its fixed leg exceeds the payments expected on the central path."""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.warnings import warn
from xlmort.tables.table import Table, force_of, scaled
from xlmort.valuation.hedging.index_checks import tables_in_use
from xlmort.valuation.hedging.legs import PRESENT_VALUE, TablesBySex, central_flows, following, with_change
from xlmort.valuation.scheme.results import Valuation

_REAL_WORLD = Block(prices=())


def risk_neutral_premium(valuation: Valuation, years: int, priced: TablesBySex, index: TablesBySex | None) -> float:
    """The premium at which the swap is worth nothing on the risk-neutral central path."""
    if not all(map(_is_priced, priced)):
        raise MortError("the table is not risk-neutral. Make it with MORT_RISK_NEUTRAL, or give a rate such as 4%.")
    if any(_is_priced(table) for _, table in tables_in_use(valuation)):
        warn(
            "The valuation's tables are risk-neutral, so the premium counts the price of risk twice. "
            "Value on the best estimate."
        )

    def change(table: Table) -> Table:
        if index is None:
            return _with_prices_of(priced.of(table.sex), table)
        return following(table, index.of(table.sex), _with_prices_of(priced.of(table.sex), index.of(table.sex)))

    floating = with_change(valuation.model, change).central_values().flows[2, :years].sum()
    return float(floating / central_flows(valuation)[PRESENT_VALUE, :years].sum() - 1)


def _is_priced(table: Table) -> bool:
    return any(driver.is_priced for driver in table.drivers)


def _with_prices_of(priced: Table, table: Table) -> Table:
    """The central path of `table`, with its force multiplied by that of `priced` over its own best estimate's.

    The level of `priced` cancels, so it may be a table of another population. Its nearest age serves beyond its ages.
    """

    def lookup(ages: Ints, years: Ints, _: Block) -> Floats:
        nearest = np.clip(ages, priced.ages.start, priced.closes_at - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = force_of(priced.at(nearest, years)) / force_of(priced.at(nearest, years, _REAL_WORLD))
        return scaled(table.lookup(ages, years, CENTRAL), np.where(np.isfinite(ratio), ratio, 1), "mu")

    return replace(table, lookup=lookup)
