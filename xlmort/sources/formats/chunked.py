"""Reading long delimited files and Parquet files in chunks, to limit the memory used."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import pandas as pd

from xlmort.core.errors import MortError, shorten
from xlmort.core.progress import steps
from xlmort.sources.cells import limits
from xlmort.sources.cells.column import is_code
from xlmort.sources.cells.column_grid import stack_chunks
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import Decimal, infer_decimal_mark
from xlmort.sources.formats.archives import unpacked
from xlmort.sources.formats.delimited import grid_of, shifted_row_error, split_rows
from xlmort.sources.formats.encoding import SAMPLE, encodings, require_text
from xlmort.sources.formats.files import File
from xlmort.sources.formats.soa import is_export

_LONG = 1_000_000  # characters
_HEAD = 100_000  # characters read cell by cell, to learn the separator, the decimal mark and the kinds of column
_PIECE = 2_500_000  # cells
_NO_MARK = "\x01"  # with this as its decimal mark, pandas leaves all but whole numbers as text


def read_long_text(packed: Any, file: File, decimal: Decimal | None) -> Grid | None:
    """The file as a grid, or None if it is short or has no separator."""
    likely, other = encodings(unpacked(packed).read(SAMPLE))

    def read(encoding: str, errors: str) -> Grid | None:
        text = io.TextIOWrapper(unpacked(packed), encoding, errors)
        return _read_text(text, file, decimal, lambda: packed.tell() / file.size)

    if len(unpacked(packed).read(_LONG)) < _LONG:
        return None
    try:
        return read(likely, "strict")
    except UnicodeError:
        return read(other, "replace")


def _read_text(text: io.TextIOWrapper, file: File, decimal: Decimal | None, share: Callable[[], float]) -> Grid | None:
    head = text.read(_HEAD) + text.readline(_LONG)
    for _ in range(100):  # a quoted cell may hold line breaks
        head += text.readline(_LONG) if head.count('"') % 2 else ""
    require_text(head)
    if not head.endswith("\n") or head.lstrip().startswith("<") or is_export(head):
        return None
    rows, delimiter = split_rows(head)
    if delimiter is None:
        return None
    top = grid_of(rows, delimiter, file.name)
    if top.texts.shape[1] > limits.MOST_LIST_COLUMNS:
        _require_few_cells(file, top.texts.shape[1])
    decimal = decimal or infer_decimal_mark(set(top.texts.flat))
    body = _chunks(text, file.name, len(rows), _dtypes(top), delimiter, decimal)
    chunks = _with_progress(chain([pd.DataFrame(top.texts, dtype=object)], body), file.name, share)
    return stack_chunks(chunks, file=file.name, usual_decimal=top.usual_decimal, decimal=decimal)


def _require_few_cells(file: File, width: int) -> None:
    """Count the rows before they are parsed, which is slow for so many columns."""
    with file.open() as packed:
        stream, rows = unpacked(packed), 0
        while piece := stream.read(_LONG):
            rows += max(piece.count(b"\n"), piece.count(b"\r"))
            limits.require_cells(rows, width, limits.MOST_CELLS)


def _dtypes(top: Grid) -> list[str | None]:
    """For each column, "object" if pandas would turn "007" into 7 or "true" into True. It is faster left to infer."""
    return ["object" if any(is_code(t) or t.lower() in ("true", "false") for t in ts) else None for ts in top.texts.T]


def _chunks(
    text: io.TextIOWrapper, file: str, above: int, dtypes: list[str | None], delimiter: str, decimal: Decimal | None
) -> Iterator[pd.DataFrame]:
    width = len(dtypes)
    try:
        # pandas cuts short a row with too many cells if a chunk begins with it, so a spare column catches those.
        reader = pd.read_csv(
            _PaddedText(text, delimiter * width),
            sep=delimiter,
            header=None,
            dtype={c: dtype for c, dtype in enumerate(dtypes) if dtype},
            decimal={"point": ".", "comma": ",", None: _NO_MARK}[decimal],
            na_values=[""],
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=max(2, _PIECE // width),
        )
        for chunk in reader:
            if (overflows := chunk.pop(width).notna()).any():
                raise shifted_row_error(above + overflows.idxmax(), file)
            yield chunk.iloc[1:] if chunk.index[0] == 0 else chunk
    except pd.errors.ParserError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise shifted_row_error(above + int(found[1]) - 1, file) from None
        raise MortError("is not valid CSV. Look for a quotation mark that is never closed.") from None


class _PaddedText(io.TextIOBase):
    """A text with a blank row before it, from which pandas takes the number of columns."""

    def __init__(self, text: io.TextIOWrapper, row: str) -> None:
        self.text, self.before = text, row + "\n"

    def read(self, size: int | None = -1) -> str:
        chunk, self.before = self.before + self.text.read(size), ""
        require_text(chunk)
        return chunk.rstrip("\x1a")


def read_parquet(stream: Any, file: str) -> Grid:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise MortError('is a Parquet file. To read it, install the extra: pip install "xlmort[parquet]".') from None
    try:
        table = pyarrow.parquet.ParquetFile(stream, pre_buffer=False)
        schema, height, done = table.schema_arrow, table.metadata.num_rows, 0
        is_list = len(schema) <= limits.MOST_LIST_COLUMNS
        limits.require_cells(height, len(schema), limits.MOST_LIST_CELLS if is_list else limits.MOST_CELLS)
        if sum(table.metadata.row_group(i).total_byte_size for i in range(table.num_row_groups)) > limits.MOST_BYTES:
            raise MortError(limits.too_large("unpacks to", limits.MOST_BYTES))
        for field in schema:
            if pyarrow.types.is_nested(field.type):
                raise MortError(f"has lists or records in its column '{shorten(field.name)}'. Leave that column out.")

        def series(values: Any) -> pd.Series:
            if pyarrow.types.is_decimal(values.type):
                values = values.cast(pyarrow.string()).cast(pyarrow.float64())  # straight to a float is inexact
            return values.to_pandas(date_as_object=False, integer_object_nulls=True)

        def chunks() -> Iterator[pd.DataFrame]:
            nonlocal done
            yield pd.DataFrame([["" if name.startswith("__index_level") else name for name in schema.names]])
            for batch in table.iter_batches(max(1, _PIECE // max(1, len(schema))), use_threads=False):
                done += batch.num_rows
                yield pd.DataFrame(dict(enumerate(map(series, batch.columns))), copy=False)

        return stack_chunks(_with_progress(chunks(), file, lambda: done / max(1, height)), file=file)
    except (pyarrow.ArrowException, OSError):
        raise MortError("is a damaged or encrypted Parquet file. Fetch or write it again.") from None


def _with_progress(chunks: Iterator[pd.DataFrame], file: str, share: Callable[[], float]) -> Iterator[pd.DataFrame]:
    """Yield the chunks, and report as progress the share of the file that has been read."""
    for step in steps(f"Reading {file}", 100):
        while (share() * 100 < step + 1 or step == 99) and (chunk := next(chunks, None)) is not None:
            yield chunk
