"""A cohort's mean frailty in the future, on each path."""

from collections.abc import Callable

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import Block
from xlmort.models.apc.results import APCFit


def log_frailty(
    fit: APCFit, variance: float, baseline: Callable[[Ints, Ints, Block], Floats], rows: Ints, years: Ints, block: Block
) -> Floats:
    """ln Z: as fitted, and from the last fitted year on, 1 / Z grows each year by σ² times the baseline force."""
    fitted, (rows, years) = fit.data.years, np.broadcast_arrays(rows, years)
    shape, rows, years = rows.shape, rows.ravel(), years.ravel()
    paths = 1 if block.paths is None else len(block.paths)
    values = np.repeat(
        fit.observations.offset[rows, np.minimum(years - fitted.start, len(fitted) - 1), None], paths, axis=1
    )
    later = np.flatnonzero(years > fitted[-1])
    entries, cohort_of = np.unique((years - rows)[later], return_inverse=True)  # the years at the first fitted age
    oldest = np.zeros(len(entries), np.int64)
    np.maximum.at(oldest, cohort_of, rows[later])
    inverse = np.repeat(np.exp(-fit.observations.offset[np.maximum(fitted[-1] - entries, 0), -1:]), paths, axis=1)
    for row in range(int(oldest.max(initial=-1)) + 1):
        here = rows[later] == row
        values[later[here]] = -np.log(inverse[cohort_of[here]])
        if (ageing := (entries + row >= fitted[-1]) & (oldest > row)).any():
            inverse[ageing] += variance * np.exp(np.minimum(baseline(np.array(row), entries[ageing] + row, block), 50))
    return values.reshape(*shape, paths)
