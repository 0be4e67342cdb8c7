"""The sheet Mortality, with each group's table, multiplier and scale, and the sheets that make tables of them."""

from typing import Any

from .. import sample
from ..parts import rates
from ..parts.inputs import SEXES
from ..parts.page import RED, TWO, WHOLE, Page
from .formulas import NO_LAST_YEAR, YEARS, if_needed, options_in, path_in, sums_to

_GROUPS = 10
_LABELS = ("other", *[None] * _GROUPS, "Spouses", "Before retirement")
_OTHER, _SPOUSES, _BEFORE = 0, _GROUPS + 1, _GROUPS + 2  # places among those rows
_ROWS_NAMED = {"": (_OTHER, _OTHER), "Group": (1, _GROUPS), "Spouse": (_SPOUSES,) * 2, "Before": (_BEFORE,) * 2}
_INPUT_TOPS = {"": 6, "Last": 22}
_INPUTS = {  # each column's defined name, header and format
    "C": ("MaleTableFile", "Men's table", "@"),
    "D": ("FemaleTableFile", "Women's table", "@"),
    "E": ("BaseYear", "Base year", WHOLE),
    "F": ("MaleMultiplier", "Men's multiplier", "0.0%"),
    "G": ("FemaleMultiplier", "Women's multiplier", "0.0%"),
    "H": ("MaleScaleFile", "Men's scale", "@"),
    "I": ("FemaleScaleFile", "Women's scale", "@"),
}
_INPUTS_OF = {"Male": "CEFH", "Female": "DEGI"}  # table, base year, multiplier and scale
_SAMPLE_GROUPS = ("Ill-health", "Dependant")
_SAMPLE_MULTIPLIERS = {"": {0: (1.0, 1.0), 1: (2.0, 2.2), 2: (1.15, 1.1)}, "Last": {0: (0.96, 0.97)}}

_SHEETS = {"": "Tables", "Last": "Last tables"}
_TABLE_TOPS = {"Male": 6, "Female": 22}
_PASTED_TABLE, _PASTED_SCALE = "sheet Base rates", "sheet Scale rates"
_NOTES = (
    "A table or scale is a file, or a name such as soa:Pri-2012 Male Retiree. "
    "Options follow it: tables.xlsx; sheet=Men.",
    f"Give the base year of your tables, in each row where it differs. The sample's is {sample.BASE_YEAR}.",
    "The row other serves every group that is not listed. A blank cell takes that row's value. "
    "A blank in that row means the sheet "
    "Base rates or Scale rates.",
    "Spouses is for the future spouses of every group. "
    "Members who are already widows or widowers have their own group's.",
    "Before retirement is used only if filled in. It then also serves at ages below the first of any other table.",
    "Last year: fill in only what was different. A blank cell is as this year's, or if that is blank too, as in "
    "last year's row other.",
)


def _is_sample(column: str, pasted: str, sheet: str, rows: list[list[float]]) -> str:
    used = "+".join(f"COUNTIF('{name}'!${column}$6:${column}$40,\"{pasted}\")" for name in _SHEETS.values())
    return f"AND({used}>0,{rates.unchanged(sheet, rows)})"


def _has_sample_multipliers(year: str, first: int, last: int) -> str:
    total = sum(sum(pair) for place, pair in _SAMPLE_MULTIPLIERS[year].items() if first <= place <= last)
    return sums_to(f"Mortality!$F${_INPUT_TOPS[year] + first}:$G${_INPUT_TOPS[year] + last}", total)


STILL_SAMPLE = {
    "base table": _is_sample("C", _PASTED_TABLE, "Base rates", sample.base_table()),
    "scale": _is_sample("F", _PASTED_SCALE, "Scale rates", sample.improvement_scale()),
    "groups' multipliers": _has_sample_multipliers("", 1, _GROUPS),
    "last year's multipliers": f"AND(NOT({NO_LAST_YEAR}),{_has_sample_multipliers('Last', _OTHER, _OTHER)})",
}


def inputs_page(book: Any) -> None:
    note = "A base table, a multiplier on its rates, and a scale of improvements, for each group of members."
    page = Page(book, "Mortality", "1  Mortality", note, (18, 32, 32, 9, 10, 10, 28, 28))
    for year, top in _INPUT_TOPS.items():
        page.section(f"B{top - 2}:I{top - 2}", YEARS[year])
        page.headers(f"B{top - 1}", ["Group", *(header for _, header, _ in _INPUTS.values())])
        page.height(top - 1, 28)
        rows: list[list[Any]] = [[None] * len(_INPUTS) for _ in _LABELS]
        for place, pair in _SAMPLE_MULTIPLIERS[year].items():
            rows[place][3:5] = pair
        page.entries(f"C{top}", rows, [number for *_, number in _INPUTS.values()])
        for column in "CDHI":
            page.text(f"{column}{top - 1}", _INPUTS[column][1], "header", indent=1)
            page.fill(f"{column}{top}:{column}{top + _BEFORE}", page.format("input", "@", align="left", indent=1))
        for place, label in enumerate(_LABELS):
            if label:
                page.text(f"B{top + place}", label, "headline")
            elif year:
                page.formula(f"B{top + place}", f'=B{_INPUT_TOPS[""] + place}&""')
        for prefix, (first, last) in _ROWS_NAMED.items():
            for column, (name, *_) in _INPUTS.items():
                area = f"{column}{top + first}" + (f":{column}{top + last}" if last > first else "")
                page.define(year + prefix + name, area)
    first = _INPUT_TOPS[""] + 1
    page.entries(f"B{first}", [[name] for name in (*_SAMPLE_GROUPS, *[None] * _GROUPS)[:_GROUPS]], ["@"])
    page.define("Groups", f"B{first}:B{first + _GROUPS - 1}")
    for row, line in enumerate(_NOTES, _INPUT_TOPS["Last"] + len(_LABELS) + 1):
        page.text(f"B{row}", line, "note")


