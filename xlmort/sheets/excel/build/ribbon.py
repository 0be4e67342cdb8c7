"""The add-in's commands, and the ribbon tab that shows them. The buttons on a sheet and the help use the same list."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from lxml import etree

_UI = "http://schemas.microsoft.com/office/2006/01/customui"
_CALLBACK = "XlmortRibbon"


class Command(NamedTuple):
    """A macro, with its label, icon and help text."""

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
        "Copy HMD deaths and exposures, a table, a yield curve or members to a new sheet.",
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
        "XlmortExplain",
        "Explain errors",
        "Check",
        "ErrorChecking",
        "List the cells that fail or warn, and why, on a new sheet.",
    ),
    Command(
        "XlmortRepair",
        "Repair formulas",
        "Check",
        "EditLinks",
        "Point formulas to this add-in if they show #NAME? or the path of another copy.",
        False,
    ),
    Command("XlmortSelfTest", "Self-test", "Check", "MacroPlay", "Check the add-in against known answers.", False),
    Command("XlmortHelp", "Help", "Check", "Help", "Open the list of functions, arguments and options."),
)


def ribbon_xml(templates: Mapping[str, str]) -> bytes:
    """The XML of the ribbon tab. `templates` maps each template's name to its description."""

    def child(parent: etree._Element, kind: str, **attributes: str) -> etree._Element:
        return etree.SubElement(parent, f"{{{_UI}}}{kind}", attributes)

    root = etree.fromstring(f'<customUI xmlns="{_UI}"/>')
    tab = child(child(child(root, "ribbon"), "tabs"), "tab", id="xlmortTab", label="xlmort")
    for label, commands in groupby(COMMANDS, lambda command: command.group):
        group = child(tab, "group", id=f"xlmort{label}Group", label=label)
        for command in commands:
            look = {"id": command.macro, "label": command.label, "imageMso": command.icon, "size": "large"}
            look |= {"screentip": command.label, "supertip": command.help}
            if command is not NEW:
                child(group, "button", **look, tag=f"{command.macro}:", onAction=_CALLBACK)
                continue
            menu = child(group, "menu", **look, itemSize="large")
            for number, (name, about) in enumerate(templates.items()):
                entry = {"id": f"xlmortTemplate{number}", "label": name, "description": about[:500] or name}
                child(menu, "button", **entry, imageMso=NEW.icon, tag=f"{NEW.macro}:{name}", onAction=_CALLBACK)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)
