"""The use of threads: linear algebra is limited to one, and blocks of paths are shared among several."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(_CORES, 4)  # more would mostly wait for the interpreter's lock
# Each library of linear algebra reads one of these when it is loaded.
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "OMP_NUM_THREADS")

_always_one_thread = False


def in_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """For work on large arrays, during which numpy lets other threads run."""
    if min(THREADS, len(items)) < 2:
        return [work(item) for item in items]
    context = copy_context()
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(lambda item: context.copy().run(work, item), items))


@contextmanager
def one_thread() -> Iterator[None]:
    """Matrices this small are slower on several threads, and their rounding would depend on the machine."""
    with nullcontext() if _always_one_thread else _thread_pools().limit(limits=1, user_api="blas"):
        yield


def keep_to_one_thread() -> None:
    """For a process that is ours alone, before it imports numpy. It then need not load scipy's library to limit it."""
    global _always_one_thread
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
        _always_one_thread = True


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
