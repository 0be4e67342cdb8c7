"""What each kind of object shows, as plain data."""

import importlib
import pkgutil

import numpy as np
import pandas as pd
import pytest

import xlmort
from support.objects import AWKWARD, KINDS, made
from xlmort.core.result import Result
from xlmort.display.charts import HeatMap, LineChart, histogram
from xlmort.display.contents import CONTENTS, calculated, charts_of
from xlmort.display.markup import as_text


def chart(kind, name):
    return calculated(charts_of(made(kind))[name])


def kinds_under(kind):
    return [each for child in kind.__subclasses__() for each in (child, *kinds_under(child))]


def test_every_kind_of_result_has_charts_and_is_tried_here():
    for module in pkgutil.walk_packages(xlmort.__path__, "xlmort."):
        if not module.name.startswith(("xlmort.sheets", "xlmort.__main__", "xlmort.cli")):
            importlib.import_module(module.name)
    kinds = {kind for kind in kinds_under(Result) if kind.__module__.startswith("xlmort.")}
    tried = {type(made(name)) for name in KINDS}
    assert {kind for kind in kinds if not kinds_under(kind)} <= tried
    assert [kind for kind in tried if CONTENTS.keys().isdisjoint(kind.__mro__)] == []


def test_the_main_items_exist():
    assert [(kind, name) for kind, each in CONTENTS.items() for name in each.tables if name not in kind.ITEMS] == []


@pytest.mark.parametrize("kind", KINDS)
def test_each_chart_has_figures_and_titles(kind):
    assert charts_of(made(kind), ())
    for each in map(calculated, charts_of(made(kind)).values()):
        assert each.title and each.x_label and each.y_label and each.drawn.notna().any(axis=None)
    assert made(kind).KIND in made(kind)._repr_html_()


def test_a_fan_has_the_tables_percentiles_and_needs_paths():
    fan = chart("closed", "by_year")
    for column, stat in (("age 75", None), ("age 75, 5%", 0.05), ("age 75, 95%", 0.95)):
        assert fan.frame.loc[2050, column] == pytest.approx(xlmort.q(made("closed"), 75, 2050, stat), rel=1e-12)
    assert {band.meaning for band in fan.bands} == {"5th to 95th percentile"}
    assert chart("central", "by_year").bands == chart("static swap", "net").bands == ()
    assert list(charts_of(made("static valuation"))) == ["cashflows", "sensitivities"]


def test_a_tables_improvements_are_those_of_its_scale():
    improvements = chart("projected", "improvements")
    np.testing.assert_allclose(improvements.frame, made("scale").rates(), atol=1e-12)
    assert improvements.ends[0] == -improvements.ends[1]


def test_the_histogram_holds_every_path_and_the_bars_every_pension():
    assert chart("valuation", "total").frame["paths"].sum() == 50
    assert chart("members", "pension").frame.sum().sum() == made("members").summary["pension"]
    assert histogram("Certain", np.full(20, 5.0), "x", {}).frame["paths"].sum() == 20


def test_each_pair_of_levels_of_an_interaction_has_its_interval():
    effect = chart("interactions", "sex:region")
    assert "male, S" in effect.frame.index and effect.bands
    assert list(effect.frame["upper"]) == list(made("interactions").effect_of("sex:region")["upper"])


def test_a_chart_says_what_it_leaves_out():
    about = {"title": "t", "x_label": "x", "y_label": "y"}
    cells = pd.DataFrame(np.append(np.linspace(-1, 1, 399), 40).reshape(20, 20))
    heat = HeatMap(frame=cells, unit="z", centre=0, least_reach=3, **about)
    assert heat.ends == (-3, 3) and heat.notes() == [
        "The end colours include 1 cell beyond them; the range is -1 to 40."
    ]
    levels = pd.DataFrame({"q": np.arange(50.0)}, [f"level {n}" for n in range(50)])
    notes = LineChart(frame=levels, is_log=True, **about).notes()
    assert notes == ["Only the first 40 of 50 groups are shown.", "The log scale leaves out 1 value of 0."]


def test_the_html_repr_escapes_text_and_shows_warnings():
    html = made("static")._repr_html_()
    assert AWKWARD not in html and "_$5 to $9 &lt;b&gt;&amp;amp;" in html
    warned = xlmort.liability(made("members"), made("static"), made("static"), 0.9, "2025-12-31")
    assert warned.warnings[0][:20] in warned._repr_html_() and "<td>2025-12-31</td>" in warned._repr_html_()


def test_figures_are_short_and_never_round_to_zero():
    figures = (2019, 2019.0, 104843384.2, -12345.678, 0.0123456, 1.5e-12, np.nan, np.True_)
    assert [as_text(each) for each in figures] == [
        "2019",
        "2019",
        "104,843,384",
        "-12,346",
        "0.012346",
        "1.5e-12",
        "",
        "TRUE",
    ]
    assert as_text(1e-7, 4) == "1e-07"


def test_a_couples_residuals_share_one_scale_of_colours():
    first, second = (chart("couple", which) for which in ("first", "second"))
    apart = [calculated(charts_of(fit)["residuals"]).ends for fit in made("couple").fits]
    assert apart[0] != apart[1]
    assert first.ends == second.ends == min(apart)
