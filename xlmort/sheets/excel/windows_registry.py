"""Reading Windows' registry. A key that is missing or forbidden is empty, as is every key on another system."""

import sys
from contextlib import suppress
from itertools import count
from typing import Any

USER, MACHINE = "HKEY_CURRENT_USER", "HKEY_LOCAL_MACHINE"


def values(hive: str, key: str) -> dict[str, Any]:
    """A key's values, by their names in lower case."""
    return {name.lower(): value for name, value, _ in _listed(hive, key, "EnumValue")}


def subkeys(hive: str, key: str) -> list[str]:
    return [rf"{key}\{name}" for name in _listed(hive, key, "EnumKey")]


def _listed(hive: str, key: str, how: str) -> list[Any]:
    found: list[Any] = []
    if sys.platform == "win32":
        import winreg

        access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY  # or a 32-bit Python would be shown other keys
        with suppress(OSError), winreg.OpenKey(getattr(winreg, hive), key, access=access) as opened:
            for number in count():  # until an OSError
                found.append(getattr(winreg, how)(opened, number))
    return found
