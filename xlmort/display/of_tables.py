"""The charts of populations, tables and scales, and of comparisons between tables."""

from functools import partial

import numpy as np
import pandas as pd

from xlmort.core.paths import PathValues
from xlmort.core.spans import format_span
from xlmort.display.charts import Band, BarChart, Charts, HeatMap, LineChart, evenly_chosen
from xlmort.forecasting.results import Forecast
from xlmort.graduation.model_risk.table_comparison import ModelRisk
from xlmort.populations.population import Population
from xlmort.projection.coherence import Coherence
from xlmort.tables.scale import Scale
from xlmort.tables.surface import Surface
from xlmort.tables.table import Table

FAN = "5th to 95th percentile"

_FEW_DEATHS = 10  # in a cell; if most have fewer, single years would show little but chance
_MOST_YEARS_POOLED = 30
_USUAL_AGES = (65, 75, 85)
_MOST_SIMULATED = 5_000_000  # numbers for one age of a fan; beyond this it skips years
_Q, _M = "Probability of death q (log scale)", "Deaths per year of exposure (log scale)"
_IMPROVEMENT = "Improvement a year"


def of_population(data: Population) -> Charts:
    ages = pd.Index(data.rows.middles, name="age")

    def by_age() -> LineChart:
        frame = pd.DataFrame(data.crude, ages, data.years)[evenly_chosen(data.years, 3)].rename(columns=str)
        if len(data.years) <= _MOST_YEARS_POOLED and (data.died < _FEW_DEATHS).mean() > 0.5:
            known = ~np.isnan(data.died + data.exposed)
            died, exposed = (each.sum(axis=1, where=known) for each in (data.died, data.exposed))
            frame = pd.DataFrame({format_span(data.years): died / np.where(exposed > 0, exposed, np.nan)}, ages)
        note = f"The last age group, from {data.rows.starts[-1]}, includes all older ages." if data.open_age else ""
        return LineChart(title="Crude death rates", frame=frame, x_label="Age", y_label=_M, is_log=True, note=note)

    def by_age_and_year() -> HeatMap:
        title = "Crude death rates by age and year"
        return HeatMap(title=title, frame=data.rates, x_label="Year", y_label="Age", unit=_M, is_log=True)

    def shares() -> BarChart:
        frame = data.members[["share"]].set_axis([each.name or f"number {n}" for n, each in enumerate(data.pooled, 1)])
        return BarChart(title="Shares of the pool", frame=frame, x_label="Population", y_label="Share", in_percent=True)

    charts: Charts = {"rates": by_age}
    if len(data.years) > 1:
        charts["heat_map"] = by_age_and_year
    return charts | ({"members": shares} if data.pooled else {})


def of_table(table: Table) -> Charts:
    def by_age() -> LineChart:
        frame = table.rates()
        if table.is_generational:
            frame = frame[evenly_chosen(table.listed, 4)]
        title = f"Rates by age{_on_central_path(table)}"
        return LineChart(title=title, frame=frame.rename(columns=str), x_label="Age", y_label=_Q, is_log=True)

    def improvements() -> HeatMap:
        q = table.rates()
        earlier = q.shift(axis=1)
        frame = (1 - q / earlier.where(earlier > 0)).iloc[:, 1:]
        return _improvement_map(table, frame, "Improvement in q")

    if not table.is_generational:
        return {"rates": by_age}
    by_year = partial(_by_year, table, _ages_to_show(table.ages), "Rates by year", _Q)
    return {"by_year": by_year, "rates": by_age, "improvements": improvements}


def of_forecast(forecast: Forecast) -> Charts:
    def weights() -> BarChart:
        frame = forecast.models.drop("forecast")[["weight"]]
        return BarChart(title="Weights of the models", frame=frame, x_label="Model", y_label="Weight", in_percent=True)

    return of_table(forecast) | {"models": weights}


