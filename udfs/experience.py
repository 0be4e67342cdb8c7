"""MORT_EXPOSURE, MORT_EXPERIENCE and MORT_PROFILE: exposed to risk and risk factors from member records."""

from typing import Annotated, TypedDict, Unpack

from xlmort.core.errors import MortError, error_prefix, normalise_name
from xlmort.experience.exposure.covariates import BLANK, TIME, covariates_of
from xlmort.experience.exposure.exposed_to_risk import Exposure, exposure
from xlmort.experience.exposure.study import ExitDay
from xlmort.experience.fit import fit_experience
from xlmort.experience.gam.credibility import CredibilityRule
from xlmort.experience.gam.estimation import Family
from xlmort.experience.gam.terms import NoDeaths
from xlmort.experience.results import Experience
from xlmort.sheets.worksheet import cells
from xlmort.sheets.worksheet.arguments import Date, Span
from xlmort.sheets.worksheet.cells import Argument, Cell
from xlmort.sheets.worksheet.conversion import Converter
from xlmort.sheets.worksheet.options import split_options
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.table import Table
from xlmort.valuation.members.members import Members
from xlmort.valuation.scheme.liability import BadRows

Records = Annotated[Members, "The handle of members with entries, exits and deaths"]
Pairs = Annotated[
    list[list[Cell]], Converter(lambda argument, _: [list(row) for row in argument.rows], "text or two columns")
]

_START = "The study's first year or day; by default the first entry"
_END = "The study's last year, or the first day after it; 31 December is included. By default the last exit"


class WorksheetStudyOptions(TypedDict, total=False):
    sex: Annotated[str, "male or female, to take those members only"]
    ages: Annotated[Span, "Count only the time and deaths at these ages, such as 60-100"]
    exit_day: Annotated[ExitDay, "Whether a survivor is still at risk on the day of exit; excluded by default"]
    bad_rows: Annotated[BadRows, "Whether to refuse bad rows (default), or to leave them out and report them"]


class ExposureOptions(WorksheetStudyOptions, total=False):
    weight: Annotated[str, "A column of amounts, such as pension; by default lives are counted"]
    name: Annotated[str, "The name shown in the handle"]


@function("Experience")
def mort_exposure(
    members: Records,
    start: Annotated[Date | None, _START] = None,
    end: Annotated[Date | None, _END] = None,
    **options: Unpack[ExposureOptions],
) -> Exposure:
    """Deaths and exposure by age and year, from member records. The result is a population to fit or graduate."""
    return exposure(members, start, end, **options)


class ExperienceOptions(WorksheetStudyOptions, total=False):
    start: Annotated[Date, _START]
    end: Annotated[Date, _END]
    weight: Annotated[
        str, "A column of amounts, such as pension, by which to weight each life; by default lives are counted"
    ]
    credibility: Annotated[CredibilityRule, "full (default) uses the measured factor; limited uses z × factor + 1 - z"]
    family: Annotated[Family, "The deaths' distribution: Poisson (default) or negative binomial"]
    no_deaths: Annotated[NoDeaths, "A level without deaths is refused (default), or merged with the largest"]


@function("Experience")
def mort_experience(
    members: Records,
    male: Annotated[Table | None, "The table for men"],
    female: Annotated[Table | None, "The table for women; by default the men's"] = None,
    terms: Annotated[str | None, "Such as sex * region + s(salary) + s(age, by=sex); blank for a single factor"] = None,
    **options: Unpack[ExperienceOptions],
) -> Experience:
    """The members' mortality as a factor on standard tables, by lives or by amounts, and by risk factor."""
    return fit_experience(members, male, female, terms, **options)


@function("Experience")
def mort_profile(
    experience: Annotated[Experience, "An experience's handle"],
    profile: Annotated[Pairs | None, "Such as sex=male; salary=40000, or a range of columns and values"] = None,
    table: Annotated[Table | None, "The table to multiply; by default the experience's own for that sex"] = None,
) -> Table:
    """The table of lives with these risk factors, for MORT_EX, MORT_ANNUITY or any other value."""
    columns = [*dict.fromkeys([*covariates_of(experience.study_data.spells.members, with_time=False), "sex"])]
    rows = profile or []
    if len(rows) == 2 and len(rows[0]) > 1 and all(_is_among(cell, columns) for cell in rows[0]):
        rows = [list(pair) for pair in zip(*rows, strict=True)]
    numeric = {axis.covariate.name for _, axis in experience.model.axes if not axis.is_factor}
    values: dict[str, float | str] = {}
    try:
        given = split_options(Argument(rows), [*columns, *TIME])
    except MortError as error:
        raise MortError(str(error).replace("options:", "profile:").replace("option '", "column '")) from None
    for name, value in given.items():
        if name in TIME:
            raise MortError(
                f"profile: a profile's table has every {name}. Remove {name} from the profile, "
                "and give it to the value function, such as MORT_EX."
            )
        with error_prefix(f"profile {name}"):
            text = cells.describe_cell(cell := value.rows[0][0])
            values[name] = cells.number(cell) if name in numeric and text.casefold() != BLANK else text
    return experience.profile(values, table)


def _is_among(cell: Cell, columns: list[str]) -> bool:
    return normalise_name(cells.describe_cell(cell)) in map(normalise_name, columns)
