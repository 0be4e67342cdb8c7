"""Parsing a model formula, such as "sex + civ + s(salary) + s(lon, lat)"."""

import re
from dataclasses import replace
from typing import Literal, NamedTuple

from xlmort.core.errors import MortError, normalise_name, shorten
from xlmort.experience.exposure.covariates import Covariate, covariate_of, covariates_of
from xlmort.valuation.members.members import Members

Kind = Literal["factor", "line", "smooth"]

_USUAL_SIZES = {1: 10, 2: 30}
_LARGEST_SIZE = 150
_CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)
_FORMS = "Write a column, factor(x), log(x), s(x) or s(x, y), and join terms with +."


class TermSpec(NamedTuple):
    """A term as the formula gives it: a factor, a straight line or a smooth, of one or two covariates."""

    kind: Kind
    covariates: tuple[Covariate, ...]
    size: int = 0  # of a smooth's basis

    @property
    def name(self) -> str:
        inside = ", ".join(covariate.formula_text for covariate in self.covariates)
        return f"s({inside})" if self.kind == "smooth" else inside


def parse(terms: str, members: Members) -> list[TermSpec]:
    if terms.count("(") != terms.count(")"):
        raise MortError(f"a bracket in '{shorten(terms)}' is not matched. Close it.")
    specs = [_term(part, members) for part in _split(terms, "+") if part not in ("", "1")]
    for i, term in enumerate(specs):
        if term.name in (earlier.name for earlier in specs[:i]):
            raise MortError(f"{term.name} is there twice. Keep one.")
    return specs


def _split(text: str, mark: str) -> list[str]:
    """Split at each `mark` that is outside brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if letter == mark and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def _call(text: str, members: Members) -> tuple[str, str]:
    """A function's name and what is in its brackets. A header may have brackets of its own."""
    call = _CALL.fullmatch(text)
    if not call or normalise_name(text) in map(normalise_name, covariates_of(members)):
        return "", text
    return call[1].casefold(), call[2].strip()


def _term(text: str, members: Members) -> TermSpec:
    function, inside = _call(text, members)
    if function == "factor":
        return TermSpec("factor", (replace(_covariate(inside, members), logarithm=False),))
    if function != "s":
        covariate = _covariate(text, members)
        return TermSpec("factor" if covariate.is_text(members) and not covariate.logarithm else "line", (covariate,))
    parts, size = _split(inside.replace(";", ","), ","), None
    if given := re.fullmatch(r"k\s*=\s*(\d{1,6})", parts[-1], re.IGNORECASE):
        parts, size = parts[:-1], int(given[1])
    if len(parts) not in _USUAL_SIZES or any("=" in part or not part for part in parts):
        raise MortError(f"'{shorten(text)}' needs one or two columns, and then at most a size, as in s(salary, k=20).")
    covariates = tuple(_covariate(part, members) for part in parts)
    if size is not None and not len(parts) + 2 <= size <= _LARGEST_SIZE:
        raise MortError(f"k in '{shorten(text)}' must be from {len(parts) + 2} to {_LARGEST_SIZE}.")
    return TermSpec("smooth", covariates, size or _USUAL_SIZES[len(parts)])


def _covariate(text: str, members: Members) -> Covariate:
    function, inside = _call(text, members)
    if function in ("log", "ln"):
        return replace(covariate_of(members, inside), logarithm=True)
    is_header = normalise_name(text) in map(normalise_name, covariates_of(members))
    if "=" in text and not (function or is_header):
        raise MortError(f"'{shorten(text)}' looks like options, which follow the terms. Add a comma before it.")
    if function or (re.search(r"[*:~^,;]", text) and not is_header):
        raise MortError(
            f"'{shorten(text)}' is not a term. {_FORMS} For an interaction, add a column that joins the two."
        )
    return covariate_of(members, text)
