"""Model risk: comparing tables by their partial life expectancies (Tomas and Planchet, section 4.5).

Two robust principal components of the expectancies place each table in a plane. Highest-density regions in that plane
then show which tables are typical and which are outliers.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats, span_array
from xlmort.core.errors import MortError, error_prefix, listing, shorten
from xlmort.core.result import Result, recorded, with_value_column
from xlmort.core.spans import as_span
from xlmort.graduation.model_risk.density_regions import INNER, OUTER, OUTLINE_POINTS, Threshold, density_of
from xlmort.graduation.model_risk.robust_pca import robust_components
from xlmort.models.comparison import distinct_names
from xlmort.tables.life_functions import ages_of, dates_of, life_expectancy, survival
from xlmort.tables.lifespan_indices import Index, indices
from xlmort.tables.survival import TimeBasis
from xlmort.tables.table import Table

_TERM = 40  # as in Tomas and Planchet
_LONGEST_TERM = 150
_FEWEST_FOR_REGIONS = 4
_MOST_TABLES = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelRisk(Result):
    """Several tables side by side, with the modal table and the outliers."""

    KIND: ClassVar[str] = "model risk"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "expectancies": "Partial life expectancy by age, under each table",
        "range": "The lowest, median and highest partial life expectancy by age, and the highest less the lowest",
        "survival": "The survival index under each table; key: the starting age and the years survived, as in 60+25",
        "indices": "Life expectancy, median age at death, standard deviation, entropy and years lost; key: "
        "an index and an age, such as median 60",
        "scores": "Each table's first two robust principal component scores, their density, and its region",
        "loadings": "The loadings of the first two robust principal components, by age",
        "regions": "Points on the edges of the 50% and 99% highest-density regions",
        "mode": "The most typical table, which is the one with the highest density",
        "outliers": "The tables outside the 99% region",
    }

    tables: Mapping[str, Table]
    ages: Floats
    year: float
    term: float
    basis: TimeBasis
    expectancies: pd.DataFrame
    scores: pd.DataFrame
    loadings: pd.DataFrame
    regions: pd.DataFrame

    @property
    def label(self) -> str:
        return f"of {len(self.tables)} tables in {self.year:g}"

    def facts(self) -> dict[str, object]:
        return {
            "tables": len(self.tables),
            "ages": listing((f"{age:g}" for age in self.ages), 12),
            "year": self.year,
            "term": self.term,
            "widest gap in years": float(self.range["gap"].max()),
            "mode": self.mode,
            "outliers": listing(self.outliers) or "none",
        }

    @property
    def mode(self) -> str:
        return str(self.scores["density"].idxmax())

    @property
    def outliers(self) -> tuple[str, ...]:
        return tuple(self.scores.index[self.scores["region"] == "outlier"])

    @property
    def range(self) -> pd.DataFrame:
        frame = self.expectancies.agg(["min", "median", "max"], axis=1).set_axis(
            ["lowest", "median", "highest"], axis=1
        )
        return with_value_column(frame.assign(gap=frame["highest"] - frame["lowest"]), "gap")

    def _side_by_side(self, figures: Callable[[Table], Any], labels: list[str], name: str) -> pd.DataFrame:
        return pd.DataFrame(_of_each(self.tables, figures), pd.Index(labels, name=name))

    @cached_property
    def survival(self) -> pd.DataFrame:
        terms = np.append(np.arange(np.ceil(self.term)), self.term)
        return self._side_by_side(
            lambda table: survival(table, self.ages[:, None], self.year, terms[None, :], basis=self.basis),
            [f"{age:g}+{term:g}" for age in self.ages for term in terms],
            "age + years",
        )

    @cached_property
    def indices(self) -> pd.DataFrame:
        return self._side_by_side(
            lambda table: pd.DataFrame(indices(table, self.ages, self.year, basis=self.basis, term=self.term)).T,
            [f"{index} {age:g}" for index in get_args(Index) for age in self.ages],
            "index and age",
        )


def _of_each(tables: Mapping[str, Table], figures: Callable[[Table], Any]) -> dict[str, Floats]:
    by_table = {}
    for name, table in tables.items():
        with error_prefix(f"tables: {shorten(name)}"):
            by_table[name] = np.asarray(figures(table), dtype=float).ravel()
    return by_table


@recorded
def model_risk(
    tables: Sequence[Table | None],
    ages: ArrayLike | str,
    year: Any,
    term: float | None = None,
    *,
    names: Sequence[str | None] | None = None,
    basis: TimeBasis = "cohort",
    threshold: Threshold = "mass",
) -> ModelRisk:
    """Compare tables by the partial life expectancies of lives aged `ages` in `year`, on their central paths.

    Returns a report whose item `range` gives the gaps between the tables in years, `mode` the most typical table, and
    `outliers` those outside the 99% highest-density region. The lives are followed for `term` years, by default 40,
    along their cohorts unless `basis="period"`. `names` labels the tables. `threshold="sample"` draws the region from
    the tables' own densities, which always leaves one of a few tables outside.
    """
    named, term = _named(tables, names), _TERM if term is None else float(term)
    with error_prefix("ages"):
        given = span_array(as_span(ages)) if isinstance(ages, str) else ages
    starts, dates = np.unique(ages_of(given, "ages")), dates_of(year, *named.values())
    if not starts.size or dates.size != 1:
        raise MortError("ages and year: give one or more ages, and one year or date.")
    if not 0 < term <= _LONGEST_TERM:
        raise MortError(f"term: must be a number of years, above 0 and at most {_LONGEST_TERM}.")
    date, index = float(dates.item()), pd.Index([int(age) if age % 1 == 0 else age for age in starts], name="age")
    by_table = _of_each(named, lambda table: life_expectancy(table, starts, date, basis=basis, term=term))
    scores, loadings = robust_components(np.array(list(by_table.values())), 2)
    density, outlying = density_of(scores, threshold)
    heights, outer = density.at(scores), density.level(OUTER, threshold)
    inner = max(float(np.quantile(heights, 1 - INNER)), outer)
    regions = np.select([outlying, heights >= inner * (1 - 1e-9)], ["outlier", "inner"], "outer")
    columns = {"score1": scores[:, 0], "score2": scores[:, 1], "density": heights, "region": regions}
    edges = np.hstack([density.outline(inner), density.outline(outer)])
    warning = (
        f"With only {len(named)} tables, the mode and the regions are unreliable. "
        "Compare the tables by the item expectancies instead."
    )
    return ModelRisk(
        tables=named,
        ages=starts,
        year=date,
        term=term,
        basis=basis,
        expectancies=pd.DataFrame(by_table, index),
        scores=pd.DataFrame(columns, pd.Index(list(named), name="table")),
        loadings=pd.DataFrame(loadings, index, ["component1", "component2"]),
        regions=pd.DataFrame(
            edges,
            pd.RangeIndex(1, OUTLINE_POINTS + 1, name="point"),
            [f"{region} score{axis}" for region in ("inner", "outer") for axis in (1, 2)],
        ),
        warnings=(warning,) if len(named) < _FEWEST_FOR_REGIONS else (),
    )


def _named(tables: Sequence[Table | None], names: Sequence[str | None] | None) -> dict[str, Table]:
    if isinstance(tables, Result) or not 2 <= sum(table is not None for table in tables) <= _MOST_TABLES:
        raise MortError(f"tables: give from 2 to {_MOST_TABLES} tables, such as a range of MORT_CLOSE handles.")
    if not isinstance(tables, list | tuple) or not all(table is None or isinstance(table, Table) for table in tables):
        raise MortError("tables: needs a list of tables. Make a table of a fit with MORT_PROJECT.")
    given = [table for table in tables if table is not None]
    if names is not None and len(names) == len(tables):
        names = [name for name, table in zip(names, tables, strict=True) if table is not None]
    if names is not None and (isinstance(names, str) or len(names) != len(given)):
        raise MortError(f"option names: needs one for each of the {len(given)} tables, as in names=first|second.")
    labels = [
        (name or "").strip() or t.name or "table" for name, t in zip(names or [""] * len(given), given, strict=True)
    ]
    return dict(zip(distinct_names(labels), given, strict=True))
