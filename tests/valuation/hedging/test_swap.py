"""A swap's legs, premium and effectiveness, against closed forms and a plain simulation."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support import portfolio
from support.books import run
from support.simulated import flat_table, generational_table, neighbour, trend_fit
from xlmort.core.warnings import collecting

PATHS, V = 200, 1 / 1.02


@functools.cache
def tables(paths=PATHS):
    """The scheme's, which is a spread from the reference and is lighter, and the reference's."""
    fits = xlmort.spread(neighbour(1), trend_fit()), trend_fit()
    own, reference = (xlmort.close(xlmort.project(fit, None, paths)) for fit in fits)
    return xlmort.adjust(own, 0.8), reference


def value(rows, table, **options):
    return xlmort.liability(
        xlmort.read_members(pd.DataFrame(rows)), table, table, 0.02, 2020, **{"frequency": 1} | options
    )


def men(number=1, age=70):
    return {"sex": ["M"] * number, "age": age, "pension": 1000.0}


def survival(table, years=52, stat="paths"):
    """Of a life aged 70 in 2020, to the times 0, 1, 2..., as (time, path)."""
    steps = np.arange(years - 1)[:, None]
    q = np.reshape(xlmort.q(table, 70 + steps, 2020 + steps, stat), (-1, years - 1)).T
    return np.vstack([np.ones(q.shape[1]), np.cumprod(1 - q, axis=0)])


def with_tranches(table, **options):
    rows = pd.DataFrame({"sex": ["M", "F"] * 6, "age": np.linspace(52.3, 88, 12), "A": 700, "B": 300, "Cash": 2000})
    members = xlmort.read_members(rows.assign(Cash=2000 * (rows.age < 65)), tranches=["A:0%", "B:3%"], lump_sum="Cash")
    terms = {"retirement_age": 65, "spouse_fraction": 0.5, "age_gap": 0, "guarantee": 5, "guarantee_from": "now"}
    return xlmort.liability(members, table, table, 0.02, 2020.4, **{"frequency": 12} | terms | options)


def test_central_legs_and_value_need_no_paths():
    swap = xlmort.swap(value(men(), flat_table(0.1)), premium=0.04, term=10, ratio=0.5)
    expected = 500 * 0.9 ** np.arange(10)
    assert list(swap.legs().index) == list(range(2020, 2030))
    assert swap.legs()["floating"].tolist() == approx(expected)
    assert swap.legs()["fixed"].tolist() == approx(1.04 * expected)
    assert swap.value() == approx(-0.04 * 500 * (1 - (0.9 * V) ** 10) / (1 - 0.9 * V))
    assert swap.value() == approx(swap.legs()["present value"].sum()) == swap.summary["value"]
    for item, key in (("effectiveness", None), ("value_at_risk", None), ("hedges", None), ("value", 0.95)):
        with pytest.raises(xlmort.MortError, match="needs simulated paths"):
            swap.get(item, key)


def test_a_term_leaves_the_variance_of_a_deferred_annuity():
    swap = xlmort.swap(value(men(), flat_table(0.1), deaths="random", paths=40_000), term=10)
    chance = 0.9 ** np.arange(52) * np.append(np.full(51, 0.1), 1)  # of dying in each year
    paid = np.cumsum(V ** np.arange(52))
    whole, later = (np.cov(each, aweights=chance, ddof=0) for each in (paid, np.maximum(paid - paid[9], 0)))
    assert swap.effectiveness == approx(1 - later / whole, abs=0.005)
    assert swap.best_ratio == approx(
        np.divide(*np.cov([paid, np.minimum(paid, paid[9])], aweights=chance)[1]), rel=0.01
    )


@pytest.mark.parametrize("grouping", ["auto", "none"])
def test_own_lives_for_life_leave_no_variance(grouping):
    valuation = with_tranches(xlmort.combine([*tables()]), deaths="random", grouping=grouping)
    swap = xlmort.swap(valuation, premium=0.04)
    assert (swap.effectiveness, swap.best_ratio) == (1, 1)
    assert swap.value_at_risk().tolist() == [xlmort.value_at_risk(valuation), 0]
    assert swap.get("value_at_risk", 0.9, "before") == xlmort.value_at_risk(valuation, 0.9)
    assert swap.liability("paths").tolist() == approx([1.04 * valuation.total()] * PATHS)
    assert (valuation.total("paths") - swap.value("paths")).tolist() == approx(swap.liability("paths").tolist())
    assert swap.legs()["floating"].tolist() == valuation.cashflows["cash flow"].tolist()


def test_a_guaranteed_payment_is_the_same_on_every_path():
    valuation = value(men(3), tables()[0], deaths="random", guarantee=5, guarantee_from="now")
    spread = xlmort.swap(valuation).legs("sd")["floating"]
    assert spread.iloc[:5].tolist() == approx([0] * 5, abs=1e-9) and spread.iloc[5] > 100


@pytest.mark.parametrize("term", [15, 52])
def test_each_path_of_an_index_swap_agrees_with_a_loop(term):
    own, reference = tables()
    with pytest.warns(xlmort.MortWarning, match="Add deaths=random"):
        swap = xlmort.swap(value(men(), own), index=reference, premium=0.03, term=term)
    expected = 1000 * survival(own, stat=None)
    floating = (expected * survival(reference) / survival(reference, stat=None))[:term]
    discount = V ** np.arange(52)
    liability, received = discount @ (1000 * survival(own)), discount[:term] @ floating
    assert swap.legs("paths").to_numpy() == approx(floating - 1.03 * expected[:term])
    assert swap.value("paths").tolist() == approx(received - 1.03 * discount[:term] @ expected[:term])
    assert swap.effectiveness == approx(1 - np.var(liability - received) / np.var(liability))
    assert swap.best_ratio == approx(np.polyfit(received, liability, 1)[0])
    assert swap.hedges.loc["best ratio", "effectiveness"] == approx(np.corrcoef(received, liability)[0, 1] ** 2)
    with collecting():
        best = xlmort.swap(swap.valuation, index=reference, term=term, ratio="best")
    assert best.effectiveness == approx(swap.hedges.loc["best ratio", "effectiveness"])


def test_each_sex_follows_its_own_index():
    own, reference = tables()
    women = value(men() | {"sex": ["F"]}, own)
    with collecting():
        shares = [xlmort.swap(women, index=index).effectiveness for index in ([reference, own], [own, reference])]
        assert xlmort.swap(women, index={"female": own, "male": reference}).effectiveness == shares[0]
    assert shares[0] == approx(1) and shares[1] < 0.99


@pytest.mark.slow
def test_an_index_swap_removes_less_from_a_smaller_scheme_as_a_plain_simulation_does():
    own, reference = tables(4000)
    alive, discount, random = survival(own), V ** np.arange(52), np.random.default_rng(0)
    received = discount @ (survival(own, stat=None) * survival(reference) / survival(reference, stat=None))
    found = []
    for number in (30, 300, 3000):
        lives = [np.full(4000, number)]
        for start, end in itertools.pairwise(alive):
            lives.append(random.binomial(lives[-1], end / start))
        liability = discount @ np.array(lives) / number
        found.append(xlmort.swap(value(men(number), own, deaths="random"), index=reference).effectiveness)
        assert found[-1] == approx(1 - np.var(liability - received) / np.var(liability), abs=0.03)
    assert found[0] < 0.2 < found[1] < 0.7 < found[2] < 1


def priced(table):
    return xlmort.risk_neutral(table, prices=[0.3] + [0] * (len(table.drivers[0].shocks) - 1))


def test_a_risk_neutral_premium_is_the_loading_of_the_valuation():
    own = tables()[0]
    valuation = with_tranches(own)
    loading = with_tranches(priced(own)).total() / valuation.total() - 1
    assert xlmort.swap(valuation, premium=priced(own)).premium == approx(loading) and loading > 0.01
    annuities = [xlmort.annuity(table, 70, 2020, 0.02, term=10) for table in (priced(own), own)]
    assert xlmort.swap(value(men(), own), premium=priced(own), term=10).premium == approx(np.divide(*annuities) - 1)


def test_another_populations_level_is_not_taken_for_a_premium():
    own, reference = tables()
    valuation = value(men(), own, deaths="random")
    from_own, from_reference = (xlmort.swap(valuation, premium=priced(each)).premium for each in (own, reference))
    assert from_reference == approx(from_own, rel=0.1)
    expected = V ** np.arange(52) * survival(own, stat=None)[:, 0]
    floating = expected @ (survival(priced(reference), stat=None) / survival(reference, stat=None))[:, 0]
    swap = xlmort.swap(valuation, premium=priced(reference), index=reference)
    assert swap.premium == approx(floating / expected.sum() - 1)


@pytest.mark.parametrize(("timing", "delay"), [("advance", 0), ("arrears", 1)])
def test_a_premium_from_the_cost_of_capital_is_for_the_term_alone(timing, delay):
    def annuity(q, years):
        return ((V * (1 - q)) ** (delay + np.arange(years))).sum()

    margin = sum(
        0.05 * max(0.9**t, 0.5) * 0.9**t * (annuity(0.08, 10 - t) - annuity(0.1, 10 - t)) * V ** (t + 1)
        for t in range(10)
    )
    valuation = value(men(), flat_table(0.1), timing=timing)
    swap = xlmort.swap(valuation, premium="capital", term=10, cost_of_capital=0.05, decay=0.9, floor=0.5)
    assert swap.premium == approx(margin / annuity(0.1, 10))


@pytest.mark.parametrize("capital", ["standard", "var"])
def test_for_life_the_premium_costs_the_risk_margin(capital):
    valuation = with_tranches(tables()[0])
    assert -xlmort.swap(valuation, capital=capital).value() == approx(xlmort.risk_margin(valuation, capital=capital))


def test_woolhouses_formula_gives_nearly_the_same_premium_for_a_term():
    exact, approximate = (value(men(), tables()[0], frequency=12, method=each) for each in ("exact", "woolhouse"))
    premiums = [xlmort.swap(each, premium="cost of capital", term=5).premium for each in (exact, approximate)]
    assert premiums[1] == approx(premiums[0], rel=0.01)


def test_an_index_swap_is_not_charged_for_the_members_own_deaths():
    own = tables()[0]
    swap = xlmort.swap(value(men(5), own, deaths="random"), index=own, capital="var")
    assert swap.premium == approx(xlmort.swap(value(men(5), own), capital="var").premium)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"premium": 4}, "premium: 4 is 100% or more.*Write 4% as"),
        ({"premium": "cheap"}, "premium: 'cheap' is not a premium"),
        ({"premium": flat_table(0.1)}, "premium: the table is not risk-neutral"),
        ({"cost_of_capital": 6}, "cost_of_capital.* 100% or more"),
        ({"term": 0}, "term: 0 is not a whole number of years"),
        ({"term": 7.5}, "term: 7.5 is not a whole number of years"),
        ({"ratio": -1}, "ratio: -1 is not a hedge ratio"),
        ({"ratio": "best"}, "ratio: the best ratio needs simulated paths"),
        ({"index": flat_table(0.1, range(50, 90))}, "index: the table stops at age 89"),
        ({"index": [flat_table(0.1)] * 3}, "index: has 3 tables"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xlmort.MortError, match=message):
        xlmort.swap(value(men(), flat_table(0.1)), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"premium": 0.5}, "The premium is 50% of the pensions"),
        ({"ratio": 50}, "For 50%, write 50% or 0.5"),
        ({"term": 240}, "not months"),
        ({"premium": 0.04, "decay": 0.96}, "decay has no effect unless premium=capital"),
    ],
)
def test_likely_slips_are_warned_of(options, message):
    with pytest.warns(xlmort.MortWarning, match=message):
        xlmort.swap(value(men(), flat_table(0.1)), **options)


def test_from_a_worksheet(tmp_path):
    (tmp_path / "q.csv").write_text("age,q\n" + "".join(f"{age},0.1\n" for age in range(121)))
    table, members = 'MORT_TABLE("q.csv")', 'MORT_MEMBERS({"sex","age","pension";"M",70,1000})'
    cells = {"A1": f'=MORT_LIABILITY({members},{table},,0.02,2020,"frequency=1; deaths=random; paths=500")'}
    for row, options in enumerate(("premium=4%; term=life", "premium=Capital; term=10; ratio=best"), 2):
        cells[f"A{row}"] = f'=MORT_GET(MORT_SWAP(A1,"{options}"),"value")'
    cells["A4"] = '=MORT_GET(MORT_SWAP(A1,"term=10"),"value at risk",0.9,"after")'
    done, valuation = run(tmp_path, cells), value(men(), flat_table(0.1), deaths="random", paths=500)
    assert done["A2"] == approx(-0.04 * valuation.total())
    assert done["A3"] == approx(xlmort.swap(valuation, premium="capital", term=10, ratio="best").value())
    assert done["A4"] == approx(xlmort.swap(valuation, term=10).value_at_risk(0.9)["after"])


def test_the_error_in_the_experience_is_hedged_on_own_lives_but_not_on_an_index():
    table, rows = generational_table(PATHS), portfolio.records(30)[["sex", "birth", "pension", "grade"]]
    with collecting():
        valuations = [value(rows, table, experience=portfolio.fitted(), misestimation=each) for each in (None, True)]
        without, including = (xlmort.swap(each, index=table) for each in valuations)
    assert xlmort.swap(valuations[1]).effectiveness == 1
    assert including.value("paths").tolist() == without.value("paths").tolist()
    assert including.effectiveness < 0.9 < without.effectiveness
    assert ["Add misestimation=true" in " ".join(each.warnings) for each in (without, including)] == [True, False]


@pytest.mark.slow
def test_a_large_scheme_with_spouses_has_a_premium_from_the_value_at_risk_of_a_term():
    rows = men(400, np.linspace(60, 90, 400))
    terms = {"frequency": 12, "spouse_fraction": 0.5, "age_gap": 3}
    grouped, exact = (value(rows, tables(20)[0], grouping=each, **terms) for each in ("auto", "none"))
    premiums = [xlmort.swap(each, capital="var", term=10).premium for each in (grouped, exact)]
    assert grouped.grouping_error > 0 and premiums[0] == approx(premiums[1], rel=0.01)


def test_the_labels_of_the_summary_are_items_too():
    swap = xlmort.swap(value(men(), tables()[0]), term=10)
    for label in ("best hedge ratio", "value at risk before", "value at risk after"):
        assert swap.get(label) == swap.summary[label]
    assert swap.get("var_after", 0.95) == swap.value_at_risk(0.95)["after"] == swap.get("var", 0.95, "after")
