"""Parsing the ages and years that label rows and columns, such as 65, "110+", "≤ 20", "lx1960" and "F2007"."""

import re
from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np

from xlmort.core.arrays import Floats, Objects
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE
from xlmort.sources.cells import words

_OPEN = r"\+|(?:and|or|&) (?:over|older|above|more)|(?:und|u\.|oder) (?:älter|mehr)|(?:et|ou) plus|(?:en|of) ouder"
_OPEN += r"|og derover|og over|plus|eller (?:eldre|mer)|[yo] más|(?:e|ou) mais|e (?:oltre|più)"
_YEARS = "(?:years?(?: old)?|jahre?|-?jährige|ans?|jaar|år|a[ñn]os?|ann[oi])?"
_FOOTNOTE = r"(?:\s*(?:\*+|[¹²³⁴†]|\(\w\)))?"
_AGE = re.compile(
    rf"(?:≤|<=|≥|>=|age|alter|âge|leeftijd|alder|y|y_ge)?\s*(\d{{1,3}})\s*{_YEARS}\s*(?:(?:{_OPEN})\s*{_YEARS})?{_FOOTNOTE}",
    re.IGNORECASE,
)
_INFANT = re.compile(
    rf"(?:<|y_lt|under|less than|unter|moins d['’e]|jonger dan)\s*(?:1|one|un)\s*{_YEARS}", re.IGNORECASE
)
_YEAR = re.compile(rf"([^\W\d]{{0,8}})[\s._]*(\d{{4}})\+?{_FOOTNOTE}")
_NAMED_YEAR = re.compile(r"(\D+?):? (\d{4})")
_PERIOD = re.compile(rf"(\d{{4}})\s*(?:[-–/_:]|to|tot|t/m|bis|à|til)\s*(\d\d|\d{{4}}){_FOOTNOTE}", re.IGNORECASE)
_LONGEST_PERIOD = 30
AFTER_THE_LAST = "Y_OPEN"  # Eurostat's label for all the ages above the last one
_GROUP = re.compile(r"y?(\d{1,3})\s*(?:[-–]|to|bis|à)\s*(\d{1,3})\s*" + _YEARS, re.IGNORECASE)


def ages_in(numbers: Floats, texts: Objects, groups: bool = False) -> Floats:
    """The whole age that each cell stands for, or NaN. With `groups`, "50-54" stands for 50."""
    ages = _labels(numbers, texts, _age_of, range(OLDEST_AGE + 1))
    unread = np.flatnonzero(np.isnan(ages))
    spans = {text: span for text in set(texts[unread]) if (span := age_group(text))}
    if spans and (groups or not groups_in(np.array([*spans], dtype=object))):
        ages[unread] = [spans[text].start if text in spans else np.nan for text in texts[unread]]
    if unread.size < ages.size:
        ages[unread[texts[unread] == AFTER_THE_LAST]] = np.nanmax(ages) + 1
    return ages


def groups_in(texts: Objects) -> frozenset[range]:
    """The labels that name several ages."""
    spans = frozenset(span for text in set(texts) if (span := age_group(text)))
    if len(spans) > 1 and len({span[-1] for span in spans} - {span.start for span in spans}) == 1:
        spans = frozenset(span[:-1] for span in spans)  # "60-65" and "65-70" run from birthday to birthday
        return frozenset(span for span in spans if len(span) > 1)
    return frozenset() if _are_single_years(spans) else spans


def _are_single_years(spans: Collection[range]) -> bool:
    """Whether labels run "60-61", "61-62", from one birthday to the next."""
    return all(len(span) == 2 for span in spans) and any(range(s[1], s[1] + 2) in spans for s in spans)


@lru_cache(4096)
def period_in(text: str) -> range | None:
    """The years of a label such as "2022/24" or "2000-2004"."""
    if not (found := _PERIOD.fullmatch(text)):
        return None
    first = int(found[1])
    last = int(found[2]) if len(found[2]) == 4 else first + (int(found[2]) - first) % 100
    return range(first, last + 1) if first in ALL_YEARS and 0 < last - first <= _LONGEST_PERIOD else None


def middle_year(label: str) -> int:
    """Of a period, the earlier if it has two; of a year, that year."""
    period = period_in(label)
    return period[(len(period) - 1) // 2] if period else int(_year_of(label))


def years_in(numbers: Floats, texts: Objects) -> Floats:
    return _labels(numbers, texts, _year_of, ALL_YEARS)


def is_year(text: str) -> bool:
    return _year_of(text) in ALL_YEARS


def year_prefix(text: str) -> str:
    """The letters before a year in a header, which may name a sex or a quantity."""
    found = _YEAR.fullmatch(text)
    return found[1].strip("_") if found else ""


def is_open_ended(text: str) -> bool:
    return bool(re.search(f"≥|>=|y_ge|y_open|{_OPEN}", text, re.IGNORECASE))


def age_group(text: str) -> range | None:
    found = _GROUP.fullmatch(text)
    return range(int(found[1]), int(found[2]) + 1) if found and int(found[1]) <= int(found[2]) <= OLDEST_AGE else None


@lru_cache(4096)
def _age_of(text: str) -> float:
    return float(found[1]) if (found := _AGE.fullmatch(text)) else 0 if _INFANT.fullmatch(text) else np.nan


@lru_cache(4096)
def _year_of(text: str) -> float:
    if (named := _NAMED_YEAR.fullmatch(text)) and words.is_named(named[1], words.YEAR | words.BIRTH_YEAR):
        return float(named[2])
    return float(found[2]) if (found := _YEAR.fullmatch(text)) else np.nan


def _labels(numbers: Floats, texts: Objects, read: Callable[[str], float], valid: range) -> Floats:
    labels = numbers.copy()
    if (written := np.flatnonzero(np.isnan(labels))).size:
        labels[written] = [*map(read, texts[written])]
    return np.where((labels == np.floor(labels)) & (labels >= valid.start) & (labels < valid.stop), labels, np.nan)
