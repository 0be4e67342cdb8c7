"""The Society of Actuaries' library, by number and by name."""

import hashlib
import json
import subprocess
import sys

import pytest

import xlmort
from support.books import command, run, write_book
from support.real import soa
from xlmort.sources.formats import soa_library
from xlmort.sources.formats.soa_library import library_path


@pytest.fixture
def without_the_extra(monkeypatch):
    monkeypatch.setattr(soa_library, "find_spec", lambda name: None)


@pytest.mark.parametrize(
    ("source", "number"),
    [
        ("soa:3534", 3534),
        (' "SOA: t3534.xml" ', 3534),
        ("soa:Pri-2012 Male Retiree", 3534),  # though the disabled and blue collar tables have these words too
        ("soa:pri 2012  male retiree", 3534),
        ("soa:Scale MP2020 Male", 3610),
        ("soa:GRM95", 34060),
        ("soa:AM92", 2360),
        ("soa:2001 CSO Select and Ultimate - Male Composite, ANB", 1136),  # whose name has a long dash
    ],
)
def test_a_number_or_an_exact_name(source, number, recwarn):
    assert library_path(source).name == f"t{number}.xml"
    assert not recwarn


def test_a_part_of_one_name_is_taken_with_a_warning():
    table = xlmort.read_table("soa:2012 IAM Period Male")
    assert table.rates().equals(xlmort.read_table("soa:2585").rates())
    assert "Write soa:2585 to confirm" in table.warnings[0]


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("soa:Pri-2012 Retiree", "3533 Pri-2012 Female Retiree; 3534 Pri-2012 Male Retiree"),
        ("soa:RP-2014 Rates-Total Dataset", "matches 2 tables: 3123 Male; 3124 Female"),
        ("soa:92 Series Mortality Tables for Assured Lives, Annuitants and Pensioners", "matches 15 tables"),
        ("soa:Scale MP-2099 Male", "no table named"),
        ("soa:999999", "no table 999999"),
        ("soa:", "needs a table's number or name"),
        ("soa:../XML.py", "no table named"),
    ],
)
def test_a_name_of_several_tables_or_of_none(source, reason):
    with pytest.raises(xlmort.MortError, match=reason) as refusal:
        xlmort.read_table(source)
    assert "MORT_TABLES" in str(refusal.value) and len(str(refusal.value)) < 255


def test_a_search_is_by_whole_words():
    assert list(xlmort.find_tables("pri-2012 retiree").index[:2]) == ["soa:3533", "soa:3534"]
    assert list(xlmort.find_tables("mp-2020 males").name) == ["Scale MP-2020 Male"]
    assert not xlmort.find_tables("2015 VBT RR100 smoker").name.str.contains("Non-Smoker").any()
    assert xlmort.find_tables("3534").loc["soa:3534", "content"] == "Annuitant Mortality"
    assert "soa:34060" in xlmort.find_tables("switzerland").index
    assert len(xlmort.find_tables()) == len(list(soa(1).parent.glob("t*.xml")))
    with pytest.raises(xlmort.MortError, match="Give fewer words"):
        xlmort.find_tables("pri-2012 dragons")


def test_formulas(tmp_path):
    done = run(
        tmp_path,
        {
            "A1": '=MORT_TABLES("pri-2012 male retiree")',
            "G1": "=MORT_Q(MORT_TABLE(A2),65)",
            "G2": '=MORT_Q(MORT_IMPROVEMENT("soa:Scale MP-2020 Male"),65,2040)',
        },
    )
    assert (done.status, done.errors) == (0, "")
    assert done["A1:B2"] == [["source", "name"], ["soa:3534", "Pri-2012 Male Retiree"]]
    assert done["G1"] == xlmort.q(xlmort.read_table(soa(3534)), 65)
    assert done["G2"] == xlmort.q(xlmort.improvement(soa(3610)), 65, 2040)


def test_a_batch_records_the_file(tmp_path):
    book = write_book(
        tmp_path / "book.xlsx", {"A1": "soa:1", "A2": "=MORT_Q(MORT_TABLE(A1),65)"}, {"Basis": "Sheet!$A$1"}
    )
    (tmp_path / "cases.csv").write_text("case,Basis\nmen,soa:Pri-2012 Male Retiree\n")
    assert command("recalc", book, "--cases", tmp_path / "cases.csv", "-o", tmp_path / "out").exit_code == 0
    (record,) = json.loads((tmp_path / "out/record.json").read_text())["runs"]
    assert record["files"] == {soa(3534).as_posix(): hashlib.sha256(soa(3534).read_bytes()).hexdigest()}


def test_the_code_of_pymort_is_never_run():
    program = "import sys, xlmort; xlmort.read_table('soa:GRM95'); sys.exit('pymort' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.usefixtures("without_the_extra")
def test_without_the_extra(tmp_path):
    done = run(tmp_path, {"A1": '=MORT_TABLE("soa:3534")', "A2": '=MORT_TABLES("pri")'})
    assert done.errors.count('pip install "xlmort[soa]"') == 2


def test_the_sex_settles_a_name(tmp_path):
    done = run(tmp_path, {"A1": '=MORT_Q(MORT_IMPROVEMENT("soa:Scale MP-2020","sex=male"),65,2040)'})
    assert (done.errors, done["A1"]) == ("", xlmort.q(xlmort.improvement(soa(3610)), 65, 2040))
    assert library_path("soa:Pri-2012 Retiree", "male").name == "t3534.xml"
    assert library_path("soa:Scale MP-2020", "female").name == "t3609.xml"
    assert "Write soa:3610 to confirm" in xlmort.improvement("soa:MP-2020", sex="male").warnings[0]
    with pytest.raises(xlmort.MortError, match="but the sex given is female"):
        xlmort.read_table("soa:Pri-2012 Male Retiree", sex="female")
