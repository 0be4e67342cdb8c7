"""A batch's summary.csv, with a row for each run, and its record.json, with the inputs and versions behind them."""

import csv
import datetime
import io
import json
import platform
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.sheets.batch.plan import Plan
from xlmort.sheets.batch.task import TaskOutcome, Value

SUMMARY, RECORD = "summary.csv", "record.json"

_MOST_WARNINGS = 10
_LAST_COLUMNS = ("status", "reason", "output", "warnings", "warning_count")
_FIXED_COLUMNS = ("workbook", "case", *_LAST_COLUMNS)
_STARTS_FORMULA = r"(?=[ \"]*[=+\-@])"


class Summary(NamedTuple):
    """The table of results: a row for each run, with its collected values and its status."""

    header: list[str]
    rows: list[list[Value]]
    labels: int  # how many columns name the run

    def frame(self) -> pd.DataFrame:
        """Errors and empty cells are NaN."""
        last = -len(_LAST_COLUMNS)
        rows = [[np.nan if cell in (None, "") else cell for cell in row[:last]] + row[last:] for row in self.rows]
        return pd.DataFrame(rows, columns=self.header).set_index(self.header[: self.labels])

    def csv(self, decimal_comma: bool) -> bytes:
        text = io.StringIO()
        lines: list[Sequence[Value]] = [self.header, *self.rows]
        rows = ([_csv_text(cell, decimal_comma) for cell in line] for line in lines)
        csv.writer(text, delimiter=";" if decimal_comma else ",").writerows(rows)
        # Excel needs the byte-order mark to read accents, and scripts are better off without.
        return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", errors="replace")


def _csv_text(cell: Value, decimal_comma: bool) -> str:
    if cell is None:
        return "#N/A"  # a blank would let a total silently shrink
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str):
        # An Excel that splits at the other mark starts a new cell there, whatever the quotes say.
        cell_start = "(^|,)" if decimal_comma else "(^|;)"
        return re.sub(cell_start + _STARTS_FORMULA, r"\1'", " ".join(re.sub(r"[\x00-\x1f]", " ", cell).split()))
    return repr(cell + 0.0).removesuffix(".0").replace(".", "," if decimal_comma else ".")


def summarise(plan: Plan, outcomes: Sequence[TaskOutcome]) -> Summary:
    labels = ["workbook", "case"] if plan.has_cases and len(plan.books) > 1 else ["case"]
    columns = [column for name in plan.collect for column in _columns(name, outcomes)]
    rows: list[list[Value]] = [
        [
            *[run.book.label, run.name][-len(labels) :],
            *(_at(outcome.collected.get(name), row, column) for _, name, row, column in columns),
            outcome.status,
            "".join(outcome.reasons[:1]) + _more(outcome.reasons, 1),
            _as_path(run.output) if outcome.sha256 else "",
            " | ".join(outcome.warnings[:_MOST_WARNINGS]) + _more(outcome.warnings, _MOST_WARNINGS),
            len(outcome.warnings),
        ]
        for run, outcome in zip(plan.runs, outcomes, strict=True)
    ]
    return Summary([*labels, *(header for header, *_ in columns), *_LAST_COLUMNS], rows, len(labels))


def _as_path(name: str) -> str:
    """A name such as -1%.xlsx would get an apostrophe in the CSV file, and then lead to no file."""
    return f"./{name}" if re.match(_STARTS_FORMULA, name) else name


def _columns(name: str, outcomes: Sequence[TaskOutcome]) -> list[tuple[str, str, int, int]]:
    """A column for each cell of a range, which may be larger in some cases than in others."""
    found = [rows for outcome in outcomes if (rows := outcome.collected.get(name))]
    height, width = max(map(len, found), default=1), max((len(rows[0]) for rows in found), default=1)
    if height == width == 1:
        return [(f"{name}[1]" if name in _FIXED_COLUMNS else name, name, 0, 0)]
    return [
        (f"{name}[{r + c + 1}]" if 1 in (height, width) else f"{name}[{r + 1},{c + 1}]", name, r, c)
        for r in range(height)
        for c in range(width)
    ]


def _at(rows: list[list[Value]] | None, row: int, column: int) -> Value:
    if rows is None or rows == [[None]]:  # a spill that failed is one error
        return None
    return rows[row][column] if row < len(rows) and column < len(rows[row]) else ""


def _more(texts: Sequence[str], shown: int) -> str:
    return f" (and {len(texts) - shown:,} more in {RECORD})" if len(texts) > shown else ""


def record(plan: Plan, outcomes: Sequence[TaskOutcome]) -> bytes:
    cases = plan.cases_file and {"path": plan.cases_path, "sha256": plan.cases_file.digest}
    checks = {run.book.label: each.checked for run, each in zip(plan.runs, outcomes, strict=True) if each.checked}
    content: dict[str, Any] = {
        "written": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": plan.versions,
        "platform": platform.platform(),
        "workbooks": {
            book.label: {"path": book.path, "sha256": book.sha256, "check": checks.get(book.label)}
            for book in plan.books
        },
        "cases": cases,
        "collect": plan.collect,
        "values": plan.request.values,
        "runs": [
            {
                "workbook": run.book.label,
                "case": run.name,
                "settings": run.settings,
                "files": outcome.files,
                "seeds": outcome.seeds,
                "status": outcome.status,
                "reasons": outcome.reasons,
                "warnings": outcome.warnings,
                "output": outcome.sha256 and {"path": run.output, "sha256": outcome.sha256},
            }
            for run, outcome in zip(plan.runs, outcomes, strict=True)
        ],
    }
    return json.dumps(content, indent=1, ensure_ascii=False, default=str).encode(errors="replace") + b"\n"
