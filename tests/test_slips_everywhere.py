"""Each usual slip, put into every argument, option and column of members that can take it.

The sound values are drawn, with a fixed seed, from the part of each quantity's range in which a slip can be seen.
docs/warnings.md lists the rest. A slip must be refused or warned of, and the sound value must be neither.
"""

import datetime
import random
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

import xlmort
from support.books import write_book
from support.sample_book import INPUTS, write_inputs
from support.simulated import makeham
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.worksheet.registry import functions
from xlmort.valuation.members.fields import HEADERS

DRAWS = 2
# True remarks on the simulated data, which have nothing to do with a slip.
OF_THE_DATA = re.compile(
    "would not revert|moves the smoothed mortality|jumps in 2004|starts anew|a death with no time at risk"
)
DAYS_OF_2025 = np.arange("2025-01-01", "2026-01-01", dtype="datetime64[D]")


class Slip(NamedTuple):
    """How to draw a sound value, and what the user types for it by mistake."""

    draw: Callable
    mistyped: Callable


def per_cent(low, high):
    return Slip(lambda rng: round(rng.uniform(low, high), 4), lambda value: round(100 * value, 2))


def days(low, high):
    return Slip(lambda rng: rng.randint(low, high), lambda years: 365 * years)


def months(low, high):
    return Slip(lambda rng: rng.randint(low, high), lambda years: 12 * years)


def subtraction(first, last, is_year=False):
    """The subtraction stands in the formula. One in another cell is the next kind."""

    def draw(rng):
        day = datetime.date(rng.randint(first, last), 1, 1) + datetime.timedelta(rng.randrange(365))
        return Date(day, is_year)

    return Slip(draw, lambda date: f"({date.day.year}-{date.day.month}-{date.day.day})")


class Date(NamedTuple):
    day: datetime.date
    is_year: bool

    def __str__(self):
        return str(self.day.year) if self.is_year else f"DATE({self.day.year},{self.day.month},{self.day.day})"


def subtracted_elsewhere(first, last):
    return Slip(lambda rng: rng.randint(first, last), lambda year: year - 12 - 31)


RATE = [per_cent(0.0016, 0.0099), per_cent(0.01, 0.085), per_cent(-0.009, -0.0006)]
SHARE = [per_cent(0.5, 0.99)]
COST = [per_cent(0.03, 0.1)]
DECAY = [per_cent(0.9, 0.99)]
YEARS = [days(1, 2), days(3, 20), months(13, 20)]
AGE = [days(62, 68), months(62, 68)]
VALUATION_DATE = [subtraction(2020, 2026), subtracted_elsewhere(2020, 2026)]
WHOLE_YEAR = [subtraction(2021, 2026, is_year=True)]
FAR_YEAR = [subtraction(2070, 2099, is_year=True)]
PAST_YEAR = [subtraction(2005, 2009, is_year=True)]

OBJECTS = INPUTS | {
    "Trend": 'MORT_FIT(Large,"lc")',
    "Cohorts": 'MORT_FIT(Large,"plat2")',
    "Smoothed": 'MORT_GRADUATE(Large,,,"60-79","2000-2019","bandwidth=6; degree=1")',
    "Smooth": 'MORT_FIT(Large,"apci",,,"smooth_age=7; smooth_trend=9; smooth_period=7; smooth_cohort=7")',
    "Future": "MORT_CLOSE(MORT_PROJECT(Trend,,20))",
    "Rates": 'MORT_IMPROVEMENT("scale.csv")',
    "Improved": "MORT_APPLY(Base,Rates)",
    "Factor": 'MORT_EXPERIENCE(Records,Base,,"sex","end=2025")',
    "Valued": 'MORT_LIABILITY(Members,Future,Future,0.02,2021,"frequency=12")',
    "Rivals": '&"|"&'.join(f"MORT_ADJUST(Improved,{factor})" for factor in (0.8, 0.87, 1, 1.1, 1.25)),
}
LIFE = {"table": "Improved", "age": 65, "year": 2026}
SPOUSES = "frequency=12; spouse_fraction=0.5; age_gap=3; retirement_age=67"
PAYMENTS = {"escalation": RATE, "revaluation": RATE, "guarantee": [days(1, 5), months(3, 10)]}
ANNUITY = {"year": VALUATION_DATE, "interest": RATE, "defer": YEARS, "term": YEARS, "age": AGE, **PAYMENTS}

