"""The setting "precision as displayed", under which a result is rounded as its cell's format shows it."""

import re
from functools import cached_property

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.worksheet import MAIN, Formula
from xlmort.sources.formats.archives import parse_xml

_BUILT_IN = dict.fromkeys([1, 3, 5, 6, 37, 38, 41, 42], "0") | dict.fromkeys([2, 4, 7, 8, 39, 40, 43, 44], "0.00")
_BUILT_IN |= {9: "0%", 10: "0.00%", 11: "0.00E+00", 12: "?/?", 13: "?/?", 48: "0.0E+0"}
_WORDS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_REFUSAL = (
    "Excel's option 'Set precision as displayed' cannot be applied to this cell's format without Excel. "
    "Switch that option off, and use ROUND."
)


class PrecisionAsDisplayed:
    """Whether the workbook has the setting on, and how many decimals each formula then keeps."""

    def __init__(self, package: Package) -> None:
        self.package = package
        settings = package.workbook.iterfind(f"{MAIN}calcPr")
        self.is_on = any(each.get("fullPrecision") in ("0", "false") for each in settings)

    @cached_property
    def _formats(self) -> dict[str, str]:
        """By the number of a cell's style."""
        path = self.package.part_of_kind("styles")
        root = parse_xml(self.package.parts[path] if path else b"<none/>")
        formats = root.iterfind(f"{MAIN}numFmts/{MAIN}numFmt")
        codes = _BUILT_IN | {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in formats}
        styles = root.iterfind(f"{MAIN}cellXfs/{MAIN}xf")
        return {str(number): codes.get(int(each.get("numFmtId", 0)), "") for number, each in enumerate(styles)}

    def places(self, formula: Formula) -> int | None:
        """The decimal places to round its result to, if any."""
        if not self.is_on or formula.name:
            return None
        sheet = self.package.sheet(formula.sheet)
        styles = {sheet.cell(*place).get("s", "0") for place in formula.box.cells()}
        found = {_places_of(self._formats.get(style, "")) for style in styles}
        if len(found) > 1:
            raise MortError(_REFUSAL)
        return found.pop()


def _places_of(code: str) -> int | None:
    sections = _WORDS.sub("", code).split(";")[:2]
    if re.search("[dmyhs]|general", sections[0], re.IGNORECASE) or not re.search("[0#?]", sections[0]):
        return None
    found = set()
    for section in sections:
        digits = re.search(r"[0#?,]*[0#?](?:\.([0#?]*))?(,*)|\.([0#?]+)", section)
        if digits:
            found.add(len(digits[1] or digits[3] or "") + 2 * section.count("%") - 3 * len(digits[2] or ""))
    if len(found) > 1 or re.search("[Ee/]", "".join(sections)):
        raise MortError(_REFUSAL)
    return found.pop()
