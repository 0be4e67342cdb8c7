"""An annuity's payment schedule: the times and amounts, before survival and interest."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.plausibility import GUARANTEE
from xlmort.tables.survival import TINY, floor, quadrature
from xlmort.valuation.contingencies.read_increases import Increases

Timing = Literal["advance", "arrears", "mid", "continuous"]
AnnuityMethod = Literal["exact", "udd", "woolhouse"]

_DELAYS = {"advance": 0.0, "mid": 0.5, "continuous": 0.5, "arrears": 1.0}  # as a share of the period paid for


class AnnuityOptions(TypedDict, total=False):
    """The keyword options of `annuity` and `joint`."""

    timing: Timing
    escalation: float | str
    revaluation: float | str
    increases: Increases | None
    increase_date: Any
    guarantee: float
    method: AnnuityMethod


class Payments(NamedTuple):
    """A payment schedule, in arrays shaped (case, payment). Shorter cases are padded with amounts of 0 at time 0."""

    times: Floats
    amounts: Floats
    alive_at: Floats  # the duration that must be survived: the time itself, or under a guarantee the start
    periods: Floats  # when the period that is paid for begins, counted from the start
    # When it is paid, counted from the start; in arrears a moment earlier, so as to fall in the period that it ends.
    # Woolhouse's formula values a payment at the `times` on either side of this.
    due: Floats


@dataclass(frozen=True)
class AnnuityForm:
    """The form of an annuity: its timing, its guarantee period, and the method for ages within the year."""

    timing: Timing = "advance"
    guarantee: float = 0
    method: AnnuityMethod = "exact"

    @property
    def delay(self) -> float:
        return _DELAYS[self.timing]

    def __post_init__(self) -> None:
        if not 0 <= self.guarantee <= 100:
            raise MortError("option guarantee: must be a number of years from 0 to 100.")
        GUARANTEE.check(self.guarantee, "guarantee")
        if self.method == "woolhouse" and self.guarantee % 1:
            raise MortError("option guarantee: Woolhouse's formula needs whole years. Use method=exact.")

    def payments(
        self,
        *,
        start: Floats,
        term: Floats,
        lifespan: Floats,
        frequency: Floats,
        anniversaries: list[Floats],
        by_payment: bool = False,
    ) -> Payments:
        """A level 1 a year from `start`. `anniversaries` are where survival has kinks.

        Woolhouse's formula takes a year's payments together, unless `by_payment`.
        """
        certain = np.minimum(self.guarantee, term)
        length = np.where(start < lifespan, np.minimum(term, np.maximum(lifespan - start, certain)), 0)
        if self.method == "woolhouse":
            if (np.nan_to_num(term, posinf=0) % 1).any():
                raise MortError("term: Woolhouse's formula needs whole years. Use method=exact.")
            parts = [self._exact(np.zeros_like(certain), np.minimum(certain, length), frequency, start, anniversaries)]
            parts.append(self._woolhouse(certain, length, frequency, by_payment))
        else:
            middle = np.minimum(certain, length)
            parts = [self._exact(np.zeros_like(middle), middle, frequency, start, anniversaries)]
            parts.append(self._exact(middle, length, frequency, start, anniversaries))
        elapsed, shares, periods, due = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
        times = np.where(shares > 0, start[:, None] + elapsed, 0)
        alive_at = times.copy()
        guaranteed = parts[0][0].shape[1]
        alive_at[:, :guaranteed] = np.minimum(times[:, :guaranteed], start[:, None])
        return Payments(
            times, shares, alive_at, np.where(shares > 0, periods, 0), np.where(shares > 0, self._booked(due), 0)
        )

    def for_years(
        self, years: int, start: Floats, frequency: int, anniversaries: list[Floats], by_payment: bool
    ) -> Payments:
        """The same for whole `years` without a guarantee, with as many columns in each year and in the order due."""
        first, last, per_year = np.zeros_like(start), np.ones_like(start), np.full_like(start, frequency)
        if self.method == "woolhouse":
            one_year = self._woolhouse(first, last, per_year, by_payment)
        else:
            one_year = self._exact(first, last, per_year, start, anniversaries)
        used = one_year[1].any(axis=0)
        elapsed, periods, due = (
            (np.arange(years)[:, None] + one_year[i][:, None, used]).reshape(len(start), -1) for i in (0, 2, 3)
        )
        times = start[:, None] + elapsed
        return Payments(times, np.tile(one_year[1][:, used], years), times, periods, self._booked(due))

    def _booked(self, due: Floats) -> Floats:
        return due - 3 * TINY if self.timing == "arrears" else due

    def _exact(
        self, first: Floats, last: Floats, frequency: Floats, start: Floats, anniversaries: list[Floats]
    ) -> tuple[Floats, ...]:
        """The payments between two durations: each one's time, share of a year's, start of period, and due date."""
        if self.timing == "continuous" and (last > first).any():
            kinks = [np.zeros_like(start), -start, *(each - start for each in anniversaries)]
            elapsed, shares = quadrature(first, last, kinks)
            return elapsed, shares, elapsed, elapsed
        delay = self.delay

        def due_by(duration: Floats) -> Floats:
            periods = duration * frequency
            return floor(periods) if self.timing == "arrears" else np.ceil(periods - delay - TINY)

        paid, number = due_by(first), due_by(last) - due_by(first)
        steps = np.arange(max(number.max(), 1))
        periods, per_year = paid[:, None] + steps, frequency[:, None]
        due = (periods + delay) / per_year
        return due, (steps < number[:, None]) / per_year, periods / per_year, due

    def _woolhouse(self, first: Floats, last: Floats, frequency: Floats, by_payment: bool) -> tuple[Floats, ...]:
        """Woolhouse's two-term formula, ä(m) ≈ ä - (m - 1) / 2m, which divides each payment between its year's ends.

        The arrays are worked out as (case, year, payment, end of the year).
        """
        years = (first[:, None] + np.arange(max(np.ceil(last - first - TINY).max(), 0)))[..., None, None]
        per_year = frequency[:, None, None, None]
        period: Floats
        late: Floats
        share: Floats
        if by_payment:
            number = np.arange(frequency.max())[:, None]
            period, late, share = number / per_year, (number + self.delay) / per_year, (number < per_year) / per_year
        else:
            period, late, share = 0 * per_year, ((per_year - 1) / 2 + self.delay) / per_year, 1 + 0 * per_year
        end = np.arange(2)
        shares = (years < last[:, None, None, None] - TINY) * share * np.where(end, late, 1 - late)
        arrays = np.broadcast_arrays(years + end, shares, years + period, years + late)
        return tuple(each.reshape(len(first), -1) for each in arrays)
