"""A template's base table or scale for both sexes: a sheet that the user may overwrite, or files."""

from typing import Any

from .. import sample
from . import inputs
from .page import WHOLE, Page, list_page

HOW_TO = "Base table: name its files below, or paste its rates on the sheet Base rates; then set the base year."

_ROWS = 131


def rates_page(book: Any, name: str, title: str, rows: list[list[float]], number: str, defined: str) -> None:
    columns = {"age": WHOLE, **dict.fromkeys(sample.SEXES, number)}
    page = list_page(book, name, title, columns, [*rows, *[[None] * 3] * (_ROWS - len(rows))])
    page.define(defined, f"B4:D{4 + _ROWS}")


def unchanged(sheet: str, rows: list[list[float]]) -> str:
    """The condition that a sheet of rates is as it came."""
    total = sum(male + female for _, male, female in rows)
    return f"ABS(SUM('{sheet}'!$C$5:$D${4 + _ROWS})-{total:.6f})<1E-7"


def still_sample(kind: str, sheet: str, rows: list[list[float]]) -> str:
    """The condition that a sex has no file of this kind, and that the sheet is as it came."""
    return f'AND(OR(Male{kind}File="",Female{kind}File=""),{unchanged(sheet, rows)})'


STILL_SAMPLE = still_sample("Table", "Base rates", sample.base_table())


def base_page(book: Any) -> None:
    rates_page(book, "Base rates", "The base table: q by age", sample.base_table(), "0.000000", "BaseRates")


def base_table(sex: str) -> str:
    options = f'"sex={sex.lower()}"'
    from_file = f'MORT_TABLE({sex}TableFile,,{options}&";"&TableOptions)'
    return f'=IF({sex}TableFile="",MORT_TABLE(BaseRates,,{options}),{from_file})'


def file_inputs(page: Page, row: int) -> None:
    """The men's and women's table files and their options, in three rows from `row`."""
    page.input(row, "Men's table file", "MaleTableFile", "", "A path, or a name like soa:3534; blank for Base rates")
    page.input(row + 1, "Women's table file", "FemaleTableFile", "")
    page.input(row + 2, "Options for those files", "TableOptions", "", "Such as per=1000; see MORT_HELP")


def base_inputs(page: Page, row: int) -> None:
    """The table files and the base year, in four rows from `row`."""
    file_inputs(page, row)
    inputs.year(page, row + 3, "Base year", "BaseYear", sample.BASE_YEAR, "The year to which the base rates belong")


def before_inputs(page: Page, row: int) -> None:
    """The files of the tables before retirement, under a heading in `row`."""
    page.section(f"B{row}:D{row}", "Tables before retirement, if they differ")
    page.input(
        row + 1,
        "Men's table file",
        "BeforeMaleTableFile",
        "",
        "A path, or a name like soa:3532; blank for the base table",
    )
    page.input(
        row + 2, "Women's table file", "BeforeFemaleTableFile", "", "With the base table's options, year and scale"
    )


def before_steps(page: Page, row: int) -> None:
    """Read those tables, in two rows from `row`. One that has no file stays blank."""
    for i, (sex, who) in enumerate(inputs.SEXES.items()):
        read = f'MORT_TABLE(Before{sex}TableFile,,"sex={sex.lower()};"&TableOptions)'
        page.step(row + i, f"{who}, before retirement", f'=IF(Before{sex}TableFile="","",{read})', f"{sex}Before")
        page.highlight(f"B{row + i}", f'=$C${row + i}=""', num_format='@": none"')


def before_options(table: str = "MORT_APPLY({sex}Before,{sex}Scale,BaseYear)") -> str:
    """To join to the options of MORT_LIABILITY. `table` is the formula for each sex's table as it is used."""
    return "".join(f'&IF({sex}Before="","","; {sex.lower()}_before="&{table.format(sex=sex)})' for sex in inputs.SEXES)


def with_younger_ages(table: str, base: str, before: str, before_base: str) -> str:
    """A formula for `table`, with the rates of `before` below its first age. The ages are read from their bases."""
    first, first_before = (f'INDEX(MORT_GET({each},"rates"),2,1)' for each in (base, before_base))
    return f'IF({before_base}="",{table},IF({first}>{first_before},MORT_BLEND({before},{table},{first}),{table}))'
