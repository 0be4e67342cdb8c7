"""Building xlmort.xlam, on any system."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from pyopenvba import ExcelFile

from xlmort.sheets.excel.build import vba_wrappers
from xlmort.sheets.excel.build.protocol import FIXED_MODULES, edition, vba_source
from xlmort.sheets.excel.build.ribbon import ribbon_xml
from xlmort.sheets.excel.launching import Launch
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.templates import describe, templates

FILE_NAME = "xlmort.xlam"

_RIBBON = "customUI/customUI.xml"
_RIBBON_LINK = (
    '<Relationship Id="rIdRibbon" Type="http://schemas.microsoft.com/office/2006/relationships/ui/extensibility" '
    f'Target="{_RIBBON}"/></Relationships>'
)


def modules(launch: Launch) -> dict[str, str]:
    fixed = {f"Xlmort{name}": vba_source(f"Xlmort{name}.bas") for name in FIXED_MODULES}
    return {
        "ThisWorkbook": vba_source("ThisWorkbook.cls"),
        **{name: source.replace("{xlwings}", launch.xlwings) for name, source in fixed.items()},
        "XlmortSettings": vba_wrappers.settings_module(
            PythonCommand=launch.command, DllFolder=launch.dll_folder, Protocol=edition()
        ),
        "XlmortFunctions": vba_wrappers.functions_module(functions().values()),
        "XlmortWizard": vba_wrappers.wizard_module(functions().values()),
        "XlmortNames": vba_wrappers.names_module(functions().values()),
        "XlmortMacros": vba_wrappers.macros_module(),
    }


def addin_bytes(launch: Launch) -> bytes:
    with TemporaryDirectory() as folder:
        path = Path(folder) / FILE_NAME
        with ExcelFile.create_new(path) as file:
            file.vba_project().delete_module("Module1")
            put_modules(file, modules(launch))
            file.save()
        with zipfile.ZipFile(path) as package:
            parts = {name: package.read(name) for name in package.namelist()}
    parts[_RIBBON] = ribbon_xml({name: describe(entry) for name, entry in templates().items()})
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"</Relationships>", _RIBBON_LINK.encode())
    # The empty add-in that pyopenvba starts from names its own author.
    parts["docProps/core.xml"] = re.sub(
        rb"(<dc:creator>|<cp:lastModifiedBy>)[^<]*", rb"\1xlmort", parts["docProps/core.xml"]
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as package:
        for name, data in parts.items():
            package.writestr(name, data)
    return buffer.getvalue()


def put_modules(file: ExcelFile, sources: Mapping[str, str]) -> None:
    for name, source in sources.items():
        if name in file.module_names():
            file.set_module(name, source.replace("\n", "\r\n"))
        else:
            file.vba_project().add_module(name, source.replace("\n", "\r\n"))


def outdated_modules(path: Path, launch: Launch) -> list[str]:
    """The VBA modules of an installed add-in that differ from what would be built now."""
    with ExcelFile(path) as file:
        found = {name: source.replace("\r\n", "\n") for name, source in file.vba_modules().items()}
    return [name for name, source in modules(launch).items() if not found.get(name, "").endswith(source)]
