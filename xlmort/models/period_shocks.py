"""Whether a fit follows each year's chance shock, or smooths it away. Only smoothed improvements show a trend."""

import numpy as np

from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel

_LARGEST_SHARE = 0.2  # of the crude shocks that the fit may keep
_CHANGES = (0.001, 0.003)  # in the yearly improvement: less is always smooth, and more never is


def follows_shocks(fit: FittedModel) -> bool:
    """Compare the changes from year to year in the improvement of all ages together, fitted and crude."""
    observations = fit.observations
    weighted = (observations.died * observations.weights).sum(axis=0) > 0
    if not (inner := weighted[2:] & weighted[1:-1] & weighted[:-2]).any():
        return True
    at_risk = observations.at_risk * observations.weights
    expected = observations.link.moments(np.where(observations.used, fit.predictor, 0), at_risk)[0]
    died = observations.died * observations.weights
    typical = (died.sum(axis=1) / np.maximum(at_risk.sum(axis=1), 1e-300)) @ at_risk
    fitted, crude = (
        np.sqrt(
            (np.diff(np.log(np.where(weighted, each.sum(axis=0) / (typical + ~weighted), 1)), 2)[inner] ** 2).mean()
        )
        for each in (expected, died)
    )
    return bool(fitted > np.clip(_LARGEST_SHARE * crude, *_CHANGES))


def smoothed_until(fit: FittedModel) -> int:
    """The last year up to which the fitted improvements are free of chance shocks; 0 if there is none."""
    if follows_shocks(fit):
        return 0
    weights, years = fit.observations.year_weights, fit.data.years
    # An index is not smoothed across a year of weight 0, as a graduation is.
    gaps = np.flatnonzero((weights[1:] == 0) & (weights[:-1] > 0))
    return years[gaps[0]] if isinstance(fit, APCFit) and gaps.size else years[-1]
