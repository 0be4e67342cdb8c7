"""Projecting a Brass graduation: α and β are applied to the reference's future rates, path by path."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.errors import MortError
from xlmort.core.paths import BATCH, Block
from xlmort.core.spans import format_span
from xlmort.graduation.forecast.settings import bootstrap_refits, latest_exposures, settings_of
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.brass import BrassRelation, fit_brass
from xlmort.projection.options import ProjectionSettings
from xlmort.projection.simulation.checks import projected_years
from xlmort.projection.simulation.shocks import COEFFICIENTS, RandomStreams
from xlmort.tables.surface import Driver
from xlmort.tables.table import LOWEST_CLOSING_AGE, Table, extended

_OWN_STREAM = 1000  # keeps the random numbers apart from those of any reference with the same seed
_PLAUSIBLE_SLOPES = (0.5, 1.5)


def project_brass(
    fit: Graduation,
    reference: Table,
    relation: BrassRelation,
    to_year: int | None,
    paths: int,
    options: Mapping[str, Any],
) -> Table:
    only = ("seed", "uncertainty", "refits", "beyond")
    settings = settings_of(options, paths, "brass follows its reference's q", only)
    ages, warnings = fit.data.ages, list[str]()
    years = _years(fit, reference, to_year)
    if paths > reference.paths and (reference.paths or settings.uncertainty == "process"):
        raise MortError(
            f"paths: brass follows its reference, which has {reference.paths or 'no'} paths. Project the reference "
            f"with {paths:,}"
            + ("." if reference.paths else ", or add uncertainty=parameter to allow only for errors in α and β.")
        )
    if not reference.is_generational:
        warnings.append(
            "The reference is the same in every year, so nothing improves. Use MORT_APPLY for improvements."
        )
    elif paths and not reference.paths:
        warnings.append(
            "The reference has no paths, so the simulated paths allow for errors in α and β but not for risk in the "
            "trend. Project the reference with paths to include it."
        )
    if not _PLAUSIBLE_SLOPES[0] < (beta := relation.coefficients[1]) < _PLAUSIBLE_SLOPES[1]:
        warnings.append(
            f"The trend of {fit.name} may be implausible: β is {beta:.2f}, so it improves about {beta:.2f} times as "
            "fast as the reference. Try another reference, or the method offset."
        )
    refits = None
    if paths and settings.uncertainty == "bootstrap":
        relations = bootstrap_refits(fit, lambda other: fit_brass(other, relation.criterion, []), settings, warnings)
        refits = np.column_stack([each.coefficients for each in relations])
        # The least distance is biased in thin cells, and a resample would add that bias a second time.
        refits += (relation.coefficients - refits.mean(axis=1))[:, None]

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        block = block if paths else Block(prices=block.prices)
        if block.shock_year is not None and not reference.paths:
            raise MortError(
                "the one-year horizon needs a reference with paths. "
                "Project the reference with paths, or use horizon=runoff."
            )
        q, (alpha, beta) = reference.lookup(ages, years, block), _coefficients(relation, block, settings, refits)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where((q == 0) | (q == 1), q, 1 / (1 + np.exp(-alpha - beta * np.log(q / (1 - q)))))

    def scaled_by_beta(driver: Driver) -> Driver:
        return driver._replace(lasting_response=lambda age, year: beta * driver.lasting_response(age, year))

    is_dated = reference.is_generational or len(fit.data.years) > 1 or to_year is not None
    table = Table(
        name=f"{fit.name} {fit.data.name}".strip(),
        ages=ages,
        years=years if is_dated else reference.years,
        listed=years if is_dated else fit.data.years,
        lookup=lookup,
        paths=paths,
        drivers=tuple(map(scaled_by_beta, reference.drivers)),
        closes_at=ages.stop,
        is_closed=ages[-1] >= LOWEST_CLOSING_AGE,
        exposures=latest_exposures(fit),
        warnings=tuple(warnings),
    )
    return extended(table, settings.beyond)


def _years(fit: Graduation, reference: Table, to_year: int | None) -> range:
    """The years of the table: by default the usual projection, cut short where the reference ends."""
    years, known = projected_years(fit.data.years, to_year), reference.years
    if years.stop > known.stop and (to_year is not None or known.stop == fit.data.years.stop):
        raise MortError(
            f"to_year: brass follows its reference, which has only {format_span(known)}. "
            f"Project the reference further, "
            "or make it with beyond=flat or beyond=trend."
        )
    return range(years.start, min(years.stop, known.stop))


def _coefficients(relation: BrassRelation, block: Block, settings: ProjectionSettings, refits: Floats | None) -> Floats:
    """α and β on each path."""
    estimates = relation.coefficients[:, None]
    if block.paths is None or block.shock_year is not None or settings.uncertainty == "process":
        return estimates
    if refits is not None:
        return refits[:, span_array(block.paths) % refits.shape[1]]
    normals = (
        RandomStreams(settings.seed)
        .random(COEFFICIENTS, _OWN_STREAM, block.paths.start // BATCH)
        .standard_normal((2, BATCH))
    )
    return np.asarray(
        (estimates + np.linalg.cholesky(relation.covariance) @ normals)[:, span_array(block.paths) % BATCH]
    )
