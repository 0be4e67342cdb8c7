"""The risk margin, mis-estimation and a swap, each against the plain way of getting it: valuing the scheme again.

The scheme has 20,000 members with spouses, paid monthly. Its factors come from five years of simulated records.
"""

import numpy as np
from measuring import improved_table, seconds
from members import DATE, INTEREST, SPOUSE, scheme

import xlmort

SIZE, PATHS, STUDIED_YEARS = 20_000, 1000, 5
TERMS = {"frequency": 12, "spouse_fraction": SPOUSE}


def records(rows):
    """The same members as spells, with deaths drawn from a Gompertz law."""
    force = np.exp(-10.8 + 0.1 * (DATE - rows["birth"]) - 0.2 * (np.log(rows["pension"]) - 9))
    lived = np.random.default_rng(2).exponential(1 / force)
    start = DATE - STUDIED_YEARS
    columns = {"entry": start, "exit": start + lived.clip(max=STUDIED_YEARS), "died": 1 * (lived < STUDIED_YEARS)}
    return xlmort.read_members(rows[["sex", "birth", "pension"]].assign(**columns))


def main():
    rows, tables = scheme(SIZE), [improved_table(sex, PATHS) for sex in ("male", "female")]
    central = [improved_table(sex, 0) for sex in ("male", "female")]
    members = xlmort.read_members(rows)

    def valued(tables, **options):
        return xlmort.liability(members, *tables, INTEREST, DATE, **TERMS, **options)

    valuation = valued(central)
    margin, years = seconds(lambda: xlmort.risk_margin(valuation)), len(valuation.capital_by_year)
    once = seconds(lambda: valued([xlmort.adjust(table, shock="longevity", start=DATE + 10) for table in central]))
    print(f"The risk margin: {margin:.1f} s, {years * once / margin:.0f} times as fast as {years} shocked valuations")

    experience = xlmort.fit_experience(records(rows), *central, "sex + log(pension)")
    once = seconds(lambda: valued(central, experience=experience))
    uncertain = valued(central, experience=experience, misestimation=True, paths=5000)
    level = seconds(lambda: xlmort.value_at_risk(uncertain))
    print(f"Mis-estimation on 5,000 paths: {level:.1f} s, as long as {level / once:.1f} valuations")

    random = valued(tables, deaths="random")
    at_risk = seconds(lambda: xlmort.value_at_risk(random))
    hedge = seconds(lambda: xlmort.swap(random, term=30).effectiveness)
    print(f"A 30-year swap on {PATHS:,} paths: {hedge:.1f} s, {hedge / at_risk:.1f} times the value at risk")


if __name__ == "__main__":
    main()
