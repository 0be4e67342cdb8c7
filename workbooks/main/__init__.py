"""The main template: from deaths and exposures to a pension liability."""

from typing import Any

from .. import common, pooling, sample
from ..charts import ChartData
from . import modelling, start, valuing


def write(book: Any) -> None:
    """A small country's fund: pooled model, spread, simulated improvements, life expectancy and liability."""
    first, data = start.write(book), ChartData(book)
    common.members_page(book, 400)
    common.base_rates_page(book)
    pooling.pool_page(book, common.sample_populations(book, list(sample.POPULATIONS)))
    modelling.model_page(book, data)
    modelling.projection_page(book, data)
    modelling.dynamics_page(book)
    valuing.improvement_page(book)
    valuing.expectancy_page(book, data, first)
    valuing.liability_page(book, data, first)
    common.check_pages(book, first, "Valuation")
    common.arrange(book)
