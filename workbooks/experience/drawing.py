"""Charts of grids whose number of rows depends on the members and the terms."""

from collections.abc import Sequence

from ..charts import Axes, ChartData, Column, Line, Whiskers, columns
from ..page import BLUE, THREE, Page

SIZE = (545, 300)
_LEVEL_LABELS = 5  # that fit side by side
SIGNED = "+0%;-0%;0%"


def stretched(grid: str, column: int, rows: int) -> str:
    """A column of a grid with a header, its rows repeated or thinned to this many."""
    return f"INDEX({grid},2+ROUND(SEQUENCE({rows},1,0)*(ROWS({grid})-2)/{rows - 1},0),{column})"


def padded(grid: str, column: int | str, rows: int, blank: str = "0", first: int = 2) -> str:
    """A column of a grid from its `first` row, with `blank` after its last."""
    row = f"SEQUENCE({rows},1,{first})"
    return f"IF({row}>ROWS({grid}),{blank},INDEX({grid},IF({row}>ROWS({grid}),1,{row}),{column}))"


def band(x: Column, name: str, middle: Column, ends: Sequence[Column]) -> list[Line]:
    return [Line(name, x, middle, BLUE), *(Line("95% interval", x, end, BLUE, "thin") for end in ends)]


def whiskered(
    places: Sequence[tuple[Page, str]], data: ChartData, axes: Axes, labels: str, figures: Sequence[str], rows: int
) -> None:
    """Columns with intervals. `figures` are formulas for the ratio and its two ends, drawn as excesses over 1."""
    middle, lower, upper = figures
    x = data.one(axes.x, f"={labels}", rows, "General")
    heights = data.one(axes.y, f"={middle}-1", rows, THREE)
    low, high = (data.one(label, f"={end}-1", rows, THREE) for label, end in (("Lower", lower), ("Upper", upper)))
    below = data.one("Interval below", f"={heights}-{low}", rows, THREE)
    above = data.one("Interval above", f"={high}-{heights}", rows, THREE)
    whiskers = Whiskers(low, high, below, above)
    for page, cell in places:
        columns(page, cell, axes, x, [(axes.y, heights)], "General", whiskers=whiskers, slanted=rows > _LEVEL_LABELS)
