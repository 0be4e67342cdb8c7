"""Checks that an index swap's figures show its basis risk."""

import numpy as np

from xlmort.core.errors import MortError
from xlmort.core.warnings import warn
from xlmort.tables.path_origin import TREND, PathOrigin, are_same_paths
from xlmort.tables.table import Table
from xlmort.valuation.hedging.legs import TablesBySex
from xlmort.valuation.scheme.group_tables import SEXES
from xlmort.valuation.scheme.results import Valuation


def check_index(valuation: Valuation, index: TablesBySex) -> None:
    """Refuse an index that cannot be set beside the valuation path by path, and warn of one that misleads."""
    if not valuation.paths:
        return
    pairs = [(sex, table) for sex, table in tables_in_use(valuation) if table.paths]
    if not pairs:
        raise MortError(
            "option index: the valuation's tables have no paths, so no index moves with them. Project the scheme's "
            "MORT_SPREAD and its reference with the same paths and seed."
        )
    for sex, table in pairs:
        if (paths := index.of(sex).paths) != table.paths:
            raise MortError(
                f"option index: has {paths:,} paths, and the valuation has {table.paths:,}. Project the reference with "
                "the same paths and seed as the scheme's tables."
            )
        if cause := _why_other_paths(_origins(table), _origins(index.of(sex))):
            warn(f"The index is not on the paths of the scheme's {sex} table, so the effectiveness is wrong. {cause}")
    if valuation.simulation.deaths_seed is None:
        warn(
            "The valuation leaves out the members' own deaths, which an index swap does not hedge, so the "
            "effectiveness is too high. Add deaths=random to MORT_LIABILITY."
        )
    if valuation.rating and valuation.inputs["misestimation"] is None:
        warn(
            "The valuation leaves out the error in the fitted experience, which an index swap does not hedge, so the "
            "effectiveness is too high. Add misestimation=true to MORT_LIABILITY."
        )


def tables_in_use(valuation: Valuation) -> list[tuple[str, Table]]:
    """Each table on which a member or a spouse is valued, with the sex that it serves."""
    lives, tables = valuation.scheme.lives, valuation.basis.tables
    used = [(each, tables[each].member) for each in np.unique(lives.tables)]
    used += [(each, tables[each].spouse) for each in np.unique(lives.spouse_tables[lives.has_spouse])]
    return list(dict.fromkeys((SEXES[position % 2], table) for position, table in used if table))


def _origins(table: Table) -> list[PathOrigin]:
    return [origin for driver in table.drivers for origin in driver.origins]


def _why_other_paths(scheme: list[PathOrigin], index: list[PathOrigin]) -> str | None:
    """The cause and the remedy, or None if the paths are the same."""
    if are_same_paths(scheme, index):
        return None
    pairs = [(mine, theirs) for mine in scheme for theirs in index if mine.seed == theirs.seed]
    if not pairs:
        return "The seeds differ. Project both with one seed."
    if any(mine.agrees_with(theirs) for mine, theirs in pairs):
        return "Combine the reference's tables in the same order as the scheme's, and with the same weights."
    if any(is_second for mine, _ in pairs for _, is_second in mine.processes):
        return "Join the references in a MORT_COUPLE as the scheme's fits are, and project it with the same options."
    if any(mine.processes[TREND] == theirs.processes[TREND] for mine, theirs in pairs):
        return (
            "Two spreads from one reference share their random numbers. "
            "Join them with MORT_COUPLE, or use the reference's table."
        )
    if any(len(mine.processes) > 1 for mine, _ in pairs):
        return "Project that sex's own reference with the same options, or join the two fits with MORT_COUPLE."
    return "Fit the scheme as a MORT_SPREAD from the index's fit for that sex, or join the two fits with MORT_COUPLE."
