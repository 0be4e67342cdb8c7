"""Tranches, groups and terms: how they are given, from Python and from a worksheet, and the slips that are caught."""

import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.books import run
from support.random_scheme import increases
from support.real import soa
from support.simulated import generational_table, makeham, static_table
from xlmort import MortError

TABLE, HEAVY = static_table(), xlmort.adjust(static_table(), 2)
ROWS = {"id": ["a", "b", "c"], "sex": "M", "age": [85, 70, 80], "Status": ["Retired", "Disabled", "Widower"]}
BY_STATUS = {"Disabled": HEAVY, "other": TABLE}


def members(columns=None, **options):
    return xlmort.read_members(pd.DataFrame(ROWS | {"pension": 100} | (columns or {})), **options)


def value(scheme=None, male=BY_STATUS, date=2026, **options):
    return xlmort.liability(scheme or members(), male, None, 0.03, date, **{"frequency": 12, "by": "status", **options})


def annuity(age, table=TABLE, **options):
    return 100 * xlmort.annuity(table, age, 2026, 0.03, frequency=12, **options)


def test_each_group_has_its_table():
    assert value().groups["value"].to_dict() == approx(
        {"Retired": annuity(85), "Disabled": annuity(70, HEAVY), "Widower": annuity(80)}
    )
    by_code = value(members({"Section": [1, 2, 2]}), [[1, HEAVY], [2.0, TABLE]], by="section")
    assert by_code.get("groups", "Section", 1.0) == approx(annuity(85, HEAVY))


def test_where_keeps_rows_with_any_of_a_columns_values():
    assert members({"Section": [1, 2, 1]}, where="section:1|Status:disabled|Status:Widower").ids.tolist() == ["c"]


def test_a_label_is_the_same_in_any_case_or_spacing_but_not_with_a_sign():
    assert members({"Status": ["Ill health", "Retired", "ILL-HEALTH"]}, where="Status:Ill health").ids.tolist() == [
        "a",
        "c",
    ]
    graded = value(members({"Status": ["A", "A-", "a"]}), {"A": HEAVY, "other": TABLE})
    assert graded.members["value"].tolist() == approx([annuity(85, HEAVY), annuity(70), annuity(80, HEAVY)])


@pytest.mark.parametrize("column", ["retirement age", "spouse fraction", "married", "spouse age"])
def test_a_detail_on_only_one_of_a_members_rows_gets_a_warning(column):
    def warnings(ids):
        detail = {"retirement age": 75, "spouse age": 60}.get(column, 0.5)
        scheme = members({"id": ids, "age": 70, "Status": ["x", "y", "z"], column: [detail, None, None]})
        return " ".join(value(scheme, TABLE, by=None, **SPOUSES).warnings)

    assert "is blank in row 1, and is not taken from that member's other rows" in warnings(["a", "a", "b"])
    assert not warnings(["a", "b", "b"])


def test_a_guarantee_from_retirement_has_only_its_rest():
    scheme = members({"retirement_age": [65, 0, 77], "Since": [None, "2024-01-01", None]}, retired="Since")
    valued = value(scheme, guarantee=5, guarantee_from="retirement")
    expected = [annuity(85), annuity(70, HEAVY, guarantee=3), annuity(80, guarantee=2)]
    assert (valued.members["value"].tolist(), valued.warnings) == (approx(expected), ())


def test_a_tranche_may_have_its_own_revaluation():
    scheme = members({"pension": None, "A": [100, None, 0], "B": 100, "age": 60}, tranches="A:2%:1%|B:0")
    valued = value(scheme, TABLE, retirement_age=65, revaluation=0.03)
    expected = [annuity(60, defer=5, escalation=0.02, revaluation=0.01), 3 * annuity(60, defer=5, revaluation=0.03)]
    assert valued.tranches["value"].tolist() == approx(expected)
    assert valued.tranches["members"].tolist() == [1, 3]


def test_a_fractional_retirement_age_with_a_table_before_it_on_paths():
    rows = pd.DataFrame({"sex": "M", "age": [35 + n / 1.7 for n in range(50)], "pension": 1})
    options = {"retirement_age": 65.5, "male_before": HEAVY, "frequency": 12}
    grouped, exact = (
        xlmort.liability(xlmort.read_members(rows), generational_table(20), None, 0.02, 2026, grouping=each, **options)
        for each in ("auto", "none")
    )
    assert grouped.grouping_error > 0
    assert grouped.total("paths").tolist() == approx(exact.total("paths").tolist(), rel=4e-5)


