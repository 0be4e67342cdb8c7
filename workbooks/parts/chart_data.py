"""The sheet of figures and captions that the charts are drawn from."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

from xlsxwriter.utility import xl_col_to_name

from .page import FOUR, TWO, WHOLE, data_page

NAME = "Chart data"
POINTS = 121  # of a line over ages, years or cohorts, however many of those there are

PEN_POINTS = 240  # of the line that fills a band

Column = str  # an absolute reference

_OF_BOOK: "WeakKeyDictionary[Any, ChartData]" = WeakKeyDictionary()


class ChartData:
    """The sheet Chart data. Its columns have fixed lengths, so a chart's ranges hold when the ages or years change."""

    def __init__(self, book: Any) -> None:
        note = (
            "The figures behind the charts. Ages and years repeat if there are fewer of them than rows. "
            "Only the first columns are printed."
        )
        self._page, self._next_column, self._next_caption = data_page(book, NAME, NAME, note, 60), 2, 5
        self._page.sheet.print_area("A1:J45")
        self._page.height(4, 54)
        self._page.sheet.freeze_panes(4, 0)
        self._page.text("B4", "Captions", "header")
        self._steps: dict[Column, tuple[Column, ...]] = {}
        self._shadings: dict[tuple[Column, Column], Column] = {}
        _OF_BOOK[book] = self

    @staticmethod
    def of(book: Any) -> "ChartData":
        return _OF_BOOK[book]

    def columns(self, labels: Sequence[str], formula: str, rows: int, number: str) -> list[Column]:
        """A formula that fills a column under each label."""
        letters = [xl_col_to_name(self._next_column + i) for i in range(len(labels))]
        self._next_column += len(labels)
        for letter, label in zip(letters, labels, strict=True):
            self._page.text(f"{letter}4", label, "header", align="right")
        self._page.formula(f"{letters[0]}5:{letters[-1]}{4 + rows}", formula, number)
        return [self._page.at(f"{letter}5:{letter}{4 + rows}") for letter in letters]

    def column(self, label: str, formula: str, rows: int, number: str) -> Column:
        return self.columns([label], formula, rows, number)[0]

    def span(self, label: str, first: str, last: str, rows: int = POINTS) -> Column:
        """The whole numbers from the first to the last, repeated or thinned to this many."""
        return self.column(label, f"=ROUND({first}+SEQUENCE({rows},1,0)*({last}-({first}))/{rows - 1},0)", rows, WHOLE)

    def consecutive(self, label: str, first: str, rows: int) -> Column:
        """Consecutive whole numbers."""
        return self.column(label, f"={first}+SEQUENCE({rows},1,0)", rows, WHOLE)

    def zigzag(self, x: Column, lower: Column, upper: Column) -> tuple[Column, Column]:
        """The x and y of a line that fills a band, by going to and fro between its edges. `x` must not fall.

        LibreOffice cannot put an area on a scatter chart's axes, but it draws a line just as Excel does.
        A point at which an edge is not a number is #N/A, which charts leave out.
        """
        if x not in self._steps:
            self._steps[x] = self._even_steps(x)
        across, before, after, share, side = self._steps[x]
        if (lower, upper) not in self._shadings:
            edges = f"IF({{1,0}},{lower},{upper})"
            edges = f"IF(ISNUMBER({edges}),{edges},NA())"
            between = f"=INDEX({edges},{before},{side})*(1-{share})+INDEX({edges},{after},{side})*{share}"
            self._shadings[lower, upper] = self.column("Band shading, y", between, PEN_POINTS, FOUR)
        return across, self._shadings[lower, upper]

    def _even_steps(self, x: Column) -> tuple[Column, ...]:
        """Equal steps along `x`; the rows on either side of each; how far it is between them; and 1 or 2 in turn."""

        def column(label: str, formula: str, number: str) -> Column:
            return self.column(f"Band shading, {label}", f"={formula}", PEN_POINTS, number)

        first, last = (f"{end}(IF(ISNUMBER({x}),{x}))" for end in ("MIN", "MAX"))
        part = f"SEQUENCE({PEN_POINTS},1,0)/{PEN_POINTS - 1}"
        across = column("x", f"IF({part}=1,{last},{first}+({last}-{first})*{part})", TWO)
        before = column("row before", f"XMATCH({across},{x},-1,-1)", WHOLE)
        after = column("row after", f"{before}+({across}>INDEX({x},{before},1))", WHOLE)
        left, right = (f"INDEX({x},{row},1)" for row in (before, after))
        share = column("share", f"({across}-{left})/({right}-{left}+({after}={before}))", TWO)
        return across, before, after, share, column("edge", f"1+MOD(SEQUENCE({PEN_POINTS}),2)", WHOLE)

    def caption(self, text: str) -> str:
        """A chart's title, or a line's name, that follows the inputs: what stands in braces is a formula."""
        cell = f"B{self._next_caption}"
        self._next_caption += 1
        self._page.caption(cell, text)
        return "=" + self._page.at(cell)


def resampled(grid: str, column: int, rows: int) -> str:
    """A column of a grid with a header, its rows repeated or thinned to this many."""
    return f"INDEX({grid},2+ROUND(SEQUENCE({rows},1,0)*(ROWS({grid})-2)/{rows - 1},0),{column})"


def padded(grid: str, column: int | str, rows: int, blank: str = "0", first: int = 2) -> str:
    """A column of a grid from its `first` row, with `blank` after its last."""
    row = f"SEQUENCE({rows},1,{first})"
    return f"IF({row}>ROWS({grid}),{blank},INDEX({grid},IF({row}>ROWS({grid}),1,{row}),{column}))"
