"""Couples: two fits, such as those of females and males, with correlated or cointegrated projections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, NoReturn

import pandas as pd

from xlmort.core.errors import MortError
from xlmort.core.result import recorded
from xlmort.core.spans import overlap
from xlmort.core.threads import one_thread
from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.projection.dynamics.coefficient_table import as_frame
from xlmort.projection.dynamics.error_correction import ErrorCorrection, GapTarget, require_cointegrable
from xlmort.projection.options import DEFAULTS
from xlmort.projection.project import project_indices
from xlmort.projection.simulation.reference_chain import (
    Pairing,
    TermSetup,
    coupled_chains,
    reference_chain,
    shared_references,
)
from xlmort.tables.table import Table
from xlmort.timeseries.dynamics_tests import IndexHistory, IndexPair, Tested, dynamics_tests

CoupleLink = Literal["correlated", "cointegrated"]

_TOTALS = ("loglik", "deviance", "parameters", "cells", "aic", "bic")
_OF_EACH = ("age_effects", "period_effects", "cohort_effects", "residuals", "tests")
_FEWEST_YEARS = 10


def _total(item: str) -> Any:
    return property(lambda self: sum(getattr(fit, item) for fit in self.fits))


def _of_each(item: str) -> Any:
    def side_by_side(self: "Couple") -> pd.DataFrame | str:
        frames = {which: getattr(fit, item) for which, fit in zip(("first", "second"), self.fits, strict=True)}
        named = [each.add_prefix(f"{which} ") for which, each in frames.items() if not isinstance(each, str)]
        return pd.concat(named, axis=1) if named else frames["first"]

    return property(side_by_side)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Couple(FittedModel):
    """Two fits that are projected together. Its statistics are the totals of both."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **{item: APCFit.ITEMS[item] for item in ("summary", "warnings", "recipe", "converged", *_TOTALS, *_OF_EACH)},
        "dynamics": "The standard time-series models of the two fits, and the link between them",
        "dynamics_tests": "Of a couple: tests of those processes, and of cointegration; key: a test",
    }

    pairing: Pairing
    dynamics: pd.DataFrame
    tested: tuple[Tested, ...]

    loglik, deviance, parameters, cells, aic, bic = map(_total, _TOTALS)
    age_effects, period_effects, cohort_effects, residuals, tests = map(_of_each, _OF_EACH)

    @cached_property
    def dynamics_tests(self) -> pd.DataFrame | str:
        return dynamics_tests(self.tested)

    @property
    def fits(self) -> tuple[APCFit, APCFit]:
        return self.pairing.first, self.pairing.second

    @property
    def name(self) -> str:
        return "correlated" if self.pairing.gap_target is None else "cointegrated"

    @property
    def label(self) -> str:
        return f"{self.name} {' and '.join(fit.data.name or fit.name for fit in self.fits)}"

    def facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"link": self.name, "first": self.fits[0].label, "second": self.fits[1].label}
        return facts | {item: getattr(self, item) for item in _TOTALS}

    def _of_one_fit(self) -> NoReturn:
        raise MortError("a couple holds two fits. Give one of them, or project it with population=1 or population=2.")

    observations = predictor = property(_of_one_fit)

    def member(self, population: int | None) -> tuple[Pairing, int]:
        if population not in (1, 2):
            whose = (fit.data.name or which for fit, which in zip(self.fits, ("the first", "the second"), strict=True))
            names = " or ".join(f"population={i} for {name}" for i, name in enumerate(whose, 1))
            raise MortError(f"option population: say which of the couple is wanted: {names}.")
        return self.pairing, population - 1

    def projected_fit(self, options: Mapping[str, Any]) -> APCFit:
        return self.fits[self.member(options.get("population"))[1]]

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        others = {name: value for name, value in options.items() if name != "population"}
        return project_indices(self.member(options.get("population")), to_year, paths, others)


