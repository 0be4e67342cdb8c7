"""Checks on a yield curve as it is read: its unit, its kind of rate and its compounding."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, shorten
from xlmort.core.plausibility import RATE
from xlmort.core.warnings import warn
from xlmort.sources.cells import words
from xlmort.sources.layouts.yield_curves import TermStructure
from xlmort.valuation.contingencies.zero_rates import Compounding, CurveKind

_LARGEST_CURVE_RATE = 0.3
_STEEPEST = 0.08  # from a curve's lowest rate to its highest
_LOWEST, _HIGH_IF_STEEP = -0.02, 0.07
_DISCOUNT_FACTOR_HEADERS = words.word_set(
    "df discount discountfactor discountfactors diskontfaktor abzinsungsfaktor facteurdactualisation"
)
_DISCOUNT_FACTOR_HEADERS |= words.word_set("disconteringsfactor diskonteringsfaktor")

# The words by which a header or a title gives the value of an option. The default is last.
KIND_WORDS: Mapping[CurveKind, frozenset[str]] = {
    "forward": words.word_set("forward forwards fwd fwds instantaneous terminzins terminzinsen terminzinssatz"),
    "par": words.word_set("par cmt"),
    "segments": words.word_set("segment segments"),
    "zero": words.word_set("zero spot nullkupon nulkuponrente nulrente kassazins"),
}
_COMPOUNDING_WORDS: Mapping[Compounding, frozenset[str]] = {
    "continuous": words.word_set("continuous continuously stetig stetige stetiger continu kontinuert"),
    "semiannual": words.word_set("semiannual semiannually semi halbjahrlich semestriel hqm"),
    "annual": words.word_set("annually"),
}
_SWAPS = words.word_set("swap swaps")  # whose rates are par yields, unless the same text says zero or spot
_FRENCH_PAR = re.compile(r"\bpar (?:an|annee|mois|maturite|echeance|duree|l|la|le|les)\b")
# Two publishers whose files do not say what their rates are.
_BANK_OF_ENGLAND = re.compile(r"UK (?:instantaneous )?(?:nominal|real|implied|OIS)\b.*(?:spot|forward)")
_US_TREASURY = {"3 Mo", "6 Mo", "1 Yr", "2 Yr", "3 Yr", "5 Yr", "7 Yr", "10 Yr", "30 Yr"}
_US_SEGMENTS = [0, 5, 20]
_LATE_START = 5  # years


def check_curve(
    structure: TermStructure, per: float | None, kind: CurveKind | None, compounding: Compounding | None
) -> None:
    """Refuse figures that are no rates of this kind, and warn of what the source says and no option has settled."""
    rates, terms = structure.rates / (per or 1), structure.terms
    if structure.has_signs and per not in (None, 1):
        raise MortError(f"has rates with %, which per={per:g} would divide again. Remove the option per.")
    if _are_discount_factors(structure):
        raise MortError("holds discount factors. Give zero rates, which are factor^(-1/term) - 1.")
    if np.abs(rates).max() > _LARGEST_CURVE_RATE:
        largest = structure.rates[np.abs(rates).argmax()]
        unit = "basis points add per=10000" if abs(largest) > 100 * _LARGEST_CURVE_RATE else "per cent add per=100"
        raise MortError(f"has a rate of {largest:g}, which is too large for a rate of interest. For {unit}.")
    if kind == "segments" and terms[0] != 0:
        raise MortError(
            f"has its first segment at {terms[0]:g}. Give the term at which each segment starts, such as 0, 5 and 20."
        )
    if kind != "segments" and terms[-1] == 0:
        raise MortError("has a rate only at the term 0. Give rates at later terms.")
    warn(*_unit_warnings(structure, rates, per), *_kind_warnings(structure, kind))
    if compounding is None:
        warn(*_compounding_warnings(structure))


def _stated(structure: TermStructure, meanings: Collection[tuple[str, frozenset[str]]]) -> tuple[str, str]:
    """The meaning of the nearest header or title that has one of these words, and that text."""
    for text in [*structure.labels[:1], *reversed(structure.headings), *structure.titles]:
        said = _FRENCH_PAR.sub("", " ".join(words.words_of(text))).split()
        for meaning, usual in meanings:
            if not usual.isdisjoint(said):
                return meaning, text
    return "", ""


def _kind_warnings(structure: TermStructure, kind: CurveKind | None) -> Iterator[str]:
    (stated, text), terms = _stated(structure, [*KIND_WORDS.items(), ("par", _SWAPS)]), structure.terms
    is_instantaneous = any(
        "instantaneous" in each.lower() for each in (*structure.labels, *structure.headings, *structure.titles)
    )
    if is_instantaneous and (kind or stated) == "forward":
        taken = "as holding for the whole period before each term" if kind else "as zero rates"
        yield f"The forward rates are instantaneous, but are read {taken}. Use the publisher's spot rates instead."
    elif kind is None and stated not in ("", "zero"):
        yield (
            f"The rates are read as zero rates, despite '{shorten(text)}'. Add kind={stated}, or kind=zero to confirm."
        )
    elif kind is None and not stated and set(structure.labels) >= _US_TREASURY:
        yield (
            "These look like the US Treasury's par yields, but are read as zero rates. "
            "Add kind=par, or kind=zero to confirm."
        )
    elif kind is None and terms.tolist() == _US_SEGMENTS:
        yield (
            "The terms are those of US segment rates, but the rates are read as zero rates. "
            "Add kind=segments, or kind=zero to confirm."
        )
    if kind == "forward" and terms[0] == 0:
        yield "The forward rate at the term 0 is left out. Give each rate at the term where its period ends."
    elif structure.starts_blank and (kind == "forward" or terms[0] > _LATE_START):
        yield (
            f"The shortest terms have no rate, so the rate at {terms[0]:g} years is used for them. Fill in their rates."
        )


def _compounding_warnings(structure: TermStructure) -> Iterator[str]:
    stated, text = _stated(structure, _COMPOUNDING_WORDS.items())
    if stated:
        cause = f"despite '{shorten(text)}'"
    elif any(_BANK_OF_ENGLAND.match(title) for title in (*structure.headings, *structure.titles)):
        stated, cause = "continuous", "but look like the Bank of England's"
    elif set(structure.labels) >= _US_TREASURY:
        stated, cause = "semiannual", "but look like the US Treasury's"
    if stated not in ("", "annual"):
        yield (
            f"The rates are read as annually compounded, {cause}. "
            f"Add compounding={stated}, or compounding=annual to confirm."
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


def _unit_warnings(structure: TermStructure, rates: Floats, per: float | None) -> Iterator[str]:
    largest, heading = np.abs(rates).max(), " ".join(structure.headings)
    if per is None and not structure.has_signs and (_look_like_per_cent(rates) or words.names_a_unit(heading)):
        yield (
            f"The rates are read as fractions, the largest being {largest:.1%}. "
            "Add per=100 if they are per cent, or per=1 to confirm."
        )
    if per not in (None, 1) and 0 < largest < 0.001:
        yield (
            f"With per={per:g}, no rate exceeds {largest:.3%}. "
            "Remove the option per if the cells are already fractions or formatted as %."
        )
    if structure.skipped:
        yield (
            f"The rate at {structure.skipped} is left out, because that label is not a term. "
            "Write the term as 1d, 6m or 10y."
        )
    if (
        not structure.has_unit
        and len(structure.terms) > 2
        and (structure.terms % 3 == 0).all()
        and structure.terms[-1] >= 60
    ):
        yield "The terms are read as years, but may be months. Head them 'months' if they are, or 'years' to confirm."
