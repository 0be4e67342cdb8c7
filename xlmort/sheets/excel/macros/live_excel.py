"""The only code that touches a live Excel from Python: adding finished sheets, and the status bar."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlmort.core.errors import MortError
from xlmort.core.progress import reporting_to

_SECONDS_BETWEEN_UPDATES = 0.5


def _dispatch(pointer: Any) -> Any:
    """Objects come inside an array, as bare pointers, so that a call that needs none pays for none."""
    return import_module("win32com.client").Dispatch(pointer)


def book_at(pointer: Any) -> Any:
    import xlwings

    return xlwings.Book(impl=xlwings._xlwindows.Book(xl=_dispatch(pointer)))


def add_sheets(book: Any, workbook: bytes) -> None:
    """Copy a workbook's sheets to the end of `book`. Excel numbers a name that is taken, so nothing is replaced."""
    if book.api.ProtectStructure:
        raise MortError("the workbook is protected, so no sheet can be added. Unprotect it on the Review tab.")
    with TemporaryDirectory(prefix="xlmort-", ignore_cleanup_errors=True) as folder:
        # Excel cannot open two workbooks of one name.
        path = Path(folder) / f"{Path(folder).name}.xlsx"
        path.write_bytes(workbook)
        with book.app.properties(screen_updating=False):
            source = book.app.books.open(str(path), update_links=False, read_only=True, add_to_mru=False)
            try:
                copies = [sheet.copy(after=book.sheets[-1]) for sheet in source.sheets]
            finally:
                source.close()
    copies[0].activate()


@contextmanager
def progress_in_status_bar(excel: Any) -> Iterator[None]:
    """`excel` points to the Application, or to a workbook in it. Quick work never calls back."""
    last, shown = time.monotonic(), False

    def write(text: str | bool) -> None:
        with suppress(Exception):  # a busy Excel may refuse, which is no reason to lose the result
            _dispatch(excel).Application.StatusBar = text

    def show(task: str, done: int, total: int) -> None:
        nonlocal last, shown
        if excel is not None and time.monotonic() - last >= _SECONDS_BETWEEN_UPDATES:
            write(f"xlmort: {task}, {done / max(total, 1):.0%}")
            last, shown = time.monotonic(), True

    try:
        with reporting_to(show):
            yield
    finally:
        if shown:
            write(False)
