"""Finding collinear terms, whose effects the data cannot tell apart."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, listing
from xlmort.experience.exposure.covariates import BLANK
from xlmort.experience.gam.design import Sample
from xlmort.experience.gam.estimation import intercept_only_start
from xlmort.experience.gam.likelihood import ScoreAndInformation, score_and_information
from xlmort.experience.gam.terms import Term, spans_of

# Shares of a column's variance that earlier terms leave unexplained.
_COLLINEAR = 1e-8
_NEARLY = 0.01  # standard errors are then ten times what they would be
_INVOLVED = 0.01  # the least part, against the largest, that an earlier column has in explaining it


class _Collinearity(NamedTuple):
    """A coefficient that the earlier coefficients, those of `partners`, determine exactly or nearly."""

    term: Term
    label: str  # of its coefficient that earlier ones determine
    partners: list[Term]
    unexplained: float  # of what its own term's earlier columns leave

    @property
    def is_exact(self) -> bool:
        """Also true of one column in two terms: binning keeps a smooth's copy from ever quite equalling the other."""
        own = {axis.covariate for axis in self.term.axes}
        if self.term.formula:
            others = (term for term in self.partners if term.formula != self.term.formula)
            repeated = any({axis.covariate for axis in term.axes} == own for term in others)
        else:
            repeated = any(axis.covariate in own for term in self.partners for axis in term.axes)
        return self.unexplained < _COLLINEAR or (repeated and not self.label.endswith(BLANK))

    @property
    def is_expected(self) -> bool:
        """Whether an interaction merely resembles its own main effects, as sex=male:year resembles sex=male."""
        own = {axis.covariate for axis in self.term.axes}
        return bool(self.term.formula) and any(axis.covariate in own for term in self.partners for axis in term.axes)


def identifiable_terms(
    sample: Sample, terms: list[Term], warnings: list[str]
) -> tuple[list[Term], ScoreAndInformation]:
    """The terms to fit, with the score and information at the intercept-only start.

    Collinear terms are refused, and nearly collinear ones get a warning. A level for blanks that another term already
    accounts for just loses its coefficient.
    """
    bases = [term.basis for term in terms]
    at_start, near = score_and_information(sample, bases, intercept_only_start(sample, bases), 0), dict[Term, str]()
    for collinearity in _collinearities(at_start.information, terms):
        label, partners = (
            collinearity.label,
            listing(term.name for term in collinearity.partners) or "the intercept or itself",
        )
        if not collinearity.is_exact:
            if not collinearity.is_expected:
                advice = "Their joint effect is reliable, but their separate effects are not."
                near.setdefault(collinearity.term, f"{label} is nearly collinear with {partners}. {advice}")
        elif label.endswith(BLANK):
            warnings.append(f"{label} has no factor of its own, since {partners} accounts for it.")
            return identifiable_terms(
                sample, [term.without(label) if term is collinearity.term else term for term in terms], warnings
            )
        else:
            raise MortError(
                f"terms: {label} is collinear with {partners}, so their effects cannot be told apart. Leave one out."
            )
    warnings += near.values()
    return terms, at_start


def _collinearities(information: Floats, terms: Sequence[Term]) -> Iterator[_Collinearity]:
    """Search the unpenalised coefficients, with those for blanks last. Results after an exact one are meaningless."""
    named = {
        span.start + place: (term, term.labels[place] if place < len(term.labels) else term.name)
        for term, span in zip(terms, spans_of([term.basis for term in terms]), strict=True)
        for place in range(term.width - term.penalised)
    }
    order = sorted(named, key=lambda column: named[column][1].endswith(BLANK))
    centred = (information - np.outer(information[0], information[0]) / information[0, 0])[np.ix_(order, order)]
    scales = np.sqrt(np.maximum(centred.diagonal(), 1e-300))
    correlation = centred / scales / scales[:, None]
    rest = correlation.copy()
    for i, column in enumerate(order):
        if rest[i, i] < _NEARLY:
            parts, (term, label) = np.abs(np.linalg.solve(correlation[:i, :i], correlation[:i, i])), named[column]
            involved = (named[order[j]][0] for j in np.flatnonzero(parts > _INVOLVED * parts.max(initial=0)))
            own = [j for j in range(i) if named[order[j]][0] is term]
            left = 1 - correlation[i, own] @ np.linalg.solve(correlation[np.ix_(own, own)], correlation[own, i])
            if (share := rest[i, i] / left if rest[i, i] > _COLLINEAR else 0) < _NEARLY:
                yield _Collinearity(term, label, [each for each in dict.fromkeys(involved) if each is not term], share)
        rest[i:, i:] -= np.outer(rest[i:, i], rest[i, i:]) / rest[i, i]
