"""Inputs that several templates have, each under the same name in all."""

from xlmort.models.common.specification import MODELS

from .page import MONEY, PERCENT, Page

MODEL_NAMES = tuple(MODELS)
SEXES = {"Male": "Men", "Female": "Women"}  # as defined names begin, and as labels say
AGES, YEARS = 'FirstAge&"-"&LastAge', 'FirstYear&"-"&LastYear'
IF_NO_PATHS = '{IF(Paths>0,"",": needs paths")}'  # to end a caption


def age(page: Page, row: int, label: str, name: str, value: int, note: str = "") -> None:
    page.input(row, label, name, value, note, between=(0, 110))


def year(page: Page, row: int, label: str, name: str, value: int, note: str = "") -> None:
    page.input(row, label, name, value, note, between=(1500, 2500))


def span(page: Page, row: int, ages: tuple[int, int], years: tuple[int, int]) -> None:
    """The first and last age and year, in four rows from `row`."""
    age(page, row, "First age", "FirstAge", ages[0])
    age(page, row + 1, "Last age", "LastAge", ages[1])
    year(page, row + 2, "First year", "FirstYear", years[0])
    year(page, row + 3, "Last year", "LastYear", years[1])


def shown_age(page: Page, row: int, value: int = 65, note: str = "One of the fitted ages") -> None:
    age(page, row, "Age for the headlines", "ShownAge", value, note)


def year_weights(page: Page, row: int) -> None:
    page.input(row, "Year weights", "YearWeights", "", "Such as 2020-2021:0|2022:0.5")


def fit_options(page: Page, row: int) -> None:
    page.input(row, "Options for the fit", "FitOptions", "", "Such as weights=2020-2021:0")


def paths(page: Page, row: int, value: int, between: tuple[int, int] = (100, 100_000)) -> None:
    """0 is allowed too, so a formula that needs paths goes through `if_paths` or `percentiles`."""
    page.input(row, "Paths", "Paths", value, "Simulated futures; 0 for central results only", MONEY)
    cell, (fewest, most) = f"C{row}", between
    rule = f"=OR({cell}=0,AND({cell}>={fewest},{cell}<={most}))"
    message = f"Give 0, or a number from {fewest} to {most}."
    page.sheet.data_validation(cell, {"validate": "custom", "value": rule, "error_message": message})


def if_paths(formula: str, otherwise: str = '"needs paths"') -> str:
    """A formula that is calculated only if Paths is above 0. Its errors show as usual."""
    return f"IF(Paths>0,{formula},{otherwise})"


def percentiles(*levels: float) -> str:
    """The argument `stat` for a fan. With no paths, each level is the central path, since a chart draws text as 0."""
    return if_paths("{" + ",".join(map(str, levels)) + "}", "{" + ",".join(['"central"'] * len(levels)) + "}")


def interest(page: Page, row: int, value: float = 0.02) -> None:
    page.input(row, "Interest", "Interest", value, "A yearly rate", PERCENT, between=(-0.05, 0.25))


def frequency(page: Page, row: int) -> None:
    page.input(row, "Payments a year", "Frequency", 12, choices=(1, 2, 4, 12))
