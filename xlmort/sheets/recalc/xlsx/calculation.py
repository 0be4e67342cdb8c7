"""What a workbook says of its last calculation: who made it, and whether Excel should repeat it on opening."""

from lxml import etree

from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.worksheet import MAIN

_CURRENT_ID = 191029  # of Excel 2019 to 365, which recalculate on opening whatever an earlier Excel calculated
_LIBRARIES_ID = "124519"  # which XlsxWriter and openpyxl write, and outputs of an earlier xlmort still have
_BEFORE_SETTINGS = [f"{MAIN}{tag}" for tag in ("sheets", "functionGroups", "externalReferences", "definedNames")]
_YES, _NO = ("1", "true"), ("0", "false")


def _setting(package: Package, tag: str, name: str) -> str | None:
    return next((each.get(name) for each in package.workbook.iterfind(MAIN + tag)), None)


def is_calculated_by_excel(package: Package) -> bool:
    """Whether Excel was the last to save the workbook, and had then calculated all of it."""
    is_manual = _setting(package, "calcPr", "calcMode") == "manual"
    return (
        _setting(package, "fileVersion", "appName") == "xl"
        and _setting(package, "calcPr", "calcId") not in (None, _LIBRARIES_ID)
        and _setting(package, "calcPr", "fullCalcOnLoad") not in _YES
        and _setting(package, "calcPr", "calcCompleted") not in _NO
        and not (is_manual and _setting(package, "calcPr", "calcOnSave") in _NO)
    )


def are_data_tables_manual(package: Package) -> bool:
    return _setting(package, "calcPr", "calcMode") == "autoNoTable"


def mark_calculated(package: Package) -> None:
    """Say that xlmort has calculated the workbook. If Excel did so again without the add-in, it would show #NAME?."""
    workbook = package.workbook
    settings = workbook.find(f"{MAIN}calcPr")
    if settings is None:
        settings = etree.Element(f"{MAIN}calcPr")
        workbook.insert(
            max((n + 1 for n, each in enumerate(workbook) if each.tag in _BEFORE_SETTINGS), default=0), settings
        )
    for flag in ("fullCalcOnLoad", "calcCompleted"):
        settings.attrib.pop(flag, "")
    written = settings.get("calcId", "")
    settings.set("calcId", str(max(int(written) if written.isdecimal() else 0, _CURRENT_ID)))
    for version in workbook.iterfind(f"{MAIN}fileVersion"):
        version.set("appName", "xlmort")  # Excel puts its own name back when it saves
