"""Text files: their encoding, and the mark between their columns."""

import codecs
import csv
import io
import re

from xlmort.core.errors import MortError
from xlmort.sources.grid import Grid
from xlmort.sources.hmd import split_hmd
from xlmort.sources.numerals import Decimal, looks_numeric

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LINES = 400


def encodings(start: bytes) -> list[str]:
    """Those to try in turn: what the byte-order mark says, or else UTF-8; then the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    start = start[:2000]
    if encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return [encoding or "utf-8-sig", "cp1252"]


def decode(data: bytes) -> str:
    likely, other = encodings(data)
    try:
        text = data.decode(likely)
    except UnicodeDecodeError:
        text = data.decode(other, errors="replace")
    require_text(text)
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).rstrip("\x1a")


def require_text(text: str) -> None:
    if "\0" in text:
        raise MortError("is not a text file or a workbook. Save it as CSV or .xlsx.")


def split_rows(text: str) -> tuple[list[list[str]], str | None]:
    """The rows of a text, and its delimiter: None if the columns are separated by spaces."""
    if rows := split_hmd(text):
        return rows, None
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    if delimiter is None:
        return [line.split() for line in text.split("\n")], None
    try:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)), delimiter
    except csv.Error as error:
        raise MortError(f"is not valid CSV ({error}). Look for a quotation mark that is never closed.") from None


def read_delimited(text: str, file: str) -> Grid:
    return grid_of(*split_rows(text), file)


def grid_of(rows: list[list[str]], delimiter: str | None, file: str) -> Grid:
    usual: Decimal | None = "point" if delimiter in (",", None) else None
    if delimiter == ",":
        _refuse_shifted_rows(rows, file)
    return Grid.from_rows(rows, file=file, usual_decimal=usual)


def _refuse_shifted_rows(rows: list[list[str]], file: str) -> None:
    """In "65,0,012" an unquoted decimal comma shifts the cells, and what is left would still look like numbers."""
    header = 0
    for number, row in enumerate(rows, 1):
        if not header and len(row) > 1 and not any(looks_numeric(cell) for cell in row):
            header = len(row)
        elif header and len(row) > header:
            if not any(looks_numeric(cell) for cell in row) or _heads_years(row):
                header = len(row)  # what stood above was a title with a comma in it
            elif looks_numeric(row[-1]):
                raise shifted(number, file)


def shifted(row: int, file: str) -> MortError:
    return MortError(
        f"row {row} of {file} has more cells than the header. "
        "Quote any value that contains the separator, or save the file with another."
    )


def _heads_years(row: list[str]) -> bool:
    return all(re.fullmatch(r"\d{4}\+?", cell.strip()) for cell in row[1:])


def _delimiter(text: str) -> str | None:
    lines = [re.sub(r'"[^"]*"', '""', line) for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    # A comma comes last, since it may be a decimal mark in a file that one of the others splits.
    for delimiter in "\t;|":
        if sum(delimiter in line for line in lines) > len(lines) / 2:
            return delimiter
    spaced_commas = sum(bool(re.fullmatch(r"\s*[^\s,]+(\s+-?\d+(,\d+)?)+\s*", line)) for line in lines)
    return "," if sum("," in line for line in lines) > len(lines) / 2 >= spaced_commas else None
