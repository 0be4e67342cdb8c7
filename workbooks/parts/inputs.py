"""Inputs that several templates have, each under the same name in all."""

from xlmort.models.common.specification import MODELS

from .page import MONEY, PERCENT, Page

MODEL_NAMES = tuple(MODELS)
SEXES = {"Male": "Men", "Female": "Women"}  # as defined names begin, and as labels say
AGES, YEARS = 'FirstAge&"-"&LastAge', 'FirstYear&"-"&LastYear'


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


def shown_age(page: Page, row: int, value: int = 65, note: str = "Among the fitted ages") -> None:
    age(page, row, "Age for the headlines", "ShownAge", value, note)


def year_weights(page: Page, row: int) -> None:
    page.input(row, "Year weights", "YearWeights", "", "Such as 2020-2021:0|2022:0.5")


def fit_options(page: Page, row: int) -> None:
    page.input(row, "Options for its fit", "FitOptions", "", "Such as weights=2020-2021:0")


def paths(page: Page, row: int, value: int, between: tuple[int, int] = (100, 100_000)) -> None:
    page.input(row, "Paths", "Paths", value, "Simulated futures", MONEY, between=between)


def interest(page: Page, row: int, value: float = 0.02) -> None:
    page.input(row, "Interest", "Interest", value, "A year", PERCENT, between=(-0.05, 0.25))


def frequency(page: Page, row: int) -> None:
    page.input(row, "Payments a year", "Frequency", 12, choices=(1, 2, 4, 12))
