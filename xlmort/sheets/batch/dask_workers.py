"""Workers of a Dask cluster. The workbook travels with each task; data files must be where the workers see them."""

import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from xlmort.core.errors import MortError, shorten
from xlmort.sheets.batch.task import Task, TaskResult, not_done, perform
from xlmort.sheets.batch.versions import version_mismatch, versions

_SECONDS_TO_CONNECT = 15
_SECONDS_WITHOUT_WORKERS = 120
_SECONDS_BETWEEN_COUNTS = 2
_AGAIN = "Run the batch again to resume it."
_CLIENTS_LOG = "distributed.client"


class DaskWorkers:
    """Runs tasks on a Dask cluster. `scheduler` is an address, or a `distributed.Client`, which is left open."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise MortError('a scheduler needs Dask. Install it with pip install "xlmort[dask]".') from None
        self.owns_client = not isinstance(scheduler, distributed.Client)
        if self.owns_client and not (isinstance(scheduler, str) and scheduler.strip()):
            raise MortError("scheduler: must be an address such as tcp://host:8786, or a Dask Client.")
        with _as_mort_error(f"cannot reach the scheduler {scheduler}", "Check the address, and that it is running."):
            options = {"timeout": _SECONDS_TO_CONNECT, "set_as_default": False}
            self.client = distributed.Client(scheduler, **options) if self.owns_client else scheduler
        if self.owns_client:
            logging.getLogger(_CLIENTS_LOG).addFilter(_has_no_traceback)
        self.under_way: set[Any] = set()
        self.workers, self.counted, self.last_seen = 0, -float("inf"), time.monotonic()
        try:
            self._check_versions()
        except BaseException:
            self.close()
            raise

    def _check_versions(self) -> None:
        """Workers that join later are checked by each task."""
        with _as_mort_error("the workers cannot run xlmort", "Install this version on them and on the scheduler."):
            found = self.client.run(versions)
        for theirs in found.values():
            if reason := version_mismatch(theirs, versions()):
                raise MortError(reason)

    def capacity(self) -> int:
        if (now := time.monotonic()) - self.counted > _SECONDS_BETWEEN_COUNTS:
            with _as_mort_error("the scheduler was lost", _AGAIN):
                if self.client.status != "running":
                    raise ConnectionError("the connection closed")
                self.workers, self.counted = len(self.client.nthreads()), now
            self.last_seen = now if self.workers else self.last_seen
            if now - self.last_seen > _SECONDS_WITHOUT_WORKERS:
                raise MortError(f"the cluster has had no worker for {_SECONDS_WITHOUT_WORKERS} s. Start some. {_AGAIN}")
        return 2 * max(self.workers, 1)  # one each in waiting, which also tells an adaptive cluster to grow

    def submit(self, task: Task) -> Future[TaskResult]:
        """Dask gives the tasks of a lost worker to the others."""
        with _as_mort_error("the scheduler was lost", _AGAIN), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would be lost with its worker
            dask_future = self.client.submit(perform, task, pure=False)
        future: Future[TaskResult] = Future()
        self.under_way.add(dask_future)
        dask_future.add_done_callback(lambda _: self._pass_on(dask_future, future))
        return future

    def _pass_on(self, dask_future: Any, future: Future[TaskResult]) -> None:
        from distributed import KilledWorker

        try:
            with _as_mort_error("the cluster stopped the batch", _AGAIN):
                try:
                    future.set_result(dask_future.result())
                except KilledWorker:
                    future.set_result(not_done("every worker that took it died. Give the workers more memory."))
                except CancelledError:
                    raise ConnectionError("the scheduler was lost, or cancelled a case") from None
        except MortError as error:
            future.set_exception(error)
        finally:
            self.under_way.discard(dask_future)
            dask_future.release()

    def close(self) -> None:
        if self.under_way and self.client.status == "running":
            self.client.cancel(list(self.under_way))
        if self.owns_client:
            self.client.close()
            logging.getLogger(_CLIENTS_LOG).removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs its failed attempts to reconnect at length. The batch's own message says what went wrong."""
    return not record.exc_info


@contextmanager
def _as_mort_error(what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Dask passes on whatever the network or a worker raised
        raise MortError(f"{what} ({shorten(str(error) or type(error).__name__, 90)}). {remedy}") from None
