"""Showing the progress of long work in Excel's status bar. Nothing else in Python touches a live Excel."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from xlmort.core.progress import reporting_to

_SECONDS_BETWEEN_UPDATES = 0.5


@contextmanager
def progress_in_status_bar(application: Any) -> Iterator[None]:
    """`application` is a bare COM pointer, or None. It is not kept, since Excel could then not end its process."""
    last, shown = time.monotonic(), False

    def write(text: str | bool) -> None:
        with suppress(Exception):  # a busy Excel may refuse, which is no reason to lose the result
            import_module("win32com.client.dynamic").DumbDispatch(application).StatusBar = text

    def show(task: str, done: int, total: int) -> None:
        nonlocal last, shown
        if application is not None and time.monotonic() - last >= _SECONDS_BETWEEN_UPDATES:
            write(f"xlmort: {task}, {done / max(total, 1):.0%}")
            last, shown = time.monotonic(), True

    try:
        with reporting_to(show):
            yield
    finally:
        if shown:
            write(False)
