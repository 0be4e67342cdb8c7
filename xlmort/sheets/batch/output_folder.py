"""The output folder: what may be written there, and which earlier results still hold."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from xlmort.core.errors import MortError, listing, shorten
from xlmort.sheets.atomic_write import save
from xlmort.sheets.batch.journal import Journal
from xlmort.sheets.batch.output_names import file_name_key
from xlmort.sheets.batch.plan import Plan, Run
from xlmort.sheets.batch.summary import RECORD, SUMMARY
from xlmort.sheets.batch.task import TaskOutcome, TaskResult, not_done
from xlmort.sources.formats.files import locate, read_file

_DRAFT = re.compile(r"\.[0-9a-f]{8}\.part")  # what `save` leaves if it is killed


class OutputFolder:
    """A batch's output folder, which is locked against other batches until it is closed."""

    def __init__(self, plan: Plan) -> None:
        path = plan.request.folder
        if path.suffix.lower() in (".xlsx", ".xlsm", ".csv") or path.is_file():
            raise MortError(
                f"a batch writes several files, so the output {path} must be a folder. Give a folder's name."
            )
        self.path, self.plan, self.journal = path, plan, Journal(path)
        self._digest_of_input = cache(_digest_of_input)
        try:
            self._refuse_overwriting()
        except BaseException:
            self.close()
            raise

    def _wanted(self) -> list[str]:
        return [SUMMARY, RECORD, *(run.output for run in self.plan.runs)]

    def _refuse_overwriting(self) -> None:
        """The names come from a table and not from the user's hand, so only a batch's own files are replaced."""
        wanted = set(map(file_name_key, self._wanted()))
        there = [path for path in self.path.iterdir() if file_name_key(path.name) in wanted]
        inputs = {self.plan.cases_path, *(book.path for book in self.plan.books)}
        if clash := next((path for path in there if path.resolve() in inputs), None):
            raise MortError(f"the batch would overwrite the input {clash.name}. Choose another output folder.")
        claimed = set(map(file_name_key, self.journal.claimed()))
        if foreign := sorted(shorten(path.name) for path in there if file_name_key(path.name) not in claimed):
            raise MortError(
                f"the output folder holds {listing(foreign, 3)}, which no batch wrote and this one would replace. "
                "Choose another folder, or clear this one."
            )

    def earlier_outcome(self, run: Run) -> TaskOutcome | None:
        """The outcome of the same inputs, if the files that it read and wrote are still as they were."""
        outcome = None if run.problem else self.journal.outcome(run.output, self.plan.inputs_of(run))
        if outcome is None or self._changed_input(run, outcome.files):
            return None
        if outcome.checked and self._changed_input(run, outcome.checked["files"]):
            return None
        with suppress(OSError), (self.path / run.output).open("rb") as file:
            return outcome if hashlib.file_digest(file, "sha256").hexdigest() == outcome.sha256 else None
        return None

    def leftovers(self) -> list[str]:
        """Earlier batches' outputs that are not of this one. They are the user's to delete."""
        own = set(map(file_name_key, self._wanted()))
        return sorted(
            name for name in self.journal.claimed() if file_name_key(name) not in own and (self.path / name).exists()
        )

    def prepare(self, runs: list[Run]) -> None:
        """An old summary goes first, so that a batch that is cut short leaves none that could pass for its own."""
        for name in (SUMMARY, RECORD):
            _require_closed(self.path / name)
        self.journal.claim([SUMMARY, RECORD, *(run.output for run in runs)])
        for path in self.path.iterdir():
            if path.name in (SUMMARY, RECORD) or _DRAFT.fullmatch(path.name):
                _remove(path)

    def save_result(self, run: Run, result: TaskResult) -> TaskOutcome:
        """Write a run's workbook, and enter it in the journal if it succeeded."""
        (outcome, data), path = result, self.path / run.output
        try:
            if name := self._changed_input(run, outcome.files):
                raise MortError(
                    f"'{shorten(name, 80)}' changed during the batch, or a worker cannot see it as this computer does. "
                    "Run the batch again; a cluster needs the file at the same path on every worker."
                )
            if outcome.status != "not done":
                save(path, data)
                outcome = replace(outcome, sha256=hashlib.sha256(data).hexdigest())
        except MortError as error:
            outcome = not_done(str(error))[0]
        if outcome.sha256 is None:
            with suppress(MortError):
                _remove(path)  # an earlier batch's output would pass for this one's
        if outcome.status == "ok":  # a failure is never kept, since its cause may pass
            self.journal.record(run.output, self.plan.inputs_of(run), outcome)
        return outcome

    def _changed_input(self, run: Run, files: Mapping[str, str | None]) -> str | None:
        """The name of an input file that differs from what the run read, if there is one.

        Each file is hashed here only once, so all the rows of a summary rest on one version of it.
        """
        folder = run.book.path.parent
        return next((name for name, seen in files.items() if self._digest_of_input(name, folder) != seen), None)

    def close(self) -> None:
        self.journal.close()


def _digest_of_input(name: str, folder: Path) -> str | None:
    with suppress(MortError):
        return read_file(locate(name, folder)).digest
    return None


def _require_closed(path: Path) -> None:
    """Windows refuses to rename an open file, even to its own name, just as it refuses to delete it."""
    with _replacing(path), suppress(FileNotFoundError):
        path.rename(path)


def _remove(path: Path) -> None:
    with _replacing(path):
        path.unlink(missing_ok=True)


@contextmanager
def _replacing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MortError(
            f"cannot replace {path}: {error.strerror}. Close it in Excel, or choose another place."
        ) from None
