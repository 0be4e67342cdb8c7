"""Showing a cell's value as its number format does. Dates are always written as 2026-06-30."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cached_property

from openpyxl.styles.numbers import BUILTIN_FORMATS

from xlmort.display.markup import Figures
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.worksheet import MAIN
from xlmort.sheets.worksheet.cells import Cell, CellError, date_of
from xlmort.sources.formats.archives import parse_xml

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|[0#?][0#?,]*(?:\.[0#?]*,*)?(?:[Ee][-+]0+)?|\.[0#?]+,*|.', re.DOTALL)
_LAST_SERIAL = 2_900_000
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)


class NumberFormats:
    """The number format of each cell of a workbook."""

    def __init__(self, package: Package) -> None:
        self.package = package

    @cached_property
    def _by_style(self) -> dict[str, str]:
        path = self.package.part_of_kind("styles")
        root = parse_xml(self.package.parts[path] if path else b"<none/>")
        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        codes |= {
            each.get("numFmtId", ""): each.get("formatCode") for each in root.iterfind(f"{MAIN}numFmts/{MAIN}numFmt")
        }
        styles = root.iterfind(f"{MAIN}cellXfs/{MAIN}xf")
        return {str(number): codes.get(each.get("numFmtId", "0")) or "" for number, each in enumerate(styles)}

    def shown(self, value: Cell, sheet: str, row: int, column: int) -> str:
        cell = self.package.sheet(sheet).find_cell(row, column) if type(value) is float else None
        code = "" if cell is None else self._by_style.get(cell.get("s", "0"), "")
        return formatted(value, code, self.package.date1904)


def formatted(value: Cell, code: str = "", date1904: bool = False) -> str:
    """A format that is unusual, such as a fraction, or that would hide the number, gives way to General."""
    if isinstance(value, CellError):
        return value.code
    if isinstance(value, bool):
        return str(value).upper()
    if value is None or isinstance(value, str):
        return value or ""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        sections.append([]) if token == ";" else sections[-1].append(token)
    chosen = 1 if value < 0 and len(sections) > 1 else 2 if value == 0 and len(sections) > 2 else 0
    tokens, general = sections[chosen], Figures(f"{value:.10g}" if abs(value) < 1e10 else f"{value:.15g}")
    letters = {token.lower() for token in tokens}
    if "general" in code.lower() or re.search(r"\[[<>=]", code):
        return general
    if letters & {"y", "d"}:
        return Figures(date_of(value, date1904)) if 61 <= value < _LAST_SERIAL else general
    digits = [token for token in tokens if re.match(r"\.?[0#?]", token)]
    if len(digits) != 1 or letters & {"h", "s", "/"}:
        return general
    number = _digits(abs(value) * 100 ** tokens.count("%"), digits[0])
    text = "".join(number if token is digits[0] else _literal(token) for token in tokens).strip()
    # A second section may mark a negative number by its colour alone.
    needs_sign = value < 0 and not (chosen and re.search(r"[-−(]", text))
    return Figures(f"-{text}" if needs_sign else text)


def _digits(size: float, pattern: str) -> str:
    mantissa, _, exponent = pattern.upper().partition("E")
    whole, _, fraction = mantissa.rstrip(",").partition(".")
    if exponent:
        return f"{size:.{len(fraction)}E}"
    thousands = len(mantissa) - len(mantissa.rstrip(","))
    rounded = Decimal(f"{size:.15g}").scaleb(-3 * thousands).quantize(Decimal(10) ** -len(fraction), context=_EXACT)
    before, _, after = (f"{rounded:,f}" if "," in whole else f"{rounded:f}").partition(".")
    after = after.rstrip("0").ljust(fraction.count("0"), "0")
    return before.zfill(whole.count("0")) + (f".{after}" if after else "")


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    return {'"': token[1:-1], "\\": token[1:], "_": "", "*": "", "[": ""}.get(token[0], token)
