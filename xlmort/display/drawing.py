"""Drawing charts with matplotlib, which only this module imports. It never uses pyplot, so it needs no display."""

import io
import math
import re
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, error_prefix, match_choice
from xlmort.core.result import Result
from xlmort.display.charts import BarChart, Chart, HeatMap, LineChart
from xlmort.display.contents import calculated, charts_of

_WIDTH, _HEIGHT = 5.4, 3.7  # inches, of one chart
_COLOURS = ("#1F4E79", "#C55A11", "#2E7D5B", "#8E5EA2", "#B3261E", "#4BA3C7", "#B8960C", "#66707A")
_DASHES = ("-", "--", ":")
_MARKERS = "oDs^v"
_GREY, _NO_VALUE = "#66707A", "#B4B8BC"
_MOST_IN_LEGEND = len(_COLOURS) * len(_DASHES)
_TICKS_WIDTH, _LONGEST_SLANTED = 64, 20  # characters
_MOST_WRAPPED = 6  # labels along the horizontal axis; more are slanted
_LEGEND_ROW = 12  # points
_FEW_POINTS = 12  # which are marked on their line
_LONGEST_LABEL, _LONGEST_TITLE, _NOTE_WIDTH = 32, 56, 84  # characters
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
# Labels may be the user's, in which $ is a currency and not the start of mathematics.
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}

Legend = list[tuple[Any, str]]


class NotebookFigure(Figure):
    """A figure that a notebook shows when it is a cell's value. pyplot does not know of it, so it shows only once."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def plot(result: Result, name: str | None, ax: Axes | None) -> Figure | Axes:
    """See `Result.plot`."""
    charts = charts_of(result, () if name is None else None)
    if not charts:
        raise MortError(f"this {result.KIND} has no chart. Read its items with get.")
    if name is not None:
        with error_prefix("chart"):
            charts = {name: charts[match_choice(str(name), charts, "chart")]}
    if ax is not None:
        if not isinstance(ax, Axes):
            raise MortError("ax: is not one matplotlib Axes. Give one, as from matplotlib.pyplot.subplots().")
        draw(calculated(next(iter(charts.values()))), ax)
        return ax
    across = min(len(charts), 2)
    down = math.ceil(len(charts) / across)
    figure = NotebookFigure((_WIDTH * across, _HEIGHT * down + 0.3), layout="constrained")
    figure.suptitle(_label(result.title, _LONGEST_TITLE * across), fontsize=11, **_AS_TYPED)
    for number, chart in enumerate(charts.values(), 1):
        draw(calculated(chart), figure.add_subplot(down, across, number))
    return figure


def as_svg(chart: Chart) -> bytes:
    """The same chart always gives the same bytes. Its text stays text, which the viewer draws in its own fonts."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams["svg.fonttype"], matplotlib.rcParams["svg.hashsalt"] = "none", "xlmort"
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure((_WIDTH, _HEIGHT))
        ax = figure.add_subplot()
        _set_margins(figure, ax, legend_rows=draw(chart, ax))
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(buffer, format="svg", dpi=150, metadata=metadata)
    return buffer.getvalue()


def _set_margins(figure: Figure, ax: Axes, legend_rows: int) -> None:
    """Estimated from the lengths of the labels, since matplotlib's own layout takes longer than the drawing."""

    def labels(axis: Any) -> list[str]:
        return list(axis.get_major_formatter().format_ticks(axis.get_majorticklocs()))

    def widest(axis: Any) -> float:
        widths = (sum(0.1 if each.isupper() or not each.isascii() else 0.072 for each in text) for text in labels(axis))
        return max(widths, default=0)

    is_slanted = any(tick.label1.get_rotation() for tick in ax.xaxis.majorTicks[:1])
    slant = 0.71 * widest(ax.xaxis) if is_slanted else 0
    lines = sum(text.get_text().count("\n") + 1 for text in ax.texts)
    lines += max((text.count("\n") for text in labels(ax.xaxis)), default=0)
    left, bottom = max(0.36 + widest(ax.yaxis), slant), 0.5 + slant + 0.13 * lines
    top = 0.38 + legend_rows * _LEGEND_ROW / 72
    right = 0.2 if len(figure.axes) == 1 else max(widest(figure.axes[1].yaxis) - 0.15, 0.05)
    figure.subplots_adjust(left / _WIDTH, bottom / _HEIGHT, 1 - right / _WIDTH, 1 - top / _HEIGHT)


