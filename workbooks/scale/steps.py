"""The sheet of steps: the two methods with their settings, and the tables that the scales give."""

from typing import Any

from ..parts import populations, rates
from ..parts.inputs import AGES, SEXES, YEARS
from ..parts.page import HANDLES, PERCENT, WHOLE, Page

# MP-2020's long-term rates: 1.35% to age 62, 1.10% at 80, 0.40% at 95 and 0 at 115.
_MP_SHARES: list[list[float]] = [[62, 1], [80, 1.1 / 1.35], [95, 0.4 / 1.35], [115, 0]]
_CONVERGENCE = '"age_years="&AgeYears&"; cohort_years="&CohortYears&"; addition="&Addition'
_WEIGHTS = '&"; weights="&YearWeights'


def write(book: Any) -> None:
    page = Page(book, "Steps", "1  Steps", HANDLES, (30, 24, 24, 24, 24))
    populations.single_step(page, 4)
    _whittaker(page)
    _apci(page)
    page.section("B29:F29", "The scales, and the base table improved by each")
    unknown = '"#MORT! The method must be whittaker or apci."'
    page.step(30, "Your scale", f'=IF(Method="whittaker",MpScale,IF(Method="apci",ApciScale,{unknown}))', "Scale")
    options = '"sex="&Sex&";"&ScaleOptions'
    named = 'IF(LEFT(Sex)="m",MaleScaleFile,FemaleScaleFile)'
    published = f'=IF({named}="",MORT_IMPROVEMENT(ScaleRates,"sex="&Sex),MORT_IMPROVEMENT({named},{options}))'
    page.step(31, "Published scale", published, "Published")
    male, female = (rates.base_table(sex).removeprefix("=") for sex in SEXES)
    page.step(32, "Base table", f'=IF(LEFT(Sex)="m",{male},{female})', "Base")
    page.step(33, "With your scale", "=MORT_APPLY(Base,Scale,BaseYear)", "YourTable")
    page.step(34, "With the published scale", "=MORT_APPLY(Base,Published,BaseYear)", "PublishedTable")
    page.text("B35", "Your scale converges from")
    start = '=IF(Method="apci",MORT_GET(Scale,"summary","converges from"),LastYear-StepBack)'
    page.formula("C35", start, WHOLE, name="ConvergesFrom", align="left")


def _step_of(method: str, page: Page, row: int, label: str, formula: str, name: str) -> None:
    """Only the chosen method is calculated, so the other can neither fail nor warn."""
    page.step(row, label, f'=IF(Method="{method}",{formula},"Not chosen")', name)


def _options(page: Page, row: int, label: str, name: str, value: str, note: str = "") -> None:
    page.sheet.merge_range(f"C{row}:E{row}", "", page.format("input"))
    page.input(row, label, name, value)
    page.text(f"F{row}", note, "note", indent=1)


def _whittaker(page: Page) -> None:
    page.section("B6:F6", "whittaker: the method of the Society of Actuaries' MP scales")
    recipe = "criterion=squares; order=3; age_penalty=400; year_penalty=100"
    _options(page, 7, "Options for the graduation", "WhittakerOptions", recipe)
    edge = "A graduation is least certain at its edges, so its last years and ages are not used"
    page.input(8, "Years stepped back", "StepBack", 2, edge, between=(0, 20))
    page.headers("B10", ["Long-term rate at age", "Share of the rate", "Rate"])
    page.entries("B11", _MP_SHARES, [WHOLE, "0.0%"])
    page.formula("D11:D14", "=LongTermRate*C11:C14", PERCENT)
    schedule = "CHOOSE({1,2},B11:B14,D11:D14)"
    converged = f'MORT_CONVERGE(PastScale,{schedule},{_CONVERGENCE}&"; start="&(LastYear-StepBack))'
    graduated = f'MORT_GRADUATE(Population,"whittaker",,{AGES},{YEARS},WhittakerOptions{_WEIGHTS})'
    past = "MORT_TAPER(MORT_IMPROVEMENT(Graduation),115,MIN(95,LastAge-StepBack))"
    _step_of("whittaker", page, 16, "Graduation", graduated, "Graduation")
    _step_of("whittaker", page, 17, "Past improvements, to 0 at 115", past, "PastScale")
    _step_of("whittaker", page, 18, "Converged", converged, "Converged")
    _step_of("whittaker", page, 19, "Tapered from 105 to 0 at 115", "MORT_TAPER(Converged,115,105)", "MpScale")


def _apci(page: Page) -> None:
    page.section(
        "B21:F21", "apci: an age-period part that goes to the long-term rate, and a cohort part that goes to 0"
    )
    page.text(
        "B22",
        "It follows the structure of the CMI's model. It is not that model, and is not tested against it.",
        "note",
    )
    smoothing = "smooth_age=7; smooth_trend=9; smooth_period=7; smooth_cohort=7; clip=0"
    _options(page, 23, "Options for the fit", "ApciOptions", smoothing)
    _options(page, 24, "Options for the convergence", "ConvergeOptions", "", "Such as half_life=2")
    _step_of("apci", page, 26, "Fit", f'MORT_FIT(Population,"apci",{AGES},{YEARS},ApciOptions{_WEIGHTS})', "ApciFit")
    converged = f'MORT_CONVERGE(ApciFit,LongTermRate,{_CONVERGENCE}&";"&ConvergeOptions)'
    _step_of("apci", page, 27, "Converged", converged, "ApciScale")
