"""Several spells of one life: no moment of it counts twice, and it ends only once."""

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.experience.exposure.reconciliation import Reconciliation
from xlmort.tables.survival import TINY
from xlmort.valuation.members.in_force import MembershipSpells, latest

_SAME_BIRTH = 0.01  # years: births worked out from rounded ages differ by less


def distinct_lives(lives: Ints, rows: Ints, birth: Floats, sex: Floats, ledger: Reconciliation) -> Ints:
    """Rows that share an id but not a birth and a sex cannot be one life's."""
    sex = np.nan_to_num(sex, nan=2)
    differs = (latest(birth, lives) - birth > _SAME_BIRTH) | (latest(sex, lives) != sex)
    if not differs.any():
        return lives
    ledger.query(rows[differs], "the id is also that of a row with another birth or sex; taken as different lives.")
    traits = pd.DataFrame({"life": lives, "birth": np.where(differs, birth.round(2), 0), "sex": sex})
    return np.asarray(traits.groupby(["life", "birth", "sex"], sort=False).ngroup())


def resolved(
    times: MembershipSpells, lives: Ints, rows: Ints, ledger: Reconciliation, policies: bool
) -> MembershipSpells:
    """As `policies`, rows that run side by side each count, and each may end in the death."""
    death = latest(np.where(times.died, times.exit, np.nan), lives)
    early = times.died & (times.exit < death - TINY)
    ledger.query(rows[early], "marked as died, but so is a later spell; only the last death counts.")
    after = times.exit > death + TINY
    ledger.query(rows[after], "runs on after the member's death; that time is left out.")
    left = np.fmin(times.exit, death)
    entry = np.minimum(times.entry, left)
    died = (times.died & ~early) | (after & (entry < left - TINY))

    order = np.lexsort((left, entry, lives))
    covered = np.full(len(lives), -np.inf)
    running = pd.Series(left[order]).groupby(lives[order]).cummax().to_numpy()
    covered[order[1:]] = np.where(np.diff(lives[order]) == 0, running[:-1], -np.inf)
    overlaps = np.minimum(covered, left) > entry + TINY
    if policies:
        ledger.query(rows[overlaps], "overlaps another spell of the member; the amounts of both count.")
        return times._replace(entry=entry, exit=left, died=died)
    ledger.query(rows[overlaps], "overlaps another spell of the member; that time, and any death, count once.")
    return times._replace(entry=np.minimum(np.maximum(entry, covered), left), exit=left, died=_once(died, order, lives))


def _once(died: Flags, order: Ints, lives: Ints) -> Flags:
    """The spell that began first keeps the death, as it keeps the time."""
    dying = order[died[order]]
    once = np.zeros(len(died), bool)
    once[dying[np.diff(lives[dying], prepend=-1) != 0]] = True
    return once
