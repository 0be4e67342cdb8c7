"""A swap's premium: the share by which its fixed leg exceeds the payments expected on the central path."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.plausibility import rate_of
from xlmort.core.warnings import warn
from xlmort.tables.survival import TINY
from xlmort.tables.table import Table, force_of, scaled
from xlmort.valuation.hedging.index_checks import tables_in_use
from xlmort.valuation.hedging.legs import PRESENT_VALUE, TablesBySex, central_flows, following, on_index, with_change
from xlmort.valuation.scheme import risk_margin
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.results import Valuation
from xlmort.valuation.scheme.risk_margin import COST_OF_CAPITAL, Capital, future_capital

_REAL_WORLD = Block(prices=())
_NEGLIGIBLE = 1e-30  # in place of 0, since a valuation takes every discount factor to be positive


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


def capital_premium(
    valuation: Valuation,
    years: int,
    index: TablesBySex | None,
    cost_of_capital: float = COST_OF_CAPITAL,
    capital: Capital = "standard",
    **decline: float,
) -> float:
    """The risk margin of the floating leg, as a share of its central value. `decline` has `decay` and `floor`."""
    if (rate := float(rate_of(cost_of_capital, "option cost_of_capital"))) < 0:
        raise MortError("option cost_of_capital: is negative. Give a yearly rate, such as 6%.")
    floating = on_index(valuation, index) if index else valuation
    costs = risk_margin.cost_of_capital(valuation, _capital_within(floating, years, capital), rate, **decline)
    return float(costs["cost"].sum() / central_flows(valuation)[PRESENT_VALUE, :years].sum())


def _capital_within(valuation: Valuation, years: int, capital: Capital) -> pd.Series:
    """Each year's capital for the payments of the first `years` alone."""
    if years == len(valuation.cashflows):
        return future_capital(valuation, capital)
    assumptions = {field.name: getattr(valuation.basis, field.name) for field in fields(ValuationBasis)}
    model = replace(valuation.model, basis=_BasisForTerm(**assumptions, term=years))
    return future_capital(replace(valuation, model=model, central_values=model.central_values()), capital)[:years]


@dataclass(frozen=True, eq=False, kw_only=True)
class _BasisForTerm(ValuationBasis):
    """A basis on which the payments after a term are worth nothing."""

    term: int

    def discount(self, times: Floats) -> Floats:
        within = np.where(np.abs(times - self.term) < TINY, self._share_at_end, times < self.term)
        return np.asarray(super().discount(times) * np.maximum(within, _NEGLIGIBLE))

    @property
    def _share_at_end(self) -> float:
        """Of what is valued at the very end of the term, the share that is due within it."""
        if self.form.method != "woolhouse":
            return float(self.form.timing == "arrears")
        return 0.5 if self.is_continuous else 0.5 + (self.form.delay - 0.5) / self.frequency
