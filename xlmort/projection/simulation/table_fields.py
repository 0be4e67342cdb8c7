"""What the table of a projected fit and that of a projected graduation have in common."""

from typing import Any

from xlmort.tables.surface import Driver, Lookup
from xlmort.tables.table import LOWEST_CLOSING_AGE


def projected_fields(ages: range, years: range, lookup: Lookup, paths: int, driver: Driver) -> dict[str, Any]:
    """The fields of a `Table` that has the fitted ages, and is closed only if they reach the end of life."""
    return {
        "ages": ages,
        "years": years,
        "listed": years,
        "lookup": lookup,
        "paths": paths,
        "drivers": (driver,),
        "closes_at": ages.stop,
        "is_closed": ages[-1] >= LOWEST_CLOSING_AGE,
    }
