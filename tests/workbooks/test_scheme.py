import datetime

import openpyxl
import pytest
from pytest import approx

import xlmort
from support.books import recalc
from support.templates import assert_sound
from xlmort.sheets.worksheet.templates import template_bytes
from xlmort_workbooks import sample

SEXES = ("male", "female")
TERMS = {"frequency": 12, "guarantee": 5, "guarantee_from": "retirement"}
SPOUSES = {"spouse_fraction": 0.5, "married": 0.8, "age_gap": 3}


@pytest.fixture(scope="module")
def written():
    return template_bytes("scheme")


@pytest.fixture
def book(tmp_path, written):
    (path := tmp_path / "scheme.xlsx").write_bytes(written)
    return path


def rows_of(done, area):
    return [row for row in done[area] if row[0] not in (None, "")]


def figures(done, area, column=1):
    return {row[0]: row[column] for row in rows_of(done, area)}


def chart_columns(done):
    return {name: cells for name, *cells in done.book["Chart data"].iter_cols(min_row=4, max_row=12, values_only=True)}


def assert_shows(done, last, now):
    """Each sheet has the figures of these valuations, and its parts sum to their totals."""
    total, change = now.total(), now.total() - last.total()
    assert [done[cell] for cell in ("Liability", "G16", "G17")] == approx([total, last.total(), change])
    assert figures(done, "Liability!B23:C40") == approx({**now.groups["value"], "Total": total})
    assert figures(done, "Liability!G23:H40") == approx({**now.tranches["value"], "Total": total})
    flows = rows_of(done, "Cash flows!B5:Z160")
    assert sum(row[2] for row in flows) == approx(total)
    assert [sum(filter(None, row[7:])) for row in flows] == approx([row[1] for row in flows])
    steps = figures(done, "Change!B6:C12")
    assert sum(steps.values()) == approx(change)
    assert steps == approx(xlmort.compare([last, now])["change"].dropna().to_dict(), abs=1e-6)


def test_the_sample(book):
    done = recalc(book)
    assert_sound(done)
    assert done["B8"] == "No warnings." and done["B3"].startswith(
        "Still simulated, for illustration only: members, base"
    )

    def valued(sheet, curves, date, multipliers):
        members = xlmort.read_members(
            rows_of(done, f"{sheet}!B4:I200"), tranches="Pre97:level|Post97:lpi5|Post05:lpi25"
        )
        interest, inflation = (xlmort.read_curve([*figures(done, "Curves!B5:F30", c).items()]) for c in curves)
        rules = [[inflation if cell == "inflation" else cell for cell in row] for row in rows_of(done, "RuleRows")]
        men, women = (
            {
                group: xlmort.apply(xlmort.adjust(bases[i], pair[i]), scales[i], 2024)
                for group, pair in {"other": multipliers, "Ill-health": (2, 2.2), "Dependant": (1.15, 1.1)}.items()
            }
            for i in (0, 1)
        )
        options = {"by": "status", "survivors": "Dependant", "revaluation": "deferred", **TERMS, **SPOUSES}
        options |= {"male_spouse": men["other"], "female_spouse": women["other"]}
        return xlmort.liability(members, men, women, interest, date, increases=xlmort.read_increases(rules), **options)

    bases = [xlmort.read_table([["age", *SEXES], *sample.base_table()], sex=sex) for sex in SEXES]
    scales = [xlmort.improvement([["age", *SEXES], *sample.improvement_scale()], sex=sex) for sex in SEXES]
    now = valued("Members", (1, 2), "2025-12-31", (1, 1))
    assert_shows(done, valued("Last members", (3, 4), "2024-12-31", (0.96, 0.97)), now)
    assert figures(done, "Sensitivities!B5:D14", 2) == approx(now.sensitivities["change"].to_dict())

    # Each bar of the waterfall is as long as its step, and stands where the one before it ended.
    bars, reached = chart_columns(done), 0
    for i, step in enumerate(figures(done, "Change!B6:C12").values()):
        above, below = (bars[f"{'Rise' if step > 0 else 'Fall'}, {side} 0"][i] for side in ("above", "below"))
        ends = [bars["Unseen"][i] + below, bars["Unseen"][i] + above]
        assert ends == approx(sorted([reached, reached + step]), abs=1e-6)
        reached += step
    assert bars["Total, above 0"][7] + bars["Total, below 0"][7] == approx(done["G17"])


