"""Experiences of the same lives side by side."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, naming
from xlmort.experience.experience import Experience


def compare(experiences: Sequence[Experience]) -> pd.DataFrame:
    """The rank is by BIC, as for fits. A model that cannot be cross-validated has a note that says why."""
    with naming("fits"):
        require_same_lives(experiences)
    scores, notes = [], []
    for each in experiences:
        try:
            score, note = each.cross_validation.loc["total", "loglik"], ""
        except MortError as error:
            score, note = np.nan, str(error)
        scores.append(score)
        notes.append(note)
    rows = [(each.loglik, each.df, each.aic, each.bic) for each in experiences]
    frame = pd.DataFrame(
        rows, pd.Index(distinct_names(experiences), name="model"), ["loglik", "parameters", "aic", "bic"]
    )
    frame = frame.assign(rank=frame["bic"].rank(method="min").astype(int), cross_validation=scores)
    frame["cv_rank"] = frame["cross_validation"].rank(method="min", ascending=False)
    return frame.assign(note=notes) if any(notes) else frame


def require_same_lives(experiences: Sequence[Experience]) -> None:
    first = experiences[0].seen.spells
    for each in experiences[1:]:
        own = each.seen.spells
        if not all(
            np.array_equal(getattr(own, part), getattr(first, part)) for part in ("rows", "entry", "exit", "died")
        ):
            raise MortError(
                f"{each.name} is of other lives than the first. Give all the same members, period and ages."
            )


def distinct_names(experiences: Sequence[Experience]) -> list[str]:
    names = [each.name for each in experiences]
    return [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
