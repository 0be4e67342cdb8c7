"""The inputs and the sheet Data for a country and a pool of reference countries, for both sexes."""

from typing import Any

from .. import sample
from . import inputs, populations
from .inputs import SEXES, YEARS
from .page import HANDLES, Page
from .populations import STILL_SAMPLE, hmd_or_sample

_MOST_COUNTRIES = 30


def pool_inputs(start: Page) -> None:
    """The countries, ages and years, in rows 10 to 17 of the first sheet."""
    start.section("B10:D10", "Populations")
    populations.country_inputs(start, 11, "CHE")
    note = f"Up to {_MOST_COUNTRIES}, such as AUT DNK FIN NLD NOR SWE CHE"
    start.input(13, "Reference countries' codes", "Countries", "", note)
    inputs.span(start, 14, (50, 89), (1971, 2019))


def pool_page(book: Any) -> None:
    samples = populations.sample_page(book, list(sample.POPULATIONS))
    page = Page(book, "Data", "1  Data", HANDLES, (26, 62, 62))
    page.headers("B4", ["Populations"])
    page.headers("B8", ["Reference countries", "", ""])
    page.text("B5", "Your country")
    page.text("B6", "The reference pool")
    first, last = 9, 8 + _MOST_COUNTRIES
    codes = 'TRIM(SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(Countries,","," "),";"," "),"|"," "))'
    names = [*sample.POPULATIONS, *[""] * (_MOST_COUNTRIES - len(sample.POPULATIONS))]
    for i, (row, name) in enumerate(enumerate(names, first)):
        # The last row takes all codes that remain, so that too many are refused and not left out.
        typed = f'TRIM(MID(SUBSTITUTE({codes}," ",REPT(" ",400)),{400 * i + 1},{400 if row < last else 9999}))'
        page.formula(f"B{row}", f'=IF({STILL_SAMPLE},"{name}",{typed})')
    for column, (prefix, who) in zip("CD", SEXES.items(), strict=True):
        sex = prefix.lower()
        page.text(f"{column}4", who, "header")
        own = hmd_or_sample(samples["Smallland", sex], "Country", f'"{sex}"')
        page.formula(f"{column}5", f"={own}", style="handle", name=f"{prefix}Data")
        pool = f'=MORT_POOL({column}{first}:{column}{last},,"years="&{YEARS})'
        page.formula(f"{column}6", pool, style="handle", name=f"{prefix}Pool")
        for row, name in enumerate(names, first):
            country = hmd_or_sample(samples.get((name, sex), '""'), f"$B{row}", f'"{sex}"', "Countries")
            page.formula(f"{column}{row}", f'=IF($B{row}="","",{country})', style="handle")