@recorded
def couple(
    first: FittedModel,
    second: FittedModel,
    *,
    link: CoupleLink | None = None,
    gap: float | None = None,
    half_life: float | None = None,
) -> Couple:
    """Join two fits, such as those of females and males, so that their simulated paths are consistent.

    Returns a couple. Project it twice, with `population=1` and `population=2`. By default the two fits' shocks are
    correlated as they were in the past. `link="cointegrated"` also ties their trends by an error-correction model.

    `gap` and `half_life` imply cointegration. The first fit then keeps its drift. The difference between the two tends
    to `gap` times today's, and its distance from that halves in `half_life` years.
    """
    if not (isinstance(first, APCFit) and isinstance(second, APCFit)):
        raise MortError("first and second must both be fits from MORT_FIT, or from MORT_SPREAD by svd, lilee or saint.")
    gap_target = GapTarget(gap, half_life)
    if link == "correlated" and gap_target.is_set:
        raise MortError(
            "options: gap and half_life cannot be combined with link=correlated. "
            "Remove them, or change to link=cointegrated."
        )
    if not (gap is None or 0 <= gap <= 2) or not (half_life is None or 0 < half_life <= 1000):
        raise MortError(
            "options: gap must be a share of today's gap from 0 to 2, such as 75%, and half_life must be above 0 and "
            "at most 1,000 years."
        )
    shared, trends = shared_references(first, second), [reference_chain(fit)[0] for fit in (first, second)]
    if shared == len(reference_chain(first)) == len(reference_chain(second)):
        raise MortError("first and second are the same fit. Give the fits of two populations.")
    if len(overlap(*(trend.data.years for trend in trends))) < _FEWEST_YEARS:
        raise MortError(f"the two trends share fewer than {_FEWEST_YEARS} years. Fit both to the same years.")
    is_cointegrated = link == "cointegrated" or gap_target.is_set
    if is_cointegrated and shared:
        raise MortError(
            "both fits are spreads from one reference, which already ties them together. "
            "Use link=correlated, without gap or half_life."
        )
    if is_cointegrated:
        require_cointegrable(*trends)
    pairing, warnings = Pairing(first, second, gap_target if is_cointegrated else None), list[str]()
    with one_thread():
        chains = coupled_chains(pairing, DEFAULTS, warnings)
    return Couple(
        pairing=pairing,
        dynamics=_dynamics_table(chains),
        tested=_tested(chains, shared),
        all_years_data=first.all_years_data,
        up_to=lambda last: couple(first.up_to(last), second.up_to(last), link=link, gap=gap, half_life=half_life),
        warnings=tuple(warnings),
    )


def _dynamics_table(chains: Sequence[list[TermSetup]]) -> pd.DataFrame:
    """The item `dynamics`: the coefficients that the two fits share, and then each one's own."""
    first, second = ({row[:2]: row for setup in chain for row in setup.rows} for chain in chains)
    rows = [row for key, row in first.items() if key in second]
    for which, own, other in (("first", first, second), ("second", second, first)):
        rows += [row._replace(coefficient=f"{which} {key[0]}") for key, row in own.items() if key not in other]
    return as_frame(rows)


def _tested(chains: Sequence[list[TermSetup]], shared: int) -> tuple[Tested, ...]:
    """For `dynamics_tests`: the indices that the two fits share, once; each one's own; and then the pairs."""
    indices: list[Tested] = []
    for which, chain in zip(("first", "second"), chains, strict=True):
        for depth, (dynamics, _, _, tested) in enumerate(chain):
            in_both = dynamics.names if isinstance(dynamics, ErrorCorrection) else []
            for index in (each for each in tested if isinstance(each, IndexHistory)):
                if depth >= shared and index.name not in in_both:
                    indices.append(index._replace(name=f"{which} {index.name}"))
                elif which == "first":
                    indices.append(index)
    return (*indices, *(each for each in chains[0][-1].tested if isinstance(each, IndexPair)))
