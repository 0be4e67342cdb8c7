"""A scheme's liability and cash flows on each of its tables' paths: exactly, or in proportion to a coarse model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.paths import Block, PathValues
from xlmort.core.progress import steps
from xlmort.valuation.scheme.payments.cashflows import CASHFLOW_YEARS, CashflowModel
from xlmort.valuation.scheme.rated_model import PathModel, RatedModel
from xlmort.valuation.scheme.risk.coarse_schemes import coarse_schemes, is_large, two_points_a_band, yearly_models
from xlmort.valuation.scheme.risk.lattice import Lattice

_LARGEST_GROUPING_ERROR = 4e-5  # which leaves room below 0.01% for the paths that are not checked
_MOST_AT_ONCE = 4  # extreme paths at each end


class Distribution(NamedTuple):
    """The liability on each path, and the relative error measured in approximating it."""

    totals: Floats
    grouping_error: float


def totals_on_paths(
    model: RatedModel, central: float, paths: int, shock_year: int | None, may_group: bool
) -> Distribution:
    if not (may_group and central and is_large(model, paths)):
        return Distribution(model.on_paths().total.simulated(paths, shock_year)[0], 0.0)
    always = replace(model.basis, spouse_tables="always")
    lattices = [
        Lattice(CashflowModel(scheme, always, [loading], nodes=2)).total
        for scheme, loading in coarse_schemes(model, two_points_a_band)
    ]
    parts = [
        (
            1,
            PathValues(
                lambda block: np.asarray(sum(each.on(block) for each in lattices)), max(each.cells for each in lattices)
            ),
        )
    ]
    if model.basis.spouse_tables == "after_death":
        # The lattice has one table for each spouse. The change of table is worth little, so a rough model serves.
        parts += zip((1, -1), (each.total for each in yearly_models(model, [model.basis, always])), strict=True)
    totals = np.sum([sign * part.simulated(paths, shock_year)[0] for sign, part in parts], axis=0)
    totals *= central / sum(sign * part.central()[0] for sign, part in parts)
    return _with_exact_extremes(totals, model.on_paths(), shock_year)


def _with_exact_extremes(totals: Floats, exact: PathModel, shock_year: int | None) -> Distribution:
    """The lattice errs most on the extreme paths, so those are valued exactly, inwards until it is close enough."""
    order, errors = totals.argsort().tolist(), []
    ends = [end for end in (order[: len(order) // 2], order[len(order) // 2 :][::-1]) if end]
    for turn in steps("Valuing the extreme paths", len(order)):
        if not ends:
            break
        at_once = min(2**turn, _MOST_AT_ONCE)
        taken = [path for end in ends for path in end[:at_once]]
        values = dict(
            zip(taken, exact.totals([Block(range(path, path + 1), shock_year) for path in taken]), strict=True)
        )
        for end in ends:
            for path in end[:at_once]:
                error, totals[path] = abs(totals[path] / values[path] - 1), values[path]
                if error < _LARGEST_GROUPING_ERROR:
                    errors.append(float(error))
                    end.clear()
                    break
        ends = [end[at_once:] for end in ends if end[at_once:]]
    return Distribution(totals, max(errors, default=0.0))


def cashflows_on_paths(model: RatedModel, central: Floats, paths: int, may_group: bool) -> Floats:
    """Each year's cash flow and present value on each path, as (figure, year, path), given the `central` ones."""
    shape, years = (2, CASHFLOW_YEARS, -1), central.shape[1]
    if not (may_group and is_large(model, paths)):
        return model.on_paths().yearly.simulated(paths).reshape(shape)[:, :years]
    coarse = yearly_models(model, [model.basis])[0].yearly
    simulated, usual = (each.reshape(shape)[:, :years] for each in (coarse.simulated(paths), coarse.central()))
    return np.asarray(central[..., None] * np.divide(simulated, usual, out=np.ones_like(simulated), where=usual > 0))
