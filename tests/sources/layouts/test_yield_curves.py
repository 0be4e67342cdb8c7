"""Imitations of central banks' and actuarial bodies' layouts of curves, with invented figures."""

import re

import pytest
from pytest import approx

import xlmort
from xlmort import MortError

TERMS = [1, 2, 5, 10, 30]
DAYS = {"2015-12-31": 0.3, "2025-12-30": 3.0, "2025-12-31": 3.1}


def daily(labels):
    return [["Date", *labels], *([day, *(level + 0.07 * i for i in range(1, 6))] for day, level in DAYS.items())]


def offered_range(source, **options):
    with pytest.raises(MortError, match="range=") as refusal:
        xlmort.read_curve(source, **options)
    return re.search(r"range=(\S+)\.", str(refusal.value))[1]


@pytest.mark.parametrize("options", [{}, {"date": "2025-12-31"}])
def test_rates_under_codes_are_not_taken_for_terms(options):
    with pytest.raises(MortError, match="no terms were found") as refusal:
        xlmort.read_curve(daily(f"ZC{term}00YR" for term in TERMS), per=100, **options)
    assert "range=" not in str(refusal.value)


@pytest.mark.parametrize("label", ["SR_{}Y", "Zero-coupon yield, {} yrs", "Svensson / maturity of {}.0 years / daily"])
def test_terms_among_other_words(label):
    curve = xlmort.read_curve(daily(map(label.format, TERMS)), per=100, date="2025-12-31")
    assert (curve.terms.tolist(), curve.zero_rates[3], curve.warnings) == (TERMS, approx(0.0338), ())


def test_those_words_are_searched_for_the_kind_of_rate():
    curve = xlmort.read_curve(daily(f"{term}-year par yield" for term in TERMS), per=100, date="2025-12-31")
    assert "kind=par" in curve.warnings[0]


def test_averages_below_a_curve_are_no_terms():
    with pytest.raises(MortError, match="has no term"):
        xlmort.read_curve([["Term", "Rate"], [1, 0.02], [2, 0.03], ["5-year mean", 0.01], ["10-year mean", 0.01]])


def test_years_and_months():
    assert xlmort.read_curve([["6M", 0.02], ["2Y6M", 0.03]]).terms.tolist() == [0.5, 2.5]


@pytest.mark.parametrize(("header", "gap"), [("Term", []), ("Term", [None]), ("Plazo", [None])])
def test_curves_side_by_side_have_their_own_terms(header, gap):
    others = [0.5, 1, 3, 7, 20, 50]
    rows = [[header, "EUR", *gap, header, "USD"]]
    rows += [[term, term and 0.02, *gap, other, 0.04] for term, other in zip([*TERMS, None], others, strict=True)]
    assert xlmort.read_curve(rows, column="EUR").terms.tolist() == TERMS
    assert xlmort.read_curve(rows, column="USD").terms.tolist() == others


def test_a_curve_printed_in_parts_is_offered_whole():
    rows = [["Maturity", "Yield", None] * 3]
    rows += [[cell for term in (t, t + 5, t + 10) for cell in (term, 0.03 + term / 1000, None)] for t in range(1, 6)]
    curve = xlmort.read_curve(rows, range=offered_range(rows))
    assert (curve.terms.tolist(), curve.zero_rates[-1]) == ([*range(1, 16)], approx(0.045))


def test_the_offered_range_is_of_the_curve_that_was_asked_for():
    rows = [["Term", "Low", "High"], *([term, 0.02, 0.04] for term in TERMS), ["Index", 0.021, 0.041]]
    assert offered_range(rows, column="High") == "A2:A6|C2:C6"


def test_basis_points_are_named():
    with pytest.raises(MortError, match="per=10000"):
        xlmort.read_curve([[term, 300 + term] for term in TERMS])