def draw(chart: Chart, ax: Axes) -> int:
    """Returns the number of rows that its legend takes above the axes."""
    x_label, y_label, notes = chart.x_label, chart.y_label, chart.notes()
    legend_rows = 0
    ax.tick_params(labelsize=8)
    if not chart.drawn.notna().any(axis=None):
        ax.set(xticks=[], yticks=[])
        notes.append("There are no figures to draw.")
    elif isinstance(chart, HeatMap):
        _heat_map(chart, ax)
    else:
        legend = _lines(chart, ax) if isinstance(chart, LineChart) else _bars(chart, ax)
        is_sideways = isinstance(chart, BarChart) and not chart.is_numbered
        if is_sideways:
            x_label, y_label = y_label, x_label
        ax.grid(axis="x" if is_sideways else "y", color="#E3E6E9", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
        if len(legend) > _MOST_IN_LEGEND:
            notes.append(f"The {len(legend):,} lines are too many to name.")
        elif len(legend) > 1 or (legend and re.search(r"\d", legend[0][1]) and legend[0][1] not in chart.title):
            legend_rows = _legend(ax, legend)
    ax.set_title(_label(chart.title, _LONGEST_TITLE), fontsize=10, y=1, pad=6 + _LEGEND_ROW * legend_rows, **_AS_TYPED)
    ax.set_xlabel(_label(x_label, _LONGEST_TITLE), fontsize=8.5, **_AS_TYPED)
    ax.set_ylabel(_label(y_label, _LONGEST_TITLE), fontsize=8.5, **_AS_TYPED)
    if notes:
        text = textwrap.fill(_label(" ".join(notes), 1000), _NOTE_WIDTH)
        look = {"ha": "center", "va": "top", "fontsize": 7, "color": _GREY, **_AS_TYPED}
        ax.annotate(text, (0.5, 0), (0, -4), xycoords=ax.xaxis.label, textcoords="offset points", **look)
    return legend_rows


def _label(text: object, most: int = _LONGEST_LABEL) -> str:
    """A long label loses its middle, since labels often differ only at the end."""
    plain = _UNPRINTABLE.sub(" ", str(text))
    return plain if len(plain) <= most else f"{plain[: most // 2]}…{plain[1 - most // 2 :]}"


def _legend(ax: Axes, entries: Legend) -> int:
    """It stands above the axes, where it hides nothing. Returns its number of rows."""
    handles, labels = [handle for handle, _ in entries], [_label(label) for _, label in entries]
    widths = sorted((len(label) + 6 for label in labels), reverse=True)
    across = max(int((np.cumsum(widths) <= _NOTE_WIDTH - 4).sum()), 1)
    look = {"fontsize": 7.5, "frameon": False, "borderaxespad": 0, "columnspacing": 1.2, "handletextpad": 0.5}
    # The labels are set afterwards, since matplotlib drops one that starts with an underscore.
    legend = ax.legend(handles, ["x"] * len(labels), loc="lower center", bbox_to_anchor=(0.5, 1), ncols=across, **look)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **_AS_TYPED)
    return math.ceil(len(labels) / across)


class _PlainNumbers(Formatter):
    """Ticks written in full, with no offset or power of ten at the end of the axis. Years have no comma."""

    def __init__(self, in_percent: bool = False) -> None:
        self.in_percent = in_percent

    def __call__(self, x: float, pos: int | None = None) -> str:
        value = round(100 * x if self.in_percent else x, 13) + 0.0
        largest = max(map(abs, self.axis.get_view_interval())) if self.axis else abs(value)
        size, suffix = (1e9, "bn") if largest >= 1e10 else (1e6, "m") if largest >= 1e6 else (1, "")
        if abs(value) < size / 1000 or self.in_percent:
            size, suffix = 1, ""
        text = np.format_float_positional(value / size, 10, fractional=False, trim="-")
        if largest >= 3000 and abs(value / size) >= 1000:
            text = f"{value / size:,.10g}"
        return text + ("%" if self.in_percent else suffix)


def _number_axis(axis: Any, in_percent: bool = False, is_log: bool = False, is_whole: bool = False) -> None:
    low, high = sorted(axis.get_view_interval())
    if is_log and high > 6 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    else:
        axis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=is_whole, min_n_ticks=1 if is_whole else 2))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_PlainNumbers(in_percent))


def _places(labels: pd.Index) -> Floats:
    is_numbered = pd.api.types.is_numeric_dtype(labels)
    return np.asarray(labels, float) if is_numbered else np.arange(len(labels), dtype=float)


def _label_axis(axis: Any, labels: pd.Index) -> None:
    """Numbers along the axis, or the name of each group."""
    places = _places(labels)
    if pd.api.types.is_numeric_dtype(labels):
        _number_axis(axis, is_whole=not (places % 1).any())
        return
    step = math.ceil(len(labels) / 40)
    texts = [_label(each) for each in labels[::step]]
    is_crowded = axis.axis_name == "x" and len(texts) * max(map(len, texts)) > _TICKS_WIDTH
    if is_crowded and len(texts) <= _MOST_WRAPPED:
        width = _TICKS_WIDTH // len(texts)
        texts, is_crowded = [textwrap.fill(_label(each, 3 * width), width) for each in labels], False
    elif is_crowded:
        texts = [_label(each, _LONGEST_SLANTED) for each in labels[::step]]
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(places[::step], texts, fontsize=8 if len(texts) <= 20 else 5.5, **slant, **_AS_TYPED)


