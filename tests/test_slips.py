"""A beginner's slips that give a number: each gets a warning, and the right way gets none."""

import numpy as np
import pandas as pd
import pytest

import xlmort
from support.real import hmd, soa
from support.simulated import from_log_rates, generational_table, log_rates, makeham, static_table


def table(sex, factor=1.0):
    return xlmort.read_table((1 - (1 - makeham(ages=range(20, 111))) ** factor).rename(f"qx {sex}"), 2019)


def scale(sex):
    return xlmort.improvement(pd.Series(0.01, pd.Index(range(20, 121), name="age"), name="improvement"), sex=sex)


def people(sex, seed=0):
    return from_log_rates(log_rates(), seed=seed, sex=sex, name=f"land {seed}")


def valued(male=None, female=None, interest=0.02, date=2025, columns=None, **options):
    rows = {"sex": ["M", "F"], "birth": ["1968-03-01", "1950-07-01"], "pension": [1000, 2000], **(columns or {})}
    members = xlmort.read_members(pd.DataFrame(rows))
    tables = male or table("male"), female or table("female", 0.7)
    return xlmort.liability(members, *tables, interest, date, frequency=12, **options)


def curve(rates, terms=(1, 5, 10)):
    return xlmort.read_curve([["term", "rate"], *map(list, zip(terms, rates, strict=True))])


def projected(sex):
    return xlmort.close(xlmort.project(xlmort.fit(people(sex), "lc")))


def records():
    rows = {"sex": "M", "birth": 1950.3, "entry": 2010.1, "exit": np.linspace(2011, 2018, 40), "died": [0, 1] * 20}
    return xlmort.read_members(pd.DataFrame(rows))


def recent(excess, **options):
    years = np.arange(1990, 2024)
    eta = log_rates(years=years, volatility=0.008) + np.append(np.zeros(30), excess)
    return xlmort.fit(from_log_rates(eta, 1e6, years=years), "lc", **options)


SLIPS = {
    "A table of women is given as male": lambda: valued(table("female", 0.7), table("male")),
    "A table of men is given as female.": lambda: valued(female=table("male")),
    "given as male_before": lambda: valued(male_before=table("female"), columns={"retirement_age": [65, None]}),
    "given as female_spouse": lambda: valued(female_spouse=table("male"), spouse_fraction=0.5, age_gap=3),
    "A table of women": lambda: valued(projected("female"), projected("male")),
    "men's table is lighter": lambda: valued(static_table(0.7), static_table()),
    "base table is of men, but the scale is of women": lambda: xlmort.apply(table("male"), scale("female")),
    "base table is of women, but the scale is of men": lambda: xlmort.apply(
        table("female"), xlmort.taper(xlmort.improvement(projected("male")), 110, 89)
    ),
    "experience is of men, but the table is of women": lambda: xlmort.fit_experience(
        records(), table("female", 9), sex="male"
    ),
    "population is of men, but the reference is of women": lambda: xlmort.graduate(
        people("male"), "brass", table("female")
    ),
    "A table of women is given as male.": lambda: valued(
        xlmort.close(xlmort.project(xlmort.graduate(people("female"), "brass", static_table())))
    ),
    "mostly female, but also has members male": lambda: xlmort.pool(
        [people("female"), people("female", 1), xlmort.exposure(records(), sex="male")]
    ),
    "young is of women": lambda: xlmort.blend(table("female"), table("male"), 65),
    "reference is of men": lambda: xlmort.spread(people("female", 1), xlmort.fit(people("male"), "lc")),
    "mostly male, but also has land 2": lambda: xlmort.pool([people("male"), people("male", 1), people("female", 2)]),
    "the female table does not": lambda: valued(xlmort.apply(table("male"), scale("male"))),
    "female table has no paths": lambda: valued(generational_table(20), generational_table(0, 0.7)),
    "interest is 75% a year": lambda: valued(interest=0.75),
    "escalation is 50% a year": lambda: valued(escalation=0.5),
    "long before the base year": lambda: valued(generational_table(), generational_table(0, 0.7), date=2025 - 12 - 20),
    "births are whole years": lambda: xlmort.liability(
        xlmort.read_members(pd.DataFrame({"sex": "M", "birth": range(1940, 1960), "pension": 1})),
        *(table("male"), None, 0.02, 2025),
    ),
    "give 110%": lambda: xlmort.adjust(table("male"), 0.1),
    "without them: COLA": lambda: valued(columns={"COLA %": [2, 2]}),
    "without them: J&S": lambda: valued(columns={"J&S %": [0.5, 0]}),
    "without them: retirment_age": lambda: valued(columns={"retirment_age": [65, None]}),
    "marked as retired: row 0": lambda: valued(columns={"Status": ["Retired", "Retired"]}, retirement_age=65),
    "marked deferred or active: row 0": lambda: valued(
        columns={"Status": ["Active", "Active"], "retirement_age": [None, 80]}
    ),
    "Add per=100 if they are per cent": lambda: curve([0.02, 0.08, 0.12]),
    "read as fractions": lambda: curve([-0.09, -0.04, 0.01]),
    "'Call' is left out": lambda: curve([0.02, 0.021, 0.025], ["Call", "1y", "10y"]),
    "weights=2020-2023:0": lambda: recent([0.03, 0.06, 0.09, 0.1]),
}
SOUND = {
    "each sex on its table": valued,
    "one table for both": lambda: valued(static_table(), static_table()),
    "women as men of three years younger": lambda: valued(female=xlmort.adjust(table("male"), 1, -3)),
    "a table on which nobody is valued": lambda: valued(
        male_before=table("female"), columns={"retirement_age": [55, 65]}
    ),
    "an experience on its own table": lambda: xlmort.fit_experience(records(), table("male", 9), sex="male"),
    "a pool of both sexes": lambda: xlmort.pool([people("male"), people("female", 1)]),
    "a spread from both sexes": lambda: xlmort.spread(people("male", 1), xlmort.fit(people("total"), "lc"), "saint"),
    "a unisex scale": lambda: xlmort.apply(table("male"), scale("total")),
    "a pension in payment": lambda: valued(columns={"Status": ["Retired"] * 2, "nra": [0, None]}, retirement_age=65),
    "a steep curve": lambda: curve([0.001, 0.03, 0.05]),
    "a high curve": lambda: curve([0.14, 0.13, 0.12]),
    "no excess": lambda: recent([0, 0, 0, 0]),
    "an excess of no weight": lambda: recent([0.03, 0.06, 0.09, 0.1], weights={"2020-2023": 0}),
}


