"""A member's benefits valued one month at a time, from the manual's words and with none of the library's code.

A curve is a list of terms and zero rates. A rule is a dict as `read_increases` has its rows, with `date` as a number
of whole months after 1 January. The valuation date is the first of a month.
"""

import itertools
import math
from collections import Counter

from support.slow_but_plain import survival

SMALL = 1e-9


def accumulation(curve, time):
    if not isinstance(curve, list):
        return (1 + curve) ** time
    knots = [(0, 0), *((term, term * math.log(1 + rate)) for term, rate in curve)]
    pairs = list(itertools.pairwise(knots))
    (start, low), (end, high) = next((pair for pair in pairs if time <= pair[1][0]), pairs[-1])
    return math.exp(low + (high - low) * (time - start) / (end - start))


def held(rule, ratio, years):
    low, high = ((1 + rule.get(bound, default)) ** years for bound, default in (("floor", -1), ("cap", math.inf)))
    spread = rule.get("volatility", 0) * math.sqrt(years)
    if not spread:
        return min(max(ratio, low), high)

    def below(strike, sign):
        return (1 + math.erf((math.log(strike / ratio) + sign * spread**2 / 2) / spread / math.sqrt(2))) / 2

    return low * below(low, 1) + ratio * (below(high, -1) - below(low, -1)) + high * (1 - below(high, 1))


def increase(rule, time):
    time = max(time, 1)
    return held(rule, accumulation(rule["index"], time) / accumulation(rule["index"], time - 1), 1)


def revalued(rule, time):
    if rule.get("over") == "deferment":
        return held(rule, accumulation(rule["index"], time), time)
    return math.prod(increase(rule, year + 1) ** min(time - year, 1) for year in range(math.ceil(time)))


def pension_by_time(tranche, revaluation, start, month):
    """What 1 a year at the valuation date has become by a time. Ask for the times in order."""
    if "date" in tranche:
        next_rise = (tranche["date"] - month) / 12 - 1
        while next_rise <= start + SMALL:
            next_rise += 1
    else:
        next_rise = start + 1
    level = revalued(revaluation, start)

    def at(time):
        nonlocal level, next_rise
        if time < start:
            return revalued(revaluation, time)
        while next_rise <= time + SMALL:
            level, next_rise = level * increase(tranche, next_rise), next_rise + 1
        return level

    return at


def member_values(member, tables, interest, date, month, *, cover="always", after_death=False, arrears=False):
    """The value of each tranche and of the lump sum, and the expected payments by year.

    `tables` are functions for q: "before" and "member", and for the spouse "spouse" and "spouse as member".
    """
    age, late, flows = date - member["birth"], arrears / 12, Counter()
    start = max(member["retires"] - age, 0)
    certain = member["guarantee"] - max(age - member["retires"], 0)

    def alive(begin, end):
        retired = max(begin, start)
        working = survival(tables["before"], age + begin, date + begin, min(end, start) - begin)
        return working * survival(tables["member"], age + retired, date + retired, end - retired)

    def spouse_alive(table, begin, end):
        return survival(tables[table], date - member["spouse_birth"] + begin, date + begin, end - begin)

    reached, own, to_spouse = alive(0, start), [], []  # each payment's period and probability
    chance = reached * alive(start, start + late)
    for number in itertools.count():
        is_certain = (number + 1) / 12 <= certain + SMALL if arrears else number / 12 < certain - SMALL
        if not (chance or is_certain):
            break
        own.append((start + number / 12, reached if is_certain else chance))
        chance *= alive(start + number / 12 + late, start + (number + 1) / 12 + late)

    # The chances that the member is alive; that the spouse is, on the first table; and of a widow on each table.
    chance, spouse, newly_widowed, widowed = 1.0, 1.0, 0.0, 0.0
    first_table = "spouse as member" if after_death else "spouse"
    for number in itertools.count() if member["spouse_share"] else ():
        begin, end = number / 12, (number + 1) / 12
        if not spouse + newly_widowed + widowed:
            break
        if not arrears:
            to_spouse.append((begin, newly_widowed + widowed))
        covered_from = min(max(begin, start), end) if cover == "retired" else begin
        dying = chance * alive(begin, covered_from) * (1 - alive(covered_from, end))
        lives_on = spouse_alive(first_table, begin, end)
        chance, spouse = chance * alive(begin, end), spouse * lives_on
        newly_widowed = newly_widowed * lives_on + dying * spouse
        widowed *= spouse_alive("spouse", begin, end)
        if number % 12 == 11:
            newly_widowed, widowed = 0.0, widowed + newly_widowed
        if arrears:
            to_spouse.append((begin, newly_widowed + widowed))

    values = []
    for amount, rule in member["tranches"]:
        values.append(0.0)
        for share, payments in ((1, own), (member["spouse_share"], to_spouse)):
            level = pension_by_time(rule, member["revaluation"], start, month)
            for time, probability in payments:
                paid = amount * share / 12 * level(time) * probability
                values[-1] += paid / accumulation(interest, time + late)
                flows[math.floor(time + late + (-SMALL if arrears else SMALL))] += paid
    lump_sum = member["lump_sum"] * revalued(member["revaluation"], start) * reached if start else 0
    flows[math.floor(start + SMALL)] += lump_sum
    return [*values, lump_sum / accumulation(interest, start)], flows
