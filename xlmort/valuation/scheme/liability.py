"""Valuing a scheme: `liability` turns the members in force into lives and benefits, and values their payments."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from xlmort.core.dates import valuation_years
from xlmort.core.errors import MortError, count, error_prefix, listing
from xlmort.core.paths import MOST_PATHS, shared_paths
from xlmort.core.plausibility import AGE_DIFFERENCE, RETIREMENT_AGE, rate_of
from xlmort.core.result import recorded
from xlmort.core.threads import one_thread
from xlmort.core.warnings import warn
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.annuities import SpouseCover, frequency_of
from xlmort.valuation.contingencies.payments import AnnuityForm, AnnuityMethod, Timing
from xlmort.valuation.contingencies.read_increases import Increases, day_of
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.members.fields import HEADERS
from xlmort.valuation.members.in_force import Deceased, Leavers, in_force, life_numbers
from xlmort.valuation.members.members import Members
from xlmort.valuation.scheme.basis import SpouseTables, ValuationBasis
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.checks.idle_options import warn_of_idle_options
from xlmort.valuation.scheme.checks.members import rows_with_status, warn_of_blanks_within_a_life, warn_of_members
from xlmort.valuation.scheme.checks.tables import warn_of_amounts_gap, warn_of_few_deaths, warn_of_tables
from xlmort.valuation.scheme.from_members import BenefitOptions, GuaranteeFrom, MemberRows
from xlmort.valuation.scheme.group_tables import ENDINGS, SEXES, TableOrGroups, by_label, table_groups
from xlmort.valuation.scheme.rated_model import RatedModel
from xlmort.valuation.scheme.rating import RiskFactors
from xlmort.valuation.scheme.results import Valuation

BadRows = Literal["refuse", "skip"]
Deaths = Literal["expected", "random"]
Grouping = Literal["auto", "none"]

TABLE_ARGUMENTS = tuple(sex + ending for ending in ENDINGS for sex in reversed(SEXES))
_OWN_PATHS = 5000  # for random deaths and mis-estimation, on tables without paths


@recorded
def liability(
    members: Members,
    male: TableOrGroups,
    female: TableOrGroups,
    interest: Curve | float,
    date: Any,
    *,
    frequency: int | None = None,
    timing: Timing = "advance",
    method: AnnuityMethod = "exact",
    guarantee: float = 0,
    guarantee_from: GuaranteeFrom | None = None,
    escalation: float | str = 0,
    revaluation: float | str = 0,
    increases: Increases | None = None,
    increase_date: Any = None,
    retirement_age: float | None = None,
    spouse_fraction: float = 0,
    married: float = 1,
    age_gap: float | None = None,
    spouse_cover: SpouseCover = "always",
    survivors: str | Sequence[str] = (),
    by: str | None = None,
    male_before: TableOrGroups = None,
    female_before: TableOrGroups = None,
    male_spouse: TableOrGroups = None,
    female_spouse: TableOrGroups = None,
    spouse_tables: SpouseTables = "always",
    experience: RiskFactors | None = None,
    leavers: Leavers = "value",
    deceased: Deceased = "warn",
    bad_rows: BadRows = "refuse",
    deaths: Deaths = "expected",
    paths: int | None = None,
    seed: int = 1,
    grouping: Grouping = "auto",
    misestimation: bool | None = None,
) -> Valuation:
    """Calculate the present value at `date` of the members' pensions and lump sums, and of their spouses' pensions.

    `members` come from `read_members`. `male` and `female` are closed tables, and `interest` is a yearly effective rate
    or a curve. Returns a valuation with the `total()`, the value of each of the `members` and `tranches`, the
    `cashflows` and the `sensitivities`, which `value_at_risk` and `compare` accept.

    `frequency`, `timing`, `method`, `guarantee`, `increases` and `increase_date` are as for `annuity`. `guarantee`,
    `escalation`, `revaluation`, `retirement_age`, `spouse_fraction` and `married` serve where a member has no such
    column, or a blank in it. `age_gap` is the years by which a man is older than his wife, and `survivors` are the
    statuses that leave no spouse. The `_before` and `_spouse` tables serve before retirement and for spouses. If `by`
    names a column of the members, any table may be a dict from that column's values, or "other", to tables.
    `experience`, from `fit_experience`, multiplies each member's force of mortality by their own factor.
    `misestimation=True` draws that regression's coefficients anew on each path, and `deaths=random` draws the members'
    own deaths. `seed` seeds both, and `paths` sets their number if the tables have no paths. A row that cannot be
    valued is refused, unless `bad_rows=skip`.
    """
    inputs = dict(locals())
    if frequency is None and timing != "continuous":
        warn("Pensions are valued as paid yearly. Add frequency=12 if they are monthly.")
    with error_prefix("date"):
        valuation_date = float(valuation_years(date))
    with error_prefix("option increase_date"):
        increase_day = day_of(increase_date)
    with error_prefix("option by"):
        by = members.column_named(by) if by else None
    _check_options(spouse_fraction, married, retirement_age or 0, age_gap or 0, seed)
    if misestimation and not experience:
        raise MortError(
            "misestimation=true needs the option experience, whose coefficients it draws. Add the result of "
            "MORT_EXPERIENCE as experience, or remove misestimation."
        )
    AnnuityForm(timing, guarantee, method)
    interest = interest if isinstance(interest, Curve) else float(rate_of(interest, "interest"))
    payments_a_year = int(frequency_of(frequency, "option frequency"))
    given = {name: inputs[name] for name in TABLE_ARGUMENTS}
    groups = table_groups(given, members.labels(by) if by else None, len(members.ids))

    defaults = {"retirement_age": retirement_age or 0, "guarantee": guarantee}
    defaults |= {"spouse_fraction": spouse_fraction, "married": married}
    is_survivor = rows_with_status(members, survivors, by)
    options = BenefitOptions(
        defaults, revaluation, escalation, increases, increase_day, age_gap, guarantee_from, is_survivor
    )
    current, history_fields, in_force_warnings = in_force(members, valuation_date, leavers, deceased)
    if not current.any():
        raise MortError(f"members: none is in force on the date. {''.join(in_force_warnings[:1]) or 'All had died.'}")
    unusable = {
        **(experience.rows_without_factor(members) if experience else {}),
        **members.faults_in([*HEADERS, *history_fields]),
    }
    rows = MemberRows(
        members, valuation_date, options, groups, current, {row: why for row, why in unusable.items() if current[row]}
    )
    rows.check(spouse_tables)
    benefits, indexation, tranches = rows.benefits()
    valued = np.setdiff1d(np.flatnonzero(current), list(rows.faults), assume_unique=True).astype(np.int64)
    if rows.faults:
        warn(_left_out(members, rows.faults, refuse=bad_rows == "refuse" or not valued.size))
    scheme = Scheme(rows.lives, benefits)
    if len(valued) < len(current):
        scheme, kept = scheme.part(valued)
        tranches = None if tranches is None else tranches[kept]

    form = AnnuityForm(timing, 0, method)
    basis = ValuationBasis(
        groups.tables, interest, indexation, valuation_date, form, payments_a_year, spouse_cover, spouse_tables
    )
    warnings: list[str] = []
    with one_thread():
        rating = experience.rating(members, valued, warnings) if experience else None
        model = RatedModel.of(scheme, basis, rating)
        central_values = model.central_values()
    warn(*warnings, *in_force_warnings)
    member_of_row, reused = life_numbers(members)
    warn_of_tables(basis, scheme.lives, experience, has_spouse_tables=bool(male_spouse or female_spouse))
    warn_of_amounts_gap(basis, scheme.lives, experience, members.column("pension")[valued], member_of_row[valued])
    if experience and misestimation:
        warn_of_few_deaths(experience)
    warn_of_members(rows, valued, reused[valued], rating, history_used=bool(history_fields))
    warn_of_blanks_within_a_life(rows, valued, member_of_row[valued])
    warn_of_idle_options(inputs, rows, scheme, basis)
    return Valuation(
        inputs=inputs,
        valued=valued,
        member_of_row=pd.factorize(member_of_row[valued])[0],
        faults=rows.faults,
        by=by,
        tranche_names=tranches,
        model=model,
        rating=rating,
        central_values=central_values,
        paths=_paths(given, deaths == "random" or bool(misestimation), paths),
    )


def _check_options(spouse_fraction: float, married: float, retirement_age: float, age_gap: float, seed: int) -> None:
    for name, share in (("spouse_fraction", spouse_fraction), ("married", married)):
        if not 0 <= share <= 1:
            raise MortError(f"option {name}: must be from 0 to 1. Write 60% as 0.6 or 60%.")
    if not 0 <= retirement_age <= 100:
        raise MortError(f"option retirement_age: {retirement_age:g} is not an age. Give one such as 65.")
    if seed < 0:
        raise MortError("option seed: cannot be negative.")
    RETIREMENT_AGE.check(retirement_age, "retirement_age")
    AGE_DIFFERENCE.check(age_gap, "age_gap")


def _left_out(members: Members, faults: Mapping[int, str], refuse: bool) -> str:
    if refuse:
        raise MortError(reasons_by_row(members, faults))
    pension = np.nansum(members.column("pension")[list(faults)])
    return f"{count(len(faults), 'row')} left out, with pensions of {pension:,.0f} a year: see the item bad_rows."


def reasons_by_row(members: Members, faults: Mapping[int, str]) -> str:
    rows = members.fields.index[sorted(faults)]
    by_reason: dict[str, list[int]] = {}
    for position, row in zip(sorted(faults), rows, strict=True):
        by_reason.setdefault(faults[position], []).append(row)
    reasons = " ".join(f"Row {listing(numbers, 6)}: {reason}" for reason, numbers in list(by_reason.items())[:8])
    return f"members: {count(len(rows), 'bad row')}; correct them, or add bad_rows=skip. {reasons}"


def _paths(given: Mapping[str, TableOrGroups], has_own_draws: bool, wanted: int | None) -> int:
    tables = {name: table for name, table in given.items() if isinstance(table, Table)}
    for name, each in given.items():
        tables |= {f"{name} ({label})": table for label, table in (by_label(each, name) or {}).items() if table}
    paths = shared_paths(**{name: table.paths for name, table in tables.items()})
    if wanted is None:
        return paths or _OWN_PATHS * has_own_draws
    if paths:
        raise MortError(f"option paths: the tables already have {count(paths, 'path')}. Remove the option.")
    if not has_own_draws:
        raise MortError("option paths: nothing is simulated. Add deaths=random or misestimation=true, or remove paths.")
    if not 1 <= wanted <= MOST_PATHS:
        raise MortError(f"option paths: must be from 1 to {MOST_PATHS:,}.")
    return wanted
