"""The warnings raised during some work, for a caller who sees no handles."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_noted: ContextVar[dict[str, str] | None] = ContextVar("noted", default=None)


@contextmanager
def noting() -> Iterator[dict[str, str]]:
    """Gives each warning with the function that first raised it."""
    noted: dict[str, str] = {}
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def note(function: str, warnings: Iterable[str]) -> None:
    if (noted := _noted.get()) is not None:
        for warning in warnings:
            noted.setdefault(warning, function)
