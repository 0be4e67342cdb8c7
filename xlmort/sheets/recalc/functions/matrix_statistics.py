"""Matrix functions, sums of products and discrete distributions, and the array steps that the rewriting adds."""

import bisect
import math
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.delegate import for_each
from xlmort.sheets.recalc.formula.values import (
    ExcelError,
    Grid,
    Value,
    broadcast_grid,
    is_number,
    raise_if_error,
    to_number,
)
from xlmort.sheets.recalc.functions.replacements import register, require
from xlmort.sheets.worksheet.output import require_size


def flat(rows: Grid) -> list[Value]:
    return [value for row in rows for value in row]


def numbers(rows: Grid, other: float = np.nan) -> Floats:
    """The values as an array, with `other` for text, Booleans and blanks. An error value is raised."""
    values = flat(rows)
    if set(map(type, values)) != {float}:
        values = [value if is_number(raise_if_error(value)) else other for value in values]
    return np.array(values, float).reshape(len(rows), -1)


def only_numbers(rows: Grid) -> list[float]:
    """Without text, Booleans and blanks. An error value is raised."""
    return [value for value in flat(rows) if is_number(raise_if_error(value))]


def _matrix(rows: Grid, square: bool = False) -> Floats:
    found = numbers(rows)
    require(not np.isnan(found).any() and not (square and len(rows) != len(rows[0])), "#VALUE!")
    return found


def _pairs(one: Grid, other: Grid) -> tuple[Floats, Floats]:
    x, y = numbers(one).ravel(), numbers(other).ravel()
    require(x.size == y.size, "#N/A")
    both = ~np.isnan(x + y)
    return x[both], y[both]


def transposed(rows: Grid) -> Grid:
    return [list(column) for column in zip(*rows, strict=True)]


register("_EACH", "ppa")(for_each)
register("_FILL", "an")(lambda rows, height, width: broadcast_grid(rows, int(height), int(width)))
register("_JOIN", "a")(lambda *grids: [[value] for rows in grids for value in flat(rows)])
register("_NO_ERRORS", "a")(
    lambda rows: [[None if isinstance(value, dict) else value for value in row] for row in rows]
)
register("MDETERM", "a")(lambda rows: float(np.linalg.det(_matrix(rows, True))))
register("SUMXMY2", "a")(lambda x, y: math.fsum(np.subtract(*_pairs(x, y)) ** 2))
register("SUMX2MY2", "a")(lambda x, y: math.fsum(np.subtract(*np.square(_pairs(x, y)))))
register("SUMX2PY2", "a")(lambda x, y: math.fsum(np.add(*np.square(_pairs(x, y)))))


@register("_ONE", "pt")
def _require_single_value(value: Value, function: str) -> Value:
    if isinstance(value, list):
        raise MortError(
            f"{function} cannot take an array in that argument without Excel. Use a separate cell for each value."
        )
    return value


@register("_ROWS", "n")
def _rows_within_limit(height: float, width: float) -> float:
    require_size(int(height), int(width))
    return height


@register("SUMPRODUCT", "a")
def _sum_of_products(*grids: Grid) -> float:
    require(len({(len(rows), len(rows[0])) for rows in grids}) == 1, "#VALUE!")
    with np.errstate(all="ignore"):
        return float(np.prod([numbers(rows, 0) for rows in grids], axis=0).sum())


@register("MMULT", "a")
def _matrix_product(left: Grid, right: Grid) -> Value:
    require(len(left[0]) == len(right), "#VALUE!")
    require_size(len(left), len(right[0]))
    with np.errstate(all="ignore"):
        return (_matrix(left) @ _matrix(right)).tolist()


@register("MINVERSE", "a")
def _inverse(rows: Grid) -> Value:
    try:
        return np.linalg.inv(_matrix(rows, True)).tolist()
    except np.linalg.LinAlgError:
        raise ExcelError("#NUM!") from None


@register("MUNIT", "n")
def _identity_matrix(size: float) -> Value:
    require(size >= 1, "#VALUE!")
    require_size(int(size), int(size))
    return np.eye(int(size)).tolist()


def _of_whole_numbers(function: Callable[..., int], *grids: Grid) -> float:
    values = [to_number(value) for rows in grids for value in flat(rows) if value is not None]
    require(min(values, default=0) >= 0)
    return float(function(*map(int, values)))


register("GCD", "a")(partial(_of_whole_numbers, math.gcd))
register("LCM", "a")(partial(_of_whole_numbers, math.lcm))


@register("FREQUENCY", "a")
def _frequency(data: Grid, bins: Grid) -> Grid:
    values, limits = only_numbers(data), only_numbers(bins)
    order = sorted(range(len(limits)), key=limits.__getitem__)
    rising, counts = sorted(limits), [0] * (len(limits) + 1)
    order.append(len(limits))
    for value in values:
        counts[order[bisect.bisect_left(rising, value)]] += 1
    return [[count] for count in counts]


@register("MODE.MULT", "a")
def _modes(*grids: Grid) -> Grid:
    """The most frequent numbers, in the order in which they first come."""
    counts = Counter(value for rows in grids for value in only_numbers(rows))
    most = max(counts.values(), default=0)
    require(most > 1, "#N/A")
    return [[value] for value, count in counts.items() if count == most]


register("MODE MODE.SNGL", "a")(lambda *grids: _modes(*grids)[0][0])


@register("PROB", "aan")
def _probability(values: Grid, probabilities: Grid, lower: float, upper: float | None = None) -> float:
    x, p = _pairs(values, probabilities)
    require(abs(p.sum() - 1) < 1e-7 and p.min() >= 0)
    return float(p[(x >= lower) & (x <= (lower if upper is None else upper))].sum())


@register("POISSON POISSON.DIST", "n")
def _poisson(count: float, mean: float, cumulative: float) -> float:
    from scipy.special import gammaln, pdtr, xlogy

    require(count >= 0 and mean >= 0)
    k = int(count)
    return float(pdtr(k, mean) if cumulative else np.exp(xlogy(k, mean) - mean - gammaln(k + 1)))


@register("BINOMDIST BINOM.DIST", "n")
def _binomial(count: float, trials: float, probability: float, cumulative: float) -> float:
    from scipy.stats import binom

    require(0 <= int(count) <= int(trials) and 0 <= probability <= 1)
    return float((binom.cdf if cumulative else binom.pmf)(int(count), int(trials), probability))


@register("CHITEST CHISQ.TEST", "a")
def _chi_square_test(actual: Grid, expected: Grid) -> float:
    from scipy.special import chdtrc

    observed, predicted = _pairs(actual, expected)
    require(observed.size > 1, "#N/A")
    require(predicted.all(), "#DIV/0!")
    freedom = max(len(actual) - 1, 1) * max(len(actual[0]) - 1, 1)
    return float(chdtrc(freedom, ((observed - predicted) ** 2 / predicted).sum()))
