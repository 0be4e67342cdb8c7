# Written by `python -m xlmort.interface.stub` from the library's docstrings and the help in udfs/. Do not edit it.
# ruff: noqa
# fmt: off
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.errors import MortError as MortError
from xlmort.core.result import Result as Result
from xlmort.core.warnings import MortWarning as MortWarning
from xlmort.experience.exposure.exposed_to_risk import Exposure as Exposure
from xlmort.experience.financial_backtest import FinancialBacktest as FinancialBacktest
from xlmort.experience.results import Experience as Experience
from xlmort.forecasting.results import Forecast as Forecast
from xlmort.graduation.model_risk.table_comparison import ModelRisk as ModelRisk
from xlmort.graduation.smoothing.base import Graduation as Graduation
from xlmort.interface.examples import SampleData
from xlmort.models.apc.results import APCFit as APCFit
from xlmort.models.common.fitted_model import FittedModel as FittedModel
from xlmort.models.common.specification import Model as Model
from xlmort.populations.population import Population as Population
from xlmort.projection.backtest import Backtest as Backtest
from xlmort.projection.coherence import Coherence as Coherence
from xlmort.projection.couple import Couple as Couple
from xlmort.projection.risk_neutral import RiskNeutral as RiskNeutral
from xlmort.sheets.worksheet.cells import Failure
from xlmort.sheets.worksheet.registry import function as function
from xlmort.tables.scale import Scale as Scale
from xlmort.tables.table import Table as Table
from xlmort.valuation.contingencies.read_increases import Increases as Increases
from xlmort.valuation.contingencies.yield_curve import Curve as Curve
from xlmort.valuation.hedging.results import Swap as Swap
from xlmort.valuation.members.members import Members as Members
from xlmort.valuation.scheme.rating import RiskFactors
from xlmort.valuation.scheme.results import Valuation as Valuation

__all__ = [
    "APCFit",
    "Backtest",
    "Coherence",
    "Couple",
    "Curve",
    "Experience",
    "Exposure",
    "FinancialBacktest",
    "FittedModel",
    "Forecast",
    "Graduation",
    "Increases",
    "Members",
    "Model",
    "ModelRisk",
    "MortError",
    "MortWarning",
    "Population",
    "Result",
    "RiskNeutral",
    "Scale",
    "Swap",
    "Table",
    "Valuation",
    "adjust",
    "annuity",
    "apply",
    "assurance",
    "backtest",
    "blend",
    "close",
    "coherence",
    "combine",
    "compare",
    "converge",
    "couple",
    "decompose",
    "exposure",
    "find_tables",
    "fit",
    "fit_experience",
    "forecast",
    "function",
    "graduate",
    "improvement",
    "indices",
    "joint",
    "liability",
    "life_expectancy",
    "likelihood_ratio_test",
    "model_risk",
    "pool",
    "project",
    "q",
    "q_forward",
    "read_curve",
    "read_data",
    "read_increases",
    "read_members",
    "read_table",
    "recalculate",
    "risk_margin",
    "risk_neutral",
    "run_cases",
    "sample_data",
    "spread",
    "survival",
    "swap",
    "taper",
    "value_at_risk",
]
__version__: str

def adjust(
    table: Table,
    factor: float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | Sequence[Any] | pd.Series | pd.DataFrame | str = 1.0,
    age_shift: float | str = 0,
    *,
    acts_on: Literal["q", "mu"] = 'q',
    shock: Literal["longevity", "mortality", "catastrophe"] | None = None,
    start: Any = None,
) -> Table:
    r"""Adjust a table by an age rating, then a multiplier, then a Solvency II shock, and return the new table.

    `age_shift=2` uses the rates of lives two years older. `factor` is a number or a schedule by age, and multiplies q,
    or the force of mortality with `acts_on=mu`. `shock` is `longevity` (q × 0.8), `mortality` (q × 1.15) or
    `catastrophe` (q + 0.0015 for twelve months), from the year or date `start`.

    Parameters
    ----------
    table : Table
        A mortality table.
    factor : float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | pd.Series | pd.DataFrame | str, optional
        A multiplier of the rates, or a dict or a Series of ages and multipliers, interpolated linearly.
    age_shift : float | str, optional
        An age rating in years. 2 uses the rates of lives two years older.
    acts_on : Literal["q", "mu"], optional
        Whether the factor multiplies q (default) or the force of mortality mu.
    shock : Literal["longevity", "mortality", "catastrophe"] | None, optional
        A Solvency II shock. longevity is q × 0.8, and mortality is q × 1.15. catastrophe is q + 0.0015 for twelve
        months from start.
    start : Any, optional
        The year or date at which the shock begins.

    Returns
    -------
    Table
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.adjust(sample.improved, 0.9, -1)
    >>> result
    <table male with lilee male tapered adjusted 16-121 2024-2144 1000 paths>
    """

