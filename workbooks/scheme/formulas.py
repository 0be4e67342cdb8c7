"""Pieces of formula that the scheme's sheets share."""

YEARS = {"": "This year", "Last": "Last year"}  # as defined names begin, and as labels say
NO_LAST_YEAR = 'LastValuationDate=""'


def path_in(cell: str) -> str:
    """Of a cell such as "tables.xlsx; sheet=Men", what stands before the first semicolon."""
    return f'TRIM(LEFT({cell},FIND(";",{cell}&";")-1))'


def options_in(cell: str) -> str:
    """What follows it."""
    return f'MID({cell},FIND(";",{cell}&";")+1,999)'


def if_needed(year: str, formula: str) -> str:
    """A step's formula. Last year's steps are blank unless there is a date for them."""
    return f'=IF({NO_LAST_YEAR},"",{formula})' if year else f"={formula}"


def sums_to(area: str, total: float) -> str:
    """The condition that a sample's figures are as they came."""
    return f"ABS(SUM({area})-{total:.6f})<1E-7"
