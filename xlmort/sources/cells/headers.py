"""The names of columns. A column's name is all its header rows, each carried rightwards over the columns it heads.

A layout finds its columns of figures, and then:

    names = column_names(view, range(first_row), columns)        # {3: ("Aggregate", "1st order", "Men"), ...}
    chosen = columns_named(names, selection.column)              # those that the option column picks
    raise MortError(f"has the columns {offered(names, chosen)}") # if several are left

Every name that `offered` or `offered_choices` shows can be typed back in a formula's options as it stands.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise

from xlmort.core.errors import MortError, did_you_mean, listing, normalise_name, shorten
from xlmort.sources.cells import words
from xlmort.sources.cells.view import View
from xlmort.sources.cells.words import Sex

Name = tuple[str, ...]  # a column's headers, from the top down
Names = Mapping[int, Name]
Narrowing = Callable[[list[int]], list[int]]

_MOST_ROWS = 12  # of headers
_MOST_OFFERED = 40
_LONG = 30  # characters, above which the first words of a header are offered if they suffice
# Options are separated by ; and written with = and |, within a formula's quotation marks. Commas separate a list.
_RESERVED = re.compile(r'[;=|",\s]+')


def column_names(view: View, rows: Iterable[int], columns: Sequence[int], labels: Collection[int] = ()) -> Names:
    """The name of each of `columns`, from the headers in `rows`. No header is carried past one of the `labels`."""
    if not columns:
        return {}
    used = sorted({*columns, *labels})
    headers = [row for row in rows if _is_header_row(view, row, columns)][-_MOST_ROWS:]
    lines = [{c: " ".join(view.shown(row, c).split()) for c in range(used[-1] + 1)} for row in headers]
    without_titles = _stacked([line for line in lines[:-1] if not _is_title(line)] + lines[-1:], columns, labels)
    return without_titles if len(set(without_titles.values())) == len(columns) else _stacked(lines, columns, labels)


def _is_title(line: dict[int, str]) -> bool:
    texts = [*filter(None, line.values())]
    return len(texts) == 1 and len(texts[0].split()) > 3


def _stacked(lines: list[dict[int, str]], columns: Sequence[int], labels: Collection[int]) -> Names:
    names: dict[int, Name] = dict.fromkeys(columns, ())
    edges = set(labels)
    for i, line in enumerate(lines):
        if i < len(lines) - 1:
            carried = _carried(line, edges, columns)
            line = line if _is_centred(carried, lines[-1], columns) else carried
            if any(line[a] == line[b] != "" for a, b in pairwise(columns)):
                edges |= {c for c in line if c and line[c] != line[c - 1]}  # a lower header stays within its group
        for c in columns:
            if line[c] and line[c] not in names[c][-1:]:
                names[c] += (line[c],)
    return names


def _is_header_row(view: View, row: int, columns: Sequence[int]) -> bool:
    """Whether anything stands above the figures. A text to the left of them all is a title."""
    return bool(view.filled[row, min(columns) : max(columns) + 1].any())


def _carried(line: dict[int, str], edges: Collection[int], columns: Sequence[int]) -> dict[int, str]:
    carried, header = {}, ""
    for c, text in line.items():
        if text or c in edges:
            heads_labels = c not in columns and words.is_named(text, words.AGE | words.YEAR | words.SEX)
            header = "" if heads_labels else text
        carried[c] = header
    return carried


def _is_centred(carried: dict[int, str], lowest: dict[int, str], columns: Sequence[int]) -> bool:
    """Whether headers stand over the middle of their columns, and so do not show where those begin."""
    headed = [c for c in columns if carried[c]]
    before = {lowest[c] for c in columns if headed and c < headed[0]} - {""}
    return len({carried[c] for c in headed}) > 1 and not before.isdisjoint(lowest[c] for c in headed)


def typable(text: str) -> str:
    """A header, a sheet's name or a value, less the characters that have a meaning in options."""
    return _RESERVED.sub(" ", text.replace(">=", "≥").replace("<=", "≤")).strip()


def full_name(name: Name) -> str:
    return " > ".join(name)


def _key(text: str) -> str:
    return normalise_name(typable(text))


def match_name(typed: str, valid: Collection[str], kind: str) -> str:
    """The one of `valid`, such as a file's sheets, that was typed; or a refusal that offers them."""
    for form in (str, typable, _key):
        if found := [name for name in valid if form(name) == form(typed)]:
            return found[0]
    hint = did_you_mean(typed, [*map(typable, valid)])
    raise MortError(f"unknown {kind} '{shorten(typed)}'.{hint} Valid: {offered_choices(valid, 130 - len(hint))}.")


def offered_choices(choices: Iterable[str], room: int = 110) -> str:
    """As many of them as fit in about `room` characters, each whole."""
    texts = [*dict.fromkeys(filter(None, map(typable, choices)))]
    fitting = sum(len(", ".join(texts[:most])) <= room for most in range(1, min(len(texts), _MOST_OFFERED) + 1))
    return listing(texts, max(1, fitting)) or "none"


