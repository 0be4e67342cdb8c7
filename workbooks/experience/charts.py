"""Column charts with intervals, for results whose number of rows depends on the members and the terms."""

from collections.abc import Sequence

from ..parts.chart_data import ChartData
from ..parts.charts import Axes, Whiskers, columns
from ..parts.page import THREE, Page

_LEVEL_LABELS = 5  # that fit side by side


def columns_with_intervals(
    places: Sequence[tuple[Page, str]], data: ChartData, axes: Axes, labels: str, figures: Sequence[str], rows: int
) -> None:
    """Columns with intervals. `figures` are formulas for the ratio and its two ends, drawn as excesses over 1."""
    middle, lower, upper = figures
    x = data.column(axes.x, f"={labels}", rows, "General")
    heights = data.column(axes.y, f"={middle}-1", rows, THREE)
    low, high = (data.column(label, f"={end}-1", rows, THREE) for label, end in (("Lower", lower), ("Upper", upper)))
    below = data.column("Interval below", f"={heights}-{low}", rows, THREE)
    above = data.column("Interval above", f"={high}-{heights}", rows, THREE)
    whiskers = Whiskers(low, high, below, above)
    for page, area in places:
        columns(page, area, axes, x, heights, whiskers=whiskers, slanted=rows > _LEVEL_LABELS)
