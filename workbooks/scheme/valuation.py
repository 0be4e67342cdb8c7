"""The sheet Valuation: the steps from the inputs to this year's valuation and last year's."""

from typing import Any

from ..parts.chart_data import POINTS, ChartData, resampled
from ..parts.charts import SHARE, Axes, Line, lines
from ..parts.inputs import SEXES
from ..parts.page import BLUE, HANDLES, ORANGE, PERCENT, Page
from . import financial, membership
from .formulas import YEARS, if_needed

_TERMS = {
    "frequency": "Frequency",
    "by": "GroupBy",
    "survivors": "Survivors",
    "revaluation": "Revaluation",
    "escalation": "Escalation",
    "guarantee": "Guarantee",
}


def valuation_page(book: Any, data: ChartData) -> None:
    page = Page(book, "Valuation", "The steps of the valuation", HANDLES, (24,))
    for top, (year, title) in zip((4, 11), YEARS.items(), strict=True):
        page.section(f"B{top}:K{top}", title)
        page.step(top + 1, "Members", _members(year), f"{year}Scheme")
        page.step(top + 2, "Discount curve", financial.curve(year, "Interest"), f"{year}InterestCurve")
        page.step(top + 3, "Inflation curve", financial.curve(year, "Inflation"), f"{year}InflationCurve")
        page.step(top + 4, "Increases", financial.rules(year), f"{year}Rules")
        page.step(top + 5, "Valuation", _valuation(year), f"{year}Valuation")
    drawn = []
    for kind, colour in (("Interest", BLUE), ("Inflation", ORANGE)):
        read, none = f'MORT_GET({kind}Curve,"rates")', f"0*SEQUENCE({POINTS})"
        term, rate = (
            data.column(label, f'=IF({kind}Curve="",{none},{resampled(read, column, POINTS)})', POINTS, number)
            for column, label, number in ((1, f"Term of {kind.lower()}", "General"), (2, kind, PERCENT))
        )
        drawn.append(Line(kind, term, rate, colour))
    lines(page, "B18:K33", Axes("This year's curves", "Term in years", "Zero rate", SHARE), drawn)


def _members(year: str) -> str:
    options = '"tranches="&Tranches&";"&MemberOptions'
    read = (
        f'IF({year}MembersFile="",MORT_MEMBERS({year}MemberRows,{options}),MORT_MEMBERS({year}MembersFile,{options}))'
    )
    return if_needed(year, f"IF({membership.NO_LAST_MEMBERS},Scheme,{read})" if year else read)


def _valuation(year: str) -> str:
    def joined(options: dict[str, str]) -> str:
        return "&".join(f'"; {option}="&{name}' for option, name in options.items())

    def by_sex(role: str) -> dict[str, str]:
        return {f"{sex.lower()}_{role.lower()}": f"{year}{sex}{role}Table" for sex in SEXES}

    tables = ",".join(
        f'IF(AND(GroupBy="",COUNTA(Groups)=0),{each}Table,IF({{1,0}},{each}Groups,{each}Tables))'
        for each in (year + sex for sex in SEXES)
    )
    # Where nobody has a spouse's pension, the spouses' terms would only raise warnings.
    has_spouses = (
        f'OR(SpouseFraction>0,ISNUMBER(MATCH("spouse_fraction",INDEX(MORT_GET({year}Scheme,"columns"),0,1),0)))'
    )
    spouses = joined(
        {"spouse_fraction": "SpouseFraction", "married": "Married", "age_gap": "AgeGap"} | by_sex("Spouse")
    )
    other = 'IF(LastValuationOptions="",ValuationOptions,LastValuationOptions)' if year else "ValuationOptions"
    terms = joined(_TERMS | {"increases": f"{year}Rules"} | by_sex("Before"))
    options = f'"guarantee_from=retirement"&{terms}&IF({has_spouses},{spouses},"")&";"&{other}'
    return if_needed(year, f"MORT_LIABILITY({year}Scheme,{tables},{year}InterestCurve,{year}ValuationDate,{options})")
