"""The one description of what each kind of object shows: its charts, and the items that a reviewer should see."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from xlmort.core.errors import MortError
from xlmort.core.result import Result
from xlmort.core.threads import one_thread
from xlmort.core.warnings import collecting
from xlmort.display import of_fits, of_tables, of_valuations
from xlmort.display.charts import Chart, Charts
from xlmort.experience.exposure.exposed_to_risk import Exposure
from xlmort.experience.financial_backtest import FinancialBacktest
from xlmort.experience.results import Experience
from xlmort.forecasting.results import Forecast
from xlmort.graduation.model_risk.table_comparison import ModelRisk
from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.spreads.danish_benchmark import DanishBenchmark
from xlmort.populations.population import Population
from xlmort.projection.backtest import Backtest
from xlmort.projection.coherence import Coherence
from xlmort.projection.couple import Couple
from xlmort.projection.risk_neutral import RiskNeutral
from xlmort.tables.scale import Scale
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.read_increases import Increases
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.hedging.results import Swap
from xlmort.valuation.members.members import Members
from xlmort.valuation.scheme.results import Valuation


class Contents(NamedTuple):
    """What one kind of object shows beside its summary and warnings."""

    charts: Callable[[Any], Charts]
    tables: tuple[str, ...] = ()  # the items that a reviewer should see
    on_request: tuple[str, ...] = ()  # those charts and items that are slow, and shown only where they are asked for


# A kind that is not here shows what its parent class does.
CONTENTS: dict[type[Result], Contents] = {
    Population: Contents(of_tables.of_population),
    Exposure: Contents(of_tables.of_population, ("reconciliation", "queries")),
    Table: Contents(of_tables.of_table, ("dynamics", "dynamics_tests")),
    Forecast: Contents(of_tables.of_forecast, ("models", "backtest"), ("backtest",)),
    RiskNeutral: Contents(of_tables.of_table, ("prices", "quotes")),
    Scale: Contents(of_tables.of_scale),
    Coherence: Contents(of_tables.of_coherence, ("crossovers",)),
    ModelRisk: Contents(of_tables.of_model_risk, ("range", "scores")),
    FittedModel: Contents(of_fits.of_fit, ("tests",)),
    APCFit: Contents(of_fits.of_apc_fit, ("tests",)),
    DanishBenchmark: Contents(of_fits.of_benchmark, ("coefficients", "selection", "tests")),
    Couple: Contents(of_fits.of_couple, ("dynamics", "dynamics_tests", "tests")),
    Backtest: Contents(of_fits.of_backtest, ("errors",)),
    FinancialBacktest: Contents(of_fits.of_financial_backtest, ("models",)),
    Experience: Contents(of_fits.of_experience, ("coefficients", "terms", "credibility", "reconciliation", "queries")),
    Members: Contents(of_valuations.of_members, ("columns", "bad_rows")),
    Curve: Contents(of_valuations.of_curve),
    Increases: Contents(of_valuations.of_increases, ("rules",)),
    Valuation: Contents(
        of_valuations.of_valuation,
        ("groups", "tranches", "sensitivities", "capital", "capital_by_year", "risks", "bad_rows"),
        ("sensitivities", "capital", "capital_by_year", "risks", "fan"),
    ),
    Swap: Contents(of_valuations.of_swap, ("hedges",)),
}


def contents_of(kind: type[Result]) -> Contents:
    """An added function's own kind of object shows only its summary."""
    return next((CONTENTS[each] for each in kind.__mro__ if each in CONTENTS), Contents(lambda _: {}))


def charts_of(result: Result, requested: Collection[str] | None = None) -> Charts:
    """Its charts by name, the main one first. Of the slow ones only those that are `requested`, unless that is None."""
    contents = contents_of(type(result))
    charts = contents.charts(result)
    return {name: chart for name, chart in charts.items() if _is_wanted(name, contents, requested)}


def main_items(result: Result, requested: Collection[str]) -> list[str]:
    contents = contents_of(type(result))
    return [name for name in contents.tables if _is_wanted(name, contents, requested)]


def _is_wanted(name: str, contents: Contents, requested: Collection[str] | None) -> bool:
    return requested is None or name in requested or name not in contents.on_request


def calculated(chart: Callable[[], Chart]) -> Chart:
    """Looking at an object raises no warning: it has its own already."""
    with one_thread(), collecting():
        return chart()


def tables_of(result: Result, item: str) -> dict[str, Any]:
    """An item's tables by heading, or the reason why it has none.

    An experience's effects are in as many units as it has terms, so each term gets its own table.
    """
    try:
        with one_thread(), collecting():
            if item == "effects" and isinstance(result, Experience) and result.model.terms:
                return {f"{item}: {term.name}": result.effect_of(term.name) for term in result.model.terms}
            return {item: result.get(item)}
    except MortError as error:
        return {item: f"Not available: {str(error).replace('item: ', '')}"}


def item_description(result: Result, heading: str) -> str:
    """Without the help on keys."""
    return result.ITEMS[heading.partition(":")[0]].partition("; key")[0]
