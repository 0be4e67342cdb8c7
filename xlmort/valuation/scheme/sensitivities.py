"""The liability under the usual changes of one assumption at a time."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import listing
from xlmort.core.paths import Block
from xlmort.core.result import with_value_column
from xlmort.core.spans import OLDEST_AGE
from xlmort.tables.table import Table, scaled
from xlmort.valuation.contingencies.increases import IncreaseRule
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.rated_model import RatedModel

_NAMES_INFLATION = re.compile(r"cpi|rpi|hicp|infl", re.IGNORECASE)


def sensitivities(model: RatedModel, central: float) -> pd.DataFrame:
    basis, benefits = model.basis, model.scheme.benefits
    used = np.union1d(benefits.revaluation, benefits.escalation)
    rules = [rule for number, rule in enumerate(basis.indexation.rules) if number in used]
    linked = [rule for rule in rules if _follows_inflation(rule, rules)]
    year = math.floor(basis.date)

    def with_inflation(change: float) -> ValuationBasis:
        indices = {rule.name: _shifted(rule.index, change) for rule in linked}
        return replace(basis, indexation=basis.indexation.with_indices(indices)) if linked else basis

    def stressed(change: Callable[..., Table], size: float) -> ValuationBasis:
        return replace(basis, stress=lambda table: change(table, size))

    follows = listing((rule.name for rule in linked), 8)
    changes: list[tuple[str, float, str, Callable[[float], ValuationBasis], str]] = [
        (
            "interest",
            0.005,
            ".1%",
            lambda size: replace(basis, interest=_shifted(basis.interest, size)),
            "the rate at every term",
        ),
        (
            "inflation",
            0.005,
            ".1%",
            with_inflation,
            f"the index of {follows}" if linked else "nothing: all increases are fixed",
        ),
        ("mortality", 0.1, ".0%", partial(stressed, _multiplied), "every q"),
        ("age", 1, ".0f", partial(stressed, _rated), "the age at which each table is read"),
        ("improvements", 0.0025, ".2%", partial(stressed, partial(_improved, year)), f"each year's, after {year}"),
    ]
    rows = {}
    for name, size, form, changed, what in changes:
        for signed in (size, -size):
            other = changed(signed)
            total = central if other is basis else float(replace(model, basis=other).on_paths().total.central()[0])
            change = {"change": total - central, "share": (total - central) / (central or 1)}
            rows[f"{name} {signed:+{form}}{' year' * (name == 'age')}"] = {
                "liability": total,
                **change,
                "what changes": what,
            }
    return with_value_column(pd.DataFrame.from_dict(rows, orient="index").rename_axis("assumption"), "change")


def _follows_inflation(rule: IncreaseRule, rules: list[IncreaseRule]) -> bool:
    """A bare rate is a fixed increase, unless its name says otherwise or it is the index of a rule with bounds."""
    if isinstance(rule.index, Curve) or _NAMES_INFLATION.search(rule.name):
        return True
    return bool(rule.index) and any(other.is_bounded and other.index == rule.index for other in rules)


def _shifted(rates: Curve | Floats | float, change: float) -> Curve | float:
    return replace(rates, zero_rates=rates.zero_rates + change) if isinstance(rates, Curve) else float(rates) + change


def _with_factor(table: Table, factor: Callable[[Ints], Floats]) -> Table:
    return replace(
        table, lookup=lambda ages, years, block: scaled(table.lookup(ages, years, block), factor(years), "q")
    )


def _multiplied(table: Table, change: float) -> Table:
    return _with_factor(table, lambda _: np.array(1 + change))


def _improved(year: int, table: Table, change: float) -> Table:
    return _with_factor(table, lambda years: (1 - change) ** np.maximum(years - year, 0)[..., None])


def _rated(table: Table, years: float) -> Table:
    """The table for lives so much older. Its first age, and its last if it is not closed, serve beyond themselves."""

    def lookup(ages: Ints, at: Ints, block: Block) -> Floats:
        return table.lookup(np.clip(ages + int(years), table.ages.start, table.closes_at - 1), at, block)

    closes_at = min(table.closes_at - int(years), OLDEST_AGE + 1) if table.is_closed else table.closes_at
    return replace(table, lookup=lookup, closes_at=closes_at)
