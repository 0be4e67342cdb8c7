"""The fields of a member file: their usual headers and values, and reading one column.

Headers and words are known in English, German, French, Dutch and Danish. A cell that cannot be read is recorded as a
fault of its row.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Objects
from xlmort.core.errors import listing, shorten
from xlmort.core.plausibility import GUARANTEE, RATE, RETIREMENT_AGE
from xlmort.core.spans import OLDEST_AGE
from xlmort.sources.cells import words
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.grid import MISSING_IN_FILES
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.layouts.records import Faults, Records


def _word_set(*lines: str) -> frozenset[str]:
    return words.word_set(" ".join(lines))


HEADERS = {
    "id": _word_set("id member memberid membernumber memberno number no nr policy policyid policynumber ref"),
    "sex": words.SEX,
    "birth": (words.BIRTH_YEAR - {"cohort"})
    | _word_set(
        "birth dob dateofbirth birthdate born birthday geburtsdatum datedenaissance naissance geboortedatum fodselsdato"
    ),
    "age": words.AGE - {"x"},
    "pension": _word_set(
        "pension annualpension yearlypension pensionpa benefit annualbenefit annuity rente jahresrente"
    ),
    "retirement_age": _word_set(
        "retirementage retage nra npa normalretirementage normalpensionage pensionage pensionstartage rentenalter"
    ),
    "revaluation": _word_set("revaluation revaluationrate"),
    "escalation": _word_set("escalation escalationrate increase increases pensionincrease pensionincreases indexation"),
    "spouse_fraction": _word_set("spousefraction spousesfraction spousepercent spousepct spouseshare reversion"),
    "married": _word_set("married proportionmarried probabilitymarried"),
    "spouse_birth": _word_set(
        "spousebirth spousedob spousedateofbirth spousebirthdate spousesdateofbirth partnerbirth"
    ),
    "spouse_age": _word_set("spouseage spousesage partnerage"),
    "spouse_sex": _word_set("spousesex spousegender spousessex partnersex"),
    # These are read only if an option names their column.
    **dict.fromkeys(("retired", "guarantee", "lump_sum"), frozenset[str]()),
}

# Entries, exits and deaths. A valuation can do without these.
HISTORY_HEADERS = {
    "entry": _word_set(
        "entry enter entered entrydate dateofentry datein start startdate from eintritt eintrittsdatum beginn",
        "entree dateentree datedentree debut datededebut ingang ingangsdatum intrede intredingsdatum begindatum",
        "indtraedelse indtraedelsesdato indgang startdato",
    ),
    "exit": _word_set(
        "exit exitdate dateofexit dateout end enddate to austritt austrittsdatum ende sortie datesortie datedesortie",
        "fin datedefin uittrede uittredingsdatum einde einddatum udtraedelse udtraedelsesdato afgang slutdato",
    ),
    "entry_age": _word_set(
        "entryage ageatentry agein startage eintrittsalter ageentree agedentree agealentree ingangsleeftijd",
        "beginleeftijd indtraedelsesalder startalder",
    ),
    "exit_age": _word_set(
        "exitage ageatexit ageout endage austrittsalter agesortie agedesortie agealasortie uittredeleeftijd",
        "eindleeftijd udtraedelsesalder slutalder",
    ),
    "died": _word_set(
        "died dead death deceased event gestorben verstorben tod todesfall deces decede mort",
        "overleden overlijden dod doed dodsfald afdod",
    ),
    "death": _word_set(
        "dateofdeath deathdate todesdatum sterbedatum datededeces datedeces overlijdensdatum dodsdato doedsdato"
    ),
}
# Taken only where a field has none of the headers above, so that "id" beside "Personalnummer" is no conflict.
_FALLBACK_HEADERS = {
    "id": _word_set(
        "personid participantid employeeid employeenumber mitgliedsnummer mitgliedsnr versichertennummer",
        "personalnummer personalnr identifiant matricule numero numerodadherent nummer deelnemer deelnemersnummer",
        "deelnemernummer polisnummer medlemsnummer medlemsnr policenummer",
    ),
    "birth": _word_set(
        "gebdatum geburtstag geboren datenaissance anneedenaissance nele neele foedselsdato fodselsdag fodt",
    ),
    "pension": _word_set(
        "jahrespension altersrente renteannuelle pensionannuelle montantdelarente pensioen jaarpensioen",
        "ouderdomspensioen arligpension aarligpension alderspension",
    ),
    "retirement_age": _word_set(
        "pensionierungsalter renteneintrittsalter agederetraite agedelaretraite pensioenleeftijd pensionsalder"
    ),
    "revaluation": _word_set("anwartschaftsdynamik"),
    "escalation": _word_set("rentendynamik rentenanpassung indexatie regulering"),
    "spouse_fraction": _word_set("hinterbliebenenanteil tauxdereversion partnerpercentage aegtefaelleandel"),
    "married": _word_set("verheiratet marie gehuwd gift"),
    "spouse_birth": _word_set(
        "geburtsdatumpartner geburtsdatumehegatte naissanceconjoint datedenaissanceconjoint datedenaissanceduconjoint",
        "geboortedatumpartner aegtefaellefodselsdato",
    ),
    "spouse_age": _word_set("alterpartner ageconjoint ageduconjoint leeftijdpartner aegtefaellealder"),
    "spouse_sex": _word_set("geschlechtpartner sexeconjoint sexeduconjoint geslachtpartner aegtefaellekon"),
    "entry": _word_set(
        "joined datejoined joindate dateofjoining von affiliation datedaffiliation adhesion datedadhesion datedeffet",
        "van datumindienst indienst datumintrede datumingang startdatum fra indmeldelsesdato",
    ),
    "exit": _word_set(
        "left dateleft leavedate dateofleaving bis enddatum abgang abgangsdatum tot datumuitdienst uitdienst",
        "datumuittrede datumeinde til slut afgangsdato ophorsdato udmeldelsesdato",
    ),
    "died": _word_set("isdead hasdied deathflag deathindicator"),
    "death": _word_set("datedied todestag datedudeces datumoverlijden datumvanoverlijden sterfdatum dodsdag"),
}
STATUS_HEADERS = _word_set(
    "status exitreason reasonforexit exitcause outcome austrittsgrund abgangsgrund statut etat motifdesortie",
    "redenuittrede afgangsarsag",
)

YES = _word_set("true yes y ja j wahr oui o vrai waar sand")
NO = _word_set("false no n nein falsch non faux nee onwaar nej falsk")
DEAD = _word_set(
    "died dead death deceased gestorben verstorben tod tot todesfall deces decede decedee mort morte",
    "overleden overlijden dood dod doed dodsfald afdod",
)
NOT_DEAD = _word_set(
    "alive living survived active inforce censored other retired pensioner deferred left withdrawn lapsed transferred",
    "lebend lebt aktiv rentner ausgetreten austritt sonstige vivant vivante envie actif retraite sorti autre",
    "levend inleven actief gepensioneerd slaper uitgetreden overig levende ilive pensionist udtradt andet",
)
MALE, FEMALE = _word_set("mannelijk mandlig"), _word_set("vrouwelijk kvindelig")

# The lowest and highest value of each numeric field, and how a message names it.
_LIMITS = {
    **dict.fromkeys(("age", "spouse_age", "entry_age", "exit_age"), (0, OLDEST_AGE, "an age")),
    "retirement_age": (0, 100, "a retirement age"),
    "pension": (0, np.inf, "a pension, which cannot be negative"),
    "lump_sum": (0, np.inf, "a lump sum, which cannot be negative"),
    "guarantee": (0, 100, "a guarantee in years"),
    "revaluation": (-0.25, 0.25, "a yearly rate. Write 2% as 0.02 or 2%"),
    "escalation": (-0.25, 0.25, "a yearly rate. Write 2% as 0.02 or 2%"),
    "spouse_fraction": (0, 1, "a fraction. Write 60% as 0.6 or 60%"),
    "married": (0, 1, "a probability. Write 80% as 0.8 or 80%"),
}
PLAUSIBLE = {"retirement_age": RETIREMENT_AGE, "revaluation": RATE, "escalation": RATE, "guarantee": GUARANTEE}
ANSWERS = {**dict.fromkeys(YES, 1.0), **dict.fromkeys(NO, 0.0)}
_SEXES = {**dict.fromkeys(MALE, 1.0), **dict.fromkeys(FEMALE, 0.0)}


def headers_for(fields: Mapping[str, frozenset[str]], texts: Iterable[str]) -> dict[str, frozenset[str]]:
    """The names by which to find these fields in a file that begins with these texts."""
    present = {words.plain(text.partition("(")[0]) for text in texts}
    return {
        field: names if names & present else names | _FALLBACK_HEADERS.get(field, set())
        for field, names in fields.items()
    }


def read_field(
    records: Records, field: str, column: int, dates: DateOrder | None, sex_codes: Mapping[str, float]
) -> tuple[Floats, Faults]:
    """A field's values, and the faults of the rows that cannot be read. Dates become decimal years."""
    if field.endswith("sex"):
        return _sexes(records, column, sex_codes)
    if field not in _LIMITS:
        return records.as_decimal_years(column, dates)
    values, found = records.numbers(column)
    if field == "married" and found:
        answers = np.array([ANSWERS.get(words.plain(text), np.nan) for text in records.texts(column)[list(found)]])
        values = values.copy()
        values[list(found)] = answers
        found = {row: fault for (row, fault), answer in zip(found.items(), answers, strict=True) if np.isnan(answer)}
    low, high, kind = _LIMITS[field]
    return values, found | faults_at(records, column, (values < low) | (values > high), kind)


