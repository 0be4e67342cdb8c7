"""Every option and item, from a worksheet. What each should give is tested beside its method."""

import re

import pytest

from support.books import run, write_book
from support.sample_book import write_inputs
from support.trials import FILES, HOLDERS, OBJECTS, TRIALS, shown
from xlmort.sheets.worksheet.reference import kinds_of_object
from xlmort.sheets.worksheet.registry import functions


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = write_inputs(tmp_path_factory.mktemp("options"))
    for name, text in FILES.items():
        (made / name).write_text(text)
    sheets = {
        "Counts!A1": [["age", "year", "deaths", "exposure"], [60, 2019, 12, 1250], [61, 2019, 13, 1500]],
        "Rates!A1": [["age", "rate"], [60, 0.01], [61, 0.02]],
        "Terms!A1": [["term", "rate"], [1, 0.01], [10, 0.02]],
        "People!A1": [["sex", "age"], ["m", 60]],
    }
    write_book(made / "sheets.xlsx", sheets)
    return made


def written_out(formula):
    return "=" + re.sub(r"(?<!\{)\{(\w+)\}(?!\})", r"\1", formula).replace("{{", "{").replace("}}", "}")


def evaluate(folder, formulas):
    """Each formula's value, or None where it fails, and the reasons."""
    cells = {f"B{row}": written_out(formula) for row, formula in enumerate(OBJECTS.values(), 1)}
    names = {name: f"Sheet!$B${row}" for row, name in enumerate(OBJECTS, 1)}
    done = run(folder, cells | {f"A{row}": written_out(each) for row, each in enumerate(formulas, 1)}, names)
    failed = done.error_cells()
    return [None if f"Sheet!A{row}" in failed else done[f"A{row}"] for row in range(1, len(formulas) + 1)], done.errors


def settings_of(function, tried):
    if "=" in tried:
        return ["", tried]
    return [f"{tried}={word}" for word in functions()[f"MORT_{function}"].options[tried].converter.kind.split(", ")]


@pytest.mark.parametrize("function", dict.fromkeys(each for each, *_ in TRIALS))
def test_each_option_has_an_effect(folder, function):
    trials = [
        (tried, [formula.replace("@", f'"{always}; {setting}"') for setting in settings_of(function, tried)])
        for name, formula, always, options in TRIALS
        if name == function
        for tried in re.split(r"; (?=\w+(?:=|;|$))(?![^&]*\)&)", options)
    ]
    values, reasons = evaluate(folder, [formula for _, formulas in trials for formula in formulas])
    faults = []
    for tried, formulas in trials:
        found, values = values[: len(formulas)], values[len(formulas) :]
        if None in found["=" in tried :] or len(set(found)) < len(found):
            faults.append(f"{tried}: {[str(each)[:30] for each in found]}")
    assert not faults, "\n".join([*faults, reasons])
    assert {tried.partition("=")[0] for tried, _ in trials} == set(functions()[f"MORT_{function}"].options)


def test_every_function_with_options_is_tried():
    assert {f"MORT_{name}" for name, *_ in TRIALS} == {name for name, each in functions().items() if each.options}


def test_every_item_can_be_had(folder):
    listed, _ = evaluate(folder, [shown(f"INDEX(MORT_GET({holder}),0,1)") for holder in HOLDERS])
    asked = [(holder, item) for holder, items in zip(HOLDERS, listed, strict=True) for item in items.split("|")]
    rows, reasons = evaluate(folder, [f'ROWS(MORT_GET({holder},"{item}"))' for holder, item in asked])
    assert "internal error" not in reasons
    declared = {item for made in kinds_of_object() for item in made.ITEMS}
    assert {item for (_, item), found in zip(asked, rows, strict=True) if found} >= declared