@pytest.mark.slow
def test_a_plan_with_its_own_groups_on_pri_2012_and_mp_2020(book):
    (members := book.with_name("plan.csv")).write_text(
        "id,Class,sex,birth,retirement_age,Basic,Indexed\n"
        "1,Employee,M,1985-04-01,65,4000,1000\n2,Retiree,F,1958-07-01,65,9000,\n"
        "3,Disabled,M,1966-02-01,55,7000,500\n4,Beneficiary,F,1945-09-01,0,3000,200\n"
    )
    names = {"": "Retiree", "Group": "Disabled Retiree", "Spouse": "Contingent Survivor", "Before": "Employee"}
    settings = {f"{row}{sex}TableFile": f"soa:Pri-2012 {sex} {name}" for row, name in names.items() for sex in SEXES}
    settings |= {f"{sex}ScaleFile": f"soa:Scale MP-2020 {sex}" for sex in SEXES}
    settings |= {f"{row}{sex}Multiplier": "" for row in ("Group", "Last") for sex in SEXES}
    settings |= {"BaseYear": 2012, "MaleMultiplier": 1.05, "LastMaleScaleFile": "soa:Scale MP-2019 Male"}
    settings |= {"MembersFile": "plan.csv", "GroupBy": "Class", "Groups": "Disabled", "Survivors": "Beneficiary"}
    settings |= {"Tranches": "Basic:0|Indexed:lpi5", "Revaluation": "", "ValuationDate": datetime.date(2026, 6, 30)}
    done = recalc(book, **settings, Interest="5%", Inflation="2.5%", LastInterest="5.5%", LastInflation="2.5%")
    assert_sound(done)
    assert (done["B8"], done["B3"] or "", done["H16"]) == ("No warnings.", "", "On this year's members")

    def valued(interest, date, mens_scale):
        tables = {}
        for sex, multiplier, scale in (("male", 1.05, mens_scale), ("female", 1, 2020)):
            improvements = xlmort.improvement(f"soa:Scale MP-{scale} {sex}")
            bases = (xlmort.read_table(f"soa:Pri-2012 {sex} {name}") for name in names.values())
            retired, disabled, spouse, before = (
                xlmort.apply(xlmort.adjust(base, multiplier), improvements, 2012) for base in bases
            )
            retired, spouse = (
                xlmort.blend(before, each, each.ages.start) if each.ages.start > 18 else each
                for each in (retired, spouse)
            )
            tables |= {sex: {"Disabled": disabled, "other": retired}, f"{sex}_spouse": spouse, f"{sex}_before": before}
        rules = [["name", "index", "floor", "cap", "volatility", "date"], ["lpi5", 0.025, 0, 0.05, 0.015, "1 April"]]
        options = {
            "by": "Class",
            "survivors": "Beneficiary",
            "increases": xlmort.read_increases(rules),
            **TERMS,
            **SPOUSES,
        }
        read = xlmort.read_members(members, tranches="Basic:0|Indexed:lpi5")
        return xlmort.liability(read, interest=interest, date=date, **tables, **options)

    assert_shows(done, valued(0.055, "2024-12-31", 2019), valued(0.05, "2026-06-30", 2020))
    assert done["Change!C6"] == 0 and done["Change!C11"] < 0


def test_plain_pensions_with_no_groups_spouses_rules_or_last_year(book):
    book.with_name("plain.csv").write_text("sex,age,pension\nM,70,1000\n")
    book.with_name("q.csv").write_text(
        "age,heavy,light\n" + "".join(f"{x},200,100\n" for x in range(60, 110)) + "110,1000,1000"
    )
    cleared = openpyxl.load_workbook(book)
    for sheet, area in (("Increases", "B5:H16"), ("Curves", "B5:F20"), ("Mortality", "B7:I16")):
        for cell in (cell for row in cleared[sheet][area] for cell in row):
            cell.value = None
    cleared.save(book)
    blank = dict.fromkeys(("Tranches", "GroupBy", "Revaluation", "LastValuationDate"), "")
    files = {"MembersFile": "plain.csv", "MaleTableFile": "q.csv; column=light; per=1000"}
    done = recalc(book, **blank, **files, SpouseFraction=0, Guarantee=0, Interest="4%", Frequency=1, BaseYear=2020)
    assert (done.status, done.errors, done.error_cells(), done["B8"]) == (0, "", [], "No warnings.")
    base = xlmort.read_table(book.with_name("q.csv"), column="light", per=1000)
    table = xlmort.apply(base, xlmort.improvement([row[:2] for row in sample.improvement_scale()]), 2020)
    assert done["Liability"] == approx(1000 * xlmort.annuity(table, 70, 2026, 0.04))
    assert done["Change!B3"].startswith("There is no analysis") and not done["G16"]


def test_a_row_without_its_group_and_a_table_without_its_year_are_refused(book):
    done = recalc(book, Groups="Ill-health", FemaleTableFile="soa:3533", LastValuationDate="")
    assert done.status == 1 and "Row 8 of the sheet Mortality has no group" in done.errors
    assert "base_year: is needed" in done.errors
