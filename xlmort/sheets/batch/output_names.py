"""Naming the recalculated workbooks.

In a batch, the names come from the cases, and are made valid on every system and unable to lead out of the folder.
Without a batch, a workbook goes beside its input, into a folder, or to one named file.
"""

import glob
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from xlmort.core.errors import MortError

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]|^[. ]|^~\$|~(?=\d)')  # Windows may know another file as SCHEME~1
_DEVICE = re.compile(r"(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\..*)?", re.IGNORECASE)
_LONGEST = 120  # bytes, which leaves room for the folder in Excel's limit of 218 characters


def file_name_key(name: str) -> str:
    """A key that is the same for names that Windows or macOS would take for one file."""
    return unicodedata.normalize("NFKD", name).upper().casefold()


def file_stems(names: Iterable[str]) -> list[str]:
    """A safe and distinct file name, without suffix, for each name. In a clash, a name that is already safe is kept."""
    wanted = [(name, _safe(name)) for name in names]
    stems: dict[int, str] = {}
    taken: set[str] = set()
    copies: dict[str, int] = {}
    for position in sorted(range(len(wanted)), key=lambda each: wanted[each][0] != wanted[each][1]):
        stem = first = wanted[position][1]
        while file_name_key(stem) in taken:
            copies[first] = copies.get(first, 1) + 1
            stem = f"{first} ({copies[first]})"
        taken.add(file_name_key(stem))
        stems[position] = stem
    return [stems[position] for position in range(len(wanted))]


def _safe(name: str) -> str:
    stem = _UNSAFE.sub("_", name.encode(errors="replace")[:_LONGEST].decode(errors="ignore"))
    return f"_{stem}" if not stem or _DEVICE.fullmatch(stem) else stem


def workbooks_named(arguments: Sequence[Path]) -> list[Path]:
    """The workbooks that a command line names. Windows' shells leave wildcards to the program."""
    books = [book for argument in arguments for book in _matches(argument)]
    # While a workbook is open, Excel keeps a file ~$NAME beside it, which a pattern such as *.xlsx also finds.
    return [book for book in books if not book.name.startswith("~$")] or books


def _matches(argument: Path) -> list[Path]:
    """Brackets are common in Windows' file names, so they are a wildcard only if no name has them."""
    if not os.path.lexists(argument):
        for pattern in (str(argument).replace("[", "[[]"), str(argument)):
            if found := glob.glob(pattern, recursive=True):  # noqa: PTH207  (Path.glob takes no absolute pattern)
                return sorted(map(Path, found))
    return [argument]


def destinations(books: Sequence[Path], output: str | None, values: bool, in_place: bool) -> list[Path]:
    """The output path of each workbook, when there is no batch."""
    paths = [book if in_place else _destination(book, output, len(books) > 1, values) for book in books]
    if not in_place and _identities(books) & _identities(paths):
        raise MortError("the output would overwrite an input workbook. Choose another OUT, or use --in-place.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise MortError(
            "two workbooks have the same name, so one output would replace the other. Rename one, or add --collect."
        )
    return paths


def _destination(book: Path, given: str | None, several: bool, values: bool) -> Path:
    if given is None:
        return book.with_name(f"{book.stem}-{'values' if values else 'recalculated'}{book.suffix}")
    path = Path(given)
    if several and path.suffix.lower() in (".xlsx", ".xlsm"):
        raise MortError("for several workbooks, OUT must be a folder.")
    is_folder = several or path.is_dir() or given.endswith(("/", "\\")) or not path.suffix
    return path / book.name if is_folder else path


def _identities(paths: Sequence[Path]) -> set[object]:
    """A file may also be reached by a hard link, or in other letter case."""
    found = (path.stat() for path in paths if path.exists())
    return {path.resolve() for path in paths} | {(each.st_dev, each.st_ino) for each in found if each.st_ino}
