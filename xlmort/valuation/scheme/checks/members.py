"""Warnings of members who can be valued, but probably not as they were meant to be."""

import math
import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import count, listing, shorten
from xlmort.core.plausibility import SPOUSE_AGE
from xlmort.core.warnings import warn
from xlmort.sources.cells.headers import typable
from xlmort.sources.cells.words import plain, word_set, words_of
from xlmort.tables.survival import TINY
from xlmort.valuation.members.fields import HEADERS, STATUS_HEADERS, label_key
from xlmort.valuation.members.members import Members, label_of
from xlmort.valuation.scheme.benefits import Lives
from xlmort.valuation.scheme.from_members import MemberRows
from xlmort.valuation.scheme.rating import Rating

_EXIT_FIELDS = ("exit", "exit_age", "died", "death")
_YOUNG_FOR_A_PENSION = 45
_OLD_FOR_A_MEMBER = 112
_BENEFIT_WORDS = re.compile(
    r"spouse|widow|partner|survivor|retire|escal|reval|increas|indexat|guarant|died|death|dead|exit|commence|lump"
    r"|\b(?:cola|j ?& ?s|certain|gmp|pcls|(?:pre|post) ?-?(?:19|20)?\d\d)\b",
    re.IGNORECASE,
)
_BENEFIT_FIELDS = ("retirement_age", "revaluation", "escalation", "spouse_fraction", "married")
_NOT_RETIRED = re.compile(r"(?:defer|active|terminated|vested|aktiv|actif|actief|slaper)", re.IGNORECASE)
_RETIRED = re.compile(
    r"(?:retire[de]|pensioner|beneficiar|in ?pay|disabled|rentner|retrait[eé]|gepensioneerd|pensionist)", re.IGNORECASE
)
_KIND_OF_PENSIONER = r"(?:(?:retire[de]|retirement|pensioner)\W+)?"  # as in "Pensioner (ill health)"
_SURVIVOR = re.compile(
    _KIND_OF_PENSIONER
    + r"(?:widow(?:er|ed|\(er\))?|depend[ae]nt|(?:contingent )?survivor|(?:surviving )?spouse|beneficiary|orphan|child"
    r"|witwer?|hinterblieben\w*|veuf|veuve|weduwe|weduwnaar|nabestaande|enke(?:mand)?)s?(?: pension\w*)?\)?$",
    re.IGNORECASE,
)
_DISABLED = re.compile(_KIND_OF_PENSIONER + "(?:disab|ill.?health|invalide|invalidit|arbeidsongeschikt)", re.IGNORECASE)
_PART_OF_A_YEAR = word_set(
    "month monthly mthly pm pcm week weekly pw fortnight fortnightly quarter quarterly "
    "monat monatlich monatsrente mtl mois mensuel mensuelle maand maned"
)
_WHOLE_YEAR = word_set("annual annually annualised annualized annum year yearly pa")  # "Annual pension, paid monthly"
# The option of MORT_MEMBERS for a column that is used only if it is named, and the headers that are likely to be it.
_NAMED_ONLY = {
    "guarantee": "guarant|certain",
    "lump_sum": "lump|pcls",
    "retired": r"retired|retire.*date|date.*retire|commence",
    "tranches": r"gmp|(?:pre|post).?\d",
}
_FEWEST_BIRTHS = 10  # members, who cannot all have been born on one day of the year
_MOST_STATUSES = 50
_LATEST_RETIREMENT = 60  # an active member who is older may well be past their retirement age
_FEWEST_PENSIONS = 10  # that give a 90th percentile
_OUTSIZE_PENSION = 100  # times the 90th percentile
_OUTSIZE_FACTOR = 10  # times the median, either way


def warn_of_members(rows: MemberRows, valued: Ints, reused: Flags, rating: Rating | None, history_used: bool) -> None:
    """`reused` marks those of the `valued` rows whose id is also that of somebody else."""
    members, lives, numbers = rows.members, rows.lives.take(valued), rows.members.fields.index[valued]
    _warn_of_statuses(rows, valued, lives, is_rated=rating is not None)
    _warn_of_outliers(numbers, rows.column("pension")[valued], lives, rating, rows.date)
    _warn_of_benefits(rows, valued, lives)
    if reused.any():
        warn(
            f"In {_rows(numbers, reused)}, the id is also that of a row with another birth or sex. They are taken as "
            "different lives. Check the ids."
        )
    SPOUSE_AGE.check_column(lives.spouse_age[lives.has_spouse], "spouse's age", numbers[lives.has_spouse])
    if young := int(
        ((lives.age < _YOUNG_FOR_A_PENSION) & (lives.defer == 0) & ~rows.options.is_survivor[valued]).sum()
    ):
        warn(
            f"The scheme has {count(young, 'member')} under {_YOUNG_FOR_A_PENSION} valued as in payment. "
            f"If those pensions are deferred, give retirement_age."
        )
    if very_old := int((lives.age > _OLD_FOR_A_MEMBER).sum()):
        warn(
            f"The scheme has {count(very_old, 'member')} over {_OLD_FOR_A_MEMBER}. "
            f"Check their dates of birth: a year typed among dates is read as a date in 1905."
        )
    births = members.column("birth")
    if len(births) >= _FEWEST_BIRTHS and not members.births_are_dates and not (births % 1).any():
        warn("The births are whole years, and count as 1 January. For the middle of the year, add 0.5.")
    spouses_given = rows.options.defaults["married"] < 1 or rows.options.age_gap is not None
    spouses_given |= bool({"spouse_birth", "spouse_age", "married"} & set(members.fields))
    if spouses_given and not (rows.column("pension") * rows.column("spouse_fraction"))[valued].any():
        warn(
            "There are spouses but no spouse_fraction, so no spouse's pension is valued. "
            "Give spouse_fraction, as an option or a column."
        )
    _warn_of_monthly_amounts(members)
    _warn_of_unused_columns(members, history_used)
    if members.history_error:
        warn(f"Exits and deaths could not be read, so every row is valued: {members.history_error}")


