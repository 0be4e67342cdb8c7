"""Splitting text files into cells: finding the delimiter, and refusing rows that do not fit the header.

Columns may also be separated by spaces alone. There a blank cell, or a number such as "1 234", would shift the cells
after it, so rows of another width are refused.
"""

import csv
import io
import re
from collections import Counter
from itertools import pairwise

import numpy as np

from xlmort.core.errors import MortError
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import Decimal, looks_numeric
from xlmort.sources.cells.words import is_note, is_total
from xlmort.sources.formats.hmd import split_hmd

_YEAR = re.compile(r"X?\d{4}\+?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")
_SAMPLE_LINES = 400
_FIGURES = re.compile(  # a line that starts with one, or with a word and two
    r'[\s",;|≤≥<>=]*-?\d[^\s,;|)]*(?:\s*[,;|\t]|\s+[-.\d])|[,;|\t]*[^\W\d]+(?:[,;|\t]"?-?\d[^\s,;|]*){2}'
)
_EUROSTAT = re.compile(r"((?:\w+,)+\w+)\\time\w*(?=\t)", re.IGNORECASE)
_FLAGS = re.compile(r"(?<=[\d:]) [a-z]+(?=\t|$)")
_SPLIT_THOUSANDS = re.compile(r"(?:^|,)-?[1-9]\d{0,2},\d{3}(?:\.\d+)?(?:,|$)")


def split_rows(text: str) -> tuple[list[list[str]], str | None]:
    """The rows of a text, and its delimiter: None if the columns are separated by spaces."""
    if rows := split_hmd(text):
        return rows, None
    if labels := _EUROSTAT.match(text):  # commas between its labels, tabs between its figures, and flags after them
        lines = (labels[1] + text[labels.end() :]).split("\n")
        return [re.split(r"[,\t]", _FLAGS.sub("", line)) for line in lines], "\t"
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    if delimiter is None:
        return split_spaced(text.split("\n")), None
    try:
        # Strictly only if need be: an open quotation mark would swallow the rows below it.
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=text.count('"') % 2 > 0
        )
        return list(reader), delimiter
    except csv.Error as error:
        raise MortError(f"is not valid CSV ({error}). Look for a quotation mark that is never closed.") from None


def read_delimited(text: str, file: str) -> Grid:
    return grid_of(*split_rows(text), file)


def split_pasted(grid: Grid) -> Grid:
    """Split a grid with a whole line in each cell, as Excel makes of a file whose separator is not its own.

    Any other grid is returned as it is.
    """
    if not isinstance(grid.texts, np.ndarray) or np.count_nonzero(grid.filled[:100].any(axis=0)) != 1:
        return grid
    used = np.flatnonzero(grid.filled.any(axis=0))
    lines = [grid.shown(row, used[0]) for row in range(len(grid.texts))]
    if len(used) > 1 or 2 * sum(map(looks_numeric, lines)) >= np.count_nonzero(grid.filled):
        return grid
    rows, delimiter = split_rows("\n".join(lines))
    # A column of names or dates has commas and spaces too, but no header that splits with it.
    split = [row for row in rows if len(row) > 1]
    figures = [row for row in split if (any if delimiter else all)(map(looks_numeric, row))]
    is_split = len(figures) > 1 and (split[0] is next(filter(any, rows)) or not any(map(str.isdigit, split[0][0])))
    return grid_of(rows, delimiter, grid.file) if is_split else grid


def grid_of(rows: list[list[str]], delimiter: str | None, file: str) -> Grid:
    usual: Decimal | None = "point" if delimiter in (",", None) else None
    if delimiter:
        starts = [0, *(i for i in range(1, len(rows) - 1) if _begins_a_table(*rows[i - 1 : i + 2]))]
        for start, stop in pairwise([*starts, len(rows)]):
            _refuse_shifted_rows(rows[start:stop], start, delimiter, file)
    else:
        refuse_ragged_rows(rows, file)
    return Grid.from_rows(rows, file=file, usual_decimal=usual)


def _delimiter(text: str) -> str | None:
    lines = [
        re.sub(r'"[^"]*"', '"1"', line) for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()
    ]
    # In a short file the titles and notes may outnumber the rows.
    figures = [line for line in lines if _FIGURES.match(line)]
    samples = [lines, figures] if len(figures) > 1 else [lines]
    # A comma comes last, since it may be a decimal mark in a file that one of the others splits.
    for sample in samples:
        for delimiter in "\t;|":
            if sum(delimiter in line for line in sample) > len(sample) / 2:
                return delimiter
    spaced_commas = sum(bool(re.fullmatch(r"\s*[^\s,]+(\s+-?\d+(,\d+)?%?)+\s*", line)) for line in lines)
    by_commas = any(sum("," in line for line in each) > len(each) / 2 for each in samples)
    return "," if by_commas and spaced_commas <= len(samples[-1]) / 2 else None


def _begins_a_table(above: list[str], row: list[str], below: list[str]) -> bool:
    """Whether a row is the header of a further table, which may be wider than the one before it."""
    if len(above) >= len(row) or len(row) != len(below) or sum(map(bool, above)) > 1:
        return False
    return all(row[1:]) and (not any(map(looks_numeric, row)) or _heads_years(row)) and any(map(looks_numeric, below))


def _refuse_shifted_rows(rows: list[list[str]], above: int, delimiter: str, file: str) -> None:
    """In "65,0,012" an unquoted decimal comma shifts the cells, and what is left would still look like numbers."""
    header, fitting = 0, 0
    long: list[int] = []
    for number, row in enumerate(rows, 1):
        if len(row) < 2 or len(row) < header:
            continue
        if len(row) == header:
            fitting = number if any(map(looks_numeric, row)) else fitting
        elif not fitting and (not any(map(looks_numeric, row)) or _heads_years(row)):
            header, long = len(row), []  # anything above was a title with the delimiter in it
        elif header and not is_note(row[0]) and any(map(looks_numeric, row)):
            long.append(number)
    for number in long:
        row = rows[number - 1]
        if delimiter == "," and looks_numeric(row[-1]) and (number < fitting or not fitting or _is_figure(row[0])):
            raise shifted_row_error(above + number, file)
        overflows = any(cell.strip() for cell in row[header:]) or (
            delimiter == "," and _SPLIT_THOUSANDS.search(",".join(row))
        )
        if overflows and fitting and (number < fitting or len(row) == header + 1):
            raise shifted_row_error(above + number, file)


def _is_figure(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and " " not in cell.strip()


def shifted_row_error(row: int, file: str) -> MortError:
    return MortError(
        f"row {row} of {file} has more cells than the header. "
        "Put quotation marks around any value that contains the separator, or save the file with another separator."
    )


def _heads_years(row: list[str]) -> bool:
    return all(re.fullmatch(r"\d{4}\+?", cell.strip()) for cell in row[1:]) and not re.fullmatch(
        r"\d{1,3}\+?", row[0].strip()
    )


def split_spaced(lines: list[str]) -> list[list[str]]:
    """Split lines at spaces, into as many cells as most lines have if possible. A title or a note is one cell."""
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
