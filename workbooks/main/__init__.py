"""The main template: from deaths and exposures to a pension liability."""

from typing import Any

from .. import sample
from ..parts import frame, members, pooling, rates
from ..parts.chart_data import ChartData
from . import modelling, start, valuing


def write(book: Any) -> None:
    """A small country's fund: pooled model, spread, simulated improvements, life expectancy and liability."""
    first, data = start.write(book), ChartData(book)
    members.members_page(book, *sample.members(400))
    rates.base_page(book)
    pooling.pool_page(book)
    modelling.model_page(book, data)
    modelling.projection_page(book, data)
    modelling.dynamics_page(book)
    valuing.improvement_page(book)
    valuing.expectancy_page(book, data, first)
    valuing.liability_page(book, data, first)
    frame.finish(first, "Valuation")
