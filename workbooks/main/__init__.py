"""The main template: from deaths and exposures to a pension liability."""

from typing import Any

from .. import sample
from ..parts import frame, members, pool, rates
from ..parts.chart_data import ChartData
from . import forecast, models, start, valuation


def write(book: Any) -> None:
    """A small country's fund: pooled model, spread, simulated improvements, life expectancy and liability."""
    first, data = start.write(book), ChartData(book)
    members.members_page(book, *sample.members(400))
    rates.base_page(book)
    pool.pool_page(book)
    models.model_page(book, data)
    models.projection_page(book, data)
    models.dynamics_page(book)
    valuation.improvement_page(book)
    valuation.expectancy_page(book, data, first)
    valuation.liability_page(book, data, first)
    forecast.forecast_page(book)
    sources = frame.by_sex("Base", "base table") | {"Scheme": "Members"}
    sources |= frame.by_sex("Data", "population") | frame.by_sex("Pool", "reference pool")
    sources |= frame.by_sex("Before", "table before retirement")
    frame.finish(first, "Valuation", sources, "AllHeadlines")