def of_scale(scale: Scale) -> Charts:
    def by_age() -> LineChart:
        frame = scale.rates().rename(columns=str)
        title = f"Improvement by age{_on_central_path(scale)}"
        return LineChart(title=title, frame=frame, x_label="Age", y_label=_IMPROVEMENT, in_percent=True, level=0)

    if not scale.is_generational:
        return {"rates": by_age}
    ages = _ages_to_show(scale.ages)[: 1 if scale.paths else None]  # several ages' fans would cover each other
    return {
        "rates": lambda: _improvement_map(scale, scale.rates(), f"Improvement in {scale.acts_on}"),
        "by_year": partial(_by_year, scale, ages, "Improvement by year", _IMPROVEMENT),
    }


def _on_central_path(surface: Surface) -> str:
    return ", central path" if surface.paths else ""


def _ages_to_show(ages: range) -> list[int]:
    return list(_USUAL_AGES) if all(age in ages for age in _USUAL_AGES) else evenly_chosen(ages, 3)


def _improvement_map(surface: Surface, frame: pd.DataFrame, title: str) -> HeatMap:
    return HeatMap(
        title=title + _on_central_path(surface),
        frame=frame,
        x_label="Year",
        y_label="Age",
        unit=_IMPROVEMENT,
        in_percent=True,
        centre=0,
        is_high_red=False,
        least_reach=0.005,
    )


def _by_year(surface: Surface, ages: list[int], title: str, y_label: str) -> LineChart:
    """The central rates at a few ages, each in its fan if there are paths."""
    step = -(-len(surface.listed) * surface.paths // _MOST_SIMULATED) or 1
    years = np.array(sorted({*surface.listed[::step], surface.listed[-1]}))
    columns, bands = {}, []
    for age in ages:
        name, rates = f"age {age}", PathValues(partial(surface.lookup, np.full_like(years, age), years), len(years))
        columns[name] = rates.central()
        if surface.paths > 1:
            bands.append(band := Band(name, f"{name}, 5%", f"{name}, 95%", FAN))
            columns[band.lower], columns[band.upper] = np.quantile(rates.simulated(surface.paths), [0.05, 0.95], axis=1)
    notes = [f"Lines are the central path. Percentiles are of each year's {surface.paths:,} paths."] if bands else []
    if bands and any(driver.is_priced for driver in surface.drivers):
        notes.append("The paths are risk-neutral.")
    if step > 1:
        notes.append(f"One year in {step} is shown.")
    is_scale = isinstance(surface, Scale)
    return LineChart(
        title=title,
        frame=pd.DataFrame(columns, pd.Index(years, name="year")),
        x_label="Year",
        y_label=y_label,
        bands=tuple(bands),
        note=" ".join(notes),
        is_log=not is_scale,
        in_percent=is_scale,
        level=0 if is_scale else None,
    )


def of_coherence(coherence: Coherence) -> Charts:
    def ratios() -> HeatMap:
        return HeatMap(
            title="Ratio of the forces of mortality, central path",
            frame=coherence.ratios(),
            x_label="Year",
            y_label="Age",
            unit="Table / other table (log scale)",
            is_log=True,
            centre=1,
            least_reach=0.02,
        )

    def gap() -> LineChart:
        return LineChart(
            title="Gap in period life expectancy, central path",
            frame=coherence.by_year()[["gap"]],
            x_label="Year",
            y_label="Table less other table, in years",
            level=0,
            note=f"Life expectancy counts the ages {coherence.ages[0]} to {coherence.ages[-1]}.",
        )

    return {"ratios": ratios, "by_year": gap}


def of_model_risk(risk: ModelRisk) -> Charts:
    def differences() -> LineChart:
        frame = risk.expectancies.sub(risk.range["median"], axis=0)
        title = "Partial life expectancy, less the tables' median"
        return LineChart(title=title, frame=frame, x_label="Age", y_label="Years", level=0)

    def spread() -> LineChart:
        return LineChart(
            title=f"Partial life expectancy over {risk.term:g} years",
            frame=risk.range[["median", "lowest", "highest"]],
            x_label="Age",
            y_label="Years",
            bands=(Band("median", "lowest", "highest", "lowest to highest table"),),
        )

    return {"expectancies": differences, "range": spread}
