"""The item `dynamics`: a table of the coefficients of estimated time-series processes."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.result import with_value_column
from xlmort.timeseries.least_squares import VARIMAEstimate
from xlmort.timeseries.varima import LARGEST_ROOT, VARIMA


class CoefficientRow(NamedTuple):
    """One coefficient, with its standard error and a description of its process."""

    coefficient: str
    estimate: float
    error: float = np.nan
    process: str = ""


def as_frame(rows: list[CoefficientRow]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=["coefficient", "estimate", "standard error", "process"])
    return with_value_column(frame.set_index("coefficient"), "estimate")


def process_name(process: VARIMA, index: int) -> str:
    order, depends_on = process.orders[index], process.split(process.estimated[..., None].astype(float))[1][index]
    return f"VAR({order.p})" if order.p and np.delete(depends_on, index, axis=1).any() else str(order)


def coefficient_rows(estimate: VARIMAEstimate, names: list[str], zero: str) -> list[CoefficientRow]:
    """The rows for an estimated process. `zero` describes the level 0, for an index that reverts to it."""
    process = estimate.process
    errors = np.full(process.estimated.shape, np.nan)
    errors[process.estimated] = np.sqrt((process.error_cholesky[..., 0] ** 2).sum(axis=1))
    covariance = process.shock_cholesky[..., 0] @ process.shock_cholesky[..., 0].T
    deviations = np.sqrt(covariance.diagonal())
    rows = []
    for i, (name, order) in enumerate(zip(names, process.orders, strict=True)):
        labels = ["drift" if order.d and not order.p else "constant"]
        labels += [
            f"ar{lag}" if other == name else f"ar{lag} on {other}"
            for lag in range(1, process.lags + 1)
            for other in names
        ]
        labels += [f"ma{lag}" for lag in range(1, len(process.shocks) + 1)]
        estimated = np.flatnonzero(process.estimated[i])
        note = process_name(process, i)
        if estimate.at_bound[i]:
            note += f", held at {LARGEST_ROOT}"
        if not order.d and not process.coefficients[i, 0, 0]:
            note += f"; reverts to 0, {zero}"
        rows += [
            CoefficientRow(f"{name} {labels[j]}", process.coefficients[i, j, 0], errors[i, j], note) for j in estimated
        ]
        rows.append(CoefficientRow(f"{name} sd", deviations[i], process="" if estimated.size else note))
    for i, j in combinations(range(len(names)), 2):
        rows.append(
            CoefficientRow(f"{names[i]} {names[j]} correlation", covariance[i, j] / (deviations[i] * deviations[j]))
        )
    return rows
