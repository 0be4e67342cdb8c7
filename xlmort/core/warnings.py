"""The one channel for warnings: results that were calculated, but from inputs that were probably meant otherwise.

Library code calls `warn`. An object keeps the warnings raised while it was made, and a worksheet records them against
the calling cell. Any that nothing collects are raised with Python's `warnings.warn`.
"""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_NO_EFFECT = " has no effect "


class MortWarning(UserWarning):
    """A result was calculated, but its inputs were probably meant otherwise. The message gives the remedy."""


def warn(*messages: str) -> None:
    """Raise warnings, each a sentence or two that name the cause and the remedy."""
    collected = _collected.get()
    for message in messages:
        if collected is None:
            warnings.warn(message, MortWarning, stacklevel=_callers_level())
        elif message not in collected:
            collected.append(message)


def warn_of_no_effect(reason: str, **options: object) -> None:
    """Warn of each of these options that was given, that is, is not None. `reason` ends the sentence, and advises."""
    warn(*(f"The option {name}{_NO_EFFECT}{reason}" for name, value in options.items() if value is not None))


def is_of_no_effect(message: str) -> bool:
    """Whether a warning is of an option without effect. A refit to fewer years raises some that do not matter."""
    return _NO_EFFECT in message


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the warnings raised inside into a list, each once. They go no further."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def is_collecting() -> bool:
    return _collected.get() is not None


def _callers_level() -> int:
    """The stack level of the user's own line. Python shows a warning once for each line that it is blamed on."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("xlmort", "functools", "contextlib"):
        frame, level = frame.f_back, level + 1
    return level
