"""Model points: a few ages that are calculated exactly, in place of many lives of nearly the same age.

Between kinks a probability or a value is a smooth function of age. The points in such an age band are its
Gauss-Legendre nodes, and each life's figure is the Lagrange interpolation of theirs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, Objects

POINTS_IN_A_BAND = 4  # between kinks at most a month apart, enough for each member's value to 1e-9
_ON_A_KINK = 1e-7


class AgeBands(NamedTuple):
    """The ages of the kinks on either side of each life."""

    low: Floats
    high: Floats


class Interpolation(NamedTuple):
    """The model points of each life, and the weight of each in its figures, both shaped (life, node)."""

    points: Ints
    shares: Floats

    def take(self, which: Ints | slice) -> "Interpolation":
        return Interpolation(self.points[which], self.shares[which])


class ModelPoints(NamedTuple):
    """The model points, and the weights that give each life's figure from theirs."""

    ages: Floats
    representative: Ints  # for each point, one of its lives
    of_life: Ints  # (life, node): its points
    shares: Floats  # (life, node): the weight of each


def age_bands(ages: Floats, kinks: Floats) -> AgeBands:
    """The bands between `kinks`, which are fractions of a year of age."""
    edges, whole = np.unique(np.round(np.concatenate([[0, 1], kinks]), 9)), np.floor(ages)
    band = np.minimum(np.searchsorted(edges, ages - whole, side="right"), len(edges) - 1)
    return AgeBands(whole + edges[band - 1], whole + edges[band])


def model_points(
    ages: Floats, tables: Ints, terms: Sequence[Objects], bands: AgeBands, nodes: int, ungrouped: Flags
) -> ModelPoints:
    """Give `nodes` points to each age band that has more distinct ages than that, with the same tables and terms.

    Any other life, and one marked `ungrouped`, is its own point. The points are in order of tables and age, with those
    of a band together.
    """
    low, high = bands
    alike = group_numbers(tables, *terms)
    life, cell = group_numbers(alike, ages), group_numbers(alike, low.round(8))
    inside = ~ungrouped & (ages - low > _ON_A_KINK) & (high - ages > _ON_A_KINK)
    distinct = representatives(life)
    grouped = inside & (np.bincount(cell[distinct], inside[distinct])[cell] > nodes)

    unit = group_numbers(np.where(grouped, -1 - cell, life))
    unit_life = representatives(unit)
    order = np.lexsort((np.where(grouped, low, ages)[unit_life], tables[unit_life]))
    unit, unit_life = np.argsort(order)[unit], unit_life[order]
    sizes = np.where(grouped[unit_life], nodes, 1)
    first = np.cumsum(sizes) - sizes
    representative = np.repeat(unit_life, sizes)
    roots = (1 + np.polynomial.legendre.leggauss(nodes)[0]) / 2
    node = np.arange(len(representative)) - np.repeat(first, sizes)
    at_roots = low[representative] + roots[node] * (high - low)[representative]

    shares = lagrange_weights(roots, (ages - low) / np.where(grouped, high - low, 1)).T
    shares[~grouped] = np.eye(nodes)[0]
    of_life = first[unit][:, None] + np.arange(nodes) * grouped[:, None]
    return ModelPoints(
        np.where(grouped[representative], at_roots, ages[representative]), representative, of_life, shares
    )


def lagrange_weights(nodes: Floats, values: Floats) -> Floats:
    """The weight of each node in the polynomial through them all, at each value, shaped (node, value)."""
    weights = np.ones((len(nodes), len(values)))
    for i, node in enumerate(nodes):
        for other in np.delete(nodes, i):
            weights[i] *= (values - other) / (node - other)
    return weights


def group_numbers(*columns: Objects) -> Ints:
    """A number from 0 for each distinct combination, in order of first appearance."""
    numbers, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        if size < len(column) and (column != column[:1]).any():
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            numbers, distinct = pd.factorize(numbers * len(distinct) + codes) if size > 1 else (codes, distinct)
            size = len(distinct)
    return np.asarray(numbers, dtype=np.int64)


def representatives(numbers: Ints) -> Ints:
    """The position of one member of each group."""
    found = np.empty(numbers.max(initial=-1) + 1, np.int64)
    found[numbers] = np.arange(len(numbers))
    return found
