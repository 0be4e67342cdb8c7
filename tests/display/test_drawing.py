"""`.plot()`, and the pictures of the report."""

import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from lxml import etree
from matplotlib.figure import Figure

import xlmort
from support.objects import AWKWARD, KINDS, made
from xlmort.display.charts import BarChart, HeatMap, LineChart
from xlmort.display.drawing import as_svg


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_drawn_with_titles(kind):
    figure = made(kind).plot()
    figure.draw_without_rendering()
    pictures = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    assert pictures and all(ax.get_title() and ax.get_xlabel() and ax.get_ylabel() for ax in pictures)


def test_residuals_are_drawn_on_given_axes_with_a_centred_colour_bar():
    before, ax = dict(matplotlib.rcParams), Figure().add_subplot()
    assert made("fit").plot(ax=ax) is ax
    (mesh,) = ax.collections
    np.testing.assert_array_equal(mesh.get_array(), made("fit").residuals)
    assert mesh.norm(0) == 0.5 and mesh.colorbar.ax.get_ylabel()
    assert dict(matplotlib.rcParams) == before


def test_a_figure_shows_itself_in_a_notebook_and_is_unknown_to_pyplot():
    figure = made("closed").plot("by year")
    assert figure._repr_png_().startswith(b"\x89PNG") and figure.canvas.manager is None
    assert "5th to 95th percentile" in [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_a_wrong_argument_is_refused():
    with pytest.raises(xlmort.MortError, match="Did you mean 'residuals'"):
        made("fit").plot("residual")
    with pytest.raises(xlmort.MortError, match="ax: is not one matplotlib Axes"):
        made("fit").plot(ax=Figure().subplots(2))


@pytest.mark.parametrize("kind", [LineChart, BarChart, HeatMap])
def test_labels_are_drawn_as_they_were_typed(kind):
    labels = [AWKWARD, "日本\x01"]
    about = {"title": AWKWARD, "x_label": AWKWARD, "y_label": AWKWARD} | ({"unit": AWKWARD} if kind is HeatMap else {})
    svg = as_svg(kind(frame=pd.DataFrame([[1, 2], [3, 4]], labels, labels), **about))
    texts = [each.text for each in etree.fromstring(svg).iter("{*}text")]
    assert texts.count(AWKWARD) == (6 if kind is HeatMap else 5) and "日本 " in texts


@pytest.mark.slow
def test_only_a_plot_imports_matplotlib():
    script = (
        "import sys, xlmort; curve = xlmort.read_curve([[1, 0.02], [5, 0.03]]); curve._repr_html_();"
        "print('matplotlib' in sys.modules); curve.plot(); print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\nFalse\n"
