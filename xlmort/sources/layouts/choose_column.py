"""Choosing among a source's columns of figures: by the option column, by sex, and by their usual headers."""

import re
from collections.abc import Collection
from contextlib import suppress

from xlmort.core.errors import MortError, shorten
from xlmort.sources.cells import words
from xlmort.sources.cells.headers import Name, Names, column_sexes, columns_named, full_name, offered, own_headers
from xlmort.sources.cells.labels import period_in
from xlmort.sources.cells.selection import OptionNeeded, Selection, is_wanted_sex
from xlmort.sources.cells.words import Sex
from xlmort.sources.layouts.periods import choose_period

_SYMBOLS = words.word_set("qx qy mx my mux muy lx ly dx dy px py ex ey tx")  # of a life table's columns
_SYMBOL = re.compile(r"\bn?(?:[qmldpeLT]|mu)_?\(?[xy]\b")


def choose_column(
    names: Names, kinds: Names, quantity: Collection[str], selection: Selection, by_row: bool, titled: Sex | None
) -> tuple[int, Sex | None]:
    """The one column that is wanted, and the sex in its headers.

    `kinds` are the headers that say what each column holds. With `by_row`, each row says its own sex. `titled` is the
    sex that the source's titles give.
    """
    sexes = sexes_under_title(names, titled)

    def of_sex(found: list[int]) -> list[int]:
        is_by_column = not by_row or {"male", "female"} <= set(sexes.values())
        return of_wanted_sex(names, found, sexes, selection, quantity) if is_by_column else found

    def narrowed(named: list[int]) -> list[int]:
        found = of_sex(named)
        return likeliest({c: kinds[c] for c in found}, quantity, by_row) if len(found) > 1 else found

    def narrowed_or_none(named: list[int]) -> list[int]:
        with suppress(OptionNeeded):
            return narrowed(named)
        return []

    named = columns_named(names, selection.column) if selection.column else []
    if len(named) == 1 and _is_unisex_for_one_sex(names[named[0]], sexes[named[0]], selection):
        return named[0], None  # which gets a warning
    found = narrowed(named) if named else of_sex(likeliest(kinds, quantity, by_row))
    periods = {c: part for c in found for part in names[c] if period_in(part)}
    if len(periods) == len(found) and len(set(periods.values())) > 1:
        period = choose_period(dict.fromkeys(periods.values()), selection)
        found = [c for c in found if periods[c] == period]
    if len(found) == 1:
        return found[0], sexes[found[0]]
    if not any(names[c] for c in found):
        raise MortError(
            "has several columns of figures with no headers. "
            "Give one column beside the ages, or put years or names above the columns."
        )
    if len({names[c] for c in found}) == 1:
        raise MortError(f"has {len(found)} columns headed {shorten(full_name(names[found[0]]), 60)}. Keep one.")
    raise MortError(
        f"has the columns {offered(names, found, narrow=narrowed_or_none)}. Choose one with the option column."
    )


def kinds_of_columns(names: Names, lower: Names) -> Names:
    """The headers that say what each column holds, given the `lower` ones from the row of the ages' header down.

    A higher one such as "Central" or "Survivors" may name a scenario or a group of lives. So it counts only if it has
    a symbol such as l(x), or if the lower ones neither tell the columns apart nor say that they hold q.
    """
    own = own_headers(names)
    named = [name for name in lower.values() if name]
    are_distinct = len(set(named)) == len(named) > 0

    def kind(column: int) -> Name:
        if any(words.mentions(part, words.PROBABILITY) for part in lower[column]):
            return lower[column]
        return tuple(part for part in names[column] if part in lower[column] or counts(part, column))

    def counts(part: str, column: int) -> bool:
        if part in own[column]:
            return not are_distinct or bool(_SYMBOL.search(part))
        return bool(_SYMBOL.match(part)) and " " not in part

    return {c: kind(c) for c in names}


def symbols_in(name: Name) -> str:
    """Those of a column's headers that have a life table's symbol, such as mx or l(x)."""
    return " ".join(part for part in name if _SYMBOL.search(part) and (part == name[-1] or " " not in part))


