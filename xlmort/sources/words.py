"""The words that headers use, in English, German, French, Dutch and Danish."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Literal

from xlmort.core.errors import MortError, shorten

Sex = Literal["male", "female", "total"]


def listed(words: str) -> frozenset[str]:
    return frozenset(words.split())


AGE = listed("age ages x alter leeftijd alder agex attainedage")
YEAR = listed("year years t jahr annee an jaar ar aar period calendaryear kalenderjahr kalenderjaar")
BIRTH_YEAR = listed("cohort birthyear yearofbirth yob generation jahrgang geburtsjahr geboortejaar fodselsar")
SEX = listed("sex gender geschlecht sexe geslacht kon koen")
DEATHS = listed(
    "deaths death d dx dy dxt todesfalle todesfaelle tote gestorbene sterbefalle deces sterfte sterfgevallen"
)
DEATHS |= listed("overledenen doden dode doede dodsfald")
EXPOSURE = listed("exposure exposures e ex ext etr exposuretorisk personyears exposition bestand exposities expositie")
EXPOSURE |= listed("blootstelling eksponering risikotid")
OF_WOMEN = listed("qy muy my ly dy")  # on the continent y is a woman's age, and x a man's
Q = listed("q qx qy rate rates mortality")
MU = listed("mu mux muy m mx my force intensity")
LX = listed("l lx ly survivors")
IMPROVEMENT = listed("improvement improvements rate rates scale")
TOTAL = listed("total totals sum summe gesamt insgesamt totaal totale totaux somme ialt ensemble both all")

_SEXES: dict[Sex, frozenset[str]] = {
    "male": listed(
        "m male males man men h homme hommes masculin mann manner maenner mannlich maennlich mannen mand maend"
    ),
    "female": listed(
        "f female females woman women w femme femmes feminin frau frauen weiblich v vrouw vrouwen k kvinde kvinder"
    ),
    "total": TOTAL | listed("unisex"),
}
_LETTERS = str.maketrans({"æ": "ae", "ø": "o", "μ": "mu"})


def words_of(text: str) -> list[str]:
    """Lower-case words without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    return re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter)))


@lru_cache(4096)
def plain(text: str) -> str:
    """A header as it is compared: "Date of birth" and "date_of_birth" are the same."""
    return "".join(words_of(text))


def is_named(header: str, names: Collection[str]) -> bool:
    """Whether a header is one of `names`, with or without a unit in brackets after it."""
    return bool(header) and (plain(header) in names or plain(re.sub(r"[(\[].*", "", header)) in names)


def sex_of(text: str) -> Sex | None:
    word = plain(text)
    return next((sex for sex, words in _SEXES.items() if word in words), None)


def sex_in(text: str) -> Sex | None:
    """The sex that a header such as "Male", "deaths_f" or "qx (women)" is about."""
    named = {sex for word in words_of(text) if (sex := sex_of(word))}
    if len(named) > 1:
        named.discard("total")
    return named.pop() if len(named) == 1 else None


def as_sex(text: str | None) -> Sex | None:
    if text is None:
        return None
    sex = sex_of(text)
    if sex is None:
        raise MortError(f"sex: '{shorten(text)}' is not a sex. Write male, female or total.")
    return sex


def is_total(label: str) -> bool:
    words = words_of(label)
    return bool(words) and (plain(label) in TOTAL or words[0] in TOTAL or words[-1] in TOTAL)
