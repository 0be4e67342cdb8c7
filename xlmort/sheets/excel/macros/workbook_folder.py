"""The folder on this computer that a workbook's relative paths start from."""

import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from urllib.parse import unquote

_SYNCED = r"Software\SyncEngines\Providers\OneDrive"


def local_folder(path: str, name: str) -> Path | None:
    """Excel gives no path for an unsaved workbook, and a web address for one in a folder that OneDrive syncs."""
    if not path.lower().startswith(("http://", "https://")):
        return Path(path) if path else None
    address, found = unquote(path).rstrip("/") + "/", set()
    for root, mounted in synced_folders():
        root = unquote(root).rstrip("/") + "/"
        if address.lower().startswith(root.lower()) and (Path(mounted) / address[len(root) :] / name).is_file():
            found.add(Path(mounted) / address[len(root) :])
    return found.pop() if len(found) == 1 else None


def synced_folders() -> list[tuple[str, str]]:
    """Each web address that OneDrive mirrors, and where."""
    found: list[tuple[str, str]] = []
    if sys.platform == "win32":
        import winreg

        # The listing ends with an OSError.
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, _SYNCED) as providers:
            for number in count():
                with winreg.OpenKey(providers, winreg.EnumKey(providers, number)) as key, suppress(OSError):
                    root, mounted = (winreg.QueryValueEx(key, name)[0] for name in ("UrlNamespace", "MountPoint"))
                    found.append((root, mounted))
                    # A personal account's addresses go on with its number.
                    found.append((f"{root.rstrip('/')}/{winreg.QueryValueEx(key, 'CID')[0]}", mounted))
    return found
