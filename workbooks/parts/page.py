"""Writing a sheet in the style that all templates share: heading, inputs, steps and tables."""

import datetime
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Literal
from weakref import WeakKeyDictionary

from xlsxwriter.utility import xl_cell_to_rowcol, xl_range, xl_rowcol_to_cell

INK, BLUE, GREY, PALE = "#1F2933", "#1F4E79", "#66707A", "#EAF0F6"
RED, ORANGE, GREEN = "#B3261E", "#C55A11", "#2E7D5B"

WHOLE, MONEY, DATE = "0", "#,##0", "yyyy-mm-dd"
TWO, THREE, FOUR, PERCENT = "0.00", "0.000", "0.0000", "0.00%"

HANDLES = "Each green cell is a handle: it stands for an object that the next step uses."

_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"font_size": 18, "bold": True, "font_color": BLUE},
    "note": {"font_color": GREY, "font_size": 9},
    "section": {"bold": True, "font_size": 11, "font_color": BLUE, "bottom": 1, "bottom_color": BLUE},
    "header": {"bold": True, "bg_color": PALE, "text_wrap": True},
    "input": {"font_color": "#0000C0", "bg_color": "#FFF9E5", "border": 1, "border_color": "#D9CFA8"},
    "handle": {"font_color": GREEN, "font_size": 9},
    "headline": {"bold": True},
    "alert": {"bold": True, "font_color": ORANGE},
}
_SPILL = re.compile(r"((?:'[^']+'!|\w+!)?\$?[A-Z]+\$?\d+)#")
_FIELD = re.compile(r"\{(.*?)\}")
_LINE = 15  # points: a row's usual height
_FORMATS: WeakKeyDictionary[Any, dict[str, Any]] = WeakKeyDictionary()


