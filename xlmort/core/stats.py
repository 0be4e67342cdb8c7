"""The `stat` argument: which figure to take from a value's simulated paths."""

from typing import Any

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, error_prefix, match_choice, normalise_name

Stat = float | str | None

_WORDS = ("central", "mean", "median", "sd", "paths")


def is_stat(key: object) -> bool:
    if isinstance(key, str):
        return normalise_name(key) in _WORDS
    return isinstance(key, float) and 0 < key < 1


def as_stat(given: Any, paths: int) -> Stat:
    """None for the central path, a quantile's level, or "mean", "sd" or "paths"."""
    if given is None:
        return None
    stat: Stat
    if isinstance(given, str):
        with error_prefix("stat"):
            word = match_choice(given, _WORDS, "statistic")
        if word == "central":
            return None
        stat = 0.5 if word == "median" else word
    elif 0 < given < 1:
        stat = float(given)
    else:
        raise MortError(f"stat: {given:g} is not between 0 and 1. Write the 95th percentile as 0.95 or 95%.")
    if not paths:
        raise MortError("stat: this table has no simulated paths. Give MORT_PROJECT some paths, or leave stat blank.")
    if stat == "sd" and paths < 2:
        raise MortError("stat: sd needs at least two paths. Give MORT_PROJECT more paths.")
    return stat


def summarise(values: Floats, stat: float | str) -> Floats:
    """Reduce the last axis, which runs over paths. Quantiles interpolate as Excel's PERCENTILE.INC does."""
    if stat == "mean":
        return np.asarray(values.mean(axis=-1))
    if stat == "sd":
        return np.asarray(values.std(axis=-1, ddof=1))
    if isinstance(stat, str):
        raise MortError("stat: 'paths' needs one value, or one row or column of values, and no other stat beside it.")
    return np.asarray(np.quantile(values, stat, axis=-1))
