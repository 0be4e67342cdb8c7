"""The Society of Actuaries' library of tables: finding an XTbML file of the package pymort by its number or name."""

import html
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from xlmort.core.errors import MortError, shorten
from xlmort.core.warnings import warn
from xlmort.sources.cells.words import as_sex, sex_in_words, sex_of
from xlmort.sources.formats.soa import distinguishing_parts

_PREFIX = re.compile(r'\s*"?soa\s*:', re.IGNORECASE)
_NUMBER = re.compile(r"t?0*([0-9]{1,9})(?:\.xml)?", re.IGNORECASE)
_HEAD = 8192  # bytes, which hold all that nearly every file says before its rates
_MOST_LISTED = 6
_LONGEST_LISTING = 140  # characters
_CELL = 250  # characters, which fit in one cell of a spill


class LibraryEntry(NamedTuple):
    """What a file says of itself before its first rate."""

    number: int
    name: str
    content: str
    nation: str
    description: str  # of its first table, which tells apart the files that share a name
    terms: str  # all of these, as they are searched


def find_tables(text: str | None = None) -> pd.DataFrame:
    """Search the Society of Actuaries' library for the tables and scales that mention every word of `text`.

    The result is labelled by what `read_table` and `improvement` take as their source, such as `soa:3534`.
    """
    wanted = _PREFIX.sub("", text or "", count=1).strip()
    found = [each for each in _entries(_folder()) if str(each.number) == wanted] + _matches(wanted)
    if not found:
        raise MortError(f"text: no table of the library mentions all of '{shorten(wanted)}'. Give fewer words.")
    rows = {
        f"soa:{each.number}": (each.name, each.content, each.nation, shorten(each.description, _CELL)) for each in found
    }
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="source"), ["name", "content", "nation", "description"]
    )


def is_library_name(source: str) -> bool:
    return bool(_PREFIX.match(source))


def library_path(source: str, sex: str | None = None) -> Path | None:
    """The file that a source such as "soa:3534" or "soa:Pri-2012 Male Retiree" names; None for any other source."""
    if not (prefix := _PREFIX.match(source)):
        return None
    wanted = source[prefix.end() :].strip().strip('"')
    number = _NUMBER.fullmatch(wanted)
    path = _folder() / f"t{number[1] if number else _named(wanted, sex).number}.xml"
    if not path.is_file():
        raise MortError(f"the library has no table {wanted}. Search it by name with MORT_TABLES.")
    return path


def _named(wanted: str, sex: str | None) -> LibraryEntry:
    terms = _terms(wanted)
    if not terms.strip():
        raise MortError("soa: needs a table's number or name, as in soa:3534. Search for one with MORT_TABLES.")
    matches = _matches(wanted)
    exact = [each for each in matches if each.name.casefold() == wanted.casefold()]
    exact = exact or [each for each in matches if _terms(each.name) == terms]
    if len(exact) != 1 and (own := as_sex(sex)):
        exact, matches = _of_sex(exact, own), _of_sex(matches, own)
        exact = exact or [each for each in matches if _without_sex(_terms(each.name)) == terms]
    found = exact or matches
    if not found:
        raise MortError(
            f"the library has no table named '{shorten(wanted)}'. Search it with fewer words in MORT_TABLES; "
            "a newer table must be given as a file."
        )
    if len(found) > 1:
        raise MortError(
            f"'{shorten(wanted, 30)}' matches {len(found):,} tables: {_listing(found)}. "
            f"Give one, as in soa:{found[0].number}; MORT_TABLES lists all."
        )
    entry = found[0]
    if not exact:
        warn(
            f"'{shorten(wanted)}' is not the full name of a table, and is taken as '{shorten(entry.name, 90)}'. "
            f"Write soa:{entry.number} to confirm."
        )
    return entry


def _of_sex(entries: list[LibraryEntry], sex: str) -> list[LibraryEntry]:
    """Those that are not of another sex; or else all, for the reader to refuse."""
    others = {"male", "female"} - {sex}
    return [
        each for each in entries if (sex_in_words([each.name]) or sex_in_words([each.description])) not in others
    ] or entries


def _without_sex(terms: str) -> str:
    return " ".join(word for word in terms.split(" ") if len(word) < 3 or sex_of(word) not in ("male", "female"))


def _listing(entries: list[LibraryEntry]) -> str:
    shown = entries[:_MOST_LISTED]
    labels = [each.name for each in shown]
    if len(set(labels)) < len(labels):
        labels = distinguishing_parts([each.description for each in shown])
    listed = [f"{each.number} {shorten(label, 60)}" for each, label in zip(shown, labels, strict=True)]
    while len("; ".join(listed)) > _LONGEST_LISTING:
        listed.pop()
    return "; ".join(listed) + (" and more" if len(entries) > len(listed) else "")


def _matches(wanted: str) -> list[LibraryEntry]:
    """The entries that mention every word. Those that have them in their names come first, the shortest name first."""
    phrases = [phrase for word in re.sub(r"(?i)\bnon\s+", "non", wanted).split() if (phrase := _terms(word)).strip()]
    found = [each for each in _entries(_folder()) if all(phrase in each.terms for phrase in phrases)]

    def rank(entry: LibraryEntry) -> tuple[int, int]:
        name = _terms(entry.name)
        return sum(phrase not in name for phrase in phrases), name.count(" ")

    return sorted(found, key=rank) if phrases else found


def _terms(text: str) -> str:
    """Whole words and numbers between spaces, so that "GRM95" finds "GRM_95" and "male" finds "Males", not "Female".

    "Non-smoker" is one word, which "smoker" must not find.
    """
    text = re.sub(r"\bnon\W+", "non", text.casefold())
    return re.sub(r"(?<=[a-z]{3})s ", " ", " ".join(["", *re.findall(r"[^\W\d_]+|\d+", text), ""]))


def _folder() -> Path:
    package = find_spec("pymort")  # which finds it without running its code
    folders = [Path(each, "table_xml") for each in package.submodule_search_locations or ()] if package else []
    if not folders or not folders[0].is_dir():
        raise MortError(
            'the Society of Actuaries\' library is not installed. Install the extra: pip install "xlmort[soa]".'
        )
    return folders[0]


@cache
def _entries(folder: Path) -> list[LibraryEntry]:
    return sorted(_entry(path) for path in folder.glob("t*.xml") if _NUMBER.fullmatch(path.name))


def _entry(path: Path) -> LibraryEntry:
    # The rates are nine tenths of the library, so each file is read only as far as its first axis.
    with path.open("rb") as file:
        head = file.read(_HEAD)
        while b"<AxisDef" not in head and (more := file.read(_HEAD)):
            head += more
    name, content, nation = (_text(head, tag) for tag in (b"TableName", b"ContentType", b"Nation"))
    of_file, of_table = (_text(part, b"TableDescription") for part in head.partition(b"<Table>")[::2])
    searched = " ".join(dict.fromkeys([name, of_file, of_table, content, nation]))
    return LibraryEntry(int(path.stem[1:]), name, content, nation, of_table, _terms(searched))


def _text(head: bytes, tag: bytes) -> str:
    found = re.search(b"<%b(?: [^>]*)?>([^<]*)" % tag, head)
    return " ".join(html.unescape(found[1].decode(errors="replace")).split()) if found else ""
