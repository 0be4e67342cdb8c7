"""Locating and reading local files. Web addresses and foreign network shares are refused."""

import hashlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from weakref import WeakValueDictionary

from xlmort.core.errors import MortError, did_you_mean, shorten
from xlmort.sources.cells import limits

_MOST_HELD = 64_000_000  # bytes; a larger file stays on disk
_MOST_LISTED = 2000
_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)


class _FileOnDisk(NamedTuple):
    """A file's path, with the size and time of change that show whether it has been altered."""

    path: Path
    size: int
    changed: int  # when, in nanoseconds

    @classmethod
    def of(cls, path: Path) -> "_FileOnDisk":
        status = path.stat()
        return cls(path.absolute(), status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class File:
    """A file identified by its content. A small one is held in memory, and a large one is read from disk as needed."""

    name: str
    content: bytes | _FileOnDisk = field(repr=False)

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.size

    @property
    def data(self) -> bytes:
        if self.size > limits.MOST_WHOLE_BYTES:
            raise MortError(limits.too_large(f"'{self.name}' is", limits.MOST_WHOLE_BYTES))
        with self.open() as stream:
            return stream.read()

    @contextmanager
    def open(self) -> Iterator[io.BytesIO | io.BufferedReader]:
        if isinstance(self.content, bytes):
            yield io.BytesIO(self.content)
            return
        with _reading(self.content.path), self.content.path.open("rb") as stream:
            # The digest must stand for what is read, even when that is much later.
            self._require_unchanged(self.content)
            yield stream
            self._require_unchanged(self.content)

    def _require_unchanged(self, found: _FileOnDisk) -> None:
        if _FileOnDisk.of(found.path) != found:
            raise MortError(f"'{self.name}' has changed since it was first read. Recalculate the workbook.")

    @cached_property
    def digest(self) -> str:
        with self.open() as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def __hash__(self) -> int:
        return hash((self.name, self.size))  # comparing the bytes is quicker than hashing them

    def __str__(self) -> str:
        return f"{self.name} (SHA-256 {self.digest[:12]})"


# Calls that read the same file share one copy of its bytes.
_IN_USE: WeakValueDictionary[tuple[str, _FileOnDisk], File] = WeakValueDictionary()


def locate(written: str, folder: Path | None) -> Path:
    """Where a path written in a workbook leads. `folder` is the workbook's own, if it has one."""
    written = written.strip().strip('"')
    _refuse_web_address(written)
    # Merely looking at another machine's share would send it the user's credentials.
    windows = PureWindowsPath(written)
    remote = re.match(r"[\\/]([\\/]|\?\?[\\/])", written)
    if remote and not (windows.drive and windows.drive.casefold() == PureWindowsPath(folder or "").drive.casefold()):
        raise MortError(
            f"'{shorten(written)}' is on a network share other than the workbook's. "
            "Map the share to a drive letter, or copy the file."
        )
    path = Path(written.replace("\\", "/"))
    if path.is_absolute():
        return path
    if folder is None:
        raise MortError(f"the workbook is not saved in a local folder, so '{shorten(written)}' needs its full path.")
    return folder / path


def read_file(path: str | os.PathLike[str]) -> File:
    _refuse_web_address(os.fspath(path))
    path = Path(path)
    with _reading(path):
        if path.is_dir():
            raise MortError(f"'{_tail(path)}' is a folder. Give the path of a file in it.")
        if not path.is_file():
            raise MortError(f"file not found: '{_tail(path)}'. {_missing_part_hint(path)}")
        found = _FileOnDisk.of(path)
        if found.size > limits.MOST_BYTES:
            raise MortError(limits.too_large(f"'{path.name}' is", limits.MOST_BYTES))
        if found.size > _MOST_HELD:
            # Its digest is taken afresh, since another file may have the same size and time stamp.
            return File(path.name, found)
        file = File(path.name, path.read_bytes())
    known = _IN_USE.get((path.name, found))
    _IN_USE[path.name, found] = file = known if known is not None and known == file else file
    return file


def _missing_part_hint(path: Path) -> str:
    """Which part of a path is not there, and what is."""
    missing = next((each for each in [*path.parents][::-1] if not each.is_dir()), path)
    if not missing.name:
        return f"There is no drive or network share '{shorten(missing.drive, 60)}'. Connect it, or correct the path."
    try:
        names = [each.name for each in islice(missing.parent.iterdir(), _MOST_LISTED)]
    except OSError:
        names = []
    folder = f"There is no folder '{shorten(missing.name, 30)}'. " if missing != path else ""
    return folder + (
        did_you_mean(missing.name, names).strip() or "Check the path. In a formula it starts at the workbook's folder."
    )


def _refuse_web_address(written: str) -> None:
    if _URL.match(written):
        raise MortError(f"'{shorten(written)}' is a web address. Download the file and give its path.")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        if "\0" in str(path):
            raise OSError("it is not a path")
        yield
    except OSError as error:
        cause = error.strerror or error
        raise MortError(
            f"cannot read '{_tail(path)}': {cause}. Close it in any other program, or check the path."
        ) from None


def _tail(path: Path) -> str:
    text = str(path)
    return text if len(text) <= 100 else "..." + text[-97:]