# For each function: a sound call's arguments, and the slips that each argument or option can take.
CALLS = [
    ("Q", LIFE, {"age": AGE, "year": VALUATION_DATE, "stat": []}),
    ("SURVIVAL", LIFE | {"term": 10}, {"age": AGE, "year": VALUATION_DATE, "term": YEARS}),
    *((name, LIFE, {"age": AGE, "year": VALUATION_DATE, "term": YEARS}) for name in ("EX", "INDICES")),
    ("DECOMPOSE", LIFE, {"age": AGE, "year": WHOLE_YEAR, "term": YEARS}),
    ("ANNUITY", LIFE | {"interest": 0.02, "defer": 2}, ANNUITY),
    ("ANNUITY", LIFE | {"table": "Future", "interest": 0.02}, {"stat": SHARE}),
    (
        "JOINT",
        LIFE | {"table2": "Improved", "age2": 62, "interest": 0.02, "defer": 2, "options": "status=last"},
        ANNUITY | {"age2": AGE, "fraction": SHARE},
    ),
    ("ASSURANCE", LIFE | {"interest": 0.02}, {"age": AGE, "year": VALUATION_DATE, "interest": RATE, "term": YEARS}),
    (
        "QFORWARD",
        {"table": "Future", "age": 65, "year": 2021, "options": "volatility=0.005; horizon=1; sharpe=0.1"},
        {"age": AGE, "year": WHOLE_YEAR, "sharpe": [per_cent(0.1, 0.5)], "horizon": [days(1, 2)]}
        | {"volatility": [per_cent(0.005, 0.05)]},
    ),
    (
        "LIABILITY",
        {"members": "Members", "male": "Improved", "female": "Improved", "interest": 0.02, "date": 2026}
        | {"options": SPOUSES},
        {"interest": RATE, "date": VALUATION_DATE, "spouse_fraction": SHARE, "married": SHARE, **PAYMENTS}
        | {"retirement_age": [months(66, 68)], "age_gap": [months(2, 3), days(1, 3)]},
    ),
    ("VAR", {"valuation": "Valued"}, {"level": SHARE}),
    ("RISK_MARGIN", {"valuation": "Valued", "options": "decay=0.96"}, {"rate": COST, "decay": DECAY, "floor": SHARE}),
    (
        "SWAP",
        {"valuation": "Valued"},
        {"premium": [per_cent(0.003, 0.009), per_cent(0.01, 0.08)], "term": YEARS, "ratio": [per_cent(0.2, 1.2)]},
    ),
    (
        "SWAP",
        {"valuation": "Valued", "options": "premium=capital; decay=0.96"},
        {"cost_of_capital": COST, "decay": DECAY, "floor": SHARE},
    ),
    ("TABLE", {"source": '"base.csv"'}, {"year": WHOLE_YEAR}),
    ("DATA", {"deaths": '"one year.csv"'}, {"year": WHOLE_YEAR}),
    ("APPLY", {"base": 'MORT_TABLE("base.csv")', "scale": "Rates"}, {"base_year": WHOLE_YEAR}),
    (
        "CONVERGE",
        {"scale": "Rates", "long_term_rate": 0.01, "options": "start=2020"},
        {"long_term_rate": [per_cent(0.0006, 0.001), per_cent(0.005, 0.02)], "start": WHOLE_YEAR}
        | {"age_years": [months(9, 16)], "cohort_years": [months(9, 16)], "cohort_weight": SHARE}
        | {"slope": [per_cent(0.0002, 0.003)]},
    ),
    (
        "ADJUST",
        {"table": "Improved"},
        {"factor": [per_cent(0.5, 1.5)], "age_shift": [months(2, 2), days(1, 3)]},
    ),
    ("ADJUST", {"table": "Improved", "options": "shock=longevity"}, {"start": VALUATION_DATE}),
    (
        "CURVE",
        {"source": '{"term","rate";1,0.01;10,0.02}'},
        {"spread": [per_cent(0.001, 0.0099), per_cent(0.01, 0.03)]},
    ),
    ("CONVERGE", {"scale": "Smooth", "long_term_rate": 0.01}, {"addition": [per_cent(0.001, 0.01)]}),
    (
        "CONVERGE",
        {"scale": "Smooth", "long_term_rate": 0.01, "options": "excess_from=2018; half_life=2"},
        {"half_life": [days(1, 3)], "excess_from": [subtraction(2017, 2018, is_year=True)]},
    ),
    ("FORECAST", {"data": "Large", "paths": 20}, {"to_year": FAR_YEAR}),
    ("CURVE", {"source": '"daily.csv"'}, {"date": [subtraction(2025, 2025)]}),
    ("COHERENCE", {"table": "Future", "other": "Future"}, {"from_year": WHOLE_YEAR, "to_year": FAR_YEAR}),
    (
        "COUPLE",
        {"first": "Cohorts", "second": 'MORT_FIT(Second,"plat2")', "options": "link=cointegrated; gap=1"},
        {"half_life": [days(10, 30)]},
    ),
    (
        "SPREAD",
        {"data": "Small", "reference": "Base", "method": '"benchmark"'},
        {"lookback": [days(3, 5), months(4, 5)], "significance": [per_cent(0.01, 0.1)]},
    ),
    (
        "PROJECT",
        {"fit": "Trend", "options": "excess_from=2018; half_life=2"},
        {"half_life": [days(1, 3)], "excess_from": [subtraction(2017, 2018, is_year=True)]},
    ),
    ("PROJECT", {"fit": "Cohorts"}, {"cohort_lookback": [days(30, 40), months(30, 40)]}),
    ("PROJECT", {"fit": "Smoothed", "options": "orders=0,1,0"}, {"explained": [per_cent(0.5, 0.9)]}),
    (
        "BACKTEST",
        {"model": "Smoothed", "last_year": 2015, "options": "orders=0,1,0; paths=100"},
        {"explained": [per_cent(0.5, 0.9)]},
    ),
    (
        "BACKTEST",
        {"model": "Cohorts", "last_year": 2009, "options": "paths=100"},
        {
            "lookback": [days(20, 30)],
            "cohort_lookback": [days(20, 30)],
            "to_year": [subtraction(2012, 2018, is_year=True)],
        },
    ),
    ("BLEND", {"young": "Base", "old": "Base"}, {"weight": SHARE}),
    ("RISK_NEUTRAL", {"table": "Future"}, {"prices": [per_cent(0.05, 0.5)]}),
    (
        "MODEL_RISK",
        {"tables": "Rivals", "ages": '"60-65"', "year": 2026},
        {"year": VALUATION_DATE, "term": [days(15, 20), months(15, 20)]},
    ),
    ("PROJECT", {"fit": "Trend"}, {"to_year": FAR_YEAR, "lookback": [days(20, 30)]}),
    (
        "FIT",
        {"data": "Large", "model": '"plat2"'},
        {"cohort_max": [subtraction(1945, 1950, is_year=True)], "cohort_min": [subtraction(1900, 1905, is_year=True)]},
    ),
    (
        "BACKTEST",
        {"model": "Trend", "last_year": 2009, "options": "paths=100"},
        {"last_year": PAST_YEAR, "level": SHARE},
    ),
    (
        "BACKTEST",
        {"model": "Factor", "last_year": 2024, "options": "interest=0.02"},
        {"interest": RATE, "retirement_age": [months(66, 68)]},
    ),
    (
        "GRADUATE",
        {"data": "Small", "ages": '"60-79"', "years": '"2010-2019"'} | {"options": "bandwidth=6; degree=1"},
        {"level": SHARE},
    ),
    (
        "EXPOSURE",
        {"members": "Records", "end": 2025},
        {"start": [subtraction(2019, 2021)], "end": [subtraction(2023, 2024)]},
    ),
    (
        "EXPERIENCE",
        {"members": "Records", "male": "Base", "terms": '"sex"', "options": "end=2025"},
        {"start": [subtraction(2019, 2021)], "end": [subtraction(2023, 2024)]},
    ),
]

