"""Graduating deaths and exposures by Whittaker-Henderson, or by M1 to M5 in Table 1 of Tomas and Planchet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, cast

import numpy as np

from xlmort.core.arrays import Flags
from xlmort.core.broadcasting import as_numbers
from xlmort.core.errors import MortError, count, error_prefix, match_choice
from xlmort.core.result import recorded
from xlmort.core.spans import SpanLike, format_ranges
from xlmort.core.threads import one_thread
from xlmort.graduation.results import BrassGraduation, LocalGraduation, WhittakerGraduation
from xlmort.graduation.smoothing.bandwidth import DEGREES, select_smoothing
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.brass import Criterion, brass_estimate, fit_brass
from xlmort.graduation.smoothing.data import graduation_data_of
from xlmort.graduation.smoothing.kernels import KernelName
from xlmort.graduation.smoothing.whittaker import WhittakerCriterion, fit_whittaker
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.common.diagnostics import outlying_year_warnings, pandemic_warnings
from xlmort.models.common.observations import Weights
from xlmort.populations.population import Population
from xlmort.tables.checks import mixed_sexes
from xlmort.tables.table import Table

GraduationCriterion = Literal["distance", "likelihood", "squares"]

METHODS = ("local", "relational", "offset", "mixed", "brass")  # M1 to M5
_WITHOUT_REFERENCE = ("local", "whittaker")
_CRITERIA = {"brass": ("distance", "likelihood"), "whittaker": ("likelihood", "squares")}

_NARROWEST, _WIDEST = 0.01, 1e12
_POOR_FIT = (0.25, 5)  # in the logarithm of actual over expected deaths, and in standard deviations
_HIGH_LEVERAGE = 0.4  # leverage, at which the interval is about a third of the rate to three times it
_OVERDISPERSED = 3
_MOST_DF_PER_CELL = 0.75


@recorded
def graduate(
    data: Population,
    method: str = "local",
    reference: Table | None = None,
    ages: SpanLike | None = None,
    years: SpanLike | None = None,
    *,
    bandwidth: float | Sequence[float] | None = None,
    degree: int | Sequence[int] | None = None,
    kernel: KernelName | None = None,
    reference_bandwidth: float | None = None,
    criterion: GraduationCriterion | None = None,
    order: int | Sequence[int] | None = None,
    age_penalty: float | None = None,
    year_penalty: float | None = None,
    weights: Weights | None = None,
    dispersion: float | None = None,
    level: float = 0.95,
    name: str = "",
) -> Graduation:
    """Graduate deaths and exposures over age and year. Returns a fit that `project` and `compare` accept.

    With μᵣ and qᵣ from the `reference` table, and f and g smoothed by local likelihood, `method` is one of:

        local       ln μ = f(age, year)
        relational  ln μ = g(ln μᵣ)
        offset      ln μ = ln μᵣ + f(age, year)
        mixed       ln μ = f(age, year) + g(ln μᵣ)
        brass       logit q = α + β logit qᵣ
        whittaker   ln μ, or ln q, with a penalty on its differences along ages and years

    `ages` and `years` default to those with exposure that the reference also covers. `bandwidth` and `degree` are
    chosen by AIC, from any values that are given. `criterion` says how brass is fitted. If the deaths are amounts,
    `dispersion` is their variance over their mean. `level` is that of the intervals `lower` and `upper`.

    `whittaker` penalises differences of `order` 2 in the Poisson likelihood, and chooses `age_penalty` and
    `year_penalty` by REML unless they are given. `criterion="squares"` is the recipe of the Society of Actuaries' MP
    scales: least squares on ln q weighted by exposure, by default with order 3 and penalties of 400 and 100.
    """
    with error_prefix("method"):
        method = match_choice(method, (*METHODS, "whittaker"), "method")
    settings: dict[str, Any] = {"bandwidth": bandwidth, "degree": degree, "kernel": kernel}
    settings |= {"reference_bandwidth": reference_bandwidth, "criterion": criterion}
    settings |= {"order": order, "age_penalty": age_penalty, "year_penalty": year_penalty}
    _require_relevant(method, settings)
    degrees, bandwidths = _choices(degree, bandwidth, reference_bandwidth)
    if not 0 < level < 1:
        raise MortError("option level: must be between 0 and 1. Write 95% as 0.95 or 95%.")
    warnings: list[str] = []
    if reference is None and method not in _WITHOUT_REFERENCE:
        raise MortError(f"reference: {method} needs a table. Give one from MORT_TABLE or MORT_PROJECT, or use local.")
    if reference is not None and method in _WITHOUT_REFERENCE:
        warnings.append(
            f"The method {method} does not use the reference. "
            "Remove the reference, or use a method that needs one, such as offset."
        )
        reference = None
    warnings += mixed_sexes("population", data.sex, "reference", reference.sex if reference else None)
    graduation_data = graduation_data_of(data, reference, ages, years, weights, dispersion, warnings)
    part = graduation_data.observations.data
    settings |= {"weights": weights, "dispersion": dispersion, "level": level, "name": name}

    def up_to(last: int) -> Graduation:
        if last < part.years[0]:
            raise MortError(f"the graduation starts in {part.years[0]}. Give a later year.")
        return graduate(data, method, reference, part.ages, range(part.years[0], last + 1), **settings)

    common: dict[str, Any] = {
        "method": method,
        "given_name": name,
        "graduation_data": graduation_data,
        "reference": reference,
        "level": level,
        "all_years_data": data.cut(part.ages, None),
        "up_to": up_to,
    }
    with one_thread():
        if method == "brass":
            try:
                relation = fit_brass(graduation_data, cast(Criterion | None, criterion), warnings)
            except (NoMaximum, np.linalg.LinAlgError):
                raise MortError("brass does not converge on these data. Give more ages, or use offset.") from None
            fit: Graduation = BrassGraduation(
                estimate=brass_estimate(graduation_data, relation), relation=relation, **common
            )
        elif method == "whittaker":
            smoothing, estimate = fit_whittaker(
                graduation_data, cast(WhittakerCriterion, criterion or "likelihood"), order, age_penalty, year_penalty
            )
            fit = WhittakerGraduation(smoothing=smoothing, estimate=estimate, **common)
        else:
            best = select_smoothing(
                graduation_data, method, kernel or "epanechnikov", degrees, bandwidths, reference_bandwidth
            )
            fit = LocalGraduation(smoothing=best[0], estimate=best[1], search=best[2], **common)
    return replace(fit, warnings=(*warnings, *_warnings(fit)))


def _require_relevant(method: str, settings: dict[str, Any]) -> None:
    scopes = {"reference_bandwidth": ("mixed",), "criterion": tuple(_CRITERIA)}
    scopes |= dict.fromkeys(("order", "age_penalty", "year_penalty"), ("whittaker",))
    for option, value in settings.items():
        if value is not None and method not in scopes.get(option, METHODS[:-1]):
            raise MortError(f"option {option}: does not apply to {method}. Remove it.")
    if settings["criterion"] not in (None, *_CRITERIA.get(method, ())):
        raise MortError(f"option criterion: must be {' or '.join(_CRITERIA[method])} for the method {method}.")


def _choices(degree: Any, bandwidth: Any, second: float | None) -> tuple[list[int], list[float]]:
    degrees = np.unique(as_numbers(DEGREES if degree is None else degree, "option degree"))
    if not degrees.size or not set(degrees) <= set(DEGREES):
        raise MortError("option degree: must be 0, 1, 2 or 3, or several to choose from, as in degree=1|2.")
    bandwidths = np.unique(as_numbers(() if bandwidth is None else bandwidth, "option bandwidth"))
    for option, values in (("bandwidth", bandwidths), ("reference_bandwidth", [] if second is None else [second])):
        if not all(_NARROWEST <= value <= _WIDEST for value in values):
            raise MortError(f"option {option}: is the window's radius, and must be from {_NARROWEST} to {_WIDEST:g}.")
    return degrees.astype(int).tolist(), bandwidths.tolist()


def _poorly_fitted(fit: Graduation, axis: int) -> list[int]:
    """The years (summing over axis 0) or the ages (axis 1) whose deaths the fit misses by far."""
    observations = fit.observations
    actual = (observations.died * observations.used).sum(axis=axis)
    expected = (observations.at_risk * np.exp(fit.predictor * observations.used) * observations.used).sum(axis=axis)
    is_far = np.abs(np.log(actual / (expected + 1e-300) + 1e-9)) > _POOR_FIT[0]
    is_significant = np.abs(actual - expected) > _POOR_FIT[1] * np.sqrt(expected)
    labels = fit.data.rows.starts if axis else fit.data.years
    return [labels[i] for i in np.flatnonzero(is_far & is_significant & (np.maximum(actual, expected) >= 10))]


def _warnings(fit: Graduation) -> list[str]:
    observations, starts, warnings = fit.observations, np.array(fit.data.rows.starts), []
    is_whittaker = isinstance(fit, WhittakerGraduation)

    def ages(cells: Flags) -> str:
        return format_ranges(starts[cells.reshape(len(starts), -1).any(axis=1)])

    if (widened := fit.estimate.widened).any():
        warnings.append(
            f"For {count(int(widened.sum()), 'cell')} at age {ages(widened)}, too few neighbouring cells have deaths, "
            "so the window is widened there. The item widened shows which cells."
        )
    if (imprecise := fit.estimate.leverage > _HIGH_LEVERAGE).any():
        warnings.append(
            f"Some rates at age {ages(imprecise)} could be out by a factor of 3. See the items lower and upper."
        )
    df = fit.estimate.df  # NaN for least squares, whose penalties are given and whose intervals allow for dispersion
    if df > _MOST_DF_PER_CELL * fit.cells:
        warnings.append(
            f"With {df:.0f} degrees of freedom for {fit.cells} cells, the rates are nearly the crude ones. "
            f"{'Raise the penalties' if is_whittaker else 'Widen the bandwidth'} to smooth more."
        )
    has_exposure = observations.used.any(axis=1)
    if (outside := (starts < starts[has_exposure][0]) | (starts > starts[has_exposure][-1])).any():
        warnings.append(f"There is no exposure at age {ages(outside)}, so the rates there are extrapolated.")
    if years := _poorly_fitted(fit, 0):
        warnings.append(
            f"The fit is far from the actual deaths of {format_ranges(years)}: see the item residuals_by_year. "
            f"If those deaths are incomplete or exceptional, leave them out, as in weights={years[-1]}:0."
        )
    if missed := _poorly_fitted(fit, 1):
        remedy = "a lower age_penalty" if is_whittaker else "a narrower bandwidth, another method or another reference"
        warnings.append(
            f"The fit is far from the actual deaths at age {format_ranges(missed)}: see the item residuals_by_age. "
            f"Leave out those ages, or try {remedy}."
        )
    elif (dispersion := fit.cells_fitted.grouped_dispersion(df)) > _OVERDISPERSED:
        warnings.append(
            f"The deaths vary about the fit {dispersion:.1f} times as much as Poisson deaths would, so the intervals "
            "are too narrow. Try a more flexible fit. "
            "If the deaths are amounts or policies, give the option dispersion."
        )
    if not (observations.died.any(axis=0) >= (observations.year_weights > 0)).all():
        return warnings
    return warnings + (
        outlying_year_warnings(observations) or (pandemic_warnings(observations) if is_whittaker else [])
    )
