"""Every ordinary form of input, on every reader that it applies to, gives the clean input's result."""

import csv
import datetime
import functools
import gzip

import pytest

from support.forms import LANGUAGES, READERS, Sheet, as_aligned, as_range, as_text, as_xls, as_xlsx, each, serial


def translated(rows, language):
    return each(rows, str, lambda text: LANGUAGES[language].get(text, text))


def grouped(mark, decimal):
    def write(number):
        return f"{number:,}".translate({ord(","): mark, ord("."): decimal})

    return lambda rows: each(rows, float, write)


def per_cent(space, decimal):
    def write(number):
        return (f"{100 * number:.10g}{space}%" if number < 2 else str(number)).replace(".", decimal)

    return lambda rows: each(rows, float, write)


def with_total(rows):
    sums = [sum(column) if isinstance(column[0], float) else None for column in zip(*rows[1:], strict=True)]
    return [*rows, ["Total", *sums[1:]]]


def dated(pattern):
    return lambda rows: each(rows, datetime.date, lambda day: day.strftime(pattern))


# Each has the trait that a reader needs for it to apply.
FORMS = {
    "numbers as text": ("", lambda rows: each(rows, int | float, str)),
    "decimal commas": ("", lambda rows: each(rows, float, lambda number: str(number).replace(".", ","))),
    "padded with spaces": ("", lambda rows: each(rows, int | float | str, lambda cell: f" {cell}\xa0")),
    "thousands by commas": ("amounts", grouped(",", ".")),
    "thousands by points": ("amounts", grouped(".", ",")),
    "thousands by apostrophes": ("amounts", grouped("'", ".")),
    "thousands by curly apostrophes": ("amounts", grouped("’", ".")),
    "thousands by spaces": ("amounts", grouped("\xa0", ",")),
    "per cent": ("rates", per_cent("", ".")),
    "per cent with commas": ("rates", per_cent(" ", ",")),
    "titles": ("", lambda rows: [["Acme fund, at month end; 2020"], ["Table 3"], [2020], [], *rows]),
    "blank rows": ("", lambda rows: [[], *rows[:1], [], *rows[1:3], [], [], *rows[3:], []]),
    "blank columns": ("", lambda rows: [[None, None, *row, None] for row in rows]),
    "footnotes": (
        "",
        lambda rows: [*rows, [], ["1) Provisional, see 2021"], ["Source:", "Our office"], ["Confidential"]],
    ),
    "a closing line": ("", lambda rows: [*rows, ["-----"]]),
    "a total row": ("", with_total),
    "a repeated header": ("", lambda rows: [*rows[:3], rows[0], *rows[3:]]),
    "whole columns": ("", lambda rows: [*rows, *[[]] * 300]),
    "upper case": ("", lambda rows: each(rows, str, lambda text: text if text[1:].isdigit() else text.upper())),
    "lower case": ("", lambda rows: each(rows, str, lambda text: text if text[1:].isdigit() else text.lower())),
    **{name: ("", functools.partial(translated, language=name)) for name in LANGUAGES},
    "an open last age": ("ages", lambda rows: [["110+" if row[0] == 110 else row[0], *row[1:]] for row in rows]),
    "rows reversed": ("", lambda rows: [rows[0], *rows[:0:-1]]),
    "rows shuffled": ("", lambda rows: [rows[0], *rows[2::2], *rows[1::2]]),
    "each line in one cell": ("", lambda rows: [[line] for line in as_text(rows, ";", ",").decode().splitlines()]),
    "full-width digits": (
        "",
        lambda rows: each(rows, float, lambda number: "".join(chr(ord(letter) + 0xFEE0) for letter in str(number))),
    ),
    "exponents": ("", lambda rows: each(rows, float, lambda number: f"{number:.6E}".replace(".", ","))),
    "turned": ("turns", lambda rows: [list(column) for column in zip(*rows, strict=True)]),
    "turned under a title": ("turns", lambda rows: [["Our figures"], [2020], [], *map(list, zip(*rows, strict=True))]),
    "dates as serials": ("dates", lambda rows: each(rows, datetime.date, serial)),
    "dates as ISO": ("dates", dated("%Y-%m-%d")),
    "dates with a time": ("dates", dated("%Y-%m-%d 00:00:00")),
    "dates with the day first": ("dates", dated("%d.%m.%Y")),
    "dates with the month first": ("dates", dated("%m/%d/%Y")),
    "dates with named months": ("dates", dated("%d-%b-%Y")),
    "dates without separators": ("dates", dated("%Y%m%d")),
}
CARRIERS = {"range": as_range, "csv": as_text, "semicolons": functools.partial(as_text, delimiter=";")}
FILES = {
    "byte-order mark": lambda rows: as_text(rows, encoding="utf-8-sig"),
    "UTF-16": lambda rows: as_text(rows, "\t", ",", "utf-16"),
    "UTF-16 without a mark": lambda rows: as_text(rows, ";", ",", "utf-16-be"),
    "Windows code page": lambda rows: as_text(rows, ";", ",", "cp1252"),
    "DOS code page": lambda rows: as_text(rows, ";", ",", "cp850"),
    "Macintosh": lambda rows: as_text(rows, ";", ",", "mac_roman", "\r"),
    "tabs": lambda rows: as_text(rows, "\t", ending="\n"),
    "quoted decimal commas": lambda rows: as_text(rows, ",", ",", quoting=csv.QUOTE_ALL),
    "declared separator": lambda rows: b"sep=|\r\n" + as_text(rows, "|"),
    "aligned with spaces": as_aligned,
    "gzip": lambda rows: gzip.compress(as_text(rows)),
    "xlsx": as_xlsx,
    "xlsx with a sheet of notes": lambda rows: as_xlsx(rows, notes="Read me"),
    "xls": as_xls,
}


@functools.cache
def clean(reader):
    return READERS[reader].read(Sheet(), as_range(READERS[reader].rows))


def read(reader, content, folder):
    if isinstance(content, bytes):
        (folder / "input.txt").write_bytes(content)
        content = str(folder / "input.txt")
    return READERS[reader].read(Sheet(), content)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@pytest.mark.parametrize(
    ("reader", "form"),
    [(reader, form) for reader in READERS for form, (trait, _) in FORMS.items() if trait in READERS[reader].traits],
)
def test_each_form_as_a_range_and_as_a_file(reader, form, folder):
    rows = FORMS[form][1](READERS[reader].rows)
    for carrier, saved in CARRIERS.items():
        assert read(reader, saved(rows), folder) == clean(reader), carrier


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("reader", READERS)
def test_each_kind_of_file(reader, kind, folder):
    for language in ("French", "Danish", "German"):
        rows = [["Bases techniques, année 2020"], [], *translated(READERS[reader].rows, language)]
        assert read(reader, FILES[kind](rows), folder) == clean(reader), language


@pytest.mark.parametrize("reader", READERS)
def test_the_clean_result_holds_the_figures(reader):
    """So that the forms are not all equal to the same wrong or empty result."""
    rows = READERS[reader].rows
    assert any(repr(cell) in repr(clean(reader)) for row in rows for cell in row if isinstance(cell, float)) or (
        reader == "schedule" and clean(reader)[0][1][1] == pytest.approx(0.9 * 0.46)
    )
