"""The past of a fit's indices and the residuals of their processes, for the item `dynamics_tests`."""

import numpy as np

from xlmort.core.arrays import Flags
from xlmort.core.spans import overlap, positions
from xlmort.projection.dynamics.coefficient_table import process_name
from xlmort.projection.dynamics.error_correction import ErrorCorrection
from xlmort.projection.dynamics.indices import Dynamics
from xlmort.timeseries.dynamics_tests import IndexHistory, IndexPair
from xlmort.timeseries.varima import VARIMA


def index_histories(dynamics: Dynamics) -> list[IndexHistory]:
    found = []
    if period := dynamics.period:
        is_fitted = _as_fitted(dynamics)[dynamics.dropped : dynamics.years_to_jump_off]
        found += _histories(period.process, dynamics.names, is_fitted, dynamics.fit.model.trend)
    if cohort := dynamics.cohort:
        last = dynamics.cohorts[-1]
        is_fitted = np.isin(np.arange(last + 1 - len(cohort.process.history), last + 1), dynamics.cohorts)
        found += _histories(cohort.process, ["gamma"], is_fitted, True)
    if isinstance(dynamics, ErrorCorrection):
        tied = (*dynamics.walks, *dynamics.gaps)
        found = [each._replace(process="error correction") if i in tied else each for i, each in enumerate(found)]
    return found


def index_pairs(first: Dynamics, second: Dynamics, is_cointegrated: bool) -> list[IndexPair]:
    """The period indices that have a unit root in both trends. Of different models, only the first are comparable."""
    if not (first.period and second.period):
        return []
    spans = [each.fit.data.years[each.dropped : each.years_to_jump_off] for each in (first, second)]
    one, other = (
        np.where(_as_fitted(each)[:, None], each.indices([each.fit.effects]), np.nan)[
            positions(each.fit.data.years, overlap(*spans))
        ]
        for each in (first, second)
    )
    names = first.names if first.fit.model.name == second.fit.model.name else first.names[:1]
    orders = zip(names, first.period.process.orders, second.period.process.orders, strict=False)
    return [
        IndexPair(name, one[:, i], other[:, i], is_cointegrated)
        for i, (name, own, partner) in enumerate(orders)
        if own.d == partner.d == 1
    ]


def _as_fitted(dynamics: Dynamics) -> Flags:
    """Flag the years whose indices are as fitted. `Dynamics.indices` interpolates the others, wholly or in part."""
    weights = dynamics.weights
    return np.asarray((weights == 1) | ((weights > 0) & (np.arange(len(weights)) < weights.argmax())))


def _histories(process: VARIMA, names: list[str], is_fitted: Flags, is_detrended: bool) -> list[IndexHistory]:
    residuals, found = process.residuals(), []
    _, regression, moving_average = process.split(process.estimated[..., None].astype(float))
    for i, (name, order) in enumerate(zip(names, process.orders, strict=True)):
        # A residual is left out if its own year, or one of the years that predict it, was interpolated.
        reach = max(order.p + order.d + order.q, int(regression[i].any()))
        is_tainted = np.convolve(~is_fitted, np.ones(reach + 1))[: len(is_fitted)] > 0
        own = np.where(is_tainted, np.nan, residuals[:, i])
        terms = int(regression[i, :, i].sum() + moving_average[i].sum())
        values = np.where(is_fitted, process.history[:, i, 0], np.nan)
        found.append(IndexHistory(name, process_name(process, i), own, terms, order, values, is_detrended))
    return found
