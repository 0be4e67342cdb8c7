"""A forecast's central path: the mean of its models, brought into line with the latest deaths and trend."""

from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, span_array
from xlmort.core.errors import MortError
from xlmort.core.spans import format_span, overlap, positions
from xlmort.core.warnings import warn
from xlmort.forecasting.members import Member
from xlmort.forecasting.selection import Window
from xlmort.forecasting.wandering_drift import WanderingDrift, carried_on, estimate_drift
from xlmort.populations.population import AgeRows

# The prior for ln(actual / expected deaths) is a sum of smooth curves in age: (standard deviation, years of age).
_AT_JUMP_OFF = ((0.03, 3),)
_OF_A_FUND = ((1.0, np.inf), (0.2, 25))
_JUMP_OFF_HALF_LIFE, _FUND_HALF_LIFE = 1, 5  # years in which the weight of an earlier year's deaths halves
_PHASING_YEARS = 10  # over which the past is brought into line, so that no year shows a false improvement
_PLAUSIBLE_RATIOS = (1 / 3, 3)


class CentralPath(NamedTuple):
    """Log forces by single age and year, and what the paths about them need to know."""

    ages: range
    years: range
    log_forces: Floats
    jump_off: int  # the last year that is not simulated
    drift: WanderingDrift
    mean_age: float  # of the deaths, about which the slope turns
    ratio_errors: Floats  # (age, source): the changes in log forces for independent standard normals
    ratio: float | None = None  # of a fund's deaths to those on its reference's forecast


def central_path(window: Window, members: list[Member]) -> CentralPath:
    ages, past = window.data.ages, window.weighted_years
    log_forces = np.mean(
        [each.log_forces for each in members if each.log_forces is not None and not each.fault], axis=0
    )
    ahead, columns = np.arange(log_forces.shape[1]) - (len(past) - 1), positions(window.data.years, past)
    deaths, exposures = window.deaths[:, columns], window.exposures[:, columns]
    to_rows = _averaging(window.data.rows, ages)

    def expected() -> Floats:
        return np.asarray(exposures * np.exp(to_rows @ log_forces[:, : len(past)]))

    recent = 0.5 ** (-ahead[: len(past)] / _JUMP_OFF_HALF_LIFE)
    actual, models = deaths @ recent, expected() @ recent
    gaps = _log_ratio(actual, models * actual.sum() / models.sum(), to_rows, ages, _AT_JUMP_OFF)[0]
    log_forces = log_forces + np.outer(gaps, np.clip(1 + ahead / _PHASING_YEARS, 0, 1))

    at_average_rates = deaths.sum(axis=1) / np.maximum(exposures.sum(axis=1), 1e-300) @ exposures
    with np.errstate(divide="ignore", invalid="ignore"):
        observed, modelled = (np.log(each.sum(axis=0) / at_average_rates) for each in (deaths, expected()))
    weights = window.observations.year_weights[columns]
    drift = estimate_drift(observed, deaths.sum(axis=0), weights / weights.max())
    shifts, known = drift.levels - modelled, np.flatnonzero(weights)
    log_forces += np.interp(np.arange(len(ahead)), known, shifts[known])
    log_forces[:, len(past) :] += drift.departure * carried_on(len(ahead) - len(past))
    years, mean_age = (
        range(past.start, past.start + len(ahead)),
        float(actual @ window.data.rows.middles / actual.sum()),
    )
    return CentralPath(ages, years, log_forces, past[-1], drift, mean_age, np.zeros((len(ages), 0)))


def scaled_to(fund: Window, path: CentralPath) -> CentralPath:
    """A reference's path times a fund's ratio to it: a smooth curve in age, which is flatter the fewer the deaths."""
    years, middles = overlap(fund.weighted_years, path.years), fund.data.rows.middles
    rows = (middles >= path.ages.start) & (middles <= path.ages[-1])
    if not years or not fund.deaths[rows, positions(fund.data.years, years)].any():
        raise MortError(
            f"data: has no deaths at the ages {format_span(path.ages)} from {path.years.start}, for which the "
            "reference is forecast. Give a reference for the same ages and years."
        )
    columns, to_rows = positions(fund.data.years, years), _averaging(fund.data.rows, path.ages)[rows]
    recent = 0.5 ** ((years[-1] - span_array(years)) / _FUND_HALF_LIFE)
    forces = np.exp(to_rows @ path.log_forces[:, positions(path.years, years)])
    actual, expected = fund.deaths[rows, columns] @ recent, (fund.exposures[rows, columns] * forces) @ recent
    log_ratio, covariance = _log_ratio(actual, expected, to_rows, path.ages, _OF_A_FUND)
    if not _PLAUSIBLE_RATIOS[0] < (ratio := float(actual.sum() / expected.sum())) < _PLAUSIBLE_RATIOS[1]:
        warn(
            f"The data have {ratio:.2g} times the deaths that the reference's forecast expects. "
            "Check that both populations' exposures are in years."
        )
    variances, curves = (each[..., -3:] for each in np.linalg.eigh(covariance))
    return path._replace(
        log_forces=path.log_forces + log_ratio[:, None],
        jump_off=max(path.jump_off, years[-1]),
        ratio_errors=curves * np.sign(curves[-1]) * np.sqrt(np.maximum(variances, 0)),
        ratio=ratio,
    )


def _averaging(rows: AgeRows, ages: range) -> Floats:
    """The matrix that averages single `ages` into rows."""
    inside = np.array([[age in group for age in ages] for group in rows.groups])
    return np.asarray(inside / np.maximum(inside.sum(axis=1, keepdims=True), 1))


def _log_ratio(
    actual: Floats, expected: Floats, to_rows: Floats, ages: range, curves: tuple[tuple[float, float], ...]
) -> tuple[Floats, Floats]:
    """The credibility estimate of ln(actual / expected) by single age, and its covariance.

    It is the posterior mode for Poisson deaths under a normal prior, by Newton's method.
    """
    distances = span_array(ages)[:, None] - span_array(ages)
    prior = sum(sd**2 * np.exp(-((distances / width) ** 2) / 2) for sd, width in curves)
    estimate, covariance = np.full(len(ages), np.log(actual.sum() / expected.sum())), np.asarray(prior)
    for _ in range(50):
        mean = expected * np.exp(to_rows @ estimate)
        information = to_rows.T * mean @ to_rows
        covariance = np.linalg.solve(np.eye(len(ages)) + prior @ information, prior)
        step = covariance @ (information @ estimate + (actual - mean) @ to_rows) - estimate
        estimate = estimate + step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-9:
            break
    return estimate, covariance
