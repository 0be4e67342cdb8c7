"""Sheets and inputs that several templates have."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmort.models.model import MODELS

from . import sample
from .charts import ChartData, Column
from .page import DATE, GREY, MONEY, PERCENT, RED, WHOLE, Page

MODEL_NAMES = tuple(MODELS)
SEXES = ("Male", "Female")

_MOST_WARNINGS = 20
_MEMBER_FORMATS = {
    "birth": DATE,
    "spouse_birth": DATE,
    "pension": MONEY,
    "retirement_age": WHOLE,
    "spouse_fraction": "0%",
    "married": "0%",
}
_MEMBER_FORMATS |= {"revaluation": PERCENT, "escalation": PERCENT}


def start_page(book: Any, title: str, note: str, own_data: Sequence[str], simulated: str) -> Page:
    """The first sheet. Inputs go in columns B to D and results in F to I, both from row 10."""
    book.set_properties({"title": title, "comments": "An xlmort template. Its sample data are simulated."})
    book.set_size(2400, 1500)
    page = Page(book, "Start", title, note, (25, 27, 40, 2, 36), 12)
    page.formula("B3", simulated, style="alert")
    page.section("B4:I4", "To put in your own data")
    for row, line in enumerate(own_data, 5):
        page.text(f"B{row}", f"{row - 4}.  {line}")
    return page


def simulated_parts(**conditions: str) -> str:
    """A formula that says which inputs are still the samples, given the condition for each."""
    named = "&".join(f'IF({condition},", {part.replace("_", " ")}","")' for part, condition in conditions.items())
    return (
        f'=IF(OR({",".join(conditions.values())}),"Still simulated, for illustration only: "&MID({named},3,200)&".","")'
    )


def check_pages(
    book: Any, start: Page, handle: str, trigger: str = "Headlines", warned: Mapping[str, str] | None = None
) -> None:
    """The failures, and the warnings and recipe of the final object; and their state, on the first sheet.

    Where several objects are final, `warned` gives each one's heading and handle.
    """
    errors = Page(book, "Errors", "Errors", "The cells that fail, first causes first.", (20, 20, 170))
    errors.table("B4", f"=MORT_ERRORS({trigger})", 0, [None, None])
    warnings = Page(
        book, "Warnings", "Warnings", "Doubts that did not stop the work. Read them before you sign.", (210,)
    )
    clean = []
    for i, (heading, own) in enumerate((warned or {"": handle}).items()):
        row = 4 + bool(heading) + _MOST_WARNINGS * i
        if heading:
            warnings.section(f"B{row - 1}", heading)
        warnings.formula(f"B{row}", f'=MORT_GET({own},"warnings")')
        clean.append(f'IFERROR(Warnings!B{row}="None.",TRUE)')
    recipe = Page(book, "Recipe", "Recipe", "The steps, inputs and versions behind the results.", (6, 14, 80, 190))
    recipe.table("B4", f'=MORT_GET({handle},"recipe")', 120, [None] * 3)
    recipe.sheet.print_area("A1:E64")
    failed = '"Error in "&INDEX(Errors!B4#,2,1)&": "&INDEX(Errors!B4#,2,3)'
    doubtful = f'IF(AND({",".join(clean)}),"","There are warnings: read them on the sheet Warnings.")'
    start.formula("B8", f"=IF(IFERROR(ROWS(Errors!B4#),1)>1,{failed},{doubtful})", style="alert", font_color=RED)


def sample_populations(book: Any, names: Sequence[str]) -> dict[tuple[str, str], str]:
    """Writes their grids, and gives the arguments of MORT_DATA for each population and sex."""
    page = Page(
        book, "Sample data", "Simulated populations", "Deaths and exposures of countries that do not exist.", (9,), 8
    )
    page.sheet.set_tab_color(GREY)
    page.sheet.fit_to_pages(1, 0)
    arguments, top = {}, 5
    for name in names:
        for sex in sample.SEXES:
            areas = []
            for quantity, grid in zip(("deaths", "exposures"), sample.population(name, sex), strict=True):
                page.text(f"B{top - 1}", f"{name}, {sex} {quantity} (simulated)", "headline")
                page.headers(f"B{top}", ["age", *sample.YEARS.tolist()])
                rows = [[age, *row] for age, row in zip(sample.AGES.tolist(), grid.tolist(), strict=True)]
                page.entries(f"B{top + 1}", rows, [WHOLE] + [MONEY] * len(sample.YEARS), "plain")
                areas.append(page.at(f"B{top}:{xl_rowcol_to_cell(top - 1 + len(rows), 1 + len(sample.YEARS))}"))
                top += len(rows) + 3
            arguments[name, sex] = f'{areas[0]},{areas[1]},"{sex}","name={name} (simulated) {sex}"'
    return arguments


def hmd_data(code: str, sex: str) -> str:
    return f'MORT_DATA(HmdFolder&"/"&{code}&"/Deaths_1x1.txt",HmdFolder&"/"&{code}&"/Exposures_1x1.txt",{sex})'


def folder_input(page: Page, row: int) -> None:
    page.input(row, "HMD folder", "HmdFolder", "", "Holds CHE/Deaths_1x1.txt and so on; blank for the sample")


def span_inputs(page: Page, row: int, ages: tuple[int, int], years: tuple[int, int]) -> None:
    """Four rows."""
    page.input(row, "First age", "FirstAge", ages[0], between=(0, 110))
    page.input(row + 1, "Last age", "LastAge", ages[1], between=(0, 110))
    page.input(row + 2, "First year", "FirstYear", years[0], between=(1500, 2500))
    page.input(row + 3, "Last year", "LastYear", years[1], between=(1500, 2500))


AGES, YEARS = 'FirstAge&"-"&LastAge', 'FirstYear&"-"&LastYear'


def single_population(start: Page, row: int) -> None:
    """Three rows of inputs that choose one country and sex."""
    folder_input(start, row)
    start.input(row + 1, "Country code", "Country", "", "Such as GBRTENW")
    start.input(row + 2, "Sex", "Sex", "male", choices=sample.SEXES)


def population_formula(arguments: dict[tuple[str, str], str], name: str) -> str:
    male, female = (f"MORT_DATA({arguments[name, sex]})" for sex in sample.SEXES)
    samples = f'IF(LEFT(Sex)="m",{male},IF(LEFT(Sex)="f",{female},"#MORT! Sex must be male or female."))'
    return f'=IF(HmdFolder="",{samples},{hmd_data("Country", "Sex")})'


def rates_page(book: Any, name: str, title: str, rows: list[list[float]], number: str, defined: str) -> Page:
    """Rates by age for both sexes, in cells that the user may overwrite."""
    page = Page(book, name, title, "Simulated. Overwrite them, or name a file on the first sheet.", (10,), 12)
    page.sheet.set_tab_color(GREY)
    page.sheet.set_portrait()
    page.headers("B4", ["age", *sample.SEXES])
    page.entries("B5", rows + [[None] * 3] * (131 - len(rows)), [WHOLE, number, number])
    page.sheet.freeze_panes(4, 0)
    page.define(defined, "B4:D135")
    return page


def base_rates_page(book: Any) -> None:
    rates_page(book, "Base rates", "The base table", sample.base_table(), "0.000000", "BaseRates")


def base_table_formula(sex: str) -> str:
    options = f'"sex={sex.lower()}"'
    from_file = f'MORT_TABLE({sex}TableFile,,{options}&";"&TableOptions)'
    return f'=IF({sex}TableFile="",MORT_TABLE(BaseRates,,{options}),{from_file})'


def base_table_inputs(page: Page, row: int) -> None:
    """Four rows."""
    page.input(row, "Men's table file", "MaleTableFile", "", "CSV, XTbML or Excel; blank for the sheet Base rates")
    page.input(row + 1, "Women's table file", "FemaleTableFile", "")
    page.input(row + 2, "Options for those files", "TableOptions", "", "Such as per=1000; see MORT_HELP")
    page.input(
        row + 3,
        "Base year",
        "BaseYear",
        sample.BASE_YEAR,
        "The year to which the base rates belong",
        between=(1500, 2500),
    )


def still_sample_rates() -> str:
    total = sum(male + female for _, male, female in sample.base_table())
    return f'AND(OR(MaleTableFile="",FemaleTableFile=""),ABS(SUM(\'Base rates\'!$C$5:$D$135)-{total:.6f})<1E-7)'


def members_page(book: Any, number: int, with_spouses: bool = False) -> None:
    headers, rows = sample.members(number, with_spouses)
    note = "Simulated. Overwrite them, with as many rows as you have, or name a file on the first sheet."
    page = Page(book, "Members", "The members", note, (10,), 14)
    page.sheet.set_tab_color(GREY)
    page.sheet.fit_to_pages(1, 0)
    page.headers("B4", headers)
    page.entries("B5", rows, [None, *(_MEMBER_FORMATS.get(header, "General") for header in headers[1:])])
    page.sheet.freeze_panes(4, 0)
    # Whole columns, so that no member is ever left beneath the range.
    book.define_name("MemberRows", "=Members!$B:$P")


MEMBERS_FORMULA = '=IF(MembersFile="",MORT_MEMBERS(MemberRows),MORT_MEMBERS(MembersFile))'
STILL_SAMPLE_MEMBERS = 'AND(MembersFile="",Members!$B$5="S0001")'


def valuation_inputs(page: Page, row: int) -> None:
    """Three rows."""
    page.input(row, "Members file", "MembersFile", "", "CSV or Excel; blank for the sheet Members")
    page.input(row + 1, "Valuation date", "ValuationDate", sample.VALUATION_DATE, number=DATE)
    page.input(row + 2, "Payments a year", "Frequency", 12, choices=(1, 2, 4, 12))


def cash_flows(data: ChartData, valuation: str, headers: Sequence[str]) -> tuple[Column, list[tuple[str, Column]]]:
    """Sixty years of these columns of a valuation's cash flows, with 0 after its last."""
    flows = f'MORT_GET({valuation},"cashflows")'
    years = data.one("Year of payment", f"=INDEX({flows},2,1)+SEQUENCE(60,1,0)", 60, WHOLE)
    last = f"INDEX({flows},ROWS({flows}),1)"
    picked = f'=({years}<={last})*MORT_GET({valuation},"cashflows",IF({years}<={last},{years},{last}),"{{}}")'
    return years, [
        (header.capitalize(), data.one(header.capitalize(), picked.format(header), 60, MONEY)) for header in headers
    ]


def arrange(book: Any) -> None:
    """Move the sheets of data behind the steps, although the steps' formulas needed them written first."""
    behind = ("Members", "Base rates", "Scale rates", "Curve", "Sample data", "Chart data")
    book.worksheets_objs.sort(key=lambda sheet: behind.index(sheet.name) if sheet.name in behind else -1)
    for index, sheet in enumerate(book.worksheets_objs):
        sheet.index = index
