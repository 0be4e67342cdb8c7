"""Amounts that would bias a study: cleared at death, rising with increases, or one very large death."""

import numpy as np
import pandas as pd
import pytest

import xlmort
from support.portfolio import CLOSES, OPENS, fitted, records, scheme, tables


def warning_of(experience, words):
    found = [warning for warning in experience.warnings if words in warning]
    assert all(len(warning) < 254 for warning in found)
    return found[0] if found else None


def annual(rows, increase=0.0):
    """A spell for each life and year."""
    years = [
        rows[(rows["exit"] > year) & (rows["entry"] < year + 1)].assign(
            entry=lambda own, year=year: own["entry"].clip(lower=year),
            died=lambda own, year=year: own["died"] * (own["exit"] < year + 1),
            exit=lambda own, year=year: own["exit"].clip(upper=year + 1),
            pension=lambda own, year=year: own["pension"] * (1 + increase) ** (year - CLOSES),
        )
        for year in range(OPENS, CLOSES)
    ]
    return pd.concat(years, ignore_index=True)


def cleared(value=0.0):
    return records().assign(pension=records()["pension"].mask(records()["died"] == 1, value))


def test_one_very_large_pension_that_ceased_early():
    rows = records().copy()
    row = (rows["exit"] - rows["entry"])[rows["died"] == 1].idxmin()
    rows.loc[row, "pension"] = rows["pension"] @ rows["died"] / 3
    assert f"row {row} is 25% of all deaths by amounts" in warning_of(fitted(None, rows, weight="pension"), "The death")
    assert not fitted(None, rows).warnings


def test_cleared_pensions_are_seen_in_annual_records_and_in_a_shorter_study():
    assert warning_of(fitted(None, annual(cleared())), "cleared at death")
    assert warning_of(fitted(None, cleared(), end=CLOSES - 3), "cleared at death")
    assert not fitted(None, annual(records())).warnings


def test_cleared_pensions_do_not_send_a_liability_to_amounts():
    experience, found = fitted(None, cleared()), []
    experience.rating(experience.study_data.spells.members, np.arange(1), found)
    assert warning_of(experience, "cleared at death") and not found


def test_bad_rows_that_are_the_deaths_should_not_be_skipped():
    with pytest.raises(xlmort.MortError, match="nearly all of them deaths"):
        fitted(None, cleared(np.nan), weight="pension")
    with pytest.raises(xlmort.MortError, match="Correct the bad rows"):
        fitted(None, cleared(np.nan), weight="pension", bad_rows="skip")
    half = cleared(np.nan).fillna({"pension": records()["pension"][::2]})
    assert warning_of(fitted(None, half, weight="pension", bad_rows="skip"), "understates mortality")


def test_one_tranche_that_was_cleared_at_death():
    rows = records().rename(columns={"pension": "late"})
    rows["early"] = 500.0 * (rows["id"] % 2) * (1 - rows["died"])
    rows["rare"] = 500.0 * (rows["id"] < 20) * (1 - rows["died"])
    members = xlmort.read_members(rows, tranches="early|late|rare")
    (warning,) = xlmort.fit_experience(members, *tables(), weight="pension").warnings
    assert "tranche early is blank or 0 for everyone who died" in warning


def test_a_term_in_a_pension_that_rises():
    rising = annual(records(), 0.06)
    assert "about 6.0% a year" in warning_of(fitted("log(pension)", rising), "rises")
    for terms, rows in (("log(pension) + year", rising), (None, rising), ("log(pension)", annual(records(), 0.01))):
        assert not warning_of(fitted(terms, rows, weight="pension"), "rises")


def test_tranches_without_ids():
    rows = pd.concat([records()[:500].assign(tranche=name) for name in "ab"])
    assert warning_of(fitted(None, rows.drop(columns="id")), "have no id") and not fitted(None, rows).warnings


def test_a_profile_is_told_that_the_weight_is_no_term():
    (warning,) = fitted(None, weight="pension").profile(sex="male", pension=40000).warnings
    assert "pension makes no difference" in warning
    assert not fitted("log(pension)", weight="pension").profile(sex="male", pension=9000).warnings


@pytest.mark.slow
def test_ordinary_large_pensions_seldom_raise_the_warning_of_one_death():
    fits = (fitted(None, scheme(seed, np.zeros_like, 600, spread=1.2), weight="pension") for seed in range(100))
    assert sum(bool(warning_of(each, "The death in row")) for each in fits) <= 3


def test_pensions_that_stopped_rising_at_death():
    rows = scheme(1, lambda pension: -0.3 * (np.log(pension) - 9), size=12_000)
    frozen = rows.assign(pension=rows["pension"] * 1.05 ** (rows["exit"] - CLOSES))
    sound, biased = (fitted(None, each, weight="pension") for each in (rows, frozen))
    assert biased.factor < 0.92 * sound.factor
    assert warning_of(biased, "increases stopped at death")
    assert warning_of(fitted("log(pension)", frozen), "increases stopped at death")
    assert not sound.warnings and not fitted(None, frozen).warnings
    assert not fitted(None, annual(rows, 0.05), weight="pension").warnings


def test_a_salary_that_is_repeated_on_each_tranches_row():
    rows = records().assign(salary=2 * records()["pension"])
    second = rows[::3].assign(pension=500)
    assert warning_of(fitted(None, pd.concat([rows, second]), weight="salary"), "the same on all their tranches")
    for sound in (pd.concat([rows, second.assign(salary=0)]), annual(rows)):
        assert not warning_of(fitted(None, sound, weight="salary"), "the same on all their tranches")
