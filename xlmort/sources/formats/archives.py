"""Unpacking compressed files and parsing XML, with guards against damaged or hostile input."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lxml import etree

from xlmort.core.errors import MortError, listing
from xlmort.sources.cells import limits

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def unzip(data: bytes) -> dict[str, bytes]:
    with _refusing("is damaged, encrypted or not an .xlsx workbook. Open it in Excel and save it as one."):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limits.MOST_UNPACKED:
            raise MortError(limits.too_large("unpacks to", limits.MOST_UNPACKED))
        # Asking for no more than the stated size keeps a part that understates it from being unpacked.
        return {part.filename: archive.open(part).read(part.file_size + 1) for part in archive.infolist()}


def unpacked(stream: Any) -> io.BufferedReader:
    """A stream of the content of a gzip, bzip2 or xz file, or a zip of one file. Any other file is read as it is."""
    stream.seek(0)
    start = stream.read(10)
    stream.seek(0)
    if start.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=stream)
    elif re.match(rb"BZh\d1AY&SY", start):
        stream = bz2.BZ2File(stream)
    elif start.startswith(b"\xfd7zXZ\0"):
        stream = lzma.LZMAFile(stream)  # noqa: SIM115
    elif start.startswith(b"PK\x03\x04"):
        with _refusing("is a damaged or encrypted workbook or zip file. Fetch or save it again, with no password."):
            stream = _only_part(stream)
    elif start.startswith((b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")):
        raise MortError("is compressed in a format that xlmort cannot read. Unpack it, or use zip, gzip, bzip2 or xz.")
    return io.BufferedReader(_LimitedStream(stream), 1 << 20)


def _only_part(stream: Any) -> Any:
    archive = zipfile.ZipFile(stream)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook
        stream.seek(0)
        return stream
    parts = [part for part in archive.infolist() if part.file_size and not part.filename.startswith("__MACOSX/")]
    if len(parts) != 1:
        names = listing((part.filename[-30:] for part in parts), 3)
        raise MortError(f"is a zip file of {len(parts)} files ({names}). Unpack it, and give the path of one.")
    if parts[0].file_size > limits.MOST_BYTES:
        raise MortError(limits.too_large("unpacks to", limits.MOST_BYTES))
    return archive.open(parts[0])


class _LimitedStream(io.RawIOBase):
    """A stream that raises `MortError` if its source is damaged or too large, and never closes that source."""

    def __init__(self, stream: Any) -> None:
        self.stream, self.bytes_read = stream, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _refusing("is damaged or cut short. Fetch or compress it again."):
            size: int = self.stream.readinto(buffer)
        self.bytes_read += size
        if self.bytes_read > limits.MOST_BYTES:
            raise MortError(limits.too_large("unpacks to", limits.MOST_BYTES))
        return size


def read_whole(stream: io.BufferedReader) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 22):
        chunks.append(chunk)
        if (size := size + len(chunk)) > limits.MOST_WHOLE_BYTES:
            raise MortError(limits.too_large("holds", limits.MOST_WHOLE_BYTES))
    return b"".join(chunks)


@contextmanager
def _refusing(reason: str) -> Iterator[None]:
    try:
        yield
    except MortError:
        raise
    except _DAMAGE:
        raise MortError(reason) from None


def parse_xml(data: bytes) -> etree._Element:
    """Parse XML without expanding entities or fetching anything."""
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False))
    except etree.XMLSyntaxError as error:
        raise MortError(f"is not well-formed XML (line {error.lineno}). Fetch or save it again.") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise MortError("declares a DOCTYPE, which could expand entities. Remove the declaration.")
    return root
