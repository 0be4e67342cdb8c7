"""The macros, declared once for the ribbon, the buttons on a sheet and the help."""

from typing import NamedTuple


class Command(NamedTuple):
    macro: str
    label: str
    group: str
    icon: str  # one of Office's own
    help: str
    has_button: bool = True  # on a template's first sheet


NEW = Command("XlmortNew", "New from template", "Start", "FileNew", "Write a template and open it.", False)

COMMANDS = (
    NEW,
    Command(
        "XlmortImport",
        "Import data",
        "Start",
        "ImportTextFile",
        "Copy HMD deaths and exposures, or a published table, to a new sheet.",
    ),
    Command(
        "XlmortRecalculate", "Recalculate", "Work", "CalculateNow", "Reread all files and recalculate every formula."
    ),
    Command(
        "XlmortReport",
        "Report",
        "Work",
        "ChartInsert",
        "Put the selected handle's tables, charts and recipe on a new sheet.",
    ),
    Command(
        "XlmortExport",
        "Export table",
        "Work",
        "ExportTextFile",
        "Save the selected table's rates and provenance in a file that MORT_TABLE reads.",
    ),
    Command(
        "XlmortRunCases",
        "Run cases",
        "Work",
        "WhatIfAnalysisMenu",
        "Recalculate a copy of this workbook for each row of its sheet Cases, or of a file, and open the summary.",
    ),
    Command(
        "XlmortExplain", "Explain errors", "Check", "ErrorChecking", "List the failing cells and why, on a new sheet."
    ),
    Command(
        "XlmortRepair",
        "Repair formulas",
        "Check",
        "EditLinks",
        "Bind formulas to this add-in if they show #NAME? or the path of another copy.",
        False,
    ),
    Command("XlmortSelfTest", "Self-test", "Check", "MacroPlay", "Check the add-in against known answers.", False),
    Command("XlmortHelp", "Help", "Check", "Help", "Open the list of functions, arguments and options."),
)
