"""Charts of the handle named Valuation: its expected payments, and the liability's distribution."""

from collections.abc import Sequence

from .chart_data import ChartData, Column, padded
from .charts import SIGNED_SHARE, Axes, Line, lines
from .inputs import IF_NO_PATHS, if_paths
from .page import MONEY, ORANGE, PERCENT, Page

Places = Sequence[tuple[Page, str]]

_YEARS, _BINS, _STROKES = 70, 30, 4


def payments(data: ChartData, places: Places, with_spouses: bool = False) -> None:
    flows = 'MORT_GET(Valuation,"cashflows")'
    years = data.consecutive("Year of payment", f"INDEX({flows},2,1)", _YEARS)

    def amounts(header: str) -> Column:
        found = padded(flows, f'MATCH("{header}",INDEX({flows},1,0),0)', _YEARS)
        return data.column(header.capitalize(), f"={found}+0*{years}", _YEARS, MONEY)  # fails if the years do

    drawn = [Line("All pensions", years, amounts("cash flow"))]
    if with_spouses:
        drawn.append(Line("Of which spouses'", years, amounts("spouses"), ORANGE))
    axes = Axes(f"Expected payments in the first {_YEARS} years", "Year", "Amount a year, not discounted", MONEY)
    for page, area in places:
        lines(page, area, axes, drawn)


def distribution(data: ChartData, places: Places) -> None:
    central = 'MORT_GET(Valuation,"total")'
    extremes = f'MORT_GET(Valuation,"total",{{0.0001;0.9999}})/{central}-1'
    ends = data.column("Ends of the bins", "=" + if_paths(extremes, "{-0.01;0.01}"), 2, PERCENT)
    width = f"(MAX({ends})-MIN({ends}))/{_BINS}"
    tops = data.column("Top of bin", f"={central}*(1+MIN({ends})+SEQUENCE({_BINS - 1})*{width})", _BINS - 1, MONEY)
    in_bins = if_paths(f'FREQUENCY(MORT_GET(Valuation,"total","paths"),{tops})', f"0*SEQUENCE({_BINS})")
    counts = data.column("Paths in bin", f"={in_bins}", _BINS, MONEY)
    # Only a scatter chart puts round figures along x whatever the data are. So one line inks in each bar, to and fro.
    points = _BINS * 2 * _STROKES
    point = f"SEQUENCE({points},1,0)"
    which, stroke = f"INT({point}/{2 * _STROKES})", f"MOD(INT({point}/2),{_STROKES})"
    across = f"=MIN({ends})+({which}+0.22+0.56*{stroke}/{_STROKES - 1})*{width}"
    up = f"=(MOD({point}+3,4)<2)*INDEX({counts},{which}+1,1)/MAX(1,SUM({counts}))"
    bars = Line(
        "Paths", data.column("Pen, across", across, points, PERCENT), data.column("Pen, up", up, points, PERCENT)
    )
    x = "Above or below the central liability"
    title = data.caption("The liability's distribution" + IF_NO_PATHS)
    axes = Axes(title, x, "Share of paths", "0%", x_number=SIGNED_SHARE)
    for page, area in places:
        lines(page, area, axes, [bars])
