"""MORT_SWAP: a longevity swap on a scheme's valuation."""

from typing import Annotated, Any, TypedDict, Unpack

from xlmort.sheets.worksheet.cells import Argument, describe_cell
from xlmort.sheets.worksheet.conversion import Converter, HandleLookup, converter_for
from xlmort.sheets.worksheet.handles import hash_in
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.table import Table
from xlmort.valuation.hedging.results import Swap
from xlmort.valuation.hedging.swap import swap
from xlmort.valuation.scheme.results import Valuation
from xlmort.valuation.scheme.risk_margin import Capital


def _number_or_word(argument: Argument, objects: HandleLookup) -> Any:
    is_word = describe_cell(argument.rows[0][0])[:1].isalpha() and argument.rows[0][0] not in (True, False)
    return converter_for(str if is_word else float).read(argument, objects)


def _premium(argument: Argument, objects: HandleLookup) -> Any:
    if any(map(hash_in, describe_cell(argument.rows[0][0]).split("|"))):
        return converter_for(list[Table]).read(argument, objects)
    return _number_or_word(argument, objects)


class SwapOptions(TypedDict, total=False):
    premium: Annotated[
        float | str | list[Table],
        Converter(_premium, "number, capital or tables"),
        "The fixed leg's excess over the expected pensions: a rate, 0 by default; capital; or risk-neutral tables",
    ]
    term: Annotated[float | str, Converter(_number_or_word, "number or life"), "In whole years; for life by default"]
    index: Annotated[list[Table], "For an index swap: the reference's table on the same paths, or two as male|female"]
    ratio: Annotated[
        float | str,
        Converter(_number_or_word, "number or best"),
        "The hedge ratio, which multiplies both legs; 1 by default. best leaves the least variance",
    ]
    cost_of_capital: Annotated[float, "For premium=capital: the yearly rate; 6% by default"]
    capital: Annotated[Capital, "For premium=capital: the standard shock (default), or the one-year value at risk"]
    decay: Annotated[float, "For premium=capital: as in MORT_RISK_MARGIN"]
    floor: Annotated[float, "For premium=capital: as in MORT_RISK_MARGIN"]
    same_trend: Annotated[bool, "For an index swap: true confirms that the scheme's tables have the index's own trend"]


@function("Liabilities")
def mort_swap(valuation: Annotated[Valuation, "A valuation's handle"], **options: Unpack[SwapOptions]) -> Swap:
    """A longevity swap: the scheme pays its expected pensions plus a premium, and receives its actual ones."""
    return swap(valuation, **options)
