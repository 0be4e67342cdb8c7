"""The two likelihoods: Poisson deaths with a log link, and binomial deaths with a logit link.

η is the linear predictor: ln m under the log link, and ln(q / (1 - q)) under the logit link.
"""

from typing import Protocol

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.models.common.specification import LinkName


class Link(Protocol):
    """A link function with its distribution of deaths."""

    name: LinkName

    def at_risk(self, died: Floats, exposed: Floats) -> Floats:
        """The exposure that the likelihood uses, given the central exposure."""

    def predictor(self, died: Floats, at_risk: Floats) -> Floats:
        """η of the crude rate."""

    def moments(self, eta: Floats, at_risk: Floats) -> tuple[Floats, Floats, float]:
        """The deaths' means and variances, and what the log-likelihood subtracts from Σ deaths × η."""

    def constant(self, died: Floats, at_risk: Floats) -> Floats:
        """The part of each cell's log-likelihood that does not depend on η."""

    def loglik(self, eta: Floats, died: Floats, at_risk: Floats) -> Floats:
        """Each cell's log-likelihood, without the constant."""

    def saturated(self, died: Floats, at_risk: Floats) -> Floats:
        """`loglik` at the crude rate, for cells with an exposure above 0."""

    def central_rate(self, eta: Floats) -> Floats: ...

    def q(self, eta: Floats, udd: bool = False) -> Floats:
        """The probability of death, calculated in place: η is overwritten."""


class Log:
    """Deaths ~ Poisson(central exposure × m), with η = ln m (Plat, 2009, equations 4.1 and 4.2)."""

    name: LinkName = "log"

    def at_risk(self, died: Floats, exposed: Floats) -> Floats:
        return exposed

    def predictor(self, died: Floats, at_risk: Floats) -> Floats:
        return np.asarray(np.log(died / at_risk))

    def moments(self, eta: Floats, at_risk: Floats) -> tuple[Floats, Floats, float]:
        mean = at_risk * np.exp(eta)
        return mean, mean, float(mean.sum())

    def constant(self, died: Floats, at_risk: Floats) -> Floats:
        from scipy.special import gammaln

        return np.asarray(died * np.log(at_risk) - gammaln(died + 1))

    def loglik(self, eta: Floats, died: Floats, at_risk: Floats) -> Floats:
        return np.asarray(died * eta - at_risk * np.exp(eta))

    def saturated(self, died: Floats, at_risk: Floats) -> Floats:
        from scipy.special import xlogy

        return np.asarray(xlogy(died, died / at_risk) - died)

    def central_rate(self, eta: Floats) -> Floats:
        return np.asarray(np.exp(eta))

    def q(self, eta: Floats, udd: bool = False) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            m = np.exp(eta, out=eta)
            if udd:
                return np.asarray(np.minimum(1 / (1 / m + 0.5), 1))
        return np.asarray(np.negative(np.expm1(np.negative(m, out=m), out=m), out=m))


class Logit:
    """Deaths ~ binomial(initial exposure, q), with η = logit q and initial exposure = central + deaths / 2."""

    name: LinkName = "logit"

    def at_risk(self, died: Floats, exposed: Floats) -> Floats:
        # At the very highest ages, exposure + deaths / 2 can be fewer lives than died.
        return np.maximum(exposed + died / 2, died)

    def predictor(self, died: Floats, at_risk: Floats) -> Floats:
        return np.asarray(np.log(died / np.maximum(at_risk - died, np.minimum(died, 0.5))))

    def moments(self, eta: Floats, at_risk: Floats) -> tuple[Floats, Floats, float]:
        odds = np.exp(eta)
        variance = at_risk * odds / (1 + odds) ** 2
        return variance * (1 + odds), variance, float(np.vdot(at_risk, np.log1p(odds)))

    def constant(self, died: Floats, at_risk: Floats) -> Floats:
        from scipy.special import gammaln

        return np.asarray(gammaln(at_risk + 1) - gammaln(died + 1) - gammaln(at_risk - died + 1))

    def loglik(self, eta: Floats, died: Floats, at_risk: Floats) -> Floats:
        return np.asarray(died * eta - at_risk * np.logaddexp(0, eta))

    def saturated(self, died: Floats, at_risk: Floats) -> Floats:
        from scipy.special import xlogy

        survived = at_risk - died
        return np.asarray(xlogy(died, died / at_risk) + xlogy(survived, survived / at_risk))

    def central_rate(self, eta: Floats) -> Floats:
        return np.asarray(1 / (np.exp(-eta) + 0.5))  # q / (1 - q / 2), the inverse of how the lives were counted

    def q(self, eta: Floats, udd: bool = False) -> Floats:
        with np.errstate(over="ignore"):
            odds_against = np.exp(np.negative(eta, out=eta), out=eta)
        odds_against += 1
        return np.asarray(np.reciprocal(odds_against, out=odds_against))


_LOG, _LOGIT = Log(), Logit()  # named, so that a fit has these very objects after it is pickled
LINKS: dict[LinkName, Link] = {"log": _LOG, "logit": _LOGIT}
