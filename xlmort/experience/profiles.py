"""The table of one risk profile, and the gaps in life expectancy between profiles."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, error_prefix, listing, shorten
from xlmort.core.result import with_value_column
from xlmort.experience.effects import quantiles
from xlmort.experience.exposure.covariates import BLANK, covariate_of, label_of
from xlmort.experience.gam.binning import Axis
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.risk_factor_model import RiskFactorModel, level_number, unknown_level_message
from xlmort.experience.gam.terms import Term, shape_of
from xlmort.experience.risk_classes import RiskClasses
from xlmort.sources.cells.words import sex_of
from xlmort.tables.life_functions import life_expectancy
from xlmort.tables.table import Table
from xlmort.valuation.scheme.rating import loaded_table

Profile = Mapping[str, float | str | None]

_PERCENTILES = [0.1, 0.5, 0.9]


def table_for(study_data: StudyData, model: RiskFactorModel, profile: Profile, base: Table | None) -> Table:
    """The base table with its force multiplied by the profile's η. Columns that are in no term make no difference."""
    with error_prefix("profile"):
        given = {
            "sex"
            if name.casefold() == "sex"
            else covariate_of(study_data.spells.members, name, with_time=False).name: value
            for name, value in profile.items()
        }
        if "sex" in given:
            if (sex := sex_of(str(given["sex"]))) not in ("male", "female"):
                raise MortError(f"'{shorten(str(given['sex']))}' is not a sex. Write male or female.")
            given["sex"] = sex
        needed = [axis.covariate.name for _, axis in model.axes]
        if not base and len({study_data.tables.table(male) for male in study_data.sexes}) > 1:
            needed.append("sex")
        if missing := [name for name in dict.fromkeys(needed) if name not in given]:
            raise MortError(f'needs {listing(missing, 8)} too. Give each a value, as in "sex=male; salary=40000".')
        covariate_values = {
            axis: np.array([_covariate_value(given[axis.covariate.name], term, axis)]) for term, axis in model.axes
        }
        if unseen := model.unseen_combinations(covariate_values):
            raise MortError(unseen[0])
    male = given["sex"] == "male" if "sex" in given else study_data.sexes[0]
    base = base or study_data.tables.table(male)
    misfits = [
        study_data.table_mismatch_warnings(base, each) for each in ([male] if "sex" in given else study_data.sexes)
    ]
    warnings = model.extrapolation_warnings(covariate_values) + min(misfits, key=len)
    if (weights := study_data.weights) and (amount := weights.column.name) in given and amount not in needed:
        warnings.append(
            f"The profile's {amount} makes no difference, since a fit by amounts has one factor for every {amount}. "
            f"Remove it, or add a term such as s(log({amount})) to the experience."
        )
    table = loaded_table(base, RiskClasses(model, covariate_values, 1).own(0))
    name = shorten(" ".join(label_of(value) for value in given.values()), 50)
    # With a term in the year, a table that was the same in every year no longer is.
    dated = any(axis.covariate.is_time and axis.covariate.name == "year" for t in model.terms for axis in t.axes)
    listed = study_data.period if dated and not table.is_generational and len(study_data.period) > 1 else table.listed
    whose = sex_of(str(given["sex"])) if "sex" in given else table.sex
    return replace(table, name=f"profile {name}".strip(), sex=whose, listed=listed, warnings=tuple(warnings))


def _covariate_value(value: float | str | None, term: Term, axis: Axis) -> float:
    label = label_of(value)
    if axis.is_factor:
        coded = level_number(label, axis)
        if coded < 0:
            raise MortError(unknown_level_message(label, axis))
    else:
        number = np.nan if label.casefold() == BLANK else pd.to_numeric(label, errors="coerce")
        if label.casefold() != BLANK and not np.isfinite(number):
            raise MortError(f"{axis.covariate.name}={shorten(label)} is not a number. Write one, such as 1234.5.")
        coded = float(axis.covariate.scaled(np.array(float(number))))
    if np.isnan(coded) and not term.has_blanks(axis):
        raise MortError(unknown_level_message(BLANK, axis))
    return coded


