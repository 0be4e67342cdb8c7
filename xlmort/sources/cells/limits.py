"""Limits on the size of input. Each is far above real use, so that only a wrong file fails, and at once."""

from xlmort.core.errors import MortError

MOST_BYTES = 20_000_000_000  # of a list that is read in chunks, on disk or unpacked
MOST_WHOLE_BYTES = 1_000_000_000  # of a file that must be held whole, such as a workbook
MOST_UNPACKED = 2_000_000_000  # of a workbook
MOST_CELLS = 60_000_000  # of a range, a sheet, or figures by age or term
MOST_LIST_CELLS = 1_000_000_000
MOST_COLUMNS = 16_384
MOST_LIST_COLUMNS = 1_000  # anything wider is no list of members, and would be held whole


def require_cells(rows: int, columns: int, most: int) -> None:
    if columns > MOST_COLUMNS:
        raise MortError(f"has over {MOST_COLUMNS:,} columns. Give a smaller range or file.")
    if rows * columns > most:
        raise MortError(f"has over {most:,} cells. Give a smaller range or file.")


def too_large(verb: str, most: int) -> str:
    return f"{verb} over {most // 10**6:,} MB. Split it, or remove what is not needed."
