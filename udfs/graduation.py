"""MORT_GRADUATE and MORT_MODEL_RISK: graduating a small experience, and comparing the tables that result."""

from typing import Annotated, TypedDict, Unpack

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.spans import as_span
from xlmort.graduation.graduate import GraduationCriterion, graduate
from xlmort.graduation.model_risk.density_regions import Threshold
from xlmort.graduation.model_risk.table_comparison import ModelRisk, model_risk
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.kernels import KernelName
from xlmort.populations.population import Population
from xlmort.sheets.worksheet import cells
from xlmort.sheets.worksheet.arguments import Date, Span
from xlmort.sheets.worksheet.cells import Argument, is_blank
from xlmort.sheets.worksheet.conversion import Converter
from xlmort.sheets.worksheet.registry import function
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.tables.table import Table

from .common_arguments import BasisOption
from .models import WeightsOption


class GraduateOptions(TypedDict, total=False):
    bandwidth: Annotated[
        list[float],
        "The radius of the window in years, or for relational in log rates. If several are given, or none, AIC chooses",
    ]
    degree: Annotated[
        list[int], "The degree of the local polynomials, from 0 to 3. If several are given, or none, AIC chooses"
    ]
    kernel: Annotated[KernelName, "How the weight falls with distance. The default is epanechnikov"]
    reference_bandwidth: Annotated[
        float,
        "For mixed: the radius of the window in the reference's log rates. "
        "The default is the one that relational would use",
    ]
    criterion: Annotated[
        GraduationCriterion,
        "For brass: least absolute distance (default), or likelihood, which is always used for sparse data. "
        "For whittaker: likelihood (default), or squares, as in the Society of Actuaries' MP scales",
    ]
    order: Annotated[
        list[int],
        "For whittaker: the order of the differences. The default is 2, or 3 with criterion=squares. "
        "3|2 gives the order by age and then by year",
    ]
    age_penalty: Annotated[
        float,
        "For whittaker: the factor on the squared differences by age. "
        "By default REML chooses it, and with criterion=squares it is 400",
    ]
    year_penalty: Annotated[
        float,
        "For whittaker: the factor on the squared differences by year. "
        "By default REML chooses it, and with criterion=squares it is 100",
    ]
    weights: WeightsOption
    dispersion: Annotated[
        float,
        "The variance of the deaths divided by their mean. The default is 1. "
        "It is estimated if the deaths are clearly amounts",
    ]
    level: Annotated[float, "The coverage of the intervals in the items lower and upper. The default is 95%"]
    name: Annotated[str, "The name that comparisons show. The default is the method"]


@function("Models")
def mort_graduate(
    data: Annotated[Population, "The handle of a population"],
    method: Annotated[str, "The method: local (default), relational, offset, mixed, brass or whittaker"] = "local",
    reference: Annotated[
        Table | None, "The reference table, which every method needs except local and whittaker"
    ] = None,
    ages: Annotated[Span | None, 'The ages to graduate, such as "30-90". The default is all that have exposure'] = None,
    years: Annotated[Span | None, 'The years to graduate, such as "1996-2007". Give one year for a base table'] = None,
    **options: Unpack[GraduateOptions],
) -> Graduation:
    """Graduate deaths and exposures by local likelihood, by Whittaker-Henderson, or against a reference table.
    MORT_PROJECT makes a table from the result.
    """
    return graduate(data, method, reference, ages, years, **options)


def _ages(argument: Argument, _: object) -> Floats:
    ages: list[float] = []
    for cell, place in argument.cells():
        for part in cell.split("|") if isinstance(cell, str) else [cell]:
            if isinstance(part, str) and part.strip() and not looks_numeric(part):
                ages += as_span(part)
            elif not is_blank(part):
                ages.append(cells.number(part, place))
    return np.array(ages, dtype=float)


class ModelRiskOptions(BasisOption, total=False):
    names: Annotated[
        list[str | None], "The names to show for the tables, as in names=local|brass. The default is their own names"
    ]
    threshold: Annotated[
        Threshold,
        "mass (default) draws the outer region around 99% of the density. "
        "sample draws it around 99% of the tables, which always leaves one outside",
    ]


@function("Models")
def mort_model_risk(
    tables: Annotated[list[Table | None], "A range of tables to compare"],
    ages: Annotated[
        Annotated[Floats, Converter(_ages, "numbers or span")],
        'The ages of the lives: several numbers, or text such as "30|50|70" or "60-80"',
    ],
    year: Annotated[Date, "The year or date at which the lives have those ages"],
    term: Annotated[float | None, "The years for which the lives are followed. The default is 40"] = None,
    **options: Unpack[ModelRiskOptions],
) -> ModelRisk:
    """Compare survival and life expectancy under several tables. The result names the most typical table and any
    outliers.
    """
    return model_risk(tables, ages, year, term, **options)
