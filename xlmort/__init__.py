"""Mortality models, improvement tables and pension liabilities: the worksheet functions, from Python."""

from importlib import import_module
from typing import Any

from xlmort.core import version as _version

__version__ = _version.VERSION

# Names are imported when first used, so that the command line and the add-in start quickly.
_HOMES = {
    "core.errors": ["MortError"],
    "core.warnings": ["MortWarning"],
    "experience.exposure.exposed_to_risk": ["exposure"],
    "experience.fit": ["fit_experience"],
    "forecasting.forecast": ["forecast"],
    "graduation.graduate": ["graduate"],
    "graduation.model_risk.table_comparison": ["model_risk"],
    "improvements.converge": ["converge"],
    "improvements.improvement": ["improvement"],
    "model_selection": ["backtest", "compare", "likelihood_ratio_test"],
    "models.apc.fit": ["fit"],
    "models.common.specification": ["Model"],
    "models.spreads.fit": ["spread"],
    "populations.pool": ["pool"],
    "populations.read": ["read_data"],
    "projection.coherence": ["coherence"],
    "projection.combine": ["combine"],
    "projection.couple": ["couple"],
    "projection.project": ["project"],
    "projection.risk_neutral": ["q_forward", "risk_neutral"],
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
    "valuation.contingencies.annuities": ["annuity", "assurance", "joint"],
    "valuation.contingencies.read_increases": ["read_increases"],
    "valuation.contingencies.yield_curve": ["read_curve"],
    "valuation.hedging.swap": ["swap"],
    "valuation.members.read": ["read_members"],
    "valuation.scheme.liability": ["liability"],
    "valuation.scheme.results": ["value_at_risk"],
    "valuation.scheme.risk_margin": ["risk_margin"],
}
_MODULES = {name: f"xlmort.{module}" for module, names in _HOMES.items() for name in names}

_UNCHECKED = ("Model", "MortError", "MortWarning", "function")

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'xlmort' has no attribute '{name}'")
    found = getattr(import_module(_MODULES[name]), name)
    if name not in _UNCHECKED:
        found = import_module("xlmort.interface.calls").public(name, found)
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
