"""Curves of each kind and compounding against closed forms, and what a source says of its rates."""

import numpy as np
import openpyxl
import pytest
from pytest import approx

import xlmort
from support.real import data_path

TABLE = xlmort.read_table([["age", "q"], *([age, min(1, 0.01 * 1.1 ** (age - 60))] for age in range(60, 111))])
TERMS, RATES = np.array([1, 2, 5, 10, 30]), np.array([0.02, 0.025, 0.03, 0.036, 0.034])
ANNUAL = {"annual": 0.04, "semiannual": 1.02**2 - 1, "continuous": np.expm1(0.04)}


def rows(terms=TERMS, rates=RATES, header="rate"):
    return [["term", header], *map(list, zip(terms, rates, strict=True))]


def curve(terms=TERMS, rates=RATES, **options):
    return xlmort.read_curve(rows(terms, rates), **options)


@pytest.mark.parametrize("compounding", ANNUAL)
@pytest.mark.parametrize("kind", ["zero", "forward", "par"])
def test_a_flat_curve_is_the_same_of_every_kind(kind, compounding):
    flat = curve([1 / 12, 0.5, 1, 2.25, 7, 30], [0.04] * 6, kind=kind, compounding=compounding)
    assert flat.zero_rates == approx(ANNUAL[compounding], rel=1e-11)
    assert flat.warnings == ()


def test_a_forward_rate_holds_for_the_period_that_ends_at_its_term():
    forward = curve([1, 2, 5], [0.01, 0.02, 0.03], kind="forward")
    assert 1 / forward.discount(np.array([2, 3, 6])) == approx(1.01 * 1.02 * 1.03 ** np.array([0, 1, 4]))
    assert "term 0 is left out" in curve([0, 1, 2], [0.01, 0.02, 0.03], kind="forward").warnings[0]


@pytest.mark.parametrize(("compounding", "times"), [("annual", 1), ("semiannual", 2)])
def test_par_yields_against_the_textbook_recursion(compounding, times):
    terms = np.arange(1, 41) / times
    yields, factors = -0.004 + 0.04 * (1 - np.exp(-terms / 8)), []
    for coupon in yields / times:
        factors.append((1 - coupon * sum(factors)) / (1 + coupon))
    assert curve(terms, yields, kind="par", compounding=compounding).discount(terms) == approx(factors, rel=1e-12)


@pytest.mark.parametrize(("compounding", "times"), [("annual", 1), ("semiannual", 2), ("continuous", 20_000)])
def test_each_quoted_bond_is_worth_par_though_terms_are_missing(compounding, times):
    discount = curve(kind="par", compounding=compounding).discount
    for term, coupon in zip(TERMS, RATES, strict=True):
        dates = (np.arange(term * times) + (0.5 if compounding == "continuous" else 1)) / times
        assert coupon / times * discount(dates).sum() + discount(term) == approx(1, rel=1e-10)


def test_par_yields_that_no_curve_gives():
    with pytest.raises(xlmort.MortError, match="par yield at 30 years"):
        curve([10, 30], [0.01, 0.2], kind="par")


@pytest.mark.parametrize("frequency", [1, 12])
def test_a_segments_rate_discounts_each_of_its_payments_all_the_way(frequency):
    segments = curve([0, 5, 20], [0.03, 0.04, 0.05], kind="segments")
    parts = [(0.03, 0, 5), (0.04, 5, 15), (0.05, 20, None)]
    expected = sum(
        xlmort.annuity(TABLE, 65, None, rate, defer=defer, term=term, frequency=frequency)
        for rate, defer, term in parts
    )
    assert xlmort.annuity(TABLE, 65, None, segments, frequency=frequency) == approx(expected, rel=1e-12)
    members = xlmort.read_members([["sex", "age", "pension"], ["M", 65, 1]])
    assert xlmort.liability(members, TABLE, None, segments, 2025, frequency=frequency).total() == approx(expected)
    assert segments.rates["rate"].to_dict() == {0: 0.03, 5: 0.04, 20: 0.05}


def test_segments_start_at_0():
    with pytest.raises(xlmort.MortError, match="term at which each segment starts"):
        curve([5, 20, 100], [0.03, 0.04, 0.05], kind="segments")
    assert "kind=segments" in curve([0, 5, 20], [0.03, 0.04, 0.05]).warnings[0]


def test_a_spread_adds_to_the_annual_zero_rates_of_a_source_or_a_handle():
    options = {"compounding": "continuous", "per": 100}
    plain = curve(rates=100 * RATES, **options)
    for shifted in (curve(rates=100 * RATES, spread=0.005, **options), xlmort.read_curve(plain, spread=0.005)):
        assert shifted.zero_rates == approx(np.expm1(RATES) + 0.005)
        assert shifted.source["unit"] == "zero, continuous, per 100"
        assert shifted.warnings == ()
    segments = xlmort.read_curve(curve([0, 5, 20], [0.03, 0.04, 0.05], kind="segments"), spread=-0.01)
    assert segments.discount(np.array([4, 5])) == approx([1.02**-4, 1.03**-5])
    assert "write 0.1%" in xlmort.read_curve(plain, spread=0.1).warnings[0]
    assert "not kind" in xlmort.read_curve(plain, kind="par").warnings[0]
    with pytest.raises(xlmort.MortError, match="basis points"):
        xlmort.read_curve(plain, spread=50)


