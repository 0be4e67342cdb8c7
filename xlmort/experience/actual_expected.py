"""Actual against expected deaths (A/E), by lives and by amounts, grouped by any column of the records."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints
from xlmort.core.result import with_value_column
from xlmort.core.spans import OLDEST_AGE
from xlmort.experience.exposure.covariates import BLANK, covariate_of, in_order
from xlmort.experience.exposure.lexis import LexisSegments
from xlmort.experience.gam.credibility import ratio_interval
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.risk_factor_model import RiskFactorModel

_MOST_VALUES = 20  # of a numeric column, beyond which it is put in bands
_BANDS = 10
_AGE_BAND = 5

Grouping = tuple[list[str], Callable[[LexisSegments], Ints]]


def actual_expected(study_data: StudyData, model: RiskFactorModel, by: str | None) -> pd.DataFrame:
    """A/E by group, with its interval and the model's ratio.

    `by` is a column, in bands if it is numeric; or factor(column) for each of its values; or None for one total.
    The main columns are weighted as the fit is.
    """
    labels, group_of = _grouping(study_data, by) if by else (["all"], lambda segments: np.zeros_like(segments.age))
    spells, weights = study_data.spells, study_data.weights
    amounts = weights.by_spell * weights.unit if weights else np.nan_to_num(spells.column("pension"))
    sums = np.zeros((9, len(labels)))
    for segments, expected in study_data.segments("Adding up the deaths"):
        groups, amount = group_of(segments), amounts[segments.spell]
        quantities: list[Any] = [segments.died, expected, segments.time, expected * model.factors_of(segments)]
        if amounts.any():
            quantities += [amount**2 * expected, *(amount * each for each in quantities[: 4 if weights else 2])]
        for row, values in enumerate(quantities):
            sums[row] += np.bincount(groups, values, len(labels))
    present = (sums[0] + sums[1]) > 0
    by_lives, squared, by_amounts = sums[:4, present], sums[4, present], sums[5:, present]
    actual, expected, exposure, fitted = by_amounts if weights else by_lives
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = ratio_interval(actual, expected, squared if weights else expected)
        columns = {"ratio": actual / expected, "lower": lower, "upper": upper, "model": fitted / expected}
        columns |= {"actual": actual, "expected": expected, "exposure": exposure}
        if amounts.any():
            paid, due = by_amounts[:2]
            columns |= {"by amounts": paid / due, "its standard error": np.sqrt(paid / due * squared) / due}
        if weights:
            columns |= {"by lives": by_lives[0] / by_lives[1], "deaths": by_lives[0]}
    return with_value_column(pd.DataFrame(columns, pd.Index(labels, name=by)[present]), "ratio")


def _grouping(study_data: StudyData, by: str) -> Grouping:
    spells, each_value = study_data.spells, re.fullmatch(r"\s*factor\((.*)\)\s*", by, re.IGNORECASE)
    covariate = covariate_of(spells.members, each_value[1] if each_value else by)
    if covariate.is_time and covariate.name == "year":
        first = study_data.period.start
        return [str(year) for year in study_data.period], lambda segments: np.full(
            len(segments.age), segments.year - first
        )
    if covariate.is_time:
        width = 1 if each_value else _AGE_BAND
        starts = range(0, OLDEST_AGE + 1, width)
        return [
            f"{age}-{age + width - 1}" if width > 1 else str(age) for age in starts
        ], lambda segments: segments.age // width
    if not (each_value or covariate.is_text(spells.members)):
        numbers = covariate.numbers(spells.members)[spells.rows]
        if len(pd.unique(numbers)) > _MOST_VALUES:
            return _bands(numbers)
    positions, labels = covariate.labels(spells.members, spells.rows)
    ordered = in_order(labels)
    groups = pd.Index(ordered).get_indexer(labels)[positions]
    return ordered, lambda segments: groups[segments.spell]


def _bands(numbers: Floats) -> Grouping:
    """Bands with round edges, each holding about the same number of spells."""
    known = numbers[~np.isnan(numbers)]
    inner = np.quantile(known, np.arange(1, _BANDS) / _BANDS)
    digits = 1 - int(np.floor(np.log10((np.ptp(inner) or np.ptp(known)) / _BANDS)))
    edges = np.unique(inner.round(digits))
    shown = [f"{edge:.12g}" for edge in edges]
    labels = [
        f"below {shown[0]}",
        *(f"{a} to {b}" for a, b in pairwise(shown)),
        f"from {shown[-1]}",
    ]
    groups = np.where(np.isnan(numbers), len(labels), np.searchsorted(edges, numbers, side="right"))
    return [*labels, BLANK], lambda segments: groups[segments.spell]
