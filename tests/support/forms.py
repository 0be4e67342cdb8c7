"""One small table for each reader, and the ways in which people lay it out, write it and save it."""

import csv
import datetime
import io
from collections.abc import Callable
from typing import NamedTuple

import openpyxl

from support.xls import xls
from xlmort.sheets.worksheet.cells import Argument, Caller
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session

AGES, YEARS = range(107, 111), range(2018, 2021)


class Sheet:
    """Formulas, as either host makes them."""

    def __init__(self, folder=None, **options):
        self.session, self.caller = Session(**options), Caller(folder)

    def outcome(self, name, *given):
        arguments = [Argument(each if isinstance(each, list) else [[each]]) for each in given]
        return self.session.call(functions()[f"MORT_{name}"], arguments, self.caller)

    def __call__(self, name, *given):
        found, reason, *_ = self.outcome(name, *given)
        assert reason is None, reason
        return found[0][0] if len(found) == len(found[0]) == 1 else found

    def refusal(self, name, *given):
        reason = self.outcome(name, *given)[1]
        assert reason is not None
        assert len(reason) < 255
        return reason

    def items(self, handle, *names):
        return [self("GET", handle, name) for name in (*names, "warnings")]


class Reader(NamedTuple):
    rows: list[list]
    read: Callable  # from a sheet and a source to what was read
    traits: str  # which forms apply


def _by_age(figure):
    return [["Age", *YEARS], *([age, *(figure(age - 106, year - 2017) for year in YEARS)] for age in AGES)]


def _listed(headers, figures):
    cells = ((age, year, sex) for sex in ("Male", "Female") for year in YEARS for age in AGES)
    rows = ([age, year, sex, *figures(age - 106 + (sex == "Male"), year - 2017)] for age, year, sex in cells)
    return [["Age", "Year", "Sex", *headers], *rows]


def _q(age, year):
    return (4000 + 625 * age - 25 * year) / 10_000


def _improvement(age, year):
    return (125 - 50 * age + 5 * year) / 10_000


def _deaths(age, year):
    return 1200 + 10 * age + year


def _exposure(age, year):
    return 4000.25 + 100 * age + year


def _table(options=None):
    return lambda sheet, source: sheet.items(sheet("TABLE", source, None, options), "rates")


def _scale(options=None):
    return lambda sheet, source: sheet.items(sheet("IMPROVEMENT", source, options), "rates")


def _data(sheet, *sources):
    return sheet.items(sheet("DATA", *sources), "deaths", "exposures")


def _curve(options=None):
    return lambda sheet, source: sheet.items(sheet("CURVE", source, options), "rates")


def _members(sheet, source):
    (header, *rows), warnings = sheet.items(sheet("MEMBERS", source), "members")
    return header, sorted(rows), warnings


def _schedule(sheet, source):
    return sheet.items(sheet("ADJUST", sheet("TABLE", _by_age(_q)), source), "rates")


def _quotes(_, source):
    from xlmort.projection.risk_neutral import _read_quotes

    return sorted(zip(*_read_quotes(source), strict=True))


_BY_SEX = [["Age", "Male", "Female"], *([age, _q(age - 105, 0), _q(age - 106, 0)] for age in AGES)]
_BORN = [datetime.date(1950, 4, 23), datetime.date(1948, 11, 3), datetime.date(1961, 3, 1), datetime.date(1955, 12, 31)]
_MEMBERS = [
    ["Id", "Sex", "Birth", "Pension", "Escalation"],
    *([f"M{i}", "Male" if i % 2 else "Female", born, 12000.5 + 1000 * i, i / 400] for i, born in enumerate(_BORN)),
]
_TERMS = [1, 2, 5, 10]
_DAILY = [["Date", *_TERMS], *([day, *((100 + 25 * term + day.day) / 10_000 for term in _TERMS)] for day in _BORN)]

