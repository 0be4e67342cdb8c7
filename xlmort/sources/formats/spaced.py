"""Text whose columns have only spaces between them, where a blank cell or "1 234" moves the cells after it."""

import re
from collections import Counter

from xlmort.core.errors import MortError
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.cells.words import is_note, is_total

_YEAR = re.compile(r"X?\d{4}\+?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")


def split_spaced(lines: list[str]) -> list[list[str]]:
    """Each line in as many cells as most lines have, if it can be. A title or a note is one cell."""
    narrow = [[cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] for line in lines]
    # Columns that are aligned have several spaces between them, and then a cell may hold one.
    wide = [[part for cell in re.split(r"\s{2,}", line.strip()) for part in _parts(cell)] for line in lines]
    aligned = 2 * sum(bool(re.search(r"\S\s\s+\S", line)) for line in lines) > sum(map(bool, narrow))
    width = usual_width(wide if aligned else narrow)
    rows = []
    for line, row, other in zip(lines, *((wide, narrow) if aligned else (narrow, wide)), strict=True):
        if len(row) != width == len(other) and not any(map(looks_numeric, other)):
            row = other
        if len(row) == width - 1 > 1 and all(map(_YEAR.fullmatch, row)):
            row = ["", *row]
        is_prose = not _has_figures(row) and (
            len(row) > width or (len(row) < width and any(map(looks_numeric, row)) and not aligned)
        )
        rows.append([line] if row and (is_prose or is_note(row[0])) else row)
    return rows


def _parts(cell: str) -> list[str]:
    """Figures so wide that one space is left between them are still separate."""
    parts = cell.split()
    return parts if all(map(looks_numeric, parts)) and not _GROUPED.fullmatch(cell) else [cell]


def _has_figures(row: list[str]) -> bool:
    return bool(row) and 2 * sum(any(map(str.isdigit, cell)) for cell in row) > len(row)


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if _has_figures(row)) or Counter(map(len, filter(None, rows)))
    return max(widths, key=lambda width: (width > 1, widths[width]), default=0)


def refuse_ragged_rows(rows: list[list[str]], file: str) -> None:
    width = usual_width(rows)
    first = next((i for i, row in enumerate(rows) if len(row) == width), 0)
    for i, row in enumerate(rows):
        is_header = i == first - 1 and _has_figures(rows[first]) and not any(map(looks_numeric, row))
        is_record = i > first and row and any(map(looks_numeric, row)) and not is_total(row[0])
        is_record = is_record or (row and looks_numeric(row[0]) and _has_figures(row))
        if 1 < len(row) != width and (is_header or is_record):
            raise MortError(
                f"row {i + 1} of {file} has {len(row)} cells between spaces, and most rows have {width}. "
                "Write . for a missing figure and no spaces within numbers, or save the file as CSV."
            )
