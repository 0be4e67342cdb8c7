"""File names for the outputs, which are valid on every system and cannot lead out of their folder."""

import re
import unicodedata
from collections.abc import Iterable

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]|^[. ]|^~\$|~(?=\d)')  # Windows may know another file as SCHEME~1
_DEVICE = re.compile(r"(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:\..*)?", re.IGNORECASE)
_LONGEST = 120  # bytes, which leaves room for the folder in Excel's limit of 218 characters


def folded(name: str) -> str:
    """Names that Windows or macOS would take for one file fold to the same text."""
    return unicodedata.normalize("NFKD", name).upper().casefold()


def file_stems(names: Iterable[str]) -> list[str]:
    """A different one for each name. A name that is fit as it stands is never the one to give way."""
    wanted = [(name, _safe(name)) for name in names]
    stems: dict[int, str] = {}
    taken: set[str] = set()
    copies: dict[str, int] = {}
    for position in sorted(range(len(wanted)), key=lambda each: wanted[each][0] != wanted[each][1]):
        stem = first = wanted[position][1]
        while folded(stem) in taken:
            copies[first] = copies.get(first, 1) + 1
            stem = f"{first} ({copies[first]})"
        taken.add(folded(stem))
        stems[position] = stem
    return [stems[position] for position in range(len(wanted))]


def _safe(name: str) -> str:
    stem = _UNSAFE.sub("_", name.encode(errors="replace")[:_LONGEST].decode(errors="ignore"))
    return f"_{stem}" if not stem or _DEVICE.fullmatch(stem) else stem
