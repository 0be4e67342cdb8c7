"""Model points: a few ages that are valued exactly, in place of many members of nearly the same age.

Between the basis's kinks a value is a smooth function of age. The points in such an age band are its Gauss-Legendre
nodes, and each member's value is the Lagrange interpolation of theirs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, Objects

_ON_A_KINK = 1e-7


class ModelPoints(NamedTuple):
    """The model points, and the weights that give each life's value from theirs."""

    ages: Floats
    representative: Ints  # for each point, a life with the same sex and benefit terms
    of_life: Ints  # (life, node): its points
    shares: Floats  # (life, node): the weight of each in its value

    def totals(self, amounts: Floats) -> Floats:
        """The lives' amounts, allocated to the points."""
        return np.asarray(
            np.bincount(self.of_life.ravel(), (self.shares * amounts[:, None]).ravel(), len(self.ages)), float
        )

    def values(self, at_points: Floats) -> Floats:
        """Each life's value, interpolated from the values at the points."""
        return np.asarray((self.shares * at_points[self.of_life]).sum(axis=1))


def model_points(
    ages: Floats, male: Flags, benefit_terms: Sequence[Objects], kinks: Floats, nodes: int, ungrouped: Flags
) -> ModelPoints:
    """Give `nodes` points to each age band that has more distinct ages than that, of one sex and benefit terms.

    The bands lie between the `kinks`, which are fractions of a year of age. Any other life, and one marked `ungrouped`,
    is its own point. The points are in order of sex and age.
    """
    edges = np.unique(np.round(np.concatenate([[0, 1], kinks]), 9))
    band = np.minimum(np.searchsorted(edges, ages % 1, side="right"), len(edges) - 1)
    low, high = np.floor(ages) + edges[band - 1], np.floor(ages) + edges[band]
    benefit_group = _group_numbers(male, *benefit_terms)
    life, cell = _group_numbers(benefit_group, ages), _group_numbers(benefit_group, low)
    inside = ~ungrouped & (ages - low > _ON_A_KINK) & (high - ages > _ON_A_KINK)
    distinct = _representatives(life)
    grouped = inside & (np.bincount(cell[distinct], inside[distinct])[cell] > nodes)

    unit = _group_numbers(np.where(grouped, -1 - cell, life))
    unit_life = _representatives(unit)
    sizes = np.where(grouped[unit_life], nodes, 1)
    first = np.cumsum(sizes) - sizes
    representative = np.repeat(unit_life, sizes)
    roots = (1 + np.polynomial.legendre.leggauss(nodes)[0]) / 2
    node = np.arange(len(representative)) - np.repeat(first, sizes)
    point_ages = np.where(
        grouped[representative], low[representative] + roots[node] * (high - low)[representative], ages[representative]
    )

    position = (ages - low) / (high - low)
    shares = np.ones((len(ages), nodes))
    for i in range(nodes):
        for other in np.delete(roots, i):
            shares[:, i] *= (position - other) / (roots[i] - other)
    shares[~grouped] = np.eye(nodes)[0]
    order = np.lexsort((point_ages, male[representative]))
    of_life = np.argsort(order)[first[unit][:, None] + np.arange(nodes) * grouped[:, None]]
    return ModelPoints(point_ages[order], representative[order], of_life, shares)


def _group_numbers(*columns: Objects) -> Ints:
    """A number from 0 for each distinct combination."""
    numbers = pd.factorize(columns[0])[0]
    for column in columns[1:]:
        codes, distinct = pd.factorize(column)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0] if len(distinct) > 1 else numbers
    return np.asarray(numbers, dtype=np.int64)


def _representatives(numbers: Ints) -> Ints:
    """The position of one member of each group."""
    representatives = np.empty(numbers.max() + 1, np.int64)
    representatives[numbers] = np.arange(len(numbers))
    return representatives
