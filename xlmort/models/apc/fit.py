"""`fit`: checking the options, choosing the cells and cohorts, and estimating an age-period-cohort model."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from xlmort.core.arrays import Flags, span_array
from xlmort.core.errors import MortError, error_prefix, match_choice
from xlmort.core.result import recorded
from xlmort.core.spans import SpanLike, covers, format_ranges, format_span
from xlmort.core.threads import one_thread
from xlmort.core.warnings import warn_of_no_effect
from xlmort.models.apc.frailty import with_frailty
from xlmort.models.apc.maximum_likelihood import APCEstimate, estimate, with_unweighted_years
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.apc.parameters import Effects, FreeParameters
from xlmort.models.apc.results import APCFit
from xlmort.models.apc.svd import Adjust, can_decompose, crude_less_offset, decompose, singular_vectors
from xlmort.models.common.diagnostics import outlying_year_warnings, pandemic_warnings
from xlmort.models.common.links import LINKS
from xlmort.models.common.observations import Observations, Weights, observe, require_deaths
from xlmort.models.common.specification import MODELS, LinkName, Model, until
from xlmort.populations.population import Population

FitMethod = Literal["likelihood", "svd"]
CohortLoading = Literal["constant", "free"]
CohortTrend = Literal["free", "zero"]
FrailtyKind = Literal["none", "gamma"]

_USUAL_CLIP = 3
_MOST_PARAMETERS = 3000


@recorded
def fit(
    data: Population,
    model: str | Model,
    ages: SpanLike | None = None,
    years: SpanLike | None = None,
    *,
    link: LinkName | None = None,
    clip: int | None = None,
    cohort_min: int | None = None,
    cohort_max: int | None = None,
    weights: Weights | None = None,
    method: FitMethod = "likelihood",
    adjust: Adjust | None = None,
    cohort_loading: CohortLoading | None = None,
    cohort_trend: CohortTrend | None = None,
    xc: float | None = None,
    smooth_age: float | None = None,
    smooth_trend: float | None = None,
    smooth_period: float | None = None,
    smooth_cohort: float | None = None,
    frailty: FrailtyKind = "none",
    variance: float | None = None,
) -> APCFit:
    """Fit an age-period-cohort mortality model to a population, by maximum likelihood.

    Returns a fit with its estimates, residuals and tests, which `project`, `compare` and `backtest` accept. `model` is
    lc, rh, apc, cbd, m6, m7, m8, plat, plat2, apci, or a `Model` of your own. `ages` and `years` are spans such as
    "50-89", and default to all. `weights` weights years down, as in {2020: 0}. `clip` leaves out that many cohorts at
    each end: by default 3 if the model has a cohort term. `method="svd"` fits lc by singular value decomposition
    instead. A fit that does not converge is refused.
    """
    settings: dict[str, Any] = {name: value for name, value in locals().items() if name not in ("data", "years")}
    model = _model(model, cohort_loading, xc)
    powers = {"age": smooth_age, "trend": smooth_trend, "period": smooth_period, "cohort": smooth_cohort}
    smoothing = {effect: power for effect, power in powers.items() if power is not None}
    cohort_options = {"cohort_min": cohort_min, "cohort_max": cohort_max, "cohort_trend": cohort_trend}
    _require(model.cohort is not None, "a model with a cohort term", **cohort_options)
    _require(model.trend, "apci", **{f"smooth_{effect}": power for effect, power in smoothing.items()})
    _require(method == "svd", "method=svd", adjust=adjust)
    _require(frailty == "gamma", "frailty=gamma", variance=variance)
    if frailty == "gamma":
        if link == "logit" or method == "svd":
            raise MortError("option frailty: needs the Poisson likelihood. Remove link=logit and method=svd.")
        link = "log"
    if not all(-5 <= power <= 12 for power in smoothing.values()):
        raise MortError(
            "options: each smoothing parameter must be from -5 to 12. "
            "It is a power of ten, so 7 means a penalty of 10^7."
        )

    warnings: list[str] = []
    part = data.cut(ages, years)
    if clip is None:
        clip = 0 if model.cohort is None else _USUAL_CLIP
    require_size(part, len(model.period))
    observations = observe(part, LINKS[link or model.link], weights, clip, warnings)
    require_deaths(observations, by_age=model.static)
    singular, frailty_term = None, None
    with requiring_convergence(model, part):
        if method == "svd":
            _require_decomposable(model, observations)
            found = decompose(model, observations, adjust or "deaths")
            singular = singular_vectors(crude_less_offset(observations), observations.year_weights)[1]
        else:
            _warn_of_idle_limits(observations, cohort_min, cohort_max)
            observations, cohorts = _cohorts(
                model, observations, range(cohort_min or 0, (cohort_max or 9999) + 1), warnings
            )
            some_fixed = model.cohort is not None and bool(observations.by_cohort(observations.weights)[~cohorts].any())
            options: dict[str, Any] = {"some_fixed": some_fixed, "no_trend": cohort_trend == "zero"}

            def estimator(observations: Observations, warnings: list[str]) -> APCEstimate:
                return estimate(model, observations, cohorts, warnings, smoothing=smoothing, **options)

            if frailty == "gamma":
                observations, frailty_term = with_frailty(observations, estimator, variance, warnings)
            found = estimator(observations, warnings)
        effects = reported_effects(found, normalise_effects(found.effects, found.problem.free))
    return APCFit(
        model=model,
        method=method,
        estimate=found,
        effects=effects,
        normalise=lambda effects: normalise_effects(effects, found.problem.free),
        all_years_data=data.cut(ages, None),
        up_to=lambda last: fit(data, years=range(part.years.start, last + 1), **settings),
        with_cohort_max=lambda last: fit(data, years=years, **dict[str, Any](settings, cohort_max=last)),
        frailty_term=frailty_term,
        singular=singular,
        smoothing=smoothing,
        warnings=(*warnings, *(outlying_year_warnings(observations) or pandemic_warnings(observations))),
    )


def _model(given: str | Model, cohort_loading: CohortLoading | None, xc: float | None) -> Model:
    with error_prefix("model"):
        model = given if isinstance(given, Model) else MODELS[match_choice(given, MODELS, "model")]
    _require(model.name == "rh", "rh", cohort_loading=cohort_loading)
    _require(model.name == "m8", "m8", xc=xc)
    if not model.period or (model.trend and not model.static):
        raise MortError("model: needs a period term. A model with a trend also needs the static age term.")
    if xc is not None:
        return replace(model, cohort=until(xc))
    return replace(model, cohort="free") if cohort_loading == "free" else model


def _require(holds: bool, scope: str, **options: object) -> None:
    for option, value in options.items():
        if value is not None and not holds:
            raise MortError(f"option {option}: applies only to {scope}. Remove it.")


def require_size(data: Population, indices: int) -> None:
    if len(data.rows.starts) < indices + 2:
        raise MortError(
            f"ages: {format_span(data.ages)} is too few for this model. Give at least {indices + 2} ages or age groups."
        )
    if len(data.years) < 3:
        raise MortError(f"years: {format_span(data.years)} is too few to show a trend. Give at least 3 years.")
    if (indices + 2) * (len(data.years) + len(data.rows.starts)) > 2 * _MOST_PARAMETERS:
        raise MortError("the model has too many parameters. Give fewer years, ages or factors.")


def _require_decomposable(model: Model, observations: Observations) -> None:
    if list(model.period) != ["free"] or model.cohort is not None or not model.static:
        raise MortError("option method: svd fits lc only. Remove the option.")
    if not can_decompose(observations):
        raise MortError(
            "option method: svd needs the logarithm of every rate, but some cells have no deaths or are left out. "
            "Remove the option, to fit by likelihood."
        )


def _warn_of_idle_limits(observations: Observations, cohort_min: int | None, cohort_max: int | None) -> None:
    births = span_array(observations.cohorts)[observations.by_cohort(observations.weights) > 0]
    reason = f"on the fitted cohorts, who were born in {births[0]}-{births[-1]}. Give a year among those, or remove it."
    if cohort_min and cohort_min <= births[0]:
        warn_of_no_effect(reason, cohort_min=cohort_min)
    if cohort_max and cohort_max >= births[-1]:
        warn_of_no_effect(reason, cohort_max=cohort_max)


def _cohorts(
    model: Model, observations: Observations, allowed: range, warnings: list[str]
) -> tuple[Observations, Flags]:
    """The cohorts whose effect is estimated. Those without a death would have an infinite one, and are left out."""
    births = span_array(observations.cohorts)
    if model.cohort is None:
        return observations, np.zeros(len(births), bool)
    wanted = (observations.by_cohort(observations.weights) > 0) & (births >= allowed.start) & (births < allowed.stop)
    inestimable = wanted & (observations.by_cohort(observations.died * observations.weights) == 0)
    if observations.link.name == "logit":
        inestimable |= wanted & (
            observations.by_cohort((observations.at_risk - observations.died) * observations.weights) == 0
        )
    if inestimable.any():
        warnings.append(
            f"The cohorts born in {format_ranges(births[inestimable])} have too few deaths or lives, and are left out."
        )
    if (wanted & ~inestimable).sum() < 6:
        remedy = (
            "Give more ages or years, or lower the option clip."
            if covers(allowed, observations.cohorts)
            else "Widen the range from cohort_min to cohort_max."
        )
        raise MortError(
            f"fewer than 6 of the cohorts, {format_span(observations.cohorts)}, would have a fitted cohort effect. "
            f"{remedy}"
        )
    return observations.without(inestimable[observations.cohort_of]), wanted & ~inestimable


@contextmanager
def requiring_convergence(model: Model, data: Population) -> Iterator[None]:
    """Run an estimation on one thread, and turn a failure to converge into a message for the user."""
    try:
        with one_thread():
            yield
    except (NoMaximum, np.linalg.LinAlgError):
        raise MortError(
            f"{model.name} does not converge on ages {format_span(data.ages)} in {format_span(data.years)}: "
            f"the data do not "
            "determine all its effects. Leave out ages with few deaths, give more years, or use a simpler model."
        ) from None


def normalise_effects(effects: Effects, free: FreeParameters) -> Effects:
    """The same η, with each estimated loading summing to 1, and an estimated cohort loading averaging 1."""
    scales = np.ones((len(effects.by_age), 1))
    for term in set(free.age_terms) & set(free.year_terms):
        scales[term] = effects.by_age[term].sum()
    mean = effects.cohort_loading.mean() if free.cohort_loading else 1.0
    return Effects(
        effects.by_age / scales, effects.by_year * scales, effects.cohort_loading / mean, effects.by_cohort * mean
    )


def reported_effects(found: APCEstimate, effects: Effects) -> Effects:
    """The effects, with indices for the years of weight 0 too. Refuses a model with no fewer parameters than cells."""
    observations, free = found.problem.observations, found.problem.free
    if free.active.sum() - len(found.problem.constraints(effects)) >= observations.used.sum():
        raise NoMaximum
    known = (observations.by_cohort(observations.weights) > 0)[observations.cohort_of] | (not free.cohorts.any())
    return with_unweighted_years(observations, effects, free, known)
