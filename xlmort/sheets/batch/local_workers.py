"""Workers on this computer: the current process, or a pool of child processes."""

import os
import pickle
import queue
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

from xlmort.core.progress import reporting_to
from xlmort.sheets.batch.task import Task, TaskResult, not_done, perform

# Whatever a library prints must not get among the replies. -P keeps the current folder off the import path.
_START = (
    "import os, sys; replies = os.dup(1); os.dup2(os.open(os.devnull, os.O_WRONLY), 1); sys.path[:] = sys.argv[1:]; "
    "from xlmort.sheets.batch.local_workers import serve; serve(replies)"
)
_TRIES = 2


class Workers(Protocol):
    """What a batch needs of any kind of worker."""

    def capacity(self) -> int:
        """How many tasks may be under way. Raises MortError if the batch cannot go on."""

    def submit(self, task: Task) -> Future[TaskResult]: ...

    def close(self) -> None: ...


class ThisProcess:
    """Runs each task at once, in the current process."""

    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[TaskResult]:
        future: Future[TaskResult] = Future()
        with reporting_to(lambda *_: None):  # the bar is for the cases, not for the fits inside them
            future.set_result(perform(task))
        return future

    def close(self) -> None:
        pass


class LocalWorkers:
    """Runs tasks in `jobs` child processes.

    multiprocessing's pool will not do: there one death fails every task, workers outlive a killed parent, and the
    caller's script is run again in each worker.
    """

    def __init__(self, jobs: int) -> None:
        self.all = [_Process() for _ in range(jobs)]
        self.idle: queue.LifoQueue[_Process] = queue.LifoQueue()
        self.threads = ThreadPoolExecutor(jobs)
        for process in self.all:
            self.idle.put(process)

    def capacity(self) -> int:
        return len(self.all) + 1

    def submit(self, task: Task) -> Future[TaskResult]:
        return self.threads.submit(self._perform, task)

    def _perform(self, task: Task) -> TaskResult:
        process = self.idle.get()
        try:
            return process.perform(task)
        finally:
            self.idle.put(process)

    def close(self) -> None:
        for process in self.all:
            process.close()
        self.threads.shutdown(cancel_futures=True)
        for process in self.all:
            process.end()


class _Process:
    """One child process. It starts when it is first needed, and again if it dies."""

    def __init__(self) -> None:
        self.child: subprocess.Popen[bytes] | None = None
        self.is_closed = False

    def perform(self, task: Task) -> TaskResult:
        cause = ""
        for _ in range(_TRIES):
            if self.is_closed:
                break
            try:
                child = self.child = self.child or _start_process()
                assert child.stdin and child.stdout
                if self.is_closed:
                    break
                child.stdin.write(pickle.dumps(task))
                child.stdin.flush()
                result: TaskResult = pickle.load(child.stdout)  # from our own child, never from a workbook
                return result
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                cause = self.end() or str(error)
        return not_done(f"its worker died twice ({cause}). If memory ran out, ask for fewer jobs, paths or cells.")

    def close(self) -> None:
        self.is_closed = True
        if child := self.child:
            child.kill()

    def end(self) -> str:
        child, self.child = self.child, None
        if child is None:
            return ""
        with suppress(OSError, subprocess.TimeoutExpired):
            child.communicate(timeout=2)
        child.kill()
        return f"exit status {child.wait()}"


def _start_process() -> subprocess.Popen[bytes]:
    # Apart from the terminal, so that Ctrl-C reaches only the batch; and with no window when Excel starts it.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    flags = ["-P", "-E"] if sys.flags.ignore_environment else ["-P"]
    command = [sys.executable, *flags, "-c", _START, *map(str, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart)


def serve(replies: int) -> None:
    """A child process's main loop. It ends when the batch does, even if the batch is killed."""
    with suppress(EOFError, OSError, pickle.UnpicklingError), os.fdopen(replies, "wb") as out:
        while True:
            out.write(pickle.dumps(perform(pickle.load(sys.stdin.buffer))))
            out.flush()
