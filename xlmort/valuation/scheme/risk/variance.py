"""The variance of a liability over the run-off, split among the risks that are simulated."""

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.result import with_value_column
from xlmort.valuation.scheme.risk.simulation import SchemeSimulation

# What each risk is, and what would simulate it.
_RISKS = {
    "trend": ("The tables' future improvements", "use tables with paths"),
    "level": ("Mis-estimation of the experience", "add experience and misestimation=true"),
    "deaths": ("The members' own deaths", "add deaths=random"),
}


def variance_by_risk(simulation: SchemeSimulation) -> pd.DataFrame:
    """Each risk's variance with the others held at their central values, the remainder, and the total.

    A risk that is not simulated has NaN, since its variance is unknown rather than zero.
    """
    alone = simulation.by_risk()
    variances = {risk: _variance(totals) for risk, totals in alone.items()}
    notes = [f"Not simulated: {remedy}" if alone[risk] is None else what for risk, (what, remedy) in _RISKS.items()]
    total = _variance(simulation.run_off.totals)
    variance = pd.Series({**variances, "interaction": total - np.nansum([*variances.values()]), "total": total})
    notes += ["The rest: joint effects and sampling error", "The simulated risks together"]
    deviation = np.sqrt(variance.drop("interaction"))
    columns = {"variance": variance, "share": variance / (total or np.nan), "sd": deviation, "note": notes}
    return with_value_column(pd.DataFrame(columns, variance.index).rename_axis("risk"), "variance")


def _variance(totals: Floats | None) -> float:
    return np.nan if totals is None or len(totals) < 2 else float(totals.var(ddof=1))
