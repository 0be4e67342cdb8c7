"""Writing the report: one HTML file with no script and no reference to any other file."""

import hashlib
import platform
import re
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from xlmort.core.errors import count, listing, shorten
from xlmort.core.version import VERSION
from xlmort.display.markup import Figures, Markup, escaped, joined, table, tag
from xlmort.sheets.recalc.check import CheckResult
from xlmort.sheets.recalc.report.cells import Entry, FailedText, Listing
from xlmort.sheets.recalc.report.object_sections import ObjectSections
from xlmort.sheets.recalc.report.record import WorkbookRecord
from xlmort.sheets.recalc.report.style import STYLE
from xlmort.sheets.worksheet.cells import Failure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "formualizer", "matplotlib")
_MOST_LISTED = 200  # failures, warnings, names or files
_MOST_ALIKE = 10  # cells that are named for one cause
_LONGEST_CELL = 500  # characters


class WorkbookFile(NamedTuple):
    """A workbook that was read or written."""

    path: Path
    data: bytes


def report_page(
    record: WorkbookRecord,
    book: WorkbookFile,
    outputs: Sequence[WorkbookFile],
    checked: CheckResult | None,
    check_failures: Sequence[Failure],
) -> bytes:
    """The same workbook, settings and files always give the same page."""
    objects = ObjectSections(record.objects)
    failures = [*check_failures, *record.failures]
    sections = {
        "Failures": _failures(record, failures),
        "Warnings": _warnings(record),
        "Results": _results(record, objects),
        "Inputs": _inputs(record),
        "Objects": joined([_objects_left_out(record), objects.sections()]),
        "What was read": joined([_files(record, book.path.resolve().parent), objects.sources()]),
        "Recipe": objects.recipe_table() if objects.recipe else Markup(),
        "Formulas": _formulas(record),
        "Workbook and versions": _identity(record, book, outputs, checked),
        "Sign-off": table(
            [(role, "", "", "") for role in ("Prepared", "Reviewed")], ("", "Name", "Date", "Signature"), "sign"
        ),
    }
    sections = {title: body for title, body in sections.items() if body}
    links = joined(tag("a", title, href=f"#{_anchor(title)}") for title in sections)
    if "Objects" in sections:
        sections["Objects"] = joined([objects.contents(), sections["Objects"]])
    body = [
        tag("h1", book.path.name),
        tag("p", f"Recalculated by xlmort {VERSION}. SHA-256 of the workbook: {_digest(book.data)}", kind="note"),
        _verdict(record, failures),
        *(tag("p", each, kind="warning") for each in record.notices),
        tag("nav", tag("strong", "Contents"), links),
        *(tag("section", tag("h2", title), each, id=_anchor(title)) for title, each in sections.items()),
    ]
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Report on {escaped(book.path.name)}</title><style>{STYLE}</style>"
    )
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>{tag("body", *body)}</html>\n'.encode()


def _anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _verdict(record: WorkbookRecord, failures: list[Failure]) -> Markup:
    sentences = [f"{count(len(failures), 'cell')} failed." if failures else "No cell failed."]
    if record.error_values:
        sentences.append(
            f"An error value stands in {count(len(record.error_values), 'other cell' if failures else 'cell')}."
        )
    sentences.append(f"{count(len(record.warnings), 'warning')}." if record.warnings else "No warnings.")
    if record.caught_failures:
        sentences.append(f"Formulas catch {count(len(record.caught_failures), 'failed call')}.")
    if record.settings:
        sentences.append(f"Changed for this run: {listing((each[0] for each in record.settings), 8)}.")
    state = "failed" if failures or record.error_values else "warning" if record.warnings else "sound"
    return tag("p", " ".join(sentences), kind=f"verdict {state}")


def _first_rows(rows: Sequence[Sequence[object]], header: Sequence[str], kind: str = "") -> Markup:
    more = f"These are the first {_MOST_LISTED} of {len(rows):,}."
    shown = table(rows[:_MOST_LISTED], header, kind) if rows else ""
    return joined([shown, tag("p", more, kind="note") if len(rows) > _MOST_LISTED else ""])


def _failures(record: WorkbookRecord, failures: list[Failure]) -> Markup:
    parts: list[object] = []
    for found, introduction, kind in (
        (failures, "These cells failed. No result that depends on them can be used.", "failed"),
        (record.error_values, "These formulas give an error value, as they would in Excel.", "failed"),
        (record.caught_failures, "These calls failed, but their formulas show something else, as with IFERROR.", ""),
    ):
        causes = [each for each in found if not each.passed_on] or found
        rows = _by_cause(causes)
        parts += [tag("p", introduction), _first_rows(rows, ("Cells", "Function", "Reason"), kind)] if found else []
        if len(causes) < len(found):
            following = [each.cell for each in found if each.passed_on]
            cells = f"{count(len(following), 'cell')}: {listing(following, 40)}"
            parts.append(tag("p", f"An error from another cell passes on to {cells}."))
    return joined(parts)


