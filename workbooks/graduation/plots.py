"""Finishing touches for the chart that was placed last."""

from ..charts import Axes, ChartData
from ..page import GREY, INK, RED, THREE, Page
from .models import MODELS

_FONT = {"name": "Calibri", "size": 9, "color": INK}


def titled(page: Page, data: ChartData, formula: str) -> None:
    """A title that follows the inputs."""
    cell = data.one("Title", "=" + formula, 1, "General").partition(":")[0]
    page.book.charts[-1].set_title({"name": "=" + cell, "name_font": _FONT | {"size": 11, "bold": True}})


def labelled_points(page: Page, data: ChartData, axes: Axes) -> None:
    """Each model at its scores, with reference B hollow, and a star on the mode."""
    chart = page.book.charts[-1]

    def add(name: str, key: str, marker: dict[str, object], **more: object) -> None:
        x, y = (data.one(f"{name}, score {i}", f'=MORT_GET(Risk,"scores",{key},"score{i}")', 1, THREE) for i in (1, 2))
        series = {"name": name, "categories": f"={x}", "values": f"={y}", "line": {"none": True}, "marker": marker}
        chart.add_series(series | more)

    for model in MODELS:
        fill = {"color": "#FFFFFF" if model.reference == "B" else model.colour}
        marker = {"type": "square" if model.reference == "B" else "circle", "size": 7, "fill": fill}
        label = {"series_name": True, "position": "above", "font": _FONT | {"size": 8, "color": model.colour}}
        add(model.label, f'"{model.label}"', marker | {"border": {"color": model.colour}}, data_labels=label)
    star = {"type": "star", "size": 12, "fill": {"none": True}, "border": {"color": RED}}
    add("Mode", 'MORT_GET(Risk,"mode")', star)
    chart.set_legend({"position": "bottom", "font": _FONT, "delete_series": list(range(2, 2 + len(MODELS)))})
    font = {"name_font": _FONT | {"bold": False}, "num_font": _FONT, "label_position": "low"}
    chart.set_x_axis(font | {"name": axes.x, "num_format": axes.number, "line": {"color": GREY}, "crossing": "min"})