def annuity(
    table: Table,
    age: ArrayLike | Sequence[Any],
    year: Any,
    interest: ArrayLike | Sequence[Any] | Curve,
    defer: ArrayLike | Sequence[Any] | None = None,
    term: ArrayLike | Sequence[Any] | None = None,
    frequency: ArrayLike | Sequence[Any] | None = None,
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    basis: Literal["cohort", "period"] = 'cohort',
    timing: Literal["advance", "arrears", "mid", "continuous"] = ...,
    escalation: float | str = ...,
    revaluation: float | str = ...,
    increases: Increases | None = ...,
    increase_date: Any = ...,
    guarantee: float | str = ...,
    method: Literal["exact", "udd", "woolhouse"] = ...,
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate the expected present value of 1 a year for life, from exact age `age` at the year or date `year`.

    `interest` is a yearly effective rate or a curve from `read_curve`. Payments start after `defer` years, run for at
    most `term` years, and are made `frequency` times a year: by default at once, for life, and yearly in advance. The
    options are `timing`, `escalation` in payment, `revaluation` in deferment, `guarantee` in years, and `method` for
    ages within the year. `escalation` and `revaluation` are rates, or names of rules in `increases`, which come from
    `read_increases`. A rate of escalation is granted on each anniversary, or on `increase_date`, such as "04-01".
    `stat` is None for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a
    labelled Series or DataFrame if any argument is a list or a grid.

    Parameters
    ----------
    table : Table
        A mortality table.
    age : ArrayLike
        The exact age of the life.
    year : Any
        The year or date at which the life has that age, such as 2026 or 2026.5. It may be None if the table is the
        same in every year.
    interest : ArrayLike | Curve
        The annual effective rate of interest, or a yield curve.
    defer : ArrayLike | None, optional
        The years until the payments start. The default is 0.
    term : ArrayLike | None, optional
        The years for which the payments run, from the end of any deferment. By default they run for life.
    frequency : ArrayLike | None, optional
        The number of payments a year. The default is 1.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    basis : Literal["cohort", "period"], optional
        cohort (default) follows the life through the calendar years. period uses the rates of the given year
        throughout.
    timing : Literal["advance", "arrears", "mid", "continuous"], optional
        When each payment is made within its period. The default is in advance.
    escalation : float | str, optional
        The increase in payment, on each anniversary of the start: a rate, or the name of a rule.
    revaluation : float | str, optional
        The annual increase during the deferment: a rate, or the name of a rule.
    increases : Increases | None, optional
        The rules that escalation and revaluation may name, from `read_increases`.
    increase_date : Any, optional
        The day of the year on which a rate of escalation is granted, such as 04-01 or 1 April.
    guarantee : float | str, optional
        The years from the start for which the payments continue even after death.
    method : Literal["exact", "udd", "woolhouse"], optional
        How survival within a year is calculated. exact (default) takes a constant force, udd takes uniform deaths,
        and woolhouse uses Woolhouse's formula with two terms.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.annuity(sample.improved, 65, 2026, 0.02, frequency=12, escalation="1%")
    >>> round(result, 1)
    21.4
    """

def apply(
    base: Table,
    scale: Scale,
    base_year: int | str | None = None,
    *,
    above: Literal["refuse", "flat", "zero"] = 'refuse',
    extend_to: int | str | None = None,
    beyond: Literal["refuse", "flat", "trend"] = 'refuse',
) -> Table:
    r"""Improve a base table by a scale, and return the generational table, with the scale's paths.

        q(x,t) = base(x) × Π (1 - scale(x,s))  over base_year < s ≤ t, and backwards for earlier years

    `base_year` is the year of the base rates, and defaults to the base table's own. If the scale stops short of the
    table's ages without reaching 0, `above=flat` holds its last age and `above=zero` uses 0. `extend_to` pads the base
    with q = 1 up to that age, and improves those rates too. `beyond=flat` or `beyond=trend` carries the table on after
    the scale's last year.

    Parameters
    ----------
    base : Table
        The base table.
    scale : Scale
        An improvement scale.
    base_year : int | str | None, optional
        The year of the base rates. It is needed unless the base table has exactly one year.
    above : Literal["refuse", "flat", "zero"], optional
        What happens at ages above the scale's last. refuse (default) gives an error, flat keeps the last age's
        improvement, and zero uses 0.
    extend_to : int | str | None, optional
        Extends the base table with q = 1 up to this age, and improves the added rates below it.
    beyond : Literal["refuse", "flat", "trend"], optional
        What happens after the last year. refuse (default) gives an error, flat keeps the last rates, and trend
        continues the trend of the last ten years.

    Returns
    -------
    Table
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.apply(sample.base, sample.tapered)
    >>> result
    <table male with lilee male tapered 15-120 2024-2144 1000 paths>
    """

def assurance(
    table: Table,
    age: ArrayLike | Sequence[Any],
    year: Any,
    interest: ArrayLike | Sequence[Any] | Curve,
    term: ArrayLike | Sequence[Any] | None = None,
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    kind: Literal["death", "endowment", "survival"] = 'death',
    basis: Literal["cohort", "period"] = 'cohort',
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate the expected present value of 1 paid at the end of the year of death.

    Cover lasts for life, or for `term` years. `kind=endowment` also pays on survival to the end of the term, and
    `kind=survival` pays only then. `interest` is a yearly effective rate or a curve from `read_curve`. `stat` is None
    for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a labelled Series or
    DataFrame if any argument is a list or a grid.

    Parameters
    ----------
    table : Table
        A mortality table.
    age : ArrayLike
        The exact age of the life.
    year : Any
        The year or date at which the life has that age, such as 2026 or 2026.5. It may be None if the table is the
        same in every year.
    interest : ArrayLike | Curve
        The annual effective rate of interest, or a yield curve.
    term : ArrayLike | None, optional
        The years of cover. By default the cover is for life.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    kind : Literal["death", "endowment", "survival"], optional
        death (default) pays on death. endowment pays on death or at the end of the term. survival pays only on
        survival to the end of the term.
    basis : Literal["cohort", "period"], optional
        cohort (default) follows the life through the calendar years. period uses the rates of the given year
        throughout.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.assurance(sample.improved, 55, 2026, sample.zero_curve, 10)
    >>> round(result, 4)
    0.0397
    """

def backtest(
    model: FittedModel | Experience | Table,
    last_year: int | str,
    *,
    dynamics: Literal["standard", "bic"] = ...,
    estimate: Literal["joint", "sur", "separate"] = ...,
    orders: Sequence[str] | str = ...,
    cohort_order: str = ...,
    lookback: int | str = ...,
    cohort_lookback: int | str = ...,
    spread: Literal["full", "restricted"] = ...,
    spread_order: int | str = ...,
    excess_from: int | str = ...,
    population: int | str = ...,
    components: int | str = ...,
    explained: float | str = ...,
    to_year: int | str | None = ...,
    level: float | str = ...,
    paths: int | str = ...,
    seed: int | str = ...,
    jump_off: Literal["fitted", "actual"] | None = ...,
    uncertainty: Literal["process", "coefficients", "parameter", "bootstrap"] | None = ...,
    refits: int | str | None = ...,
    against: Sequence[Experience | None] | Experience = ...,
    interest: Curve | float | str = ...,
    retirement_age: float | str = ...,
    method: Literal["auto", "simulation"] = ...,
) -> Backtest | FinancialBacktest:
    r"""Refit a model to the years up to `last_year`, and compare its forecast with what happened afterwards.

    For a fit or a `forecast`, the result compares forecast and actual deaths in later years, up to `to_year`. For an
    experience, it compares the forecast and actual liability at the end of the next year, discounted at `interest`,
    beside any other experiences in `against`. `level` is the coverage of the intervals, 90% by default.

    Parameters
    ----------
    model : FittedModel | Experience | Table
        A fit, a forecast or an experience.
    last_year : int | str
        The last year of data to which the model is refitted.
    dynamics : Literal["standard", "bic"], optional
        standard (default) uses the model's usual time series. bic chooses their AR and MA orders by BIC.
    estimate : Literal["joint", "sur", "separate"], optional
        joint (default) estimates the indices' processes together, with a random walk's drift equal to its mean
        change. sur is Zellner's estimator in full. separate estimates each by itself.
    orders : Sequence[str] | str, optional
        The ARIMA order p,d,q of each period index, as in 0,1,1|2,0,0. An order may end in drift, no drift or mean.
    cohort_order : str, optional
        The ARIMA order p,d,q of the cohort effect.
    lookback : int | str, optional
        The number of the latest years from which the time series are estimated. The default is all.
    cohort_lookback : int | str, optional
        The number of the latest cohorts from which the cohort effect's time series is estimated. By default as many
        cohorts are dropped as lookback drops years.
    spread : Literal["full", "restricted"], optional
        Whether a spread's VAR keeps all its coefficients (full, the default) or only those significant at 10%
        (restricted).
    spread_order : int | str, optional
        The order of a spread's VAR. By default BIC chooses it for svd, and it is 1 for the other methods.
    excess_from : int | str, optional
        It needs half_life, which a backtest does not take.
    population : int | str, optional
        For a couple: 1 for the first population, or 2 for the second.
    components : int | str, optional
        For a graduation: the number of principal components. The default is as many as the option explained needs.
    explained : float | str, optional
        For a graduation: the share of the variance that the principal components must explain.
    to_year : int | str | None, optional
        The last year to score. The default is the fit's last year. If that is last_year, it is the last year of the
        data.
    level : float | str, optional
        The coverage of the intervals. The default is 90%.
    paths : int | str, optional
        The number of simulated paths. The default is 1000, or 100000 for an experience.
    seed : int | str, optional
        The seed of the random numbers. The default is 1. Projections with the same seed share their shocks.
    jump_off : Literal["fitted", "actual"] | None, optional
        Whether the projection starts from the last year's fitted rates (default) or its actual rates.
    uncertainty : Literal["process", "coefficients", "parameter", "bootstrap"] | None, optional
        What the paths allow for. process is future shocks only. coefficients adds the error in the drifts and other
        coefficients. parameter also adds that in the age and cohort effects. bootstrap refits the model.
    refits : int | str | None, optional
        The number of bootstrap refits, which the paths use in turn. The default is 500, or 100 for a graduation.
    against : Sequence[Experience | None] | Experience, optional
        For an experience: other experiences to compare it with.
    interest : Curve | float | str, optional
        For an experience: the rate of interest or yield curve of the annuities. If it is left out, 0 is used with a
        warning.
    retirement_age : float | str, optional
        For an experience: the retirement age of members who have none.
    method : Literal["auto", "simulation"], optional
        For an experience: auto (default) uses a skew-normal interval where one exists. simulation always simulates.

    Returns
    -------
    Backtest
        Its items are attributes or methods: summary, warnings, recipe, errors, coverage, bias, rmse, mape, deaths,
        residuals. `.get()` describes them.
    FinancialBacktest
        Its items are attributes or methods: summary, warnings, recipe, mean, variance, skewness, lower, upper,
        actual, percentile, method, models. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.backtest(sample.spread, 2009)
    >>> result
    <backtest lilee male 50-89 2010-2019>
    """

def blend(
    young: Table,
    old: Table,
    from_age: int | str | None = None,
    to_age: int | str | None = None,
    weight: float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | Sequence[Any] | pd.Series | pd.DataFrame | str | None = None,
) -> Table:
    r"""Join two tables at an age, or over a range of ages, and return the new table.

    It has the rates of `young` below `from_age` and those of `old` from `to_age`. Between them q is a weighted mean,
    with weights linear in age. Without `to_age`, the tables are spliced at `from_age`.

    With `weight` in place of the ages, q is (1 - weight) × the first table's + weight × the second's, as in a unisex
    table. The weight is a number, or a schedule by age.

    Parameters
    ----------
    young : Table
        The table for the younger ages, or the first table of a weighted mean.
    old : Table
        The table for the older ages, or the second table of a weighted mean.
    from_age : int | str | None, optional
        The age at which the blend starts. Leave it None if weight is given.
    to_age : int | str | None, optional
        The age at which the blend ends. Leave it None to splice the tables at from_age.
    weight : float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | pd.Series | pd.DataFrame | str | None, optional
        The weight of the second table: a number, or a dict or a Series of ages and weights, interpolated linearly.

    Returns
    -------
    Table
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.blend(sample.improved, sample.closed, 80, 90)
    >>> result
    <table lilee male closed blended 15-120 1971-2144 1000 paths>
    """

def close(
    table: Table,
    method: str = 'kannisto',
    ages: range | str | int | Sequence[float] | None = None,
    to_age: int | str = 120,
    *,
    from_age: int | str | None = None,
    join: Literal["none", "level"] = 'none',
) -> Table:
    r"""Extend a table to `to_age` with a curve fitted to its rates at `ages`, and return the closed table.

    `method` is `kannisto`, `thatcher` or `denuit`, and `ages` defaults to those from 80. The curve is fitted in each
    year and on each path. It is used from the first age that has no rate, or from `from_age` to replace the table's own
    rates. `join=level` moves it to meet the last rate that is kept. Of a table that was continued through an open age
    group, another `method`, `ages` or `join` replaces that continuation.

    Parameters
    ----------
    table : Table
        A mortality table.
    method : str, optional
        The curve: kannisto (default), thatcher or denuit.
    ages : range | str | int | Sequence[float] | None, optional
        The ages to which the curve is fitted. The default is those from 80.
    to_age : int | str, optional
        The last age of the new table. The default is 120.
    from_age : int | str | None, optional
        The first age at which the curve replaces the table's own rates.
    join : Literal["none", "level"], optional
        level shifts the curve to meet the last rate that is kept. none (default) leaves it as fitted.

    Returns
    -------
    Table
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.close(sample.future, "kannisto", "80-89")
    >>> result
    <table lilee male closed 50-120 1971-2144 1000 paths>
    """

def coherence(
    table: Table,
    other: Table | None = None,
    *,
    from_year: int | str | None = None,
    to_year: int | str | None = None,
) -> Coherence:
    r"""Check whether two projections stay together, from the ratio of their forces of mortality by age and year.

    Returns a report with the items `ratios`, `crossovers` and `converges`, among others. `other` defaults to the
    table's reference if it projects a spread, or to its partner in a couple. `from_year` and `to_year` default to the
    last fitted year and the last year that both tables have.

    Parameters
    ----------
    table : Table
        A projected table.
    other : Table | None, optional
        The table to compare it with. The default is its reference, or its partner in a couple.
    from_year : int | str | None, optional
        The year with which later years are compared. The default is the last fitted year.
    to_year : int | str | None, optional
        The last year to compare. The default is the last that both tables have.

    Returns
    -------
    Coherence
        Its items are attributes or methods: summary, warnings, recipe, ratios, by_age, by_year, crossovers,
        converges. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.coherence(sample.future)
    >>> result
    <coherence report lilee male to plat2 pool of 2>
    """

def combine(
    tables: Sequence[Table | None],
    weights: ArrayLike | Sequence[Any] | None = None,
    *,
    method: Literal["mixture", "average"] = 'mixture',
) -> Table:
    r"""Combine several tables into one, for the ages and years that they all have.

    The central path is the weighted mean of their log forces. `weights` are scaled to sum to 1, and are equal by
    default. Each simulated path is that of one of the tables, which share the paths by weight, so that percentiles
    allow for model risk. `method="average"` takes the weighted mean of the log forces on each path, which is narrower.

    Parameters
    ----------
    tables : Sequence[Table | None]
        A list of tables to combine. Any None is ignored.
    weights : ArrayLike | None, optional
        A weight for each of the tables. By default they are equal.
    method : Literal["mixture", "average"], optional
        mixture (default) shares the paths among the tables by weight. average takes the weighted mean of the log
        forces on each path, which gives narrower intervals.

    Returns
    -------
    Table
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.combine([sample.forecast, xlmort.close(sample.future)], [2, 1])
    >>> result
    <table combination of 2 50-120 1992-2144 1000 paths>
    """

def compare(
    fits: Sequence[FittedModel | Experience | Valuation | None],
) -> pd.DataFrame:
    r"""Rank fitted models, or experiences, by BIC. Lower is better.

    Returns a frame with a row for each model: its log-likelihood, parameters, AIC, BIC and rank. Results of `fit`,
    `spread` and `graduate` must be of one population, and are scored by the Poisson likelihood on the cells that all of
    them used. Results of `fit_experience` must be of the same lives, and are also ranked by cross-validation. The two
    kinds cannot be mixed.

    Of two valuations, the earlier first, it returns the analysis of change: the change from each input in turn.

    Parameters
    ----------
    fits : Sequence[FittedModel | Experience | Valuation | None]
        A list of fits of one population, or of experiences of the same lives. Or two valuations, the earlier first.

    Returns
    -------
    pd.DataFrame

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.compare([sample.trend, xlmort.fit(sample.pool, "lc", "50-89")])
    >>> print(result.round(2).to_string())
             loglik  parameters       aic       bic  rank  cells
    model
    plat2 -11779.25         215  23988.50  25187.03     1   1948
    lc    -16558.13         127  33370.25  34078.22     2   1948
    """

def converge(
    scale: Scale | FittedModel,
    long_term_rate: float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | Sequence[Any] | pd.Series | pd.DataFrame | str,
    *,
    start: int | str | None = None,
    age_years: float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | Sequence[Any] | pd.Series | pd.DataFrame | str = 10,
    cohort_years: float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | Sequence[Any] | pd.Series | pd.DataFrame | str = 20,
    cohort_weight: float | str = 0.5,
    slope: float | str = 0.0,
    addition: float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | Sequence[Any] | pd.Series | pd.DataFrame | str | None = None,
    half_life: float | str | None = None,
    excess_from: int | str | None = None,
) -> Scale:
    r"""Carry a scale or an `apci` fit from its improvements in the year `start` to a long-term rate. Returns a scale.

    Of a scale, one cubic reaches the rate along each age in `age_years`, and another along each cohort in
    `cohort_years`; the second has the weight `cohort_weight`. Of a fit, the age-period part of the improvement reaches
    it along each age, and the cohort part goes to 0 along each cohort. `slope` is the initial yearly change in the
    improvement, and `addition` raises the initial rates. `start` defaults to the last year of a published scale or of a
    fit, or to a projection's first projected year.

    The rate, the addition and the two periods are each a number or a schedule by age. For a fit, a single rate or
    addition tapers from age 85 to 0 at 110. With `half_life`, a fit's years from `excess_from` (2020) are an excess
    over the converging trend, which halves in that many years.

    Parameters
    ----------
    scale : Scale | FittedModel
        An improvement scale, or of an apci fit.
    long_term_rate : float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | pd.Series | pd.DataFrame | str
        The long-term rate of improvement, or a dict or a Series of ages and rates, interpolated linearly. For a
        fit, a single rate tapers from age 85 to 0 at 110.
    start : int | str | None, optional
        The last year whose improvements are kept. The default is the last year of a published scale or a fit, or
        the first projected year of a projection.
    age_years : float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | pd.Series | pd.DataFrame | str, optional
        The convergence period along each age, in years. The default is 10. It may vary by age, as in
        50:10|60:20|95:5, with linear interpolation.
    cohort_years : float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | pd.Series | pd.DataFrame | str, optional
        The convergence period along each cohort, in years. The default is 20. It may vary by the cohort's age in
        the start year.
    cohort_weight : float | str, optional
        For a scale: the weight of the curve along the cohort. The default is 50%.
    slope : float | str, optional
        The initial annual change in the improvement. The default is 0.
    addition : float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | pd.Series | pd.DataFrame | str | None, optional
        An addition to the initial improvements, which fades as they converge. One number is tapered like the
        long-term rate. It may instead be given by age.
    half_life : float | str | None, optional
        For a fit: treats the years from excess_from as excess mortality. The excess halves in this many years.
    excess_from : int | str | None, optional
        With half_life: the first year of the excess. The default is 2020.

    Returns
    -------
    Scale
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.converge(sample.tapered, 0.015, start=2024)
    >>> result
    <scale lilee male tapered converged 50-112 1972-2044+ 1000 paths>
    """

def couple(
    first: FittedModel,
    second: FittedModel,
    *,
    link: Literal["correlated", "cointegrated"] | None = None,
    gap: float | str | None = None,
    half_life: float | str | None = None,
) -> Couple:
    r"""Join two fits, such as those of females and males, so that their simulated paths are consistent.

    Returns a couple. Project it twice, with `population=1` and `population=2`. By default the two fits' shocks are
    correlated as they were in the past. `link="cointegrated"` also ties their trends by an error-correction model.

    `gap` and `half_life` imply cointegration. The first fit then keeps its drift. The difference between the two tends
    to `gap` times today's, and its distance from that halves in `half_life` years.

    Parameters
    ----------
    first : FittedModel
        The first population's fit, usually that of females. With gap or half_life it keeps its own trend.
    second : FittedModel
        The second population's fit.
    link : Literal["correlated", "cointegrated"] | None, optional
        correlated (default) correlates the shocks. cointegrated adds error correction, and is implied by gap or
        half_life.
    gap : float | str | None, optional
        The long-run gap between the two as a share of today's gap, such as 75%. By default it is estimated.
    half_life : float | str | None, optional
        The years in which the distance from the long-run gap halves. By default it is estimated.

    Returns
    -------
    Couple
        Its items are attributes or methods: summary, warnings, recipe, converged, loglik, deviance, parameters,
        cells, aic, bic, age_effects, period_effects, cohort_effects, residuals, tests, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.couple(xlmort.spread(sample.neighbours[0], sample.trend), sample.spread)
    >>> result
    <fit correlated Northland and male>
    """

def decompose(
    table: Table,
    age: ArrayLike | Sequence[Any],
    year: Any,
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    basis: Literal["cohort", "period"] = 'period',
    term: float | str | None = None,
    part: Literal["change", "direct", "covariance", "mean_improvement", "years_lost"] | None = None,
) -> float | pd.Series | pd.DataFrame:
    r"""Decompose the change in life expectancy at `age` from `year` to the next, after Vaupel and Canudas-Romo.

    The change is a direct effect, mean improvement × years lost, plus a covariance. The mean improvement is that of the
    force, -Δ ln μ, over the deaths of the two years, and years lost are the mean of the two. Returns all five figures,
    labelled, or only the one that `part` names. `term` cuts the lifetime off after that many years. `stat` is None for
    the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`.

    Parameters
    ----------
    table : Table
        A mortality table.
    age : ArrayLike
        The exact age of the life.
    year : Any
        The year from which the change is measured, to the next year.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    basis : Literal["cohort", "period"], optional
        period (default) uses the rates of each calendar year. cohort follows the life through the years.
    term : float | str | None, optional
        Counts only this many years of the remaining lifetime.
    part : Literal["change", "direct", "covariance", "mean_improvement", "years_lost"] | None, optional
        Returns only this part, which may then be calculated for a grid of cases.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.decompose(sample.improved, 65, 2026)
    >>> print(result.round(2).to_string())
    figure
    change              0.18
    direct              0.17
    covariance          0.01
    mean_improvement    0.02
    years_lost          7.95
    """

def exposure(
    members: Members,
    start: Any = None,
    end: Any = None,
    *,
    weight: str | None = None,
    name: str = 'members',
    sex: str = ...,
    ages: range | str | int | Sequence[float] = ...,
    exit_day: Literal["excluded", "included"] = ...,
    bad_rows: Literal["refuse", "skip"] = ...,
) -> Exposure:
    r"""Calculate deaths and central exposed to risk from member records, by age last birthday and calendar year.

    Returns a population that `fit`, `graduate` and `spread` accept. `start` and `end` bound the study, and default to
    the first entry and the last exit. Lives are counted unless `weight` names a column of amounts, such as `pension`.

    Parameters
    ----------
    members : Members
        Members with entries, exits and deaths.
    start : Any, optional
        The study's first year or day; by default the first entry.
    end : Any, optional
        The study's last year, or the first day after it; 31 December is included. By default the last exit.
    weight : str | None, optional
        A column of amounts, such as pension; by default lives are counted.
    name : str, optional
        The name shown in the result.
    sex : str, optional
        male or female, to take those members only.
    ages : range | str | int | Sequence[float], optional
        Count only the time and deaths at these ages, such as 60-100.
    exit_day : Literal["excluded", "included"], optional
        Whether a survivor is still at risk on the day of exit; excluded by default.
    bad_rows : Literal["refuse", "skip"], optional
        Whether to refuse bad rows (default), or to leave them out and report them.

    Returns
    -------
    Exposure
        Its items are attributes or methods: summary, warnings, recipe, source, deaths, exposures, rates, members,
        reconciliation, queries. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.exposure(xlmort.read_members(sample.record_rows), 2018, 2025, sex="male")
    >>> result
    <population members male 60-104 2018-2025>
    """

def find_tables(
    text: str | None = None,
) -> pd.DataFrame:
    r"""Search the Society of Actuaries' library for the tables and scales that mention every word of `text`.

    The result is labelled by what `read_table` and `improvement` take as their source, such as `soa:3534`.

    Parameters
    ----------
    text : str | None, optional
        Words from a table's name, description or country, such as pri-2012 retiree. By default all tables are
        listed.

    Returns
    -------
    pd.DataFrame

    Examples
    --------
    >>> import xlmort
    >>> xlmort.find_tables("scale mp-2020")  # doctest: +SKIP
    """

def fit(
    data: Population,
    model: str | Model,
    ages: range | str | int | Sequence[float] | None = None,
    years: range | str | int | Sequence[float] | None = None,
    *,
    link: Literal["log", "logit"] | None = None,
    clip: int | str | None = None,
    cohort_min: int | str | None = None,
    cohort_max: int | str | None = None,
    weights: Mapping[Any, float] | str | None = None,
    method: Literal["likelihood", "svd"] = 'likelihood',
    adjust: Literal["deaths", "ex", "none"] | None = None,
    cohort_loading: Literal["constant", "free"] | None = None,
    cohort_trend: Literal["free", "zero"] | None = None,
    xc: float | str | None = None,
    smooth_age: float | str | None = None,
    smooth_trend: float | str | None = None,
    smooth_period: float | str | None = None,
    smooth_cohort: float | str | None = None,
    frailty: Literal["none", "gamma"] = 'none',
    variance: float | str | None = None,
) -> APCFit:
    r"""Fit an age-period-cohort mortality model to a population, by maximum likelihood.

    Returns a fit with its estimates, residuals and tests, which `project`, `compare` and `backtest` accept. `model` is
    lc, rh, apc, cbd, m6, m7, m8, plat, plat2, apci, or a `Model` of your own. `ages` and `years` are spans such as
    "50-89", and default to all. `weights` weights years down, as in {2020: 0}. `clip` leaves out that many cohorts at
    each end: by default 3 if the model has a cohort term. `method="svd"` fits lc by singular value decomposition
    instead. A fit that does not converge is refused.

    Parameters
    ----------
    data : Population
        A population.
    model : str | Model
        The model: lc, rh, apc, cbd, m6, m7, m8, plat, plat2 or apci.
    ages : range | str | int | Sequence[float] | None, optional
        The ages to fit, such as "50-89". The default is all.
    years : range | str | int | Sequence[float] | None, optional
        The years to fit, such as "1971-2019". The default is all.
    link : Literal["log", "logit"] | None, optional
        log takes Poisson deaths, and logit takes binomial deaths. The default is logit for cbd, m6, m7 and m8, and
        otherwise log.
    clip : int | str | None, optional
        The number of cohorts to leave out at each end. The default is 3 if the model has a cohort term, and
        otherwise 0.
    cohort_min : int | str | None, optional
        The first year of birth that has a cohort effect. Earlier cohorts are fitted without one.
    cohort_max : int | str | None, optional
        The last year of birth that has a fitted cohort effect. Later cohorts' effects are simulated.
    weights : Mapping[Any, float] | str | None, optional
        Weights from 0 to 1. Give them by year, as in 2020-2021:0|2022:0.15, or by age and year, as in 85-89@2020:0.
    method : Literal["likelihood", "svd"], optional
        likelihood (default) is maximum likelihood. For lc, svd is the singular value decomposition of the log
        rates.
    adjust : Literal["deaths", "ex", "none"] | None, optional
        With method=svd: adjusts the period index to match each year's deaths (default) or life expectancy (ex).
        none leaves it as it is.
    cohort_loading : Literal["constant", "free"] | None, optional
        For rh: whether the cohort effect's loading is constant over ages (default) or free to be estimated.
    cohort_trend : Literal["free", "zero"] | None, optional
        zero constrains the cohort effect to have no linear trend, as Hunt and Villegas do.
    xc : float | str | None, optional
        For m8: the age at which the cohort effect vanishes. The default is 110.
    smooth_age : float | str | None, optional
        For apci: the smoothing S of α. 10^S × the sum of its squared third differences is added to the deviance.
    smooth_trend : float | str | None, optional
        For apci: the smoothing S of β, on its third differences.
    smooth_period : float | str | None, optional
        For apci: the smoothing S of κ, on its second differences.
    smooth_cohort : float | str | None, optional
        For apci: the smoothing S of γ, on its third differences.
    frailty : Literal["none", "gamma"], optional
        With gamma, the force of mortality is the model's baseline force × the cohort's mean frailty.
    variance : float | str | None, optional
        The variance of the frailty, such as 0.2. By default it is estimated.

    Returns
    -------
    APCFit
        Its items are attributes or methods: summary, warnings, recipe, loglik, deviance, parameters, cells, aic,
        bic, dispersion, converged, rates, residuals, deviance_residuals, residuals_by_age, residuals_by_year,
        residuals_by_cohort, tests, dynamics_tests, age_effects, period_effects, cohort_effects, standard_errors,
        singular_values, explanation, long_run, frailty. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.fit(sample.pool, "plat2", "50-89", "1971-2019")
    >>> result
    <fit plat2 pool of 2 50-89 1971-2019>
    """

def fit_experience(
    members: Members,
    male: Table | None,
    female: Table | None = None,
    terms: str | None = None,
    *,
    start: Any = None,
    end: Any = None,
    weight: str | None = None,
    credibility: Literal["full", "limited"] = 'full',
    family: Literal["poisson", "negbin"] = 'poisson',
    no_deaths: Literal["refuse", "merge"] = 'refuse',
    sex: str = ...,
    ages: range | str | int | Sequence[float] = ...,
    exit_day: Literal["excluded", "included"] = ...,
    bad_rows: Literal["refuse", "skip"] = ...,
) -> Experience:
    r"""Measure the members' mortality as a factor η on standard tables, by Poisson regression on their risk factors.

    Returns an experience, with actual against expected deaths and each term's effect, which `liability`, `compare` and
    `backtest` accept. `terms` is a formula such as "sex * region + s(log(pension))", where s() is a smooth curve;
    without it, η is the single factor actual / expected. Without `female`, the `male` table serves for everyone.
    `start` and `end` bound the study, as in `exposure`. Lives are counted unless `weight` names a column of amounts,
    such as `pension`. `credibility="limited"` moves the overall factor to z × factor + 1 - z. `family="negbin"` allows
    for overdispersion.

    Parameters
    ----------
    members : Members
        Members with entries, exits and deaths.
    male : Table | None
        The table for men.
    female : Table | None, optional
        The table for women; by default the men's.
    terms : str | None, optional
        Such as sex * region + s(salary) + s(age, by=sex); blank for a single factor.
    start : Any, optional
        The study's first year or day; by default the first entry.
    end : Any, optional
        The study's last year, or the first day after it; 31 December is included. By default the last exit.
    weight : str | None, optional
        A column of amounts, such as pension, by which to weight each life; by default lives are counted.
    credibility : Literal["full", "limited"], optional
        full (default) uses the measured factor; limited uses z × factor + 1 - z.
    family : Literal["poisson", "negbin"], optional
        The deaths' distribution: Poisson (default) or negative binomial.
    no_deaths : Literal["refuse", "merge"], optional
        A level without deaths is refused (default), or merged with the largest.
    sex : str, optional
        male or female, to take those members only.
    ages : range | str | int | Sequence[float], optional
        Count only the time and deaths at these ages, such as 60-100.
    exit_day : Literal["excluded", "included"], optional
        Whether a survivor is still at risk on the day of exit; excluded by default.
    bad_rows : Literal["refuse", "skip"], optional
        Whether to refuse bad rows (default), or to leave them out and report them.

    Returns
    -------
    Experience
        Its items are attributes or methods: summary, warnings, recipe, exposure, deaths, expected, factor,
        interval, factor_by_amounts, credibility, actual_expected, coefficients, effects, terms, gaps, loglik, df,
        aic, bic, theta, cross_validation, dispersion, reconciliation, queries. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.fit_experience(xlmort.read_members(sample.record_rows), sample.base, terms="sex + s(log(pension))", end=2025)
    >>> result
    <experience sex + s(log(pension)) 2018-2025>
    """

def forecast(
    data: Population,
    reference: Population | None = None,
    ages: range | str | int | Sequence[float] | None = None,
    years: range | str | int | Sequence[float] | None = None,
    paths: int | str = 5000,
    *,
    seed: int | str = 1,
    weights: Mapping[Any, float] | str | None = None,
    jumps: str | bool | Sequence[float | str] | None = None,
    to_year: int | str | None = None,
) -> Forecast:
    r"""Forecast a population's mortality, and return a table that is closed to age 120 and has simulated paths.

    The central path is the mean of several models, of which any that fails or is implausible is dropped. `reference` is
    a larger population, such as a pool, which makes the forecast better. Data that are too thin for a trend of their
    own take the reference's. By default `ages` are 50-89, and `years` the latest thirty besides 2020-2022, which have
    weight 0 unless `weights` gives them another. Forecasts with one `seed` move together. `jumps` adds single years of
    excess mortality, as in `project`. The items `models` and `backtest` show what was chosen, and its record.

    Parameters
    ----------
    data : Population
        A population.
    reference : Population | None, optional
        A larger population, such as a pool. Sparse data need one.
    ages : range | str | int | Sequence[float] | None, optional
        The ages to fit. The default is 50-89.
    years : range | str | int | Sequence[float] | None, optional
        The years to fit. The default is the latest thirty, not counting 2020-2022.
    paths : int | str, optional
        The number of simulated paths. The default is 5000.
    seed : int | str, optional
        The seed of the random numbers. The default is 1. Forecasts with the same seed move together.
    weights : Mapping[Any, float] | str | None, optional
        Weights from 0 to 1 by year, as in 2022:0.5|2023:0.75. By default 2020-2022 have weight 0.
    jumps : str | bool | Sequence[float | str] | None, optional
        Adds single years of excess mortality to the paths. Give an annual probability and a size, as in 2%|15%, or
        sizes by age, as in 2%|60:10%|85:20%. estimate takes both from the data.
    to_year : int | str | None, optional
        The last year of the table. The default is 125 years after the data.

    Returns
    -------
    Forecast
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests,
        models, backtest. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.forecast(sample.country, sample.pool, paths=1000)
    >>> result
    <table forecast male 50-120 1992-2149 1000 paths>
    """

def graduate(
    data: Population,
    method: str = 'local',
    reference: Table | None = None,
    ages: range | str | int | Sequence[float] | None = None,
    years: range | str | int | Sequence[float] | None = None,
    *,
    bandwidth: float | Sequence[float] | str | None = None,
    degree: int | Sequence[int] | str | None = None,
    kernel: Literal["epanechnikov", "biweight", "triweight", "tricube", "triangular", "uniform", "gaussian"] | None = None,
    reference_bandwidth: float | str | None = None,
    criterion: Literal["distance", "likelihood", "squares"] | None = None,
    order: int | Sequence[int] | str | None = None,
    age_penalty: float | str | None = None,
    year_penalty: float | str | None = None,
    weights: Mapping[Any, float] | str | None = None,
    dispersion: float | str | None = None,
    level: float | str = 0.95,
    name: str = '',
) -> Graduation:
    r"""Graduate deaths and exposures over age and year. Returns a fit that `project` and `compare` accept.

    With μᵣ and qᵣ from the `reference` table, and f and g smoothed by local likelihood, `method` is one of:

        local       ln μ = f(age, year)
        relational  ln μ = g(ln μᵣ)
        offset      ln μ = ln μᵣ + f(age, year)
        mixed       ln μ = f(age, year) + g(ln μᵣ)
        brass       logit q = α + β logit qᵣ
        whittaker   ln μ, or ln q, with a penalty on its differences along ages and years

    `ages` and `years` default to those with exposure that the reference also covers. `bandwidth` and `degree` are
    chosen by AIC, from any values that are given. `criterion` says how brass is fitted. If the deaths are amounts,
    `dispersion` is their variance over their mean. `level` is that of the intervals `lower` and `upper`.

    `whittaker` penalises differences of `order` 2 in the Poisson likelihood, and chooses `age_penalty` and
    `year_penalty` by REML unless they are given. `criterion="squares"` is the recipe of the Society of Actuaries' MP
    scales: least squares on ln q weighted by exposure, by default with order 3 and penalties of 400 and 100.

    Parameters
    ----------
    data : Population
        A population.
    method : str, optional
        The method: local (default), relational, offset, mixed, brass or whittaker.
    reference : Table | None, optional
        The reference table, which every method needs except local and whittaker.
    ages : range | str | int | Sequence[float] | None, optional
        The ages to graduate, such as "30-90". The default is all that have exposure.
    years : range | str | int | Sequence[float] | None, optional
        The years to graduate, such as "1996-2007". Give one year for a base table.
    bandwidth : float | Sequence[float] | str | None, optional
        The radius of the window in years, or for relational in log rates. If several are given, or none, AIC
        chooses.
    degree : int | Sequence[int] | str | None, optional
        The degree of the local polynomials, from 0 to 3. If several are given, or none, AIC chooses.
    kernel : Literal["epanechnikov", "biweight", "triweight", "tricube", "triangular", "uniform", "gaussian"] | None, optional
        How the weight falls with distance. The default is epanechnikov.
    reference_bandwidth : float | str | None, optional
        For mixed: the radius of the window in the reference's log rates. The default is the one that relational
        would use.
    criterion : Literal["distance", "likelihood", "squares"] | None, optional
        For brass: least absolute distance (default), or likelihood, which is always used for sparse data. For
        whittaker: likelihood (default), or squares, as in the Society of Actuaries' MP scales.
    order : int | Sequence[int] | str | None, optional
        For whittaker: the order of the differences. The default is 2, or 3 with criterion=squares. 3|2 gives the
        order by age and then by year.
    age_penalty : float | str | None, optional
        For whittaker: the factor on the squared differences by age. By default REML chooses it, and with
        criterion=squares it is 400.
    year_penalty : float | str | None, optional
        For whittaker: the factor on the squared differences by year. By default REML chooses it, and with
        criterion=squares it is 100.
    weights : Mapping[Any, float] | str | None, optional
        Weights from 0 to 1. Give them by year, as in 2020-2021:0|2022:0.15, or by age and year, as in 85-89@2020:0.
    dispersion : float | str | None, optional
        The variance of the deaths divided by their mean. The default is 1. It is estimated if the deaths are
        clearly amounts.
    level : float | str, optional
        The coverage of the intervals in the items lower and upper. The default is 95%.
    name : str, optional
        The name that comparisons show. The default is the method.

    Returns
    -------
    Graduation
        Its items are attributes or methods: summary, warnings, recipe, loglik, deviance, parameters, cells, aic,
        bic, dispersion, converged, rates, residuals, deviance_residuals, residuals_by_age, residuals_by_year,
        residuals_by_cohort, tests, dynamics_tests, df, forces, lower, upper, standard_errors, adjustment,
        age_effects, period_effects, cohort_effects, components. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.graduate(sample.country, "local", ages="60-90", years="2008-2019")
    >>> result
    <fit local male 60-90 2008-2019>
    """

def improvement(
    source: Table | FittedModel | str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]],
    *,
    acts_on: Literal["q", "mu"] | None = None,
    per: float | str | None = None,
    sex: str | None = None,
    sheet: str = ...,
    range: str | Sequence[str] = ...,
    column: str = ...,
    table: int | str = ...,
    decimal: Literal["point", "comma"] = ...,
    where: str | Sequence[str] = ...,
    male: str = ...,
    female: str = ...,
) -> Scale:
    r"""Derive an improvement scale from a generational table, a fit or a graduation, or read a published one.

    Of a table, the scale is 1 - q(x,t) / q(x,t-1) on each path, and of a fit the same in its fitted years. Any other
    `source` is a path, a pandas table or a list of rows, with rates by age or by age and year; its last year holds
    thereafter, and `per=100` reads per cent. With `acts_on=mu` the scale improves the force of mortality instead of q.
    Returns a scale that `apply`, `taper` and `converge` accept.

    Parameters
    ----------
    source : Table | FittedModel | str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]]
        A table, a fit or a graduation. Or a published scale by age, or by age and year, or a name such as
        soa:MP-2020.
    acts_on : Literal["q", "mu"] | None, optional
        Whether the scale improves q (default) or the force of mortality mu.
    per : float | str | None, optional
        The unit of a published scale: 100 for per cent.
    sex : str | None, optional
        The sex to read, if the source has several: male, female or total.
    sheet : str, optional
        The sheet to read, if the source is a workbook with several.
    range : str | Sequence[str], optional
        The cells of the source to read. Several ranges are put side by side, as in range=A8:A108|G8:G108.
    column : str, optional
        The header of the column to read. For a column under several headers, join them, as in Aggregate > 1st
        order.
    table : int | str, optional
        The number of the table to read, counted from 1, if the file has several.
    decimal : Literal["point", "comma"], optional
        The decimal mark of numbers that are written as text. It is needed only if they could be read either way.
    where : str | Sequence[str], optional
        Reads only the rows of a list that have these values, as in where=Country:CH|Cause:All.
    male : str, optional
        The code for men in the column of sexes, such as 1.
    female : str, optional
        The code for women in the column of sexes, such as 2.

    Returns
    -------
    Scale
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.improvement(sample.future)
    >>> result
    <scale lilee male 50-89 1972-2144 1000 paths>
    """