def _rows(numbers: pd.Index, which: Flags) -> str:
    return f"row {listing(numbers[which])}"


def warn_of_blanks_within_a_life(rows: MemberRows, valued: Ints, life: Ints) -> None:
    """A file may give a member's details on the first of their rows only, but each row is valued by itself."""
    has_spouse, is_filled = rows.lives.has_spouse, rows.members.is_filled
    # For each detail: the rows that have it, and those that could use it.
    details = {
        "retirement age": (is_filled("retirement_age"), ~is_filled("retired")),
        "spouse's fraction": (is_filled("spouse_fraction"), ~rows.options.is_survivor),
        "probability of being married": (is_filled("married"), has_spouse),
        "spouse's birth or age": (is_filled("spouse_birth") | is_filled("spouse_age"), has_spouse),
    }
    for detail, (given, needed) in details.items():
        if (blank := (needed & ~given)[valued] & (np.bincount(life, given[valued]) > 0)[life]).any():
            warn(
                f"The {detail} is blank in {_rows(rows.members.fields.index[valued], blank)}, and is not taken from "
                "that member's other rows. Fill it in on each row."
            )


def _warn_of_monthly_amounts(members: Members) -> None:
    headers = [tranche.header for tranche in members.tranches] or [members.headers.get("pension", "")]
    words = {header: set(words_of(header)) for header in headers}
    if monthly := [header for header in headers if words[header] & _PART_OF_A_YEAR and not words[header] & _WHOLE_YEAR]:
        warn(
            f"These columns are valued as amounts for a whole year, "
            f"although their headers suggest a shorter period: {listing(map(shorten, monthly), 2)}. "
            "Give yearly amounts, under a header that says so."
        )


def _warn_of_unused_columns(members: Members, history_used: bool) -> None:
    unused = [name for name in members.factors if _may_affect_benefits(name, members)]
    unused += [members.headers[field] for field in _EXIT_FIELDS if field in members.headers and not history_used]
    likely = (
        f"{option}={typable(name)}"
        for name in unused
        for option, words in _NAMED_ONLY.items()
        if re.search(words, name.lower())
    )
    if unused:
        warn(
            f"These columns are not used, so every row is valued without them: {listing(unused, 4)}. Name a benefit's "
            f"column in MORT_MEMBERS, as in {next(likely, 'escalation=Header')}; deaths count only with their dates."
        )


def _may_affect_benefits(header: str, members: Members) -> bool:
    """Whether an unused column speaks of a benefit, or is a misspelling of one that was not found."""
    missing = [
        name for field in _BENEFIT_FIELDS if field not in members.fields for name in HEADERS[field] if len(name) > 6
    ]
    return bool(_BENEFIT_WORDS.search(header.replace("_", " ")) or get_close_matches(plain(header), missing, 1, 0.85))


def _warn_of_statuses(rows: MemberRows, valued: Ints, lives: Lives, is_rated: bool) -> None:
    """Warn where a column of statuses contradicts the retirement age, the spouse's pension or the table."""
    working, retired, surviving, disabled = (
        _has_status(rows.members, status)[valued] for status in (_NOT_RETIRED, _RETIRED, _SURVIVOR, _DISABLED)
    )
    deferred, numbers = lives.defer > 0, rows.members.fields.index[valued]
    if working.any() and not deferred.any():
        warn("Some members are marked deferred or active, but all are valued as in payment. Give retirement_age.")
    elif (early := working & ~deferred & (lives.age < _LATEST_RETIREMENT)).any():
        warn(
            f"Some members are valued as in payment, although marked deferred or active: {_rows(numbers, early)}. "
            f"Give their retirement_age."
        )
    if (late := (retired | rows.options.is_survivor[valued]) & deferred).any():
        warn(
            f"Some members are valued as deferred, although marked as retired: {_rows(numbers, late)}. "
            "For a pension in payment, write 0 as the retirement age."
        )
    if (remarried := surviving & lives.has_spouse).any():
        warn(
            f"Some members are given a spouse's pension, although marked as a survivor: {_rows(numbers, remarried)}. "
            "Name the statuses that leave no spouse, as in survivors=Widow|Dependant."
        )
    tables = pd.factorize(np.array([id(each.member) for each in rows.groups.tables]))[0][lives.tables]
    if not is_rated and (alike := disabled & np.isin(tables, tables[~disabled])).any():
        warn(
            f"Some members are valued on the same table as the rest, although marked as disabled: "
            f"{_rows(numbers, alike)}. "
            "To give them their own table, add by=status and give the tables as two columns: groups and tables."
        )


