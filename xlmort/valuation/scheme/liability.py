"""Valuing a scheme: `liability` checks the members against the basis, and values those in force."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats
from xlmort.core.dates import valuation_years
from xlmort.core.errors import MortError, count, error_prefix, listing
from xlmort.core.paths import MOST_PATHS, shared_paths
from xlmort.core.plausibility import AGE_DIFFERENCE, RETIREMENT_AGE, SPOUSE_AGE, rate_of
from xlmort.core.result import recorded
from xlmort.core.threads import one_thread
from xlmort.core.warnings import warn_of_no_effect
from xlmort.tables.survival import TINY
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.annuities import frequency_of
from xlmort.valuation.contingencies.payments import AnnuityForm, AnnuityMethod, Timing
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.members.fields import HEADERS
from xlmort.valuation.members.in_force import Deceased, Leavers, in_force, life_numbers
from xlmort.valuation.members.read import Members
from xlmort.valuation.scheme.basis import Lives, SpouseCover, TablesForSex, ValuationBasis
from xlmort.valuation.scheme.cashflows import Scheme
from xlmort.valuation.scheme.checks import (
    basis_warnings,
    experience_warnings,
    outlier_warnings,
    scheme_warnings,
    status_warnings,
    warn_of_idle_options,
)
from xlmort.valuation.scheme.rated_cashflows import RatedCashflowModel, RiskFactors
from xlmort.valuation.scheme.results import Valuation

BadRows = Literal["refuse", "skip"]
Deaths = Literal["expected", "random"]
Grouping = Literal["auto", "none"]

_RANDOM_DEATH_PATHS = 5000


@recorded
def liability(
    members: Members,
    male: Table | None,
    female: Table | None,
    interest: Curve | float,
    date: Any,
    *,
    frequency: int | None = None,
    timing: Timing = "advance",
    method: AnnuityMethod = "exact",
    guarantee: float = 0,
    escalation: float = 0,
    revaluation: float = 0,
    retirement_age: float | None = None,
    spouse_fraction: float = 0,
    married: float = 1,
    age_gap: float | None = None,
    spouse_cover: SpouseCover = "always",
    male_before: Table | None = None,
    female_before: Table | None = None,
    male_spouse: Table | None = None,
    female_spouse: Table | None = None,
    experience: RiskFactors | None = None,
    leavers: Leavers = "value",
    deceased: Deceased = "warn",
    bad_rows: BadRows = "refuse",
    deaths: Deaths = "expected",
    paths: int | None = None,
    seed: int = 1,
    grouping: Grouping = "auto",
) -> Valuation:
    """Calculate the present value at `date` of the members' pensions and their spouses'.

    `members` come from `read_members`. `male` and `female` are closed tables, and `interest` is a yearly effective rate
    or a curve. Returns a valuation with the `total()`, the value of each of the `members`, and the `cashflows`, which
    `value_at_risk` accepts.

    `frequency`, `timing`, `method` and `guarantee` are as for `annuity`. The options from `escalation` to `married`
    serve where a member has no such column, or a blank in it, and `age_gap` is the years by which a man is older than
    his wife. The `_before` and `_spouse` tables serve before retirement and for spouses. `experience`, from
    `fit_experience`, multiplies each member's force of mortality by their own factor. `deaths=random` adds the risk of
    the members' own deaths. A row that cannot be valued is refused, unless `bad_rows=skip`.
    """
    warnings = []
    if timing == "continuous":
        warn_of_no_effect("with timing=continuous. Remove it.", frequency=frequency if frequency != 1 else None)
    elif frequency is None:
        warnings.append("Pensions are valued as paid yearly. Add frequency=12 if they are monthly.")
    with error_prefix("date"):
        valuation_date = float(valuation_years(date))
    _require_options(spouse_fraction, married, retirement_age or 0, seed)
    RETIREMENT_AGE.check(retirement_age or 0, "retirement_age")
    AGE_DIFFERENCE.check(age_gap or 0, "age_gap")
    tables = {True: TablesForSex(male, male_before or male, male_spouse or male)}
    tables[False] = TablesForSex(female, female_before or female, female_spouse or female)
    basis = ValuationBasis(
        tables,
        interest if isinstance(interest, Curve) else float(rate_of(interest, "interest")),
        valuation_date,
        AnnuityForm(timing, guarantee, method),
        int(frequency_of(frequency, "option frequency")),
        spouse_cover,
    )
    defaults = {"retirement_age": retirement_age or 0, "spouse_fraction": spouse_fraction, "married": married}
    defaults["escalation"] = float(rate_of(escalation, "option escalation"))
    defaults["revaluation"] = float(rate_of(revaluation, "option revaluation"))
    current, history_fields, in_force_warnings = in_force(members, valuation_date, leavers, deceased)
    if not current.any():
        raise MortError(f"members: none is in force on the date. {''.join(in_force_warnings[:1]) or 'All had died.'}")
    unusable = {
        **(experience.rows_without_factor(members) if experience else {}),
        **members.faults_in([*HEADERS, *history_fields]),
    }
    everyone, faults = _scheme(members, current, unusable, basis, defaults, age_gap)
    valued = np.setdiff1d(np.flatnonzero(current), list(faults), assume_unique=True)
    if faults:
        warnings.append(_left_out(members, faults, refuse=bad_rows == "refuse" or not valued.size))
    scheme = everyone.take(valued)
    _require_closed(scheme, basis)
    with one_thread():
        rating = experience.rating(members, valued, warnings) if experience else None
        cashflow_model = RatedCashflowModel(scheme, basis, rating)
        central_values = cashflow_model.central_values()
    given = {"male": male, "female": female, "male_before": male_before, "female_before": female_before}
    given |= {"male_spouse": male_spouse, "female_spouse": female_spouse}
    used = {name: table for name, table in given.items() if table}
    warnings += in_force_warnings + (experience_warnings(experience, scheme, used) if experience else [])
    warnings += basis_warnings(basis, scheme) + status_warnings(members, valued, scheme)
    warnings += outlier_warnings(members, valued, scheme, rating, valuation_date)
    spouses_given = married < 1 or age_gap is not None
    life_of_row, reused = (each[valued] for each in life_numbers(members))
    rows = members.fields.index[valued]
    if reused.any():
        warnings.append(
            f"In row {listing(rows[reused], 3)}, the id is also that of a row with another birth or sex. They are "
            "taken as different lives. Check the ids."
        )
    has_spouse = scheme.spouse_pension * scheme.married > 0
    SPOUSE_AGE.check_column(scheme.spouse_age[has_spouse], "spouse's age", rows[has_spouse])
    paths = _paths(used, deaths, paths)
    chosen = {name: value for name, value in defaults.items() if value != (name == "married")}
    chosen |= {"age_gap": age_gap} if age_gap is not None else {}
    warn_of_idle_options(members, has_spouse, chosen | used | ({"spouse_cover": 1} if spouse_cover != "always" else {}))
    if deaths != "random" and seed != 1:
        warn_of_no_effect("without deaths=random. The tables' paths have their seed in MORT_PROJECT.", seed=seed)
    if grouping == "none" and not any(table.paths for table in used.values()):
        warn_of_no_effect("on tables without paths. Remove it.", grouping=grouping)
    return Valuation(
        life_of_row=pd.factorize(life_of_row)[0],
        source=members,
        valued=valued,
        faults=faults,
        cashflow_model=cashflow_model,
        central_values=central_values,
        paths=paths,
        deaths_seed=seed if deaths == "random" else None,
        may_group=grouping == "auto",
        warnings=(
            *warnings,
            *scheme_warnings(members, bool(history_fields), scheme, used, valuation_date, spouses_given),
        ),
    )


def _require_options(spouse_fraction: float, married: float, retirement_age: float, seed: int) -> None:
    for name, share in (("spouse_fraction", spouse_fraction), ("married", married)):
        if not 0 <= share <= 1:
            raise MortError(f"option {name}: must be from 0 to 1. Write 60% as 0.6 or 60%.")
    if not 0 <= retirement_age <= 100:
        raise MortError(f"option retirement_age: {retirement_age:g} is not an age. Give one such as 65.")
    if seed < 0:
        raise MortError("option seed: cannot be negative.")


def _scheme(
    members: Members,
    current: Flags,
    unusable: Mapping[int, str],
    basis: ValuationBasis,
    defaults: Mapping[str, float],
    age_gap: float | None,
) -> tuple[Scheme, dict[int, str]]:
    """Every row as a member, and what is wrong with the `current` ones that cannot be valued."""

    def column(field: str) -> Floats:
        return members.column(field, defaults.get(field, np.nan))

    def exact_age(birth: str, age: str) -> Floats:
        return np.where(np.isnan(column(birth)), column(age), basis.date - column(birth))

    faults = {row: fault for row, fault in unusable.items() if current[row]}

    def refuse(wrong: Flags, fault: str) -> None:
        faults.update({int(row): fault for row in np.flatnonzero(wrong & current) if row not in faults})

    if not {"birth", "age"} & set(members.fields):
        raise MortError("members: have no column of birth dates, or of ages at the valuation date. Add one.")
    for field in ("sex", "pension"):
        unisex = field == "sex" and basis.tables[True] == basis.tables[False]
        if field not in members.fields and not unisex:
            for_all = "sex=male" if field == "sex" else "pension=1"
            raise MortError(
                f"members: have no {field} column. Name it in MORT_MEMBERS' options, as in {field}=Header, "
                f"or give one for all, as in {for_all}."
            )
        refuse(np.isnan(column(field)) & (not unisex), f"the {field} is blank.")
    male, age, retirement = column("sex") == 1, exact_age("birth", "age"), column("retirement_age")
    deferred = retirement > age + TINY
    lives = Lives(male, age, retirement * deferred, column("revaluation") * deferred, column("escalation"))
    spouse_male = np.where(np.isnan(column("spouse_sex")), ~male, column("spouse_sex") == 1)
    spouse_age = exact_age("spouse_birth", "spouse_age")
    if age_gap is not None:
        spouse_age = np.where(np.isnan(spouse_age), age + age_gap * (1.0 * spouse_male - male), spouse_age)
    spouse_pension = column("pension") * column("spouse_fraction")
    has_spouse = spouse_pension * column("married") > 0

    refuse(np.isnan(age), "the date of birth is blank.")
    refuse(age < 0, "born after the valuation date.")
    refuse(
        has_spouse & np.isnan(spouse_age),
        "the spouse's date of birth is blank. Give it, or add age_gap=3 for a man 3 years older.",
    )
    for sex, name in ((True, "male"), (False, "female")):
        own, spouse = male == sex, has_spouse & (spouse_male == sex)
        checks = [
            (own, np.maximum(age, retirement), "age", "Check retirement_age, or use MORT_BLEND"),
            (own & deferred, age, "age", f"Give {name}_before, or use MORT_BLEND"),
            (spouse, spouse_age, "spouse's age", f"Give {name}_spouse, with younger ages from MORT_BLEND"),
        ]
        for table, (concerned, ages, whose, remedy) in zip(basis.tables[sex], checks, strict=True):
            if table is None:
                if np.delete(concerned & current, list(faults)).any():
                    raise MortError(f"{name}: is blank, but there are {name} lives to value. Give a table.")
                continue
            first = table.ages.start
            refuse(concerned & (ages < first - TINY), f"the {whose} is below the table's first, {first}. {remedy}.")
            refuse(
                concerned & (ages >= table.closes_at + 1) & table.is_closed, f"the {whose} is beyond the table's last."
            )
    return Scheme(lives, column("pension"), spouse_pension, column("married"), spouse_male, spouse_age), faults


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


def _require_closed(scheme: Scheme, basis: ValuationBasis) -> None:
    has_spouse = scheme.spouse_pension * scheme.married > 0
    for sex, name in ((True, "male"), (False, "female")):
        member, _, spouse = basis.tables[sex]
        for table, needed in ((member, scheme.lives.male == sex), (spouse, has_spouse & (scheme.spouse_male == sex))):
            if table and needed.any() and not table.is_closed:
                raise MortError(
                    f"{name if table is member else f'option {name}_spouse'}: the table is not closed: it stops at age "
                    f"{table.ages[-1]}. Close it with MORT_CLOSE; a table for employees goes in {name}_before."
                )


def _paths(tables: Mapping[str, Table], deaths: Deaths, wanted: int | None) -> int:
    paths = shared_paths(**{name: table.paths for name, table in tables.items()})
    if wanted is not None and (paths or deaths != "random" or not 1 <= wanted <= MOST_PATHS):
        raise MortError("option paths: is the number of runs for deaths=random on tables that have no paths.")
    if paths or deaths != "random":
        return paths
    return wanted or _RANDOM_DEATH_PATHS
