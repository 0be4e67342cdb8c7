"""Parsing numbers written as text: decimal points and commas, thousands marks, currencies and per cent."""

import math
import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats

Decimal = Literal["point", "comma"]

_GROUP_MARKS = re.compile(r"(?<=\d)['’‘ʼ´`\s](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"-?\d{1,15}(?:\.(?:\d\d?|\d{4,30}))?", re.ASCII)
_NUMERAL = re.compile(r"([+-]?)([\d.,]*\d[\d.,]*)(e[+-]?\d+)?\s*(%|‰)?", re.IGNORECASE | re.ASCII)
_MONEY = r"CHF|EUR|USD|GBP|DKK|Fr\.|kr\.?"
_CURRENCY = re.compile(rf"^(?:[$€£]|{_MONEY})\s*|(?:[.,]--?)?\s*(?:[$€£]|{_MONEY})$|[.,]--?$")
# Accountants' negative amounts, "(1.5)" and "1.5-". "(1)" marks a footnote, and "1925-" is a year.
_NEGATIVE = re.compile(r"\((\d*[.,]\d+\s*%?|\d+\s*%)\)|([\d.,]*[.,]\d+)-")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " "})
_SIGNS |= {0xFEE0 + code: chr(code) for code in range(ord("!"), ord("z"))}  # full-width forms
_DIGITS: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_MAY_BE_NUMBER = re.compile(rf"(?!\d+[-/]\d)(?:[^A-Za-z]|{_MONEY})")  # spares names, codes and dates
_UNITS = {None: 0, "%": -2, "‰": -3}


def read_number(text: str, decimal: Decimal) -> float | None:
    """The number that `text` is with this decimal mark, if any."""
    if text.isascii() and text.isdigit():
        return float(text) if len(text) < 300 else None
    tidy = _CURRENCY.sub("", _GROUP_MARKS.sub("", text.strip().translate(_SIGNS)))
    negative = _NEGATIVE.fullmatch(tidy)
    found = _NUMERAL.fullmatch(f"-{negative[1] or negative[2]}" if negative else tidy)
    if not found or not _DIGITS[decimal].fullmatch(found[2]):
        return None
    if found[3] and ("," if decimal == "point" else ".") in found[2]:  # no thousands are marked before an exponent
        return None
    digits = found[2].replace(",", "") if decimal == "point" else found[2].replace(".", "").replace(",", ".")
    # Moving the exponent, not dividing, makes "1.1%" the very same number as 0.011.
    exponent = (int(found[3][1:]) if found[3] else 0) + _UNITS[found[4]]
    number = float(f"{found[1]}{digits}e{exponent}")
    return number if math.isfinite(number) else None


def infer_decimal_mark(texts: Iterable[str]) -> Decimal | None:
    """Infer the decimal mark by a majority of the texts that can be read only one way. None if there is none."""
    lead = 0
    for text in texts:
        if _PLAIN.fullmatch(text):  # most cells of a large file
            lead += "." in text
        elif "," in text or "." in text or "\uff0e" in text:
            lead += (read_number(text, "comma") is None) - (read_number(text, "point") is None)
    return None if not lead else "point" if lead > 0 else "comma"


def read_numbers(texts: Iterable[str], decimal: Decimal | None) -> Floats:
    """NaN for a text that is no number, and without `decimal` for one that is open to two readings, as "1,234" is."""

    def read(text: str) -> float | None:
        if decimal == "point" and _PLAIN.fullmatch(text):
            return float(text)
        number = read_number(text, decimal or "point")
        return number if decimal or number == read_number(text, "comma") else None

    return np.array([read(text) if _MAY_BE_NUMBER.match(text) else None for text in texts], dtype=float)


def looks_numeric(text: str) -> bool:
    return read_number(text, "point") is not None or read_number(text, "comma") is not None
