"""A fast approximation to a large scheme's liability on each simulated path.

A path multiplies each central survival probability by a ratio that is smooth in the date of birth and in time. So the
central present values are allocated once to a lattice of whole years of birth and calendar years. A path then costs
only the running products of 1 - q along the lattice's diagonals, however many members there are.
"""

import math
from typing import Any

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.cache import MemoryCache
from xlmort.core.paths import CENTRAL, Block, PathValues
from xlmort.tables.surface import piecewise
from xlmort.tables.survival import TINY, floor
from xlmort.tables.table import Table
from xlmort.valuation.scheme.cashflows import CashflowModel, Chunk

Corners = list[tuple[Ints, Floats]]  # the nodes around each of some points, and their weights

# The ratios do not depend on interest, so they are kept for the next rate, in single precision: seven digits.
_RATIOS: MemoryCache[Floats] = MemoryCache(160_000_000, lambda ratios: ratios.nbytes)
_LARGEST_RATIO = 1e30


class _Diagonals:
    """Cohorts of whole ages on 1 January, on the table `before` below the age `switch` and on `after` from it."""

    def __init__(self, before: Table, after: Table, switch: int, date: float, ages: Floats) -> None:
        self.before, self.after, self.switch, self.date = before, after, switch, date
        lower = floor(ages - date % 1).astype(np.int64)
        self.ages = np.unique([lower, lower + 1])
        self.steps = np.maximum(after.closes_at - self.ages, 0)
        # The oldest diagonals end first, so those of each year are the first few of the year before.
        self.widths = np.array([len(self.ages), *((self.steps > year).sum() for year in range(self.steps[0]))])
        self.starts = np.cumsum(self.widths) - self.widths
        years = np.repeat(np.arange(self.steps[0]), self.widths[1:])
        diagonals = np.arange(self.widths[0], self.widths.sum()) - self.starts[years + 1]
        self.squares = (self.ages[diagonals] + years, math.floor(date) + years)
        central = 1 - self._q(CENTRAL)
        self.ended = central[:, 0] == 0
        self.central = np.where(central > 0, central, 1)

    def _q(self, block: Block) -> Floats:
        def within(table: Table, last: int) -> Any:
            return lambda ages, years, block: table.at(np.clip(ages, table.ages.start, last), years, block)

        ages, years = self.squares
        working, retired = within(self.before, self.before.ages[-1]), within(self.after, self.after.closes_at)
        return piecewise(ages < self.switch, working, retired, ages, years, block) if ages.size else np.empty((0, 1))

    def ratios(self, block: Block) -> Floats:
        """Survival on the paths over survival on the central one, at every node."""
        key = (self.before, self.after, self.switch, self.date, self.ages.tobytes(), block)
        return _RATIOS.get(key, lambda: self._ratios(block))

    def _ratios(self, block: Block) -> Floats:
        ratios_at_nodes = np.empty((self.widths.sum(), len(block.paths or [0])))
        ratios_at_nodes[: self.widths[0]] = 1
        yearly = ratios_at_nodes[self.widths[0] :]
        np.divide(1 - self._q(block), self.central, out=yearly)
        yearly[self.ended] = 1
        yearly[: self.widths[1:2].sum()] **= 1 - self.date % 1
        for earlier, start, width in zip(self.starts, self.starts[1:], self.widths[1:], strict=False):
            ratios_at_nodes[start : start + width] *= ratios_at_nodes[earlier : earlier + width]
        return np.minimum(ratios_at_nodes, _LARGEST_RATIO, out=np.empty(ratios_at_nodes.shape, np.float32))

    def around(self, ages: Floats) -> Corners:
        in_january = ages - self.date % 1
        lower = np.searchsorted(self.ages, floor(in_january))
        return [(lower, 1 - (in_january - floor(in_january))), (lower + 1, in_january - floor(in_january))]

    def node(self, diagonals: Ints, years: Ints) -> Ints:
        return np.asarray(self.starts[np.minimum(years, self.steps[diagonals])] + diagonals)


def _diagonals_by_table(model: CashflowModel) -> tuple[list[_Diagonals], Ints, Ints]:
    """Diagonals for the lives who share their tables, and which of them serve each member and each spouse."""
    members = len(model.pensions)
    ages = np.append(model.lives.age, model.spouses.ages if model.spouses else [])
    groups: dict[tuple[Table, Table, int], list[Ints]] = {}
    for male, (after, before, spouse) in model.basis.tables.items():
        switches = np.zeros(members) if before is after else np.round(model.lives.retirement)
        for switch in np.unique(switches[model.lives.male == male]):
            assert before and after
            here = np.flatnonzero((model.lives.male == male) & (switches == switch))
            groups.setdefault((before if switch else after, after, int(switch)), []).append(here)
        if model.spouses and spouse and (here := np.flatnonzero(model.spouse_male == male)).size:
            groups.setdefault((spouse, spouse, 0), []).append(members + here)
    diagonals: list[_Diagonals] = []
    group_of = np.zeros(len(ages), np.int64)
    for tables, parts in groups.items():
        lives = np.concatenate(parts)
        group_of[lives] = len(diagonals)
        diagonals.append(_Diagonals(*tables, model.basis.date, ages[lives]))
    return diagonals, group_of[:members], group_of[members:]


