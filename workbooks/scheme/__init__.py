"""The template that values a pension scheme, and explains the change since last year."""

from typing import Any

from .. import sample
from ..parts import frame, members, rates
from ..parts.chart_data import ChartData
from ..parts.page import PERCENT
from . import financial, membership, mortality, results, start, valuation


def write(book: Any) -> None:
    """A pension scheme with tranches and a table for each group: liability, sensitivities and analysis of change."""
    simulated = {
        "members": members.STILL_SAMPLE,
        **mortality.STILL_SAMPLE,
        **financial.STILL_SAMPLE,
    }
    first, data = start.write(book, simulated), ChartData(book)
    membership.member_pages(book)
    rates.base_page(book)
    rates.rates_page(book, "Scale rates", "Yearly improvements", sample.improvement_scale(), PERCENT, "ScaleRates")
    mortality.inputs_page(book)
    financial.increases_page(book)
    financial.curves_page(book)
    results.liability_page(book, data, first)
    results.cashflows_page(book)
    results.sensitivities_page(book)
    results.change_page(book, data, first)
    valuation.valuation_page(book, data)
    mortality.tables_pages(book)
    sources = {"Scheme": "Members", "InterestCurve": "Discount curve", "InflationCurve": "Inflation curve"}
    sources |= frame.by_sex("Base", "base table of the row other") | frame.by_sex("Scale", "scale of the row other")
    sources |= {
        "LastScheme": "Last year's members",
        "LastInterestCurve": "Last year's discount curve",
        "LastInflationCurve": "Last year's inflation curve",
    }
    frame.finish(first, "Valuation", sources)
