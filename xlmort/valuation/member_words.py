"""The usual headers and words of member files, in English, German, French, Dutch and Danish."""

from xlmort.sources import words


def _set(*lines: str) -> frozenset[str]:
    return words.listed(" ".join(lines))


_BIRTH = _set(
    "birth dob dateofbirth birthdate born birthday geburtsdatum gebdatum geburtstag geboren datedenaissance",
    "datenaissance naissance anneedenaissance geboortedatum fodselsdato foedselsdato fodselsdag fodt",
)

HEADERS = {
    "id": _set(
        "id member memberid membernumber memberno number no nr policy policyid policynumber ref",
        "mitgliedsnummer versichertennummer identifiant matricule deelnemersnummer polisnummer medlemsnummer",
    ),
    "sex": words.SEX,
    "birth": _BIRTH | words.BIRTH_YEAR - {"cohort"},
    "age": words.AGE - {"x"},
    "pension": _set(
        "pension annualpension yearlypension pensionpa benefit annualbenefit annuity rente jahresrente",
        "renteannuelle pensionannuelle pensioen jaarpensioen arligpension aarligpension",
    ),
    "retirement_age": _set(
        "retirementage retage nra npa normalretirementage normalpensionage pensionage pensionstartage rentenalter",
        "agederetraite agedelaretraite pensioenleeftijd pensionsalder",
    ),
    "revaluation": _set("revaluation revaluationrate anwartschaftsdynamik"),
    "escalation": _set(
        "escalation escalationrate increase increases pensionincrease pensionincreases indexation",
        "rentendynamik rentenanpassung indexatie regulering",
    ),
    "spouse_fraction": _set(
        "spousefraction spousesfraction spousepercent spousepct spouseshare reversion",
        "hinterbliebenenanteil tauxdereversion partnerpercentage aegtefaelleandel",
    ),
    "married": _set("married proportionmarried probabilitymarried verheiratet marie gehuwd gift"),
    "spouse_birth": _set(
        "spousebirth spousedob spousedateofbirth spousebirthdate spousesdateofbirth partnerbirth",
        "geburtsdatumpartner geburtsdatumehegatte naissanceconjoint datedenaissanceconjoint geboortedatumpartner",
        "aegtefaellefodselsdato",
    ),
    "spouse_age": _set("spouseage spousesage partnerage alterpartner ageconjoint leeftijdpartner aegtefaellealder"),
    "spouse_sex": _set(
        "spousesex spousegender spousessex partnersex geschlechtpartner sexeconjoint geslachtpartner aegtefaellekon"
    ),
}

# What became of each member. A valuation can do without these.
HISTORY_HEADERS = {
    "entry": _set(
        "entry enter entered entrydate dateofentry datein start startdate from eintritt eintrittsdatum beginn",
        "entree dateentree datedentree debut datededebut ingang ingangsdatum intrede intredingsdatum begindatum",
        "indtraedelse indtraedelsesdato indgang startdato",
    ),
    "exit": _set(
        "exit exitdate dateofexit dateout end enddate to austritt austrittsdatum ende sortie datesortie datedesortie",
        "fin datedefin uittrede uittredingsdatum einde einddatum udtraedelse udtraedelsesdato afgang slutdato",
    ),
    "entry_age": _set(
        "entryage ageatentry agein startage eintrittsalter ageentree agedentree agealentree ingangsleeftijd",
        "beginleeftijd indtraedelsesalder startalder",
    ),
    "exit_age": _set(
        "exitage ageatexit ageout endage austrittsalter agesortie agedesortie agealasortie uittredeleeftijd",
        "eindleeftijd udtraedelsesalder slutalder",
    ),
    "died": _set(
        "died dead death deceased event gestorben verstorben tod tot todesfall deces decede mort",
        "overleden overlijden dod doed dodsfald afdod",
    ),
    "death": _set(
        "dateofdeath deathdate todesdatum sterbedatum datededeces datedeces overlijdensdatum dodsdato doedsdato"
    ),
}
STATUS_HEADERS = _set(
    "status exitreason reasonforexit exitcause outcome austrittsgrund abgangsgrund statut etat motifdesortie",
    "redenuittrede afgangsarsag",
)

YES = _set("true yes y ja j wahr oui o vrai waar sand")
NO = _set("false no n nein falsch non faux nee onwaar nej falsk")
DEAD = _set(
    "died dead death deceased gestorben verstorben tod tot todesfall deces decede decedee mort morte",
    "overleden overlijden dood dod doed dodsfald afdod",
)
NOT_DEAD = _set(
    "alive living survived active inforce censored other retired pensioner deferred left withdrawn lapsed transferred",
    "lebend lebt aktiv rentner ausgetreten austritt sonstige vivant vivante envie actif retraite sorti autre",
    "levend inleven actief gepensioneerd slaper uitgetreden overig levende ilive pensionist udtradt andet",
)
MALE, FEMALE = _set("mannelijk mandlig"), _set("vrouwelijk kvindelig")
