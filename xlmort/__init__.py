"""Mortality models, improvement tables and pension liabilities: the worksheet functions, from Python."""

from importlib import import_module
from typing import Any

from xlmort.core import version as _version

__version__ = _version.VERSION

# Names are imported when first used, so that the command line and the add-in start quickly.
_HOMES = {
    "core.errors": ["MortError"],
    "experience.exposure": ["exposure"],
    "experience.fitting": ["fit_experience"],
    "graduation.graduating": ["graduate"],
    "graduation.model_risk": ["model_risk"],
    "judging": ["backtest", "compare", "likelihood_ratio_test"],
    "models.fitting": ["fit"],
    "models.model": ["Model"],
    "models.pool": ["pool"],
    "models.reading": ["read_data"],
    "models.spreads.spread": ["spread"],
    "projection.coherence": ["coherence"],
    "projection.couple": ["couple"],
    "projection.pricing": ["q_forward", "risk_neutral"],
    "projection.projecting": ["project"],
    "sheets.batch.running": ["run_cases"],
    "sheets.headless.recalculation": ["recalculate"],
    "sheets.registry": ["function"],
    "tables.adjust": ["adjust"],
    "tables.apply": ["apply"],
    "tables.blend": ["blend"],
    "tables.close": ["close"],
    "tables.converge": ["converge"],
    "tables.improvement": ["improvement"],
    "tables.indices": ["decompose", "indices"],
    "tables.life": ["life_expectancy", "q", "survival"],
    "tables.published": ["read_table"],
    "tables.taper": ["taper"],
    "valuation.annuities": ["annuity", "assurance", "joint"],
    "valuation.curve": ["read_curve"],
    "valuation.liability": ["liability"],
    "valuation.members": ["read_members"],
    "valuation.valuation": ["value_at_risk"],
}
_MODULES = {name: f"xlmort.{module}" for module, names in _HOMES.items() for name in names}

_UNCHECKED = ("Model", "MortError", "function")

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'xlmort' has no attribute '{name}'")
    found = getattr(import_module(_MODULES[name]), name)
    if name not in _UNCHECKED:
        found = import_module("xlmort.core.boundary").checked(found)
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
