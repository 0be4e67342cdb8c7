"""Running a batch: sending its runs to the workers, saving their results and writing the summary."""

import os
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from xlmort.core.errors import MortError, count, listing
from xlmort.core.progress import steps
from xlmort.core.warnings import warn
from xlmort.sheets.atomic_write import save
from xlmort.sheets.batch.cases import CasesLike
from xlmort.sheets.batch.dask_workers import DaskWorkers
from xlmort.sheets.batch.local_workers import LocalWorkers, ThisProcess, Workers
from xlmort.sheets.batch.output_folder import OutputFolder
from xlmort.sheets.batch.plan import Plan, PlannedWorkbook, Run
from xlmort.sheets.batch.request import Request
from xlmort.sheets.batch.summary import RECORD, SUMMARY, Summary, record, summarise
from xlmort.sheets.batch.task import CHECK_FAILED, Task, TaskOutcome, TaskResult, not_done
from xlmort.sheets.recalc.check import CheckResult
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.formats.files import read_file

_SECONDS_A_TURN = 0.3

_MOST_LISTED = 5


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
    check: bool = False,
) -> pd.DataFrame:
    """Recalculate each workbook under each case, without Excel, and write the copies to the folder `output`.

    Returns the summary: a pandas table with a row for each case and a column for each cell of the names in `collect`.
    It is also saved as summary.csv. A bad case raises nothing, so look at the columns `status` and `reason`.

    `cases` is a CSV file, a workbook, a pandas table or a list of dictionaries, with a column for each defined name to
    set. With None, each workbook is run once. `sheet`, `decimal` and `dates` say how to read the cases. `settings`
    apply to every case that does not set the same input itself. With `values` the copies hold no formulas.

    The work is done in this process, or in `jobs` others, or by a Dask `scheduler` (an address or a Client). Earlier
    results in the folder are kept if their inputs are unchanged, unless `fresh`.

    With `check`, each workbook is first compared with its saved values, and its cases fail if a formula differs.
    """
    paths = [Path(each) for each in ([books] if isinstance(books, str | os.PathLike) else books)]
    names = [collect] if isinstance(collect, str) else list(collect)
    request = Request(
        paths, cases, output, names, settings, values, jobs, scheduler, fresh, sheet, decimal, dates, check
    )
    batch = Batch(request)
    summary = batch.run()
    warn(*batch.warnings())
    return summary.frame()


