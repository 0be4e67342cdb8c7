"""Warnings of a valuation's options that no member could use."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xlmort.core.dates import is_new_years_eve
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.valuation.contingencies.read_increases import warn_of_a_day_with_yearly_payments
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.from_members import MemberRows

# An option at its default, which a template passes whatever the members are, counts as not given.
_DEFAULTS = dict.fromkeys(("guarantee", "escalation", "revaluation", "retirement_age", "spouse_fraction"), 0)
_OTHER_DEFAULTS = {
    "married": 1,
    "seed": 1,
    "frequency": 1,
    "grouping": "auto",
    "spouse_cover": "always",
    "spouse_tables": "always",
}


def warn_of_idle_options(inputs: Mapping[str, Any], rows: MemberRows, scheme: Scheme, basis: ValuationBasis) -> None:
    members, has_spouse, defaults = rows.members, scheme.lives.has_spouse.any(), _DEFAULTS | _OTHER_DEFAULTS

    def given(*names: str) -> dict[str, object]:
        return {name: inputs[name] for name in names if name not in defaults or inputs[name] != defaults[name]}

    overridden = [field for field in (*_DEFAULTS, "married") if members.is_filled(field).all()]
    if has_spouse and (members.is_filled("spouse_birth") | members.is_filled("spouse_age")).all():
        overridden.append("age_gap")
    warn_of_no_effect(
        "here: it applies only where a member's own cell is blank, and no cell is blank. Remove it.",
        **given(*overridden),
    )
    if members.tranches and all(tranche.escalation for tranche in members.tranches):
        warn_of_no_effect("here, since every tranche has its own increases. Remove it.", **given("escalation"))
    if not given("retirement_age").get("retirement_age") and not {"retirement_age", "retired"} & set(members.fields):
        warn_of_no_effect(
            "here, since all members are valued as in payment. Give retirement_age, as an option or a column.",
            **given("revaluation", "male_before", "female_before", "spouse_cover"),
        )
    if not has_spouse:
        warn_of_no_effect(
            "here, since no spouse's pension is valued. Give spouse_fraction, as an option or a column.",
            **given("male_spouse", "female_spouse", "spouse_cover", "spouse_tables"),
        )
    elif all(tables.spouse is tables.member for tables in basis.tables):
        warn_of_no_effect("without male_spouse or female_spouse. Give the survivors' tables.", **given("spouse_tables"))
    if has_spouse and inputs["survivors"] and not rows.options.is_survivor.any():
        warn_of_no_effect("here, since no member has such a status. Check its spelling, or remove it.", survivors=True)
    if not rows.groups.by_group:
        warn_of_no_effect(
            "on the liability unless a table argument has two columns: the groups, and their tables. "
            "To group the results only, remove it and give the column as the key of the item groups.",
            **given("by"),
        )
    if basis.is_continuous:
        warn_of_no_effect("with timing=continuous. Remove it.", **given("frequency"))
    if inputs["deaths"] != "random" and not inputs["misestimation"]:
        warn_of_no_effect(
            "without deaths=random or misestimation=true. Set the seed of the tables' paths in MORT_PROJECT.",
            **given("seed"),
        )
    if not basis.has_paths:
        warn_of_no_effect("on tables without paths. Remove it.", **given("grouping"))
    _warn_of_increases(inputs, scheme, basis)


def _warn_of_increases(inputs: Mapping[str, Any], scheme: Scheme, basis: ValuationBasis) -> None:
    indexation, rules = basis.indexation, len(basis.indexation.rules)
    rising, revalued = (
        np.flatnonzero(np.bincount(each)) for each in (scheme.benefits.escalation, scheme.benefits.revaluation)
    )
    if min(rising[0], revalued[0]) >= rules and not isinstance(inputs["revaluation"], str):
        warn_of_no_effect("unless escalation, revaluation or a tranche names a rule.", increases=inputs["increases"])
    if indexation.is_level[rising[rising >= rules]].all():
        warn_of_no_effect(
            "here: it applies only to fixed rates of escalation. Give a rule its date in MORT_INCREASES.",
            increase_date=inputs["increase_date"],
        )
    next_days = basis.next_days[rising][~indexation.is_level[rising]]
    if inputs["frequency"] == 1 and not basis.is_continuous and (next_days < 1).any():
        warn_of_a_day_with_yearly_payments()
    if (next_days == 1).any() and is_new_years_eve(inputs["date"]):
        warn(
            "31 December is the end of its year, so the pensions are taken to include the increase of 1 January. "
            "If they do not include it, raise them by that increase. If they do, value at 1 January to confirm it."
        )
