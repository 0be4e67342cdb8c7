"""Paths on this computer for those that Excel gives, which are web addresses in a folder that OneDrive syncs."""

from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import unquote

from xlmort.core.errors import MortError, shorten
from xlmort.sheets.excel import windows_registry

_SYNCED = r"Software\SyncEngines\Providers\OneDrive"


def local_folder(path: str, name: str) -> Path | None:
    """The folder that a workbook's relative paths start from. Excel gives no path for an unsaved workbook."""
    if not _is_web_address(path):
        return Path(path) if path else None
    file = _synced_copy(f"{path.rstrip('/')}/{name}", Path.is_file)
    return file.parent if file else None


def chosen_file(answer: str, *, is_new: bool = False) -> Path:
    """The file that was chosen in one of Excel's dialogs."""
    if not _is_web_address(answer):
        return Path(answer)
    if file := _synced_copy(answer, (lambda file: file.parent.is_dir()) if is_new else Path.is_file):
        return file
    raise MortError(
        f"{shorten(answer, 200)} is a web address, and its synced copy on this computer cannot be found. "
        "In the dialog, go to the folder by way of This PC."
    )


def _is_web_address(path: str) -> bool:
    return path.lower().startswith(("http://", "https://"))


def _synced_copy(address: str, is_there: Callable[[Path], bool]) -> Path | None:
    """None if there are several, since the wrong folder could hold other data under the same names."""
    found = {file for root, folder in synced_folders() for file in _places(address, root, folder) if is_there(file)}
    return found.pop() if len(found) == 1 else None


def _places(address: str, root: str, folder: Path) -> Iterator[Path]:
    """Where the address could be in one synced folder.

    The registry gives only the library's address, though the folder may mirror any folder in the library. It is then
    named after that one: a Teams channel General is synced as "General - Site", or as "Site - General".
    """
    address, root = unquote(address), unquote(root).rstrip("/") + "/"
    if not address.lower().startswith(root.lower()):
        return
    parts = address[len(root) :].split("/")
    yield folder.joinpath(*parts)
    for depth, part in enumerate(parts[:-1], 1):
        if f" - {part.casefold()} - " in f" - {folder.name.casefold()} - ":
            yield folder.joinpath(*parts[depth:])


def synced_folders() -> Iterator[tuple[str, Path]]:
    """Each library that OneDrive syncs, by its web address, and where."""
    for key in windows_registry.subkeys(windows_registry.USER, _SYNCED):
        entry = windows_registry.values(windows_registry.USER, key)
        if (root := entry.get("urlnamespace")) and (folder := entry.get("mountpoint")):
            yield root, Path(folder)
            if entry.get("cid"):  # a personal account's addresses go on with its number
                yield f"{root.rstrip('/')}/{entry['cid']}", Path(folder)