class Batch:
    """A planned batch, and the outcomes of the runs that have finished."""

    def __init__(self, request: Request) -> None:
        self.request, self.plan = request, Plan(request)
        self.notes = list(self.plan.notes)
        self.outcomes: dict[int, TaskOutcome] = {}  # by the run's position
        self.kept = 0
        self.checks: dict[PlannedWorkbook, dict[str, Any] | None] = {}  # what the first run of each found
        self._bytes_of = lru_cache(1)(_bytes_of)

    def run(self) -> Summary:
        """Run the whole batch, showing its progress."""
        with closing(self.turns()) as turns:
            for step in steps("Cases", len(self.plan.runs)):
                while len(self.outcomes) <= step:
                    next(turns, None)
            deque(turns, maxlen=0)
        return self.summary()

    def turns(self) -> Generator[None, None, None]:
        """The batch in short turns, between which the caller can show progress, or stop it by closing this."""
        with closing(OutputFolder(self.plan)) as folder:
            for position, run in enumerate(self.plan.runs):
                if not self.request.fresh and (outcome := folder.earlier_outcome(run)):
                    self._note(position, outcome)
            self.kept = len(self.outcomes)
            waiting = {position: run for position, run in enumerate(self.plan.runs) if position not in self.outcomes}
            with closing(self._workers() if waiting else ThisProcess()) as workers:
                folder.prepare(list(waiting.values()))
                yield from self._work(deque(waiting.items()), workers, folder)
            save(folder.path / RECORD, record(self.plan, self._in_order()))
            save(folder.path / SUMMARY, self.summary().csv(self.request.decimal == "comma"))
            self.notes += [f"[{label}]{found}" for label, found in self._asked_checks()]
            if others := folder.leftovers():
                self.notes.append(
                    "The folder also holds files from an earlier batch, which are not part of this one: "
                    f"{listing(others, 3)}."
                )

    def _workers(self) -> Workers:
        if self.request.scheduler is not None:
            return DaskWorkers(self.request.scheduler)
        return LocalWorkers(self.request.jobs) if self.request.jobs else ThisProcess()

    def _work(self, waiting: deque[tuple[int, Run]], workers: Workers, folder: OutputFolder) -> Iterator[None]:
        """Only a few tasks are under way at once, so memory does not grow with the number of cases."""
        under_way: dict[Future[TaskResult], int] = {}
        while waiting or under_way:
            capacity = workers.capacity()
            while waiting and len(under_way) < capacity and not self._awaits_check(waiting[0][1], under_way.values()):
                position, run = waiting.popleft()
                under_way[self._submit(run, workers)] = position
            for future in wait(under_way, _SECONDS_A_TURN, FIRST_COMPLETED).done:
                position = under_way.pop(future)
                self._note(position, folder.save_result(self.plan.runs[position], future.result()))
            yield

    def _note(self, position: int, outcome: TaskOutcome) -> None:
        self.outcomes[position] = outcome
        if outcome.status != "not done":
            self.checks.setdefault(self.plan.runs[position].book, outcome.checked)

    def _awaits_check(self, run: Run, under_way: Iterable[int]) -> bool:
        """A workbook's first run checks it, and the others are told what that found."""
        is_unchecked = run.book.is_to_check and run.book not in self.checks
        return is_unchecked and any(self.plan.runs[position].book == run.book for position in under_way)

    def _submit(self, run: Run, workers: Workers) -> Future[TaskResult]:
        try:
            if run.problem:
                raise MortError(run.problem)
            data = self._bytes_of(run.book)
        except MortError as error:
            refused: Future[TaskResult] = Future()
            refused.set_result(not_done(str(error)))
            return refused
        plan, folder = self.plan, str(run.book.path.parent)
        task = Task(data, folder, run.settings, self.request.values, plan.collect, plan.versions)
        return workers.submit(task._replace(check=self.request.check, checked=self.checks.get(run.book)))

    def _in_order(self) -> list[TaskOutcome]:
        return [self.outcomes[position] for position in range(len(self.plan.runs))]

    def summary(self) -> Summary:
        return summarise(self.plan, self._in_order())

    def failures(self) -> list[str]:
        """The differences that a check found, once, and the first few failures of each run, first causes first."""
        differences = [f"[{label}]{each}" for label, found in self._asked_checks() for each in found.failures()]
        pairs = zip(self.plan.runs, self._in_order(), strict=True)
        reasons = ((run, reason) for run, outcome in pairs for reason in outcome.reasons[:_MOST_LISTED])
        return differences + [f"[{run.output}]{each}" for run, each in reasons if not each.startswith(CHECK_FAILED)]

    def _asked_checks(self) -> list[tuple[str, CheckResult]]:
        books = self.plan.books if self.request.check else []
        return [(book.label, CheckResult(**found)) for book in books if (found := self.checks.get(book))]

    def warnings(self) -> list[str]:
        """Each warning once, with the first run that raised it and the number of others."""
        outputs: dict[str, list[str]] = {}
        for run, outcome in zip(self.plan.runs, self._in_order(), strict=True):
            for warning in outcome.warnings:
                outputs.setdefault(warning, []).append(run.output)
        return [
            f"[{first}]{warning}" + (f" Likewise in {count(len(others), 'other case')}." if others else "")
            for warning, (first, *others) in outputs.items()
        ]

    def verdict(self) -> str:
        statuses = Counter(outcome.status for outcome in self.outcomes.values())
        tally = ", ".join(f"{statuses[each]:,} {each}" for each in ("ok", "failed", "not done") if each in statuses)
        kept = f" {self.kept:,} kept from an earlier run." if self.kept else ""
        warned = sum(bool(outcome.warnings) for outcome in self.outcomes.values())
        warnings = f" {warned:,} with warnings, which are in the summary." if warned else ""
        return f"{count(len(self.plan.runs), 'case')}: {tally}.{kept}{warnings}"


def _bytes_of(book: PlannedWorkbook) -> bytes:
    file = read_file(book.path)
    if file.digest != book.sha256:
        raise MortError(f"{book.label} changed during the batch. Run the batch again.")
    return file.data
