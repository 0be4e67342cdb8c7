"""The charts of fits, graduations, backtests and experiences."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from xlmort.display.charts import Band, Chart, Charts, HeatMap, LineChart
from xlmort.experience.financial_backtest import FinancialBacktest
from xlmort.experience.results import Experience
from xlmort.graduation.smoothing.base import Graduation
from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.spreads.danish_benchmark import DanishBenchmark
from xlmort.projection.backtest import Backtest
from xlmort.projection.couple import Couple
from xlmort.tables.table import q_of

_WIDEST_FACTOR = 50  # the interval of a level with very few deaths would flatten the rest of the chart


def of_fit(fit: FittedModel) -> Charts:
    return {"residuals": partial(_residuals, fit), "rates": partial(_crude_and_fitted, fit)}


def _residuals(fit: FittedModel, whose: str = "") -> HeatMap:
    return HeatMap(
        title=f"Standardised residuals{whose}",
        frame=fit.residuals,
        x_label="Year",
        y_label="Age",
        unit="(Actual - expected) / standard deviation",
        centre=0,
        least_reach=3,
    )


def _crude_and_fitted(fit: FittedModel) -> LineChart:
    place = int(np.flatnonzero(fit.observations.year_weights)[-1])
    columns = {"fitted": fit.rates.to_numpy()[:, place], "crude": q_of(fit.data.crude[:, place])}
    bands: tuple[Band, ...] = ()
    if isinstance(fit, Graduation):
        columns |= {"lower": fit.lower.to_numpy()[:, place], "upper": fit.upper.to_numpy()[:, place]}
        bands = (Band("fitted", "lower", "upper", f"{100 * fit.level:g}% pointwise interval"),)
    return LineChart(
        title=f"Crude and fitted rates in {fit.data.years[place]}",
        frame=pd.DataFrame(columns, pd.Index(fit.data.rows.middles, name="age")),
        x_label="Age",
        y_label="Probability of death q (log scale)",
        is_log=True,
        points=("crude",),
        bands=bands,
    )


def _effect(title: str, frame: pd.DataFrame, x_label: str, link: str) -> LineChart:
    return LineChart(title=title, frame=frame, x_label=x_label, y_label=f"Effect on the {link} scale")


def of_apc_fit(fit: APCFit) -> Charts:
    """Each index has a chart of its own, since their sizes may differ a hundredfold."""
    charts, link = of_fit(fit), fit.observations.link.name
    for name in (indices := fit.period_effects):
        charts[name] = partial(
            LineChart, title=f"Period index {name}", frame=indices[[name]], x_label="Year", y_label="Index"
        )
    if not isinstance(cohorts := fit.cohort_effects, str):
        every_year = cohorts.reindex(range(cohorts.index.min(), cohorts.index.max() + 1))
        charts["gamma"] = partial(_effect, "Cohort effect gamma", every_year, "Year of birth", link)
    by_age = fit.age_effects.set_axis(pd.Index(fit.data.rows.middles, name="age"))
    for name in ("alpha", "trend"):
        if name in by_age:
            charts[name] = partial(_effect, f"Age effect {name}", by_age[[name]], "Age", link)
    estimated = [f"beta{number}" for number, loading in enumerate(fit.model.period, 1) if loading == "free"]
    if estimated:
        title = "Loadings of the period indices"
        charts["beta"] = partial(LineChart, title=title, frame=by_age[estimated], x_label="Age", y_label="Loading")
    return charts


def of_benchmark(fit: DanishBenchmark) -> Charts:
    def ratio() -> LineChart:
        return LineChart(
            title="Ratio to the benchmark", frame=fit.long_run, x_label="Age", y_label="Ratio of forces", level=1
        )

    return of_fit(fit) | {"long_run": ratio}


def of_couple(couple: Couple) -> Charts:
    fits = dict(zip(("first", "second"), couple.fits, strict=True))

    def residuals(which: str) -> HeatMap:
        """On one scale of colours for both fits, since they are seen side by side."""
        reach = max(_residuals(fit).ends[1] for fit in couple.fits)
        return replace(_residuals(fits[which], f" of the {which} fit"), reach=reach)

    charts: Charts = {which: partial(residuals, which) for which in fits}
    leading = [fit.period_effects.iloc[:, :1].add_prefix(f"{which} ") for which, fit in fits.items()]
    frame = pd.concat(leading, axis=1).sort_index()
    title = "The first period index of each fit"
    return charts | {"period_effects": partial(LineChart, title=title, frame=frame, x_label="Year", y_label="Index")}


def of_backtest(backtest: Backtest) -> Charts:
    def deaths() -> LineChart:
        scored = np.isfinite(backtest.forecast).any(axis=0)
        frame = backtest.deaths[["forecast", "actual", "lower", "upper"]].astype(float)
        frame.loc[~scored] = np.nan
        return LineChart(
            title="Actual and forecast deaths",
            frame=frame,
            x_label="Year",
            y_label="Deaths",
            points=("actual",),
            bands=(Band("forecast", "lower", "upper", f"{100 * backtest.level:g}% interval"),),
        )

    def errors() -> HeatMap:
        return HeatMap(
            title="Forecast errors",
            frame=backtest.residuals,
            x_label="Year",
            y_label="Age",
            unit="ln(actual / forecast deaths)",
            centre=0,
            least_reach=0.05,
        )

    return {"deaths": deaths, "residuals": errors}


def of_financial_backtest(backtest: FinancialBacktest) -> Charts:
    def liabilities() -> LineChart:
        return LineChart(
            title=f"Forecast and actual liability at the end of {backtest.year}",
            frame=backtest.models[["mean", "actual", "lower", "upper"]],
            x_label="Model",
            y_label="Liability, in the pensions' currency",
            bands=(Band("mean", "lower", "upper", f"{100 * backtest.level:g}% interval"),),
        )

    return {"models": liabilities}


def of_experience(experience: Experience) -> Charts:
    def ratios() -> LineChart:
        by_age = experience.actual_expected
        frame = by_age[["ratio", "lower", "upper", "model"]]
        highest = max(3.0, 1.2 * float(frame["model"].max()))
        return LineChart(
            title="Actual against expected deaths" + (", by amounts" if "by lives" in by_age else ""),
            frame=frame,
            x_label="Age",
            y_label="Actual / expected on the tables",
            bands=(Band("ratio", "lower", "upper", "95% interval"),),
            level=1,
            limits=(0, highest) if frame["upper"].max() > 2 * highest else None,
        )

    terms = {term.name: partial(_term_effect, experience, term.name) for term in experience.model.terms}
    return {"actual_expected": ratios, **terms}


def _term_effect(experience: Experience, term: str) -> Chart:
    effect, title, unit = experience.effect_of(term), f"Effect of {term}", "Factor on mortality (log scale)"
    first = str(effect.index.name)
    second = effect.columns[0]
    if second != "estimate" and not pd.api.types.is_numeric_dtype(effect.index):  # each pair of two factors' levels
        effect, first = (
            effect.set_axis(effect.index.astype(str) + ", " + effect[second].astype(str)),
            f"{first}, {second}",
        )
    elif second != "estimate":
        frame = effect.reset_index(names="first axis").pivot(index=second, columns="first axis", values="factor")
        note = "The item effects has each cell's 95% interval."
        return HeatMap(
            title=title, frame=frame, x_label=first, y_label=second, unit=unit, is_log=True, centre=1, note=note
        )
    frame, widest = effect[["factor", "lower", "upper"]], (1 / _WIDEST_FACTOR, _WIDEST_FACTOR)
    is_within = ((frame >= widest[0]) & (frame <= widest[1])).all(axis=None)
    return LineChart(
        title=title,
        frame=frame,
        x_label=first,
        y_label=unit,
        is_log=True,
        bands=(Band("factor", "lower", "upper", "95% interval"),),
        level=1,
        note="This factor multiplies those of the other terms." if len(experience.model.terms) > 1 else "",
        limits=None if is_within else widest,
    )
