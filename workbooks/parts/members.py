"""A template's member data: a sheet that the user may overwrite, or a file."""

from collections.abc import Sequence
from typing import Any

from .. import sample
from . import inputs
from .page import DATE, MONEY, PERCENT, Page, list_page

STILL_SAMPLE = 'AND(MembersFile="",Members!$B$5="S0001")'
FORMULA = '=IF(MembersFile="",MORT_MEMBERS(MemberRows),MORT_MEMBERS(MembersFile))'

_FORMATS = {
    **dict.fromkeys(("birth", "spouse_birth", "entry", "exit"), DATE),
    **dict.fromkeys(("revaluation", "escalation"), PERCENT),
    **dict.fromkeys(("spouse_fraction", "married"), "0%"),
    **dict.fromkeys(("east", "north"), "0.0"),
    "pension": MONEY,
}


def formats(headers: Sequence[str]) -> dict[str, str | None]:
    return {header: _FORMATS.get(header) for header in headers}


def members_page(book: Any, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> Page:
    page = list_page(book, "Members", "The members", formats(headers), rows)
    # Whole columns, so that no member is ever left beneath the range.
    book.define_name("MemberRows", "=Members!$B:$Z")
    return page


def valuation_inputs(page: Page, row: int) -> None:
    """The members file, valuation date and payment frequency, in three rows from `row`."""
    page.input(row, "Members file", "MembersFile", "", "CSV or Excel; blank for the sheet Members")
    page.input(row + 1, "Valuation date", "ValuationDate", sample.VALUATION_DATE, number=DATE)
    inputs.frequency(page, row + 2)
