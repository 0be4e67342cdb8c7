"""The scheme's simulated members, at this year's valuation and at last year's."""

import datetime
from typing import Any

import numpy as np

from .. import sample
from ..parts import members
from ..parts.page import DATE, MONEY, list_page

LAST_DATE = sample.VALUATION_DATE.replace(year=sample.VALUATION_DATE.year - 1)
TRANCHES = "Pre97:level|Post97:lpi5|Post05:lpi25"
# Simulated members must not be compared with real ones.
NO_LAST_MEMBERS = (
    f"""AND(LastMembersFile="",OR(COUNTA('Last members'!$B$5:$Z$9)=0,"""
    f"""AND('Last members'!$B$5="S0001",NOT({members.STILL_SAMPLE}))))"""
)

_SERVICE = {"Pre97": (1900, 1997), "Post97": (1997, 2005), "Post05": (2005, 2020)}  # the years that each tranche is for
_COLUMNS = {"id": None, "status": None, "sex": None, "birth": DATE, "retirement_age": None}
_NUMBER, _DEATHS, _RETIREMENT_AGE = 100, 2, 65
_INCREASES_GRANTED = np.array([0, 0.032, 0.025])  # in the year, on each tranche in payment
_REVALUATION_GRANTED = 0.032


def simulated(is_last_year: bool) -> list[list[Any]]:
    """Last year a few more were alive, fewer had retired, and the pensions lacked a year's increase."""
    random, rows = np.random.default_rng(5), []
    for i in range(_NUMBER + _DEATHS * is_last_year):
        age = random.triangular(42, 66, 94) if i < _NUMBER else random.uniform(80, 92)
        birth = sample.VALUATION_DATE - datetime.timedelta(int(age * 365.25))
        kind = str(random.choice(["Pensioner", "Dependant", "Ill-health"], p=[0.76, 0.16, 0.08]))
        male = random.random() < (0.2 if kind == "Dependant" else 0.6)
        is_early = kind != "Pensioner" and age > 55
        status = kind if is_early or age - is_last_year >= _RETIREMENT_AGE else "Deferred"
        joined, left = birth.year + random.uniform(22, 35), birth.year + random.uniform(50, 65)
        years = np.array([max(min(left, end) - max(joined, start), 0) for start, end in _SERVICE.values()])
        amounts = years * random.lognormal(6.1, 0.45) * (0.5 if status == "Dependant" else 1)
        if is_last_year:
            amounts /= 1 + (_REVALUATION_GRANTED if status == "Deferred" else _INCREASES_GRANTED)
        retirement_age = 0 if status == "Dependant" else 52 if status == "Ill-health" else _RETIREMENT_AGE
        rows.append([f"S{i + 1:04}", status, "M" if male else "F", birth, retirement_age, *amounts.round().tolist()])
    return rows


def member_pages(book: Any) -> None:
    columns = _COLUMNS | dict.fromkeys(_SERVICE, MONEY)
    for year, name, title in (("", "Members", "The members"), ("Last", "Last members", "Last year's members")):
        list_page(book, name, title, columns, simulated(bool(year)))
        # Whole columns, so that no member is ever left beneath the range.
        book.define_name(f"{year}MemberRows", f"='{name}'!$B:$Z")
