"""Heat maps of past and future improvements, by age and year."""

from typing import Any

from ..parts.page import INK, WHOLE, Page

YEARS_AHEAD = 30

# The first year in which both scales have rates. A published scale with one column holds in every year.
_RATES = 'MORT_GET(Published,"rates")'
SHARED_FROM = f"MIN(ConvergesFrom,MAX(FirstYear+1,IF(COLUMNS({_RATES})>2,INDEX({_RATES},1,2),0)))"

_DEEPEST = 0.04
_OLDEST = 110
_LAST_COLUMN, _LAST_ROW = "LS", 8 + _OLDEST


def write(book: Any) -> None:
    _heat_map(book, "Your heat map", "2  Your scale, by the method {Method}", "Scale", "FirstYear+1")
    _heat_map(book, "Published heat map", "3  The published scale", "Published", SHARED_FROM)


def _heat_map(book: Any, name: str, title: str, scale: str, first_year: str) -> None:
    page = Page(book, name, "", "", (6,), 2.3)
    page.caption("B1", title, "title")
    note = (
        "The yearly fall in the death rate. "
        "Your scale has fitted years up to the line, {ConvergesFrom}, and converges after it."
    )
    page.caption("B2", note + " A diagonal is a cohort.", "note")
    page.sheet.set_column(2, 330, 2.3, page.format("plain", ";;;"))
    page.heat_key("C4:AL5", _DEEPEST, "low", "+0%;-0%;0%", ("Mortality rises", "Mortality falls"))
    page.sheet.set_row(6, 30, page.format("note", WHOLE, rotation=90))
    for row in range(7, _LAST_ROW):
        page.sheet.set_row(row, 10)
    page.text("B7", "Age", "note", align="right")
    years = f"=SEQUENCE(1,ConvergesFrom+{YEARS_AHEAD + 1}-({first_year}),{first_year})"
    page.formula("C7", years, WHOLE, "note", rotation=90)
    ages = f"=SEQUENCE({_OLDEST + 1}-FirstAge,1,FirstAge)"
    page.formula(f"B8:B{_LAST_ROW}", ages, WHOLE, "note")
    page.highlight(f"B8:B{_LAST_ROW}", "=MOD(B8,5)>0", num_format=";;;")  # leaves room for every fifth age
    page.formula("C8", f"=MORT_Q({scale},B8#,C7#)", ";;;")
    area = f"C8:{_LAST_COLUMN}{_LAST_ROW}"
    page.heat(area, _DEEPEST, red="low")
    page.highlight(area, '=AND(C$7=ConvergesFrom,$B8<>"")', right=1, right_color=INK)
