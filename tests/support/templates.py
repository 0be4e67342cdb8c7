"""What must hold of every recalculated template."""

from collections import Counter
from itertools import product

from lxml import etree

from support.books import parts
from xlmort_workbooks.parts.chart_data import PEN_POINTS


def assert_sound(done):
    assert (done.status, done.errors, done.error_cells()) == (0, "", [])
    assert sum(len(sheet._charts) for sheet in done.book) >= 3
    for sheet in done.book:
        covered = Counter(cell for chart in sheet._charts for cell in _cells_under(chart))
        assert set(covered.values()) <= {1}, f"charts overlap on {sheet.title}"
        assert not [cell for cell in covered if sheet.cell(*cell).value], f"a chart hides cells of {sheet.title}"
        for chart in sheet._charts:
            assert chart.title and chart.x_axis.title and chart.y_axis.title
            _assert_draws_numbers(done, chart)
            _assert_legend_tells_lines_apart(chart)


def chart_titles(done):
    """Those that follow the inputs, as a viewer that does not recalculate shows them."""
    charts = (etree.fromstring(xml) for name, xml in parts(done.output).items() if name.startswith("xl/charts/chart"))
    return {chart.findtext("{*}chart/{*}title//{*}v") for chart in charts} - {None}


def _cells_under(chart):
    first, last = chart.anchor._from, chart.anchor.to
    return product(range(first.row + 1, last.row + 2), range(first.col + 1, last.col + 2))


def _assert_draws_numbers(done, chart):
    for series in chart.series:
        # Excel plots an x that is stored as text at 1, 2, 3.
        for values in (series.xVal, series.yVal) if series.yVal else (series.val,):
            cells = done[values.numRef.f.replace("'", "")]
            assert all(isinstance(row[0], int | float) for row in cells), values.numRef.f


def _assert_legend_tells_lines_apart(chart):
    if chart.legend:
        hidden = {entry.idx for entry in chart.legend.legendEntry}
        shown = [series for i, series in enumerate(chart.series) if i not in hidden and not _is_band(series)]
        looks = {repr((each.spPr.ln.solidFill, each.spPr.ln.prstDash, each.marker)) for each in shown}
        assert len(looks) == len(shown)


def _is_band(series):
    """A band differs from its line in transparency, which openpyxl does not read."""
    return series.yVal and series.yVal.numRef.f.endswith(f"${4 + PEN_POINTS}")
