"""The simulated inputs of `xlmort.sample_data()`: those of the template `examples`, as pandas tables and objects."""

import atexit
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

import xlmort

from . import sample
from .examples import RIVALS, RULE_HEADERS, RULES, member_records


def _counts(name: str) -> list[pd.DataFrame]:
    """The deaths and the exposures of a population's men."""
    ages, years = pd.Index(sample.AGES, name="age"), pd.Index(sample.YEARS, name="year")
    return [pd.DataFrame(counts, ages, years) for counts in sample.population(name, "male")]


def _population(name: str) -> xlmort.Population:
    deaths, exposures = _counts(name)
    return xlmort.read_data(deaths, exposures, name=name)


def _members() -> pd.DataFrame:
    headers, rows = sample.members(100)
    return pd.DataFrame(rows, columns=headers)


def _folder() -> Path:
    """A temporary folder, which is deleted when Python exits."""
    folder = tempfile.TemporaryDirectory(prefix="xlmort-sample-")
    atexit.register(folder.cleanup)
    return Path(folder.name)


def _workbook() -> Path:
    """A workbook that calculates the cell named Annuity from the cell named Interest."""
    path: Path = xlmort.sample_data().folder / "annuity.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Annuity")
        sheet.write_column("A1", ["Interest", "Annuity", None, "age", *(age for age, *_ in sample.base_table())])
        sheet.write_column("B1", [0.02, None, None, "q", *(male for _, male, _ in sample.base_table())])
        sheet.write_formula("B2", "=MORT_ANNUITY(MORT_TABLE(A4:B110), 65, , Interest)")
        book.define_name("Interest", "=Annuity!$B$1")
        book.define_name("Annuity", "=Annuity!$B$2")
    return path


# A range that an example names, such as BaseRates, is here in lower case with underscores.
INPUTS: dict[str, Callable[[], Any]] = {
    "small_deaths": lambda: _counts("Smallland")[0],
    "small_exposures": lambda: _counts("Smallland")[1],
    "neighbours": lambda: [_population("Northland"), _population("Southland")],
    "base_rates": lambda: pd.DataFrame(sample.base_table(), columns=["age", *sample.SEXES]),
    "zero_rates": lambda: pd.DataFrame(sample.yield_curve(), columns=["term", "rate"]),
    "rule_rows": lambda: pd.DataFrame(RULES, columns=RULE_HEADERS),
    "member_rows": _members,
    "record_rows": member_records,
    "rivals": lambda: [getattr(xlmort.sample_data(), name.lower()) for name in RIVALS],
    "folder": _folder,
    "workbook": _workbook,
}
