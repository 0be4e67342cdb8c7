"""The sheets that every template has: Start, Sources, Errors, Warnings and Recipe."""

from collections.abc import Mapping, Sequence
from typing import Any

from . import chart_data
from .inputs import SEXES
from .page import GREEN, RED, Page

_WIDTH = 150  # characters that print at a size fit to read
_LONGEST_LINE = 255
_WRAPPED_ROWS = 80
_SOURCE_ROWS = 14  # a title, the item source with its header, and a gap
_WARNINGS_SHOWN, _LONGEST_SHOWN = 3, 200  # on the first sheet: how many, and how many characters of each


def start_page(
    book: Any, title: str, note: str, own_data: Sequence[str], simulated: Mapping[str, str], last_column: str = "I"
) -> Page:
    """Inputs go in columns B to D and results from F, both from row 10.

    `simulated` gives, for each kind of input, the condition that it is still the sample.
    """
    book.set_properties({"title": title, "comments": "An xlmort template. Its sample data are simulated."})
    book.set_size(2400, 1500)
    page = Page(book, "Start", title, note, (25, 38, 44, 2, 38), 12)
    named = "&".join(f'IF({condition},", {part}","")' for part, condition in simulated.items())
    still = f'"Still simulated, for illustration only: "&MID({named},3,200)&"."'
    page.formula("B3", f'=IF(OR({",".join(simulated.values())}),{still},"")', style="alert")
    page.section(f"B4:{last_column}4", "To put in your own data")
    for row, line in enumerate(own_data, 5):
        page.text(f"B{row}", f"{row - 4}.  {line}")
    return page


def finish(start: Page, final: str, sources: Mapping[str, str], trigger: str = "Headlines") -> None:
    """Add the sheets of sources, errors and warnings, and the recipe of the object named `final`.

    `sources` has a title for each object that was read, by its name.
    """
    book, widths = start.book, (20, 20, _WIDTH - 20)
    _sources_page(book, sources)
    for name, note in (
        ("Errors", "The cells that fail. A cause is listed before the cells that fail because of it."),
        ("Warnings", "These warnings did not stop the calculation. Read them before you rely on the results."),
    ):
        page = _wrapped_page(book, name, note, widths)
        page.formula("B4", f"=MORT_{name.upper()}({trigger})", style="headline")
        page.fill("C4:D4", page.format("headline"))

    recipe = _wrapped_page(book, "Recipe", f"The steps, inputs and versions behind {final}.", (6, 15, 55, _WIDTH - 25))
    recipe.table("B4", f'=MORT_GET({final},"recipe")', 0, [None] * 3)
    _show_errors_and_warnings(start)
    arrange(book)


def _sources_page(book: Any, sources: Mapping[str, str]) -> None:
    note = "What was read from each file or sheet. Check the header and the first and last figures against the source."
    page = Page(book, "Sources", "Sources", note, (14,), 48)
    page.text(
        "B3", "Only the first population of a pool is printed. The others are in the columns to its right.", "note"
    )
    page.sheet.set_portrait()
    page.sheet.fit_to_pages(1, 0)
    tops = range(4, 4 + _SOURCE_ROWS * len(sources), _SOURCE_ROWS)
    for top, (name, title) in zip(tops, sources.items(), strict=True):
        page.section(f"B{top}:D{top}", title)
        source = f'=IF({name}="","Not used.",MORT_GET({name},"source"))'
        page.formula(f"B{top + 1}:BJ{top + _SOURCE_ROWS - 2}", source, align="left")
        # A file's title is long. It is in the third row, or under a header in the fourth.
        page.fill(f"C{top + 3}:BJ{top + 4}", page.format(align="left", text_wrap=True))
        for row in (top + 3, top + 4):
            page.height(row, 28)
    page.sheet.print_area(f"A1:D{tops.stop - 2}")
    page.sheet.set_h_pagebreaks([top - 1 for top in tops[3::3]])


def by_sex(name: str, title: str) -> dict[str, str]:
    """For `finish`: the men's and the women's object of this name."""
    return {f"{sex}{name}": f"{who}, {title}" for sex, who in SEXES.items()}


def _show_errors_and_warnings(start: Page) -> None:
    """Above the headline results: the first error or the number of warnings, and then the first few warnings."""
    failed = '"Error in "&INDEX(Errors!B4#,2,1)&": "&INDEX(Errors!B4#,2,3)'
    # A long warning runs on to further rows, which name no cell.
    number = 'SUMPRODUCT(--(INDEX(Warnings!B4#,0,1)<>""))-1'
    counted = f'IF({number}=1,"1 warning",{number}&" warnings")&". The sheet Warnings has the full text."'
    state = f'IF(IFERROR(ROWS(Errors!B4#),1)>1,{failed},IF({number}=0,"No warnings.",{counted}))'
    start.formula("B8", f"={state}", style="alert", font_color=RED)
    start.highlight("B8", '=B8="No warnings."', font_color=GREEN)

    # B9 is merged, so it cannot hold an array formula. SUMPRODUCT makes Excel work on the whole range all the same.
    last = 4 + _WRAPPED_ROWS
    cells = f"Warnings!B5:B{last}"
    first_rows = f'ROW({cells})*({cells}<>"")+{last}*({cells}="")'
    lines = []
    for place in range(1, 1 + _WARNINGS_SHOWN):
        row = f"SUMPRODUCT(SMALL({first_rows},{place}))"
        cell, text = (f"INDEX(Warnings!{column}1:{column}{last},{row})" for column in "BD")
        short = f'IF(LEN({text})>{_LONGEST_SHOWN},LEFT({text},{_LONGEST_SHOWN})&"...",{text})'
        lines.append(f'IF({cell}="","",{cell}&": "&{short}&CHAR(10))')
    look = start.format(font_size=9, font_color=RED, text_wrap=True, valign="top")
    start.sheet.merge_range("B9:I9", "", look)
    start.sheet.write_formula("B9", "=" + "&".join(lines), look, "")
    start.height(9, 13 * _WARNINGS_SHOWN + 2)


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