SPOUSES = {"spouse_fraction": 0.5, "age_gap": 3, "female_spouse": TABLE}
WARNED = {
    "guarantee starts anew on the valuation date for pensions in payment: row 0": lambda: value(guarantee=5),
    "No guarantee is valued in row 0": lambda: value(guarantee=5, guarantee_from="retirement"),
    "marked as a survivor: row 2": lambda: value(**SPOUSES),
    "marked as a survivor: row 1": lambda: value(
        members({"Status": ["Retired", "Pensioner (widower)", "x"]}), **SPOUSES
    ),
    "marked as disabled: row 2": lambda: value(members({"Status": ["x", "Non-disabled", "Retired - ill health"]})),
    "also guarantees survivors' pensions: row 2.": lambda: value(
        guarantee=5, guarantee_from="now", survivors="Widower"
    ),
    "a shorter period: Monthly benefit.": lambda: value(members({"Monthly benefit": 9}, pension="Monthly benefit")),
    "a shorter period: B (pcm).": lambda: value(
        members({"Annual, paid monthly": 90, "B (pcm)": 10}, tranches="Annual, paid monthly:0|B (pcm):0")
    ),
    "their day makes little or no difference": lambda: xlmort.liability(
        members(), TABLE, TABLE, 0.03, 2026, frequency=1, timing="mid", escalation=0.03, increase_date="04-01"
    ),
    "survivors has no effect": lambda: value(survivors="Widow", **SPOUSES),
    "marked as disabled: row 1": lambda: value(male=TABLE, by=None),
    "Did you mean 'Disabled'": lambda: value(male={"Disabeld": HEAVY, "other": TABLE}),
    "by has no effect": lambda: value(male=TABLE),
    "some groups change with the year": lambda: value(male={"Disabled": HEAVY, "other": generational_table()}),
    "as in retired=Date retired": lambda: value(members({"Date retired": "2020-01-01"})),
    "as in lump_sum=Lump sum": lambda: value(members({"Lump sum": 5})),
    "as in guarantee=guarantee": lambda: value(members({"guarantee": 5})),
    "as in tranches=Pre97": lambda: value(members({"Pre97": 5})),
    "already paid in row 0": lambda: value(members({"Cash": 5}, lump_sum="Cash")),
    "the guarantee is 60 years": lambda: members({"Months": 60}, guarantee="Months"),
    "do not sum to the column 'pension'": lambda: members({"A": 60, "B": 30}, tranches="A:0|B:0"),
    "Some rows appear more than once": lambda: members({"id": ["a"] * 3, "age": 70, "Status": "Retired"}),
    "increases has no effect": lambda: value(increases=increases()),
    "increase_date has no effect": lambda: value(increases=increases(), escalation="lpi5", increase_date="04-01"),
    "include the increase of 1 January": lambda: value(date="2025-12-31", escalation=0.02, increase_date="01-01"),
}
REFUSED = {
    "male: has no table for the group 'Retired', 'Widower'": lambda: value(male={"Disabled": HEAVY}),
    "female_spouse: has no table for the group 'Disabled'": lambda: value(
        **SPOUSES | {"female_spouse": {"Retired": TABLE, "Widower": TABLE}}
    ),
    "as in by=status": lambda: value(by=None),
    "option by: unknown column 'state'": lambda: value(by="state"),
    "two tables for 'disabled'": lambda: value(male=[["Disabled", HEAVY], ["disabled", TABLE]]),
    "male: needs a table.*not a list of members": lambda: value(male=members()),
    "Row 1: escalation: 'lpi5' is not a rate.*add increases=": lambda: value(members({"escalation": [0, "lpi5", 0]})),
    "Row 1: escalation: unknown rule 'cpi'": lambda: value(
        members({"escalation": [0, "cpi", 0]}), increases=increases()
    ),
    "tranche A: unknown rule 'cpi'": lambda: value(members({"A": 100}, tranches="A:cpi"), increases=increases()),
    "option tranches: unknown column 'B'": lambda: members(tranches="B:0"),
    "Separate tranches by": lambda: members({"A": 1, "B": 1}, tranches="A:0,B:0:0"),
    "option where: unknown value 'Active'": lambda: members(where="Status:Active"),
    "retired before the date of birth": lambda: value(members({"Since": "1930-01-01"}, retired="Since")),
}