def gaps(study_data: StudyData, model: RiskFactorModel, age: float) -> pd.DataFrame:
    """Period life expectancy in the study's last year: of a typical profile, and with one term changed at a time."""
    variations = [each for term in model.terms for each in _variations(model, term)]
    typical: dict[str, float | str | None] = {}
    # The commonest cell of two interacting factors comes first, since their commonest levels may never occur together.
    cells = [term for term in model.terms if term.formula and term.kind == "factor"]
    for _, middle in [*(each for term in cells for each in _variations(model, term)), *variations]:
        typical = dict(middle) | typical
    profiles = {"typical": typical}
    for changes, _ in variations:
        profiles[", ".join(f"{name}={label_of(value)}" for name, value in changes.items())] = typical | dict(changes)

    def expectancy(profile: Profile, sex: Mapping[str, str]) -> float:
        given = {**profile, **sex}
        factors = [(term, axis) for term, axis in model.axes if axis.is_factor and axis.covariate.name in given]
        levels = {axis: np.array([_covariate_value(given[axis.covariate.name], term, axis)]) for term, axis in factors}
        if model.unseen_combinations(levels):
            return np.nan
        table = table_for(study_data, model, given, None)
        return float(life_expectancy(table, age, study_data.period[-1], basis="period"))

    sexed = "sex" in study_data.spells.members.fields
    sexes = {("male" if male else "female") if sexed else "all": male for male in study_data.sexes}
    columns = {sex: [expectancy(each, {"sex": sex} if sexed else {}) for each in profiles.values()] for sex in sexes}
    frame = pd.DataFrame(columns, pd.Index(profiles, name="profile"))
    return with_value_column(frame.join((frame - frame.iloc[0]).add_suffix(" gap")), next(iter(sexes)))


def _variations(model: RiskFactorModel, term: Term) -> Iterator[tuple[Profile, Profile]]:
    """A profile for each level of a term, or for three percentiles, each paired with the commonest level or median."""
    axes = [axis for axis in term.axes if not axis.covariate.is_time and axis.covariate.name != "sex"]
    if not axes:
        return
    if term.kind == "factor":
        others = tuple(i for i, axis in enumerate(term.axes) if axis not in axes)
        expected = term.expected.reshape(shape_of(term.axes)).sum(axis=others).ravel()
        names = [axis.covariate.name for axis in axes]
        cells = [dict(zip(names, cell, strict=True)) for cell in product(*([*axis.levels, BLANK] for axis in axes))]
        yield from ((cells[i], cells[expected.argmax()]) for i in np.flatnonzero(expected))
        return
    level: Profile = {}
    if term.level is not None and axes[-1].is_factor:
        by = axes.pop()
        level = {by.covariate.name: [*by.levels, BLANK][term.level]}
    if not axes:
        yield level, level
        return
    if len(axes) == 1:
        points = [quantiles(axes[0].values, term.margin(axes[0]), _PERCENTILES)]
    else:  # the places where the effect itself is at those percentiles
        places = np.unravel_index(np.arange(len(term.expected)), shape_of(axes))
        order = np.argsort(model.effects[term], kind="stable")
        chosen = quantiles(1.0 * order, term.expected_without_blanks[order], _PERCENTILES).astype(int)
        points = [axis.values[own[chosen]] for axis, own in zip(axes, places, strict=True)]
    profiles = [
        {axis.covariate.name: _rounded_value(own[i], axis) for axis, own in zip(axes, points, strict=True)}
        for i in range(3)
    ]
    yield from (({**level, **profile}, {**level, **profiles[1]}) for profile in profiles)


def _rounded_value(value: float, axis: Axis) -> float:
    number = np.exp(value) if axis.covariate.logarithm else value
    size = min(axis.span[1] - axis.span[0], 10 * abs(number)) or 1
    return float(np.clip(round(number, 2 - int(np.floor(np.log10(size)))), *axis.span))
