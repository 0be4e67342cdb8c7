"""Finishing touches for the chart that was placed last."""

from ..charts import Axes, ChartData
from ..page import GREY, INK, THREE, Page
from .models import MODELS

_FONT = {"name": "Calibri", "size": 9, "color": INK}
_HALO = "#F5D76E"


def titled(page: Page, data: ChartData, formula: str, fixed: str) -> None:
    """A title that follows the inputs. Programs that cannot link a title to a cell show the fixed one."""
    cell = data.one("Title", "=" + formula, 1, "General").partition(":")[0]
    page.book.charts[-1].set_title(
        {"name": "=" + cell, "data": [fixed], "name_font": _FONT | {"size": 11, "bold": True}}
    )


def labelled_points(page: Page, data: ChartData, axes: Axes) -> None:
    """Each model at its scores, with reference B square, and a halo on the mode."""
    chart = page.book.charts[-1]

    def add(name: str, key: str, marker: dict[str, object], **more: object) -> None:
        x, y = (data.one(f"{name}, score {i}", f'=MORT_GET(Risk,"scores",{key},"score{i}")', 1, THREE) for i in (1, 2))
        series = {"name": name, "categories": f"={x}", "values": f"={y}", "line": {"none": True}, "marker": marker}
        chart.add_series(series | more)

    add("Mode", 'MORT_GET(Risk,"mode")', _marker("circle", 16, _HALO))
    for model in MODELS:
        shape, side = ("square", "below") if model.reference == "B" else ("circle", "above")
        label = {"series_name": True, "position": side, "font": _FONT | {"size": 8, "color": model.colour}}
        add(model.label, f'"{model.label}"', _marker(shape, 7, model.colour), data_labels=label)
    chart.set_legend({"position": "bottom", "font": _FONT, "delete_series": list(range(3, 3 + len(MODELS)))})
    font = {"name_font": _FONT | {"bold": False}, "num_font": _FONT, "label_position": "low"}
    chart.set_x_axis(font | {"name": axes.x, "num_format": axes.number, "line": {"color": GREY}, "crossing": "min"})


def _marker(shape: str, size: int, colour: str) -> dict[str, object]:
    return {"type": shape, "size": size, "fill": {"color": colour}, "border": {"none": True}}