def _is_unisex_for_one_sex(name: Name, sex: Sex | None, selection: Selection) -> bool:
    """Whether a column that the user named for men or for women stands under a header such as "Unisex"."""
    is_unisex = sex == "total" and any(map(words.is_of_both_sexes, name)) and not words.sex_in(name[-1])
    return is_unisex and words.as_sex(selection.sex) in ("male", "female")


def sexes_under_title(names: Names, titled: Sex | None) -> dict[int, Sex | None]:
    """The columns' sexes. With none of men or women, "Total" under a title "Men", or over other headers, is no sex."""
    sexes = column_sexes(names)
    if not set(sexes.values()) <= {"total", None}:
        return sexes
    return {c: None if titled or not words.sex_in(name[-1] if name else "") else sexes[c] for c, name in names.items()}


def of_wanted_sex(
    names: Names, found: list[int], sexes: dict[int, Sex | None], selection: Selection, quantity: Collection[str] = ()
) -> list[int]:
    wanted, own = words.as_sex(selection.sex), [sexes[c] for c in found]
    if wanted and selection.column and len(found) == 1 and own[0] not in (None, wanted):
        name = shorten(full_name(own_headers(names)[found[0]]))
        raise OptionNeeded(
            f"the column '{name}' holds {own[0]} figures, but the sex given is {wanted}. Check the column and the sex."
        )
    if any(own):  # beside "qx men" and "qx women", a plain "qx" is of both
        own = [sexes[c] or ("total" if _is_plain(names[c], quantity) else None) for c in found]
    return [c for c, is_wanted in zip(found, is_wanted_sex(own, selection.sex), strict=True) if is_wanted]


def _is_plain(name: Name, quantity: Collection[str]) -> bool:
    return any(words.has_symbol(part, quantity) or part == "T" for part in name)


def likeliest(names: Names, quantity: Collection[str], by_row: bool = False) -> list[int]:
    """The columns whose headers speak of the quantity: in so many words, or else with a year, as qx2001 does."""
    headers = {c: " ".join(name) for c, name in own_headers(names).items()}
    usable = {c: text for c, text in headers.items() if not words.is_margin(text)}
    usable = {c: text for c, text in usable.items() if not _is_other_symbol(names[c], quantity)}
    usable = {c: text for c, text in usable.items() if not _is_another_rate(text, quantity)}
    found = {c: text for c, text in usable.items() if words.mentions(text, quantity)}
    if found and not any(words.mentions(names[c][-1], quantity) for c in found):  # "Starttrend" rivals "Trend"
        endings = tuple(word for word in quantity if len(word) > 4)
        found |= {c: text for c, text in usable.items() if any(w.endswith(endings) for w in words.words_of(text))}
    only_sexes = {c: headers[c] for c, name in names.items() if name and words.sex_of(name[-1]) in ("male", "female")}
    if not found and (found := {c: text for c, text in usable.items() if words.has_symbol(text, quantity)}):
        found |= only_sexes
    if found and not by_row and any(map(words.sex_in, found.values())):
        found |= {c: text for c, text in only_sexes.items() if words.sex_of(text)}
    found = {c: text for c, text in found.items() if not _are_years_lived(text, found.values())}
    general = [c for c, text in headers.items() if words.is_named(text, words.VALUE)]
    return sorted(found) or general or [c for c, text in headers.items() if text] or [*headers]


def _is_other_symbol(name: Name, quantity: Collection[str]) -> bool:
    """Whether a column is another of a life table's, as "mx" over "rate" is when q is wanted."""
    symbols = {words.plain(part) for part in name} & _SYMBOLS
    return bool(symbols) and symbols.isdisjoint(quantity)


def _is_another_rate(header: str, quantity: Collection[str]) -> bool:
    """Whether a header is just "Lapse rate" or the like, which is no likelier to hold death rates than any other."""
    rest = set(words.words_of(header)) - words.RATE
    return rest <= words.NOT_OF_DEATH and bool(rest) and rest.isdisjoint(quantity)


def _are_years_lived(header: str, others: Collection[str]) -> bool:
    """A life table has Lx beside the survivors, lx."""
    return bool(re.search(r"\bn?L\(?[xy]\b", header)) and any(re.search(r"\bl\(?[xy]\b", other) for other in others)
