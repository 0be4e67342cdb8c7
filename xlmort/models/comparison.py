"""Comparing fitted models: AIC and BIC on the cells that they share, and the likelihood-ratio test."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.spans import overlap, positions
from xlmort.core.threads import one_thread
from xlmort.models.apc.frailty import Frailty
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.apc.results import APCFit
from xlmort.models.common.diagnostics import WITHOUT_P_VALUE, FittedCells, tests
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.common.links import LINKS
from xlmort.models.common.observations import Observations

_ROUNDING = 1e-6


def compare(fits: Sequence[FittedModel | None]) -> pd.DataFrame:
    """The Poisson log-likelihood of each fit on the cells that all of them used, with AIC, BIC and the rank by BIC.

    If a graduation is among them, the tests of each on those cells follow.
    """
    given = [fit for fit in fits if fit is not None]
    if not given:
        raise MortError("fits: the range is empty. Give cells that hold MORT_FIT or MORT_GRADUATE handles.")
    ages, years = overlap(*(fit.data.ages for fit in given)), overlap(*(fit.data.years for fit in given))
    if not ages or not years:
        raise MortError("fits: have no ages and years in common. Fit the models to the same data.")

    def common(fit: FittedModel, values: Floats) -> Floats:
        return values[fit.data.rows.cut(ages)[1], positions(fit.data.years, years)]

    died, exposed = common(given[0], given[0].data.died), common(given[0], given[0].data.exposed)
    for number, fit in enumerate(given, 1):
        own = np.stack([common(fit, fit.data.died), common(fit, fit.data.exposed)])
        if not np.array_equal(own, np.stack([died, exposed]), equal_nan=True):
            raise MortError(
                f"fits: number {number} was fitted to different data from the first. Compare fits of one population."
            )
    weights = np.min([common(fit, fit.observations.weights) for fit in given], axis=0)
    if not weights.any():
        raise MortError("fits: have no cell in common that all of them used. Give them the same ages and weights.")
    unit, used = max(fit.unit for fit in given), weights > 0
    observations = Observations(
        given[0].data.cut(ages, years),
        LINKS["log"],
        np.where(used, died, 0) / unit,
        np.where(used, exposed, 0) / unit,
        weights,
        np.ones(len(years)),
        np.zeros(used.shape),
    )
    rows, with_tests = [], any(fit.is_judged_by_tests for fit in given)
    log_rates = [
        np.log(fit.observations.link.central_rate(np.where(used, common(fit, fit.predictor), 0))) for fit in given
    ]
    typical = FittedCells(observations, np.mean(log_rates, axis=0)).expected
    for fit, own_rates in zip(given, log_rates, strict=True):
        cells, free = FittedCells(observations, own_rates, typical), fit.parameters
        row = {"loglik": cells.loglik, "parameters": free, "aic": 2 * free - 2 * cells.loglik}
        row["bic"] = math.log(used.sum()) * free - 2 * cells.loglik
        rows.append(row | (_test_columns(cells, free) if with_tests else {}))
    frame = pd.DataFrame(rows, pd.Index(distinct_names([fit.name for fit in given]), name="model"))
    frame.insert(4, "rank", frame["bic"].rank(method="min").astype(int))
    frame.insert(5, "cells", int(used.sum()))
    return frame


def _test_columns(cells: FittedCells, parameters: float) -> dict[str, float]:
    row: dict[str, float] = {}
    for name, (statistic, p) in tests(cells, parameters).iterrows():
        row |= {name: statistic} | ({} if name in WITHOUT_P_VALUE else {f"{name} p": p})
    return row


def distinct_names(names: list[str]) -> list[str]:
    """The names, with its position added to each that is repeated: "lc (1)", "lc (2)"."""
    numbered = [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
    return numbered if len(set(numbered)) == len(names) else distinct_names(numbered)


def likelihood_ratio_test(nested: FittedModel, general: FittedModel) -> pd.Series:
    """Compare 2 × the gain in log-likelihood with a χ² distribution (Plat, 2009, equations 4.4 and 4.5)."""
    from scipy.special import chdtrc

    if not (isinstance(nested, APCFit) and isinstance(general, APCFit)):
        raise MortError("the test is for fits from MORT_FIT or MORT_SPREAD. Use MORT_COMPARE instead.")
    one, other = nested.observations, general.observations
    if one.link is not other.link:
        raise MortError(f"the links differ: {one.link.name} and {other.link.name}. Fit both with the same option link.")
    if not all(np.array_equal(getattr(one, part), getattr(other, part)) for part in ("died", "at_risk", "weights")):
        raise MortError("the fits use different cells. Give both the same data, ages, years, weights and clip.")
    if any(fit.method != "likelihood" or fit.estimate.problem.penalty is not None for fit in (nested, general)):
        raise MortError("the test needs maximum-likelihood fits. Remove method=svd and any smoothing.")
    is_on_boundary = _frailty_is_on_boundary(nested, general)
    statistic, df = 2 * (general.loglik - nested.loglik), general.parameters - nested.parameters
    if df <= 0:
        raise MortError("nested: has no fewer parameters than the general fit. Give the simpler model first.")
    if not _contains(general, nested):
        raise MortError(f"{nested.model.name} is not a special case of {general.model.name}. Use MORT_COMPARE instead.")
    statistic = max(statistic, 0.0)
    p_value = float(chdtrc(df, statistic))
    if is_on_boundary:
        # Were there no frailty, its estimate would be 0 half of the time, and add no degree of freedom.
        p_value = (p_value + (float(chdtrc(df - 1, statistic)) if df > 1 else statistic < _ROUNDING)) / 2
    return pd.Series({"statistic": statistic, "degrees of freedom": df, "p-value": p_value})


def _frailty_is_on_boundary(nested: APCFit, general: APCFit) -> bool:
    """Whether the general fit estimates a frailty variance that the nested one fixes at 0.

    Refuses frailties of which neither is a special case of the other.
    """
    own, other = (fit.frailty_term or Frailty(0, False, math.nan, 0) for fit in (nested, general))
    if other.is_estimated:
        return not own.is_estimated and not own.variance
    if own.is_estimated:
        raise MortError("nested: estimates a frailty, and the general fit does not. Give the simpler model first.")
    if own.variance != other.variance:
        raise MortError(
            f"the frailty variances are fixed at {own.variance:g} and {other.variance:g}, so neither fit contains the "
            "other. Give the general fit frailty=gamma without a variance, or use MORT_COMPARE."
        )
    return False


def _contains(general: APCFit, nested: APCFit) -> bool:
    """Whether the general model can reproduce the nested fit's rates."""
    observations = general.observations
    if general.frailty_term and general.frailty_term.is_estimated:
        observations = replace(observations, offset=nested.observations.offset * bool(nested.frailty_term))
    eta = np.where(observations.used, nested.predictor, 0)
    exact = replace(observations, died=observations.link.moments(eta, observations.at_risk)[0] * observations.used)
    try:
        with one_thread():
            reproduced = general.estimate.refit(exact).predictor(observations.cohort_of) + observations.offset
    except NoMaximum:
        # A special case often lies where some of the general model's effects are no longer determined.
        return general.loglik >= nested.loglik
    return bool(np.abs(reproduced - eta)[observations.used].max() < 1e-5)
