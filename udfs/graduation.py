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
        list[float], "The window's radius in years, or for relational in log rates. Several, or none, are chosen by AIC"
    ]
    degree: Annotated[list[int], "Of the local polynomials, from 0 to 3. Several, or none, are chosen by AIC"]
    kernel: Annotated[KernelName, "How weight falls with distance; epanechnikov by default"]
    reference_bandwidth: Annotated[float, "For mixed: the radius in the reference's log rate; by default relational's"]
    criterion: Annotated[
        GraduationCriterion,
        "For brass: the least absolute distance, or likelihood, which thin data get anyway. "
        "For whittaker: likelihood (default), or squares, the recipe of the MP scales",
    ]
    order: Annotated[
        list[int], "For whittaker: of the differences; 2 by default, or 3 for squares. 3|2 is by age, and by year"
    ]
    age_penalty: Annotated[
        float, "For whittaker: the factor on the squared differences by age; by REML, or 400 for squares"
    ]
    year_penalty: Annotated[float, "The same by year; by REML, or 100 for squares"]
    weights: WeightsOption
    dispersion: Annotated[float, "The deaths' variance over their mean: 1, or estimated if they are plainly amounts"]
    level: Annotated[float, "The probability of the intervals in the items lower and upper; 95% by default"]
    name: Annotated[str, "What comparisons call it; by default its method"]


@function("Models")
def mort_graduate(
    data: Annotated[Population, "A population's handle"],
    method: Annotated[str, "local (default), relational, offset, mixed, brass or whittaker"] = "local",
    reference: Annotated[Table | None, "The table that every method but local and whittaker leans on"] = None,
    ages: Annotated[Span | None, 'Such as "30-90"; by default all with exposure'] = None,
    years: Annotated[Span | None, 'Such as "1996-2007", or one year for a base table'] = None,
    **options: Unpack[GraduateOptions],
) -> Graduation:
    """Smooth by local likelihood or Whittaker-Henderson, or relate to a reference. MORT_PROJECT makes it a table."""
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
    names: Annotated[list[str | None], "What to call the tables, as in names=local|brass; by default their own names"]
    threshold: Annotated[
        Threshold, "The outer region holds 99% of the density's mass (default), or of the tables, which leaves one out"
    ]


@function("Models")
def mort_model_risk(
    tables: Annotated[list[Table | None], "Cells that hold tables"],
    ages: Annotated[
        Annotated[Floats, Converter(_ages, "numbers or span")], 'A range of ages, or "30|50|70", or "60-80"'
    ],
    year: Annotated[Date, "The year or date on which the lives have those ages"],
    term: Annotated[float | None, "Years for which they are followed; 40 by default"] = None,
    **options: Unpack[ModelRiskOptions],
) -> ModelRisk:
    """Survival and life expectancies under several tables, with the most typical table and any outliers."""
    return model_risk(tables, ages, year, term, **options)
