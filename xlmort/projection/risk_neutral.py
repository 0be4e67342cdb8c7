"""Q-forward rates, and risk-neutral tables calibrated to them (Plat, 2009, section 6).

Under the risk-neutral measure, each year's independent standard normal shocks Z become Z - λ, where λ holds the market
prices of risk (equation 6.2).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.broadcasting import Cases, Stats, Values, evaluate, require
from xlmort.core.errors import MortError, error_prefix, listing
from xlmort.core.paths import Block, PathValues
from xlmort.core.plausibility import DURATION, PRICE_OF_RISK, VOLATILITY
from xlmort.core.result import recorded, with_value_column
from xlmort.core.spans import ALL_YEARS
from xlmort.core.warnings import warn_of_no_effect
from xlmort.sources.cells import words
from xlmort.sources.cells.selection import Selection
from xlmort.sources.formats.open_source import SourceLike, open_grid
from xlmort.sources.layouts.small_tables import read_columns
from xlmort.tables.life_functions import LIVES_AT_ONCE, ages_of, dates_of
from xlmort.tables.table import Table, force_of

Calibration = Literal["exact", "plat"]

_SHARPE = 0.25  # as in Plat's Table 6
_QUOTE_COLUMNS = {
    "age": words.AGE,
    "year": words.YEAR | {"maturity"},
    "rate": words.Q | {"forward", "qforward", "forwardrate", "quote"},
}
_IMPLAUSIBLE_PRICE = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskNeutral(Table):
    """A projected table under the risk-neutral measure, with its market prices of risk."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Table.ITEMS,
        "prices": "The market price of each source of risk",
        "quotes": "Each quoted rate, with the best estimate and the risk-neutral rate",
    }

    prices: pd.DataFrame
    quotes: pd.DataFrame | str


def q_forward(
    table: Table,
    age: ArrayLike,
    year: Any,
    stat: Stats = None,
    *,
    sharpe: float | None = None,
    volatility: float | None = None,
    horizon: float | None = None,
) -> Values:
    """Calculate the fixed rate of a q-forward on one age in one calendar year.

    The rate is (1 - `horizon` × `sharpe` × `volatility`) × q (Plat, 2009, equation 6.3). By default the Sharpe ratio is
    0.25, the horizon runs from the last fitted year, and the volatility is that of the yearly changes of ln q in the
    fitted years. On a risk-neutral table the rate is the table's own q. `stat` takes a statistic of the paths.
    """
    priced = any(driver.is_priced for driver in table.drivers)
    if priced and (sharpe, volatility, horizon) != (None, None, None):
        raise MortError(
            "options: a risk-neutral table already includes the price of risk. Remove sharpe, volatility and horizon."
        )
    if not table.drivers and None in (volatility, horizon):
        raise MortError(
            "options: this table is not a projection, so volatility and horizon have no defaults. "
            "Give both volatility and horizon."
        )
    if (volatility or 0) < 0 or (horizon or 0) < 0:
        raise MortError("options: volatility and horizon cannot be negative.")
    PRICE_OF_RISK.check(sharpe or 0, "Sharpe ratio")
    VOLATILITY.check(volatility or 0, "volatility")
    DURATION.check(horizon or 0, "horizon")
    last_fitted = min((driver.first_year for driver in table.drivers), default=0) - 1

    def prepare(case: Cases) -> PathValues:
        ages, years = case["age"].astype(np.int64), case["year"].astype(np.int64)
        margin = np.zeros(len(ages))
        if not priced:
            ahead = np.maximum(years - last_fitted, 0) if horizon is None else horizon
            yearly = _past_volatility(table, ages, last_fitted) if volatility is None else volatility
            margin += ahead * (_SHARPE if sharpe is None else sharpe) * yearly
        if (margin >= 1).any():
            raise MortError(
                "horizon × sharpe × volatility is 1 or more, so the forward rate would not be positive. "
                "Check the three options, and write 2% as 0.02."
            )
        return PathValues(lambda block: np.minimum((1 - margin[:, None]) * table.at(ages, years, block), 1), len(ages))

    arguments = {"age": ages_of(age), "year": dates_of(year, table)}
    if (arguments["age"] >= table.closes_at).any():
        table.require_closed()
    for name, values in arguments.items():
        require(values % 1 == 0, values, name, "is not a whole number. A q-forward is on one age in one calendar year.")
    return evaluate(arguments, stat, table.paths, prepare, LIVES_AT_ONCE)


def _past_volatility(table: Table, ages: Ints, last_fitted: int) -> Floats:
    years = span_array(range(table.years.start, last_fitted + 1))
    if not 5 <= len(years) <= 400:
        raise MortError("options: the table has no run of fitted years to measure the volatility on. Give volatility.")
    return np.asarray(np.diff(np.log(table.at(ages[:, None], years[None, :])[..., 0])).std(axis=1, ddof=1))


