"""Mortality models, improvement tables and pension liabilities: the worksheet functions, from Python."""

from importlib import import_module
from typing import Any

from xlmort.core import version as _version

__version__ = _version.VERSION

# Names are imported when first used, so that the command line and the add-in start quickly.
# Editors read __init__.pyi instead. After a change here, run `python -m xlmort.interface.stub`.
_HOMES = {
    "core.errors": ["MortError"],
    "core.result": ["Result"],
    "core.warnings": ["MortWarning"],
    "experience.exposure.exposed_to_risk": ["Exposure", "exposure"],
    "experience.financial_backtest": ["FinancialBacktest"],
    "experience.fit": ["fit_experience"],
    "experience.results": ["Experience"],
    "forecasting.forecast": ["forecast"],
    "forecasting.results": ["Forecast"],
    "graduation.graduate": ["graduate"],
    "graduation.model_risk.table_comparison": ["ModelRisk", "model_risk"],
    "graduation.smoothing.base": ["Graduation"],
    "improvements.converge": ["converge"],
    "improvements.improvement": ["improvement"],
    "interface.examples": ["sample_data"],
    "model_selection": ["backtest", "compare", "likelihood_ratio_test"],
    "models.apc.fit": ["fit"],
    "models.apc.results": ["APCFit"],
    "models.common.fitted_model": ["FittedModel"],
    "models.common.specification": ["Model"],
    "models.spreads.fit": ["spread"],
    "populations.pool": ["pool"],
    "populations.population": ["Population"],
    "populations.read": ["read_data"],
    "projection.backtest": ["Backtest"],
    "projection.coherence": ["Coherence", "coherence"],
    "projection.combine": ["combine"],
    "projection.couple": ["Couple", "couple"],
    "projection.project": ["project"],
    "projection.risk_neutral": ["RiskNeutral", "q_forward", "risk_neutral"],
    "sheets.batch.run": ["run_cases"],
    "sheets.recalc.recalculate": ["recalculate"],
    "sheets.worksheet.registry": ["function"],
    "sources.formats.soa_library": ["find_tables"],
    "tables.life_functions": ["life_expectancy", "q", "survival"],
    "tables.lifespan_indices": ["decompose", "indices"],
    "tables.operations.adjust": ["adjust"],
    "tables.operations.apply": ["apply"],
    "tables.operations.blend": ["blend"],
    "tables.operations.close": ["close"],
    "tables.operations.taper": ["taper"],
    "tables.read": ["read_table"],
    "tables.scale": ["Scale"],
    "tables.table": ["Table"],
    "valuation.contingencies.annuities": ["annuity", "assurance", "joint"],
    "valuation.contingencies.read_increases": ["Increases", "read_increases"],
    "valuation.contingencies.yield_curve": ["Curve", "read_curve"],
    "valuation.hedging.results": ["Swap"],
    "valuation.hedging.swap": ["swap"],
    "valuation.members.members": ["Members"],
    "valuation.members.read": ["read_members"],
    "valuation.scheme.liability": ["liability"],
    "valuation.scheme.results": ["Valuation"],
    "valuation.scheme.risk_margin": ["risk_margin"],
    "valuation.scheme.value_at_risk": ["value_at_risk"],
}
_MODULES = {name: f"xlmort.{module}" for module, names in _HOMES.items() for name in names}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'xlmort' has no attribute '{name}'")
    found = getattr(import_module(_MODULES[name]), name)
    if name.islower() and name != "function":  # classes and the decorator are given as they are
        found = import_module("xlmort.interface.calls").checked(name, found)
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
