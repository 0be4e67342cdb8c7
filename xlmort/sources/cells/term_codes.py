"""Terms that a publisher writes as the codes of series, such as DGS3MO, DGS10 and SVENY01."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, shorten
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.terms import LONGEST_TERM, is_term

_CODE = re.compile(r"([A-Za-z][\w.]*?)(\d+)([A-Za-z]*)")
_MONTHS_OR_YEARS = ("", "m", "mo", "y", "yr")
_FEWEST_CODES = 3  # that must share their letters, to look like a curve


def with_codes_as_terms(grid: Grid, pattern: str) -> Grid:
    """The grid with a term in place of each code that fits a pattern such as DGS#, and with other series blank."""
    before, mark, after = pattern.strip().partition("#")
    if not mark or "#" in after or not before + after:
        raise MortError(f"'{shorten(pattern)}' must be a code with one # in place of its term, as in codes=DGS#.")
    code = re.compile(rf"{re.escape(before)}(\d+(?:\.\d+)?)([a-z]*){re.escape(after)}", re.IGNORECASE)
    grid = grid.whole()
    numbers, texts, is_code = grid.numbers.copy(), grid.texts.copy(), np.zeros(grid.texts.shape, bool)
    for text in _distinct_texts(grid):
        if (found := code.fullmatch(text)) and is_term(term := found[1] + (found[2] or "y")):
            cells = grid.texts == text
            texts[cells], is_code[cells] = term, True
    if not is_code.any():
        raise MortError(
            f"no label fits {shorten(pattern)}. Write a code with # in place of its term, as in codes=DGS#."
        )
    run_down = is_code.sum(axis=0).max() > is_code.sum(axis=1).max()
    figures, labels, found_at = (each.T if run_down else each for each in (numbers, texts, is_code))
    row = int(found_at.sum(axis=1).argmax())
    if not run_down:  # a key to the codes may stand above them, and would hide their row
        figures[:row], labels[:row] = np.nan, ""
    # Another series, such as BETA0, has no term and is not part of the curve.
    others = [column for column, label in enumerate(labels[row]) if _CODE.fullmatch(label)]
    figures[row:, others], labels[row:, others] = np.nan, ""
    return replace(grid, numbers=numbers, texts=texts)


def likely_patterns(grid: Grid) -> list[str]:
    """The patterns that several of the grid's labels fit with a plausible term, the commonest first."""
    codes = filter(None, map(_CODE.fullmatch, _distinct_texts(grid)))
    terms = [(code[1], int(code[2])) for code in codes if code[3].lower() in _MONTHS_OR_YEARS]
    implausible = {letters for letters, term in terms if not 0 < term <= LONGEST_TERM}
    counts = Counter(letters for letters, _ in terms if letters not in implausible)
    return [f"{letters}#" for letters, number in counts.most_common() if number >= _FEWEST_CODES]


def _distinct_texts(grid: Grid) -> list[str]:
    return list(pd.unique(grid.texts[np.isnan(grid.numbers) & grid.filled]))