# Numbers that are no rate, share, date or length of time: counts, whole ages, weights and settings of a method.
NO_USUAL_SLIP = {
    *("group", "weights", "table", "per", "select_age", "ages", "years", "clip", "xc", "variance", "factors", "gap"),
    *("smooth_age", "smooth_trend", "smooth_period", "smooth_cohort", "bandwidth", "degree", "reference_bandwidth"),
    *("dispersion", "paths", "seed", "refits", "spread_order", "population", "components"),
    *("order", "age_penalty", "year_penalty"),
    *("to_age", "from_age", "anchor", "extend_to", "frequency"),
}

# A column of members, with its slips and the other cells of a row in which it matters.
ROW = {"sex": "M", "birth": "1968-03-01", "pension": 1000, "retirement_age": 67, "spouse_fraction": 0.5}
COLUMNS = {
    "escalation": RATE,
    "revaluation": RATE,
    "spouse_fraction": SHARE,
    "married": SHARE,
    "retirement_age": AGE,
    "guarantee": PAYMENTS["guarantee"],
    "retired": [subtracted_elsewhere(2008, 2010)],
    "age": AGE,
    "spouse_age": AGE,
    "birth": [subtracted_elsewhere(1945, 1952)],
    "spouse_birth": [subtracted_elsewhere(1945, 1952)],
}
COLUMNS_WITH_NO_USUAL_SLIP = {"id", "sex", "spouse_sex", "pension", "lump_sum"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = write_inputs(tmp_path_factory.mktemp("slips"))
    (made / "scale.csv").write_text("age,improvement\n" + "".join(f"{age},0.01\n" for age in range(20, 121)))
    (made / "one year.csv").write_text("age,deaths,exposure\n60,12,1250\n61,13,1500")
    (made / "daily.csv").write_text("date,1,10\n" + "".join(f"{day},0.01,0.02\n" for day in DAYS_OF_2025))
    return made


def formula(name, arguments, tried, value):
    function, given = functions()[f"MORT_{name}"], dict(arguments)
    options = [each for each in given.pop("options", "").split("; ") if each and not each.startswith(f"{tried}=")]
    text = f'"{"; ".join(options)}"'
    if tried in function.options:
        text += f'&"; {tried}="&{value}'
    else:
        given[tried] = value
    cells = [str(given.get(each.name, "")) for each in function.parameters]
    return f"=INDEX(MORT_{name}({','.join([*cells, text] if function.options else cells)}),1,1)"


def faults_among(folder, pairs):
    """Of pairs of a sound formula and a mistyped one: the sound ones that are spoken of, and the slips that are not."""
    cells = {f"C{row}": f"={each}" for row, each in enumerate(OBJECTS.values(), 1)} | {"A1": [*map(list, pairs)]}
    names = {name: f"Sheet!$C${row}" for row, name in enumerate(OBJECTS, 1)}
    done = recalculate_bytes(write_book(folder / "book.xlsx", cells, names).read_bytes(), folder)
    warnings = [each for each in done.warnings if not OF_THE_DATA.search(each.message)]
    said = {cell: each.message for each in warnings for cell in (each.cell, *each.also_in)}
    said |= {each.cell: each.reason for each in done.failures}
    assert not [reason for reason in said.values() if "internal error" in reason]
    faults = []
    for row, (sound, mistyped) in enumerate(pairs, 1):
        if f"Sheet!A{row}" in said:
            faults.append(f"false alarm: {sound}: {said[f'Sheet!A{row}']}")
        if f"Sheet!B{row}" not in said:
            faults.append(f"silent: {mistyped}")
    return faults


def drawn(slips, rng):
    values = [(slip, slip.draw(rng)) for slip in slips for _ in range(DRAWS)]
    return [(value, slip.mistyped(value)) for slip, value in values]


def test_no_slip_in_an_argument_or_option_passes_in_silence(folder):
    rng = random.Random(1)
    pairs = [
        tuple(formula(name, arguments, tried, value) for value in values)
        for name, arguments, places in CALLS
        for tried, slips in places.items()
        for values in drawn(slips, rng)
    ]
    assert not (faults := faults_among(folder, pairs)), "\n".join(faults)


def test_no_slip_in_a_column_of_members_passes_in_silence(folder):
    def valued(column, value):
        row = {key: cell for key, cell in ROW.items() if (key, column) != ("birth", "age")} | {column: value}
        options = "frequency=12" if column in ("spouse_age", "spouse_birth") else "frequency=12; age_gap=3"
        options += "; guarantee_from=retirement" if column == "guarantee" else ""
        constant = ";".join(
            ",".join(f'"{c}"' if isinstance(c, str) else str(c) for c in r) for r in (row, row.values())
        )
        return (
            f'=MORT_LIABILITY(MORT_MEMBERS({{{constant}}},"{column}={column}"),Improved,Improved,0.02,2026,"{options}")'
        )

    rng = random.Random(2)
    pairs = [
        tuple(valued(column, value) for value in values)
        for column, slips in COLUMNS.items()
        for values in drawn(slips, rng)
    ]
    assert not (faults := faults_among(folder, pairs)), "\n".join(faults)
    assert set(HEADERS) == COLUMNS.keys() | COLUMNS_WITH_NO_USUAL_SLIP


def test_no_slip_in_a_rule_of_increase_passes_in_silence(folder):
    def rule(column, value):
        cells = {"index": 0.03, "floor": -0.01, "cap": 0.1, "volatility": 0.01} | {column: value}
        return (
            f'=MORT_INCREASES({{"name","index","floor","cap","volatility";"lpi",{",".join(map(str, cells.values()))}}})'
        )

    rng = random.Random(3)
    columns = {"index": RATE, "floor": RATE, "cap": RATE, "volatility": [per_cent(0.005, 0.03)]}
    pairs = [
        tuple(rule(column, each) for each in values)
        for column, slips in columns.items()
        for values in drawn(slips, rng)
    ]
    assert not (faults := faults_among(folder, pairs)), "\n".join(faults)


@pytest.mark.parametrize("header", ["m", "mx", "m(x)", "nMx", "mu", "mu_x", "central death rate", "force of mortality"])
def test_m_under_its_own_name_is_not_taken_for_q(header):
    q = makeham(ages=range(20, 111)).clip(upper=0.9)
    table = xlmort.read_table((-np.log1p(-q)).rename(header))
    assert table.warnings or xlmort.q(table, 90) == pytest.approx(q[90])


def test_every_number_in_the_registry_is_tried_or_can_take_no_slip():
    tried = {(f"MORT_{name}", each) for name, _, places in CALLS for each in places}
    numeric = {
        (function.name, each.name)
        for function in functions().values()
        for each in (*function.parameters, *function.options.values())
        if re.search(r"number|date", each.converter.kind) and "word" not in each.converter.kind
    }
    untried = sorted(place for place in numeric - tried if place[1] not in NO_USUAL_SLIP)
    assert not untried, str(untried)