def _by_cause(failures: list[Failure]) -> list[tuple[str, str, str]]:
    """Many reasons that differ only in their figures share a row, so that they cannot crowd out another cause."""
    alike: dict[tuple[str, str], list[Failure]] = {}
    for each in failures:
        alike.setdefault((each.function, re.sub(r"\d+", "0", each.reason)), []).append(each)
    rows = []
    for group in alike.values():
        is_same = len({each.reason for each in group}) == 1
        if is_same or len(group) > _MOST_ALIKE:
            reason = group[0].reason + ("" if is_same else " The other cells differ only in the figures.")
            rows.append((listing((each.cell for each in group), _MOST_ALIKE), group[0].function, reason))
        else:
            rows += [(each.cell, each.function, each.reason) for each in group]
    return rows


def _warnings(record: WorkbookRecord) -> Markup:
    rows = [(each.cell, each.function, each.text) for each in record.warnings]
    return _first_rows(rows, ("Cell", "Function", "Warning"), "warning")


def _shown(text: str) -> str:
    if isinstance(text, FailedText):
        return tag("strong", shorten(text, _LONGEST_CELL), kind="error")
    return text if len(text) <= _LONGEST_CELL else shorten(text, _LONGEST_CELL)


def _grid(entry: Entry, kind: str = "") -> Markup:
    """A first row of texts above numbers is a header."""
    rows = [[_shown(text) for text in row] for row in entry.rows]
    is_headed = len(rows) > 1 and not any(isinstance(text, Figures | Markup) for text in rows[0])
    is_headed = is_headed and any(isinstance(text, Figures | Markup) for row in rows[1:] for text in row)
    return table(rows[is_headed:], rows[0] if is_headed else (), kind)


def _entries(listed: Listing, what: str) -> Markup:
    rows = []
    for entry in listed.entries:
        is_single = len(entry.rows) == 1 and len(entry.rows[0]) == 1
        value = _shown(entry.rows[0][0]) or "blank" if is_single else _grid(entry) if entry.rows else ""
        note = tag("span", entry.note, kind="note") if entry.note else ""
        rows.append((entry.place, entry.name, _shown(entry.label), joined([value, " ", note])))
    more = tag("p", f"This list leaves out {count(listed.left_out, f'more {what}')}.", kind="note")
    return joined(
        [table(rows, ("Cells", "Name", "Label", "Value"), "cells") if rows else "", more if listed.left_out else ""]
    )


def _results(record: WorkbookRecord, objects: ObjectSections) -> Markup:
    if headlines := record.headlines:
        others = [tag("h3", "Other results that have a name"), _entries(record.results, "result")]
        place = tag("p", f"From {headlines.place}. {headlines.note}", kind="note")
        return joined(
            [
                _grid(headlines, "headlines"),
                place,
                objects.headline_charts(),
                *(others if record.results.entries else []),
            ]
        )
    if not record.results.entries:
        return tag("p", "No formula gives a figure." if record.formulas else "The workbook has no formulas.")
    about = (
        "These are the formulas that have a name, and those that no other formula reads. "
        "To choose the results yourself, give their range the name Headlines."
    )
    return joined([tag("p", about, kind="note"), _entries(record.results, "result")])


def _formulas(record: WorkbookRecord) -> Markup:
    if not record.value_formulas:
        return Markup()
    rows = [(cell, _shown(formula), _shown(value)) for cell, formula, value in record.value_formulas]
    about = "These formulas read figures from the objects. If one fills several cells, the value is that of the first."
    return joined([tag("p", about, kind="note"), _first_rows(rows, ("Cell", "Formula", "Value"), "small formulas")])


def _inputs(record: WorkbookRecord) -> Markup:
    parts: list[object] = []
    if record.settings:
        header = ("Setting", "Cells", "As saved", "In this run")
        parts += [tag("h3", "Changed for this run"), _first_rows(record.settings, header, "warning")]
    if record.inputs.entries:
        parts += [tag("h3", "Typed cells that formulas read"), _entries(record.inputs, "input")]
    if record.constants:
        parts += [tag("h3", "Names that stand for a value"), _first_rows(record.constants, ("Name", "Value"))]
    about = "For an argument that is typed inside a formula, see Recipe and Formulas."
    return joined([*parts, tag("p", about, kind="note")])


def _objects_left_out(record: WorkbookRecord) -> Markup:
    if not (cells := record.cells_of_other_objects):
        return Markup()
    text = (
        f"The workbook makes {len(record.objects) + len(cells):,} objects, and this page shows {len(record.objects)}. "
        f"It leaves out those made in {listing(cells, 20)}. Their failures and warnings are listed above."
    )
    return tag("p", text, kind="warning")


def _files(record: WorkbookRecord, folder: Path) -> Markup:
    rows = [
        (path.relative_to(folder) if path.is_relative_to(folder) else path, tag("code", digest or "could not be read"))
        for path, digest in sorted(record.files.items())
    ]
    return _first_rows(rows, ("File", "SHA-256"), "small")


def _identity(
    record: WorkbookRecord, book: WorkbookFile, outputs: Sequence[WorkbookFile], checked: CheckResult | None
) -> Markup:
    files = [("Workbook read", book), *(("Workbook written", each) for each in outputs)]
    libraries = "; ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    rows = [
        *(
            (role, joined([each.path.name, tag("br"), tag("code", f"SHA-256 {_digest(each.data)}")]))
            for role, each in files
        ),
        ("Formulas", f"{record.formulas:,}"),
        ("Check against the saved values", str(checked) if checked else "Not made."),
        ("Random seeds", listing(record.seeds, 20) or "None."),
        ("Versions", f"xlmort {VERSION}; Python {platform.python_version()}; {libraries}"),
    ]
    return table(rows)
