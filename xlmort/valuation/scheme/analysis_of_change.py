"""The analysis of change between two valuations, in which one input at a time takes its later value."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, normalise_name
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.result import with_value_column
from xlmort.core.spans import overlap
from xlmort.core.warnings import collecting, warn
from xlmort.tables.table import Table, force_of, scaled
from xlmort.valuation.members.fields import label_key
from xlmort.valuation.scheme.group_tables import OTHER, TableOrGroups, by_label
from xlmort.valuation.scheme.liability import TABLE_ARGUMENTS, liability
from xlmort.valuation.scheme.results import Valuation

_MEMBERS = ("members", "survivors", "leavers", "deceased", "bad_rows")
_INCREASES = ("increases", "escalation", "revaluation", "increase_date")
_CENTRAL_ONLY = {"deaths": "expected", "paths": None, "seed": 1, "grouping": "auto", "misestimation": None}
_YEARS_COMPARED = 40


def analysis_of_change(opening: Valuation, closing: Valuation) -> pd.DataFrame:
    """The change from each step, and the liability after it. The changes sum to the difference of the two."""
    if closing.basis.date < opening.basis.date:
        warn("The second valuation is dated before the first, so the analysis runs backwards. Give the earlier first.")
    inputs, total = {**opening.inputs, **_CENTRAL_ONLY}, float(opening.total())
    rows, pending = {"opening": (np.nan, total)}, list[str]()
    last = {**closing.inputs, **_CENTRAL_ONLY}
    for name, changes in _steps(opening.inputs, last):
        is_changed = bool(pending) or not _are_same(changes, inputs)
        inputs, before = inputs | changes, total
        pending.append(name)
        try:
            with collecting():
                total = (
                    float((closing if _are_same(inputs, last) else liability(**inputs)).total())
                    if is_changed
                    else total
                )
        except MortError as error:
            warn(f"The step {name} cannot be valued by itself, so it is taken with the next: {error}"[:250])
            continue
        rows[" and ".join(pending)], pending = (total - before, total), []
    rows["closing"] = (np.nan, float(closing.total()))
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["change", "liability"])
    return with_value_column(frame.rename_axis("step"), "change")


def _are_same(some: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(value is other[name] or bool(np.all(value == other[name])) for name, value in some.items())


def _steps(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    def later(*names: str) -> dict[str, Any]:
        return {name: new[name] for name in names}

    # The later members may name a rule that the earlier valuation did not have.
    rules = old["increases"] or new["increases"]
    if rules and new["increases"] and new["increases"].by_name.keys() - rules.by_name.keys():
        rules = replace(rules, by_name={**new["increases"].by_name, **rules.by_name})
    yield "members", later(*_MEMBERS) | {"increases": rules}
    yield "date", later("date")
    yield "interest", later("interest")
    yield "increases", later(*_INCREASES)
    same_groups = normalise_name(old["by"] or "") == normalise_name(new["by"] or "")
    tables = {name: _with_old_improvements(name, old, new, same_groups) for name in TABLE_ARGUMENTS}
    yield "base tables", tables | later("by", "experience", "spouse_tables")
    yield "improvements", later(*TABLE_ARGUMENTS)
    yield "other terms", dict(new)


def _with_old_improvements(
    name: str, old: Mapping[str, Any], new: Mapping[str, Any], same_groups: bool
) -> TableOrGroups:
    """One of the later table arguments, with the improvements of the earlier table that served the same lives."""
    sex = name.partition("_")[0]
    if new[name] is None and (name == sex or old[name] is None):
        return None
    later, earlier = new[name] or new[sex], old[name] or old[sex]
    earlier_groups = {label_key(label): table for label, table in (by_label(earlier, name) or {}).items() if table}
    later_groups = by_label(later, name)

    def rebased(table: Table | None, label: str) -> Table | None:
        former = earlier
        if earlier_groups:
            usual = earlier_groups.get(OTHER) or next(iter(earlier_groups.values()))
            former = earlier_groups.get(label_key(label), usual) if same_groups else usual
        return _rebased(table, former) if table and former else table

    if later_groups is None:
        return rebased(later, OTHER)
    return {label: rebased(table, label) for label, table in later_groups.items()}


def _rebased(new: Table, old: Table) -> Table:
    """The new table's rates of its base year, carried on from there as the old table's are."""
    starts = [table.base_year or table.years.start for table in (new, old) if table.is_generational]
    if new is old or not starts or (year := max(starts)) not in overlap(new.years, old.years):
        return new

    def rates_and_base(table: Table, ages: Ints, years: Ints) -> tuple[Floats, Floats]:
        ages, years = np.broadcast_arrays(np.clip(ages, table.ages.start, table.closes_at - 1), years)
        return table.lookup(ages, years, CENTRAL), table.lookup(ages, np.full_like(years, year), CENTRAL)

    def ratio(rates: Floats, base: Floats) -> Floats:
        return np.divide(rates, base, out=np.ones_like(rates), where=(base > 0) & np.isfinite(base))

    ages = overlap(*(range(table.ages.start, table.closes_at) for table in (new, old)))
    years = overlap(range(year, year + _YEARS_COMPARED), new.years, old.years)
    pairs = [rates_and_base(table, np.array(ages, np.int64)[:, None], np.array(years)) for table in (new, old) if ages]
    # One scale gives equal ratios of q, or of the force of mortality if it acts on that.
    for form in (np.copy, force_of) if pairs else ():
        one, other = (ratio(form(rates), form(base)) for rates, base in pairs)
        if np.allclose(one, other, rtol=1e-10, atol=0, equal_nan=True):
            return new

    def lookup(ages: Ints, years: Ints, _: Block) -> Floats:
        return scaled(rates_and_base(new, ages, years)[1], ratio(*rates_and_base(old, ages, years)), "q")

    return replace(new, lookup=lookup, years=old.years, paths=0, shock_dates=())
