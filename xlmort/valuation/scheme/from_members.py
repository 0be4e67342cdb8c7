"""From the rows of a members' file to lives and benefits, with the reason for any row that cannot be valued."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError, normalise_name
from xlmort.tables.survival import TINY
from xlmort.valuation.contingencies.increases import Indexation
from xlmort.valuation.contingencies.read_increases import Increases, as_number, named_rule, rule_of
from xlmort.valuation.members.members import Members, as_labels
from xlmort.valuation.scheme.basis import SpouseTables
from xlmort.valuation.scheme.benefits import NO_SPOUSE, Benefits, Lives
from xlmort.valuation.scheme.group_tables import ENDINGS, SEXES, TableGroups

GuaranteeFrom = Literal["now", "retirement"]

_OLDEST_RETIREMENT = 100


class BenefitOptions(NamedTuple):
    """The options of a valuation that say what the members are owed."""

    defaults: Mapping[str, float]  # for members who have no such column, or a blank in it
    revaluation: float | str
    escalation: float | str
    increases: Increases | None
    increase_day: float | None
    age_gap: float | None
    guarantee_from: GuaranteeFrom | None
    is_survivor: Flags  # the rows that leave no spouse


@dataclass(frozen=True, eq=False)
class MemberRows:
    """Every row of the members at a date, as a life with benefits. `faults` gathers those of the `current` rows."""

    members: Members
    date: float
    options: BenefitOptions
    groups: TableGroups
    current: Flags
    faults: dict[int, str] = field(default_factory=dict)

    def column(self, name: str) -> Floats:
        return self.members.column(name, self.options.defaults.get(name, np.nan))

    def refuse(self, wrong: Flags, fault: str) -> None:
        self.faults.update({int(row): fault for row in np.flatnonzero(wrong & self.current) if row not in self.faults})

    def _exact_age(self, birth: str, age: str) -> Floats:
        return np.where(np.isnan(self.column(birth)), self.column(age), self.date - self.column(birth))

    @cached_property
    def retirement_ages(self) -> Floats:
        """The age at which each pension starts or started: by the date `retired` if there is one; 0 if unknown."""
        by_date = self._exact_age("birth", "age") + self.column("retired") - self.date
        return np.where(np.isnan(by_date), self.column("retirement_age"), by_date)

    @cached_property
    def lives(self) -> Lives:
        column, options = self.column, self.options
        male, age, retirement = column("sex") == 1, self._exact_age("birth", "age"), self.retirement_ages
        deferred, guarantee = retirement > age + TINY, column("guarantee")
        if options.guarantee_from == "retirement":
            elapsed = np.where(retirement > 0, np.maximum(age - retirement, 0), np.inf)
            guarantee = np.maximum(guarantee - elapsed, 0)
        spouse_male = np.where(np.isnan(column("spouse_sex")), ~male, column("spouse_sex") == 1)
        spouse_age = self._exact_age("spouse_birth", "spouse_age")
        if options.age_gap is not None:
            spouse_age = np.where(np.isnan(spouse_age), age + options.age_gap * (1.0 * spouse_male - male), spouse_age)
        has_spouse = (column("pension") * column("spouse_fraction") * column("married") > 0) & ~options.is_survivor
        return Lives(
            tables=2 * self.groups.of_row + male,
            age=age,
            retirement=retirement * deferred,
            guarantee=guarantee,
            spouse_tables=np.where(has_spouse, 2 * self.groups.of_row + spouse_male, NO_SPOUSE),
            spouse_age=np.where(has_spouse, spouse_age, 0),
            married=column("married") * has_spouse,
        )

    def check(self, spouse_tables: SpouseTables) -> None:
        """Find the rows that lack something, or whose ages the tables do not cover."""
        fields, tables = set(self.members.fields), self.groups.tables
        if not {"birth", "age"} & fields:
            raise MortError("members: have no column of birth dates, or of ages at the valuation date. Add one.")
        for name in ("sex", "pension"):
            unisex = name == "sex" and tables[::2] == tables[1::2]
            if name not in fields and not unisex:
                for_all = "sex=male" if name == "sex" else "pension=1"
                raise MortError(
                    f"members: have no {name} column. Name it in MORT_MEMBERS' options, as in {name}=Header, "
                    f"or give one for all, as in {for_all}."
                )
            self.refuse(np.isnan(self.column(name)) & (not unisex), f"the {name} is blank.")
        lives = self.lives
        self.refuse(np.isnan(lives.age), "the date of birth is blank.")
        self.refuse(lives.age < 0, "the member was born after the valuation date.")
        self.refuse(
            np.isnan(lives.spouse_age),
            "the spouse's date of birth is blank. Give it, or add age_gap=3 for a man 3 years older.",
        )
        self.refuse(self.column("retired") < self.date - lives.age, "the member retired before the date of birth.")
        self.refuse(
            lives.retirement > _OLDEST_RETIREMENT,
            "the date of retirement is far ahead, after age 100. Correct it, or leave it blank.",
        )
        for position in reversed(range(len(tables))):
            self._check_tables(position, spouse_tables)

    def _check_tables(self, position: int, spouse_tables: SpouseTables) -> None:
        lives, sex = self.lives, SEXES[position % 2]
        own, spouse = lives.tables == position, lives.spouse_tables == position
        checks = [
            (0, own, np.maximum(lives.age, lives.retirement), "age", "Check retirement_age, or use MORT_BLEND"),
            (1, own & (lives.retirement > 0), lives.age, "age", f"Give {sex}_before, or use MORT_BLEND"),
            (2, spouse, lives.spouse_age, "spouse's age", f"Give {sex}_spouse, with younger ages from MORT_BLEND"),
        ]
        if spouse_tables == "after_death":
            checks.append((0, spouse, lives.spouse_age, "spouse's age", f"Give {sex} younger ages with MORT_BLEND"))
        for role, concerned, ages, whose, remedy in checks:
            if table := self.groups.require(position, role, self._sound(concerned)):
                first = table.ages.start
                self.refuse(
                    concerned & (ages < first - TINY), f"the {whose} is below the table's first age, {first}. {remedy}."
                )
                beyond = concerned & (ages >= table.closes_at + 1) & table.is_closed
                self.refuse(beyond, f"the {whose} is beyond the table's last age.")
                if role != 1 and not table.is_closed and self._sound(concerned).any():
                    name = sex if table is self.groups.tables[position].member else f"option {sex}{ENDINGS[role]}"
                    raise MortError(
                        f"{name}: the table is not closed: it stops at age {table.ages[-1]}. Close it with MORT_CLOSE; "
                        f"a table for employees goes in {sex}_before."
                    )

    def _sound(self, rows: Flags) -> Flags:
        sound = rows & self.current
        sound[list(self.faults)] = False
        return sound

    def benefits(self) -> tuple[Benefits, Indexation, pd.Categorical | None]:
        """Each row's tranches and lump sum; the increases that they refer to; and the tranches' names, if given."""
        numbering = _Numbering(self.options.increases)
        revaluation, escalation = (self._increases(name, numbering) for name in ("revaluation", "escalation"))
        rows, nothing = np.arange(len(self.current)), np.zeros(len(self.current))
        is_deferred, to_spouse = self.lives.retirement > 0, self.column("spouse_fraction") * self.lives.married

        def benefit(revaluation: Ints, escalation: Ints, pension: Floats, lump_sum: Floats) -> Benefits:
            revaluation = np.where(is_deferred, revaluation, numbering.of_rate(0))
            return Benefits(rows, revaluation, escalation, pension, lump_sum * is_deferred, pension * to_spouse)

        def named(given: str | None, usual: Ints, header: str) -> Ints:
            return np.full(len(rows), numbering.of(given, f"tranche {header}")) if given else usual

        parts = {
            header: benefit(named(revalued, revaluation, header), named(rising, escalation, header), amounts, nothing)
            for header, rising, revalued, amounts in self.members.tranches
        }
        parts = parts or {"pension": benefit(revaluation, escalation, self.column("pension"), nothing)}
        if "lump_sum" in self.members.fields:
            level = np.full(len(rows), numbering.of_rate(0))
            parts["lump sum"] = benefit(revaluation, level, nothing, self.members.column("lump_sum", 0))
        # A row keeps its first benefit even if that is nothing, so that every member has a value.
        benefits = Benefits._make(np.stack(each, axis=1).ravel() for each in zip(*parts.values(), strict=True))
        tranche = np.tile(np.arange(len(parts)), len(rows))
        kept = (
            (benefits.pension > 0)
            | (benefits.lump_sum > 0)
            | ((tranche == 0) & ~(self.column("pension") > 0)[benefits.life])
        )
        names = pd.Categorical.from_codes(tranche[kept], pd.Index(parts)) if self.members.tranches else None
        return benefits if kept.all() else benefits.take(kept), numbering.indexation(self.options.increase_day), names

    def _increases(self, name: str, numbering: "_Numbering") -> Ints:
        """The number of each row's rule or rate: its own, or else the option's."""
        codes, rates = pd.factorize(self.members.column(name))
        option = numbering.of(getattr(self.options, name), f"option {name}")
        numbers = np.array([*map(numbering.of_rate, rates.tolist()), option])[codes]
        if (cells := self.members.rule_names.get(name)) is not None:
            for code, text in enumerate(cells.categories):
                try:
                    numbers[cells.codes == code] = numbering.of_rule(named_rule(text, self.options.increases).name)
                except MortError as error:
                    self.refuse(cells.codes == code, f"{name}: {error}")
        return np.asarray(numbers)


def tranches_of_rows(members: Members, valued: Ints, benefits: Benefits, indexation: Indexation) -> pd.Categorical:
    """Each benefit's tranche, where there is no column for each: its row's cell under `tranche`, or its increase."""
    if header := next((name for name in members.factors if normalise_name(name) == "tranche"), None):
        labels = members.labels(header)
        names, codes = list(labels.categories), labels.codes[valued][benefits.life]
    else:
        names = [*(rule.name for rule in indexation.rules), *(f"{100 * rate:.6g}% a year" for rate in indexation.rates)]
        codes = benefits.escalation
    return as_labels(np.array([*names, "lump sum"], object))[np.where(benefits.lump_sum > 0, len(names), codes)]


class _Numbering:
    """Gives each rule and each distinct plain rate its number in an `Indexation`."""

    def __init__(self, increases: Increases | None) -> None:
        self.increases, self.rules = increases, dict(increases.by_name) if increases else {}
        self.rates: dict[float, int] = {}

    def of(self, given: float | str, argument: str) -> int:
        rule, rate = rule_of(given, self.increases, argument), as_number(given)
        return self.of_rule(rule.name) if rate is None else self.of_rate(rate)

    def of_rule(self, name: str) -> int:
        return list(self.rules).index(name)

    def of_rate(self, rate: float) -> int:
        return len(self.rules) + self.rates.setdefault(rate, len(self.rates))

    def indexation(self, day: float | None) -> Indexation:
        return Indexation(list(self.rules.values()), np.array(list(self.rates), float), day)
