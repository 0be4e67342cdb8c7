"""Parsing the labels of a select table, such as "q[x]+1", "Duration 0", "Durations 2+" and "Issue age"."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

SelectBy = Literal["entry", "attained"]

_SYMBOL = r"(?<![a-z])(mu|[a-z])"
_SELECT_NOTATION = re.compile(_SYMBOL + r" ?\[ ?[xy] ?(?:- ?(\d+) ?)?\](?: ?\+ ?(\d+))?(?! ?\+)")
_ULTIMATE_NOTATION = re.compile(r"(?<![a-z])(q|l|mu) ?[xy](?: ?\+ ?(\d+))?(?![\w\]])")
_DURATION = r"\b(?:durations?|dur|policy years?|dauer|durée|duree|duur)(?![a-z])"
_NUMBERED = re.compile(
    rf"(?:{_DURATION}[.: ]*|^(?:years?|yr|t|d|sel|select(?: year)?)?[ =]*)(\d\d?)( ?\+| (?:and|or|&) \w+)?(?![\w.,-])"
)
_ULTIMATE = re.compile(r"\bult(?:imate|imo|ime)?\b")
_BY_AGE: dict[SelectBy, re.Pattern[str]] = {
    "entry": re.compile(
        r"\b(?:entry|issue|iss|select|selection)\.? ?age|\bage at (?:entry|issue|selection)|eintrittsalter|\[ ?x ?\]"
    ),
    "attained": re.compile(r"\b(?:attained|att)\.? ?age|erreichtes alter|\[ ?x ?- ?t ?\]"),
}
_FORMULA = re.compile(r"\[ ?x ?(?:- ?t ?)?\] ?\+ ?t|\bby (?:age at \w+|\w+ age)")
_CLUE = re.compile(rf"\[|{_DURATION}|\bult|\+ ?\d|^\d ?\+$")
_MARKS = str.maketrans({"−": "-", "–": "-", "μ": "mu", "_": " ", "{": "", "}": "", "(": " ", ")": " "})


class DurationLabel(NamedTuple):
    """What a label says of the rates under it."""

    duration: int | None  # as it is numbered, from 0 or from 1; None for the ultimate rates
    ahead: int | None = None  # the attained age less the age of the row, if the label says
    symbol: str = ""  # such as q or l
    is_open: bool = False  # written as in "2+"


@lru_cache(4096)
def duration_label(text: str) -> DurationLabel | None:
    text = _tidied(text)
    if found := _SELECT_NOTATION.search(text):
        duration = int(found[3] or 0)
        return DurationLabel(duration, duration - int(found[2] or 0), found[1])
    numbered = _NUMBERED.search(text)
    if numbered and not numbered[2]:
        return DurationLabel(int(numbered[1]))
    if found := _ULTIMATE_NOTATION.search(text):
        return DurationLabel(None, int(found[2] or 0), found[1])
    if numbered or _ULTIMATE.search(text):
        return DurationLabel(None, is_open=bool(numbered))
    return DurationLabel(0, 0) if re.search(r"\bselect\b(?! age)", text) else None


def may_be_of_select_table(text: str) -> bool:
    return bool(_CLUE.search(_tidied(text)))


def speaks_of_selection(text: str) -> bool:
    """Whether a label is more than a number, which could as well be an age."""
    text = _tidied(text)
    return bool(re.search(_DURATION, text) or _ULTIMATE.search(text) or _SELECT_NOTATION.search(text))


def heads_durations(text: str) -> bool:
    return bool(re.fullmatch(_DURATION + r"(?: t| years)?", _tidied(text)))


def age_in_header(text: str) -> SelectBy | None:
    """Which age a header such as "Issue age" names."""
    named = [by for by, pattern in _BY_AGE.items() if pattern.search(_tidied(text))]
    return named[0] if len(named) == 1 else None


def age_in_title(text: str) -> SelectBy | None:
    """Which age a title says that the rows are by, as in "values of q[x-t]+t". A mere mention of one does not count."""
    return age_in_header(" ".join(_FORMULA.findall(_tidied(text))))


def _tidied(text: str) -> str:
    return " ".join(text.casefold().translate(_MARKS).split())
