"""The templates: ours, and those that other packages add through the entry points `xlmort.templates`."""

import io
from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from xlmort.core.errors import MortError, match_choice
from xlmort.sheets.atomic_write import save

# Fills an empty XlsxWriter workbook. The first line of its docstring describes it.
Template = Callable[[Any], None]


def templates() -> dict[str, EntryPoint]:
    """Not yet loaded, so that one broken template does not stop the others."""
    found = sorted(entry_points(group="xlmort.templates"), key=lambda entry: (entry.name != "main", entry.name))
    return {entry.name: entry for entry in found}


def _load(entry: EntryPoint) -> Template:
    try:
        template: Template = entry.load()
    except Exception as error:  # another package's code can fail in any way
        raise MortError(f"the template {entry.name} cannot be loaded ({error}). Reinstall its package.") from None
    return template


def describe(entry: EntryPoint) -> str:
    try:
        return (_load(entry).__doc__ or "").strip().partition("\n")[0]
    except MortError as error:
        return f"Unusable: {error}"


def template_bytes(name: str, add_buttons: Template | None = None) -> bytes:
    import xlsxwriter

    known, buffer = templates(), io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "use_future_functions": True}
    with xlsxwriter.Workbook(buffer, options) as book:
        _load(known[match_choice(name, known, "template")])(book)
        if add_buttons:
            add_buttons(book)
    return buffer.getvalue()


def write_template(name: str, path: Path, add_buttons: Template) -> None:
    """`add_buttons` is used only for an .xlsm file."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise MortError(f"{path.name} must end in .xlsx, or in .xlsm for a workbook with buttons.")
    if path.exists():
        raise MortError(f"{path} already exists. Choose another name, or delete it first.")
    save(path, template_bytes(name, add_buttons if path.suffix.lower() == ".xlsm" else None))
