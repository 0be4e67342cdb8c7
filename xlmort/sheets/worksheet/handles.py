"""Handles, the texts that stand for objects in cells, and the store that holds those objects."""

import gc
import hashlib
import pickle
import re
import sqlite3
from collections.abc import Callable, Mapping
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cachetools import LRUCache

from xlmort.core.errors import MortError, count, shorten
from xlmort.core.result import Result
from xlmort.sources.cells.grid import Grid
from xlmort.sources.formats.files import File

_HASH = re.compile(r" #([0-9a-f]{12})\s*$")
_SMALLEST = 1_000_000  # bytes counted for any object, which bounds their number too


def hash_in(cell: object) -> str | None:
    found = _HASH.search(cell) if isinstance(cell, str) else None
    return found[1] if found else None


def handle_of(made: Result, digest: str) -> str:
    # Without these marks a handle can stand in a list of options.
    title = shorten(re.sub(r"[;=|#]", " ", made.title), 110)
    mark = f" ({count(len(made.warnings), 'warning')})" if made.warnings else ""
    return f"{title}{mark} #{digest}"


class ObjectReference(NamedTuple):
    """An object among a stored call's inputs, known by the hash in its handle."""

    digest: str
    places: str  # those of the call that made it


class StoredCall(NamedTuple):
    """A worksheet function and its inputs: all that is needed to make a result again. It includes any file's bytes."""

    function: str
    inputs: Mapping[str, Any]

    def digest(self) -> str:
        return _hash_of(f"{self.function} {_content(self.inputs)}")

    def places(self) -> str:
        """A hash of where its sources and its objects' lie. That changes no number, only messages and recipes."""
        return _hash_of(repr([_place(value) for value in self.inputs.values()]))


def _hash_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def _place(value: Any) -> object:
    if isinstance(value, ObjectReference):
        return value.places
    if isinstance(value, File | Grid):
        return value.name if isinstance(value, File) else value.origin
    return [_place(each) for each in value] if isinstance(value, list) else None


def _content(value: Any) -> str:
    if isinstance(value, ObjectReference | File | Grid):
        return f"{type(value).__name__} {value.digest}"
    if isinstance(value, Mapping):
        return repr(sorted((repr(key), _content(each)) for key, each in value.items()))
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    return repr([_content(each) for each in value] if isinstance(value, list) else value)


class _Entry(NamedTuple):
    made: Result
    call: StoredCall


class ObjectStore:
    """The most recently used objects, within a budget of memory.

    When an object is dropped, the call that made it goes to a private temporary file, and is run again if it is needed.
    """

    def __init__(self, rebuild: Callable[[StoredCall], Result], budget: int) -> None:
        self.rebuild = rebuild
        self.evicted: sqlite3.Connection | None = None
        store = self

        class RecentObjects(LRUCache[str, _Entry]):
            def popitem(self) -> tuple[str, _Entry]:
                digest, entry = super().popitem()
                store._set_aside(digest, entry.call)
                return digest, entry

        self.recent = RecentObjects(budget, lambda entry: min(max(_bytes_in(entry), _SMALLEST), budget // 2))

    def _set_aside(self, digest: str, call: StoredCall) -> None:
        if self.evicted is None:
            self.evicted = sqlite3.connect("", check_same_thread=False, isolation_level=None)
            self.evicted.execute("CREATE TABLE calls (digest TEXT PRIMARY KEY, call BLOB)")
        self.evicted.execute("INSERT OR REPLACE INTO calls VALUES (?, ?)", (digest, pickle.dumps(call)))

    def made_by(self, call: StoredCall, digest: str) -> Result:
        entry = self.recent.get(digest)
        if entry is None or entry.call.places() != call.places():
            entry = self.recent[digest] = _Entry(self.rebuild(call), call)
        return entry.made

    def reference_to(self, digest: str) -> ObjectReference:
        """Of an object that was just made or got."""
        return ObjectReference(digest, self.recent[digest].call.places())

    def get(self, digest: str) -> Result:
        if entry := self.recent.get(digest):
            return entry.made
        row = self.evicted and self.evicted.execute("SELECT call FROM calls WHERE digest = ?", (digest,)).fetchone()
        if not row:
            raise UnknownHandle(
                "this handle was not made in this run. Refer to the cell that holds its formula, "
                "not to a pasted copy; in Excel, press Recalculate on the xlmort tab."
            )
        # Only this process ever wrote to the file, so nothing that is unpickled comes from a workbook.
        return self.made_by(pickle.loads(row[0]), digest)


class UnknownHandle(MortError):
    """Raised for a handle that this process did not make, such as a pasted copy."""


def _bytes_in(entry: _Entry) -> int:
    """A rough size: the arrays that an entry keeps alive, however deep, but not those of other objects."""
    total, seen, waiting = 0, {id(entry.made)}, [entry.made, entry.call]
    while waiting:
        value = waiting.pop()
        if isinstance(value, np.ndarray):
            total += int(value.nbytes) * (3 if value.dtype == object else 1)
        elif isinstance(value, bytes):
            total += len(value)
        elif isinstance(value, pd.DataFrame | pd.Series):
            total += 8 * int(value.size)
        else:
            for part in (value.__closure__ or ()) if isinstance(value, FunctionType) else gc.get_referents(value):
                if id(part) not in seen and not isinstance(part, Result | type | ModuleType | str | float):
                    seen.add(id(part))
                    waiting.append(part)
    return total