def read_increases_field(records: Records, field: str, column: int) -> tuple[Floats, Faults, pd.Categorical | None]:
    """A column of rates that may also name rules: the rates, their faults, and the names if there are any."""
    if records.is_numeric(column):
        return *read_field(records, field, column, None, {}), None
    labels = records.labels(column)
    is_name = [
        text[:1].isalpha() and text not in MISSING_IN_FILES and not looks_numeric(text) for text in labels.categories
    ]
    names = labels.set_categories(labels.categories[is_name]).remove_unused_categories()
    others, rates = np.flatnonzero(names.codes < 0), np.full(len(labels), np.nan)
    rates[others], faults = read_field(replace(records, rows=records.rows[others]), field, column, None, {})
    return rates, {int(others[row]): fault for row, fault in faults.items()}, names


def distinct_texts(records: Records, column: int) -> tuple[Objects, Objects]:
    """Each row's position among the column's distinct texts, and those texts."""
    labels = records.labels(column)
    return labels.codes, labels.categories.to_numpy(dtype=object)


def _sexes(records: Records, column: int, codes: Mapping[str, float]) -> tuple[Floats, Faults]:
    positions, texts = distinct_texts(records, column)
    usual, known = {"male": 1.0, "female": 0.0}, {**_SEXES, **codes}
    values = np.array([known.get(words.as_code(text), usual.get(words.sex_of(text) or "", np.nan)) for text in texts])
    unknown = np.isnan(values) & (texts != "")
    if unknown.sum() > 1 and np.isnan(values).all():
        fault = f"the sexes are coded {listing(sorted(map(shorten, texts[unknown])), 3)}. In MORT_MEMBERS, say which "
        fault += "is which, as in male=1; female=2."
        return values[positions], dict.fromkeys(np.flatnonzero(unknown[positions]).tolist(), fault)
    kind = "a sex. Write M or F, or give codes, as in male=1; female=2"
    return values[positions], faults_at(records, column, unknown[positions], kind)


def faults_at(records: Records, column: int, wrong: Flags, kind: str) -> Faults:
    grid, rows = records.grid, records.rows
    return {
        int(i): f"'{shorten(grid.shown(rows[i], column))}' in {grid.where(rows[i], column)} is not {kind}."
        for i in np.flatnonzero(wrong)
    }


def label_key(label: str) -> str:
    """A status or other label as it is compared. Case and spacing do not matter; a sign does, as in "A-" or "-1"."""
    return re.sub(r"(?<=\w)-(?=\w)", "", re.sub(r"[\s_]", "", label.casefold()))