@pytest.mark.parametrize("warning", WARNED)
def test_a_slip_gets_a_warning(warning):
    assert warning in " ".join(WARNED[warning]().warnings)


def test_a_survivor_whose_own_guarantee_is_0_gets_no_warning():
    scheme = members({"Years": [None, None, 0]}, guarantee="Years")
    assert not value(scheme, guarantee=5, guarantee_from="now", survivors="Widower").warnings


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(message):
    with pytest.raises(MortError, match=message):
        REFUSED[message]()


def test_a_whole_valuation_from_a_worksheet(tmp_path):
    makeham(ages=range(20, 111)).to_csv(tmp_path / "base.csv")
    rows = pd.DataFrame(ROWS | {"age": [55, 60, 80], "Pre97": 100, "Post97": 50, "retirement_age": 65})
    rows.assign(Status=["Active", "Disabled", "Widower"], retirement_age=[65, 0, 0]).to_csv(
        tmp_path / "m.csv", index=False
    )
    options = '"frequency=12; by=status; revaluation=lpi; increases="&A5&"; male_before="&'
    cells = {
        "A1": '=MORT_TABLE("base.csv")',
        "A2": "=MORT_CURVE({1,0.03;10,0.025})",
        "C1": [["Status", "Table"], ["Disabled", "=MORT_ADJUST(A1,2)"], ["other", "=A1"]],
        "F1": [["Name", "Index", "Cap", "Date"], ["level", 0, None, None], ["lpi", "=A2", "2.6%", "=DATE(2026,4,1)"]],
        "A5": "=MORT_INCREASES(F1:I3)",
        "A6": '=MORT_MEMBERS("m.csv","tranches=Pre97:level|Post97:lpi")',
        "A7": f'=MORT_LIABILITY(A6,C1:D4,,3%,2026,{options}TEXTJOIN("|",TRUE,C2:D3))',
        "A8": f'=MORT_LIABILITY(A6,C2:D3,,4%,2026,{options}"Active:"&D2)',
        "A9": '=MORT_GET(A7,"tranches","Post97")',
        "A10": '=INDEX(MORT_COMPARE(A7:A8),5,2)+MORT_GET(A7,"total")-MORT_GET(A8,"total")',
        "A11": '=INDEX(MORT_GET(A7,"cashflows","status","Widower"),1,2)',
        "A12": "=CONCAT(MORT_WARNINGS(A7:A11))",
        "A13": "=INDEX(MORT_COMPARE(A7:A8),8,2)+INDEX(MORT_COMPARE(A7:A8),7,2)",
    }
    done = run(tmp_path, cells)
    rule = xlmort.read_increases(
        [["name", "index", "cap", "date"], ["lpi", xlmort.read_curve([[1, 0.03], [10, 0.025]]), 0.026, "04-01"]]
    )
    terms = {"escalation": "lpi", "increases": rule}
    each = [annuity(55, defer=10, revaluation="lpi", **terms), annuity(60, HEAVY, **terms), annuity(80, **terms)]
    assert (done.errors, done["A12"]) == ("", "No warnings.")
    assert done["A9"] == approx(sum(each) / 2)
    assert done["A10"] + done["A13"] == approx(0, abs=1e-9)
    assert 145 < done["A11"] < 151


def test_table_d9_of_the_pub_2010_report():
    """A joint and 100% survivor annuity for men of 55 to 85 with wives three years younger, in its three approaches."""
    men, women, widows = (
        xlmort.apply(xlmort.read_table(soa(base)), xlmort.improvement(soa(scale)), 2010)
        for base, scale in ((3400, 3482), (3399, 3481), (3403, 3481))
    )
    scheme = xlmort.read_members(pd.DataFrame({"sex": "M", "age": [55, 65, 75, 85], "pension": 1}))
    terms = {"frequency": 12, "method": "woolhouse", "spouse_fraction": 1, "age_gap": 3}
    for options, published in (
        ({}, [17.4324, 15.4586, 12.4665, 8.5756]),
        ({"female_spouse": widows, "spouse_tables": "after_death"}, [17.4017, 15.4286, 12.4501, 8.5841]),
        ({"female_spouse": widows}, [17.3243, 15.3437, 12.3953, 8.5714]),
    ):
        valued = xlmort.liability(scheme, men, women, 0.05, 2018, **terms, **options)
        assert valued.members["value"].tolist() == approx(published, abs=5e-5)
