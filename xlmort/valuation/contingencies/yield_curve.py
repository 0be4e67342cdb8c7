"""Yield curves, and discounting on a curve or at one rate of interest."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats
from xlmort.core.broadcasting import Cases
from xlmort.core.errors import MortError, error_prefix, shorten
from xlmort.core.plausibility import RATE, rate_of
from xlmort.core.result import Result, recorded, with_value_column
from xlmort.sources.cells import words
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.selection import Selection, SourceOptions
from xlmort.sources.formats.hmd import read_heading
from xlmort.sources.formats.open_source import SourceLike, open_grid
from xlmort.sources.layouts.yield_curves import TermStructure, read_term_structure

Discount = Callable[[Floats], Floats]  # from times as (case, time) to their discount factors

_LARGEST_CURVE_RATE = 0.3
_STEEPEST = 0.08  # from a curve's lowest rate to its highest
_LOWEST, _HIGH_IF_STEEP = -0.02, 0.07
_DISCOUNT_FACTOR_HEADERS = words.word_set(
    "df discount discountfactor discountfactors diskontfaktor abzinsungsfaktor facteurdactualisation"
)
_DISCOUNT_FACTOR_HEADERS |= words.word_set("disconteringsfactor diskonteringsfaktor")
_OTHER_RATE_WORDS = words.word_set("forward forwards fwd par continuous continuously stetig terminzins")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve(Result):
    """A yield curve of annually compounded zero rates by term."""

    KIND: ClassVar[str] = "curve"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "rates": "Zero rate, discount factor and forward rate by term",
    }

    name: str
    terms: Floats
    zero_rates: Floats

    @property
    def label(self) -> str:
        return f"{self.name} to {self.terms[-1]:g} years"

    def facts(self) -> dict[str, object]:
        return {"name": self.name, "terms": len(self.terms), "last term": float(self.terms[-1])}

    def discount(self, times: Floats) -> Floats:
        """Log-linear between the terms; after the last, its forward rate continues."""
        terms, logs = np.append(0, self.terms), np.append(0, -self.terms * np.log1p(self.zero_rates))
        last_forward = (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        return np.asarray(np.exp(np.interp(times, terms, logs) + last_forward * np.maximum(times - terms[-1], 0)))

    @property
    def rates(self) -> pd.DataFrame:
        factors = self.discount(np.append(0, self.terms))
        forward = (factors[:-1] / factors[1:]) ** (1 / np.diff(self.terms, prepend=0)) - 1
        terms = pd.Index(self.terms if (self.terms % 1).any() else self.terms.astype(int), name="term")
        return with_value_column(
            pd.DataFrame({"rate": self.zero_rates, "discount": factors[1:], "forward": forward}, terms), "rate"
        )


@recorded
def read_curve(
    source: SourceLike,
    *,
    per: float | None = None,
    date: Any = None,
    dates: DateOrder | None = None,
    **options: Unpack[SourceOptions],
) -> Curve:
    """Read a yield curve of annually compounded zero rates by term.

    `source` is a path, a pandas table or a list of rows. `per=100` reads per cent. Of a source with several curves,
    `column` picks one by its header and `date` by its day; `dates` says whether dates in text have the day or the month
    first. Returns a curve that serves as `interest` in `annuity`, `joint`, `assurance` and `liability`.
    """
    if per is not None and per <= 0:
        raise MortError("option per: must be positive, as in per=100.")
    with error_prefix("source"):
        selection = Selection(**options)
        grid, _ = open_grid(source, selection)
        if grid.content or read_heading(grid):
            raise MortError("holds figures on mortality, not a yield curve. Give terms and zero rates.")
        structure = read_term_structure(grid, selection.column, date, dates)
        rates = structure.rates / (per or 1)
        if structure.has_signs and per not in (None, 1):
            raise MortError(f"has rates with %, which per={per:g} would divide again. Remove the option per.")
        if _are_discount_factors(structure):
            raise MortError("holds discount factors. Give zero rates, which are factor^(-1/term) - 1.")
        if np.abs(rates).max() > _LARGEST_CURVE_RATE:
            largest = structure.rates[np.abs(rates).argmax()]
            raise MortError(f"has a rate of {largest:g}. Give zero rates; for per cent add per=100.")
    return Curve(
        name=structure.name, terms=structure.terms, zero_rates=rates, warnings=tuple(_warnings(structure, rates, per))
    )


def _are_discount_factors(structure: TermStructure) -> bool:
    """Whether the figures are discount factors, which with per=100 would pass for rates of about 1%."""
    falls = (
        len(structure.rates) > 3
        and 0.93 < structure.rates[0] <= 1
        and structure.terms[0] <= 1
        and (np.diff(structure.rates) < 0).all()
    )
    is_named = any(words.is_named(text, _DISCOUNT_FACTOR_HEADERS) for text in structure.headings)
    return bool((is_named and structure.rates.max() > _LARGEST_CURVE_RATE) or (falls and not structure.headings))


def _look_like_per_cent(rates: Floats) -> bool:
    """Whether the rates are too high, too low or too steep to be fractions, as low rates in per cent would be."""
    lowest, highest = rates.min(), rates.max()
    return bool(
        highest > RATE.highest
        or lowest < _LOWEST
        or highest - lowest > _STEEPEST
        or highest > max(_HIGH_IF_STEEP, 2 * lowest)
    )


def _warnings(structure: TermStructure, rates: Floats, per: float | None) -> Iterator[str]:
    largest, heading = np.abs(rates).max(), " ".join(structure.headings)
    if per is None and not structure.has_signs and (_look_like_per_cent(rates) or words.names_a_unit(heading)):
        yield f"The rates are read as fractions, the largest being {largest:.1%}. For %, add per=100; or else per=1."
    if per not in (None, 1) and 0 < largest < 0.001:
        yield f"With per={per:g}, no rate exceeds {largest:.3%}. Cells shown as % need no option per."
    if structure.skipped:
        yield f"The rate at '{shorten(structure.skipped)}' is left out, as that is no term. Write it as 1d, 6m or 10y."
    if kind := next((word for word in words.words_of(structure.name) if word in _OTHER_RATE_WORDS), None):
        yield f"The rates are read as annually compounded zero rates, although their header says '{kind}'."
    if (
        not structure.has_unit
        and len(structure.terms) > 2
        and (structure.terms % 3 == 0).all()
        and structure.terms[-1] >= 60
    ):
        yield "The terms are read as years. If they are months, head them 'months', and otherwise 'years'."


def interest_argument(interest: Curve | ArrayLike) -> dict[str, Floats]:
    """`interest` as an argument to broadcast with the others. A curve is not broadcast, so it gives none."""
    return {} if isinstance(interest, Curve) else {"interest": rate_of(interest, "interest")}


def discounting(interest: Curve | ArrayLike, case: Cases) -> Discount:
    if isinstance(interest, Curve):
        return interest.discount
    force = np.log1p(case["interest"])[:, None]
    return lambda times: np.exp(-force * times)
