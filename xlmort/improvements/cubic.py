"""The curve by which improvements converge, and its settings.

From an initial rate I with slope s to the long-term rate L over T years, with u = t / T:

    improvement(t) = L + (I - L)(1 - 3u² + 2u³) + s t (1 - u)²,  and L from T on
"""

import math
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.schedules import Schedule
from xlmort.tables.operations.taper import smooth_descent


class Convergence(NamedTuple):
    """Where improvements are to go, and how fast. Each schedule is by age, with straight lines between its rows."""

    long_term: Schedule
    addition: Schedule  # to the initial rates
    age_years: Schedule
    cohort_years: Schedule  # by the cohort's age at the start
    slope: float

    @property
    def longest(self) -> int:
        """The years after which nothing changes."""
        return math.ceil(float(max(self.age_years.values.max(), self.cohort_years.values.max())))


def cubic(initial: Floats, final: Floats | float, elapsed: Ints, period: Floats, slope: Floats | float = 0.0) -> Floats:
    u = np.minimum(elapsed / period, 1)
    weight = smooth_descent(u)
    return np.asarray(final * (1 - weight) + slope * elapsed * (1 - u) ** 2 + weight * initial)
