"""Detecting a text file's character encoding, and decoding it."""

import codecs
import re
import unicodedata

from xlmort.core.errors import MortError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes for "CSV", "CSV (MS-DOS)" and "CSV (Macintosh)" in western Europe.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_LIKELY = re.compile(
    r"(?<=[A-Za-z])[äöüßéèêàâçæøåëï]|[ÄÖÜÉÂÆØÅâåé](?=[a-z])|(?<=\w)’(?=\w)|[€£‰–]|(?<=\d)\xa0"
    r"|\bÅR\b|KØN|MÆND|MÄNN|FÄLLE|\bÂGE|(?<=ä)nn|(?<=ä)lle"  # the Macintosh's ä is the è of DOS
)
SAMPLE = 20_000  # bytes


def encodings(start: bytes) -> tuple[str, str]:
    """Two encodings to try in turn: that of the byte-order mark, or else UTF-8; then the likeliest code page."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    start = start[:SAMPLE]
    if encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"

    def likelihood(page: str) -> int:
        return len(_LIKELY.findall(start.decode(page, "replace")))

    return encoding or "utf-8-sig", _CODE_PAGES[0] if start.isascii() else max(_CODE_PAGES, key=likelihood)


def decode(data: bytes) -> str:
    likely, other = encodings(data)
    try:
        text = data.decode(likely)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode(other, errors="replace")
    require_text(text)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    return unicodedata.normalize("NFC", text).replace("\ufeff", "").rstrip("\x1a")


def require_text(text: str) -> None:
    if "\0" in text:
        raise MortError("is not a text file or a workbook. Save it as CSV or .xlsx.")
