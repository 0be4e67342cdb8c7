"""The template that builds a prospective table from a thin experience, nine ways."""

from typing import Any, get_args

from xlmort.graduation.smoothing.kernels import KernelName

from .. import sample
from ..parts import frame, inputs
from ..parts.chart_data import ChartData
from ..parts.page import MONEY, THREE, TWO, Page
from . import fits, projection, sources
from .models import MODELS

_OWN_DATA = (
    "Paste your ages, years, deaths and exposures on the sheet Experience, or name a file below.",
    "Give two references: table files, or the codes of countries whose HMD files are to be projected.",
    "Choose the ages and years, read the sheets Tests and Model risk, and pick the model to use.",
)


def write(book: Any) -> None:
    """A prospective table from thin experience: nine graduations, their tests and components, and the model risk."""
    note = (
        "A thin experience is graduated by five methods, four of them on each of two references. "
        "Each of the nine fits is projected, closed and valued."
    )
    simulated = {"experience": sources.STILL_SAMPLE, "reference A": 'ReferenceA=""', "reference B": 'ReferenceB=""'}
    start = frame.start_page(book, "Graduating a prospective table", note, _OWN_DATA, simulated, "J")
    data = ChartData(book)
    _inputs(start)
    sources.experience_page(book)
    sources.sources_page(book)
    fits.fits(book, data)
    fits.smoothing(book, data, start)
    fits.tests(book)
    projection.components(book, data)
    projection.tables(book, data)
    projection.model_risk(book, data)
    projection.indices(book)
    projection.chosen_table(book)
    _headlines(start)
    frame.finish(start, "ChosenClosed", {"Experience": "Experience", "TableA": "Reference A", "TableB": "Reference B"})


def _inputs(page: Page) -> None:
    page.section("B10:D10", "Experience")
    page.input(11, "Experience file", "ExperienceFile", "", "CSV or Excel; blank for the sheet Experience")
    page.input(12, "Or a country's code", "Country", "", "Such as LUX, to graduate its HMD files instead")
    page.input(13, "Sex", "Sex", "male", choices=sample.SEXES)
    inputs.span(page, 14, (45, 90), (int(sources.SAMPLE_YEARS[0]), int(sources.SAMPLE_YEARS[-1])))
    page.section("B19:D19", "References")
    page.input(20, "Reference A", "ReferenceA", "", "A table file, or a country's code such as FRATNP")
    page.input(21, "Options for that file", "OptionsA", "", "Such as rates=lx; columns=birth; beyond=trend")
    page.input(22, "Reference B", "ReferenceB", "", "As for A; blank for a simulated country")
    page.input(23, "Options for that file", "OptionsB", "")
    page.input(24, "HMD folder", "HmdFolder", "", "Holds CHE/Deaths_1x1.txt and so on")
    inputs.year(page, 25, "Countries' first year", "ReferenceFrom", 1975, "The first year of their Lee-Carter fits")
    page.section("B27:D27", "Smoothing and projection")
    page.input(28, "Polynomial degrees", "Degrees", "1", "Such as 1|2; blank tries 0 to 3, and is slower")
    page.input(29, "Kernel", "Kernel", "epanechnikov", choices=get_args(KernelName))
    inputs.year_weights(page, 30)
    page.input(
        31, "Projection options", "ProjectOptions", "components=3", "For a steady trend: components=1; orders=0,1,0"
    )
    page.section("B33:D33", "Results")
    page.input(34, "Chosen model", "Model", "offset A", choices=[model.label for model in MODELS])
    inputs.age(page, 35, "Age valued", "ValuedAge", 65, "On 1 January after the last year")
    inputs.interest(page, 36)
    page.input(37, "Term of the model risk", "Term", 40, "Years for which each cohort is followed", between=(5, 100))


def _headlines(page: Page) -> None:
    page.section("F10:J10", "The nine tables, at age {ValuedAge} on 1 January {LastYear+1}")
    page.headers("F11", ["Model", "AIC", "Expectancy", "Annuity", "Region"])
    for row, model in enumerate(MODELS, 12):
        life = f"{model.key}Closed,ValuedAge,LastYear+1"
        page.text(f"F{row}", f"{model.label}  ({model.number})")
        page.formula(f"G{row}", f'=MORT_GET({model.key}Fit,"aic")', MONEY + ".0")
        page.formula(f"H{row}", f"=MORT_EX({life})", TWO)
        page.formula(f"I{row}", f"=MORT_ANNUITY({life},Interest)", THREE, "headline")
        page.formula(f"J{row}", f'=MORT_GET(Risk,"scores","{model.label}","region")', "General")
    page.highlight("F12:J20", '=LEFT($F12,LEN($C$34)+1)=$C$34&" "')
    page.text("F21", "Highest over lowest", "headline")
    for column in "HI":
        page.formula(f"{column}21", f"=MAX({column}12:{column}20)/MIN({column}12:{column}20)-1", "0.0%", "headline")
    page.text(
        "F22",
        "Cohort expectancy in years; annuity of 1 a year in advance. "
        "An inner table lies in the 50% region of model risk.",
        "note",
    )
    page.define("Annuities", "I12:I20")
    page.define("Headlines", "F11:J21")