@pytest.mark.parametrize("place", ["header", "title", "note", "sheet", "outside the range"])
@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("Forward rates", "kind", "forward"),
        ("Par yields", "kind", "par"),
        ("Swap rates", "kind", "par"),
        ("Continuously compounded", "compounding", "continuous"),
        ("Spot, semi-annual", "compounding", "semiannual"),
    ],
)
def test_a_word_gives_a_warning_until_an_option_settles_it(tmp_path, place, text, option, value):
    book = openpyxl.Workbook()
    book.active.title = text if place == "sheet" else "Data"
    lines = rows(header=text if place in ("header", "outside the range") else "rate")
    for line in [[text if place == "title" else "Euro"], *lines, [], [text if place == "note" else None]]:
        book.active.append(line)
    book.save(path := tmp_path / "a.xlsx")
    options = {"range": "A3:B7"} if place == "outside the range" else {}
    (warning,) = xlmort.read_curve(path, **options).warnings
    assert f"Add {option}={value}" in warning
    for settled in (value, "zero" if option == "kind" else "annual"):
        assert xlmort.read_curve(path, **options, **{option: settled}).warnings == ()


@pytest.mark.parametrize("title", ["Taux par maturité", "Zero rates from swaps", "Annual report"])
def test_other_titles_give_none(title):
    assert xlmort.read_curve([[title], *rows()]).warnings == ()


@pytest.mark.parametrize("kind", [None, "forward"])
def test_instantaneous_forward_rates_point_to_the_spot_rates(kind):
    assert "spot rates" in xlmort.read_curve([["Instantaneous forward curve"], *rows()], kind=kind).warnings[0]


def test_the_column_of_the_kind_is_taken():
    both = [["Spot and forward rates"], ["term", "spot", "forward"], [1, 0.01, 0.01], [2, 0.02, 0.03]]
    assert xlmort.read_curve(both).warnings == ()
    assert xlmort.read_curve(both, kind="forward").source["header"] == "forward"


def test_blank_short_terms_are_passed_over_but_not_a_gap():
    assert curve([0.5, 1, 2, 3], [None, None, 0.02, 0.03]).terms.tolist() == [2, 3]
    assert curve([0.25, 0.5, 2, 3], [0.01, None, 0.02, None]).terms.tolist() == [0.25, 2]
    assert "the rate at 10 years is used for them" in curve([1, 10, 20], [None, 0.02, 0.03]).warnings[0]
    with pytest.raises(xlmort.MortError, match="row 3, column 2 of the range is blank"):
        curve([1, 2, 3], [0.01, None, 0.03])


def test_a_first_rate_without_a_term_is_not_dropped_in_silence():
    for label in (None, "n/a"):
        assert "is left out" in curve([label, 1, 2], [0.0125, -0.0015, 0.0175]).warnings[0]


def test_terms_alone_are_no_curve():
    with pytest.raises(xlmort.MortError, match="no terms were found"):
        xlmort.read_curve([["term"], [1], [2], [5], [10]], per=100)


STACKED = [
    ["Monthly averages of spot rates"],
    [None, 2024, None, 2025],
    ["Months", "Jun", "Dec", "Jun", "Dec"],
    [6, 0.01, 0.02, 0.03, 0.04],
    [24, 0.011, 0.021, 0.031, 0.041],
    [60, 0.012, 0.022, 0.032, 0.042],
]


@pytest.mark.parametrize("options", [{"column": "2025 Dec"}, {"column": "2025 > Dec"}, {"range": "A4:A6|E4:E6"}])
def test_a_curve_is_picked_by_its_stacked_headers_or_its_cells(options):
    picked = xlmort.read_curve(STACKED, **options)
    assert picked.rates["rate"].to_dict() == {0.5: 0.04, 2: 0.041, 5: 0.042}
    assert picked.source[["cells", "last", "last figure"]].tolist() == ["A4:A6|E4:E6", "term 5", 0.042]


def test_a_refusal_offers_names_and_cells():
    with pytest.raises(xlmort.MortError, match=r"2024 > Dec, 2025 > Dec.*range=A4:A6\|B4:B6"):
        xlmort.read_curve(STACKED, column="Dec")


def test_the_bank_of_englands_curves():
    path, day = data_path("published/GLC Nominal daily data current month.xlsx"), {"date": "2026-05-01", "per": 100}
    assert "compounding=continuous" in xlmort.read_curve(path, sheet="4. spot curve", **day).warnings[0]
    spot = xlmort.read_curve(path, sheet="4. spot curve", compounding="continuous", **day)
    assert (spot.get("rates", 20, "discount"), spot.warnings) == (approx(0.320241, abs=1e-6), ())
    short = xlmort.read_curve(path, sheet="3. spot, short end", compounding="continuous", **day)
    assert np.log1p(short.get("rates", 0.5)) == approx(0.0392876, abs=1e-7)


def test_the_us_treasurys_par_yields():
    path, day = data_path("published/daily-treasury-rates.csv"), {"date": "2024-09-20", "per": 100}
    assert "kind=par" in xlmort.read_curve(path, **day).warnings[0]
    discount = xlmort.read_curve(path, kind="par", compounding="semiannual", **day).discount
    assert 2 * (1 - discount(10)) / discount(np.arange(1, 21) / 2).sum() == approx(0.0373)
