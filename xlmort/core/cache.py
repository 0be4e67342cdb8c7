"""A cache in memory for arrays that are slow to calculate and likely to be needed again."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

from cachetools import LRUCache

T = TypeVar("T")

_OVERHEAD = 100_000  # bytes counted for each entry, which bounds their number too


class MemoryCache(Generic[T]):
    """The most recently used results, within a budget of bytes.

    A result must depend on its key alone, and must never be written to.
    """

    def __init__(self, budget: int, bytes_in: Callable[[T], int]) -> None:
        self._held: LRUCache[Hashable, T] = LRUCache(budget, lambda found: bytes_in(found) + _OVERHEAD)
        self._lock = Lock()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            found = self._held.get(key)
        if found is None:
            found = make()
            with self._lock:
                if self._held.getsizeof(found) < self._held.maxsize:
                    self._held[key] = found
        return found