class PathApproximation:
    """A cash flow model's central present values, allocated to the nodes of the lattice.

    With r the survival ratios at the nodes, a path's total is `single` · r + r · `joint` · r. The second term is for
    spouses' pensions, which depend on two lives.
    """

    def __init__(self, model: CashflowModel) -> None:
        self.model, self.date = model, model.basis.date
        self.diagonals, self.group_of, self.spouse_group_of = _diagonals_by_table(model)
        self.offsets = np.cumsum([0, *(each.widths.sum() for each in self.diagonals)])
        self.years = max(int(each.steps[0]) for each in self.diagonals) + 3
        self.single = np.zeros(self.offsets[-1])
        self.joint: Any = None
        spouses_alive = model.spouses_alive(CENTRAL)
        for chunk in model.chunks():
            self._allocate_pensions(chunk)
            self._allocate_reversions(chunk, spouses_alive)

    def _years_around(self, durations: Floats) -> Corners:
        """The lattice's times are the valuation date and then each new year."""
        times = np.append(0, np.arange(1, self.years) - self.date % 1)
        position = np.minimum(np.interp(durations, times, np.arange(self.years)), self.years - 2)
        return [(position.astype(np.int64), 1 - position % 1), (position.astype(np.int64) + 1, position % 1)]

    def _by_year(self, values: Floats, years: Corners) -> Floats:
        """From (life, payment) to (life, year of the lattice)."""
        rows, size = np.arange(len(values))[:, None] * self.years, len(values) * self.years
        first, second = (np.bincount((rows + year).ravel(), (values * share).ravel(), size) for year, share in years)
        return np.asarray((first + second).reshape(len(values), self.years))

    def _nodes(self, groups: Ints, ages: Floats, years: Ints) -> Corners:
        """For lives at these years of the lattice, given as (life, year), the node on either side of each."""
        years = np.broadcast_to(years, (len(ages), years.shape[-1]))
        corners: Corners = [(np.zeros(years.shape, np.int64), np.zeros((len(ages), 1))) for _ in range(2)]
        for group in np.unique(groups):
            here, own = groups == group, self.diagonals[group]
            for (nodes, shares), (diagonal, share) in zip(corners, own.around(ages[here]), strict=True):
                nodes[here], shares[here, 0] = self.offsets[group] + own.node(diagonal[:, None], years[here]), share
        return corners

    def _allocate_pensions(self, chunk: Chunk) -> None:
        points, stream, _ = chunk
        values = self.model.pensions[points, None] * stream.values * stream.probability(CENTRAL)[..., 0]
        start = self.date % 1
        years = np.minimum(start + stream.alive_at, self.years - 2).astype(np.int64)
        into_year, first_year = start + stream.alive_at - years, years == 0
        corners = self._nodes(self.group_of[points], self.model.lives.age[points], np.arange(self.years))
        # In each year a life is on the lower diagonal until its birthday, and on the upper one after it.
        for opens, (nodes, shares) in zip((np.zeros_like(corners[0][1]), corners[0][1]), corners, strict=True):
            elapsed, elapsed_at_start = (
                np.clip((at - opens) / np.maximum(shares, TINY), 0, 1) for at in (into_year, start)
            )
            elapsed = np.where(first_year, (elapsed - start) / (1 - start), elapsed)
            by_year = self._by_year(values, [(years, 1 - elapsed), (years + 1, elapsed)])
            by_year[:, :2] += values.sum(axis=1, keepdims=True) * (elapsed_at_start - start) / (1 - start) * [1, -1]
            self.single += np.bincount(nodes.ravel(), (by_year * shares).ravel(), len(self.single))

    def _allocate_reversions(self, chunk: Chunk, spouses_alive: Floats) -> None:
        """A payment's probability is P(spouse alive) × (P(member alive when cover starts) - P(member alive at it))."""
        points, _, couples = chunk
        if couples is None or self.model.spouses is None:
            return
        from scipy import sparse

        rows, columns = np.nonzero(couples.weights)
        stream, spouses, every_year = couples.stream, couples.spouses[columns], np.arange(self.years)
        member = self.model.basis.survival(self.model.lives.take(points), stream.alive_at)(CENTRAL)[..., 0]
        covered = stream.values * (stream.times > stream.alive_at[:, :1])
        values = couples.weights[rows, columns, None] * covered[rows] * spouses_alive[spouses, : covered.shape[1], 0]
        to_years = self._by_year(np.ones((covered.shape[1], 1)), self._years_around(stream.times[0, :, None]))
        groups, ages = self.group_of[points][rows], self.model.lives.age[points][rows]
        terms = [(-(values * member[rows, 1:]) @ to_years, every_year)]
        terms += [
            ((values @ to_years) * member[rows, :1] * share, year)
            for year, share in self._years_around(stream.alive_at[rows, :1])
        ]
        partners = self._nodes(self.spouse_group_of[spouses], self.model.spouses.ages[spouses], every_year)
        for by_year, member_years in terms:
            for nodes, shares in self._nodes(groups, ages, member_years):
                for partner_nodes, partner_shares in partners:
                    amounts = by_year * shares * partner_shares
                    where = (np.broadcast_to(nodes, amounts.shape)[amounts != 0], partner_nodes[amounts != 0])
                    part = sparse.csr_array((amounts[amounts != 0], where), shape=(len(self.single),) * 2)
                    self.joint = part if self.joint is None else self.joint + part

    @property
    def total(self) -> PathValues:
        def on(block: Block) -> Floats:
            ratios = np.concatenate([each.ratios(block) for each in self.diagonals], dtype=float)
            total = self.single @ ratios
            if self.joint is not None:
                total += np.einsum("np,np->p", ratios, self.joint @ ratios)
            return np.asarray(total[None])

        return PathValues(on, int(np.diff(self.offsets).max()))
