"""What may have been meant otherwise in a valuation."""

import math
import re
from collections.abc import Mapping

from xlmort.core.errors import count, listing
from xlmort.tables.table import Table
from xlmort.valuation.book import Scheme
from xlmort.valuation.members import Members
from xlmort.valuation.rating import RiskFactors

_ENDINGS = ("exit", "exit_age", "died", "death")
_YOUNG_FOR_A_PENSION = 45
_OLD_FOR_A_MEMBER = 112
_MAY_MATTER = re.compile("spouse|widow|partner|retire|escal|reval|increas|guarant|died|death|dead|exit", re.IGNORECASE)
_YEARS_OF_LAG = 2  # by which data usually trail a valuation


def scheme_doubts(
    members: Members, history_used: bool, scheme: Scheme, tables: Mapping[str, Table], date: float, spouses_given: bool
) -> list[str]:
    doubts = []
    if young := int(((scheme.lives.age < _YOUNG_FOR_A_PENSION) & (scheme.lives.defer == 0)).sum()):
        doubts.append(
            f"{count(young, 'member')} under {_YOUNG_FOR_A_PENSION} valued as in payment. Check retirement_age."
        )
    if very_old := int((scheme.lives.age > _OLD_FOR_A_MEMBER).sum()):
        doubts.append(f"{count(very_old, 'member')} over {_OLD_FOR_A_MEMBER}. Check for years among dates of birth.")
    spouses_given = spouses_given or bool({"spouse_birth", "spouse_age", "married"} & set(members.fields))
    if spouses_given and not scheme.spouse_pension.any():
        doubts.append("There are spouses but no spouse_fraction, so no spouse's pension is valued.")
    unread = [name for name in members.factors if _MAY_MATTER.search(name)]
    unread += [members.headers[field] for field in _ENDINGS if field in members.headers and not history_used]
    if unread:
        doubts.append(f"These columns are not used, so every row is valued without them: {listing(unread, 4)}.")
    if members.no_history:
        doubts.append(f"Exits and deaths could not be read, so every row is valued: {members.no_history}")
    statuses = (str(value) for _, column in members.factors.items() for value in column[:10_000].unique()[:50])
    if not scheme.lives.defer.any() and any(re.match("defer|active", value, re.IGNORECASE) for value in statuses):
        doubts.append(
            "Some members are marked deferred or active, but all are valued as in payment. Give retirement_age."
        )
    spreads_from = min(
        (d.spreads_from for table in tables.values() if table.paths for d in table.drivers), default=date
    )
    if (early := math.floor(date) - spreads_from) > _YEARS_OF_LAG:
        doubts.append(
            f"The paths spread from {spreads_from}, {early} years before the valuation date, "
            "so the percentiles count years that are already past as uncertain."
        )
    return doubts


def experience_doubts(experience: RiskFactors, scheme: Scheme, tables: Mapping[str, Table]) -> list[str]:
    doubts = []
    for male, name in ((True, "male"), (False, "female")):
        if (scheme.lives.male == male).any():
            doubts += experience.misfit(tables[name], male)
    if (scheme.spouse_pension * scheme.married).any() and not {"male_spouse", "female_spouse"} & set(tables):
        doubts.append("Spouses are valued without the experience. Give male_spouse and female_spouse to adjust theirs.")
    return doubts
