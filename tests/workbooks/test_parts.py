"""The parts that the templates share: filled bands, legends of heat maps, wrapped inputs and Paths=0."""

import numpy as np
import xlsxwriter
from lxml import etree
from pytest import approx

from support.books import parts, recalc
from xlmort_workbooks.parts import frame, inputs
from xlmort_workbooks.parts.chart_data import PEN_POINTS, ChartData
from xlmort_workbooks.parts.charts import Axes, band, lines
from xlmort_workbooks.parts.page import Page


def calculated(folder, fill, **settings):
    with xlsxwriter.Workbook(folder / "book.xlsx", {"use_future_functions": True}) as book:
        ChartData(book)
        fill(Page(book, "Sheet", "", ""))
    return recalc(folder / "book.xlsx", **settings)


def shading(folder, rows):
    """The points of the band's series, as a viewer that does not recalculate finds them."""

    def fill(page):
        page.entries("B4", rows, [None] * 3)
        x, lower, upper = (page.at(f"{letter}4:{letter}{3 + len(rows)}") for letter in "BCD")
        lines(page, "F4:L20", Axes("Title", "x", "y"), band(x, "Middle", lower, (lower, upper)))

    series = etree.fromstring(parts(calculated(folder, fill).output)["xl/charts/chart1.xml"]).find(".//{*}ser[2]")
    x, y = (
        {int(point.get("idx")): float(point[0].text) for point in series.iterfind(f"{{*}}{axis}//{{*}}pt")}
        for axis in ("xVal", "yVal")
    )
    return np.array([(place, x[place], y[place]) for place in y]).T


def test_a_band_is_shaded_between_its_edges_where_x_is_uneven_repeated_or_blank(tmp_path):
    rows = [(0.1, -2, 1), (0.1, -2, 1), (0.2, -1, 4), (0.7, 3, 5), (0.7, 3, 5), (None, None, None)]
    place, x, y = shading(tmp_path, rows)
    along, lower, upper = np.array(rows[1:4]).T
    assert x == approx(np.linspace(0.1, 0.7, PEN_POINTS))
    assert y == approx(np.where(place % 2, np.interp(x, along, lower), np.interp(x, along, upper)))


def test_a_band_is_left_out_where_its_edges_are_not_numbers(tmp_path):
    _, x, y = shading(tmp_path, [(1, "=NA()", "=NA()"), (2, 5, 6), (3, 5, 6), (4, "text", "text")])
    assert (x.min(), x.max()) == approx((2, 3), abs=0.02)
    assert set(y.round(9)) == {5, 6}


def test_a_heat_maps_legend_spans_its_scale(tmp_path):
    done = calculated(tmp_path, lambda page: page.heat_key("C4:G5", 0.4, "high", "0%", ("Fewer", "More")))
    assert done["Sheet!C4:G4"] == [approx([-0.4, -0.2, 0, 0.2, 0.4])]
    assert (done["Sheet!C5"], done["Sheet!G5"]) == ("Fewer", "More")


def test_a_text_input_wraps_in_a_row_that_grows(tmp_path):
    def fill(page):
        for row, name in enumerate(("Long", "Short", "Fixed"), 4):
            page.input(row, name, name, "")
        page.height(6, 21)

    codes = "AUT DNK FIN NLD NOR SWE CHE"  # on three lines of the column's 11 characters
    sheet = calculated(tmp_path, fill, Long=codes, Short="CHE", Fixed=codes).book["Sheet"]
    assert sheet["C4"].alignment.wrap_text and not sheet["C4"].alignment.shrink_to_fit
    assert [sheet.row_dimensions[row].height for row in (4, 5, 6)] == [45, None, 21]


def test_a_cell_that_needs_paths_says_so_and_hides_no_error(tmp_path):
    def fill(page):
        inputs.paths(page, 4, 100)
        page.formula("C5", "=" + inputs.if_paths("1/0"))

    assert calculated(tmp_path, fill, Paths=0)["Sheet!C5"] == "needs paths"
    assert calculated(tmp_path, fill)["Sheet!C5"] == "#DIV/0!"


def test_start_shows_three_warnings_although_the_first_runs_on_to_a_second_row(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"use_future_functions": True}) as book:
        start = frame.start_page(book, "", "", [], {"table": "FALSE"})
        start.entries("B12", [[age, 0.001 * 1.1 ** (age - 50)] for age in range(50, 111)], [None] * 2)
        start.formula("F11", "=MORT_TABLE(B12:C72)", name="Base")
        page = Page(book, "A sheet whose name is very long", "", "")
        for row in range(4, 12):
            page.formula(f"B{row}", f"=MORT_ANNUITY(Base,{60 + row},2026,0.5)")
        for row, rest in enumerate(("0.02,,200", '0.02,,,,,"guarantee=60"'), 12):
            page.formula(f"B{row}", f"=MORT_ANNUITY(Base,65,2026,{rest})")
        page.define("Headlines", "B4:B13")
        frame.finish(start, "Base", {"Base": "Table"})
    done = recalc(tmp_path / "book.xlsx")
    cells = [cell for (cell,) in done["Warnings!B5:B12"]]
    assert not all(cells[:3]) and done["Start!B8"].startswith("3 warnings")
    assert [line.partition(": ")[0] for line in done["Start!B9"].splitlines()] == [cell for cell in cells if cell]