class Page:
    """A worksheet of a template. Labels stand in column B, and figures from column C."""

    def __init__(
        self, book: Any, name: str, title: str, note: str, widths: Sequence[float] = (32,), width: float = 11
    ) -> None:
        self.book, self.name, self.sheet = book, name, book.add_worksheet(name)
        self.sheet.hide_gridlines(2)
        self.sheet.set_landscape()
        self.sheet.set_paper(9)
        self.sheet.set_margins(0.4, 0.4, 0.5, 0.5)
        self.sheet.fit_to_pages(1, 1)
        self.sheet.set_footer("&L&8&F, &A&R&8Page &P of &N", {"margin": 0.25})
        self._widths: dict[int, float] = {}
        self._heights: dict[int, float] = {}
        for column, own in enumerate([2, *widths]):
            self._set_width(column, column, own)
        self._set_width(len(widths) + 1, 130, width)
        self.height(1, 30)
        self.text("B1", title, "title")
        self.text("B2", note, "note")
        self.highlight("C4:D200", '=LEFT(C4,6)="#MORT!"', font_color=RED)  # a handle that failed

    def _set_width(self, first: int, last: int, width: float) -> None:
        self.sheet.set_column(first, last, width, self.format())
        self._widths |= dict.fromkeys(range(first, last + 1), width)

    def width(self, columns: str, width: float) -> None:
        first, last = (xl_cell_to_rowcol(f"{letter}1")[1] for letter in (columns.split(":") * 2)[:2])
        self._set_width(first, last, width)

    def height(self, row: int, points: float) -> None:
        self.sheet.set_row(row - 1, points)
        self._heights[row - 1] = points

    def pixels(self, area: str) -> tuple[int, int]:
        """An area's width and height."""
        rows, columns = _spans(area)
        wide = sum(int(7 * self._widths[column] + 5.5) for column in columns)
        return wide, sum(int(self._heights.get(row, _LINE) * 4 / 3) for row in rows)

    def format(self, style: str = "plain", number: str | None = None, **more: Any) -> Any:
        properties = {"font_name": "Calibri", "font_size": 10, "font_color": INK, "valign": "vcenter", **_STYLES[style]}
        if style == "input" and number in (None, "@"):
            properties["text_wrap"] = True  # a row with no set height grows to hold a long path or list
        elif style == "input" or number == MONEY:
            properties["shrink"] = True  # a number cannot wrap, and would show as ###
        properties |= ({"num_format": number, "align": "right"} if number else {}) | more
        formats = _FORMATS.setdefault(self.book, {})
        if (key := repr(properties)) not in formats:
            formats[key] = self.book.add_format(properties)
        return formats[key]

    def text(self, cell: str, text: str, style: str = "plain", **more: Any) -> None:
        self.sheet.write_string(cell, text, self.format(style, **more))

    def caption(self, cell: str, text: str, style: str = "plain", **more: Any) -> None:
        """Text that follows the inputs: what stands in braces is a formula."""
        if _FIELD.search(text):
            self.formula(cell, '="' + _FIELD.sub(r'"&(\1)&"', text) + '"', style=style, **more)
        else:
            self.text(cell, text, style, **more)

    def section(self, area: str, title: str) -> None:
        self.fill(area, self.format("section"))
        self.caption(area.partition(":")[0], title, "section")

    def headers(self, cell: str, labels: Sequence[Any], number: str = "General") -> None:
        """A row of headers: the first over labels, the others over figures."""
        row, column = xl_cell_to_rowcol(cell)
        for i, label in enumerate(labels):
            self.sheet.write(row, column + i, label, self.format("header", number if i else None))

    def fill(self, area: str, cell_format: Any) -> None:
        for row, column in product(*_spans(area)):
            self.sheet.write_blank(row, column, None, cell_format)

    def formula(
        self, area: str, formula: str, number: str | None = None, style: str = "plain", name: str = "", **more: Any
    ) -> None:
        """A formula in the first cell of `area`, all of which is formatted for it to spill into."""
        cell, cell_format = area.partition(":")[0], self.format(style, number, **more)
        self.fill(area, cell_format)
        # It is stored with no value, since a 0 could be taken for a result.
        self.sheet.write_dynamic_array_formula(
            f"{cell}:{cell}", _SPILL.sub(r"ANCHORARRAY(\1)", formula), cell_format, ""
        )
        if name:
            self.define(name, cell)

    def table(self, cell: str, formula: str, rows: int, numbers: Sequence[str | None], headed: bool = True) -> None:
        """A formula that spills labels down its first column, figures in these formats, and a header row."""
        row, column = xl_cell_to_rowcol(cell)
        for i, number in enumerate([None, *numbers]):
            align = {} if number else {"align": "left"}
            self.fill(
                f"{xl_rowcol_to_cell(row, column + i)}:{xl_rowcol_to_cell(row + rows, column + i)}",
                self.format("plain", number, **align),
            )
            if headed:
                self.sheet.write_blank(row, column + i, None, self.format("header", number and "General"))
        self.formula(cell, formula, style="header" if headed else "plain")

    def step(self, row: int, label: str, formula: str, name: str) -> None:
        """A handle, which runs on over the empty cells to its right."""
        self.text(f"B{row}", label)
        self.formula(f"C{row}", formula, style="handle", name=name)

    def input(
        self,
        row: int,
        label: str,
        name: str,
        value: Any,
        note: str = "",
        number: str | None = None,
        choices: Sequence[Any] = (),
        between: tuple[float, float] | None = None,
    ) -> None:
        cell, number = f"C{row}", number or ("@" if isinstance(value, str) else WHOLE)
        self.text(f"B{row}", label)
        write = self.sheet.write_datetime if isinstance(value, datetime.date) else self.sheet.write
        write(cell, value, self.format("input", number, align="left"))
        self.text(f"D{row}", note, "note", indent=1)
        self.define(name, cell)
        if choices:
            self.sheet.data_validation(cell, {"validate": "list", "source": list(choices)})
        elif between:
            rule = {"validate": "integer" if number in (WHOLE, MONEY) else "decimal", "criteria": "between"}
            message = f"Give a number from {between[0]:g} to {between[1]:g}."
            self.sheet.data_validation(
                cell, rule | {"minimum": between[0], "maximum": between[1], "error_message": message}
            )

    def entries(
        self, cell: str, rows: Sequence[Sequence[Any]], numbers: Sequence[str | None], style: str = "input"
    ) -> None:
        top, left = xl_cell_to_rowcol(cell)
        # The first column holds labels, and stands under a header on the left.
        formats = [self.format(style, number, align="right" if i else "left") for i, number in enumerate(numbers)]
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                self.sheet.write(top + r, left + c, value, formats[c])

    def define(self, name: str, area: str) -> None:
        self.book.define_name(name, f"={self.at(area)}")

    def at(self, area: str) -> str:
        """The absolute reference to an area of this sheet."""
        sheet = f"'{self.name}'" if " " in self.name else self.name
        return f"{sheet}!" + re.sub(r"([A-Z]+)(\d+)", r"$\1$\2", area)

    def highlight(self, area: str, condition: str, **look: Any) -> None:
        """By default, as the row that is best or chosen."""
        look = look or {"bold": True, "bg_color": "#DDEFE5"}
        rule = {"type": "formula", "criteria": condition, "format": self.book.add_format(look)}
        self.sheet.conditional_format(area, rule)

    def heat(self, area: str, limit: float, red: Literal["low", "high"]) -> None:
        """Colour an area as a heat map, which needs a `heat_key`. Red is always the end with more deaths."""
        low, high = ("#E58368", "#6BAED6")[:: 1 if red == "low" else -1]
        ends = {
            "min_value": -limit,
            "mid_value": 0,
            "max_value": limit,
            "min_color": low,
            "mid_color": "#FFFFFF",
            "max_color": high,
        }
        self.sheet.conditional_format(
            area, {"type": "3_color_scale", **{f"{end}_type": "num" for end in ("min", "mid", "max")}, **ends}
        )

    def heat_key(self, area: str, limit: float, red: Literal["low", "high"], number: str, ends: Sequence[str]) -> None:
        """The legend of `heat`, in two rows: colours with their values, over what the low and the high end mean.

        The area's columns are shared equally among nine values, or five if nine do not divide them.
        """
        (top, bottom), columns = _spans(area)
        steps = 5 if len(columns) % 9 else 9
        each, look = len(columns) // steps, self.format("plain", number, align="center", font_size=9)
        for step, first in enumerate(columns[: each * steps : each]):
            if each > 1:
                self.sheet.merge_range(top, first, top, first + each - 1, "", look)
            self.sheet.write_number(top, first, limit * (2 * step / (steps - 1) - 1), look)
        first, last = columns[0], columns[each * steps - 1]
        self.heat(xl_range(top, first, top, last), limit, red)
        self.text(xl_rowcol_to_cell(bottom, first), ends[0], "note")
        self.text(xl_rowcol_to_cell(bottom, last), ends[1], "note", align="right")


def _spans(area: str) -> tuple[range, range]:
    (top, left), (bottom, right) = (xl_cell_to_rowcol(corner) for corner in (area.split(":") * 2)[:2])
    return range(top, bottom + 1), range(left, right + 1)


def data_page(book: Any, name: str, title: str, note: str, first_width: float = 10, width: float = 12) -> Page:
    """A sheet of data, as against a step. Its tab is grey, which puts it at the back."""
    page = Page(book, name, title, note, (first_width,), width)
    page.sheet.set_tab_color(GREY)
    page.sheet.fit_to_pages(1, 0)
    return page


def list_page(
    book: Any, name: str, title: str, columns: Mapping[str, str | None], rows: Sequence[Sequence[Any]]
) -> Page:
    """Sample rows for the user to overwrite. `columns` gives each header's number format."""
    note = "The sample is simulated. Overwrite it, or name a file among the inputs."
    page = data_page(book, name, title, note, width=max(12, *(len(header) for header in columns)))
    page.sheet.set_portrait()
    page.sheet.freeze_panes(4, 0)
    page.sheet.repeat_rows(3)
    page.headers("B4", list(columns))
    page.entries("B5", rows, list(columns.values()))
    return page