@recorded
def risk_neutral(
    table: Table,
    quotes: SourceLike | None = None,
    *,
    prices: Sequence[float] | None = None,
    method: Calibration = "exact",
) -> RiskNeutral:
    """Convert a projected table to the risk-neutral measure, by shifting its shocks by market prices of risk.

    Returns a table that can be used like any other. Give either `prices`, one for each source of shocks, or `quotes`:
    q-forward rates with columns for the age, year and rate. The prices are then calibrated so that the central path
    reprices the quotes. `method="plat"` uses equation 6.9 of Plat (2009) instead, which ignores mean reversion.
    """
    if len(table.drivers) != 1 or table.drivers[0].is_priced:
        raise MortError(
            "table: must come from one projection, and must not be risk-neutral already. "
            "Give a table from MORT_PROJECT."
        )
    driver, warnings = table.drivers[0], []
    if (quotes is None) == (prices is None):
        raise MortError("quotes: give either quotes (age, year, rate), or the option prices, as in prices=0.2|0.")
    quote_table: pd.DataFrame | str = "None: the prices were given."
    if quotes is None:
        market_prices = np.array(prices, dtype=float)
        PRICE_OF_RISK.check(market_prices, "market price of risk")
        warn_of_no_effect("without quotes to calibrate to. Remove it.", method=None if method == "exact" else method)
        if len(market_prices) != len(driver.shocks):
            raise MortError(f"option prices: needs one price for each of {listing(driver.shocks, 12)}.")
    else:
        with error_prefix("quotes"):
            ages, years, rates = _read_quotes(quotes)
            best_estimate = table.at(ages, years)[:, 0]
            if (
                (years < driver.first_year).any()
                or (best_estimate == 1).any()
                or (np.abs(np.log(rates / best_estimate)) > 1).any()
            ):
                raise MortError(
                    f"each must be for {driver.first_year} or later, and within a factor of 2.7 of the table's q. "
                    "Check the ages and years, and write 1% as 0.01."
                )

        def quoted(prices: Floats) -> Floats:
            return table.at(ages, years, Block(prices=tuple(prices)))[:, 0]

        if method == "plat":
            responses = np.stack([driver.lasting_response(age, year) for age, year in zip(ages, years, strict=True)])
            market_prices = np.linalg.lstsq(responses, np.log(force_of(best_estimate) / force_of(rates)))[0]
        else:
            market_prices = _calibrated(
                lambda prices: np.log(force_of(quoted(prices)) / force_of(rates)), len(driver.shocks)
            )
        errors = quoted(market_prices) / rates - 1
        columns = {
            "age": ages,
            "year": years,
            "quote": rates,
            "best estimate": best_estimate,
            "risk-neutral": quoted(market_prices),
        }
        quote_table = pd.DataFrame({**columns, "error": errors}, pd.RangeIndex(1, len(ages) + 1, name="number"))
        if np.abs(errors).max() > 1e-6:
            cause = "method=plat ignores mean reversion" if method == "plat" else "they are fitted by least squares"
            warnings.append(f"The quotes are missed by up to {np.abs(errors).max():.2%}: {cause}.")
    if np.abs(market_prices).max() > _IMPLAUSIBLE_PRICE:
        warnings.append(
            f"A market price of risk of {np.abs(market_prices).max():.1f} a year is implausible. Check the quotes."
        )

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return table.lookup(ages, years, block if block.prices == () else replace(block, prices=tuple(market_prices)))

    kept = {field.name: getattr(table, field.name) for field in fields(Table)}
    kept |= {
        "name": f"{table.name} risk-neutral",
        "lookup": lookup,
        "drivers": (driver._replace(is_priced=True),),
        "warnings": tuple(warnings),
    }
    labelled = with_value_column(pd.DataFrame({"price": market_prices}, pd.Index(driver.shocks, name="shock")), "price")
    return RiskNeutral(**kept, prices=labelled, quotes=quote_table)


def _read_quotes(source: SourceLike) -> tuple[Ints, Ints, Floats]:
    ages, years, rates = read_columns(open_grid(source, Selection())[0], _QUOTE_COLUMNS).T
    require((ages % 1 == 0) & (ages >= 0) & (ages < 200), ages, "age", "is not a whole age.")
    require(
        (years % 1 == 0) & (years >= ALL_YEARS.start),
        years,
        "year",
        "is not a calendar year. Give the year of maturity.",
    )
    require((rates > 0) & (rates < 1), rates, "rate", "is not a probability. Write 1% as 0.01.")
    return ages.astype(np.int64), years.astype(np.int64), rates


def _calibrated(pricing_errors: Callable[[Floats], Floats], size: int) -> Floats:
    """The prices with the least squared errors, and the smallest if several tie. By Gauss-Newton steps."""
    prices: Floats = np.zeros(size)
    for _ in range(50):
        slopes = np.column_stack(
            [(pricing_errors(prices + step) - pricing_errors(prices - step)) / 2e-3 for step in 1e-3 * np.eye(size)]
        )
        if not np.isfinite(slopes).all():
            break
        previous, prices = prices, np.linalg.lstsq(slopes, slopes @ prices - pricing_errors(prices), rcond=1e-8)[0]
        if np.abs(prices - previous).max() < 1e-8 * (1 + np.abs(prices).max()):
            return prices
    raise MortError("quotes: no market prices of risk reproduce these quotes. Check the ages, years and rates.")