def indices(
    table: Table,
    age: ArrayLike | Sequence[Any],
    year: Any = None,
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    basis: Literal["cohort", "period"] = 'cohort',
    term: float | str | None = None,
    index: Literal["expectancy", "median", "sd", "entropy", "years_lost"] | None = None,
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate indices of the remaining lifetime from exact age `age`, at the year or date `year`.

    Returns life expectancy, median age at death, standard deviation, entropy and years lost (e†), labelled, or only the
    one that `index` names. `term` cuts the lifetime off after that many years. `basis=period` keeps to the rates of
    `year`. `stat` is None for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`.

    Parameters
    ----------
    table : Table
        A mortality table.
    age : ArrayLike
        The exact age of the life.
    year : Any, optional
        The year or date at which the life has that age, such as 2026 or 2026.5. It may be None if the table is the
        same in every year.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    basis : Literal["cohort", "period"], optional
        cohort (default) follows the life through the calendar years. period uses the rates of the given year
        throughout.
    term : float | str | None, optional
        Counts only this many years of the remaining lifetime.
    index : Literal["expectancy", "median", "sd", "entropy", "years_lost"] | None, optional
        Returns only this index, which may then be calculated for a grid of cases.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.indices(sample.improved, 65, 2026)
    >>> print(result.round(2).to_string())
    figure
    expectancy    24.63
    median        90.88
    sd            10.67
    entropy        0.37
    years_lost     9.10
    """

def joint(
    table: Table,
    age: ArrayLike | Sequence[Any],
    table2: Table,
    age2: ArrayLike | Sequence[Any],
    year: Any,
    interest: ArrayLike | Sequence[Any] | Curve,
    defer: ArrayLike | Sequence[Any] | None = None,
    term: ArrayLike | Sequence[Any] | None = None,
    frequency: ArrayLike | Sequence[Any] | None = None,
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    status: Literal["joint", "last", "reversion"] = 'joint',
    fraction: float | str | None = None,
    spouse_cover: Literal["always", "retired"] = 'always',
    basis: Literal["cohort", "period"] = 'cohort',
    timing: Literal["advance", "arrears", "mid", "continuous"] = ...,
    escalation: float | str = ...,
    revaluation: float | str = ...,
    increases: Increases | None = ...,
    increase_date: Any = ...,
    guarantee: float | str = ...,
    method: Literal["exact", "udd", "woolhouse"] = ...,
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate the expected present value of 1 a year on two independent lives, each on its own table.

    `status=joint` pays while both are alive. `status=last` pays the first life in full, and after their death pays
    `fraction` of it, by default all, to the second. `status=reversion` is that second part alone. With
    `spouse_cover=retired` it is paid only if the first life survives the deferment, as for an election at retirement.
    The other arguments and the result are as for `annuity`.

    Parameters
    ----------
    table : Table
        The first life's table.
    age : ArrayLike
        The exact age of the first life.
    table2 : Table
        The second life's table.
    age2 : ArrayLike
        The exact age of the second life.
    year : Any
        The year or date at which the life has that age, such as 2026 or 2026.5. It may be None if the table is the
        same in every year.
    interest : ArrayLike | Curve
        The annual effective rate of interest, or a yield curve.
    defer : ArrayLike | None, optional
        The years until the payments start. The default is 0.
    term : ArrayLike | None, optional
        The years for which the payments run, from the end of any deferment. By default they run for life.
    frequency : ArrayLike | None, optional
        The number of payments a year. The default is 1.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    status : Literal["joint", "last", "reversion"], optional
        joint (default) pays while both are alive, and last while either is alive. reversion pays the second life
        after the first life's death.
    fraction : float | str | None, optional
        With status=last or reversion: the share that the second life gets after the first life's death. The default
        is 1.
    spouse_cover : Literal["always", "retired"], optional
        always (default) pays that share whenever the first life dies. retired pays it only if the first life
        survives the deferment.
    basis : Literal["cohort", "period"], optional
        cohort (default) follows the life through the calendar years. period uses the rates of the given year
        throughout.
    timing : Literal["advance", "arrears", "mid", "continuous"], optional
        When each payment is made within its period. The default is in advance.
    escalation : float | str, optional
        The increase in payment, on each anniversary of the start: a rate, or the name of a rule.
    revaluation : float | str, optional
        The annual increase during the deferment: a rate, or the name of a rule.
    increases : Increases | None, optional
        The rules that escalation and revaluation may name, from `read_increases`.
    increase_date : Any, optional
        The day of the year on which a rate of escalation is granted, such as 04-01 or 1 April.
    guarantee : float | str, optional
        The years from the start for which the payments continue even after death.
    method : Literal["exact", "udd", "woolhouse"], optional
        How survival within a year is calculated. exact (default) takes a constant force, udd takes uniform deaths,
        and woolhouse uses Woolhouse's formula with two terms.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.joint(sample.improved, 65, sample.lighter, 62, 2026, 0.02, frequency=12, status="reversion")
    >>> round(result, 2)
    5.54
    """

def liability(
    members: Members,
    male: Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None,
    female: Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None,
    interest: Curve | float | str,
    date: Any,
    *,
    frequency: int | str | None = None,
    timing: Literal["advance", "arrears", "mid", "continuous"] = 'advance',
    method: Literal["exact", "udd", "woolhouse"] = 'exact',
    guarantee: float | str = 0,
    guarantee_from: Literal["now", "retirement"] | None = None,
    escalation: float | str = 0,
    revaluation: float | str = 0,
    increases: Increases | None = None,
    increase_date: Any = None,
    retirement_age: float | str | None = None,
    spouse_fraction: float | str = 0,
    married: float | str = 1,
    age_gap: float | str | None = None,
    spouse_cover: Literal["always", "retired"] = 'always',
    survivors: str | Sequence[str] = ...,
    by: str | None = None,
    male_before: Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None = None,
    female_before: Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None = None,
    male_spouse: Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None = None,
    female_spouse: Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None = None,
    spouse_tables: Literal["always", "after_death"] = 'always',
    experience: RiskFactors | None = None,
    leavers: Literal["value", "skip"] = 'value',
    deceased: Literal["warn", "skip"] = 'warn',
    bad_rows: Literal["refuse", "skip"] = 'refuse',
    deaths: Literal["expected", "random"] = 'expected',
    paths: int | str | None = None,
    seed: int | str = 1,
    grouping: Literal["auto", "none"] = 'auto',
    misestimation: bool | str | None = None,
) -> Valuation:
    r"""Calculate the present value at `date` of the members' pensions and lump sums, and of their spouses' pensions.

    `members` come from `read_members`. `male` and `female` are closed tables, and `interest` is a yearly effective rate
    or a curve. Returns a valuation with the `total()`, the value of each of the `members` and `tranches`, the
    `cashflows` and the `sensitivities`, which `value_at_risk` and `compare` accept.

    `frequency`, `timing`, `method`, `guarantee`, `increases` and `increase_date` are as for `annuity`. `guarantee`,
    `escalation`, `revaluation`, `retirement_age`, `spouse_fraction` and `married` serve where a member has no such
    column, or a blank in it. `age_gap` is the years by which a man is older than his wife, and `survivors` are the
    statuses that leave no spouse. The `_before` and `_spouse` tables serve before retirement and for spouses. If `by`
    names a column of the members, any table may be a dict from that column's values, or "other", to tables.
    `experience`, from `fit_experience`, multiplies each member's force of mortality by their own factor.
    `misestimation=True` draws that regression's coefficients anew on each path, and `deaths=random` draws the members'
    own deaths. `seed` seeds both, and `paths` sets their number if the tables have no paths. A row that cannot be
    valued is refused, unless `bad_rows=skip`.

    Parameters
    ----------
    members : Members
        The members.
    male : Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None
        The table for men; with by, two columns: the groups or other, and their tables.
    female : Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None
        The table for women, or a dict or a Series of groups and tables.
    interest : Curve | float | str
        A yearly effective rate, or a curve.
    date : Any
        The valuation date; 31 December is the end of its year.
    frequency : int | str | None, optional
        The number of payments a year. If it is left out, 1 is used, with a warning.
    timing : Literal["advance", "arrears", "mid", "continuous"], optional
        When each payment is made within its period. The default is in advance.
    method : Literal["exact", "udd", "woolhouse"], optional
        How survival within a year is calculated. exact (default) takes a constant force, udd takes uniform deaths,
        and woolhouse uses Woolhouse's formula with two terms.
    guarantee : float | str, optional
        The years from the start for which the payments continue even after death.
    guarantee_from : Literal["now", "retirement"] | None, optional
        A pension in payment is guaranteed from now (default), or from retirement.
    escalation : float | str, optional
        The increase in payment, on each anniversary of the start: a rate, or the name of a rule.
    revaluation : float | str, optional
        The annual increase during the deferment: a rate, or the name of a rule.
    increases : Increases | None, optional
        The rules that escalation and revaluation may name, from `read_increases`.
    increase_date : Any, optional
        The day of the year on which a rate of escalation is granted, such as 04-01 or 1 April.
    retirement_age : float | str | None, optional
        The retirement age of members whose own cell is blank.
    spouse_fraction : float | str, optional
        The spouse's pension as a fraction of the member's; 0 by default.
    married : float | str, optional
        The probability of having a spouse; 1 by default.
    age_gap : float | str | None, optional
        The years by which a man is older than his wife, used where a spouse's birth is blank.
    spouse_cover : Literal["always", "retired"], optional
        A spouse's pension follows any death (default), or only one after retirement.
    survivors : str | Sequence[str], optional
        The statuses that leave no spouse, such as Widow|Dependant.
    by : str | None, optional
        The column of the members whose values have tables of their own, such as status.
    male_before : Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None, optional
        The table for men until they retire; with by, groups and tables joined by |.
    female_before : Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None, optional
        The table for women until they retire.
    male_spouse : Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None, optional
        The table for spouses who are men.
    female_spouse : Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None, optional
        The table for spouses who are women.
    spouse_tables : Literal["always", "after_death"], optional
        The spouses' tables apply always (default), or from the year after the member's death.
    experience : RiskFactors | None, optional
        An experience: each member is valued on their own factor.
    leavers : Literal["value", "skip"], optional
        In records with exits, members who left alive are valued (default) or skipped.
    deceased : Literal["warn", "skip"], optional
        Members who have died are left out: with a warning (default), or without.
    bad_rows : Literal["refuse", "skip"], optional
        A bad row stops the valuation (default), or is skipped and reported.
    deaths : Literal["expected", "random"], optional
        random simulates the members' own deaths on each path; expected by default.
    paths : int | str | None, optional
        The number of paths for deaths and misestimation if the tables have none; 5000 by default.
    seed : int | str, optional
        The seed for deaths=random and misestimation=true; 1 by default.
    grouping : Literal["auto", "none"], optional
        auto (default) approximates a large scheme on the tables' paths; none is exact but slow.
    misestimation : bool | str | None, optional
        true draws the experience's coefficients anew on each path; false by default.

    Returns
    -------
    Valuation
        Its items are attributes or methods: summary, warnings, recipe, total, members, lives, benefits, tranches,
        groups, cashflows, duration, sensitivities, standard_shock, capital, risks, capital_by_year, grouping_error,
        bad_rows. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.liability(sample.scheme, sample.improved, sample.lighter, sample.zero_curve, "2025-12-31", frequency=12)
    >>> result
    <valuation 100 members at 2025-12-31 1000 paths>
    """

def life_expectancy(
    table: Table,
    age: ArrayLike | Sequence[Any],
    year: Any = None,
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    method: Literal["trapezoid", "exact", "curtate"] = 'trapezoid',
    basis: Literal["cohort", "period"] = 'cohort',
    term: float | str | None = None,
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate the expectation of life at exact age `age`, at the year or date `year`.

    The default is the curtate expectation plus a half; `method=exact` integrates the survival function, and
    `method=curtate` counts whole years. `term` counts only that many years. `basis=period` keeps to the rates of `year`
    instead of following the cohort. `stat` is None for the central path, a quantile such as 0.95, or `mean`, `sd` or
    `paths`. Returns a number, or a labelled Series or DataFrame if any argument is a list or a grid.

    Parameters
    ----------
    table : Table
        A mortality table.
    age : ArrayLike
        The exact age of the life.
    year : Any, optional
        The year or date at which the life has that age, such as 2026 or 2026.5. It may be None if the table is the
        same in every year.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    method : Literal["trapezoid", "exact", "curtate"], optional
        trapezoid (default) is the curtate expectation plus half the probability of dying. exact integrates the
        survival function. curtate counts whole years.
    basis : Literal["cohort", "period"], optional
        cohort (default) follows the life through the calendar years. period uses the rates of the given year
        throughout.
    term : float | str | None, optional
        Counts only this many years of the remaining lifetime.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.life_expectancy(sample.improved, 65, 2026, 0.95)
    >>> round(result, 1)
    25.7
    """

def likelihood_ratio_test(
    nested: FittedModel | Experience,
    general: FittedModel | Experience,
) -> pd.Series:
    r"""Test a model against a more general one that contains it as a special case.

    Returns a series with the statistic, 2 × the gain in log-likelihood, its degrees of freedom and its χ² p-value. A
    small p-value favours `general`. Give two maximum-likelihood fits with the same cells and link, or two experiences
    of the same lives and tables, without smoothing.

    Parameters
    ----------
    nested : FittedModel | Experience
        The fit or experience of the simpler model.
    general : FittedModel | Experience
        The fit or experience of a model that contains the simpler one.

    Returns
    -------
    pd.Series

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.likelihood_ratio_test(xlmort.fit(sample.pool, "apc", "50-89"), sample.trend)
    >>> print(result.round(2).to_string())
    statistic             1084.65
    degrees of freedom      47.00
    p-value                  0.00
    """

def model_risk(
    tables: Sequence[Table | None],
    ages: ArrayLike | Sequence[Any],
    year: Any,
    term: float | str | None = None,
    *,
    names: Sequence[str | None] | str | None = None,
    basis: Literal["cohort", "period"] = 'cohort',
    threshold: Literal["mass", "sample"] = 'mass',
) -> ModelRisk:
    r"""Compare tables by the partial life expectancies of lives aged `ages` in `year`, on their central paths.

    Returns a report whose item `range` gives the gaps between the tables in years, `mode` the most typical table, and
    `outliers` those outside the 99% highest-density region. The lives are followed for `term` years, by default 40,
    along their cohorts unless `basis="period"`. `names` labels the tables. `threshold="sample"` draws the region from
    the tables' own densities, which always leaves one of a few tables outside.

    Parameters
    ----------
    tables : Sequence[Table | None]
        A list of tables to compare.
    ages : ArrayLike
        The ages of the lives: several numbers, or text such as "30|50|70" or "60-80".
    year : Any
        The year or date at which the lives have those ages.
    term : float | str | None, optional
        The years for which the lives are followed. The default is 40.
    names : Sequence[str | None] | str | None, optional
        The names to show for the tables, as in names=local|brass. The default is their own names.
    basis : Literal["cohort", "period"], optional
        cohort (default) follows the life through the calendar years. period uses the rates of the given year
        throughout.
    threshold : Literal["mass", "sample"], optional
        mass (default) draws the outer region around 99% of the density. sample draws it around 99% of the tables,
        which always leaves one outside.

    Returns
    -------
    ModelRisk
        Its items are attributes or methods: summary, warnings, recipe, expectancies, range, survival, indices,
        scores, loadings, regions, mode, outliers. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.model_risk(sample.rivals, "60-70", 2026)
    >>> result
    <model risk of 5 tables in 2026>
    """

def pool(
    populations: Sequence[Population | None],
    weights: ArrayLike | Sequence[Any] | None = None,
    *,
    ages: range | str | int | Sequence[float] = 'common',
    years: range | str | int | Sequence[float] = 'common',
    weights_are: Literal["multipliers", "shares"] = 'multipliers',
    method: Literal["sum", "frontier"] = 'sum',
    name: str | None = None,
) -> Population:
    r"""Combine populations into one by adding their deaths and exposures, cell by cell.

    Returns a population, typically the reference for `spread`. `weights` multiply each population's counts, or with
    `weights_are="shares"` give its share of each cell's exposure. `ages` and `years` are "common" (the default), "all",
    or a span that every population has. `method="frontier"` instead takes, in each year, the population with the
    highest period life expectancy.

    Parameters
    ----------
    populations : Sequence[Population | None]
        A list of populations from `read_data`. Any None is ignored.
    weights : ArrayLike | None, optional
        A weight for each of the populations.
    ages : range | str | int | Sequence[float], optional
        The ages of the pool: common (default), all, or a span such as 50-89 that every population has.
    years : range | str | int | Sequence[float], optional
        The years of the pool: common (default), all, or a span such as 1971-2009 that every population has.
    weights_are : Literal["multipliers", "shares"], optional
        Whether the weights are multipliers of the counts (default), or shares of the exposure at each age and year.
    method : Literal["sum", "frontier"], optional
        sum (default) adds the populations. frontier takes, in each year, the population with the highest life
        expectancy.
    name : str | None, optional
        The name that results and messages show.

    Returns
    -------
    Population
        Its items are attributes or methods: summary, warnings, recipe, source, deaths, exposures, rates, members.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.pool(sample.neighbours, years="1971-2019")
    >>> result
    <population pool of 2 45-94 1971-2019>
    """

def project(
    fit: FittedModel,
    to_year: int | str | None = None,
    paths: int | str = 0,
    *,
    seed: int | str = 1,
    jump_off: Literal["fitted", "actual"] = 'fitted',
    uncertainty: Literal["process", "coefficients", "parameter", "bootstrap"] = 'process',
    q: Literal["exp", "udd"] = 'exp',
    beyond: Literal["refuse", "flat", "trend"] = 'refuse',
    dynamics: Literal["standard", "bic"] = ...,
    estimate: Literal["joint", "sur", "separate"] = ...,
    orders: Sequence[str] | str = ...,
    cohort_order: str = ...,
    lookback: int | str = ...,
    cohort_lookback: int | str = ...,
    spread: Literal["full", "restricted"] = ...,
    spread_order: int | str = ...,
    excess_from: int | str = ...,
    population: int | str = ...,
    components: int | str = ...,
    explained: float | str = ...,
    refits: int | str = ...,
    half_life: float | str | None = ...,
    jumps: str | bool | Sequence[float | str] | None = ...,
) -> Table:
    r"""Project a fit, spread, couple or graduation, and return a table of q for the fitted years and the future.

    The table runs to `to_year`, by default 125 years after the fit. It holds the central projection and `paths`
    simulated ones, drawn from `seed`. The paths allow for future shocks only, unless `uncertainty` adds estimation
    error. `jump_off="actual"` starts from the last year's crude rates instead of its fitted ones. `q="udd"` gives q = m
    / (1 + m/2) instead of 1 - exp(-m). `beyond` says what to do in years outside the table.

    Options such as `dynamics`, `orders` and `lookback` set the time-series processes, and the table's item `dynamics`
    shows the estimates. For a couple, `population` picks the first (1) or the second (2). `jumps` adds single years of
    excess mortality to the paths: (0.02, 0.15) is a yearly chance of 2% of an excess of 15%, and "estimate" takes both
    from the years that were weighted down.

    Parameters
    ----------
    fit : FittedModel
        A fit, a spread, a couple or a graduation.
    to_year : int | str | None, optional
        The last year of the table. The default is 125 years after the fit.
    paths : int | str, optional
        The number of simulated paths. The default is 0.
    seed : int | str, optional
        The seed of the random numbers. The default is 1. Projections with the same seed share their shocks.
    jump_off : Literal["fitted", "actual"], optional
        Whether the projection starts from the last year's fitted rates (default) or its actual rates.
    uncertainty : Literal["process", "coefficients", "parameter", "bootstrap"], optional
        What the paths allow for. process is future shocks only. coefficients adds the error in the drifts and other
        coefficients. parameter also adds that in the age and cohort effects. bootstrap refits the model.
    q : Literal["exp", "udd"], optional
        How q follows from the central rate m. exp (default) gives 1 - exp(-m), and udd gives m / (1 + m/2).
    beyond : Literal["refuse", "flat", "trend"], optional
        What happens after the last year. refuse (default) gives an error, flat keeps the last rates, and trend
        continues the trend of the last ten years.
    dynamics : Literal["standard", "bic"], optional
        standard (default) uses the model's usual time series. bic chooses their AR and MA orders by BIC.
    estimate : Literal["joint", "sur", "separate"], optional
        joint (default) estimates the indices' processes together, with a random walk's drift equal to its mean
        change. sur is Zellner's estimator in full. separate estimates each by itself.
    orders : Sequence[str] | str, optional
        The ARIMA order p,d,q of each period index, as in 0,1,1|2,0,0. An order may end in drift, no drift or mean.
    cohort_order : str, optional
        The ARIMA order p,d,q of the cohort effect.
    lookback : int | str, optional
        The number of the latest years from which the time series are estimated. The default is all.
    cohort_lookback : int | str, optional
        The number of the latest cohorts from which the cohort effect's time series is estimated. By default as many
        cohorts are dropped as lookback drops years.
    spread : Literal["full", "restricted"], optional
        Whether a spread's VAR keeps all its coefficients (full, the default) or only those significant at 10%
        (restricted).
    spread_order : int | str, optional
        The order of a spread's VAR. By default BIC chooses it for svd, and it is 1 for the other methods.
    excess_from : int | str, optional
        With half_life: the first year of the excess. The default is 2020.
    population : int | str, optional
        For a couple: 1 for the first population, or 2 for the second.
    components : int | str, optional
        For a graduation: the number of principal components. The default is as many as the option explained needs.
    explained : float | str, optional
        For a graduation: the share of the variance that the principal components must explain.
    refits : int | str, optional
        The number of bootstrap refits, which the paths use in turn. The default is 500, or 100 for a graduation.
    half_life : float | str | None, optional
        Treats the years from excess_from as excess mortality above the trend. The excess halves in this many years.
    jumps : str | bool | Sequence[float | str] | None, optional
        Adds single years of excess mortality to the paths. Give an annual probability and a size, as in 2%|15%, or
        sizes by age, as in 2%|60:10%|85:20%. estimate takes both from the data.

    Returns
    -------
    Table
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.project(sample.spread, paths=1000, uncertainty="parameter")
    >>> result
    <table lilee male 50-89 1971-2144 1000 paths>
    """

def q(
    table: Table | Scale | FittedModel | Population,
    age: ArrayLike | Sequence[Any],
    year: Any = None,
    stat: ArrayLike | Sequence[Any] | None = None,
) -> float | pd.Series | pd.DataFrame:
    r"""Look up the probability of dying within a year of exact age `age`, at the year or date `year`.

    `table` may also be an improvement scale, which gives its rate of improvement, or data or a fit, which give their
    rates. `year` may be left out if the rates are the same in every year. `stat` is None for the central path, a
    quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a labelled Series or DataFrame if any
    argument is a list or a grid.

    Parameters
    ----------
    table : Table | Scale | FittedModel | Population
        A table, an improvement scale, a fit or a population.
    age : ArrayLike
        The exact age of the life.
    year : Any, optional
        The year or date at which the life has that age, such as 2026 or 2026.5. It may be None if the table is the
        same in every year.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.q(sample.improved, 65, 2030)
    >>> round(result, 5)
    0.00744
    """

def q_forward(
    table: Table,
    age: ArrayLike | Sequence[Any],
    year: Any,
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    sharpe: float | str | None = None,
    volatility: float | str | None = None,
    horizon: float | str | None = None,
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate the fixed rate of a q-forward on one age in one calendar year.

    The rate is (1 - `horizon` × `sharpe` × `volatility`) × q (Plat, 2009, equation 6.3). By default the Sharpe ratio is
    0.25, the horizon runs from the last fitted year, and the volatility is that of the yearly changes of ln q in the
    fitted years. On a risk-neutral table the rate is the table's own q. `stat` takes a statistic of the paths.

    Parameters
    ----------
    table : Table
        A mortality table.
    age : ArrayLike
        The age at maturity.
    year : Any
        The calendar year of maturity.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    sharpe : float | str | None, optional
        The Sharpe ratio. The default is 25%.
    volatility : float | str | None, optional
        The volatility of annual relative changes in q. The default is that of the fitted years at this age.
    horizon : float | str | None, optional
        The years to maturity. By default they are counted from the last fitted year.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.q_forward(sample.priced, 70, 2035)
    >>> round(result, 4)
    0.0109
    """

def read_curve(
    source: str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]] | Curve,
    *,
    per: float | str | None = None,
    date: Any = None,
    dates: Literal["dmy", "mdy"] | None = None,
    kind: Literal["zero", "forward", "par", "segments"] | None = None,
    compounding: Literal["annual", "continuous", "semiannual"] | None = None,
    spread: float | str = 0.0,
    codes: str | None = None,
    sheet: str = ...,
    range: str | Sequence[str] = ...,
    column: str = ...,
    table: int | str = ...,
    decimal: Literal["point", "comma"] = ...,
    where: str | Sequence[str] = ...,
) -> Curve:
    r"""Read a yield curve: by default, annually compounded zero rates by term.

    `source` is a path, a pandas table, a list of rows or another curve. `per=100` reads per cent. `kind` is `zero`,
    `forward`, `par` or `segments`, and `compounding` is `annual`, `continuous` or `semiannual`. `spread` is added to
    the annual zero rates. Of a source with several curves, `column` picks one by its headers, `date` by its day and
    `range` by its cells; `dates` says whether dates in text have the day or the month first. `codes="DGS#"` reads
    labels such as DGS10 as terms. Returns a curve that serves as `interest` in `annuity`, `joint`, `assurance` and
    `liability`.

    Parameters
    ----------
    source : str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]] | Curve
        Terms in years and their rates. Or a curve, to add a spread to it.
    per : float | str | None, optional
        The unit of the rates: 100 for per cent.
    date : Any, optional
        The date of the curve to read, if the source has a curve for each day.
    dates : Literal["dmy", "mdy"] | None, optional
        Whether dates written as text have the day or the month first. It is needed only if they could be read
        either way.
    kind : Literal["zero", "forward", "par", "segments"] | None, optional
        What the rates are: zero rates (default), forward rates up to each term, par yields, or US segment rates.
    compounding : Literal["annual", "continuous", "semiannual"] | None, optional
        How the source's rates are compounded. The default is annual.
    spread : float | str, optional
        A margin that is added to the annual zero rates, as in spread=0.5%.
    codes : str | None, optional
        If the labels are codes of series, a code with # in place of its term, as in codes=DGS#.
    sheet : str, optional
        The sheet to read, if the source is a workbook with several.
    range : str | Sequence[str], optional
        The cells of the source to read. Several ranges are put side by side, as in range=A8:A108|G8:G108.
    column : str, optional
        The header of the column to read. For a column under several headers, join them, as in Aggregate > 1st
        order.
    table : int | str, optional
        The number of the table to read, counted from 1, if the file has several.
    decimal : Literal["point", "comma"], optional
        The decimal mark of numbers that are written as text. It is needed only if they could be read either way.
    where : str | Sequence[str], optional
        Reads only the rows of a list that have these values, as in where=Country:CH|Cause:All.

    Returns
    -------
    Curve
        Its items are attributes or methods: summary, warnings, recipe, source, rates. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.read_curve(sample.zero_rates)
    >>> result
    <curve rate to 50 years>
    """

def read_data(
    deaths: str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]],
    exposures: str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]] | None = None,
    sex: str | None = None,
    *,
    exposure: Literal["central", "initial", "january"] | None = None,
    deaths_are: Literal["counts", "m", "q"] | None = None,
    years: Literal["same", "common"] | None = None,
    name: str | None = None,
    year: int | str | None = None,
    group: int | str | None = None,
    sheet: str | Sequence[str] | None = None,
    column: str | Sequence[str] | None = None,
    range: str | Sequence[str] = ...,
    exposures_range: str | Sequence[str] = ...,
    decimal: Literal["point", "comma"] | None = None,
    where: str | Sequence[str] = ...,
    male: str | None = None,
    female: str | None = None,
) -> Population:
    r"""Read deaths and exposures by age and calendar year, from files, frames or rows of cells.

    Returns a population that `fit`, `graduate`, `spread` and `pool` accept. Give two sources, such as the Human
    Mortality Database's Deaths_1x1.txt and Exposures_1x1.txt, or one list that has a column for each. `sex` chooses
    among the sexes in the source. Exposures are central unless `exposure="initial"`, in which case half the deaths are
    subtracted, or `"january"` for populations on 1 January, of which each year's and the next are averaged.
    `deaths_are="m"` or `"q"` takes rates in place of deaths, and `years="common"` the years that both sources have.
    `year` dates figures that have no years, and `group` joins single ages into groups of that width.

    Parameters
    ----------
    deaths : str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]]
        The deaths by age and year with their labels, a file of the Human Mortality Database, or a list that has
        both deaths and exposures.
    exposures : str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]] | None, optional
        The exposures, in years lived, for the same ages and years.
    sex : str | None, optional
        The sex to read, if the source has several: male, female or total.
    exposure : Literal["central", "initial", "january"] | None, optional
        The kind of exposure. central is the default. From initial exposure, half the deaths are subtracted. january
        is populations on 1 January, which are averaged.
    deaths_are : Literal["counts", "m", "q"] | None, optional
        What the first source holds: counts of deaths (default), central rates m, or probabilities q.
    years : Literal["same", "common"] | None, optional
        same (default) requires both sources to have the same years. common takes the years that both have.
    name : str | None, optional
        The name that results and messages show.
    year : int | str | None, optional
        The calendar year of the data, if they are by age only.
    group : int | str | None, optional
        Joins single ages into groups of this many, such as 5.
    sheet : str | Sequence[str] | None, optional
        The sheet of a workbook file. Name two if the deaths and exposures are apart, as in sheet=Deaths|Exposures.
    column : str | Sequence[str] | None, optional
        The header of the column to read. Name two for the deaths and the exposures, as in column=Died|Exposed.
    range : str | Sequence[str], optional
        The cells of the source to read. Several ranges are put side by side, as in range=A8:A108|G8:G108.
    exposures_range : str | Sequence[str], optional
        The cells of the exposures, if they differ from those in the option range.
    decimal : Literal["point", "comma"] | None, optional
        The decimal mark of numbers that are written as text. It is needed only if they could be read either way.
    where : str | Sequence[str], optional
        Reads only the rows of a list that have these values, as in where=Country:CH|Cause:All.
    male : str | None, optional
        The code for men in the column of sexes, such as 1.
    female : str | None, optional
        The code for women in the column of sexes, such as 2.

    Returns
    -------
    Population
        Its items are attributes or methods: summary, warnings, recipe, source, deaths, exposures, rates, members.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.read_data(sample.small_deaths, sample.small_exposures, "male")
    >>> result
    <population male 45-94 1971-2024>
    """

def read_increases(
    rules: pd.DataFrame | Sequence[Sequence[Any]] | str,
) -> Increases:
    r"""Read rules for pension increases from a pandas table, or a list of rows under a row of headers.

    The headers are `name` and `index`, which is a rate or a curve from `read_curve`; and optionally `floor`, `cap`,
    `volatility`, `date` (such as "04-01" or "1 April") and `over` ("deferment"). Returns the `increases` that
    `annuity`, `joint` and `liability` accept, whose `escalation` and `revaluation` may then name a rule.

    Parameters
    ----------
    rules : pd.DataFrame | Sequence[Sequence[Any]] | str
        A row for each rule, under the headers name and index, and any of floor, cap, volatility, date and over.

    Returns
    -------
    Increases
        Its items are attributes or methods: summary, warnings, recipe, rules, rates. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.read_increases(sample.rule_rows)
    >>> result
    <increases fixed3, lpi25>
    """

def read_members(
    source: str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]],
    *,
    dates: Literal["dmy", "mdy"] | None = None,
    sheet: str | None = None,
    range: str | Sequence[str] = ...,
    decimal: Literal["point", "comma"] | None = None,
    male: str | None = None,
    female: str | None = None,
    dead: str | None = None,
    where: str | Sequence[str] = ...,
    tranches: str | Sequence[str] = ...,
    id: str | None = ...,
    sex: str | None = ...,
    birth: str | None = ...,
    age: str | None = ...,
    pension: str | None = ...,
    retirement_age: str | None = ...,
    revaluation: str | None = ...,
    escalation: str | None = ...,
    spouse_fraction: str | None = ...,
    married: str | None = ...,
    spouse_birth: str | None = ...,
    spouse_age: str | None = ...,
    spouse_sex: str | None = ...,
    retired: str | None = ...,
    guarantee: str | None = ...,
    lump_sum: str | None = ...,
    entry: str | None = ...,
    exit: str | None = ...,
    entry_age: str | None = ...,
    exit_age: str | None = ...,
    died: str | None = ...,
    death: str | None = ...,
) -> Members:
    r"""Read member records, with one row for each member or each spell of membership.

    `source` is a path, a pandas table or a list of rows. Columns are found by their usual headers, or named as in
    `birth="Born"`; `"none"` ignores one. `male`, `female` and `dead` give the codes that the file uses, and `dates`
    says whether dates in text have the day or the month first. `where="Section:A"` keeps some rows. If each tranche has
    a column, `tranches="Pre97:level|Post97:3%"` gives the headers with their rules or rates of increase. Returns
    members that `liability`, `exposure` and `fit_experience` accept. Rows that cannot be read are in their `bad_rows`.

    Parameters
    ----------
    source : str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]]
        A row for each member or spell, under a row of headers.
    dates : Literal["dmy", "mdy"] | None, optional
        Whether the day or the month is first in ambiguous dates written as text.
    sheet : str | None, optional
        The sheet to read, if the source is a workbook with several.
    range : str | Sequence[str], optional
        The cells of the source to read. Several ranges are put side by side, as in range=A8:A108|G8:G108.
    decimal : Literal["point", "comma"] | None, optional
        The decimal mark of numbers that are written as text. It is needed only if they could be read either way.
    male : str | None, optional
        The code for males, such as 1, if it is not a usual word or letter.
    female : str | None, optional
        The code for females.
    dead : str | None, optional
        The codes for a death in the column died, such as D|X, if they are not usual words.
    where : str | Sequence[str], optional
        Only the rows with these values, as in where=Section:A|Status:Active|Status:Deferred.
    tranches : str | Sequence[str], optional
        The headers of a pension's parts, each with its rule or rate: Pre97:level|Post97:3%.
    id : str | None, optional
        The header of the identifiers. For any column, write none to ignore a column with the usual name.
    sex : str | None, optional
        The header of the sexes; or male or female, to take those members only.
    birth : str | None, optional
        The header of the dates of birth, which may be decimal years.
    age : str | None, optional
        The header of the exact ages at the valuation date, used where there is no birth.
    pension : str | None, optional
        The header of the yearly pensions, as at the valuation date; or one amount for all.
    retirement_age : str | None, optional
        The header of the ages at which pensions start; blank for one in payment.
    revaluation : str | None, optional
        The header of the yearly rises before retirement: rates, or names of rules.
    escalation : str | None, optional
        The header of the yearly rises in payment: rates, or names of rules.
    spouse_fraction : str | None, optional
        The header of the spouses' pensions, as fractions of the members'.
    married : str | None, optional
        The header of the probabilities of having a spouse, or yes and no.
    spouse_birth : str | None, optional
        The header of the spouses' dates of birth.
    spouse_age : str | None, optional
        The header of the spouses' exact ages.
    spouse_sex : str | None, optional
        The header of the spouses' sexes; the other sex where blank.
    retired : str | None, optional
        The header of the dates of retirement. The column is used only if it is named here.
    guarantee : str | None, optional
        The header of the years for which the pensions are guaranteed. It is used only if named here.
    lump_sum : str | None, optional
        The header of the sums paid at retirement, as at the valuation date. It is used only if named.
    entry : str | None, optional
        The header of the dates on which the rows' time at risk begins.
    exit : str | None, optional
        The header of the dates on which the time at risk ends; blank for a member who is still there.
    entry_age : str | None, optional
        The header of the exact ages at entry, in place of dates.
    exit_age : str | None, optional
        The header of the exact ages at exit.
    died : str | None, optional
        The header of the column that says who left by dying: yes and no, 1 and 0, or a status.
    death : str | None, optional
        The header of the dates of death, in place of the column died.

    Returns
    -------
    Members
        Its items are attributes or methods: summary, warnings, recipe, source, members, columns, bad_rows. `.get()`
        describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.read_members(sample.member_rows)
    >>> result
    <members 100 rows>
    """

def read_table(
    source: str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]],
    year: int | str | None = None,
    *,
    rates: Literal["q", "mu", "lx"] | None = None,
    per: float | str | None = None,
    columns: Literal["year", "birth"] | None = None,
    beyond: Literal["refuse", "flat", "trend"] = 'refuse',
    select_age: int | str | None = None,
    select_by: Literal["entry", "attained"] | None = None,
    sex: str | None = None,
    name: str | None = None,
    sheet: str = ...,
    range: str | Sequence[str] = ...,
    column: str = ...,
    table: int | str = ...,
    decimal: Literal["point", "comma"] = ...,
    where: str | Sequence[str] = ...,
    male: str = ...,
    female: str = ...,
) -> Table:
    r"""Read a mortality table from one column of rates by age, or from a grid by age and year.

    `source` is the path of a CSV, XTbML, HMD or Excel file, a name such as `soa:3534`, a pandas table or a list of
    rows. `year` dates a single column, or picks one year of a grid, or a period such as 2022/24 by its middle year.
    `rates` says whether the figures are `q`, the force `mu` or survivors `lx`, and `per=1000` reads per mille.
    `columns=birth` reads a grid's years as years of birth. `select_age` follows a life selected at that age through a
    select and ultimate table, and `select_by` says whether its rows are by `entry` or `attained` age. `sex`, `sheet`,
    `column`, `table` and `where` choose among several tables in one source, and `range` points to the cells.

    Parameters
    ----------
    source : str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]]
        Rates by age, or by age and year, with their labels. Or the path of a CSV, XTbML, HMD or Excel file, or a
        name such as soa:3534.
    year : int | str | None, optional
        The year of a table with one column, or the year to take from a grid. For a period such as 2022/24, give its
        middle year.
    rates : Literal["q", "mu", "lx"] | None, optional
        What the figures are: q (default), the force of mortality mu, or the survivors lx.
    per : float | str | None, optional
        The unit of the figures: 100 for per cent, or 1000 for per mille.
    columns : Literal["year", "birth"] | None, optional
        Whether the years of a grid are calendar years (default) or years of birth.
    beyond : Literal["refuse", "flat", "trend"], optional
        What happens after the last year. refuse (default) gives an error, flat keeps the last rates, and trend
        continues the trend of the last ten years.
    select_age : int | str | None, optional
        For a select table: the age at which the life was selected.
    select_by : Literal["entry", "attained"] | None, optional
        For a select table: whether its rows are by entry age or attained age. It is needed only if the table does
        not say.
    sex : str | None, optional
        The sex to read, if the source has several: male, female or total.
    name : str | None, optional
        The name that results and messages show.
    sheet : str, optional
        The sheet to read, if the source is a workbook with several.
    range : str | Sequence[str], optional
        The cells of the source to read. Several ranges are put side by side, as in range=A8:A108|G8:G108.
    column : str, optional
        The header of the column to read. For a column under several headers, join them, as in Aggregate > 1st
        order.
    table : int | str, optional
        The number of the table to read, counted from 1, if the file has several.
    decimal : Literal["point", "comma"], optional
        The decimal mark of numbers that are written as text. It is needed only if they could be read either way.
    where : str | Sequence[str], optional
        Reads only the rows of a list that have these values, as in where=Country:CH|Cause:All.
    male : str, optional
        The code for men in the column of sexes, such as 1.
    female : str, optional
        The code for women in the column of sexes, such as 2.

    Returns
    -------
    Table
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.read_table(sample.base_rates, 2024, sex="male")
    >>> result
    <table male 15-120 2024>
    """

def recalculate(
    book: str | PathLike[str],
    output: str | PathLike[str],
    settings: Mapping[Any, Any] | None = None,
    *,
    values: bool = False,
    check: bool = False,
    report: str | PathLike[str] | None = None,
) -> list[Failure]:
    r"""Recalculate the workbook file `book` without Excel, and write a copy with the results to `output`.

    Returns a list of the cells that failed, each with its `cell`, `function` and `reason`; it is empty if none did.
    `settings` changes inputs first, by defined name or as "Sheet!A1": for example {"Interest": 0.03}. With `values` the
    copy holds values in place of formulas. Relative paths in formulas start at the workbook's folder. An unusable
    workbook or setting raises `MortError`. Each warning is raised as a `MortWarning` that names its cell.

    With `check` the workbook is first recalculated as it was saved, and a formula that differs from its saved value is
    a failure. Without it, a workbook that Excel saved is checked all the same, and a difference is a warning.

    `report` names an HTML file, which gets one page of the inputs, results, failures, warnings, charts and recipe.

    Parameters
    ----------
    book : str | PathLike[str]
        The path of the workbook.
    output : str | PathLike[str]
        Where the result is written.
    settings : Mapping[Any, Any] | None, optional
        New values for inputs, by defined name or address.
    values : bool, optional
        Whether to write values in place of formulas.
    check : bool, optional
        Whether to compare the workbook with its saved values first.
    report : str | PathLike[str] | None, optional
        The path of an HTML report to write.

    Returns
    -------
    list[Failure]

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.recalculate(sample.workbook, sample.folder / "copy.xlsx", {"Interest": 0.03})
    >>> result
    []
    """

def risk_margin(
    valuation: Valuation,
    rate: ArrayLike | Sequence[Any] | None = None,
    *,
    capital: Literal["standard", "var"] = 'standard',
    decay: float | str = 1,
    floor: float | str = 0,
    by_year: bool | str = False,
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate the risk margin: rate × Σ over t ≥ 0 of max(decay^t, floor) × capital(t) × discount(t + 1).

    `rate` is the yearly cost of capital. It defaults to 6%, and a list of rates gives a Series. Capital(t) is the
    standard longevity shock, q × 0.8 from time t, on the business that is expected to be in force at t. `capital="var"`
    scales those amounts so that capital(0) is the one-year value at risk at 99.5%. The discount factors are the
    valuation's. `by_year=True` returns a table of each year's capital, multiplier, discount factor and cost.

    Parameters
    ----------
    valuation : Valuation
        A valuation.
    rate : ArrayLike | None, optional
        The yearly cost of capital; 6% by default.
    capital : Literal["standard", "var"], optional
        standard (default) is the longevity shock in each year; var scales it to the one-year value at risk.
    decay : float | str, optional
        The capital of year t is multiplied by decay^t, as in decay=0.96; 1 by default.
    floor : float | str, optional
        The lowest value of that multiplier, as in floor=50%; 0 by default.
    by_year : bool | str, optional
        true gives a table of each year's capital, multiplier, discount factor and cost.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.risk_margin(sample.valuation, 0.06)
    >>> round(result, -4)
    1400000.0
    """

def risk_neutral(
    table: Table,
    quotes: str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]] | None = None,
    *,
    prices: Sequence[float] | str | None = None,
    method: Literal["exact", "plat"] = 'exact',
) -> RiskNeutral:
    r"""Convert a projected table to the risk-neutral measure, by shifting its shocks by market prices of risk.

    Returns a table that can be used like any other. Give either `prices`, one for each source of shocks, or `quotes`:
    q-forward rates with columns for the age, year and rate. The prices are then calibrated so that the central path
    reprices the quotes. `method="plat"` uses equation 6.9 of Plat (2009) instead, which ignores mean reversion.

    Parameters
    ----------
    table : Table
        A projected table, or of a table made from one.
    quotes : str | PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]] | None, optional
        Quoted q-forwards in three columns: the age at maturity, the year of maturity and the rate.
    prices : Sequence[float] | str | None, optional
        The market price of each source of risk, as in 0.2|0. Give these in place of quotes.
    method : Literal["exact", "plat"], optional
        How the prices are calibrated. exact (default) reprices the quotes. plat follows Plat (2009), and ignores
        mean reversion.

    Returns
    -------
    RiskNeutral
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests,
        prices, quotes. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.risk_neutral(sample.closed, prices="0.2|0|0|0")
    >>> result
    <table lilee male closed risk-neutral 50-120 1971-2144 1000 paths>
    """

def run_cases(
    books: str | PathLike[str] | Sequence[str | PathLike[str]],
    cases: str | PathLike[str] | pd.DataFrame | Sequence[Mapping[Any, Any]] | Sequence[Sequence[Any]] | None,
    output: str | PathLike[str],
    collect: str | Sequence[str] = ...,
    *,
    settings: Mapping[Any, Any] | None = None,
    values: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    fresh: bool = False,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    check: bool = False,
) -> pd.DataFrame:
    r"""Recalculate each workbook under each case, without Excel, and write the copies to the folder `output`.

    Returns the summary: a pandas table with a row for each case and a column for each cell of the names in `collect`.
    It is also saved as summary.csv. A bad case raises nothing, so look at the columns `status` and `reason`.

    `cases` is a CSV file, a workbook, a pandas table or a list of dictionaries, with a column for each defined name to
    set. With None, each workbook is run once. `sheet`, `decimal` and `dates` say how to read the cases. `settings`
    apply to every case that does not set the same input itself. With `values` the copies hold no formulas.

    The work is done in this process, or in `jobs` others, or by a Dask `scheduler` (an address or a Client). Earlier
    results in the folder are kept if their inputs are unchanged, unless `fresh`.

    With `check`, each workbook is first compared with its saved values, and its cases fail if a formula differs.

    Parameters
    ----------
    books : str | PathLike[str] | Sequence[str | PathLike[str]]
        The path of a workbook, or a list of paths.
    cases : str | PathLike[str] | pd.DataFrame | Sequence[Mapping[Any, Any]] | Sequence[Sequence[Any]] | None
        A row for each case, and a column for each defined name to set.
    output : str | PathLike[str]
        Where the result is written.
    collect : str | Sequence[str], optional
        The defined names whose cells go into the summary.
    settings : Mapping[Any, Any] | None, optional
        New values for inputs, by defined name or address.
    values : bool, optional
        Whether to write values in place of formulas.
    jobs : int | None, optional
        The number of processes.
    scheduler : Any, optional
        A Dask scheduler's address, or a Client.
    fresh : bool, optional
        Whether to calculate again the results that the folder already holds.
    sheet : str | None, optional
        The sheet of the cases, if they are in a workbook.
    decimal : Literal["point", "comma"] | None, optional
        The decimal mark of the cases.
    dates : Literal["dmy", "mdy"] | None, optional
        Whether the day or the month comes first in the dates of the cases.
    check : bool, optional
        Whether to compare the workbook with its saved values first.

    Returns
    -------
    pd.DataFrame

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.run_cases(sample.workbook, [{"Interest": 0.03}], sample.folder / "cases", "Annuity").Annuity
    >>> print(result.round(2).to_string())
    case
    case-001    15.6
    """

def sample_data(
) -> SampleData:
    r"""Get small simulated data to try the functions on. They describe nobody.

    The attributes are inputs, such as the DataFrames `small_deaths`, `base_rates` and `member_rows`, and the results of
    the examples in the function reference, such as the population `country`, the fit `trend`, the table `improved` and
    the `valuation`. Print the result to list them all.

    Returns
    -------
    SampleData

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = sample.improved
    >>> result
    <table male with lilee male tapered 15-120 2024-2144 1000 paths>
    """

def spread(
    data: Population,
    reference: FittedModel | Table,
    method: str = 'svd',
    *,
    factors: int | str = ...,
    weights: Mapping[Any, float] | str | None = ...,
    joint: bool | str = ...,
    trend: Literal["checked", "free", "pool"] = ...,
    by: Literal["likelihood", "svd"] = ...,
    intercept: bool | str = ...,
    revert: Literal["mean", "zero"] = ...,
    lookback: int | str = ...,
    significance: float | str = ...,
) -> FittedModel:
    r"""Model a small population's mortality as a spread from that of a larger reference.

    Returns a fit that `project`, `compare` and `backtest` accept. `method` is "svd" (a level by age plus age-period
    factors), "lilee" (Li and Lee's model), "saint" (a level, slope and curvature for each year) or "benchmark" (the
    Danish FSA's regression). `reference` is a result of `fit` or `spread`, or for "benchmark" a table. `factors` sets
    the number of period indices, and `weights` weights years down, as in {2020: 0}.

    Parameters
    ----------
    data : Population
        The small population.
    reference : FittedModel | Table
        The fit of the reference population, whose ages, years and weights by year are used. For benchmark, a table.
    method : str, optional
        The model of the spread: svd (default), lilee, saint or benchmark.
    factors : int | str, optional
        The number of period indices. For svd the default is 3. For lilee it is 1, and 0 gives the common-factor
        model. For saint it is 3, and may be 1 or 2.
    weights : Mapping[Any, float] | str | None, optional
        Weights from 0 to 1. Give them by year, as in 2020-2021:0|2022:0.15, or by age and year, as in 85-89@2020:0.
    joint : bool | str, optional
        For lilee: whether to estimate the common trend again, in one likelihood over the pool's populations.
    trend : Literal["checked", "free", "pool"], optional
        With joint=true: free estimates the common loading and drift, and pool keeps those of the pool. checked
        (default) chooses between the two.
    by : Literal["likelihood", "svd"], optional
        For lilee: estimation by Poisson likelihood (default), or by Li and Lee's two steps of svd.
    intercept : bool | str, optional
        For lilee: whether the spread's AR(1) process has an intercept. By default it has none, and reverts to 0.
    revert : Literal["mean", "zero"], optional
        For saint: whether the spread reverts to its mean (default) or to zero, which is the reference itself.
    lookback : int | str, optional
        For benchmark: the number of the latest years of data to use. The default is 5.
    significance : float | str, optional
        For benchmark: the significance level of its tests. The default is 5%, and 100% keeps every coefficient.

    Returns
    -------
    FittedModel
        Its items are attributes or methods: summary, warnings, recipe, loglik, deviance, parameters, cells, aic,
        bic, dispersion, converged, rates, residuals, deviance_residuals, residuals_by_age, residuals_by_year,
        residuals_by_cohort, tests, dynamics_tests. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.spread(sample.country, sample.trend, "lilee")
    >>> result
    <fit lilee male 50-89 1971-2019>
    """

def survival(
    table: Table,
    age: ArrayLike | Sequence[Any],
    year: Any,
    term: ArrayLike | Sequence[Any],
    stat: ArrayLike | Sequence[Any] | None = None,
    *,
    basis: Literal["cohort", "period"] = 'cohort',
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate the probability that a life of exact age `age`, at the year or date `year`, survives `term` years.

    `basis=cohort` follows the life through the calendar years, and `basis=period` keeps to the rates of `year`. `stat`
    is None for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a labelled
    Series or DataFrame if any argument is a list or a grid.

    Parameters
    ----------
    table : Table
        A mortality table.
    age : ArrayLike
        The exact age of the life.
    year : Any
        The year or date at which the life has that age, such as 2026 or 2026.5. It may be None if the table is the
        same in every year.
    term : ArrayLike
        The years that the life must survive.
    stat : ArrayLike | None, optional
        None for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths.
    basis : Literal["cohort", "period"], optional
        cohort (default) follows the life through the calendar years. period uses the rates of the given year
        throughout.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.survival(sample.improved, 65, 2026, 20)
    >>> round(result, 3)
    0.677
    """

def swap(
    valuation: Valuation,
    *,
    premium: float | str | Table | Sequence[Table] | Mapping[Any, Table] | None = None,
    term: float | str | None = None,
    index: Table | Sequence[Table] | Mapping[Any, Table] | None = None,
    ratio: float | str = 1.0,
    cost_of_capital: float | str | None = None,
    capital: Literal["standard", "var"] | None = None,
    decay: float | str | None = None,
    floor: float | str | None = None,
    same_trend: bool | str = False,
) -> Swap:
    r"""Value a longevity swap, in which a scheme pays its expected pensions plus a premium and receives its actual ones.

    Returns a swap with its `value()` to the scheme, its `legs()` by year, its `effectiveness`, the `value_at_risk()`
    before and after it, and the `best_ratio`. The legs cover all the valuation's payments in the first `term` years, or
    for life.

    `premium` is a rate, and 0 by default. Given a risk-neutral table, it is the rate at which the swap is worth nothing
    on that table. With `premium="capital"`, it is the risk margin of the floating leg over that leg's value. The
    `cost_of_capital` is 6% by default, and `capital`, `decay` and `floor` are as for `risk_margin`.

    With `index`, the scheme receives its expected pensions moved in proportion to a reference population's survival.
    The index must be on the same paths as the valuation's tables. `index` and `premium` take one table for both sexes,
    or a list of the men's and the women's. `ratio` multiplies both legs, and "best" leaves the least variance.
    `same_trend=True` confirms that the scheme's tables are meant to have the index's trend, with no spread from it.

    Parameters
    ----------
    valuation : Valuation
        A valuation.
    premium : float | str | Table | Sequence[Table] | Mapping[Any, Table] | None, optional
        The fixed leg's excess over the expected pensions: a rate, 0 by default; capital; or risk-neutral tables.
    term : float | str | None, optional
        In whole years; for life by default.
    index : Table | Sequence[Table] | Mapping[Any, Table] | None, optional
        For an index swap: the reference's table on the same paths, or two as male|female.
    ratio : float | str, optional
        The hedge ratio, which multiplies both legs; 1 by default. best leaves the least variance.
    cost_of_capital : float | str | None, optional
        For premium=capital: the yearly rate; 6% by default.
    capital : Literal["standard", "var"] | None, optional
        For premium=capital: the standard shock (default), or the one-year value at risk.
    decay : float | str | None, optional
        For premium=capital: as in `risk_margin`.
    floor : float | str | None, optional
        For premium=capital: as in `risk_margin`.
    same_trend : bool | str, optional
        For an index swap: true confirms that the scheme's tables have the index's own trend.

    Returns
    -------
    Swap
        Its items are attributes or methods: summary, warnings, recipe, value, legs, premium, liability,
        effectiveness, value_at_risk, best_ratio, hedges. `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.swap(sample.valuation, premium="4%", term=20)
    >>> result
    <swap on own lives for 20 years premium 4.00%>
    """

def taper(
    scale: Scale,
    to_age: float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | Sequence[Any] | pd.Series | pd.DataFrame | str,
    from_age: int | str | None = None,
    *,
    anchor: int | str = 1,
    shape: Literal["linear", "smooth"] = 'linear',
) -> Scale:
    r"""Run a scale's improvement down from its rate at `from_age` to 0 at `to_age`, and return the new scale.

    `from_age` defaults to the scale's last age. `to_age` is an age, or a schedule of ages by year. `anchor=5` starts
    from the mean of the five ages up to `from_age`. The descent is a straight line, or with `shape=smooth` a cubic that
    is level at both ends.

    Parameters
    ----------
    scale : Scale
        An improvement scale.
    to_age : float | Mapping[Any, float] | Sequence[Sequence[float]] | ArrayLike | pd.Series | pd.DataFrame | str
        The age at which improvement reaches 0. Or a dict or a Series of years and ages, where each age holds until
        the next year listed.
    from_age : int | str | None, optional
        The last age that keeps its own improvement. The default is the scale's last age.
    anchor : int | str, optional
        The taper starts from the mean improvement of this many ages up to from_age. The default is 1.
    shape : Literal["linear", "smooth"], optional
        linear (default) is a straight line. smooth is a cubic that is level at both ends.

    Returns
    -------
    Scale
        Its items are attributes or methods: summary, warnings, recipe, source, rates, dynamics, dynamics_tests.
        `.get()` describes them.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.taper(sample.scale, 112, anchor=5)
    >>> result
    <scale lilee male tapered 50-112 1972-2144 1000 paths>
    """

def value_at_risk(
    valuation: Valuation,
    level: ArrayLike | Sequence[Any] | None = None,
    *,
    horizon: Literal["runoff", "1"] | int = 'runoff',
) -> float | pd.Series | pd.DataFrame:
    r"""Calculate value at risk: a quantile of a valuation's liability less its central value.

    `level` defaults to 99.5%, and a list of levels gives a Series. `horizon="runoff"` counts the uncertainty of all
    future years. `horizon=1` simulates one year, and revalues with the trend estimated anew. The valuation needs tables
    with simulated paths, `deaths=random` or `misestimation=True`. The error in a fitted experience is counted only with
    `misestimation=True`, and then in full on both horizons.

    Parameters
    ----------
    valuation : Valuation
        A valuation.
    level : ArrayLike | None, optional
        The confidence level; 99.5% by default.
    horizon : Literal["runoff", "1"] | int, optional
        runoff (default) counts all future years; 1 simulates one year and estimates the trend anew.

    Returns
    -------
    float | pd.Series | pd.DataFrame
        A number for one figure, and otherwise a labelled Series or DataFrame. A Series or DataFrame among the
        arguments gives the result its labels. Lists give a result that is labelled by their values.

    Examples
    --------
    >>> import xlmort
    >>> sample = xlmort.sample_data()
    >>> result = xlmort.value_at_risk(sample.valuation, 0.995, horizon=1)
    >>> round(result, -3)
    312000.0
    """
