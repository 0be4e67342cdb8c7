"""Writing HTML, in which text is always escaped, and an object's summary as a notebook shows it."""

import html
import math
import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.errors import count
from xlmort.core.result import Result

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")
_DIGITS = 5  # significant
_MOST_ROWS, _MOST_COLUMNS = 40, 14


class Markup(str):
    """Text that is HTML already."""


class Figures(str):
    """A number as text, which a table aligns to the right."""


def escaped(text: object) -> Markup:
    return text if isinstance(text, Markup) else Markup(html.escape(_UNPRINTABLE.sub("\ufffd", str(text))))


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(map(escaped, parts)))


def tag(name: str, *children: object, **attributes: str) -> Markup:
    """An element. `kind` is its class. Any child that is not `Markup` is escaped."""
    named = {"class" if key == "kind" else key: value for key, value in attributes.items() if value}
    start = name + "".join(f' {key}="{escaped(value)}"' for key, value in named.items())
    return Markup(f"<{start}>" if name in ("img", "br") else f"<{start}>{joined(children)}</{name}>")


def table(rows: Sequence[Sequence[object]], header: Sequence[object] = (), kind: str = "") -> Markup:
    def cell(name: str, content: object, is_number: bool) -> Markup:
        return tag(name, content, kind="n" if is_number else "")

    numeric = {place for row in rows for place, each in enumerate(row) if isinstance(each, Figures)}
    heads = (cell("th", each, place in numeric) for place, each in enumerate(header))
    body = (tag("tr", *(cell("td", each, isinstance(each, Figures)) for each in row)) for row in rows)
    return tag("table", tag("thead", tag("tr", *heads)) if header else "", tag("tbody", *body), kind=kind)


def as_text(value: Any, decimals: int | None = None) -> str:
    """A figure to five significant digits, or to `decimals` places unless it would then read as 0."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).upper()
    if not isinstance(value, Real):
        return "" if value is None or value is pd.NA else str(value)
    number = float(value)
    if not math.isfinite(number):
        return Figures("" if math.isnan(number) else "infinite" if number > 0 else "-infinite")
    if isinstance(value, Integral) or (decimals is None and number.is_integer()):
        return Figures(f"{number:.0f}" if abs(number) < 2600 else f"{number:,.0f}")  # a year has no comma
    places = _decimals(abs(number)) if decimals is None else decimals
    if number and (round(number, places) == 0 or places > 9 or abs(number) >= 1e15):
        return Figures(f"{number:.3g}")
    text = f"{number:,.{places}f}"
    return Figures(text.rstrip("0").rstrip(".") if decimals is None and places else text)


def _decimals(largest: float) -> int:
    return max(_DIGITS - 1 - math.floor(math.log10(largest)), 0) if largest else 0


def _column(values: pd.Series) -> list[str]:
    """A column of numbers has the same decimal places throughout, unless their sizes differ widely."""
    if pd.api.types.is_float_dtype(values):
        known = values[np.isfinite(values)]
        sizes = known[known != 0].abs()
        if (known % 1).any() and (sizes.max() < 10 or sizes.max() < 100 * sizes.min()):
            return [as_text(each, _decimals(max(float(sizes.max()), 1))) for each in values]
    return [as_text(each) for each in values]


def item_html(value: Any) -> Markup:
    """An item as a table, with a note of any rows or columns that are left out."""
    if not isinstance(value, pd.DataFrame | pd.Series):
        return tag("p", ", ".join(value) or "None." if isinstance(value, tuple) else as_text(value))
    frame = pd.DataFrame(value)
    shown = frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    columns = [[str(label) for label in shown.index], *(_column(column) for _, column in shown.items())]
    header = [frame.index.name or "", *shown.columns] if isinstance(value, pd.DataFrame) else []
    cut = [
        f"These are the first {kept} of {whole:,} {what}. MORT_GET gives all."
        for kept, whole, what in zip(shown.shape, frame.shape, ("rows", "columns"), strict=True)
        if kept < whole
    ]
    return joined([table(list(zip(*columns, strict=True)), header), *(tag("p", each, kind="note") for each in cut)])


def summary_rows(result: Result) -> list[tuple[str, str]]:
    """An object's facts. A date is shown as its recipe has it, and not as a decimal year."""
    settings = dict(result.step.settings) if result.step else {}
    facts = result.facts()
    return [
        (name, str(settings.get(name, value)) if name == "date" else as_text(value)) for name, value in facts.items()
    ]


def title_of(result: Result) -> str:
    return result.step.result if result.step else result.title


def notebook_html(result: Result) -> str:
    """See `Result._repr_html_`."""
    warnings = tag("ul", *(tag("li", each) for each in result.warnings))
    return str(
        tag(
            "div",
            tag("p", tag("strong", title_of(result))),
            table(summary_rows(result)),
            joined([tag("p", tag("strong", count(len(result.warnings), "warning"))), warnings])
            if result.warnings
            else "",
            tag("p", tag("small", f"Items: {', '.join(result.ITEMS)}. For the charts, call .plot().")),
        )
    )
