"""The floating leg of a swap: the scheme's own payments, or its expected payments moved with an index's survival."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints, ratio_or_zero
from xlmort.core.errors import MortError, error_prefix, match_choice, with_article
from xlmort.core.paths import CENTRAL, Block
from xlmort.tables.surface import constant, piecewise
from xlmort.tables.table import Table, force_of, q_of
from xlmort.valuation.scheme.basis import LifeTables
from xlmort.valuation.scheme.group_tables import SEXES
from xlmort.valuation.scheme.rated_model import RatedModel
from xlmort.valuation.scheme.results import Valuation

OneOrTwoTables = Table | Sequence[Table] | Mapping[str, Table]
CASH_FLOW, PRESENT_VALUE = 0, 1  # the first axis of yearly figures


class TablesBySex(NamedTuple):
    """An option's table for men and its table for women, which may be the same."""

    male: Table
    female: Table

    def of(self, sex: str | None) -> Table:
        return self.male if sex == "male" else self.female


def tables_by_sex(given: OneOrTwoTables) -> TablesBySex:
    """From one table for both sexes, a list of the men's and the women's, or a dict by sex."""
    if isinstance(given, Mapping):
        named = {match_choice(str(sex), SEXES, "sex"): table for sex, table in given.items()}
        given = [named[sex] for sex in TablesBySex._fields if sex in named]
    tables = list(given) if isinstance(given, Sequence) else [given]
    for table in tables:
        if not isinstance(table, Table):
            raise MortError(f"needs a table, not {with_article(getattr(table, 'KIND', type(table).__name__))}.")
        if not table.is_closed:
            raise MortError(f"the table stops at age {table.ages[-1]}. Close it with MORT_CLOSE.")
    if len(tables) not in (1, 2):
        raise MortError(f"has {len(tables)} tables. Give one for both sexes, or two, as male|female.")
    if len(tables) == 2 and (tables[0].sex, tables[1].sex) == ("female", "male"):
        raise MortError("the first table is of women, and the second of men. Give them as male|female.")
    return TablesBySex(tables[0], tables[-1])


def with_change(model: RatedModel, change: Callable[[Table], Table], paths: int = 0) -> RatedModel:
    """The model with `change` made to each table, after any loading. The table's `sex` says whom it serves."""
    tables = []
    for position, own in enumerate(model.basis.tables):
        copies = {
            table: replace(table, sex="male" if position % 2 else "female", paths=paths) for table in own if table
        }
        tables.append(LifeTables._make(table and copies[table] for table in own))
    return replace(model, basis=replace(model.basis, tables=tables, stress=change))


def following(table: Table, index: Table, outcome: Table | None = None) -> Table:
    """The central path of `table`, with its survival multiplied by that of an index over the index's central survival.

    That is μ = μ(table, central) + μ(index) - μ(index, central). `outcome` replaces the paths of the index.
    """

    def departure(ages: Ints, years: Ints, block: Block) -> Floats:
        with error_prefix("option index"), np.errstate(invalid="ignore"):
            central = force_of(index.at(ages, years))
            return np.where(np.isfinite(central), force_of((outcome or index).at(ages, years, block)) - central, 0)

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        change = piecewise(ages >= index.ages.start, departure, constant(0.0), ages, years, block)
        return q_of(np.maximum(force_of(table.lookup(ages, years, CENTRAL)) + change, 0))

    return replace(table, lookup=lookup)


def central_flows(valuation: Valuation) -> Floats:
    """Each year's expected cash flow and its present value, as (figure, year)."""
    return np.asarray(valuation.cashflows[["cash flow", "present value"]].to_numpy().T)


def on_index(valuation: Valuation, index: TablesBySex) -> Valuation:
    """The valuation of an index swap's floating leg: the same central path, and no risk but that of the index."""
    model = with_change(valuation.model, lambda table: following(table, index.of(table.sex)), valuation.paths)
    return replace(valuation, model=model, inputs={**valuation.inputs, "deaths": "expected", "misestimation": False})


def simulated_flows(valuation: Valuation) -> Floats:
    """A valuation's payments on each path, as (figure, year, path). Their present values sum to its liability there."""
    return _summing_to(valuation.simulation.run_off.totals, valuation.simulated_cashflows, central_flows(valuation))


def _summing_to(totals: Floats, flows: Floats, central: Floats) -> Floats:
    """Scale yearly figures so that their present values sum to each path's total, which is the more accurate.

    The difference is shared among the years in proportion to their standard deviations, so a payment that is certain
    stays so. A year that has paid less than that on a path takes less.
    """
    values = flows[PRESENT_VALUE]
    deviations = np.sqrt(((values - central[PRESENT_VALUE, :, None]) ** 2).mean(axis=1, keepdims=True))
    weights = np.minimum(deviations, values)
    shares = weights / np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
    changes = shares * (totals - values.sum(axis=0))
    return np.asarray(flows * (1 + ratio_or_zero(changes, values)))
