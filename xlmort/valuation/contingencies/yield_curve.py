"""Yield curves, and discounting on a curve or at one rate of interest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats
from xlmort.core.broadcasting import Cases
from xlmort.core.errors import MortError, count, error_prefix, listing
from xlmort.core.plausibility import SPREAD, rate_of
from xlmort.core.result import recorded, with_value_column
from xlmort.core.warnings import warn
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.headers import full_name
from xlmort.sources.cells.selection import Selection, SourceOptions
from xlmort.sources.cells.term_codes import with_codes_as_terms
from xlmort.sources.formats.hmd import read_heading
from xlmort.sources.formats.open_source import SourceLike, open_grid
from xlmort.sources.layouts.yield_curves import read_term_structure
from xlmort.sources.provenance import SourcedResult, describe_source
from xlmort.valuation.contingencies.curve_checks import KIND_WORDS, check_curve
from xlmort.valuation.contingencies.zero_rates import Compounding, CurveKind, annual_zero_rates

Discount = Callable[[Floats], Floats]  # from times as (case, time) to their discount factors

_ROUNDING = 1e-9  # years, by which a payment may fall short of the start of its segment


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve(SourcedResult):
    """A yield curve of annually compounded zero rates by term."""

    KIND: ClassVar[str] = "curve"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **SourcedResult.ITEMS,
        "rates": "Zero rate, discount factor and forward rate by term",
    }

    name: str
    terms: Floats
    zero_rates: Floats
    in_segments: bool = False  # each rate discounts every payment from its term to the next

    @property
    def label(self) -> str:
        extent = f"in {count(len(self.terms), 'segment')}" if self.in_segments else f"to {self.terms[-1]:g} years"
        return f"{self.name} {extent}"

    def facts(self) -> dict[str, object]:
        return {"name": self.name, "terms": len(self.terms), "last term": float(self.terms[-1])}

    def discount(self, times: Floats) -> Floats:
        """Log-linear between the terms; after the last, its forward rate continues. Segments jump at each term."""
        if self.in_segments:
            segment = np.searchsorted(self.terms[1:], np.add(times, _ROUNDING), side="right")
            return np.asarray(np.exp(-np.log1p(self.zero_rates[segment]) * times))
        terms, logs = np.append(0, self.terms), np.append(0, -self.terms * np.log1p(self.zero_rates))
        last_forward = (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        return np.asarray(np.exp(np.interp(times, terms, logs) + last_forward * np.maximum(times - terms[-1], 0)))

    @property
    def rates(self) -> pd.DataFrame:
        factors = self.discount(np.append(0, self.terms))
        periods = np.diff(self.terms, prepend=0)
        forward = np.where(
            periods > 0, (factors[:-1] / factors[1:]) ** (1 / np.where(periods > 0, periods, 1)) - 1, np.nan
        )
        terms = pd.Index(self.terms if (self.terms % 1).any() else self.terms.astype(int), name="term")
        return with_value_column(
            pd.DataFrame({"rate": self.zero_rates, "discount": factors[1:], "forward": forward}, terms), "rate"
        )


@recorded
def read_curve(
    source: SourceLike | Curve,
    *,
    per: float | None = None,
    date: Any = None,
    dates: DateOrder | None = None,
    kind: CurveKind | None = None,
    compounding: Compounding | None = None,
    spread: float = 0.0,
    codes: str | None = None,
    **options: Unpack[SourceOptions],
) -> Curve:
    """Read a yield curve: by default, annually compounded zero rates by term.

    `source` is a path, a pandas table, a list of rows or another curve. `per=100` reads per cent. `kind` is `zero`,
    `forward`, `par` or `segments`, and `compounding` is `annual`, `continuous` or `semiannual`. `spread` is added to
    the annual zero rates. Of a source with several curves, `column` picks one by its headers, `date` by its day and
    `range` by its cells; `dates` says whether dates in text have the day or the month first. `codes="DGS#"` reads
    labels such as DGS10 as terms. Returns a curve that serves as `interest` in `annuity`, `joint`, `assurance` and
    `liability`.
    """
    if per is not None and per <= 0:
        raise MortError("option per: must be positive, as in per=100.")
    if isinstance(source, Curve):
        given = {"per": per, "date": date, "dates": dates, "kind": kind, "compounding": compounding, "codes": codes}
        given |= options
        if unused := [name for name, value in given.items() if value is not None]:
            warn(
                f"On a curve's handle only spread has an effect, not {listing(unused)}. "
                "Give the other options to the MORT_CURVE that reads the source."
            )
        return _with_spread(source, spread)
    with error_prefix("source"):
        selection = Selection(**options)
        grid, _ = open_grid(source, selection)
        if grid.content or read_heading(grid):
            raise MortError("holds figures on mortality, not a yield curve. Give terms and zero rates.")
        if codes is not None:
            with error_prefix("option codes"):
                grid = with_codes_as_terms(grid, codes)
            if kind is None or compounding is None:
                warn(
                    f"The codes do not say what kind of rates these are. They are read with kind={kind or 'zero'}; "
                    f"compounding={compounding or 'annual'}. Give both options, as the publisher describes the rates."
                )
        structure = read_term_structure(grid, selection.column, date, dates, KIND_WORDS[kind] if kind else ())
        check_curve(structure, per, kind, compounding)
        kind, compounding = kind or "zero", compounding or "annual"
        kept = (structure.terms > 0) | (kind == "segments")
        terms, figures = structure.terms[kept], structure.rates[kept]
        zero_rates = annual_zero_rates(terms, figures / (per or 1), kind, compounding)
    described = describe_source(
        "curve",
        grid,
        structure.areas,
        header=full_name(tuple(structure.headings)),
        unit=f"{kind}, {compounding}" + ("" if per in (None, 1) else f", per {per:,g}"),
        first=(f"term {terms[0]:g}", float(figures[0])),
        last=(f"term {terms[-1]:g}", float(figures[-1])),
    )
    curve = Curve(
        name=structure.name, terms=terms, zero_rates=zero_rates, in_segments=kind == "segments", provenance=(described,)
    )
    return _with_spread(curve, spread)


def _with_spread(curve: Curve, spread: float) -> Curve:
    if not abs(spread) < 1 or (curve.zero_rates + spread <= -1).any():
        raise MortError(f"option spread: {spread:g} is too large. Write 50 basis points as 0.5% or 0.005.")
    SPREAD.check(spread, "spread")
    name = f"{curve.name} {100 * spread:+g}%".strip() if spread else curve.name
    return replace(curve, name=name, zero_rates=curve.zero_rates + spread)


def interest_argument(interest: Curve | ArrayLike) -> dict[str, Floats]:
    """`interest` as an argument to broadcast with the others. A curve is not broadcast, so it gives none."""
    return {} if isinstance(interest, Curve) else {"interest": rate_of(interest, "interest")}


def discounting(interest: Curve | ArrayLike, case: Cases) -> Discount:
    if isinstance(interest, Curve):
        return interest.discount
    force = np.log1p(case["interest"])[:, None]
    return lambda times: np.exp(-force * times)