def _lines(chart: LineChart, ax: Axes) -> Legend:
    frame = chart.drawn
    legend: Legend = []
    meanings: dict[str, Any] = {}
    x = _places(frame.index)
    if chart.is_log:
        ax.set_yscale("log")
    if chart.level is not None:
        ax.axhline(chart.level, color=_GREY, linewidth=0.7)
    for number, name in enumerate(chart.lines):
        y, colour = frame[name].to_numpy(), _COLOURS[number % len(_COLOURS)]
        look: dict[str, Any] = {"linestyle": "none", "marker": _MARKERS[number % len(_MARKERS)], "markersize": 4}
        if chart.is_numbered and name in chart.points:
            look |= {"marker": "o", "markersize": 2.5 if len(x) > _FEW_POINTS else 4}
        elif chart.is_numbered:
            # A value between two gaps would otherwise not show.
            gaps = np.pad(np.isnan(y), 1, constant_values=True)
            marked = ~gaps[1:-1] & ((gaps[:-2] & gaps[2:]) | (len(x) <= _FEW_POINTS))
            look = {"linestyle": _DASHES[number // len(_COLOURS) % len(_DASHES)], "linewidth": 1.3}
            look |= {"marker": "o", "markersize": 2.5, "markevery": marked.tolist()} if marked.any() else {}
        legend.append((ax.plot(x, y, color=colour, **look)[0], str(name)))
        for band in (band for band in chart.bands if band.line == name):
            lower, upper = frame[band.lower], frame[band.upper]
            if chart.limits:  # an end that is 0 or too large for a number runs off the axis
                lower, upper = lower.fillna(chart.limits[0] / 2), upper.fillna(chart.limits[1] * 2)
            if chart.is_numbered and len(x) > 1:
                ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
                meanings[band.meaning] = Patch(color=colour if len(chart.bands) == 1 else _GREY, alpha=0.2, linewidth=0)
            else:
                meanings[band.meaning] = ax.vlines(x, lower, upper, color=colour, linewidth=1)
    if chart.limits:
        ax.set_ylim(*chart.limits)
    if not chart.is_numbered or len(x) == 1:
        ax.set_xlim(x[0] - 0.6, x[-1] + 0.6)
    _label_axis(ax.xaxis, frame.index)
    _number_axis(ax.yaxis, chart.in_percent, chart.is_log)
    return legend + [(handle, meaning) for meaning, handle in meanings.items()]


def _bars(chart: Chart, ax: Axes) -> Legend:
    frame = chart.drawn.fillna(0)
    legend: Legend = []
    x, start = _places(frame.index), np.zeros(len(frame))
    width = float(np.diff(x).min()) if len(x) > 1 else 1.0
    for number, (name, column) in enumerate(frame.items()):
        look: dict[str, Any] = {"color": _COLOURS[number % len(_COLOURS)], "linewidth": 0}
        sizes = column.to_numpy()
        if chart.is_numbered:
            # One outline for all the bars is drawn far faster than a rectangle for each.
            edges = np.column_stack([x - 0.45 * width, x + 0.45 * width]).ravel()
            low, high = (np.column_stack([each, np.zeros(len(x))]).ravel()[:-1] for each in (start, start + sizes))
            ax.stairs(high, edges, baseline=low, fill=True, **look)
        else:
            ax.barh(x, sizes, 0.7, start, **look)
        legend.append((Patch(**look), str(name)))
        start = start + sizes
    groups, figures = (ax.xaxis, ax.yaxis) if chart.is_numbered else (ax.yaxis, ax.xaxis)
    if not chart.is_numbered:
        ax.invert_yaxis()
        ax.axvline(0, color=_GREY, linewidth=0.7)
    if isinstance(chart, BarChart) and chart.marks:
        legend = [
            (ax.axvline(place, color=colour, linewidth=1.2, linestyle="--"), name)
            for colour, (name, place) in zip(_COLOURS[1:], chart.marks.items(), strict=False)
        ]
    _label_axis(groups, frame.index)
    _number_axis(figures, chart.in_percent, is_whole=not (chart.in_percent or (frame % 1).any(axis=None)))
    return legend


def _heat_map(chart: HeatMap, ax: Axes) -> None:
    frame = chart.drawn
    name = "YlOrRd" if chart.centre is None else "RdBu_r" if chart.is_high_red else "RdBu"
    mesh = ax.pcolormesh(
        _edges(_places(frame.columns)),
        _edges(_places(frame.index)),
        np.ma.masked_invalid(frame.to_numpy()),
        cmap=matplotlib.colormaps[name].with_extremes(bad=_NO_VALUE),
        norm=(LogNorm if chart.is_log else Normalize)(*chart.ends),
        rasterized=True,
    )
    _label_axis(ax.xaxis, frame.columns)
    _label_axis(ax.yaxis, frame.index)
    bar = ax.figure.colorbar(mesh, ax=ax, extend="both" if chart.beyond_ends else "neither", pad=0.02)
    bar.set_label(_label(chart.unit, _LONGEST_TITLE), fontsize=8, **_AS_TYPED)
    bar.ax.tick_params(labelsize=8)
    _number_axis(bar.ax.yaxis, chart.in_percent, chart.is_log)


def _edges(middles: Floats) -> Floats:
    halves = np.diff(middles) / 2 if len(middles) > 1 else np.array([0.5])
    return np.concatenate(
        [middles[:1] - halves[0], middles[:-1] + halves[: len(middles) - 1], middles[-1:] + halves[-1]]
    )