@pytest.mark.parametrize("warning", SLIPS)
def test_a_slip_gets_a_warning(warning):
    assert warning in " ".join(SLIPS[warning]().warnings)


@pytest.mark.parametrize("case", SOUND)
def test_sound_practice_gets_none(case):
    assert SOUND[case]().warnings == ()


def test_an_overnight_rate_is_that_of_one_day():
    assert curve([0.02, 0.021, 0.025], ["ON", "1y", "10y"]).terms.tolist() == [1 / 365, 1, 10]


def test_a_table_whose_description_alone_gives_its_sex():
    men, women = (xlmort.read_table(soa(number)) for number in (34060, 34059))
    assert "A table of women" in valued(women, men).warnings[0]
    with pytest.raises(xlmort.MortError, match="is for males according to its title"):
        xlmort.read_table(soa(34060), sex="female")


@pytest.mark.parametrize(("country", "sex"), [("JPN", "male"), ("NOR", "male"), ("AUT", "female")])
def test_a_pandemic_that_came_without_a_jump(country, sex):
    assert "before the pandemic" in xlmort.fit(hmd(country, sex), "lc", "50-89", "1971-2023").warnings[0]


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda: xlmort.fit(people("male"), "Lee-Carter"), "Did you mean 'lc'"),
        (lambda: xlmort.fit(people("male"), "Gompertz"), r"'Gompertz'\. Valid"),
        (lambda: xlmort.fit(people("male"), "lc", 50 - 89), "in quotes"),
        (lambda: xlmort.project(xlmort.fit(people("male"), "lc"), 5000), "If you meant 5000 paths"),
        (lambda: xlmort.q(people("male"), 65, 2026), "outside the data's years, 1975-2019"),
        (lambda: valued(married=80), "option married: .* 60%"),
        (lambda: valued(date=686657), "DATE adds 1900"),
        (lambda: valued(date=20251231), "20251231 is neither"),
        (lambda: valued().get("total", 95), "0.95, not 95"),
        (lambda: valued(xlmort.read_table(makeham(ages=range(20, 81)))), "goes in male_before"),
        (lambda: valued(projected("male"), date=2015, retirement_age=65), "Give male_before"),
        (lambda: valued(None, projected("female"), spouse_fraction=0.5, age_gap=10), "Give female_spouse"),
        (lambda: xlmort.improvement(makeham().rename("rate")), "looks like death rates"),
        (lambda: xlmort.read_curve(soa(3534), per=100), "not a yield curve"),
    ],
)
def test_a_refusal_gives_the_right_remedy(slip, remedy):
    with pytest.raises(xlmort.MortError, match=remedy):
        slip()


def test_a_wrong_path_says_which_part_is_wrong(tmp_path):
    (tmp_path / "CHE").mkdir()
    (tmp_path / "CHE/Deaths_1x1.txt").touch()
    for path, remedy in (("CH/Deaths_1x1.txt", "no folder 'CH'. Did you mean 'CHE'"), ("CHE/Death.txt", "'Deaths_1x1")):
        with pytest.raises(xlmort.MortError, match=remedy):
            xlmort.read_table(tmp_path / path)