def test_round_rates_are_not_taken_for_terms():
    rows = [["Term", "A", None, "B", "C"], *([t, 2, None, 3 + t / 4, 2] for t in (1, 2, 3))]
    assert xlmort.read_curve(rows, per=100, column="C").terms.tolist() == [1, 2, 3]
    days = [[f"2025-12-0{d}", 1 + d / 4, 2 + d / 4, 3 + d / 4] for d in (1, 2, 3)]
    curve = xlmort.read_curve([["Date", "3 months", "1 year", "10 years"], *days], per=100, date="2025-12-02")
    assert curve.zero_rates == approx([0.015, 0.025, 0.035])
    with pytest.raises(MortError):
        xlmort.read_curve([["Date", "A1", "A2", "A3"], *days], per=100, date="2025-12-02")


def test_a_date_in_the_corner():
    curve = xlmort.read_curve([["31.12.2025", "EUR"], [0.21, 2.1], [0.71, 2.2], [4.21, 2.5]], per=100)
    assert curve.terms.tolist() == [0.21, 0.71, 4.21]


@pytest.mark.parametrize(
    ("labels", "codes", "terms"),
    [
        (["DGS1MO", "DGS6MO", "DGS1", "DGS10", "DGS30"], "DGS#", [1 / 12, 0.5, 1, 10, 30]),
        (["SVENY01", "SVENY02", "SVENY05", "SVENY10", "SVENY30"], "sveny#", TERMS),
        (["ZC100YR", "ZC200YR", "ZC500YR", "ZC1000YR", "ZC3000YR"], "ZC#00YR", TERMS),
    ],
)
@pytest.mark.parametrize("layout", ["across", "down", "list"])
def test_codes_are_read_as_terms_by_their_pattern(labels, codes, terms, layout):
    rows = daily(labels)
    listed = [[row[0], label, rate] for row in rows[1:] for label, rate in zip(labels, row[1:], strict=True)]
    rows = {"across": rows, "down": [*zip(*rows, strict=True)], "list": [["Date", "Series", "Value"], *listed]}[layout]
    curve = xlmort.read_curve(rows, codes=codes, per=100, date="2025-12-31", kind="zero", compounding="annual")
    assert (curve.terms.tolist(), curve.zero_rates[3], curve.warnings) == (approx(terms), approx(0.0338), ())


def test_a_refusal_offers_the_patterns_and_one_of_them_leaves_out_the_other_series():
    others = ["BETA0", "BETA1", "BETA2", "SVENF01", "SVENF02", "SVENF05"]
    header, *days = daily(f"SVENY{term:02}" for term in TERMS)
    rows = [["Date", *others, *header[1:], "TAU1"], *([day, *[4.4] * 6, *rates, 1.7] for day, *rates in days)]
    rows = [["Note"], ["Series", "Code"], ["Zero-coupon yield", "SVENYXX"], ["Forward rate", "SVENFXX"], *rows]
    with pytest.raises(MortError, match=r"add codes=SVENY# or codes=SVENF#\.$"):
        xlmort.read_curve(rows, per=100, date="2025-12-31")
    curve = xlmort.read_curve(rows, codes="SVENY#", per=100, date="2025-12-31")
    assert (curve.terms.tolist(), curve.zero_rates[3]) == (TERMS, approx(0.0338))
    assert "read with kind=zero; compounding=annual" in curve.warnings[0]


@pytest.mark.parametrize(("codes", "reason"), [("DGS", "one #"), ("#", "one #"), ("DFII#", "no label fits DFII#")])
def test_a_pattern_that_gives_no_terms_is_refused(codes, reason):
    with pytest.raises(MortError, match=reason):
        xlmort.read_curve(daily(f"DGS{term}" for term in TERMS), codes=codes, per=100, date="2025-12-31")


def test_the_pattern_is_offered_where_round_rates_could_pass_for_terms():
    rows = [["Date", "DGS1", "DGS2", "DGS10"], ["2025-12-30", 4, 3.8, 4.1], ["2025-12-31", 4, 3.8, 4.2]]
    with pytest.raises(MortError, match="add codes=DGS#"):
        xlmort.read_curve(rows, per=100, date="2025-12-31")
