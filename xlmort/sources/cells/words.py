"""The vocabulary of headers and labels in English, German, French, Dutch and Danish, and matching text to it."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Literal

from xlmort.core.errors import MortError, shorten

Sex = Literal["male", "female", "total"]


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


AGE = word_set("age ages x alter leeftijd alder agex attainedage altersjahr lebensalter leeftijden")
AGE |= word_set("edad idade")
YEAR = word_set("year years t jahr annee an jaar ar aar period calendaryear kalenderjahr kalenderjaar")
YEAR |= word_set("jahre annees jaren periode perioden kalenderar anneecivile timeperiod ano anno periodo")
TIME = word_set("t time tid")  # years, if that is what their column holds
BIRTH_YEAR = word_set("cohort birthyear yearofbirth yob generation jahrgang geburtsjahr geboortejaar fodselsar")
BIRTH_YEAR |= word_set("kohorte cohorte geburtsjahrgang anneedenaissance generatie argang foedselsaar")
DATE = word_set("date day datum dato timeperiod stichtag")
SEX = word_set("sex gender geschlecht sexe geslacht kon koen kjonn sexo sesso")
DEATHS = word_set(
    "deaths death d dx dy dxt todesfalle todesfaelle tote gestorbene sterbefalle deces sterfte sterfgevallen"
)
DEATHS |= word_set("overledenen doden dode doede dodsfald")
EXPOSURE = word_set(
    "exposure exposures e ex ext etr exposuretorisk personyears exposition bestand exposities expositie"
)
EXPOSURE |= word_set("blootstelling eksponering risikotid exposed risikobestand personenjahre risicojaren")
POPULATION = word_set("population pop bevolkerung bevoelkerung bevolking befolkning folketal")
OF_WOMEN = word_set("qy muy my ly dy")  # on the continent y is a woman's age, and x a man's
PROBABILITY = word_set(
    "q qx qy nqx 1000qx sterbewahrscheinlichkeit sterbewahrscheinlichkeiten sterftekans sterftekansen"
)
PROBABILITY |= word_set("probability probabilities quotient quotients dodssandsynlighed dodssandsynligheder")
RATE = word_set("rate rates taux sterberate sterberaten sterbeziffer sterbeziffern sterftecijfer dodsrate dodsrater")
Q = PROBABILITY | RATE | word_set("mortality sterblichkeit mortalite dodelighed doedelighed")
NOT_OF_DEATH = word_set("retirement withdrawal lapse turnover termination disability incidence improvement interest")
MU = word_set("mu mux muy m mx my force intensity central hazard intensitat intensite intensiteit intensitet")
MU |= word_set("sterbeintensitat sterfteintensiteit dodsintensitet dodelighedsintensitet asdr sterbeziffer")
LX = word_set("l lx nlx ly survivors uberlebende survivants overlevenden overlevende")
IMPROVEMENT = word_set("improvement improvements rate rates scale verbesserung trend amelioration verbetering")
IMPROVEMENT |= word_set("forbedring forbedringer levetidsforbedring levetidsforbedringer")
VALUE = word_set("value values obsvalue number count wert anzahl valeur nombre waarde aantal indhold antal vaerdi")
LIFE_EXPECTANCY = word_set("ex ey lifeexpectancy lebenserwartung esperancedevie levensverwachting middellevetid")
TOTAL = word_set("total totals sum summe gesamt insgesamt totaal totale totaux somme ialt ensemble both all")
_SUMS = TOTAL | word_set(
    "subtotal subtotaal zwischensumme gesamtsumme zusammen gesamtergebnis eindtotaal hovedtotal alle"
)
_UNKNOWN = word_set("unknown unk notstated noindication unbekannt ohneangabe inconnu onbekend uoplyst ukendt")
_NOTES_SHEETS = word_set(
    "readme notes note info information about cover coversheet contents metadata documentation hinweise"
)
_NOTES_SHEETS |= word_set(
    "erlauterungen inhalt titel deckblatt impressum lisezmoi sommaire toelichting voorblad inhoud noter"
)
_NOTES = word_set("source sources note notes quelle anmerkung stand bron opmerking remarque kilde")

BOTH_SEXES = word_set("unisex bothsexes beidegeschlechter lesdeuxsexes deuxsexes beggekon ambossexos")
_SEXES: dict[Sex, frozenset[str]] = {
    "male": word_set(
        "m male males man men h homme hommes masculin mann manner maenner mannlich maennlich mannen mand maend"
    )
    | word_set("masculins masculine mannliche mannliches mannelijk mandlig herren")
    | word_set("menn hombres varones masculino homens maschi uomini mezczyzni miehet muzi"),
    "female": word_set(
        "f female females woman women w femme femmes feminin frau frauen weiblich v vrouw vrouwen k kvinde kvinder"
    )
    | word_set("feminins feminine weibliche weibliches vrouwelijk kvindelig damen")
    | word_set("kvinnor kvinner mujeres femenino feminino mulheres femmine kobiety naiset zeny"),
    "total": TOTAL | BOTH_SEXES | {"t", "persons"},
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words}
_UNIT = re.compile(
    r"(?<![\d\s])\s*[%‰]|^[%‰]|(?<!\d )\b(?:per|pro|pour) ?(?:cent|zent|mille)|\b(?:pct|bps?)\b"
    r"|\b(?:per|pro|pour|je|pr\.?|x) ?1[ ,.'’]?00|\b1[ ,.'’]?000 ?[*×]? ?q",
    re.IGNORECASE,
)
_MARGIN = re.compile(r"\bm\.e\.|\b(?:margin|error|se|ci|lower|upper|standardfehler)\b", re.IGNORECASE)
# In "m(x)" and "nMx", m is no sex.
_CENTRAL_RATE = re.compile(r"\b(?:[n1]_?)?m[_(\[]?([xy])(?:,? ?t)?\b", re.IGNORECASE)
_LETTERS = str.maketrans({"æ": "ae", "ø": "o", "μ": "mu"})


@lru_cache(4096)
def words_of(text: str) -> tuple[str, ...]:
    """Lower-case words without accents or punctuation. A capital begins a word, as in "qxMale"."""
    letters = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _CENTRAL_RATE.sub(r"m\1", text))
    if not letters.isascii():
        letters = unicodedata.normalize("NFKD", letters).casefold().translate(_LETTERS)
        letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", letters.lower()))


@lru_cache(4096)
def plain(text: str) -> str:
    """A header as it is compared: "Date of birth" and "date_of_birth" are the same."""
    return "".join(words_of(text))


def as_code(text: str) -> str:
    """A code as it is compared. A program may have written 1 as 1.0."""
    return plain(re.sub(r"^(\d+)[.,]0+$", r"\1", text))


def is_named(header: str, names: Collection[str]) -> bool:
    """Whether a header is one of `names`, with or without a unit in brackets after it."""
    return bool(header) and (plain(header) in names or plain(header.replace("[", "(").partition("(")[0]) in names)


def mentions(header: str, names: Collection[str]) -> bool:
    return is_named(header, names) or any(word in names for word in words_of(header))


def has_symbol(header: str, names: Collection[str]) -> bool:
    """Like `mentions`, where a symbol may have a year joined to it, as in qx2001."""
    return mentions(re.sub(r"(?<=[^\W\d])\d{4}", " ", header), names)


def sex_of(text: str) -> Sex | None:
    return _SEX_OF.get(plain(text))


def sex_in(text: str) -> Sex | None:
    """The sex that a header such as "Male", "deaths_f", "qx (women)" or "Total men and women" is about."""
    named = {sex for word in words_of(text) if word != "t" and (sex := sex_of(word))}
    if len(named) == 2:
        named.discard("total")
    return "total" if len(named) == 3 else named.pop() if len(named) == 1 else None


def sex_in_words(texts: Collection[str]) -> Sex | None:
    """The same of titles, in which a single letter is no sex."""
    return sex_in(" ".join(word for text in texts for word in words_of(text) if len(word) > 2))


def is_of_both_sexes(text: str) -> bool:
    """Whether a header says so outright, as "Unisex" and "Total men and women" do."""
    return mentions(text, BOTH_SEXES) or {"male", "female", "total"} <= set(map(sex_of, words_of(text)))


def as_sex(text: str | None) -> Sex | None:
    if text is None:
        return None
    sex = sex_of(text)
    if sex is None:
        raise MortError(f"sex: '{shorten(text)}' is not a sex. Write male, female or total.")
    return sex


def with_sex(name: str, sex: str | None) -> str:
    """The name followed by the sex, unless it has that word already."""
    return name if not sex or sex in words_of(name) else f"{name} {sex}".strip()


def is_total(label: str) -> bool:
    words = words_of(label)
    return bool(words) and not _SUMS.isdisjoint((plain(label), words[0], words[-1]))


def is_unknown(label: str) -> bool:
    """Whether a label such as "Age unknown" stands for no age in particular."""
    return mentions(label, _UNKNOWN)


def is_margin(header: str) -> bool:
    """Whether a column holds the margin of error of another."""
    return bool(_MARGIN.search(header))


def is_notes_sheet(sheet: str) -> bool:
    """Whether a sheet is named as holding remarks on the others."""
    return plain(sheet) in _NOTES_SHEETS


def is_note(label: str) -> bool:
    """Whether a row that begins so is a remark, even with a number in it, as in "Source:" beside "2020"."""
    return (label.endswith(":") and not any(map(str.isdigit, label))) or plain(label.partition(":")[0]) in _NOTES


def names_a_unit(text: str) -> bool:
    """Whether a header or title says that figures are in per cent, per mille or the like."""
    return bool(_UNIT.search(text))
