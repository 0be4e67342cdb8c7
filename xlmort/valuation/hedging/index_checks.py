"""Checks that an index swap's figures show its basis risk."""

import numpy as np

from xlmort.core.errors import MortError
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.tables.path_origin import TREND, PathOrigin, are_same_paths, unmatched
from xlmort.tables.table import Table
from xlmort.valuation.hedging.legs import TablesBySex
from xlmort.valuation.scheme.group_tables import SEXES
from xlmort.valuation.scheme.results import Valuation


def check_index(valuation: Valuation, index: TablesBySex, same_trend: bool) -> None:
    """Refuse an index that cannot be set beside the valuation path by path, and warn of one that misleads."""
    if not valuation.paths:
        return
    pairs = [(sex, table) for sex, table in tables_in_use(valuation) if table.paths]
    if not pairs:
        raise MortError(
            "option index: the valuation's tables have no paths, so no index moves with them. Project the scheme's "
            "MORT_SPREAD and its reference with the same paths and seed."
        )
    lacks_spread = False
    for sex, table in pairs:
        if (paths := index.of(sex).paths) != table.paths:
            raise MortError(
                f"option index: has {paths:,} paths, and the valuation has {table.paths:,}. Project the reference with "
                "the same paths and seed as the scheme's tables."
            )
        if _shares_paths(table, index.of(sex)):
            lacks_spread |= _has_trend_of(table, index.of(sex))
        else:
            remedy = _remedy(_origins(table), _origins(index.of(sex)))
            warn(f"The index is not on the paths of the scheme's {sex} table, so the effectiveness is wrong. {remedy}")
    if lacks_spread and not same_trend:
        warn(
            "The scheme's tables have the index's own trend, so the effectiveness leaves out the risk that the two "
            "populations drift apart. Take the scheme's improvements from a MORT_SPREAD, or add same_trend=true to "
            "confirm."
        )
    if same_trend and not lacks_spread:
        warn_of_no_effect("here, since the scheme's tables do not have the index's trend. Remove it.", same_trend=True)
    if any(map(_mixes_populations, index)):
        warn(
            "The index is one population on some paths and another on the rest, so their difference in level counts as "
            "risk and the effectiveness is too low. Combine models of one population, or add method=average to both "
            "combinations."
        )
    if valuation.simulation.deaths_seed is None:
        warn(
            "The valuation leaves out the members' own deaths, which an index swap does not hedge, so the "
            "effectiveness is too high. Add deaths=random to MORT_LIABILITY."
        )
    if valuation.omits_misestimation:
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


def _shares_paths(table: Table, index: Table) -> bool:
    """One shared projection is enough, since a blend may take its young ages from another."""
    return any(are_same_paths(mine.origins, theirs.origins) for mine in table.drivers for theirs in index.drivers)


def _has_trend_of(table: Table, index: Table) -> bool:
    pairs = [(mine, theirs) for mine in _origins(table) for theirs in _origins(index) if mine.agrees_with(theirs)]
    return all(mine.has_trend_of(theirs) for mine, theirs in pairs if np.any(mine.on_paths & theirs.on_paths))


def _mixes_populations(index: Table) -> bool:
    return any(
        len({origin.population for origin in driver.origins if np.ndim(origin.on_paths)}) > 1
        for driver in index.drivers
    )


def _remedy(scheme: list[PathOrigin], index: list[PathOrigin]) -> str:
    """How to bring an index onto the paths of a scheme's table."""
    if not any(mine.seed == theirs.seed for mine in scheme for theirs in index):
        return "The seeds differ. Project both with one seed."
    if any(each.has_jumps for each in scheme) != any(each.has_jumps for each in index):
        return "Only one of them has jumps. Give both the same option jumps."
    strays = [mine for mine in scheme if not any(map(mine.agrees_with, index))]
    if any(mine.is_forecast and len(mine.processes) > 1 for mine in strays):
        return "Make the index a MORT_FORECAST of that forecast's reference, with the same ages and the same last year."
    if any(each.is_forecast for each in (*strays, *unmatched(index, scheme))):
        return (
            "A forecast cannot be tied to another population's trend. "
            "Use MORT_PROJECT of a MORT_SPREAD for the scheme, and of the spread's reference for the index."
        )
    if len(strays) < len(scheme):
        return (
            "Combine the references' tables as the scheme's are: in the same order, with the same weights and method."
        )
    if any(is_second for mine in scheme for _, is_second in mine.processes):
        return "Join the references in a MORT_COUPLE as the scheme's fits are, and project it with the same options."
    if any(mine.processes.get(TREND) == theirs.processes.get(TREND) for mine in scheme for theirs in index):
        return (
            "Two spreads from one reference share their random numbers. "
            "Join them with MORT_COUPLE, or use the reference's table."
        )
    if any(len(mine.processes) > 1 for mine in scheme):
        return "Project that sex's own reference with the same options, or join the two fits with MORT_COUPLE."
    return "Fit the scheme as a MORT_SPREAD from the index's fit for that sex, or join the two fits with MORT_COUPLE."
