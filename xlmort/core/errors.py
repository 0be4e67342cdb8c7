"""MortError, the only exception that users should see, and helpers for wording its messages."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_ALIKE = 0.62  # below it, difflib pairs "USA" with "Austria"


class MortError(ValueError):
    """Bad input, or a result that cannot be trusted. The message gives the cause and the remedy."""


class ArgumentError(MortError, TypeError):
    """A call from Python with an argument missing, or one too many. Python's own error for that is a TypeError."""


@contextmanager
def error_prefix(argument: str) -> Iterator[None]:
    """Put the argument's name before any reason raised inside."""
    try:
        yield
    except MortError as error:
        raise MortError(f"{argument}: {error}") from None


def normalise_name(word: str) -> str:
    """A word as it is compared: case, spaces and separators do not matter."""
    return "".join(letter for letter in word.casefold() if not letter.isspace() and letter not in "_-")


def match_choice(word: str, valid: Collection[str], kind: str) -> str:
    """The valid spelling of `word`, or a refusal that offers the nearest."""
    if word in valid:
        return word
    spellings = {normalise_name(name): name for name in valid}
    if normalise_name(word) in spellings:
        return spellings[normalise_name(word)]
    raise MortError(
        f"unknown {kind} '{shorten(word)}'.{did_you_mean(word, valid)} Valid: {listing(valid, 24) or 'none'}."
    )


def did_you_mean(word: str, valid: Collection[str]) -> str:
    """A question that offers the likeliest meaning of a word, or nothing if none is likely."""
    spellings, typed = {normalise_name(name): name for name in valid}, normalise_name(word)
    nearest = [name for name in spellings if len(name) > 1 and name == _initials(word)]
    nearest += get_close_matches(typed, spellings, n=1, cutoff=_ALIKE)
    nearest += [name for name in spellings if min(len(name), len(typed)) > 2 and (name in typed or typed in name)]
    return f" Did you mean '{spellings[nearest[0]]}'?" if nearest else ""


def _initials(text: str) -> str:
    return "".join(part[0] for part in re.findall(r"[^\W_]+", text.casefold()))


def listing(things: Iterable[object], most: int = 5) -> str:
    """The things with commas between: at most `most` of them, and then "and 3 more"."""
    words = [str(thing) for thing in things]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def shorten(text: str, most: int = 40) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 3] + "..."


def with_article(kind: str) -> str:
    """A kind of object with its article."""
    return "a list of members" if kind == "members" else f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def count(number: int, noun: str) -> str:
    """A number with its noun in the singular or plural: "1 row", "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
