"""A fast, vectorised reader for text files that are nearly all plain numbers.

It declines any file that it might read differently from `delimited`, which then takes over.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import Decimal, infer_decimal_mark, read_numbers
from xlmort.sources.formats.delimited import grid_of, split_rows
from xlmort.sources.formats.encoding import decode

_HEAD = 2000  # bytes read cell by cell, to learn the separator and the decimal mark
_WIDEST = 15  # characters; so many digits are exact in a float, and so is their quotient by a power of ten
_PIECE = 1 << 16  # characters
_POWERS = np.array([float(10**power) for power in range(_WIDEST + 1)])


def read_numeric_text(data: bytes, file: str, decimal: Decimal | None) -> Grid | None:
    """The grid that `read_delimited` would give, without the texts of plain numbers; None if the file is declined."""
    start = data.find(b"\n", _HEAD) + 1
    head, stop = data[:start], len(data) - len(data[-100:]) + len(data[-100:].rstrip(b"\r\n"))
    body = b"".join([b" " * _WIDEST, memoryview(data)[start:stop], b"\n"])
    if not 0 < start < stop or not body.isascii() or b'"' in body or b"\0" in data or head.count(b'"') % 2:
        return None
    rows, delimiter = split_rows(decode(head).removesuffix("\n"))
    if len(rows[-1]) < 2 or not (delimiter or " ").isascii():
        return None
    top = grid_of(rows, delimiter, file)
    decimal = decimal or infer_decimal_mark(set(top.texts.flat)) or top.usual_decimal
    body = body.replace(b"\r\n", b"\n") if delimiter else body
    letters, width = np.frombuffer(body, np.uint8), len(rows[-1])
    bounds = _delimited_bounds(letters, width, ord(delimiter)) if delimiter else _spaced_bounds(letters, width)
    if bounds is None or decimal is None:
        return None
    starts, ends = bounds
    mark, other = (",", ".") if decimal == "comma" else (".", ",")
    numbers = np.full((len(rows) + len(starts), top.texts.shape[1]), np.nan, order="F")
    below = numbers[len(rows) :, :width]
    for column in range(width):
        below[:, column] = _numbers(letters, starts[:, column], ends[:, column], ord(mark))
    unread = np.divmod(np.flatnonzero(np.isnan(below).T), len(below))[::-1]
    if len(unread[0]) > below.size / 3:
        return None
    left = [body[a:b].decode().strip() for a, b in zip(starts[unread].tolist(), ends[unread].tolist(), strict=True)]
    if any(other in text and text != "." for text in set(left)):
        return None  # the decimal mark is then for the whole file to settle
    texts = np.empty(numbers.shape, dtype=object, order="F")
    texts.fill("")
    texts[: len(rows)], texts[len(rows) :][unread] = top.texts, left
    codes, distinct = pd.factorize(np.array([*top.texts.flat, *left], dtype=object))
    above, below[unread] = np.split(read_numbers(distinct, decimal)[codes], [top.texts.size])
    numbers[: len(rows)] = above.reshape(top.texts.shape)
    return replace(top, numbers=numbers, texts=texts, usual_decimal=decimal, numerals_read=True)


def _spaced_bounds(letters: Objects, width: int) -> tuple[Ints, Ints] | None:
    """Where each cell starts and ends, by row and column, if every line has `width` cells with spaces between."""
    marks: Flags = letters == ord("\n")
    lines = np.count_nonzero(marks)
    # One buffer serves throughout, since fresh memory costs more here than the work done in it.
    np.greater(letters, ord(" "), out=marks)
    for start in range(0, len(marks) - 1, _PIECE):
        piece = marks[start : start + _PIECE + 1]
        piece[:-1] = piece[1:] != piece[:-1]
    edges = np.flatnonzero(marks)
    edges += 1
    if len(edges) != 2 * width * lines:
        return None
    starts, ends = edges[::2].reshape(-1, width), edges[1::2].reshape(-1, width)
    breaks = ends[:, -1] + (letters[ends[:, -1]] != ord("\n"))  # after a return or a space, if there is one
    if (letters[breaks] != ord("\n")).any():
        breaks = np.flatnonzero(letters == ord("\n"))
    return (starts, ends) if (ends[:, -1] <= breaks).all() and (starts[1:, 0] > breaks[:-1]).all() else None


def _delimited_bounds(letters: Objects, width: int, delimiter: int) -> tuple[Ints, Ints] | None:
    """The same for cells with a delimiter between."""
    breaks = letters == ord("\n")
    ends = np.flatnonzero(breaks | (letters == delimiter))
    if len(ends) != width * np.count_nonzero(breaks) or not breaks[ends[width - 1 :: width]].all():
        return None
    return np.append(_WIDEST, ends[:-1] + 1).reshape(-1, width), ends.reshape(-1, width)


def _numbers(letters: Objects, starts: Ints, ends: Ints, mark: int) -> Floats:
    """The cells that are digits with perhaps a sign and a decimal mark. Others, and codes such as "007", are NaN."""
    lengths = np.minimum(ends - starts, _WIDEST + 1).astype(np.uint8)
    widest = min(int(lengths.max()), _WIDEST) or 1
    # Each cell's last characters, with a row for each place before its end.
    windows = np.ndarray(len(letters) - widest + 1, f"V{widest}", letters, strides=(1,))
    cells = np.ascontiguousarray(windows[ends - widest].view(np.uint8).reshape(-1, widest).T)
    places = np.arange(widest - 1, -1, -1, dtype=np.uint8)[:, None]
    inside, digits = places < lengths, cells - np.uint8(ord("0"))
    is_digit, is_mark = inside & (digits < 10), inside & (cells == mark)
    whole: Objects = np.zeros(len(ends), np.uint32 if widest < 10 else np.uint64)
    for digit, factor in zip(digits * is_digit, is_digit * np.uint8(9) + np.uint8(1), strict=True):
        whole *= factor
        whole += digit
    counted, marks, decimals = (each.sum(axis=0, dtype=np.uint8) for each in (is_digit, is_mark, is_mark * places))
    first = letters[starts]
    negative = first == ord("-")
    is_plain = (counted > 0) & (marks < 2) & (counted + marks + negative == lengths) & (lengths <= _WIDEST)
    is_plain &= (first != ord("0")) | (marks > 0) | (counted == 1)
    numbers: Floats = whole / _POWERS.take(decimals, mode="clip")
    numbers[negative] *= -1
    numbers[~is_plain] = np.nan
    return numbers
