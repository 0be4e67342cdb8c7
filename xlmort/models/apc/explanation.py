"""Li and Lee's explanation ratios: how much of a population's change over the years each model accounts for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.result import with_value_column
from xlmort.models.apc.maximum_likelihood import estimate
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.apc.svd import decompose
from xlmort.models.common.diagnostics import FittedCells
from xlmort.models.common.observations import Observations
from xlmort.models.common.specification import Model


def explanation_ratios(observations: Observations, predictor: Floats, by_svd: bool) -> pd.DataFrame:
    """1 less each model's errors as a share of those of rates that never change.

    The errors are squares of log rates, in the cells that have deaths; and deviance, which allows for their number.
    """
    alone = replace(observations, offset=np.zeros_like(observations.offset))
    known = observations.used & (observations.died > 0)
    crude, weights = (
        observations.link.predictor(observations.died[known], observations.at_risk[known]),
        observations.weights[known],
    )

    def errors(eta: Floats) -> Floats:
        return np.array([weights @ (crude - eta[known]) ** 2, FittedCells(observations, eta).deviance])

    def errors_of(cells: Observations, factors: int) -> Floats:
        model, no_cohorts = Model("", ["free"] * factors), np.zeros(len(cells.cohorts), bool)
        if not (cells.died * cells.weights).any(axis=1).all():
            return np.full(2, np.nan)
        try:
            found = decompose(model, cells) if by_svd else estimate(model, cells, no_cohorts, [])
        except NoMaximum:
            return np.full(2, np.nan)
        return errors(found.effects.predictor(cells.cohort_of) + cells.offset)

    rows = {
        "separate": errors_of(alone, 1),
        "common factor": errors_of(observations, 0),
        "augmented": errors(predictor),
    }
    ratios = 1 - np.array(list(rows.values())) / errors_of(alone, 0)
    return with_value_column(
        pd.DataFrame(ratios, pd.Index(list(rows), name="model"), ["log rates", "deviance"]), "log rates"
    )
