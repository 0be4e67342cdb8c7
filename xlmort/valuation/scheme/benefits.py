"""A scheme as it is valued: lives, and the benefits that depend on each."""

from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints

NO_SPOUSE = -1


class Lives(NamedTuple):
    """All that decides when a member's benefits are paid, and how likely that is.

    There is an entry for each row of the members. Rows with one id are brought together where that matters: in the
    counts, in random deaths, and, where their entries are equal, to spare work.
    """

    tables: Ints  # a position in the basis's tables: odd for men, and even for women
    age: Floats
    retirement: Floats  # an age; 0 for a pension in payment
    guarantee: Floats  # the years of it that remain at the start of the payments
    spouse_tables: Ints  # or NO_SPOUSE
    spouse_age: Floats
    married: Floats

    @property
    def male(self) -> Flags:
        return np.asarray(self.tables % 2 == 1)

    @property
    def defer(self) -> Floats:
        return np.maximum(self.retirement - self.age, 0)

    @property
    def has_spouse(self) -> Flags:
        return np.asarray(self.spouse_tables != NO_SPOUSE)

    def take(self, which: Ints | Flags | slice) -> "Lives":
        return Lives._make(values[which] for values in self)


class Benefits(NamedTuple):
    """Each tranche of each life's benefits, with its amounts at the valuation date."""

    life: Ints
    revaluation: Ints  # the number of a rule or a rate in the basis's indexation
    escalation: Ints
    pension: Floats
    lump_sum: Floats
    spouse_pension: Floats  # times the probability of having a spouse

    def take(self, which: Ints | Flags | slice) -> "Benefits":
        return Benefits._make(values[which] for values in self)

    def times(self, factors: Floats) -> "Benefits":
        """The same benefits, each with its amounts multiplied by a factor."""
        return Benefits(self.life, self.revaluation, self.escalation, *(amounts * factors for amounts in self[3:]))

    def summed(self, numbers: Ints, representatives: Ints) -> "Benefits":
        """One benefit for each group of those that differ only in their amounts."""
        sums = (np.bincount(numbers, amounts).astype(float, copy=False) for amounts in self[3:])
        return Benefits._make([*(terms[representatives] for terms in self[:3]), *sums])


class Scheme(NamedTuple):
    """The lives that are valued, and their benefits."""

    lives: Lives
    benefits: Benefits

    def by_life(self, values: Floats) -> Floats:
        """The sums of a figure for each benefit."""
        return np.bincount(self.benefits.life, values, len(self.lives.age)).astype(float, copy=False)

    def part(self, lives: Ints) -> tuple["Scheme", Ints]:
        """The scheme of these lives alone, and the positions of its benefits in the whole."""
        places = np.full(len(self.lives.age), -1)
        places[lives] = np.arange(len(lives))
        kept = np.flatnonzero(places[self.benefits.life] >= 0)
        benefits = self.benefits.take(kept)
        return Scheme(self.lives.take(lives), benefits._replace(life=places[benefits.life])), kept