def tables_pages(book: Any) -> None:
    note = (
        "The table, multiplier and scale that each row of the sheet Mortality uses. "
        "Each green cell is a handle: it stands for an object that the next step uses."
    )
    for year, name in _SHEETS.items():
        page = Page(book, name, f"{YEARS[year]}'s tables", note, (17, 28, 6, 10, 28, 26, 26, 36, 36, 12))
        page.sheet.fit_to_pages(1, 0)
        page.sheet.set_h_pagebreaks([_TABLE_TOPS["Female"] - 3])
        page.highlight("G6:J40", '=LEFT(G6,6)="#MORT!"', font_color=RED)
        for sex, top in _TABLE_TOPS.items():
            page.section(f"B{top - 2}:K{top - 2}", SEXES[sex])
            page.height(top - 1, 42)
            headers = (
                "Group",
                "Table",
                "Base year",
                "Multiplier",
                "Scale",
                "Base",
                "Improvements",
                "Improved",
                "As used",
            )
            for column, header in zip("BCDEFGHIJ", headers, strict=True):
                page.text(f"{column}{top - 1}", header, "header", indent=int(column in "GHIJ"))
            page.text(f"K{top - 1}", "Cohort life expectancy at 65", "header", align="right")
            for place in range(len(_LABELS)):
                _choices(page, year, sex, place)
                _handles(page, year, sex, place)
            named = {"Base": f"G{top}", "Scale": f"H{top}", "Table": f"J{top}"}
            named |= {"SpouseTable": f"J{top + _SPOUSES}", "BeforeTable": f"J{top + _BEFORE}"}
            named |= {"Groups": f"B{top}:B{top + _GROUPS}", "Tables": f"J{top}:J{top + _GROUPS}"}
            for ending, area in named.items():
                page.define(year + sex + ending, area)


def _choices(page: Page, year: str, sex: str, place: int) -> None:
    """A row's label, which is blank if the row is not used, and its inputs with their blanks filled in."""
    top = _TABLE_TOPS[sex]
    row, own_rows = top + place, [_INPUT_TOPS[each] + place for each in dict.fromkeys(("", year))]
    label = f'Mortality!B{own_rows[0]}&""'
    if place == _BEFORE:
        filled = "+".join(f"COUNTA(Mortality!C{each}:I{each})" for each in own_rows)
        label = f'IF({filled}=0,"",{label})'
    page.formula(f"B{row}", if_needed(year, label))
    page.height(row, 38)  # for a long path or handle, since Excel does not fit a row to a formula's result
    # Only the sample's table has a base year by default, lest that year be left standing beside a published table.
    is_sample = f'AND(C{top}="{_PASTED_TABLE}",{rates.unchanged("Base rates", sample.base_table())})'
    defaults = (f'"{_PASTED_TABLE}"', f'IF({is_sample},{sample.BASE_YEAR},"")', "1", f'"{_PASTED_SCALE}"')
    for column, source, default, number in zip(
        "CDEF", _INPUTS_OF[sex], defaults, (None, WHOLE, "0.0%", None), strict=True
    ):
        chosen = default if place == _OTHER else f"{column}{top}"
        for each in own_rows:
            chosen = f'IF(Mortality!{source}{each}="",{chosen},Mortality!{source}{each})'
        page.formula(f"{column}{row}", f'=IF(B{row}="","",{chosen})', number, align="left", text_wrap=True, font_size=9)


def _handles(page: Page, year: str, sex: str, place: int) -> None:
    row, of_sex = _TABLE_TOPS[sex] + place, f'"sex={sex.lower()};"'
    table, scale, before = f"C{row}", f"F{row}", _TABLE_TOPS[sex] + _BEFORE
    steps = {
        "G": f'IF({table}="{_PASTED_TABLE}",MORT_TABLE(BaseRates,,{of_sex}),'
        f"MORT_TABLE({path_in(table)},,{of_sex}&{options_in(table)}))",
        "H": f'IF({scale}="{_PASTED_SCALE}",MORT_IMPROVEMENT(ScaleRates,{of_sex}),'
        f"MORT_IMPROVEMENT({path_in(scale)},{of_sex}&{options_in(scale)}))",
        "I": f"MORT_APPLY(MORT_ADJUST(G{row},E{row}),H{row},D{row})",
        "J": rates.with_younger_ages(f"I{row}", f"G{row}", f"I{before}", f"G{before}"),
    }
    unused = dict.fromkeys(steps, '""')
    if not year and not _LABELS[place]:
        inputs = _INPUT_TOPS[""] + place
        nameless = f"#MORT! Row {inputs} of the sheet Mortality has no group. Name it, or clear the row."
        unused["J"] = f'IF(COUNTA(Mortality!C{inputs}:I{inputs})=0,"","{nameless}")'
    for column, step in steps.items():
        formula = f'=IF(B{row}="",{unused[column]},{step})'
        page.formula(f"{column}{row}", formula, style="handle", align="left", indent=1, text_wrap=True)
    expectancy = f'=IF(B{row}="","",IFERROR(MORT_EX(J{row},65,{year}ValuationDate),""))'
    # An employees' table stops short of the oldest ages.
    page.formula(f"K{row}", f'=IF(B{row}="","","none")' if place == _BEFORE else expectancy, TWO)
