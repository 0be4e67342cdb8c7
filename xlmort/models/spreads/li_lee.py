"""The Li-Lee model: a common Lee-Carter trend, and for each population a level and a mean-reverting factor.

    ln μ(x,t) = A(x) + B(x) K(t) + a(x) + b(x) k(t)

See Jallbjørn and Jarner's lecture notes (2021), and equations 9 to 11 of the supplement to van Berkum, Antonio and
Vellekoop (2020). By default the reference is taken as given; `li_lee_joint.py` estimates both parts at once.
"""

from functools import partial

from xlmort.core.errors import MortError
from xlmort.models.apc.fit import (
    FitMethod,
    fit,
    normalise_effects,
    reported_effects,
    require_size,
    requiring_convergence,
)
from xlmort.models.apc.maximum_likelihood import estimate_at
from xlmort.models.apc.newton import maximise
from xlmort.models.apc.results import APCFit
from xlmort.models.apc.svd import can_decompose, decompose
from xlmort.models.common.observations import Weights, require_deaths
from xlmort.models.common.specification import Model
from xlmort.models.spreads.li_lee_joint import JointTrend, fit_jointly
from xlmort.models.spreads.offset import cut_to_reference, with_reference_offset
from xlmort.models.spreads.svd_spread import check_decomposable, fit_by_likelihood, singular_values
from xlmort.populations.population import Population


def li_lee(
    data: Population,
    reference: APCFit,
    *,
    factors: int = 1,
    weights: Weights | None = None,
    joint: bool = False,
    trend: JointTrend | None = None,
    by: FitMethod = "likelihood",
    intercept: bool = False,
) -> APCFit:
    refit = partial(li_lee, factors=factors, weights=weights, joint=joint, trend=trend, by=by, intercept=intercept)
    _require_consistent(reference, factors, joint, trend, by, intercept)
    part, warnings = cut_to_reference(data, reference), []
    require_size(part, factors)
    model = Model("lilee" if factors else "common factor", ["free"] * factors, walks=0)
    common, start, notes = reference, None, {}
    with requiring_convergence(model, part):
        if joint:
            joint_fit = fit_jointly(reference, factors, trend or "checked")
            common, start, warnings = joint_fit.trend, joint_fit.start_for(part), list(joint_fit.warnings)
            notes["joint loglik above two stages"] = joint_fit.gain
            if start is None:
                warnings.append("The population is not in the pool, so it is fitted afterwards, to the joint trend.")
        elif by == "svd":
            common = _by_svd(reference)
        observations = with_reference_offset(part, common, weights, warnings)
        require_deaths(observations, by_age=True)
        by_svd, half_death_warnings = by == "svd" and check_decomposable(observations, warnings), list[str]()
        found = (
            decompose(model, observations) if by_svd else fit_by_likelihood(model, observations, half_death_warnings)
        )
        if start and not half_death_warnings:  # of several local maxima, the one that the joint fit reached
            found = estimate_at(found.problem, maximise(found.problem, start), found.cohort_constraints)
        normalise = partial(normalise_effects, free=found.problem.free)
        effects = reported_effects(found, normalise(found.effects))
    return APCFit(
        model=model,
        method="svd" if by_svd else "joint likelihood" if joint else "likelihood",
        estimate=found,
        effects=effects,
        normalise=normalise,
        all_years_data=data.cut(part.ages, None),
        up_to=lambda last: refit(data, reference.up_to(last)),
        reference=common,
        reverts="ar with intercept" if intercept else "ar",
        singular=singular_values(observations),
        notes=tuple(notes.items()),
        warnings=tuple(dict.fromkeys([*warnings, *half_death_warnings])),
    )


def _require_consistent(
    reference: APCFit, factors: int, joint: bool, trend: JointTrend | None, by: FitMethod, intercept: bool
) -> None:
    if factors not in (0, 1):
        raise MortError(
            "option factors: must be 1 for lilee, or 0 for the common-factor model. "
            "For more factors, use the method svd."
        )
    if intercept and not factors:
        raise MortError(
            "option intercept: cannot be combined with factors=0, which leaves no index to have an intercept. "
            "Remove one of the two."
        )
    if trend is not None and not joint:
        raise MortError("option trend: applies only with joint=true. Remove it.")
    if joint and by == "svd":
        raise MortError(
            "options: joint=true cannot be combined with by=svd, because the joint fit is by likelihood. "
            "Remove one of the two."
        )
    is_lee_carter = reference.model.name == "lc" and reference.observations.link.name == "log"
    if (joint or by == "svd") and not is_lee_carter:
        option = "joint" if joint else "by"
        raise MortError(
            f"option {option}: estimates the reference too, which must be lc with the log link. "
            "Fit the reference as lc, or remove the option."
        )


def _by_svd(reference: APCFit) -> APCFit:
    """Li and Lee's first step, unless the reference was fitted by SVD already."""
    if reference.method == "svd":
        return reference
    if reference.frailty_term or not can_decompose(reference.observations):
        raise MortError(
            "option by: svd needs a reference without frailty, with deaths in every cell and none left out. "
            "Remove the option, to fit by likelihood."
        )
    weights: Weights = dict(zip(reference.data.years, reference.observations.year_weights, strict=True))
    return fit(reference.data, "lc", weights=weights, method="svd", adjust="ex")