READERS = {
    "data as a grid": Reader(
        _by_age(_exposure), lambda sheet, source: _data(sheet, _by_age(_deaths), source), "ages amounts turns"
    ),
    "data as a list": Reader(
        _listed(["Deaths", "Exposure"], lambda *at: (_deaths(*at), _exposure(*at))),
        lambda sheet, source: _data(sheet, source, None, "female"),
        "ages amounts turns",
    ),
    "table as a grid": Reader(_by_age(_q), _table(), "ages rates turns"),
    "table by sex": Reader(_BY_SEX, _table("sex=female"), "ages rates turns"),
    "table as a list": Reader(_listed(["qx"], lambda *at: [_q(*at)]), _table("sex=male"), "ages rates turns"),
    "scale as a grid": Reader(_by_age(_improvement), _scale(), "ages rates turns"),
    "scale as a list": Reader(
        _listed(["Improvement"], lambda *at: [_improvement(*at)]), _scale("sex=female"), "ages rates turns"
    ),
    "curve": Reader([["Term", "Rate"], *([t, (25 * t - 55) / 10_000] for t in _TERMS)], _curve(), "rates turns"),
    "curve by date": Reader(_DAILY, _curve("date=1948-11-03"), "rates turns dates"),
    "members": Reader(_MEMBERS, _members, "amounts rates dates"),
    "schedule": Reader([["Age", "Factor"], [107, 0.9], [108, 0.95], [110, 1.0525]], _schedule, "ages rates turns"),
    "quotes": Reader(
        [["Age", "Year", "Rate"], *([age, 2030 + age % 3, _q(age - 106, 1)] for age in AGES)], _quotes, "rates turns"
    ),
}

_WORDS = """
    Age         Alter        Âge               Leeftijd      Alder
    Year        Jahr         Année             Jaar          År
    Sex         Geschlecht   Sexe              Geslacht      Køn
    Male        Männer       Hommes            Mannen        Mænd
    Female      Frauen       Femmes            Vrouwen       Kvinder
    Deaths      Todesfälle   Décès             Sterfte       Dødsfald
    Exposure    Bestand      Exposition        Blootstelling Eksponering
    Improvement Verbesserung Amélioration      Verbetering   Forbedring
    Term        Laufzeit     Échéance          Looptijd      Løbetid
    Rate        Zins         Taux              Rente         Rente
    Birth       Geburtsdatum Date_de_naissance Geboortedatum Fødselsdato
    Pension     Jahresrente  Rente_annuelle    Pensioen      Årlig_pension
    Escalation  Rentendynamik Indexation       Indexatie     Regulering
    Date        Datum        Date              Datum         Dato
"""
LANGUAGES = {
    name: {line.split()[0]: line.split()[i].replace("_", " ") for line in _WORDS.strip().splitlines()}
    for i, name in enumerate(["German", "French", "Dutch", "Danish"], 1)
}


def each(rows, kind, change):
    return [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def serial(day):
    return (day - datetime.date(1899, 12, 30)).days


def as_text(rows, delimiter=",", mark=".", encoding="utf-8", ending="\r\n", **style):
    text = io.StringIO()
    written = each(rows, float, lambda number: f"{number:.15g}".replace(".", mark))
    csv.writer(text, delimiter=delimiter, lineterminator=ending, **style).writerows(written)
    return text.getvalue().encode(encoding)


def as_aligned(rows):
    cells = each(each(rows, type(None), lambda _: ""), object, str)
    return "\n".join("  ".join(f"{cell:>12}" for cell in row) for row in cells).encode()


def as_xlsx(rows, notes=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if notes:
        book.create_sheet(notes, 0).append(["Figures as at", 2020])
    book.save(content)
    return content.getvalue()


def as_xls(rows):
    return xls(each(rows, datetime.date, serial))


def as_range(rows):
    width = max(map(len, rows))
    return [[*row, *[None] * (width - len(row))] for row in each(each(rows, datetime.date, serial), int, float)]
