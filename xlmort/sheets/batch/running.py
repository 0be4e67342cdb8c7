"""A batch from start to finish."""

import os
from collections import Counter, deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from xlmort.core.errors import MortError, count
from xlmort.core.progress import steps
from xlmort.core.saving import save
from xlmort.sheets.batch.cases import CasesLike
from xlmort.sheets.batch.cluster import Cluster
from xlmort.sheets.batch.entries import Habits
from xlmort.sheets.batch.folder import Folder
from xlmort.sheets.batch.planning import Book, Plan, Request, Run
from xlmort.sheets.batch.summary import RECORD, SUMMARY, Summary, record, summarise
from xlmort.sheets.batch.work import Done, Outcome, Task, not_done
from xlmort.sheets.batch.workers import Processes, ThisProcess, Workers
from xlmort.sources.dates import DateOrder
from xlmort.sources.files import read_file
from xlmort.sources.numerals import Decimal

MOST_JOBS = 256
_SECONDS_A_TURN = 0.3


def run_cases(
    books: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    cases: CasesLike | None,
    output: str | os.PathLike[str],
    collect: str | Sequence[str] = (),
    *,
    settings: Mapping[str, Any] | None = None,
    values: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    fresh: bool = False,
    sheet: str | None = None,
    decimal: Decimal | None = None,
    dates: DateOrder | None = None,
) -> pd.DataFrame:
    """Recalculate each workbook under each case into the folder `output`, and give the summary, labelled by case.

    `cases` is a CSV file, a workbook, a pandas table or a list of dictionaries, by defined name; with None each
    workbook is run once. A bad case raises nothing: look at the columns `status` and `reason`. The work is done in this
    process, or in `jobs` others, or by a Dask `scheduler` (an address or a Client). Earlier results in the folder that
    still hold are kept, unless `fresh`.
    """
    paths = [Path(each) for each in ([books] if isinstance(books, str | os.PathLike) else books)]
    names = [collect] if isinstance(collect, str) else list(collect)
    request = Request(paths, cases, names, settings, values, sheet, Habits(decimal, dates))
    return Batch(request, Path(output), jobs, scheduler, fresh).run().frame()


class Batch:
    def __init__(
        self, request: Request, output: Path, jobs: int | None = None, scheduler: Any = None, fresh: bool = False
    ) -> None:
        if jobs is not None and scheduler is not None:
            raise MortError("jobs are processes on this computer, and a scheduler has its own. Give one of the two.")
        if jobs is not None and not 1 <= jobs <= MOST_JOBS:
            raise MortError(f"jobs: must be from 1 to {MOST_JOBS}.")
        self.plan, self.output, self.jobs, self.scheduler, self.fresh = Plan(request), output, jobs, scheduler, fresh
        self.outcomes: dict[int, Outcome] = {}  # by the run's position
        self.kept = 0
        self._bytes_of = lru_cache(1)(_bytes_of)

    def run(self) -> Summary:
        """To the end, with its progress shown."""
        with closing(self.turns()) as turns:
            for step in steps("Cases", len(self.plan.runs)):
                while len(self.outcomes) <= step:
                    next(turns, None)
            deque(turns, maxlen=0)
        return self.summary()

    def turns(self) -> Generator[None, None, None]:
        """The batch in short turns, between which the caller can show progress, or stop it by closing this."""
        with closing(Folder(self.output, self.plan)) as folder:
            for position, run in enumerate(self.plan.runs):
                if not self.fresh and (outcome := folder.earlier(run)):
                    self.outcomes[position] = outcome
            self.kept = len(self.outcomes)
            waiting = {position: run for position, run in enumerate(self.plan.runs) if position not in self.outcomes}
            with closing(self._workers() if waiting else ThisProcess()) as workers:
                folder.prepare(list(waiting.values()))
                yield from self._work(deque(waiting.items()), workers, folder)
            save(self.output / RECORD, record(self.plan, self.in_order()))
            save(self.output / SUMMARY, self.summary().csv(self.plan.request.habits.decimal == "comma"))

    def _workers(self) -> Workers:
        if self.scheduler is not None:
            return Cluster(self.scheduler)
        return Processes(self.jobs) if self.jobs else ThisProcess()

    def _work(self, waiting: deque[tuple[int, Run]], workers: Workers, folder: Folder) -> Iterator[None]:
        """Only a few tasks are under way at once, so memory does not grow with the number of cases."""
        under_way: dict[Future[Done], int] = {}
        while waiting or under_way:
            room = workers.room()
            while waiting and len(under_way) < room:
                position, run = waiting.popleft()
                under_way[self._submit(run, workers)] = position
            for future in wait(under_way, _SECONDS_A_TURN, FIRST_COMPLETED).done:
                position = under_way.pop(future)
                self.outcomes[position] = folder.deliver(self.plan.runs[position], future.result())
            yield

    def _submit(self, run: Run, workers: Workers) -> Future[Done]:
        try:
            data = self._bytes_of(run.book)
        except MortError as error:
            refused: Future[Done] = Future()
            refused.set_result(not_done(str(error)))
            return refused
        plan, folder = self.plan, str(run.book.path.parent)
        return workers.submit(Task(data, folder, run.settings, plan.request.values, plan.collect, plan.versions))

    def in_order(self) -> list[Outcome]:
        return [self.outcomes[position] for position in range(len(self.plan.runs))]

    def summary(self) -> Summary:
        return summarise(self.plan, self.in_order())

    def verdict(self) -> str:
        statuses = Counter(outcome.status for outcome in self.outcomes.values())
        tally = ", ".join(f"{statuses[each]:,} {each}" for each in ("ok", "failed", "not done") if each in statuses)
        kept = f" {self.kept:,} kept from an earlier run." if self.kept else ""
        return f"{count(len(self.plan.runs), 'case')}: {tally}.{kept}"


def _bytes_of(book: Book) -> bytes:
    if book.problem:
        raise MortError(book.problem)
    file = read_file(book.path)
    if file.digest != book.sha256:
        raise MortError(f"{book.label} changed during the batch. Run the batch again.")
    return file.data
