"""Telling central death rates m, and forces of mortality, from q by what their source calls them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.sources.cells import words
from xlmort.sources.layouts.panel import Panel

# In a title, "central" or "force" alone may mean something else. DEATHRATE is Eurostat's code.
_NAME = re.compile(
    r"\b(?:mx|mux|deathrate|(?:central|age specific) (?:death |mortality )?rates?|forces? of mortality)\b"
)


def name_of_central_rates(panel: Panel, where: str | Sequence[str]) -> str:
    """The header, title or condition on the rows that says that the figures are m or μ; blank if none does."""
    header = panel.entries.header
    if set(words.words_of(header)) & words.MU - {"m"} or header == "m":
        return header
    texts = [header, *([where] if isinstance(where, str) else where), *panel.titles]
    if any(words.mentions(text, words.PROBABILITY | words.LX) for text in texts):
        return ""
    # A list's other columns have headers of their own, which say nothing of this one.
    said = texts if panel.entries.years_across else texts[: len(texts) - len(panel.titles)]
    if not panel.entries.years_across and (not header or words.sex_of(header)):  # then only a title can say it
        said += panel.lone_titles
    return next((text for text in said if _NAME.search(" ".join(words.words_of(text)))), "")


def marked_as_central(rates: pd.DataFrame, open_age: int | None) -> pd.DataFrame:
    """Mark a frame of m by age and year, so that it is not read back as q. A sheet shows the mark in its corner."""
    rates.attrs["corner"] = "age (mx)" if open_age is None else f"age (mx, to {open_age}+)"
    rates.attrs["mx"] = rates.to_numpy(float).tobytes().hex()
    return rates


def with_its_mark(source: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """The mark in the corner, if the figures are still those marked: pandas keeps `attrs` through arithmetic."""
    if "mx" not in source.attrs or source.index.name != "age":
        return source
    figures = pd.to_numeric(source.to_numpy().ravel(), errors="coerce")
    if not np.isin(figures[~np.isnan(figures)], np.frombuffer(bytes.fromhex(source.attrs["mx"]))).all():
        return source
    return source.rename_axis(index=source.attrs["corner"])


def ends_in_open_group(panel: Panel) -> bool:
    """Whether the last age is open, by its label or by the mark."""
    return panel.entries.open_age or f"age (mx, to {panel.ages[-1]}+)" in panel.titles
