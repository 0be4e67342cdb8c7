"""The ribbon tab."""

from collections.abc import Mapping
from itertools import groupby

from lxml import etree

from xlmort.sheets.excel.build.commands import COMMANDS, NEW

_UI = "http://schemas.microsoft.com/office/2006/01/customui"
_CALLBACK = "XlmortRibbon"


def ribbon_xml(templates: Mapping[str, str]) -> bytes:
    """`templates` gives each one's description."""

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
