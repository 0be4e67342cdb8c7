"""Ages and years as they label rows and columns: 65, "110+", "≤ 20", "lx1960", "F2007"."""

import re

import numpy as np

from xlmort.core.arrays import Floats, Objects
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE

_OPEN = (
    r"\+|(?:and|or|&) (?:over|older|above)|(?:und|u\.|oder) (?:älter|mehr)|(?:et|ou) plus|(?:en|of) ouder|og derover"
)
_YEARS = "(?:years?|jahre?|ans?|jaar|år)?"
_FOOTNOTE = r"(?:\s*(?:\*+|[¹²³⁴†]|\(\w\)))?"
_AGE = re.compile(
    rf"(?:≤|<=|≥|>=|age|alter|âge|leeftijd|alder)?\s*(\d{{1,3}})\s*{_YEARS}\s*(?:{_OPEN})?{_FOOTNOTE}",
    re.IGNORECASE,
)
_YEAR = re.compile(rf"([^\W\d]{{0,8}})[\s._]*(\d{{4}})\+?{_FOOTNOTE}")
_GROUP = re.compile(r"(\d{1,3})\s*(?:[-–]|to|bis|à)\s*(\d{1,3})\s*" + _YEARS, re.IGNORECASE)


def ages_in(numbers: Floats, texts: Objects, groups: bool = False) -> Floats:
    """The whole age that each cell stands for, or NaN. With `groups`, "50-54" stands for 50."""
    ages = _labels(numbers, texts, _AGE, range(OLDEST_AGE + 1))
    for i in np.flatnonzero(np.isnan(ages) & groups):
        if group := age_group(texts[i]):
            ages[i] = group.start
    return ages


def years_in(numbers: Floats, texts: Objects) -> Floats:
    return _labels(numbers, texts, _YEAR, ALL_YEARS)


def year_prefix(text: str) -> str:
    """The letters before a year in a header, which may name a sex or a quantity."""
    found = _YEAR.fullmatch(text)
    return found[1].strip("_") if found else ""


def is_open_ended(text: str) -> bool:
    return bool(re.search(f"≥|>=|{_OPEN}", text, re.IGNORECASE))


def age_group(text: str) -> range | None:
    found = _GROUP.fullmatch(text)
    return range(int(found[1]), int(found[2]) + 1) if found and int(found[2]) <= OLDEST_AGE else None


def _labels(numbers: Floats, texts: Objects, pattern: re.Pattern[str], valid: range) -> Floats:
    labels = numbers.copy()
    for i in np.flatnonzero(np.isnan(numbers)):
        if texts[i] and (found := pattern.fullmatch(texts[i])):
            labels[i] = float(found.groups()[-1])
    return np.where((labels == np.floor(labels)) & (labels >= valid.start) & (labels < valid.stop), labels, np.nan)
