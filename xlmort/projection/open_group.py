"""Projections of a population whose last age is an open group, such as "85 and over"."""

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import Block
from xlmort.core.spans import overlap
from xlmort.populations.population import Population
from xlmort.tables.open_group import through_open_group
from xlmort.tables.table import Table, force_of


def continued_projection(table: Table, data: Population) -> Table:
    """Continue the table through the open group, matched to its projected rate in each year and on each path."""
    if not data.open_age or table.ages.stop != data.ages.stop:
        return table
    middle = np.array([int(data.rows.middles[-1])])  # the age at which the table has the group's rate
    starts_from_crude = any(driver.actual_jump_off_year for driver in table.drivers)
    ratio = _actual_over_fitted(table, data, int(middle[0])) if not starts_from_crude else 1.0

    def expectancy(_: Ints, years: Ints, block: Block) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(1 / (ratio * force_of(table.lookup(middle, years, block))))

    return through_open_group(table, data.rows.starts[-1], expectancy)


def _actual_over_fitted(table: Table, data: Population, age: int) -> float:
    """The group's deaths over the model's. A model that is smooth in age, such as CBD, fits far too few."""
    years = overlap(data.years, table.years)
    if not years:
        return 1.0
    part = data.cut(None, years)
    fitted = part.exposed[-1] * force_of(table.grid(range(age, age + 1), years)[0, :, 0])
    known = np.isfinite(fitted + part.died[-1]) & (fitted > 0)
    return float(part.died[-1][known].sum() / fitted[known].sum()) if known.any() else 1.0
