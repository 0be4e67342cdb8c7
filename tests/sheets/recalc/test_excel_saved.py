"""Real workbooks that Excel saved: models, and tests of single functions. The manual says what still differs."""

import io
import re
import zipfile
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from support.real import data_path
from xlmort.sheets.recalc.formula.addresses import box_of
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.recalc.xlsx.package import Package

MANUAL = " ".join((Path(__file__).parents[3] / "docs/recalc.md").read_text("utf-8").split())
NUMBER = re.compile(
    rb'<c r="(\w+)"(?: s="\d+")?(?: t="n")?(?: cm="\d+")?>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)</v>'
)
GROUPS = ("Another value, with a warning", "Another value", "An error for a value, or a value for an error")


def numbers_in(data):
    """By part and cell, read without xlmort."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/\w+\.xml", name))
        return {(name, cell.decode()): float(v) for name in sheets for cell, v in NUMBER.findall(archive.read(name))}


def formula_at(formulas, label):
    """The formula that fills a cell, or else the last before it, whose spill has grown."""
    sheet, _, address = label.rpartition("!")
    cell = box_of(address)
    before = [each for each in formulas[sheet] if each.row <= cell.top and each.column <= cell.left]
    return next((each for each in reversed(before) if each.box.overlaps(cell)), before[-1])


@pytest.mark.slow
def test_no_model_has_a_false_alarm_or_an_unreported_wrong_number(tmp_path):
    paths, compared, circular = sorted(data_path("excel_saved/models").glob("*.xlsx")), 0, []
    for path in paths:
        data = path.read_bytes()
        result = recalculate_bytes(data, tmp_path, check=True)
        assert result.check_failures == [], path.name
        assert all("its link to" in each.message for each in result.warnings), path.name
        compared += result.checked.compared
        circular += [each.cell for each in result.failures if "circular" in each.reason]
        assert not result.failures or "NM_ERB" in path.name
        # The check itself could be blind, so the files are compared too.
        saved, written = numbers_in(data), numbers_in(result.data)
        assert saved, path.name
        differing = {
            place for place, old in saved.items() if not abs(written.get(place, 1e300) - old) < 1e-9 * max(1, abs(old))
        }
        assert not differing & written.keys(), path.name
        assert differing <= reported_places(data, result.failures), path.name
    assert circular == ["Survival Probability!F23"]
    assert f"{len(paths)} models, all {compared:,} formulas" in MANUAL


def reported_places(data, failures):
    """The cells of the formulas that failed, by part."""
    package, failed = Package(data), {each.cell for each in failures}
    places = {(package.paths[sheet], cell) for sheet, _, cell in (each.rpartition("!") for each in failed)}
    for sheet in {each.cell.rpartition("!")[0] for each in failures if not each.passed_on}:
        arrays = (each for each in package.sheet(sheet).formulas() if each.label in failed and not each.box.is_single)
        places |= {
            (package.paths[sheet], str(each.box._make(2 * cell))) for each in arrays for cell in each.box.cells()
        }
    return places


@pytest.fixture(scope="module")
def function_tests(tmp_path_factory):
    """The counts, and for each function the groups of its differences."""
    counts, groups, folder = Counter(), defaultdict(set), tmp_path_factory.mktemp("functions")
    for path in sorted(data_path("excel_saved/functions").glob("*.xlsx")):
        result = recalculate_bytes(data := path.read_bytes(), folder, check=True)
        found = result.checked
        counts.update(workbooks=1, compared=found.compared, differing=found.differing, passed_over=found.passed_over)
        warned = {cell for each in result.warnings for cell in (each.cell, *each.also_in)}
        formulas = {sheet.name: sheet.formulas() for sheet in Package(data).sheets_with_formulas()}
        labelled = {each.label: each for listed in formulas.values() for each in listed}
        for cell, values in found.differences:
            formula = labelled.get(cell) or formula_at(formulas, cell)
            name = re.search(r"([A-Z][A-Z0-9.]*)\(", formula.text)[1]
            group = 0 if formula.label in warned else 2 if re.search(r"(?:as|gives) #", values) else 1
            groups[name].add(group)
            counts[group] += 1
    return counts, groups


@pytest.mark.slow
def test_the_manual_names_each_function_that_differs_and_no_other(function_tests):
    _, groups = function_tests
    found = [sorted(name for name, each in groups.items() if (1 if 1 in each else min(each)) == n) for n in range(3)]
    listed = [re.findall(r"`([A-Z0-9.]+)`", re.search(rf"\| {title} \|([^|]*)\|", MANUAL)[1]) for title in GROUPS]
    assert listed == found


@pytest.mark.slow
def test_the_manual_gives_the_counts(function_tests):
    counts, _ = function_tests
    assert "{workbooks} workbooks".format(**counts) in MANUAL
    assert "{compared:,} formulas were compared, and {differing:,} differ".format(**counts) in MANUAL
