"""The sheets that every template has: Start, Errors, Warnings and Recipe."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from . import chart_data
from .page import RED, Page

_WIDTH = 150  # characters that print at a size fit to read
_LONGEST_LINE = 255
_WRAPPED_ROWS = 80


def start_page(
    book: Any, title: str, note: str, own_data: Sequence[str], simulated: Mapping[str, str], last_column: str = "I"
) -> Page:
    """Inputs go in columns B to D and results from F, both from row 10.

    `simulated` gives, for each kind of input, the condition that it is still the sample.
    """
    book.set_properties({"title": title, "comments": "An xlmort template. Its sample data are simulated."})
    book.set_size(2400, 1500)
    page = Page(book, "Start", title, note, (25, 27, 42, 2, 38), 12)
    named = "&".join(f'IF({condition},", {part}","")' for part, condition in simulated.items())
    still = f'"Still simulated, for illustration only: "&MID({named},3,200)&"."'
    page.formula("B3", f'=IF(OR({",".join(simulated.values())}),{still},"")', style="alert")
    page.section(f"B4:{last_column}4", "To put in your own data")
    for row, line in enumerate(own_data, 5):
        page.text(f"B{row}", f"{row - 4}.  {line}")
    return page


def warnings_of(handle: str) -> str:
    return f'MORT_GET({handle},"warnings")'


def finish(start: Page, final: str, warnings: Mapping[str, str] | None = None, trigger: str = "Headlines") -> None:
    """Add the sheets Errors, Warnings and Recipe for the handle `final`, and an alert on the first sheet.

    Where several handles are final, `warnings` gives a heading and a formula for each.
    """
    book, warnings = start.book, warnings or {"Warning": warnings_of(final)}
    errors = _wrapped_page(book, "Errors", "The cells that fail, first causes first.", (20, 20, _WIDTH - 20))
    errors.formula("B4", f"=MORT_ERRORS({trigger})", style="headline")
    errors.fill("C4:D4", errors.format("headline"))

    # Side by side, so that no list is ever in another's way.
    note = "Warnings that did not stop the work. Read them before you sign."
    page = _wrapped_page(book, "Warnings", note, [_WIDTH / len(warnings)] * len(warnings))
    letters = [xl_col_to_name(1 + i) for i in range(len(warnings))]
    for letter, (heading, formula) in zip(letters, warnings.items(), strict=True):
        page.text(f"{letter}4", heading, "header")
        page.formula(f"{letter}5", f"={formula}", text_wrap=True, valign="top")

    recipe = _wrapped_page(book, "Recipe", f"The steps, inputs and versions behind {final}.", (6, 15, 55, _WIDTH - 25))
    recipe.table("B4", f'=MORT_GET({final},"recipe")', 0, [None] * 3)

    failed = '"Error in "&INDEX(Errors!B4#,2,1)&": "&INDEX(Errors!B4#,2,3)'
    clean = ",".join(f'IFERROR(Warnings!{letter}5="None.",TRUE)' for letter in letters)
    warning_alert = f'IF(AND({clean}),"","There are warnings: read them on the sheet Warnings.")'
    start.formula("B8", f"=IF(IFERROR(ROWS(Errors!B4#),1)>1,{failed},{warning_alert})", style="alert", font_color=RED)
    arrange(book)


def _wrapped_page(book: Any, name: str, note: str, widths: Sequence[float]) -> Page:
    """Excel does not fit a row to what spills into it, so each has room for the longest line."""
    page = Page(book, name, name, note, widths)
    page.sheet.fit_to_pages(1, 0)
    wrapped = page.format(text_wrap=True, valign="top", align="left")
    for column, width in enumerate(widths, 1):
        page.sheet.set_column(column, column, width, wrapped)
    for row in range(5, 5 + _WRAPPED_ROWS):
        page.height(row, 3 + 13 * -(-_LONGEST_LINE // (1.15 * widths[-1])))
    return page


def arrange(book: Any) -> None:
    """Move the sheets of data behind the steps, although the steps' formulas needed them written first."""
    book.worksheets_objs.sort(key=lambda sheet: (sheet.name == chart_data.NAME, bool(sheet.tab_color)))
    for index, sheet in enumerate(book.worksheets_objs):
        sheet.index = index
