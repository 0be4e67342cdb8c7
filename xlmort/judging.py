"""Comparing and backtesting, for every kind of model."""

from xlmort.models.comparison import compare
from xlmort.projection.backtest import backtest

__all__ = ["backtest", "compare"]