def columns_named(names: Names, typed: str) -> list[int]:
    """The columns that the option column picks: those whose headers contain each part of "Aggregate > 1st order"."""
    if found := _matches(names, typed):
        return found
    headers = dict.fromkeys(typable(part) for name in names.values() for part in name)
    unknown = next((part for part in typed.split(">") if not _matches(names, part)), None)
    if unknown is None:
        raise MortError(
            f"option column: no column has all the headers in '{shorten(typed)}'. Valid: {offered(names, names, 80)}."
        )
    hint = did_you_mean(unknown, [header for header in headers if len(header) <= _LONG])
    valid = offered(names, names, 80 - len(hint))
    raise MortError(f"option column: unknown column '{shorten(unknown, 30)}'.{hint} Valid: {valid}.")


def _matches(names: Names, typed: str) -> list[int]:
    """Whole headers win over words within them, and the same capitals over others, as lx does over Lx."""
    if typed == "LX":
        typed = "lx"
    parts = [part for part in typed.split(">") if part.strip()]
    tests: tuple[Callable[[Name], bool], ...] = (
        lambda name: typable(typed) == typable(full_name(name)),
        lambda name: all(typable(part) in map(typable, name) for part in parts),
        lambda name: _key(typed) in (_key(full_name(name)), *map(_key, name)),
        lambda name: all(_key(part) in map(_key, _runs(name)) for part in parts),
        lambda name: all(_has_words(" ".join(name), part) for part in parts),
    )
    found = ([c for c, name in names.items() if parts and name and test(name)] for test in tests)
    return next(filter(None, found), [])


def _runs(name: Name) -> Iterator[str]:
    """Each header, and each run of them with spaces between, as in "2025 Dec"."""
    return (" ".join(name[start:stop]) for start, stop in combinations(range(len(name) + 1), 2))


def _has_words(text: str, part: str) -> bool:
    wanted = " ".join(words.words_of(part))
    return bool(wanted) and f" {wanted} " in f" {' '.join(words.words_of(text))} "


def offered(names: Names, candidates: Collection[int], room: int = 110, narrow: Narrowing = list) -> str:
    """For a message: the shortest name by which the option column picks each of `candidates`.

    `narrow` is how the reader then chooses among the columns that a name picks, as by the option sex.
    """
    short: list[str] = []
    for c in candidates:
        is_shown = len(", ".join(short)) <= room and len(short) < _MOST_OFFERED
        picking = (text for text in _short_names(names[c]) if narrow(_matches(names, text)) == [c])
        short.append((next(picking, "") if is_shown else "") or full_name(names[c]))
    return offered_choices(short, room)


def _short_names(name: Name) -> Iterator[str]:
    for size in range(1, min(len(name), 3) + 1):
        for parts in sorted(combinations(name[-6:], size), key=lambda parts: max(map(len, parts)) > _LONG):
            yield typable(full_name(tuple(map(_first_words, parts))))
            yield typable(full_name(parts))


def _first_words(header: str) -> str:
    return header if len(header) <= _LONG else header[: _LONG + 1].rpartition(" ")[0] or header


def own_headers(names: Names) -> Names:
    """The names less the upper headers that they all share, which are no more than titles."""
    shared = set.intersection(*(set(name[:-1]) for name in names.values())) if names else set()
    return {c: (*(part for part in name[:-1] if part not in shared), *name[-1:]) for c, name in names.items()}


def column_sexes(names: Names) -> dict[int, Sex | None]:
    """The sex of each column: by a word in its headers, or else by qx beside qy, or else by a letter such as F."""
    names = own_headers(names)
    parts = {part for name in names.values() for part in name}
    by_symbol = _sexes_by_symbol(parts)
    by_letter = {part: words.sex_in(part) for part in parts if not _is_central_rate(part, parts)}
    has_both_letters = {"male", "female"} <= {sex for part, sex in by_letter.items() if not words.sex_in_words([part])}

    def sex(name: Name) -> Sex | None:
        found = [words.sex_in_words([part]) for part in reversed(name)]
        if any(found) and words.mentions(name[-1], words.BOTH_SEXES):
            return "total"
        found += [by_symbol.get(part) for part in reversed(name)]
        found += [by_letter.get(part) for part in reversed(name) if part == name[-1] or has_both_letters]
        return next((each for each in found if each in ("male", "female")), "total" if "total" in found else None)

    return {c: sex(name) for c, name in names.items()}


def _sexes_by_symbol(headers: Collection[str]) -> dict[str, Sex]:
    """On the continent y is a woman's age and x a man's: qy is of women, and qx beside it of men."""
    sexes: dict[str, Sex] = {header: "female" for header in headers if words.has_symbol(header, words.OF_WOMEN)}
    if sexes:
        of_men = {symbol.replace("y", "x") for symbol in words.OF_WOMEN}
        sexes |= {header: "male" for header in headers if header not in sexes and words.has_symbol(header, of_men)}
    for header in headers:
        twin = re.sub(r"y(?![a-z])", "x", header)
        if twin != header and twin in headers:
            sexes |= {header: "female", twin: "male"}
    return sexes


def _is_central_rate(header: str, others: Collection[str]) -> bool:
    """Whether the m in a header is the central rate or a margin of error, rather than males."""
    if header == "m":
        return not any(words.sex_in(other) == "female" for other in others)
    return words.is_margin(header)
