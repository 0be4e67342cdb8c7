"""Men's figures used for women, or the reverse: the slip that changes a value most, and shows least."""

from xlmort.sources.cells.words import Sex

_WHOSE = {"male": "men", "female": "women"}


def mixed_sexes(first: str, one: Sex | None, second: str, other: Sex | None) -> list[str]:
    """A warning if two things that go together are known to be of opposite sexes."""
    if {one, other} != set(_WHOSE):
        return []
    return [f"The {first} is of {_WHOSE[str(one)]}, but the {second} is of {_WHOSE[str(other)]}. Check the sexes."]


def shared_sex(*sexes: Sex | None) -> Sex | None:
    """The sex of something made of these, if all that are known agree."""
    known = set(sexes) - {None}
    return known.pop() if len(known) == 1 else None