def _warn_of_benefits(rows: MemberRows, valued: Ints, lives: Lives) -> None:
    """Warn of guarantees and lump sums of members who have retired."""
    numbers, retired_at = rows.members.fields.index[valued], rows.retirement_ages[valued]
    guaranteed = (rows.column("guarantee")[valued] > 0) & (lives.defer == 0)
    if rows.options.guarantee_from is None and (renewed := guaranteed & (retired_at < lives.age - TINY)).any():
        warn(
            f"The guarantee starts anew on the valuation date for pensions in payment: {_rows(numbers, renewed)}. "
            "Add guarantee_from=retirement to count it from their retirement, or guarantee_from=now if that is meant."
        )
    unknown = guaranteed & (retired_at == 0) & ~rows.options.is_survivor[valued]
    if rows.options.guarantee_from == "retirement" and unknown.any():
        warn(
            f"No guarantee is valued in {_rows(numbers, unknown)}, since the date of retirement is not known. Name its "
            "column in MORT_MEMBERS, as in retired=Header, or give the age at which they retired as retirement_age."
        )
    by_option = (lives.guarantee > 0) & ~rows.members.is_filled("guarantee")[valued]
    if (survivors := by_option & rows.options.is_survivor[valued]).any():
        warn(
            f"The option guarantee also guarantees survivors' pensions: {_rows(numbers, survivors)}. "
            "To give them none, write 0 in a column of guarantees, and name it in MORT_MEMBERS: guarantee=Header."
        )
    if (unpaid := (rows.column("lump_sum")[valued] > 0) & (lives.defer == 0)).any():
        warn(f"The lump sum is taken as already paid in {_rows(numbers, unpaid)}, since the pension is in payment.")


def _warn_of_outliers(numbers: pd.Index, pensions: Floats, lives: Lives, rating: Rating | None, date: float) -> None:
    """Warn of a pension or an experience factor far from the rest, since one mistyped figure can dominate a total."""
    paid = pensions[pensions > 0]
    limit = _OUTSIZE_PENSION * np.quantile(paid, 0.9, method="lower") if len(paid) >= _FEWEST_PENSIONS else np.inf
    if (large := pensions > limit).any():
        warn(
            f"The pension is over {_OUTSIZE_PENSION} times that of nine members in ten in {_rows(numbers, large)}. "
            "Check for a typing error or a different unit."
        )
    if rating:
        factors = rating.at(lives.age.astype(np.int64), math.floor(date))
        usual = np.median(factors)
        if (far := (factors > usual * _OUTSIZE_FACTOR) | (factors < usual / _OUTSIZE_FACTOR)).any():
            warn(
                f"The experience's factor is over {_OUTSIZE_FACTOR} times the median, or under a tenth of it, in "
                f"{_rows(numbers, far)}. Check those members' risk factors, and the terms."
            )


def _labelled_columns(members: Members) -> list[str]:
    return [
        name
        for name, column in members.factors.items()
        if isinstance(column.dtype, pd.CategoricalDtype) and len(column.cat.categories) <= _MOST_STATUSES
    ]


def _has_status(members: Members, status: re.Pattern[str]) -> Flags:
    marked = np.zeros(len(members.fields), bool)
    for labels in map(members.labels, _labelled_columns(members)):
        marked |= labels.isin([label for label in labels.categories if status.match(label)])
    return marked


def rows_with_status(members: Members, statuses: str | Sequence[str], by: str | None) -> Flags:
    """The rows with any of these statuses, in the first column that has one: `by`, one headed as statuses, or any."""
    wanted = {
        label_key(label_of(each)) for each in (statuses.split("|") if isinstance(statuses, str) else statuses)
    } - {""}
    headed = [name for name in members.factors if plain(name) in STATUS_HEADERS]
    for name in [*([by] if by else []), *headed, *_labelled_columns(members)] if wanted else ():
        labels = members.labels(name)
        if found := [label for label in labels.categories if label_key(label) in wanted]:
            return np.asarray(labels.isin(found))
    return np.zeros(len(members.fields), bool)
