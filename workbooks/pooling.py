"""The sheet that reads a country and a pool of countries, for both sexes."""

from typing import Any

from . import common
from .common import SEXES, YEARS
from .page import Page

MOST_COUNTRIES = 30


def pool_page(book: Any, samples: dict[tuple[str, str], str]) -> None:
    page = Page(
        book,
        "Data",
        "1  Data",
        "Each green cell is a handle: it stands for an object that the next step uses.",
        (26, 62, 62),
    )
    page.headers("B4", ["Populations", "", ""])
    page.headers("B8", ["Reference countries", "", ""])
    first, last = 9, 8 + MOST_COUNTRIES
    codes = 'TRIM(SUBSTITUTE(SUBSTITUTE(SUBSTITUTE(Countries,","," "),";"," "),"|"," "))'
    for i, row in enumerate(range(first, last + 1)):
        sample = ("Northland", "Southland", "Smallland", "")[min(i, 3)]
        # The last row takes all codes that remain, so that too many are refused and not left out.
        typed = f'TRIM(MID(SUBSTITUTE({codes}," ",REPT(" ",400)),{400 * i + 1},{400 if row < last else 9999}))'
        page.formula(f"B{row}", f'=IF(HmdFolder="","{sample}",{typed})')
        for column, sex in zip("CD", ("male", "female"), strict=True):
            simulated = f"MORT_DATA({samples[sample, sex]})" if sample else '""'
            real = common.hmd_data(f"$B{row}", f'"{sex}"')
            page.formula(f"{column}{row}", f'=IF($B{row}="","",IF(HmdFolder="",{simulated},{real}))', style="handle")
    page.text("B5", "Your country")
    page.text("B6", "The reference pool")
    for column, sex, who in zip("CD", SEXES, ("Men", "Women"), strict=True):
        page.text(f"{column}4", who, "header")
        real = common.hmd_data("Country", f'"{sex.lower()}"')
        own = f'IF(HmdFolder="",MORT_DATA({samples["Smallland", sex.lower()]}),{real})'
        page.formula(f"{column}5", f"={own}", style="handle", name=f"{sex}Data")
        page.formula(
            f"{column}6",
            f'=MORT_POOL({column}{first}:{column}{last},,"years="&{YEARS})',
            style="handle",
            name=f"{sex}Pool",
        )
