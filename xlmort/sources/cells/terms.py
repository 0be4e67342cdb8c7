"""Parsing the terms of a yield curve, such as "10y", "1Y6M", "ON" and "Spot rate, 10 years"."""

import re
from collections import Counter

import numpy as np

from xlmort.core.arrays import Floats, Objects
from xlmort.sources.cells import words

TERM = words.word_set("term terms maturity maturities tenor duration laufzeit restlaufzeit looptijd maturite echeance")
TERM |= words.word_set("duree lobetid loebetid")
LONGEST_TERM = 200  # years
IN_A_YEAR = {
    **dict.fromkeys(words.word_set("y yr yrs year years j jahr jahre jahren an ans annee annees jaar jaren ar aar"), 1),
    **dict.fromkeys(words.word_set("m mo month months monat monate monaten mois maand maanden maned maneder mdr"), 12),
    **dict.fromkeys(words.word_set("w wk week weeks woche wochen semaine semaines weken uge uger"), 365 / 7),
    **dict.fromkeys(words.word_set("d day days tag tage tagen jour jours dag dagen dage"), 365),
}
_WITH_UNIT = re.compile(r"(\d+(?:[.,]\d+)?)[\s-]*([^\W\d]+)\.?")
_OVERNIGHT = {"on": 1, "overnight": 1, "tn": 2, "sn": 3}  # in days
_YEARS_AND_MONTHS = re.compile(r"(\d+) ?y ?(\d+) ?m", re.IGNORECASE)
_WITHIN_TEXT = re.compile(
    rf"(?<![^\W_])(?<!\d[.,])(?:{_YEARS_AND_MONTHS.pattern}|{_WITH_UNIT.pattern})(?![^\W_])", re.IGNORECASE
)


def terms_in(numbers: Floats, texts: Objects) -> Floats:
    """The years that each label stands for, or NaN. A bare number is no label.

    A term among other words counts if the labels have the same words, so that they are of one curve and not titles.
    """
    terms = np.array([_years_in(text) if text else np.nan for text in texts])
    if not np.isnan(terms).all() or (numbers <= LONGEST_TERM).sum() > 1:
        return terms
    found = {row: split for row, text in enumerate(texts) if text and (split := _term_and_words(text))}
    repeated = [rest for rest, times in Counter(rest for _, rest in found.values()).items() if times > 1]
    for row, (term, rest) in found.items():
        if [rest] == repeated:
            terms[row] = term
    return terms


def is_term(text: str) -> bool:
    return not np.isnan(_years_in(text))


def _term_and_words(text: str) -> tuple[float, str] | None:
    found = [each for each in _WITHIN_TEXT.finditer(text) if not np.isnan(_years_in(each[0]))]
    return (_years_in(found[0][0]), text.replace(found[0][0], "")) if len(found) == 1 else None


def _years_in(text: str) -> float:
    if days := _OVERNIGHT.get(words.plain(text)):
        return days / 365
    if found := _YEARS_AND_MONTHS.fullmatch(text):
        return int(found[1]) + int(found[2]) / 12
    found = _WITH_UNIT.fullmatch(text)
    return float(found[1].replace(",", ".")) / IN_A_YEAR.get(words.plain(found[2]), np.nan) if found else np.nan
