"""Installing the add-in in Excel's start-up folder, and uninstalling it."""

import os
import sys
from pathlib import Path

from xlmort.core.errors import MortError, listing
from xlmort.sheets.atomic_write import save
from xlmort.sheets.excel.build.xlam import FILE_NAME, addin_bytes
from xlmort.sheets.excel.launching import Launch, this_launch

NEEDS_WINDOWS = (
    "Live formulas need Excel for Windows. On this system, write the formulas in any spreadsheet program, save the "
    "workbook, and run xlmort recalc BOOK.xlsx, which writes a copy with the results."
)


def on_windows() -> bool:
    return sys.platform == "win32"


def installed_path() -> Path:
    if not os.environ.get("APPDATA"):
        raise MortError("APPDATA is not set, so Excel's start-up folder is unknown. Use xlmort install --folder.")
    return Path(os.environ["APPDATA"]) / "Microsoft" / "Excel" / "XLSTART" / FILE_NAME


def dll_remedy(launch: Launch) -> str:
    return f'Run "{launch.python}" -m pip install --force-reinstall --no-deps xlwings=={launch.xlwings}'


def install(folder: Path | None) -> str:
    """Write the add-in to Excel's start-up folder, or else to `folder`. Returns the message for the user."""
    if folder is None and not on_windows():
        raise MortError(f"nothing was installed. {NEEDS_WINDOWS}")
    launch = this_launch()
    if folder is None:
        _require_usable(launch)
    path = installed_path() if folder is None else folder / FILE_NAME
    _require_free(path)
    save(path, addin_bytes(launch))
    if folder is None:
        return f"Installed {path}. Start Excel, press Self-test on the xlmort tab, and type =MORT_ in any cell."
    message = f"Wrote {path}. It works only where Python is {launch.python}."
    return message if on_windows() else f"{message}\n{NEEDS_WINDOWS}"


def _require_usable(launch: Launch) -> None:
    if launch.missing_dlls:
        raise MortError(f"{listing(launch.missing_dlls)} not found in {launch.dll_folder}. {dll_remedy(launch)}")
    if "windowsapps" in sys.base_prefix.lower():
        raise MortError(
            "this Python is the Microsoft Store's, whose files in AppData are hidden from Excel. Use another Python, "
            f"or run xlmort install --folder . and move {FILE_NAME} to {installed_path().parent} yourself."
        )


def uninstall() -> str:
    if not on_windows():
        return f"There is no add-in to remove. {NEEDS_WINDOWS}"
    path = installed_path()
    if not path.exists():
        return f"There is no add-in at {path}."
    try:
        path.unlink()
    except OSError as error:
        raise _in_use_error(path, error) from None
    return f"Removed {path}."


def _require_free(path: Path) -> None:
    try:
        if path.is_file():
            path.open("r+b").close()
    except OSError as error:
        raise _in_use_error(path, error) from None


def _in_use_error(path: Path, error: OSError) -> MortError:
    return MortError(
        f"{path} is in use or read-only ({error.strerror}), and is left as it was. Close every Excel window, "
        "and any Excel in the Task Manager, and try again."
    )
