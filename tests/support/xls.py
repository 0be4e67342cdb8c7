"""A minimal .xls file: one sheet of numbers and texts as BIFF8 records, in an OLE2 compound file."""

import struct

_SECTOR, _END, _FREE = 512, -2, -1


def _record(code, data=b""):
    return struct.pack("<HH", code, len(data)) + data


def _start(kind):
    return _record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 1997, 0, 0))


def _cell(row, column, value):
    place = struct.pack("<HHH", row, column, 0)
    if isinstance(value, str):
        return _record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
    return _record(0x203, place + struct.pack("<d", value))


def _entry(name, kind, child, start, size):
    text = (name + "\0").encode("utf-16-le")
    return struct.pack("<64sHBBiii36xiI4x", text, len(text), kind, 1, _FREE, _FREE, child, start, size)


def xls(rows):
    def book(offset):
        return _start(5) + _record(0x85, struct.pack("<IHBB", offset, 0, 5, 0) + b"Sheet") + _record(0xA)

    cells = (_cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None)
    stream = book(len(book(0))) + _start(0x10) + b"".join(cells) + _record(0xA)
    sectors = max(8, -(-len(stream) // _SECTOR))  # a shorter stream would belong in the mini stream
    chain = [-3, _END, *range(3, sectors + 2), _END]
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x8i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, _END, 0, _END, 0
    )
    directory = _entry("Root Entry", 5, 1, _END, 0) + _entry("Workbook", 2, _FREE, 2, sectors * _SECTOR)
    return (
        (header + struct.pack("<i", 0)).ljust(_SECTOR, b"\xff")
        + struct.pack(f"<{len(chain)}i", *chain).ljust(_SECTOR, b"\xff")
        + directory.ljust(_SECTOR, b"\0")
        + stream.ljust(sectors * _SECTOR, b"\0")
    )
