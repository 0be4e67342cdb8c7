"""The charts of members, yield curves, increases, valuations and swaps."""

from functools import partial

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import count, listing
from xlmort.core.spans import ALL_YEARS
from xlmort.display.charts import Band, BarChart, Chart, Charts, LineChart, histogram
from xlmort.display.of_tables import FAN
from xlmort.valuation.contingencies.read_increases import Increases
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.hedging.results import Swap
from xlmort.valuation.members.members import Members
from xlmort.valuation.scheme.results import Valuation

_CURRENCY = "in the pensions' currency"
_YEAR = "Year in which the twelve months start"
_AGE_FIELDS = {"birth": "Year of birth", "age": "Age", "entry_age": "Age at entry"}


def of_members(members: Members) -> Charts:
    charts: Charts = {"rows": partial(_by_age, members, np.ones(len(members.fields)), "Rows", "Number of rows")}
    if members.column("pension", 0).any():
        charts["pension"] = partial(_by_age, members, members.column("pension"), "Pensions", "Total pension a year")
    return charts


def _by_age(members: Members, amounts: Floats, what: str, y_label: str) -> BarChart:
    """Totals by sex and whole age or year of birth, or by sex alone where the rows have neither."""
    sexes = pd.Series(members.column("sex")).map({1: "male", 0: "female"}).fillna("sex not stated")
    field = max(_AGE_FIELDS, key=lambda each: np.isfinite(members.column(each)).sum())
    years = np.floor(members.column(field))
    known = (np.abs(years) < ALL_YEARS.stop) & np.isfinite(amounts)
    if not known.any():
        frame = pd.Series(amounts).groupby(sexes).sum().to_frame(what.lower())
        return BarChart(title=f"{what} by sex", frame=frame, x_label="Sex", y_label=y_label)
    frame = pd.Series(amounts[known]).groupby([years[known], sexes.to_numpy()[known]]).sum().unstack(fill_value=0)
    frame = frame.reindex(np.arange(frame.index.min(), frame.index.max() + 1), fill_value=0)
    x_label, missing = _AGE_FIELDS[field], int((~known).sum())
    note = f"The chart leaves out {count(missing, 'row')} with a blank or unreadable figure." if missing else ""
    return BarChart(title=f"{what} by {x_label.lower()}", frame=frame, x_label=x_label, y_label=y_label, note=note)


def of_curve(curve: Curve) -> Charts:
    def rates() -> Chart:
        if curve.in_segments:
            frame = curve.rates[["rate"]].rename(index=lambda term: f"from {term:g} years")
            return BarChart(title="Segment rates", frame=frame, x_label="Term", y_label="Rate a year", in_percent=True)
        frame = curve.rates[["rate", "forward"]].set_axis(["zero rate", "forward rate up to the term"], axis=1)
        return LineChart(
            title="Yield curve", frame=frame, x_label="Term in years", y_label="Rate a year", in_percent=True
        )

    return {"rates": rates}


def of_increases(increases: Increases) -> Charts:
    def rates() -> LineChart:
        return LineChart(
            title="Increases in payment",
            frame=increases.rates.round(12),
            x_label="Years from the valuation date",
            y_label="Increase a year",
            in_percent=True,
            level=0,
        )

    return {"rates": rates}


def of_valuation(valuation: Valuation) -> Charts:
    def cashflows() -> BarChart:
        frame = valuation.cashflows[["members", "spouses"]]
        return BarChart(
            title="Expected cash flows" + (", central path" if valuation.paths else ""),
            frame=frame if frame["spouses"].any() else frame[["members"]],
            x_label=_YEAR,
            y_label=f"Payments, {_CURRENCY}",
        )

    def distribution() -> BarChart:
        totals = np.asarray(valuation.total("paths"))
        low, high, extreme = np.quantile(totals, [0.05, 0.95, 0.995])
        marks = {"central": float(valuation.total()), "5%": low, "95%": high, "99.5%": extreme}
        title = f"The liability on {valuation.paths:,} paths"
        return histogram(title, totals, f"Liability, {_CURRENCY}", marks, "The percentages are percentiles.")

    def fan() -> LineChart:
        stats = {"central": None, "5%": 0.05, "95%": 0.95}
        return LineChart(
            title=f"Cash flows on {valuation.paths:,} paths",
            frame=pd.DataFrame({name: valuation.cashflows_by(None, stat)["cash flow"] for name, stat in stats.items()}),
            x_label=_YEAR,
            y_label=f"Payments, {_CURRENCY}",
            bands=(Band("central", "5%", "95%", FAN),),
        )

    def sensitivities() -> BarChart:
        frame = valuation.sensitivities[["change"]]
        return BarChart(title="Sensitivities", frame=frame, x_label="Assumption", y_label=f"Change, {_CURRENCY}")

    def risks() -> BarChart:
        shares = valuation.risks.drop("total")[["share"]]
        unknown = shares.index[shares["share"].isna()]
        return BarChart(
            title="Sources of the liability's variance",
            frame=shares.dropna(),
            x_label="Risk",
            y_label="Share of the variance",
            in_percent=True,
            note=f"Not simulated: {listing(unknown)}." if len(unknown) else "",
        )

    on_paths: Charts = {"total": distribution, "fan": fan, "risks": risks} if valuation.paths > 1 else {}
    return {"cashflows": cashflows, **on_paths, "sensitivities": sensitivities}


def of_swap(swap: Swap) -> Charts:
    def legs() -> LineChart:
        return LineChart(
            title="The legs of the swap" + (", central path" if swap.paths else ""),
            frame=swap.legs()[["fixed", "floating"]],
            x_label=_YEAR,
            y_label=f"Payments, {_CURRENCY}",
        )

    def net() -> LineChart:
        stats = {"central": None, "5%": 0.05, "95%": 0.95} if swap.paths > 1 else {"central": None}
        return LineChart(
            title="The scheme's net receipts: floating less fixed",
            frame=pd.DataFrame({name: swap.legs(stat)["net"] for name, stat in stats.items()}),
            x_label=_YEAR,
            y_label=f"Receipts, {_CURRENCY}",
            bands=(Band("central", "5%", "95%", FAN),) if swap.paths > 1 else (),
            level=0,
        )

    def hedges() -> BarChart:
        frame, title = swap.hedges[["value at risk"]], "Value at risk at 99.5% over the run-off"
        return BarChart(title=title, frame=frame, x_label="Hedge", y_label=f"Value at risk, {_CURRENCY}")

    return {"net": net, "legs": legs, **({"hedges": hedges} if swap.paths > 1 else {})}
