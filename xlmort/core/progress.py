"""Reporting the progress of long calculations, to a progress bar or to Excel's status bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]  # the task, the steps done, the steps in all

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def steps(task: str, total: int) -> Iterator[int]:
    listener = _listener.get() or (lambda *_: None)
    try:
        for done in range(total):
            listener(task, done, total)
            yield done
    finally:
        listener(task, total, total)
