"""What a batch is asked to do, from the command line, from Python or from Excel."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xlmort.core.errors import MortError
from xlmort.sheets.batch.cases import CasesLike
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.numerals import Decimal

_MOST_JOBS = 256


@dataclass(frozen=True)
class Request:
    """The arguments of a batch, as `run_cases` describes them."""

    books: Sequence[Path]
    cases: CasesLike | None = None
    output: str | os.PathLike[str] | None = None
    collect: Sequence[str] = ()  # each may list several names
    settings: Mapping[str, Any] | None = None
    values: bool = False
    jobs: int | None = None
    scheduler: Any = None
    fresh: bool = False
    sheet: str | None = None
    decimal: Decimal | None = None
    dates: DateOrder | None = None
    check: bool = False

    def __post_init__(self) -> None:
        if not self.books:
            raise MortError("no workbook was given. Check the folder and the pattern.")
        if self.cases is None and (self.sheet or self.dates):
            raise MortError(
                "the options sheet and dates say how to read the cases, but no cases were given. "
                "Give the cases too, or remove those options."
            )
        if self.jobs is not None and self.scheduler is not None:
            raise MortError("jobs cannot be combined with scheduler, which has its own workers. Remove one of the two.")
        if self.jobs is not None and not 1 <= self.jobs <= _MOST_JOBS:
            raise MortError(f"jobs: must be from 1 to {_MOST_JOBS}.")

    @property
    def folder(self) -> Path:
        return Path(self.output) if self.output else self.books[0].with_name(f"{self.books[0].stem}-results")
