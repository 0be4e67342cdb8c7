"""Parsing a model formula, such as "sex * civ + s(salary) + s(age, by=sex) + s(lon, lat)"."""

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
_FORMS = "Write a column, factor(x), log(x), a:b, a*b, s(x), s(x, by=a) or s(x, y), and join terms with +."


class TermSpec(NamedTuple):
    """A term as the formula gives it: a factor, a straight line or a smooth, of one or two covariates.

    With `by`, it is an interaction: its effect differs between the levels of that factor.
    """

    kind: Kind
    covariates: tuple[Covariate, ...]
    size: int = 0  # of a smooth's basis
    by: Covariate | None = None

    @property
    def name(self) -> str:
        inside = ", ".join(covariate.formula_text for covariate in self.covariates)
        if self.kind == "smooth":
            return f"s({inside}, by={self.by.name})" if self.by else f"s({inside})"
        if self.by:
            return f"{inside}:{self.by.name}" if self.kind == "factor" else f"{self.by.name}:{inside}"
        return inside

    @property
    def columns(self) -> tuple[Covariate, ...]:
        return (*self.covariates, self.by) if self.by else self.covariates

    def is_factor(self, covariate: Covariate) -> bool:
        return self.kind == "factor" or covariate == self.by


def parse(terms: str, members: Members) -> list[TermSpec]:
    """The formula's terms, with the interactions last. `a*b` stands for `a + b + a:b`."""
    if terms.count("(") != terms.count(")"):
        raise MortError(f"a bracket in '{shorten(terms)}' is not matched. Close it.")
    specs, implied = list[TermSpec](), list[TermSpec]()
    for part in _split(terms, "+"):
        if part in ("", "1"):
            continue
        mark = next((mark for mark in "*:" if len(_split(part, mark)) > 1 and not _is_header(part, members)), None)
        if mark:
            sides = [_term(side, members) for side in _sides(part, mark, members)]
            term = _interaction(part, *sides)
            # A curve for each level already holds the common curve.
            implied += [side for side in sides if mark == "*" and side.kind != "smooth"]
        else:
            term = _term(part, members)
        if any(term.name == earlier.name or _is_mirror(term, earlier) for earlier in specs):
            raise MortError(f"{term.name} is in the formula twice. Keep one.")
        # Each level's curve averages 0, so the levels need factors of their own.
        implied += [TermSpec("factor", (term.by,))] if term.by and term.kind == "smooth" else []
        specs.append(term)
    for term in implied:
        if not any(_holds(given, term) for given in specs):
            specs.append(term)
    return sorted(specs, key=lambda term: 0 if not term.by else 1 if term.kind == "factor" else 2)


def _is_mirror(term: TermSpec, other: TermSpec) -> bool:
    return bool(term.by) and term.kind == other.kind == "factor" and term.columns == other.columns[::-1]


def _holds(given: TermSpec, main_effect: TermSpec) -> bool:
    """Whether a term makes a main effect needless: it is that effect, or a curve in the same column."""
    return not given.by and given.covariates == main_effect.covariates


def _sides(text: str, mark: str, members: Members) -> list[str]:
    sides = _split(text, mark)
    if not all(sides) or any(side.startswith("(") and not _is_header(side, members) for side in sides):
        raise MortError(f"'{shorten(text)}' is not a term. {_FORMS}")
    if len(sides) > 2 or any(len(_split(s, other)) > 1 and not _is_header(s, members) for s in sides for other in "*:"):
        raise MortError(
            f"'{shorten(text)}' has more than two columns. Join two of them in a new column of the members."
        )
    return sides


def _interaction(text: str, first: TermSpec, second: TermSpec) -> TermSpec:
    term, by = (first, second) if second.kind == "factor" else (second, first)
    if by.kind != "factor":
        raise MortError(
            f"'{shorten(text)}' needs a factor, but both columns hold numbers. "
            "Write factor(x) for a column of codes, or s(x, y) for a surface."
        )
    if len(term.columns) > 1:
        raise MortError(
            f"'{shorten(text)}' has more than two columns. A curve for each level can have only one column."
        )
    if term.covariates[0].name == by.name:
        raise MortError(f"'{shorten(text)}' has {by.name} twice. Give two different columns.")
    return term._replace(by=by.covariates[0])


def _is_header(text: str, members: Members) -> bool:
    return normalise_name(text) in map(normalise_name, covariates_of(members))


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
    if not call or _is_header(text, members):
        return "", text
    return call[1].casefold(), call[2].strip()


def _term(text: str, members: Members) -> TermSpec:
    function, inside = _call(text, members)
    if function == "factor":
        return TermSpec("factor", (replace(_covariate(inside, members), logarithm=False),))
    if function != "s":
        covariate = _covariate(text, members)
        return TermSpec("factor" if covariate.is_text(members) and not covariate.logarithm else "line", (covariate,))
    parts, options = list[str](), dict[str, str]()
    for part in _split(inside.replace(";", ","), ","):
        given = re.fullmatch(r"(k)\s*=\s*(\d{1,6})|(by)\s*=\s*(.+)", part, re.IGNORECASE)
        if given and (name := (given[1] or given[3]).casefold()) not in options:
            options[name] = given[2] or given[4]
        else:
            parts.append(part)
    size = int(options["k"]) if "k" in options else None
    if len(parts) not in _USUAL_SIZES or any("=" in part or not part for part in parts):
        raise MortError(
            f"'{shorten(text)}' needs one or two columns. Only k and by may follow, as in s(salary, k=20, by=sex)."
        )
    covariates = tuple(_covariate(part, members) for part in parts)
    if size is not None and not len(parts) + 2 <= size <= _LARGEST_SIZE:
        raise MortError(f"k in '{shorten(text)}' must be from {len(parts) + 2} to {_LARGEST_SIZE}.")
    smooth = TermSpec("smooth", covariates, size or _USUAL_SIZES[len(parts)])
    return _interaction(text, smooth, _term(options["by"], members)) if "by" in options else smooth


def _covariate(text: str, members: Members) -> Covariate:
    function, inside = _call(text, members)
    if function in ("log", "ln"):
        return replace(covariate_of(members, inside), logarithm=True)
    is_header = _is_header(text, members)
    if "=" in text and not (function or is_header):
        raise MortError(f"'{shorten(text)}' looks like options, which follow the terms. Add a comma before it.")
    if function or (re.search(r"[*:~^,;]", text) and not is_header):
        raise MortError(f"'{shorten(text)}' is not a term. {_FORMS}")
    return covariate_of(members, text)
